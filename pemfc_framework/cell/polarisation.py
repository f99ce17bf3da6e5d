"""The polarisation curve."""

from typing import TYPE_CHECKING

import attrs
import numpy as np

from pemfc_framework._limits import MAX_POINTS
from pemfc_framework._units.parse import read_si, with_unit
from pemfc_framework.errors import InputError, NoSolutionError
from pemfc_framework.typing import Quantity, QuantityLike, RealArray

from .solver.accuracy import checked_state, resolve_steady
from .solver.doubts import Doubt, reversal
from .solver.model import Model, numerics
from .solver.steady import solve
from .steady_state import warn_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@attrs.frozen(eq=False)
class Polarisation:
    """Cell voltage against current density, in rising order of current.

    Attributes:
        current_density: In A/cm².
        voltage: In V, for one cell.
        ir_corrected: The voltage with the drop across ``cell.hf_resistance`` added back.
    """

    current_density: Quantity
    voltage: Quantity
    ir_corrected: Quantity

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw both curves on ``ax``, or on new axes, and return the axes."""
        from pemfc_framework.plots.steady_state import plot_polarisation

        return plot_polarisation(self, ax)


def polarisation(model: Model, current_densities: QuantityLike) -> Polarisation:
    currents = np.sort(np.ravel(read_si(current_densities, "A/cm^2", "current_densities")))
    open_circuit = model.parts["operation"].open_circuit_voltage
    if (
        not np.isrealobj(currents)
        or not 0 < len(currents) <= MAX_POINTS
        or open_circuit is None
        or open_circuit <= 0
    ):
        raise InputError(f"Give 1 to {MAX_POINTS} current densities, and one positive open-circuit voltage.")
    if model.blocking:
        raise InputError("A blocking cathode passes no current, so it has no polarisation curve.")
    with numerics():
        losses, doubts = voltage_losses(model, currents)
    reached = np.isfinite(losses)
    currents, losses = currents[reached], losses[reached]
    warn_of([*dict.fromkeys([*doubts, *reversal(currents * losses)])], 3)
    resistances = [model.carrying(each).equations.parts["cell"].hf_resistance for each in currents]
    corrected = open_circuit - losses + resistances * currents
    return Polarisation(
        with_unit(currents, "A/cm^2"), with_unit(open_circuit - losses, "V"), with_unit(corrected, "V")
    )


def voltage_losses(model: Model, currents: RealArray) -> tuple[RealArray, list[Doubt]]:
    """NaN from the first limit on, in each direction from open circuit."""
    losses, doubts = np.full(len(currents), np.nan), list[Doubt]()
    for branch in (np.flatnonzero(currents >= 0), np.flatnonzero(currents < 0)[::-1]):
        last = None
        for index in branch:
            try:
                if last is None:
                    last = checked_state(model.carrying(currents[index]))[0]
                last, unresolved = resolve_steady(solve(model.carrying(currents[index]), last))
            except NoSolutionError as error:
                if not np.isfinite(losses).any() and (currents[index] or len(currents) == 1):
                    raise
                fault = "ends early" if currents[index] else "lacks a point"
                doubts.append(Doubt("curve_incomplete", f"The polarisation curve {fault}. {error}"))
                if currents[index]:
                    break
            else:
                losses[index], doubts = last.voltage_loss, doubts + unresolved
    return losses, doubts
