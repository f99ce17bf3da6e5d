"""A cell's course in time."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING

import attrs
import numpy as np
import pint

from pemfc_framework._limits import MAX_TABLE_ROWS
from pemfc_framework._units.parse import quantity, read_si, to_si, with_unit
from pemfc_framework.errors import InputError
from pemfc_framework.parts.operation import Operation
from pemfc_framework.typing import Quantity, QuantityLike, RealArray

from . import paths
from .solver.accuracy import checked_state
from .solver.course import follow
from .solver.drives import ELECTRICAL, FRACTION, check_input
from .solver.model import Model, numerics
from .steady_state import warn_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@attrs.frozen(eq=False, repr=False)
class Transient:
    """The result of `Cell.transient`. A repeated time has the state before the step, and then after it.

    Attributes:
        time: In s.
        voltage_loss: The open-circuit voltage less the cell voltage, in V.
        current_density: The mean over the area, in A/cm².
        inputs: What was imposed, by path.
        quantities: The parts' outputs, as in `SteadyState.quantities`, without the shares.
        stored: What each layer holds for each unit of area, by its unknown, as in ``"ccl.oxygen"``.
        fluxes: Their means at the faces, positive towards the cathode channel, as in ``"gdl.oxygen.left"``.
            A flow layer also has ``"channel.oxygen.inlet"`` and ``"channel.oxygen.outlet"``.
        warnings: Reasons to doubt it. They are also raised as `PemfcWarning`.
    """

    time: Quantity
    voltage_loss: Quantity
    current_density: Quantity
    inputs: Mapping[str, Quantity]
    quantities: Mapping[str, Quantity]
    stored: Mapping[str, Quantity]
    fluxes: Mapping[str, Quantity]
    warnings: tuple[str, ...]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the voltage loss and the current density on ``ax``, or on new axes, and return the axes."""
        from pemfc_framework.plots.transient import plot_transient

        return plot_transient(self, ax)

    def __repr__(self) -> str:
        first, last = self.time.magnitude[[0, -1]]
        return f"<Transient of {', '.join(self.inputs)}: {len(self.time)} times from {first:g} to {last:g} s>"


def transient(
    model: Model, times: RealArray, inputs: Mapping[str, Quantity], shows_progress: bool | None
) -> Transient:
    for path in inputs:
        check_input(model, path)
    specs = paths.fields_of(model.parts["operation"], "operation")
    si = {
        path: to_si(values.magnitude, paths.variable(specs, path, False).unit)
        for path, values in inputs.items()
    }
    with numerics(), _progress(times, shows_progress) as report:
        steady, doubts = checked_state(model)
        readings, more = follow(steady, times, si, report)
    doubts = list(dict.fromkeys(doubts + more))
    warn_of(doubts, 3)
    found = {
        kind: {name: with_unit(*entry) for (own, name), entry in readings.items() if own == kind}
        for kind in ("", "quantities", "stored", "fluxes")
    }
    return Transient(
        with_unit(times, "s"),
        found[""]["voltage_loss"],
        found[""]["current_density"],
        inputs,
        found["quantities"],
        found["stored"],
        found["fluxes"],
        tuple(doubt.text for doubt in doubts),
    )


def checked_times(times: QuantityLike) -> RealArray:
    has_unit = any(
        isinstance(each, str | pint.Quantity)
        for each in (times if isinstance(times, list | tuple) else [times])
    )
    seconds = read_si(times, "s" if has_unit else "", "times")
    if np.ndim(seconds) != 1 or np.iscomplexobj(seconds) or not 2 <= len(seconds) <= MAX_TABLE_ROWS:
        raise InputError(f"times must be a list of 2 to {MAX_TABLE_ROWS} times, in seconds.")
    if (falls := np.flatnonzero(np.diff(seconds) < 0)).size:
        before, after = seconds[falls[0] : falls[0] + 2]
        raise InputError(
            f"times must not fall, but {after:g} s follows {before:g} s. Repeat a time for a step."
        )
    if seconds[0] == seconds[-1]:
        raise InputError("times must span some time, but all are the same.")
    return np.asarray(seconds)


def checked_inputs(
    operation: Operation, inputs: Mapping[str, QuantityLike], count: int
) -> dict[str, Quantity]:
    if not isinstance(inputs, Mapping) or not inputs:
        raise InputError(
            'Give the inputs by path, as in {"operation.current_density": ["0.2 A/cm^2", "1 A/cm^2"]}.'
        )
    if len(controls := [path for path in inputs if path in ELECTRICAL]) > 1:
        raise InputError(f"Give a current or a voltage as an input, not {' and '.join(controls)}.")
    if "operation.voltage" in inputs and operation.open_circuit_voltage is None:
        raise InputError('A voltage as an input needs operation.open_circuit_voltage too, such as "1.18 V".')
    known, given = paths.fields_of(operation, "operation"), {}
    for path, listed in inputs.items():
        spec = paths.variable(known, path, needs_value=path not in ELECTRICAL)
        given[path] = values = quantity(listed, spec.unit, name=path)
        if np.shape(values) != (count,):
            raise InputError(f"{path} needs one value for each of the {count} times, not {np.size(values)}.")
        for end in (values.min(), values.max()):
            spec.convert(end, path)
    if FRACTION in given and not given[FRACTION].min():
        raise InputError(
            f"{FRACTION} must stay above zero in a transient, since zero means a blocking cathode."
        )
    return given


@contextlib.contextmanager
def _progress(times: RealArray, is_shown: bool | None) -> Iterator[Callable[[float], None]]:
    if not (sys.stderr.isatty() if is_shown is None else is_shown):
        yield lambda time: None
        return
    from rich import console, progress

    with progress.Progress(
        console=console.Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("transient", total=times[-1] - times[0])
        yield lambda time: bar.update(task, completed=time - times[0])
