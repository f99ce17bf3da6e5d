"""Fit one spectrum, or one connected set of them."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

import attrs

from pemfc_framework.cell.case.case import Case
from pemfc_framework.cell.cell import Cell
from pemfc_framework.cell.solver.model import numerics
from pemfc_framework.data.spectrum import Spectrum
from pemfc_framework.errors import InputError, NoSolutionError
from pemfc_framework.parts.operation import Operation

from .options import AUTO, options_from, without
from .parallel import Spread, serial, spread_over
from .posterior.advice import UNLIKE_CELLS
from .posterior.posterior import Posterior
from .posterior.summary import fitted_spectrum, results_of
from .problem.candidates import with_candidates
from .problem.effects import candidate_effects
from .problem.free import free_parameters, inside
from .problem.problem import Problem
from .problem.scopes import connected
from .problem.task import Task, prepare
from .result import FitResult, with_findings
from .search.neighbours import better_values
from .search.search import Hint, search
from .search.solution import Solution
from .settings import SETTINGS


def fit(
    cell: Cell,
    spectrum: Spectrum,
    operation: Operation | None = None,
    *,
    executor: Executor | None = None,
    **options: object,
) -> FitResult:
    """Fit a cell to one spectrum. No starting values are needed.

    Args:
        cell: The design, and the values of all that is not free. For data in ohms it must state its ``area``,
            unless the instrument recorded one.
        spectrum: The data, as `read` gives them.
        operation: The conditions. The current density must be stated, unless the instrument recorded it.
        executor: Any ``concurrent.futures`` executor on which to follow the starts. The result is the same
            without one, and a fit is so short that processes seldom repay their start.
        options: The fields of `FitOptions`, such as ``effects="auto"``, ``free`` or ``window``.

    Raises:
        InputError: Something must be settled first. The message says what.
        NoSolutionError: No start has a steady state.
    """
    if not isinstance(cell, Cell) or not isinstance(operation, Operation | None):
        raise InputError("pf.fit takes a Cell, a Spectrum and an Operation, in that order.")
    settings = options_from(options)
    if settings.shared or settings.shared_by:
        raise InputError("Only the spectra of a study can share parameters: use pf.fit_study.")
    task = prepare(Case(cell, operation or Operation()), spectrum, settings)
    return fit_together([task], spread_over(executor))[0]


def fit_together(
    tasks: Sequence[Task], spread: Spread = serial, hints: Sequence[Hint] = ()
) -> list[FitResult]:
    """The result of each task of one connected set. ``hints`` are further starts."""
    with numerics():
        if not any(task.options.chooses_effects for task in tasks):
            return results_of(Posterior(*search(Problem(tasks), hints, spread)))
        richer = [
            with_candidates(task, task.options) if task.options.chooses_effects else task for task in tasks
        ]
        plain = [Problem([_as_given(task)]) for task in tasks]
        found = spread(_best_alone, [(each,) for each in plain])
        values = [
            each.models[0].values(own[0].x) if own else {} for each, own in zip(plain, found, strict=True)
        ]
        problem = Problem(richer)
        no_effects = tuple(sorted(name for name, switch in problem.switches.items() if switch.is_effect))
        problem, solutions = search(problem, [*hints, (values, no_effects)], spread)
        if problem.are_unlike(solutions[0].variances):
            return _fit_unpooled(tasks, spread)
        return [*map(_with_plain_fit, results_of(Posterior(problem, solutions)), plain, found)]


def _fit_unpooled(tasks: Sequence[Task], spread: Spread) -> list[FitResult]:
    """Unlike cells need effects and minima of their own, which one joint solution cannot give them."""
    fits: dict[int, FitResult] = {}
    apart = [attrs.evolve(task, options=attrs.evolve(task.options, pooled=())) for task in tasks]
    for members in connected(apart):
        fits |= dict(zip(members, fit_together([apart[index] for index in members], spread), strict=True))
    return [with_findings(fits[index], [UNLIKE_CELLS]) for index in range(len(tasks))]


def fit_with_neighbours(
    tasks: Sequence[Task], own: Mapping[str, float], others: Sequence[Mapping[str, float]]
) -> list[FitResult]:
    """One task's fit again, if the SI values of similar spectra lead to a better minimum; else nothing."""
    if (better := better_values(tasks[0], own, others)) is None:
        return []
    (fit,) = fit_together(tasks, hints=[([own], None), ([better], None)])
    return [
        attrs.evolve(fit, notices=(*fit.notices, "The solution of a similar spectrum was among its starts."))
    ]


def _as_given(task: Task) -> Task:
    """The spectrum alone, with the cell as the user gave it."""
    absent = candidate_effects(task.case, task.options)
    options = attrs.evolve(
        without(task.options, inside(absent)),
        effects=tuple(name for name in task.options.effects if name != AUTO),
        starts=min(task.options.starts, SETTINGS.plain_starts),
    )
    parameters = free_parameters(task.case, options, task.effects)
    return attrs.evolve(task, options=options, parameters=parameters, companions=())


def _best_alone(problem: Problem) -> list[Solution]:
    try:
        return search(problem)[1][:1]
    except NoSolutionError:  # which the fit with effects reports, if it has no steady state either
        return []


def _with_plain_fit(fit: FitResult, plain: Problem, found: Sequence[Solution]) -> FitResult:
    """With `FitResult.without_effects`, and with its residual in the design that stands for it."""
    if not found or not fit.designs:
        return fit
    (model,), (best,) = plain.models, found
    try:
        near = plain.reach(plain.views((), quick=True), best.x, slopes=False).evaluations[0].state
        state = model.resolved(model.view((), quick=False), best.x, near)[1]
    except NoSolutionError:
        return fit
    bare = (model.task.case.cell.effects, ())
    designs = [
        attrs.evolve(each, rms=best.rms[0]) if (each.effects, each.held) == bare and not each.chosen else each
        for each in fit.designs
    ]
    return attrs.evolve(fit, designs=tuple(designs), without_effects=fitted_spectrum(model, state))
