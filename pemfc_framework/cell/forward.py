"""The forward model of a fit: one design at one operating point, with some of its numbers left open.

Everything here is in plain SI numbers. No cell, quantity or unit is built after the constructor.
"""

import copy
import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pemfc_framework._numerics.small_signal import transport
from pemfc_framework._numerics.stations import Stations
from pemfc_framework.parts.operation import Operation
from pemfc_framework.typing import ComplexArray, RealArray

from . import paths as fields_by_path
from .cell import Cell, build_model, suited
from .solver import breakdown, readout
from .solver.accuracy import resolve_signal, resolve_steady
from .solver.gradients import Gradients
from .solver.layout import Resolution, transfer
from .solver.steady import Solved, attempt, solve
from .steady_state import growth_warning

Span = tuple[float, float]  # of one segment, from 0 at the inlet to 1 at the outlet


class Doubt(NamedTuple):
    """A reason to doubt a state. The code is stable; the sentence may be reworded."""

    code: str
    text: str


class Output(NamedTuple):
    """A quantity of a steady state in SI, its slope with each open number, and the unit to show it in."""

    value: float
    slopes: RealArray
    unit: str


class Forward:
    """Maps the values of ``paths`` to steady states on one mesh.

    Attributes:
        paths: The open numbers. ``operation.current_density`` may be one of them.
        values: Their values in the cell and the operation that were given.
    """

    def __init__(self, cell: Cell, operation: Operation, paths: Sequence[str]) -> None:
        self._model = build_model(cell, operation)
        known = fields_by_path.fields(cell, suited(cell, operation))
        self._specs = [fields_by_path.variable(known, path) for path in paths]
        self.paths = tuple(paths)
        self.values = np.array([self._model.value(path).item() for path in paths])

    @property
    def resolution(self) -> Resolution:
        return self._model.layout.resolution

    def at(self, resolution: Resolution) -> "Forward":
        """The same on another mesh, such as that of a resolved state."""
        other = copy.copy(self)
        other._model = self._model.at(resolution)
        return other

    def coarse(self, stations: int = 1) -> "Forward":
        """On a mesh for searching, with fewer nodes and so many stations along the channel."""
        mesh = self._model.with_nodes(2 / 3).layout.resolution
        count = min(stations, mesh.stations.size)
        return self.at(mesh._replace(stations=Stations(1, count), wave_points=4 * count if count > 1 else 1))

    def attempt(self, values: RealArray, near: "State | None" = None) -> "State | None":
        """One Newton solve to full accuracy, or None if it fails or passes a limit.

        ``near`` only saves time. It may be on another mesh, and of a design with other add-ons.
        """
        model, departure = self._model.with_values(dict(zip(self.paths, values, strict=True))), None
        if near is not None:
            departure = near._solved.departure
            departure = departure._replace(
                unknowns=transfer(departure.unknowns, near._solved.model.layout, model.layout)
            )
        solved, (found,) = attempt(model, departure)
        return State(self, np.array(values), solved) if found else None

    def solve(self, values: RealArray, near: "State | None" = None) -> "State":
        """As `attempt`, but it falls back on continuation, and raises `NoSolutionError` with the reason."""
        model = self._model.with_values(dict(zip(self.paths, values, strict=True)))
        solved = solve(model, near and near._solved)
        return State(self.at(solved.model.layout.resolution), np.array(values), solved)


