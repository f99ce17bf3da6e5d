"""From the search's finalists to results: choose the winner, recheck it, and weigh it against its rivals."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._errors import NoSolutionError
from . import uncertainty
from .identifiability import WIDEST
from .parallel import Spread
from .polish import Finalist, polish, recheck
from .problem import Problem
from .profile import profile_end
from .result import FitResult
from .summary import Evidence, Rival, summarise

_RIVAL_QUANTILE = 1.5  # times that of the intervals, squared, is the rise in χ² that still counts as a rival
_RIVAL_RMS = 1.25  # but with systematic residuals, never one that is worse by more than this factor


def conclude(
    problem: Problem, found: list[Finalist], spread: Spread, starts: int, reserve: Sequence[Finalist] = ()
) -> list[FitResult]:
    """``spread`` is for whole minimisations; the problem's own is for its spectra."""
    finalists = list(filter(None, spread(polish, [(problem, each) for each in found])))
    if all(each.rank[0] for each in finalists):  # a mode may grow at full accuracy only
        finalists += filter(None, spread(polish, [(problem, each) for each in reserve]))
    finalists.sort(key=lambda each: each.rank)
    if not finalists:
        raise NoSolutionError(
            "Every minimum lies so near a limit of the model that it has no steady state at full accuracy. "
            "Check the operating conditions, or narrow the bounds."
        )
    best = finalists[0]
    winner, refine, notices = recheck(problem, best)
    point, quantile = winner.point, uncertainty.quantile(problem)
    variance = uncertainty.noise_variance(problem, point)
    covariances = list(uncertainty.covariances(point.jacobian, variance, problem.bounds, problem.columns))
    half_widths = np.empty(len(point.x))
    for columns, covariance in zip(problem.columns, covariances, strict=True):
        half_widths[columns] = quantile * np.sqrt(np.diag(covariance))
    allowed = quantile**2 * variance
    rivals = [
        each for each in finalists[1:] if each.point.cost <= best.point.cost + _leeway(problem, best, allowed)
    ]
    groups = _distinct([best, *rivals], half_widths)
    profiles, doubts = _profiles(problem.at(winner.levels), winner, half_widths, allowed, spread)
    if not winner.converged:
        doubts.append(
            "The fit was still improving slowly when it stopped, so the minimum is not sharply located."
        )
    sharing = np.bincount(np.concatenate(problem.columns))
    cost = sum(
        t.residuals[: 2 * len(o.omega)] @ t.residuals[: 2 * len(o.omega)]
        for o, t in zip(problem.objectives, point.trials, strict=True)
    )
    criteria = uncertainty.information_criteria(cost, problem.values, len(point.x))
    calls = []
    for index, (objective, columns) in enumerate(zip(problem.objectives, problem.columns, strict=True)):
        evidence = Evidence(
            trial=point.trials[index],
            growth_rate=winner.growth_rates[index],
            covariance=covariances[index],
            quantile=quantile,
            profiles=[profiles.get(column) for column in columns],
            sharing=sharing[columns].tolist(),
            rivals=[
                Rival(each.point.trials[index], each.growth_rates[index] > 0, groups.get(id(each), 0))
                for each in rivals
            ],
            starts=starts,
            agreeing_starts=groups[id(best)],
            joint_spectra=len(problem.objectives),
            criteria=criteria,
            refine=refine,
            notices=notices,
            warnings=doubts,
        )
        calls.append((objective, evidence))
    return problem.spread(summarise, calls)


def _leeway(problem: Problem, best: Finalist, allowed: float) -> float:
    """How much higher a cost still fits about as well. Correlated residuals are weaker evidence."""
    members = zip(problem.objectives, best.point.trials, strict=True)
    overcount = np.mean([uncertainty.overcount((t.impedance - o.data) * o.weights) for o, t in members])
    strict = _RIVAL_QUANTILE * allowed
    return float(max(strict, min(strict * overcount, (_RIVAL_RMS**2 - 1) * best.point.cost)))


def _distinct(finalists: list[Finalist], half_widths: np.ndarray) -> dict[int, int]:
    """The starts that led to each distinct minimum. Points along one flat valley are one minimum."""
    tolerance = np.where(half_widths > WIDEST, math.inf, np.maximum(half_widths, 0.05))
    kept: list[Finalist] = []
    counts: dict[int, int] = {}
    for finalist in finalists:
        same = (
            k
            for k in kept
            if k.rank[0] == finalist.rank[0] and (abs(k.point.x - finalist.point.x) < tolerance).all()
        )
        first = next(same, finalist)
        if first is finalist:
            kept.append(finalist)
        counts[id(first)] = counts.get(id(first), 0) + finalist.starts
    return counts


def _profiles(
    problem: Problem, winner: Finalist, half_widths: np.ndarray, allowed: float, spread: Spread
) -> tuple[dict[int, Any], list[str]]:
    wanted = {}
    for objective, columns in zip(problem.objectives, problem.columns, strict=True):
        asked = objective.task.options.profile
        for variable, column in zip(objective.task.variables, columns, strict=True):
            if asked is True or (asked and variable.path in asked):
                wanted[int(column)] = variable.path
    steps = [(column, sign * 0.6 * half_widths[column]) for column in wanted for sign in (-1, 1)]
    ends = spread(profile_end, [(problem, winner.point, column, step, allowed) for column, step in steps])
    doubts = []
    if any(end.lowest_cost < winner.point.cost - allowed for end in ends):
        doubts.append("A profile passed through a better fit than the reported one. Search with more starts.")
    return {
        column: (ends[2 * i].coordinate, ends[2 * i + 1].coordinate) for i, column in enumerate(wanted)
    }, doubts
