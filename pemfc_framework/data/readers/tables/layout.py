"""Choose the columns that make each spectrum, from a header and what the user states."""

from collections.abc import Sequence

import attrs

from pemfc_framework.errors import InputError

from ..options import COLUMNS_HINT, Options
from ..units import DEGREE, RADIAN
from .block import Block
from .blocks import NoTableError
from .headers import Column, interpret, restate
from .qualifiers import as_measured

_PAIRS = [("real", "imag"), ("modulus", "phase")]


@attrs.frozen
class Layout:
    frequency: Column
    first: Column  # the real part or the modulus
    second: Column  # the imaginary part or the phase
    current: Column | None = None
    cycle: Column | None = None
    notices: tuple[str, ...] = ()

    @property
    def columns(self) -> list[Column]:
        return [each for each in (self.frequency, self.first, self.second, self.current, self.cycle) if each]

    @property
    def label(self) -> str:
        return self.first.tag

    def __str__(self) -> str:
        return f"{self.first} and {self.second}"


def names_a_spectrum(names: list[str]) -> bool:
    roles = {interpret(0, name).role for name in names} if len(names) > 2 else set()
    return "frequency" in roles and bool(roles & {"real", "imag", "modulus"})


def layouts_of(block: Block, options: Options) -> list[Layout]:
    """One layout for each pair of impedance columns, those in polar form last."""
    stated = [_stated_column(block, role, which) for role, which in options.columns.items()]
    if len({column.index for column in stated}) < len(stated):
        raise InputError(f"--columns names one column twice. {COLUMNS_HINT}")
    taken, roles = {column.index for column in stated}, {column.role for column in stated}
    named = [interpret(index, name) for index, name in enumerate(block.names) if index not in taken]
    columns = stated + [column for column in named if column.role not in roles]
    frequencies = [column for column in columns if column.role == "frequency"]
    if not frequencies:
        raise NoTableError(f"{block.describe()} has no frequency column. {COLUMNS_HINT}")
    chosen = [kind for kind in _PAIRS if roles & set(kind)]
    pairs = [pair for kind in chosen or _PAIRS for pair in _pairs(block, columns, kind)]
    if not pairs:
        raise NoTableError(
            f"{block.describe()} lacks real and imaginary part, or modulus and phase. {COLUMNS_HINT}"
        )
    measured = as_measured(block, [first for first, _ in pairs])
    pairs = [pair for pair in pairs if pair[0] in measured]
    pairs = [pair for pair in pairs if not (pair[0].unit_unknown or pair[1].unit_unknown)] or pairs
    layouts: list[Layout] = []
    anchors = sorted((first for first, _ in pairs), key=lambda column: column.index)
    frequencies = as_measured(block, frequencies, sum(each.role == pairs[0][0].role for each in anchors))
    currents, cycles = (
        _clearest(as_measured(block, [each for each in columns if each.role == role]))
        for role in ("current", "cycle")
    )
    for first, second in sorted(pairs, key=lambda pair: (pair[0].role != "real", pair[0].index)):
        found = _clearest(as_measured(block, partners(first, anchors, frequencies)))
        if len(_alike(found)) > 1 and not layouts:
            raise InputError(f"{block.describe()} has several columns for one quantity. {COLUMNS_HINT}")
        current, cycle = (next(iter(partners(first, anchors, each)), None) for each in (currents, cycles))
        layouts.append(Layout(found[0], first, second, current, cycle))
    return layouts


def partners(anchor: Column, anchors: Sequence[Column], candidates: Sequence[Column]) -> list[Column]:
    """The candidates that go with one of several anchors, as a frequency goes with a real part."""
    if len(anchors) == 1 or not candidates:
        return list(candidates)
    if anchor.tag and (namesakes := [each for each in candidates if each.tag == anchor.tag]):
        return namesakes
    place = anchors.index(anchor)
    is_grouped = candidates[-1].index < anchors[0].index or candidates[0].index > anchors[-1].index
    if is_grouped and len(_alike(candidates)) == len(anchors):
        return [_alike(candidates)[place]]
    # Each stands before its anchors, or each after them.
    leads = candidates[0].index < anchors[0].index
    for step in range(place, -1, -1) if leads else range(place, len(anchors)):
        edges = [-1, *(each.index for each in anchors), float("inf")][step + (not leads) :]
        if between := [each for each in candidates if edges[0] < each.index < edges[1]]:
            return between
    return [candidates[-1]]


def _pairs(block: Block, columns: list[Column], kind: tuple[str, str]) -> list[tuple[Column, Column]]:
    """The two parts of each impedance, which share their tag unless the user chose one of them."""
    parts = [column for column in columns if column.role in kind]
    tags = dict.fromkeys(column.tag for column in parts)
    pairs: list[tuple[Column, Column]] = []
    for group in (*([each for each in parts if each.tag == tag] for tag in tags), None):
        if group is None and pairs:
            break
        firsts, seconds = (_clearest([each for each in group or parts if each.role == role]) for role in kind)
        if len(firsts) != len(seconds):
            firsts, seconds = _alike(firsts), _alike(seconds)
        if firsts and seconds and len(firsts) != len(seconds):
            raise InputError(
                f"{block.describe()} has several columns for one quantity, so give both parts. {COLUMNS_HINT}"
            )
        pairs += zip(firsts, seconds, strict=False)
    return pairs


def _clearest(columns: Sequence[Column]) -> list[Column]:
    """Those with the plainest names."""

    def vagueness(column: Column) -> tuple[bool, ...]:
        return column.unit_unknown, bool(column.tag), column.weak

    least = min(map(vagueness, columns), default=None)
    return [column for column in columns if vagueness(column) == least]


def _alike(columns: Sequence[Column]) -> list[Column]:
    """Those in the unit and sign of the first. The others repeat them."""
    return [each for each in columns if (each.unit, each.negated) == (columns[0].unit, columns[0].negated)]


def _stated_column(block: Block, role: str, which: str) -> Column:
    if role in ("voltage", "hfr", "time"):
        raise NoTableError(f"a spectrum has no {role} column. Leave it out of --columns.")
    index = block.index_of(which)
    column = restate(index, block.name(index), role.partition("_")[0])
    if angle := {"phase_deg": DEGREE, "phase_rad": RADIAN}.get(role):
        return attrs.evolve(column, unit=angle, unit_unknown=False)
    if role == "current" and (column.unit is None or column.unit.base != "A"):
        raise InputError(
            f"{column} has no unit of current. Name it as in 'I (A)', or leave it out of --columns."
        )
    return column
