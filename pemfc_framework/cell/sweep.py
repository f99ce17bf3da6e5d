"""The spectra of many parameter sets."""

import warnings
from collections.abc import Callable, Iterator, Mapping

import attrs
import numpy as np

from pemfc_framework._units.parse import Numbers, quantity, to_si, with_unit
from pemfc_framework.data.spectrum import AREA_SPECIFIC, Spectrum, as_frequencies
from pemfc_framework.errors import InputError, NoSolutionError, PemfcWarning
from pemfc_framework.parts.fields import ParameterSpec
from pemfc_framework.parts.operation import Operation
from pemfc_framework.typing import ComplexArray, Quantity, QuantityLike, RealArray

from . import paths
from .gas_transport import in_form, is_rich
from .solver import readout
from .solver.accuracy import checked_state, resolve_signal
from .solver.doubts import growth
from .solver.drives import ELECTRICAL, FRACTION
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
        failures: By the number of the set, why it has no steady state, or which of its values is not valid.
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
    invalid: str,
) -> ParameterSweep:
    if invalid not in ("raise", "nan"):
        raise InputError(f'invalid must be "raise" or "nan", not {invalid!r:.60}.')
    frequency = as_frequencies(frequencies)
    specs, given = _checked(cell, operation, values, invalid == "nan")
    run = _Run(len(next(iter(given.values()))), angular(frequency))
    run.failures = _refused(specs, given)
    if run.failures and invalid == "raise":
        raise InputError(f'{run.failures[min(run.failures)]} Pass invalid="nan" to have only such sets fail.')
    sets = [number for number in range(len(run.losses)) if number not in run.failures]
    si = {path: to_si(given[path].magnitude, spec.unit) for path, spec in specs.items()}
    if FRACTION in si and is_rich(si[FRACTION][sets]):
        operation = in_form(operation, "concentrated")
    models: dict[bool, Model] = {}  # with oxygen and without, which are different problems
    with numerics():
        for number in sets:
            own = {path: float(each[number]) for path, each in si.items()}
            if (has_oxygen := bool(own.get(FRACTION, operation.oxygen_fraction))) not in models:
                controls = {path: given[path][number] for path in given if path in (*ELECTRICAL, FRACTION)}
                models[has_oxygen] = build(operation.replace(controls))
            run.solve(number, models[has_oxygen].with_values(own), invalid == "nan")
    doubts = tuple(run.warnings())
    for doubt in doubts:
        warnings.warn(doubt, PemfcWarning, stacklevel=3)
    quantities = {path: with_unit(*entry) for path, entry in run.means.items()}
    impedance, losses = with_unit(run.impedance, AREA_SPECIFIC), with_unit(run.losses, "V")
    return ParameterSweep(
        given, frequency, impedance, losses, quantities, dict(sorted(run.failures.items())), doubts
    )


def _checked(
    cell: paths.Assembly, operation: Operation, values: Mapping[str, QuantityLike], allows_nan: bool
) -> tuple[dict[str, ParameterSpec], dict[str, Quantity]]:
    if not isinstance(values, Mapping) or not values:
        raise InputError('Give the values to sweep by path, as in {"ccl.thickness": ["5 um", "10 um"]}.')
    known = paths.fields(cell, operation)
    specs = {path: paths.variable(known, path, needs_value=False) for path in values}
    read = _with_gaps if allows_nan else quantity
    given = {path: read(values[path], spec.unit, name=path) for path, spec in specs.items()}
    for path, listed in given.items():
        if np.ndim(listed) != 1 or np.iscomplexobj(listed.magnitude) or not 0 < len(listed) <= _MOST_SETS:
            raise InputError(f"{path} needs a list of 1 to {_MOST_SETS} values to sweep.")
    if len(lengths := {len(each) for each in given.values()}) > 1:
        raise InputError(
            f"Every path needs the same number of values, not {' and '.join(map(str, lengths))}."
        )
    return specs, given


def _with_gaps(listed: QuantityLike, unit: str, name: str) -> Quantity:
    """As `quantity`, but numbers that are not finite become NaN."""
    numbers: Numbers = getattr(listed, "magnitude", listed)
    is_plain = np.iterable(numbers) and all(isinstance(each, float | int) for each in numbers)
    if not is_plain or (is_finite := np.isfinite(numbers)).all():
        return quantity(listed, unit, name=name)
    found = quantity(np.where(is_finite, numbers, 1) * getattr(listed, "units", 1), unit, name=name)
    return found * np.where(is_finite, 1, np.nan)


def _refused(specs: Mapping[str, ParameterSpec], given: Mapping[str, Quantity]) -> dict[int, str]:
    """By the number of the set, why a value of it is not valid."""

    def fault(path: str, value: Quantity) -> str:
        try:
            specs[path].convert(value, path)
        except InputError as error:
            return str(error)
        return ""

    doubtful = [
        path for path, values in given.items() if fault(path, values.min()) or fault(path, values.max())
    ]
    return {
        number: text
        for path in doubtful
        for number, value in enumerate(given[path])
        if (text := fault(path, value))
    }


class _Run:
    def __init__(self, count: int, omega: RealArray) -> None:
        self._omega, self._doubts = omega, dict[str, list[int]]()
        self.impedance: ComplexArray = np.full((count, len(omega)), complex(np.nan, np.nan))
        self.losses = np.full(count, np.nan)
        self.means: readout.Values = {}
        self.failures: dict[int, str] = {}

    def solve(self, number: int, model: Model, allows_invalid: bool) -> None:
        try:
            solved, doubts = checked_state(model)
            signal, unresolved = resolve_signal(solved, self._omega)
        except (NoSolutionError, InputError) as error:  # a part may refuse a value as it is built
            if isinstance(error, InputError) and not allows_invalid:
                raise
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
