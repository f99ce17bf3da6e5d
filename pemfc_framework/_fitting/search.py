"""Find the minima of one spectrum: race many starts on a coarse mesh, and finish the promising ones."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from .._cell.steady import solve
from .._errors import NoSolutionError
from . import starts
from .descent import Descent, descend
from .objective import Level, Objective, Trial
from .parallel import Spread, serial

_COARSE_NODES, _COARSE_SEGMENTS, _COARSE_POINTS = 2 / 3, 1 / 2, 32
_STEADY_TOLERANCE = 1e-5
_TOLERANCE = 2e-3
_ROUNDS = ((1.0, 4), (0.5, 6), (0.25, 20))  # the share of the starts that runs, and for how many steps
_RETREATS = (1, 0.5, 0.2)  # towards the first start, from one that has no steady state
_SAME_PLACE = 0.15


class Run(NamedTuple):
    descent: Descent[Trial]
    growing: bool
    starts: int = 1  # how many starts have merged into it

    @property
    def rank(self) -> tuple[bool, float]:
        return self.growing, self.descent.trial.cost


def coarse_level(objective: Objective) -> Level:
    resolution = objective.model.rescaled(_COARSE_NODES, _COARSE_SEGMENTS).layout.resolution
    return Level(resolution, max(1, len(objective.omega) // _COARSE_POINTS), _STEADY_TOLERANCE)


def search(objective: Objective, spread: Spread = serial, bounds: np.ndarray | None = None) -> list[Run]:
    """The runs that reached the end, the best first. Each is the same for any number of workers."""
    bounds = objective.bounds if bounds is None else bounds
    count, level = objective.task.options.starts, coarse_level(objective)
    points = [np.clip(x, *bounds) for x in starts.points(objective, count)]
    (_, steps), *later_rounds = _ROUNDS
    runs = merged(spread(begin, [(objective, level, bounds, x, points[0], steps) for x in points]))
    if not runs:
        runs = [_begin_patiently(objective, level, points[0])]
    for share, steps in later_rounds:
        level = _corrected(objective, level, runs[0].descent.trial)
        calls = [(objective, level, bounds, run, steps) for run in runs[: math.ceil(share * count)]]
        runs = merged(spread(advance, calls)) or runs
    return runs


def begin(
    objective: Objective, level: Level, bounds: np.ndarray, x: np.ndarray, refuge: np.ndarray, steps: int
) -> Run | None:
    for share in _RETREATS:
        if trial := objective.evaluate(level, refuge + share * (x - refuge)):
            return _run(objective, level, bounds, Descent(trial), steps)
    return None


def advance(objective: Objective, level: Level, bounds: np.ndarray, run: Run, steps: int) -> Run | None:
    trial = objective.evaluate(level, run.descent.trial.x, run.descent.trial)
    return trial and _run(objective, level, bounds, Descent(trial, run.descent.damping), steps)._replace(
        starts=run.starts
    )


def merged(runs: Sequence[Run | None]) -> list[Run]:
    """In order of rank, with a run that has come to the place of a better one counted into it."""
    kept: list[Run] = []
    for run in sorted(filter(None, runs), key=lambda run: run.rank):
        for index, better in enumerate(kept):
            if np.abs(run.descent.trial.x - better.descent.trial.x).max() < _SAME_PLACE:
                kept[index] = better._replace(starts=better.starts + run.starts)
                break
        else:
            kept.append(run)
    return kept


def _run(objective: Objective, level: Level, bounds: np.ndarray, descent: Descent[Trial], steps: int) -> Run:
    descent = descend(functools.partial(objective.evaluate, level), descent, bounds, steps, _TOLERANCE)
    return Run(descent, objective.growth_rate(descent.trial) > 0)


def _corrected(objective: Objective, level: Level, leader: Trial) -> Level:
    """The coarse level, shifted to agree with the usual mesh at the leader."""
    usual = attrs.evolve(level, resolution=objective.model.layout.resolution, offset=0.0)
    exact = objective.evaluate(usual, leader.x, leader, 0)
    return (
        level
        if exact is None
        else attrs.evolve(level, offset=exact.impedance - leader.impedance + level.offset)
    )


def _begin_patiently(objective: Objective, level: Level, x: np.ndarray) -> Run:
    """When no start solves at once: continuation finds the state, or raises with the limit that is passed."""
    try:
        model, solution = solve(objective.model_at(x, level.resolution))
    except NoSolutionError as error:
        raise NoSolutionError(f"No start of the fit has a steady state. At the first: {error}") from None
    near = Trial(x, np.empty(0), None, np.empty(0), model.layout.resolution, solution, model.guess)
    trial = objective.evaluate(attrs.evolve(level, resolution=near.resolution), x, near)
    if trial is None:
        raise NoSolutionError("The impedance is not finite at any start of the fit: check the closures.")
    return Run(Descent(trial), False)
