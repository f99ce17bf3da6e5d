"""Integrate the balances in time, with the compiled Newton's method for each stage.

The scheme is Alexander's three-stage SDIRK of third order (SIAM J. Numer. Anal. 14, 1006, 1977). It damps
stiff modes, meets the conditions at the faces after every stage, and conserves whatever the balances do.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import attrs
import numpy as np

from pemfc_framework._numerics.kernels.loading import kernels
from pemfc_framework._numerics.kernels.tables import REALS_AT_ONCE
from pemfc_framework._numerics.rational import PartialFractions
from pemfc_framework._numerics.sparsity import dense
from pemfc_framework.errors import NoSolutionError
from pemfc_framework.typing import ComplexArray, RealArray

from . import recipes
from .layout import CURRENT_SCALE, VOLTAGE_SCALE
from .model import Model
from .steady import Solved

_GAMMA = 0.43586652150845899942
_TIMES = (_GAMMA, (1 + _GAMMA) / 2, 1.0)
_WEIGHTS = (
    (),
    ((1 - _GAMMA) / 2,),
    (-(6 * _GAMMA**2 - 16 * _GAMMA + 1) / 4, (6 * _GAMMA**2 - 20 * _GAMMA + 5) / 4),
)
_ERROR = np.subtract([*_WEIGHTS[2], _GAMMA], [_GAMMA / (1 - _GAMMA), (1 - 2 * _GAMMA) / (1 - _GAMMA), 0])
_TOLERANCE = 5e-4  # for one step, as a share of the largest change in the state so far
_LEAST_REACH = 1e-6  # of a scale
_NO_TIME, _FIRST_STEP, _SHORTEST_STEP = 1e-10, 1e-6, 1e-11  # s
_MOST_GROWTH, _MOST_SHRINKING = 5.0, 0.2


class Setting(NamedTuple):
    """What is imposed at one time: the numbers, and the mean current density or the voltage loss."""

    model: Model
    target: float


class Moment(NamedTuple):
    """The state at one time.

    Attributes:
        loss: The voltage loss. At a set current it leaves out the inductance, which the input alone decides.
        history: What the scheme carries: the storages, the unknowns, the mean current and the relaxations.
    """

    time: float
    solved: Solved
    current: float
    loss: float
    history: ComplexArray

    @property
    def storages(self) -> RealArray:
        return self.history[: self.solved.unknowns.size].real.reshape(self.solved.unknowns.shape)


class Stepper:
    """Starts from a steady state.

    Args:
        drive: The relative size of the changes in the inputs.
        spacing: The shortest time between two readings.

    Attributes:
        now: The last moment that was accepted.
    """

    def __init__(
        self,
        steady: Solved,
        time: float,
        series: PartialFractions,
        sets_voltage: bool,
        drive: float,
        spacing: float,
    ) -> None:
        model, unknowns = steady.model, steady.unknowns.copy()
        self._series, self._sets_voltage, self._steady, self._spacing = series, sets_voltage, steady, spacing
        self._links, self._size = model.layout.links(False, damped=True), unknowns.size
        # The damping of short waves moves the steady state a little.
        held = Setting(model, steady.voltage if model.blocking else model.current)
        voltage = self._newton(
            held, unknowns, steady.voltage, 0.0, 0 * unknowns, 0.0 if model.blocking else None
        )
        start = attrs.evolve(steady, unknowns=unknowns, voltage=voltage)
        self.now = self._first = self._moment(
            time, start, start.voltage_loss, -series.residues / series.poles * model.current
        )
        relaxations = np.full(len(series.poles), 1 / VOLTAGE_SCALE)
        self._weights = np.r_[
            np.zeros(self._size), np.tile(_error_weights(steady), len(unknowns)), 0, relaxations
        ]
        self._reaches, self._step = (
            np.array([max(drive / 10, _LEAST_REACH), _LEAST_REACH * CURRENT_SCALE]),
            math.inf,
        )

    def jump(self, setting: Setting) -> None:
        """Meet a new setting at once, which leaves the storages as they were."""
        after = self._stage(self.now.time, setting, self.now, self.now.history, 1 / _NO_TIME)
        if after is None:
            raise NoSolutionError(f"No state follows the step at {self.now.time:g} s. Make it a short ramp.")
        self.now, self._step = after, _FIRST_STEP

    def advance(self, end: float, setting_at: Callable[[float], Setting], longest: float) -> Iterator[Moment]:
        """Each accepted step up to a time before which the settings change smoothly."""
        while (left := end - self.now.time) > 0:
            step = left / math.ceil(left / min(self._step, longest, left) - 1e-9)
            after, error = self._attempt(end if step == left else self.now.time + step, setting_at)
            factor = min(max(0.85 * (error + 1e-9) ** (-1 / 3), _MOST_SHRINKING), _MOST_GROWTH)
            self._step = max(step * factor, self._step * (factor == _MOST_GROWTH and step == left))
            if after and error <= 1:
                self.now = after
                self._check_limits(0)
                yield after
            elif self._step < max(_SHORTEST_STEP, 8 * math.ulp(self.now.time)):
                self._check_limits(0.05)
                raise NoSolutionError(
                    f"The solver stops at {self.now.time:g} s, near no declared limit. "
                    "Change the inputs less, or more slowly."
                )

    def _attempt(self, time: float, setting_at: Callable[[float], Setting]) -> tuple[Moment | None, float]:
        """A step to that time, and its error in units of the tolerance."""
        step, stage, changes = time - self.now.time, self.now, list[np.ndarray]()
        for share, weights in zip(_TIMES, _WEIGHTS, strict=True):
            at = time - (1 - share) * step
            base = self.now.history + sum(
                weight * change for weight, change in zip(weights, changes, strict=True)
            )
            if (found := self._stage(at, setting_at(at), stage, base, 1 / (_GAMMA * step))) is None:
                return None, math.inf
            stage = found
            changes.append((stage.history - base) / _GAMMA)
        moved, errors = np.abs(stage.history - self._first.history), np.abs(_ERROR @ changes)
        reaches = np.maximum(self._reaches, [(moved * self._weights).max(), moved[2 * self._size]])
        # The current may jump where a set voltage bends, so it counts only on the scale of the readings.
        current_error = errors[2 * self._size] * (self._sets_voltage and step > self._spacing / 8)
        error = float(np.max([(errors * self._weights).max(), current_error] / reaches) / _TOLERANCE)
        if error <= 1:
            self._reaches = reaches
        return stage, error

    def _stage(
        self, time: float, setting: Setting, near: Moment, base: ComplexArray, rate: float
    ) -> Moment | None:
        """The state in which each rate of change is ``rate`` times the change from ``base``."""
        series, unknowns = self._series, near.solved.unknowns.copy()
        lags, current, relaxed = (
            1 / (rate - series.poles),
            base[2 * self._size].real,
            base[2 * self._size + 1 :],
        )
        inductive = rate * series.inductance * self._sets_voltage
        # What lies in series then takes the voltage resistance × current + offset.
        resistance = (
            series.resistance
            + self._resistance_change(setting.model)
            + inductive
            + (series.residues * lags).sum().real
        )
        offset = rate * (relaxed * lags).sum().real - inductive * current
        if self._sets_voltage:
            setting = setting._replace(target=setting.target - offset)
        offsets = rate * base[: self._size].real.reshape(unknowns.shape)
        voltage = self._newton(
            setting, unknowns, near.solved.voltage, rate, offsets, resistance if self._sets_voltage else None
        )
        if not math.isfinite(voltage):
            return None
        current = setting.model.layout.stations.weights @ unknowns[:, -1]
        relaxations = (rate * relaxed + series.residues * current) * lags
        return self._moment(
            time,
            Solved(setting.model, unknowns, voltage),
            voltage + resistance * current + offset,
            relaxations,
        )

    def _newton(
        self,
        setting: Setting,
        unknowns: RealArray,
        voltage: float,
        rate: float,
        offsets: RealArray,
        resistance: float | None,
    ) -> float:
        """The target is the mean current; or with a resistance, the voltage across that and the stations."""
        program, links = setting.model.program(recipes.balances, True), self._links
        if resistance is not None:
            links = links._replace(collects=links.collects.copy(), diagonal=np.ones(len(links.diagonal)))
            links.collects[0] *= resistance
        system = program.system(False)._replace(links=links)
        return float(
            program.routine.call(
                kernels().newton,
                setting.model.values,
                program.forms,
                system,
                rate,
                offsets,
                setting.target,
                unknowns,
                voltage,
            )
        )

    def _moment(self, time: float, solved: Solved, loss: float, relaxations: ComplexArray) -> Moment:
        program, storages = (
            solved.model.program(recipes.storages),
            np.zeros((1, *solved.unknowns.shape, REALS_AT_ONCE)),
        )
        kernels().add_terms(
            program.evaluate(solved.model.values, solved.unknowns),
            program.terms,
            program.forms,
            1.0,
            storages,
        )
        current = float(solved.model.layout.stations.weights @ solved.unknowns[:, -1])
        history = np.concatenate([storages[..., 0].ravel(), solved.unknowns.ravel(), [current], relaxations])
        return Moment(time, solved, current, loss, history)

    def _resistance_change(self, model: Model) -> float:
        """A series resistance may follow an input."""
        if model is self._steady.model:
            return 0.0
        now = attrs.evolve(self._steady, model=model).series_resistances
        return sum(now.values()) - sum(self._steady.series_resistances.values())

    def _check_limits(self, least: float) -> None:
        for words, margin in self.now.solved.margins:
            if not margin > least:
                raise NoSolutionError(
                    f"The transient ends at {self.now.time:.4g} s: {words}. The gas flow stays that of the "
                    "first state, which operation.minimum_flow_current can raise, unless "
                    "operation.stoichiometry is an input."
                )


def _error_weights(steady: Solved) -> RealArray:
    """One over the scale of each unknown that is stored. The others may jump, and follow from these."""
    program, layout = steady.model.program(recipes.balances, True), steady.model.layout
    masses = program.matrices(program.evaluate(steady.model.values, steady.unknowns))[:, 1]
    weights = layout.watched * dense(program.pattern, masses).any(axis=(0, 1))
    weights[layout.ports] = 0
    return np.asarray(weights)
