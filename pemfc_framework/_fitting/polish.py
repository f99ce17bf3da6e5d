"""Take what the search found to full accuracy, and recheck the winner on a finer mesh."""

import math
from typing import NamedTuple

import attrs
import numpy as np

from .._cell.accuracy import resolve_signal, resolve_steady
from .._cell.steady import solve
from .._errors import NoSolutionError
from .objective import Level, Objective, Trial
from .problem import Combined, Problem
from .uncertainty import noise_variance

RECHECK_REFINE = 2
_RECHECK_NODES = 1.5  # the error across a layer falls so fast that this matches twice the nodes
_STEPS = 40
_TOLERANCE = 3e-4
_MOVED = 0.25  # standard errors
_MADE_ON_THIS_MESH = 0.1  # of the cost after the recheck


class Finalist(NamedTuple):
    point: Combined
    starts: int
    levels: list[Level] = []
    growth_rates: list[float] = []
    converged: bool = False

    @property
    def rank(self) -> tuple[int, float]:
        return sum(rate > 0 for rate in self.growth_rates), self.point.cost


class Rechecked(NamedTuple):
    finalist: Finalist
    refine: int
    notices: list[str]


def polish(problem: Problem, finalist: Finalist) -> Finalist | None:
    """The minimum on a mesh that resolves it, or None if it exists only on the coarse one."""
    point, levels, converged = finalist.point, None, False
    for _ in range(2):  # the minimum may move to where more nodes are needed
        trials = problem.spread(_resolved, list(zip(problem.objectives, point.trials, strict=True)))
        if None in trials or (
            levels and [t.resolution for t in trials] == [level.resolution for level in levels]
        ):
            break
        finer = [Level(trial.resolution) for trial in trials]
        descent = problem.at(finer).minimise(point.x, point._replace(trials=trials), _STEPS, _TOLERANCE)
        if descent is None:
            break
        point, levels, converged = descent.trial, finer, descent.converged
    if levels is None:
        return None
    rates = problem.spread(Objective.growth_rate, list(zip(problem.objectives, point.trials, strict=True)))
    return Finalist(point, finalist.starts, levels, rates, converged)


def _resolved(objective: Objective, trial: Trial) -> Trial | None:
    usual = objective.model.layout.resolution
    nodes = tuple(map(max, usual.nodes, trial.resolution.nodes))
    try:
        solved = solve(objective.model_at(trial.x, usual._replace(nodes=nodes)), objective.solved(trial))
        model, solution = resolve_signal(resolve_steady(solved)[0], objective.omega)[0]
    except NoSolutionError:
        return None
    return trial._replace(resolution=model.layout.resolution, solution=solution, guess=model.guess)


def recheck(problem: Problem, winner: Finalist) -> Rechecked:
    """The winner with the impedance of a finer mesh, refitted if that moves it.

    The refit keeps the usual mesh and adds the difference between the two, which hardly depends on the parameters.
    """
    fine = problem.at([_finer(*pair) for pair in zip(problem.objectives, winner.levels, strict=True)])
    point = winner.point
    exact = fine.evaluate(point.x, point, 0)
    if exact is None:
        return Rechecked(
            winner, 1, ["The recheck on a finer mesh found no steady state: the fit is at a limit."]
        )
    offsets = [e.impedance - t.impedance for e, t in zip(exact.trials, point.trials, strict=True)]
    levels = [
        attrs.evolve(level, offset=offset) for level, offset in zip(winner.levels, offsets, strict=True)
    ]
    change = exact.residuals - point.residuals
    notices = []
    # No parameter can move by more standard errors than the residuals do.
    if math.sqrt(change @ change / noise_variance(problem, point)) > _MOVED:
        descent = problem.at(levels).minimise(point.x, point, _STEPS, _TOLERANCE)
        again = descent and fine.evaluate(descent.trial.x, exact, 0)
        if descent and again and again.cost < exact.cost:
            point, exact = descent.trial, again
            notices.append("The result moved on a finer mesh, and was refitted there.")
    if winner.point.cost < _MADE_ON_THIS_MESH * exact.cost:
        return Rechecked(
            winner, 1, ["The data match the usual mesh far better than a finer one, so it is kept."]
        )
    trials = [e._replace(jacobian=t.jacobian) for e, t in zip(exact.trials, point.trials, strict=True)]
    return Rechecked(
        winner._replace(point=problem.combine(np.array(point.x), trials), levels=levels),
        RECHECK_REFINE,
        notices,
    )


def _finer(objective: Objective, level: Level) -> Level:
    return Level(
        objective.model.at(level.resolution).rescaled(_RECHECK_NODES, RECHECK_REFINE).layout.resolution
    )
