"""What is settled for a whole study at once: the form of its transport, and the columns that laws read."""

import contextlib

import attrs

from pemfc_framework._units.parse import read_si
from pemfc_framework.cell import paths
from pemfc_framework.cell.case.case import Case
from pemfc_framework.cell.gas_transport import in_form, is_rich
from pemfc_framework.errors import InputError, suggest
from pemfc_framework.parts.fields import LawSpec

from .inputs.conditions_table import name_and_unit
from .inputs.entry import Entry
from .series import numbers_of

_FRACTION = "operation.oxygen_fraction"


def with_one_transport(case: Case, entries: tuple[Entry, ...]) -> Case:
    """A fitted diffusivity belongs to its form, so air beside a richer feed takes that feed's."""
    fractions = []
    for entry in entries:
        with contextlib.suppress(InputError):  # the entry's own check names the mistake
            fractions.append(read_si(entry.changes.get(_FRACTION, case.operation.oxygen_fraction), ""))
    if not is_rich(each for each in fractions if isinstance(each, float)):
        return case
    return Case(case.cell, in_form(case.operation, "concentrated"))


def law_columns(case: Case) -> dict[str, str]:
    """By the path of each law that reads a column, that column's name as a table's header would give it."""
    return {
        path: name_and_unit(field.value.of)[0]
        for path, field in paths.fields(case.cell).items()
        if isinstance(field.spec, LawSpec) and field.value.of and not field.value._reads(case.operation)
    }


def with_columns(case: Case, entries: tuple[Entry, ...]) -> tuple[Entry, ...]:
    """Each entry sets the field ``at`` of those laws to its own value."""
    for path, column in law_columns(case).items():
        entries = tuple(_tagged(entry, column) for entry in entries)
        texts = list(dict.fromkeys(text for entry in entries if (text := entry.tags.get(column))))
        if texts:
            numbers = dict(zip(texts, _numbers(texts, f"The law of {path} reads '{column}'"), strict=True))
            entries = tuple(
                _placed(entry, path, numbers.get(entry.tags.get(column, ""))) for entry in entries
            )
        elif case[path].at is None and not any(f"{path}.at" in entry.changes for entry in entries):
            known = [*paths.fields_of(case.operation, ""), *(name for each in entries for name in each.tags)]
            raise InputError(
                f"The law of {path} reads '{column}', which is no key of the operation and no column of the "
                f"study. {suggest(column, dict.fromkeys(name.lstrip('.') for name in known))}"
            )
    return entries


def _tagged(entry: Entry, column: str) -> Entry:
    """A law may have been set after the entries were listed, when its column still looked like a mistake."""
    own = {key: value for key, value in entry.changes.items() if name_and_unit(key)[0] == column}
    changes = {key: value for key, value in entry.changes.items() if key not in own}
    tags = {**entry.tags, column: str(*own.values())} if len(own) == 1 else entry.tags
    return attrs.evolve(entry, changes=changes, tags=tags)


def _numbers(texts: list[str], reads: str) -> list[float]:
    together, apart = numbers_of(texts), [numbers_of([text]) for text in texts]
    if together is None or len({each[1] for each in apart if each}) > 1:
        shown = ", ".join(map(repr, texts[:4]))
        raise InputError(f"{reads}, whose values must be numbers in one unit. They start with {shown}.")
    return together[0]


def _placed(entry: Entry, path: str, number: float | None) -> Entry:
    """An entry that sets the field itself, or puts something else in the law's place, keeps that."""
    is_own = any(f"{path}.at.".startswith(f"{key.removesuffix('.type')}.") for key in entry.changes)
    return (
        entry
        if is_own or number is None
        else attrs.evolve(entry, changes={**entry.changes, f"{path}.at": number})
    )
