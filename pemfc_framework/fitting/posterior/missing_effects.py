"""What a fit without `auto` must allow for, if its residuals show something that its model lacks.

A brief fit with every built-in effect, its priors and a smooth misfit gives a second opinion on each value.
"""

from typing import NamedTuple

import attrs
import numpy as np

from pemfc_framework.errors import PemfcError

from ..options import AUTO, FitOptions
from ..parallel import Spread
from ..problem.candidates import with_candidates
from ..problem.problem import Problem
from ..search.search import search
from ..search.solution import Solution
from ..settings import SETTINGS
from .marginals import Key, Marginal, marginals_of
from .posterior import Posterior

_MOST_NAMED = 3


class SecondOpinion(NamedTuple):
    marginals: list[dict[Key, Marginal]]  # for each task
    likely: tuple[str, ...]  # the effects that explain most of the residuals, in that order


def second_opinion(posterior: Posterior, spread: Spread) -> SecondOpinion | None:
    """None if the residuals are neither systematic nor explained by effects."""
    problem, best = posterior.problem, posterior.best
    if problem.has_priors or any(task.is_mistaken for task in problem.tasks) or not _is_suspicious(posterior):
        return None
    is_systematic = max(problem.overcounts(best.trial)) > 1
    values = [
        model.values(best.trial.x[own])
        for model, own in zip(problem.models, problem.columns.of_task, strict=True)
    ]
    try:
        richer = Problem([with_candidates(task, _with_auto(task.options)) for task in problem.tasks])
        richer, solutions = search(richer, [(values, None)], spread, rounds=1)
        gain = problem.values * np.mean(np.log(np.square(best.solution.rms) / np.square(solutions[0].rms)))
        if not is_systematic and gain < SETTINGS.significant_gain:
            return None
        return SecondOpinion(
            marginals_of(Posterior(richer, solutions, exact=False)), _likely(richer, solutions)
        )
    except PemfcError:  # the richer model has no steady state, so nothing bounds what it would change
        return SecondOpinion([{} for _ in problem.tasks], ()) if is_systematic else None


def widened(own: Marginal, other: Marginal | None) -> Marginal:
    """With an interval that takes in the second opinion, which may have done without this value."""
    if other is None:
        return own._replace(absent=1.0)
    low, high = min(own.interval[0], other.interval[0]), max(own.interval[1], other.interval[1])
    return own._replace(interval=(low, high), cause="missing effect")


def _is_suspicious(posterior: Posterior) -> bool:
    best = posterior.best
    if max(best.solution.rms) < 10 * SETTINGS.least_noise:
        return False
    if max(posterior.problem.overcounts(best.trial, SETTINGS.suspicious)) > 1:
        return True
    return any(doubt.code == "part_caution" for doubts in posterior.doubts for doubt in doubts)


def _with_auto(options: FitOptions) -> FitOptions:
    starts = SETTINGS.missing_effect_starts
    return attrs.evolve(options, effects=(*options.effects, AUTO), pooled=options.pooled or (), starts=starts)


def _likely(problem: Problem, solutions: list[Solution]) -> tuple[str, ...]:
    best = solutions[0]
    losses = {
        name: min((each.score for each in solutions if name in each.off), default=np.inf) - best.score
        for name, switch in problem.switches.items()
        if switch.is_effect and name not in best.off
    }
    return tuple(name for name in sorted(losses, key=lambda name: -losses[name]) if losses[name] > 2)[
        :_MOST_NAMED
    ]
