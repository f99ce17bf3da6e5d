"""The spectra of many parameter sets."""

import warnings
from collections.abc import Callable, Iterator, Mapping

import attrs
import numpy as np

from pemfc_framework._units.parse import quantity, to_si, with_unit
from pemfc_framework.data.spectrum import AREA_SPECIFIC, Spectrum, as_frequencies
from pemfc_framework.errors import InputError, NoSolutionError, PemfcWarning
from pemfc_framework.parts.operation import CONTROLS, Operation
from pemfc_framework.typing import ComplexArray, Quantity, QuantityLike, RealArray

from . import paths
from .solver import readout
from .solver.accuracy import checked_state, resolve_signal
from .solver.doubts import growth
from .solver.model import Model, numerics
from .steady_state import angular

_MOST_SETS = 100_000


@attrs.frozen(eq=False, repr=False)
class ParameterSweep:
    """The result of `Cell.sweep`. ``sweep[i]`` is the `Spectrum` of one set.

    Attributes:
        values: What was varied, by path.
        frequency: In Hz.
        impedance: In Ω cm², as (set, frequency). A set with no steady state has NaN, here and below.
        voltage_loss: Of each set, in V.
        quantities: The parts' outputs for each set, as in `SteadyState.quantities`, without the shares.
        failures: By the number of the set, why it has no steady state.
        warnings: Reasons to doubt some of the sets. They are also raised as `PemfcWarning`.
    """

    values: Mapping[str, Quantity]
    frequency: Quantity
    impedance: Quantity
    voltage_loss: Quantity
    quantities: Mapping[str, Quantity]
    failures: Mapping[int, str]
    warnings: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.impedance)

    def __getitem__(self, index: int) -> Spectrum:
        index = range(len(self))[index]
        if index in self.failures:
            raise NoSolutionError(self.failures[index])
        label = ", ".join(f"{path} = {values[index]:.4g~P}" for path, values in self.values.items())
        return Spectrum(self.frequency, self.impedance[index], label=f"simulated, {label}")

    def __repr__(self) -> str:
        return f"<ParameterSweep of {', '.join(self.values)}: {len(self)} sets, {len(self.failures)} failed>"


def parameter_sweep(
    cell: paths.Assembly,
    operation: Operation,
    frequencies: QuantityLike,
    values: Mapping[str, QuantityLike],
    build: Callable[[Operation], Model],
) -> ParameterSweep:
    frequency, (operation, given, si) = as_frequencies(frequencies), _checked(cell, operation, values)
    count = len(next(iter(si.values())))
    run = _Run(count, angular(frequency))
    model = build(operation)
    with numerics():
        for number in range(count):
            run.solve(number, model.with_values({path: each[number] for path, each in si.items()}))
    doubts = tuple(run.warnings())
    for doubt in doubts:
        warnings.warn(doubt, PemfcWarning, stacklevel=3)
    quantities = {path: with_unit(*entry) for path, entry in run.means.items()}
    impedance, losses = with_unit(run.impedance, AREA_SPECIFIC), with_unit(run.losses, "V")
    return ParameterSweep(
        given, frequency, impedance, losses, quantities, dict(sorted(run.failures.items())), doubts
    )


def _checked(
    cell: paths.Assembly, operation: Operation, values: Mapping[str, QuantityLike]
) -> tuple[Operation, dict[str, Quantity], dict[str, RealArray]]:
    if not isinstance(values, Mapping) or not values:
        raise InputError('Give the values to sweep by path, as in {"ccl.thickness": ["5 um", "10 um"]}.')
    given, si = {}, {}
    for path, listed in values.items():
        spec = paths.variable(paths.fields(cell, operation), path, needs_value=False)
        given[path] = quantity(listed, spec.unit, name=path)
        if np.ndim(given[path]) != 1 or not 0 < len(given[path]) <= _MOST_SETS:
            raise InputError(f"{path} needs a list of 1 to {_MOST_SETS} values to sweep.")
        for end in (given[path].min(), given[path].max()):
            spec.convert(end, path)
        if path.removeprefix("operation.") in CONTROLS:
            operation = operation.replace({path: given[path][0]})
        si[path] = to_si(given[path].magnitude, spec.unit)
    if len(lengths := {len(each) for each in si.values()}) > 1:
        raise InputError(
            f"Every path needs the same number of values, not {' and '.join(map(str, lengths))}."
        )
    return operation, given, si


class _Run:
    def __init__(self, count: int, omega: RealArray) -> None:
        self._omega, self._doubts = omega, dict[str, list[int]]()
        self.impedance: ComplexArray = np.full((count, len(omega)), complex(np.nan, np.nan))
        self.losses = np.full(count, np.nan)
        self.means: readout.Values = {}
        self.failures: dict[int, str] = {}

    def solve(self, number: int, model: Model) -> None:
        try:
            solved, doubts = checked_state(model)
            signal, unresolved = resolve_signal(solved, self._omega)
        except NoSolutionError as error:
            self.failures[number] = str(error)
            return
        self.impedance[number], self.losses[number] = (
            signal.spectrum(self._omega).impedance,
            solved.voltage_loss,
        )
        for path, (value, unit) in readout.means(solved).items():
            if path not in self.means:
                self.means[path] = np.full(len(self.losses), np.nan), unit
            self.means[path][0][number] = value
        for doubt in doubts + unresolved + growth(signal.growth_rate(slice(1))):
            self._doubts.setdefault(doubt.text, []).append(number)

    def warnings(self) -> Iterator[str]:
        for text, sets in self._doubts.items():
            yield f"Set {', '.join(map(str, sets))}: {text}"
        if self.failures:
            first = min(self.failures)
            yield f"{len(self.failures)} sets failed, and hold NaN. Set {first}: {self.failures[first]}"
