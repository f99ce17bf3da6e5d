"""The alternatives of a comparison, checked before any of them is fitted."""

import itertools
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

from pemfc_framework.cell import paths
from pemfc_framework.errors import InputError, PemfcWarning
from pemfc_framework.fitting.options import options_table
from pemfc_framework.fitting.problem.task import Task
from pemfc_framework.parts.changes import flatten
from pemfc_framework.parts.part import Part
from pemfc_framework.typing import Changes

from ..inputs.entry import dotted
from ..plan import Item, plan
from ..study import Study

_MOST_ALTERNATIVES = 100
_LONGEST_FOLDER = 60
_OF_THE_RESIDUALS = ("window", "exclude", "weighting", "loss", "loss_scale", "current_window", "curve_noise")


class Alternative(NamedTuple):
    name: str
    folder: str
    items: list[Item] | InputError  # the error if none of its spectra can be fitted

    @property
    def tasks(self) -> list[Task]:
        items = [] if isinstance(self.items, InputError) else self.items
        return [item.task for item in items if isinstance(item.task, Task)]


def alternatives_of(
    study: Study,
    named: Mapping[str, Changes],
    vary: Mapping[str, Sequence[object]],
    executor: Executor | None,
) -> list[Alternative]:
    """Each named alternative with each combination of the varied values."""
    found: list[Alternative] = []
    for name, changes, varied in _combinations(named, vary):
        try:
            changed = _changed(_changed(study, changes), varied)
        except InputError as error:
            raise type(error)(f"Alternative '{name}': {error}") from error.__cause__
        items: list[Item] | InputError
        try:
            items = plan(changed, executor)
        except InputError as error:
            items = error
        found.append(Alternative(name, _folder(name, [each.folder for each in found]), items))
        _check_free(found[-1], changes, varied)
    if all(isinstance(each.items, InputError) for each in found):
        raise InputError(str(found[0].items))
    _refuse_duplicates(found)
    return found


def _combinations(
    named: Mapping[str, Changes], vary: Mapping[str, Sequence[object]]
) -> list[tuple[str, Changes, Changes]]:
    if not isinstance(named, Mapping) or not all(
        isinstance(name, str) and name.strip() and isinstance(changes, Mapping)
        for name, changes in named.items()
    ):
        raise InputError('alternatives must give changes by name, as in {"a": {}, "b": {"ccl": "oxide"}}.')
    if not isinstance(vary, Mapping) or not all(
        hasattr(values, "__len__") and not isinstance(values, str | Mapping) for values in vary.values()
    ):
        raise InputError(
            'vary must give a list of values by path, as in {"ccl.diffusivity.exponent": [2, 3]}.'
        )
    combinations: list[tuple[str, Changes, Changes]] = []
    product = (
        (name, changes, values)
        for name, changes in named.items() or [("", {})]
        for values in itertools.product(*vary.values())
    )
    for name, changes, values in itertools.islice(product, _MOST_ALTERNATIVES + 1):
        varied = dict(zip(vary, values, strict=True))
        words = [name, *(f"{path}={_text(value)}" for path, value in varied.items())]
        combinations.append((", ".join(filter(None, words)), changes, varied))
    if not 2 <= len(combinations) <= _MOST_ALTERNATIVES:
        raise InputError(
            f"A comparison takes from 2 to {_MOST_ALTERNATIVES} alternatives: list values, as in "
            "--vary ccl.diffusivity.exponent=2,3, or name each with --alternative."
        )
    names = [name for name, *_ in combinations]
    if doubled := [name for name in names if names.count(name) > 1]:
        raise InputError(f"Two alternatives are called '{doubled[0]}': drop one, or give each its own name.")
    return combinations


def _text(value: object) -> str:
    if isinstance(value, Part) or (isinstance(value, type) and issubclass(value, Part)):
        return str(value.type_name)
    return ("+".join(map(str, value)) or "none") if isinstance(value, list | tuple) else str(value)


def _changed(study: Study, changes: Changes) -> Study:
    for path, _ in dotted(changes):
        if path in (f"fit.{name}" for name in _OF_THE_RESIDUALS) or path.startswith("read."):
            raise InputError(
                f"{path} changes the data or their weights, so the criteria could not be compared. "
                "Set it for the whole study."
            )
        if any(path in entry.changes for entry in study._entries):
            raise InputError(f"spectra of the study have their own {path}: take it out of one of the two.")
    return study.replace(changes)


def _check_free(alternative: Alternative, changes: Changes, varied: Changes) -> None:
    free = {each.path for task in alternative.tasks for each in task.parameters}
    for path in _among(varied, free):
        raise InputError(
            f"{path} is varied, but it is also free, so each fit would move it. "
            f'Hold it with --fixed {path} (fixed=["{path}"] in Python).'
        )
    if started := list(_among(changes, free)):
        message = f"Alternative '{alternative.name}' gives values to free parameters, and the fit moves them"
        warnings.warn(f"{message}: {', '.join(started)}.", PemfcWarning, stacklevel=2)


def _among(changes: Changes, known: set[str]) -> Iterator[str]:
    return (path for keys, _ in flatten(changes) if (path := ".".join(keys)) in known)


def _refuse_duplicates(alternatives: list[Alternative]) -> None:
    """Duplicates would pass for two models that the data cannot tell apart."""
    seen: list[tuple[str, object]] = []
    for alternative in filter(lambda each: each.tasks, alternatives):
        problem = [_problem(task) for task in alternative.tasks]
        for name, other in seen:
            if other == problem:
                raise InputError(
                    f"'{name}' and '{alternative.name}' are the same, apart from the values of free "
                    "parameters. Drop one, or hold what differs with --fixed."
                )
        seen.append((alternative.name, problem))


def _problem(task: Task) -> object:
    free = {each.path for each in task.parameters}
    fields = paths.fields(task.case.cell, task.case.operation)
    held = {path: (type(field.owner), field.text) for path, field in fields.items() if path not in free}
    kinds = [type(part) for part in task.case.cell.parts.values()]
    return held, kinds, options_table(task.options)


def _folder(name: str, taken: list[str]) -> str:
    """Safe on any file system, whatever the name holds."""
    stem = "with-" + re.sub(r"[^a-z0-9_.]+", "-", name.lower())[:_LONGEST_FOLDER].strip("-.")
    numbered = (f"{stem}-{number}" for number in itertools.count(2))
    return next(folder for folder in itertools.chain([stem], numbered) if folder not in taken)
