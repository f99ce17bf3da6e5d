"""A task as `auto` fits it: with every candidate effect, and with the conditions that nobody stated."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import attrs
import numpy as np

from pemfc_framework._units.parse import read_si
from pemfc_framework.cell import paths
from pemfc_framework.cell.case.case import Case
from pemfc_framework.parts.fields import ParameterSpec
from pemfc_framework.parts.part import Part

from ..options import FitOptions, named_paths
from ..settings import SETTINGS
from .effects import Switch, adding, candidate_effects, unfit
from .free import free_parameters, inside, relative_changes
from .parameters import Parameter, parameter_of
from .task import Task


def with_candidates(task: Task, options: FitOptions) -> Task:
    """``options`` are those of the task, with `auto`. Plugins count only if the task's own ask for it."""
    offered = candidate_effects(task.case, task.options)
    misfits = unfit(task.case, offered)
    effects = {name: part for name, part in offered.items() if name not in misfits}
    case = adding(task.case, effects)
    parameters = free_parameters(case, options, (*task.effects, *effects), misfits)
    conditions = _unstated(case, options, parameters, task)
    return attrs.evolve(
        task,
        case=case,
        options=options,
        parameters=(*parameters, *conditions),
        switches=tuple(_switches(case, options, parameters, effects)),
        notices=tuple(f"The effect {name} was not tried. {cause}" for name, cause in misfits.items()),
    )


def _unstated(case: Case, options: FitOptions, free: Sequence[Parameter], task: Task) -> list[Parameter]:
    """The conditions that declare a prior, that nobody stated or held, and on which the spectrum depends."""
    known = paths.fields(case.cell, case.operation)
    taken = {*options.fixed, *(each.path for each in free)}
    conditions = [
        attrs.evolve(parameter_of(path, known, options), is_condition=True, listed=len(known) + place)
        for place, (path, field) in enumerate(known.items())
        if isinstance(field.spec, ParameterSpec) and field.spec.prior and not field.spec.free
        if not field.stated and path not in taken
    ]
    omega = 2 * np.pi * task.spectrum.frequency.magnitude[task.used]
    changes = (
        relative_changes(case, conditions, np.geomspace(omega.min(), omega.max(), 12)) if conditions else None
    )
    if changes is None:
        return conditions
    return [
        each
        for each, change in zip(conditions, changes, strict=True)
        if each.declared and np.abs(change).max() * each.declared.deviation > SETTINGS.visible
    ]


def _switches(
    case: Case, options: FitOptions, parameters: Sequence[Parameter], effects: Collection[str]
) -> Iterator[Switch]:
    free, known = {parameter.path: parameter for parameter in parameters}, paths.fields(case.cell)
    for root, part in paths.parts_and_closures(case.cell):
        neutral, name = _neutral(root, part, known, free), root.removeprefix("cell.")
        own = tuple(path for path in free if path.startswith(inside([name])))
        if name in effects:
            covers = bool(neutral) and neutral.keys() >= set(own)
            yield Switch(name, True, own, neutral if covers else None, part.prevalence)
        elif name not in case.cell.effects or neutral.keys() < set(own):
            held = {path: value for path, value in neutral.items() if path in free}
            if held and not named_paths(options) & neutral.keys():
                yield Switch(root, False, tuple(sorted(held)), held, part.prevalence)


def _neutral(
    root: str, part: Part, known: Mapping[str, paths.Field], free: Mapping[str, Parameter]
) -> dict[str, float]:
    """The part's dispensable parameters by path, each with the SI value at which to hold it."""
    values = {}
    for name, value in part.fit_dispensable().items():
        path = f"{root}.{name}" if f"{root}.{name}" in known else name
        if path in known and isinstance(spec := known[path].spec, ParameterSpec):
            given = known[path].value if value is None else value
            is_started = value is None and path in free
            values[path] = free[path].value if is_started else float(read_si(given, spec.unit, path))
    return values
