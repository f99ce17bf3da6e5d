"""Profile intervals: move one column, and refit the others, until the fit is clearly worse."""

import math
from typing import NamedTuple

import numpy as np

from ..search.descent import descend
from ..settings import SETTINGS
from .marginals import QUANTILE
from .posterior import Posterior

_MOST_POINTS = 25


class Profile(NamedTuple):
    ends: tuple[float, float]  # as coordinates; infinite where a bound or a limit of the model comes first
    found_better: bool  # whether it passed through a clearly better fit than the reported one


def profiles_of(posterior: Posterior) -> dict[int, Profile]:
    """By column, for the parameters whose profile the options ask for."""
    problem, found = posterior.problem, {}
    for index, (task, evaluation) in enumerate(
        zip(problem.tasks, posterior.best.trial.evaluations, strict=True)
    ):
        asked = task.options.profile
        for place, variance in zip(evaluation.view.active, np.diag(posterior.covariance(index)), strict=True):
            column = int(problem.columns.of_task[index][place])
            if column not in found and (asked is True or (asked and task.parameters[place].path in asked)):
                step = 0.6 * QUANTILE * math.sqrt(variance)
                (low, first), (high, second) = (_end(posterior, column, sign * step) for sign in (-1, 1))
                found[column] = Profile((low, high), first or second)
    return found


def _end(posterior: Posterior, column: int, step: float) -> tuple[float, bool]:
    """Where χ² has risen to its 95 % limit in the direction of ``step``; and whether it fell as far."""
    problem, point, variances = posterior.problem, posterior.best.trial, posterior.best.variances
    views, centre = [each.view for each in point.evaluations], problem.chi_square(point, variances)
    allowed, is_better = (QUANTILE * posterior.inflation) ** 2, False
    previous, distance, reached = None, 0.0, 0.0
    for _ in range(_MOST_POINTS):
        step = math.copysign(min(abs(step), 1), step)
        target = float(np.clip(point.x[column] + step, *problem.bounds[:, column]))
        if abs(target - point.x[column]) < 1e-9:
            return math.copysign(math.inf, step), is_better
        step, bounds = target - point.x[column], problem.bounds.copy()
        slope = 0 if previous is None else (point.x - previous.x) / (point.x[column] - previous.x[column])
        bounds[:, column], reached = target, math.inf
        if trial := problem.evaluate(views, np.clip(point.x + slope * step, *bounds), point):
            steps, tolerance = SETTINGS.finishing_steps, SETTINGS.polish_tolerance
            trial = descend(problem, trial, variances, steps, tolerance, learns=False, bounds=bounds).trial
            rise = (problem.chi_square(trial, variances) - centre) / allowed
            # The root of the rise is linear in the coordinate for a linear model, so it interpolates well.
            reached, is_better = math.sqrt(max(rise, 0)), is_better or rise < -1
        if trial is None or reached > 1.5:
            step /= 3
        elif reached >= 1:
            return point.x[column] + step * (1 - distance) / (reached - distance), is_better
        else:
            step *= min(2.5, max(0.3, (1.1 - reached) / max(reached - distance, 1e-9)))
            previous, point, distance = point, trial, reached
    is_wall = 1 <= reached < math.inf  # too steep to interpolate on
    return point.x[column] + 3 * step if is_wall else math.copysign(math.inf, step), is_better