class State:
    """A steady state of a `Forward`. Slopes are by the SI value of each path, along the first axis."""

    def __init__(self, forward: Forward, values: RealArray, solved: Solved) -> None:
        self.forward, self.values, self._solved = forward, values, solved

    @property
    def current_density(self) -> float:
        return self._solved.model.current.item()

    @property
    def voltage_loss(self) -> float:
        return self._solved.model.voltage_loss(self._solved.solution).item()

    def voltage_loss_slopes(self) -> RealArray:
        changes = self._gradients.of(lambda model, solution: {"": model.voltage_loss(solution)})[""]
        return np.asarray(changes[:, 0] / self._sizes)

    def impedance(self, omega: RealArray, span: Span | None = None) -> ComplexArray:
        """That of the cell; or with ``span``, the cell's voltage over that segment's current density."""
        return _read(*self._solved, omega, span)[0]

    def impedance_and_slopes(
        self, omega: RealArray, span: Span | None = None
    ) -> tuple[ComplexArray, ComplexArray]:
        model, solution = self._solved
        if span:
            changes = self._gradients.of(lambda *moved: {"": _read(*moved, omega, span)})[""]
            return self.impedance(omega, span), changes[:, 0] / self._sizes[:, None]
        sweeps = list(model.sweeps(model.small_signal(solution), omega))
        return model.impedance(sweeps)[0], self._gradients.of_impedance(sweeps)[:, 0] / self._sizes[:, None]

    def outputs(self, slopes: bool = False) -> dict[str, Output]:
        """Each part's outputs by path, averaged over the thickness and the area. Cheap enough for a search."""
        return self._outputs(readout.means, slopes)

    def shares(self, slopes: bool = False) -> dict[str, Output]:
        """``resistance.*`` and ``loss.*``. They cost many solves, so ask for them once, at the end."""
        return self._outputs(breakdown.shares, slopes)

    def growth_rate(self) -> float:
        """How fast a disturbance grows, in 1/s; zero if the state is stable."""
        return self._solved.model.small_signal(self._solved.solution).growth_rates(slice(1)).item()

    def resolved(self, omega: RealArray | None = None) -> tuple["State", list[Doubt]]:
        """The state on a mesh fine enough for its profiles, and for the impedance at these frequencies.

        Raises:
            NoSolutionError: If it exists only on the coarser mesh.
        """
        solved, doubts = resolve_steady(self._solved)
        if omega is not None:
            solved, _, more = resolve_signal(solved, omega)
            doubts += more
        state = State(self.forward.at(solved.model.layout.resolution), self.values, solved)
        return state, [Doubt("unresolved_mesh", text) for text in doubts]

    def doubts(self) -> list[Doubt]:
        """What the closures and couplers warn of, and a growing mode. It runs their NumPy, so it is slow."""
        return [
            *(Doubt("outside_validity", text) for text in readout.closure_cautions(self._solved)),
            *(Doubt("part_caution", text) for text in readout.state_cautions(self._solved)),
            *(Doubt("growing_mode", text) for text in growth_warning(self.growth_rate())),
        ]

    @functools.cached_property
    def _sizes(self) -> RealArray:
        return np.array([spec.size(v) for spec, v in zip(self.forward._specs, self.values, strict=True)])

    @functools.cached_property
    def _gradients(self) -> Gradients:
        return Gradients(*self._solved, dict(zip(self.forward.paths, self._sizes, strict=True)))

    def _outputs(self, read, slopes: bool) -> dict[str, Output]:  # type: ignore[no-untyped-def]
        found, none = read(self._solved), np.zeros((len(self.values), 1))
        changes = (
            self._gradients.of(lambda *moved: {k: v for k, (v, _) in read(Solved(*moved)).items()})
            if slopes
            else {}
        )
        return {
            path: Output(value.item(), changes.get(path, none)[:, 0] / self._sizes, unit)
            for path, (value, unit) in found.items()
        }


def _read(model, solution, omega: RealArray, span: Span | None) -> ComplexArray:  # type: ignore[no-untyped-def]
    sweeps = model.sweeps(model.small_signal(solution), omega)
    if span is None:
        return np.asarray(model.impedance(sweeps))
    ports, blocks = model.layout.ports, []
    fine = ports.stations.at_least(24)
    mean = np.diff(fine.integration(np.array(span)), axis=0)[0] / np.ptp(span)
    for block, sweep in sweeps:
        currents = transport(sweep.transfer, ports, fine)[2]
        total, local = (np.reshape(each @ currents, block.shape) for each in (fine.weights, mean))
        blocks.append((1 + model.series_impedance(block) * total) / local)
    return np.hstack(blocks)
