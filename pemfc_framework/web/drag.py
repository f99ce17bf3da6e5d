"""The model's spectrum while one slider moves, by the quick way that a fit takes."""

import numpy as np

from pemfc_framework._units.parse import from_si, read_si
from pemfc_framework.cell import paths
from pemfc_framework.cell.case.case import Case
from pemfc_framework.cell.forward import State
from pemfc_framework.cell.overridden import forward_of
from pemfc_framework.cell.solver.model import numerics
from pemfc_framework.data.spectrum import AREA_SPECIFIC
from pemfc_framework.typing import ComplexArray, RealArray


class Drag:
    def __init__(self, case: Case, path: str) -> None:
        self._case, self._path = case, path
        self._unit = paths.variable(paths.fields(case.cell, case.operation), path).unit
        self._forward = forward_of(case.cell, case.operation, [path])
        self._last: State | None = None

    def serves(self, case: Case, path: str) -> bool:
        return case is self._case and path == self._path

    def impedance(self, value: str, hertz: RealArray) -> ComplexArray | None:
        """In Ω cm², on the usual mesh. None if one Newton solve finds no state."""
        with numerics():
            state = self._forward.attempt(np.array([read_si(value, self._unit, self._path)]), self._last)
            if state is None:
                return None
            self._last = state
            return from_si(1.0, AREA_SPECIFIC) * state.impedance(2 * np.pi * hertz)
