"""Find the headers and the data among titles, comments, unit rows, footers and other tables."""

import itertools
import re
from collections.abc import Callable, Sequence

from pemfc_framework.errors import InputError

from ..numbers import is_number
from ..options import Options
from ..rows import Row, name_rows, skipped_rows
from ..units import is_unit, time_unit_of
from .block import Block
from .cells import MISSING, complex_parts, is_value, is_word
from .headers import UNIT_PARSERS, interpret
from .line_up import line_up, named_column
from .summary_rows import summary_rows

HeaderTest = Callable[[list[str]], bool]
_MOST_PANELS = 100


class NoTableError(InputError):
    """There is no table of the kind sought here at all."""


def find_blocks(rows: Sequence[Row], options: Options, is_header: HeaderTest) -> list[Block]:
    """``is_header`` knows the names of the kind of table sought. Names that the user states come first."""
    stated = {which.casefold() for which in options.columns.values() if not which.isdecimal()}

    def has_stated(names: list[str]) -> bool:
        return stated <= {name.casefold() for name in names}

    test = has_stated if stated else is_header
    return [block for panel in _panels(rows, test) for block in _stacked_blocks(panel, options, test)]


def _panels(rows: Sequence[Row], is_header: HeaderTest) -> list[Sequence[Row]]:
    """The sheet cut lengthwise, where tables stand side by side with their headers in different rows."""
    spans = set()
    for row in rows[:2000]:
        start = 0
        for is_text, run in itertools.groupby(row.cells, lambda cell: cell != "" and not is_value(cell)):
            names = _names(row._replace(cells=list(run)))
            if is_text and len(names) > 1 and is_header(names):
                spans.add((start, start + len(names), row.number))
            start += len(names)
    cuts = sorted({start for start, _, _ in spans if not any(a < start < b for a, b, _ in spans)})[1:]
    if not 0 < len(cuts) <= _MOST_PANELS or len({number for _, _, number in spans}) == 1:
        return [rows]
    return [
        [row._replace(cells=[""] * start + list(row.cells[start:stop])) for row in rows]
        for start, stop in zip([0, *cuts], [*cuts, None], strict=True)
    ]


def _stacked_blocks(rows: Sequence[Row], options: Options, is_header: HeaderTest) -> list[Block]:
    rows = [row for row in rows if any(cell != "" for cell in row.cells)]
    is_data = [_is_data(row) for row in rows]
    if not any(is_data):
        raise NoTableError("it holds no rows of numbers, or is truncated. Export the measurement as a table.")
    starts = [index for index, row in enumerate(rows) if not is_data[index] and is_header(_names(row))]
    # A row of units can pass for a header, but it belongs to the names beside it.
    starts = [
        start
        for start in starts
        if not (_has_only_units(rows[start]) and {start - 2, start - 1, start + 1} & set(starts[:1000]))
    ] or starts[:1]
    first_data = is_data.index(True)
    if not starts:
        # A line of settings above the table can be all numbers too, but it is narrower.
        first_data = next((i for i, row in enumerate(rows) if is_data[i] and _values(row) > 2), first_data)
        starts = [_unknown_header(rows, first_data)]
    blocks = []
    for start, stop in zip(starts, [*starts[1:], len(rows)], strict=True):
        header = None if is_data[start] else rows[start]
        block = Block(header, _names(header) if header else [], rows[: min(start, first_data)][-50:])
        body = start + bool(header)
        beside = [start - 1] * (start > 0 and not is_data[start - 1])
        beside += itertools.takewhile(lambda index: not is_data[index], range(body, stop))
        unit_rows = [index for index in beside if header and _is_unit_row(rows[index], block.names)]
        for index in unit_rows:
            block.names = _with_units(block.names, rows[index])
        headings = [index for index in beside if header and index not in unit_rows]
        headings = [index for index in headings if _is_heading(rows[index], block.names)]
        _add_headings(
            block, *([rows[i] for i in headings if (i < start) == above] for above in (True, False))
        )
        _fill(block, [(rows[index], is_data[index]) for index in range(body, stop) if index not in unit_rows])
        if block.rows:
            line_up(block, options)
            _split_complex(block)
            blocks.append(block)
    if not blocks:
        raise InputError(f"no numbers follow the header in row {rows[starts[-1]].number}. Export it again.")
    if above := [rows[index].number for index in range(starts[0]) if is_data[index]]:
        blocks[0].notices.append(skipped_rows(above, "above the header"))
    return blocks


def _values(row: Row) -> int:
    return sum(map(is_value, row.cells))


def _is_comment(row: Row) -> bool:
    first = row.cell(0)
    return (
        isinstance(first, str)
        and first.startswith(("#", "%", "!", "//"))
        and not re.match(r"#[A-Z/0]+[!?]?$", first)
    )


def _is_data(row: Row) -> bool:
    values = filter(is_value, row.cells)
    return next(values, None) is not None and next(values, None) is not None and not _is_comment(row)


def _names(row: Row) -> list[str]:
    names = [" ".join(str(cell).split()) for cell in row.cells]
    return [names[0].lstrip("#%!/ "), *names[1:]]


def _unknown_header(rows: Sequence[Row], first_data: int) -> int:
    """The row that has a word above each number, or else the first row of data."""
    above = first_data - 1
    if above > 0 and _has_only_units(rows[above]) and _heads(rows[above - 1], rows[first_data]):
        return above - 1
    if above < 0 or not _heads(rows[above], rows[first_data]):
        return first_data
    means_something = any(interpret(index, name).role for index, name in enumerate(_names(rows[above])))
    return above if means_something or not _is_comment(rows[above]) else first_data


def _heads(row: Row, data: Row) -> bool:
    words = sum(not is_value(name) and not MISSING.fullmatch(name) for name in _names(row))
    return not _values(row) and words >= max(2, _values(data) - 1) and len(row.cells) == len(data.cells)


def _has_only_units(row: Row) -> bool:
    """Or nearly so, since other columns have units that are not known here."""
    filled = [name for name in _names(row) if name.strip("-")]
    return sum(map(_is_unit, filled)) >= max(1, len(filled) / 2)


def _is_unit(text: str) -> bool:
    return bool(text == "#" or time_unit_of(text) or is_unit(re.sub(r"\s+vs\.? .*", "", text)))


def _is_unit_row(row: Row, names: list[str]) -> bool:
    """Whether it has only units, or a unit of the right kind in line with a name."""
    columns = (named_column(name) for name in names)
    pairs = zip(columns, _names(row), strict=False)
    return _has_only_units(row) or any(each.role and UNIT_PARSERS[each.role](unit) for each, unit in pairs)


def _with_units(names: list[str], units: Row) -> list[str]:
    joined = []
    for name, unit in zip(names, [*_names(units), *[""] * len(names)], strict=False):
        column = named_column(name)
        repeated = column.unit is not None and column.unit == UNIT_PARSERS[column.role](unit)
        repeated |= name.endswith((f"({unit})", f"[{unit}]", f"/{unit}"))
        joined.append(name if repeated or not unit.strip("-") else f"{name} [{unit.strip('()[]')}]")
    return joined


def _is_heading(row: Row, names: list[str]) -> bool:
    """Whether its words stand over columns. A title stands in the first, or runs past the last."""
    filled = {name for name in _names(row) if name}
    return any(_names(row)[1:]) and len(row.cells) <= len(names) and (len(filled) > 1 or not row.cell(0))


def _add_headings(block: Block, above: list[Row], below: list[Row]) -> None:
    """A merged cell is saved in its first column only, so it also covers the empty ones to its right."""
    spans = [_filled_rightwards(_padded(row, block)) for row in above]
    under = [_padded(row, block) for row in below]
    block.headings = [" ".join(filter(None, words)) for words in zip(*spans, *under, strict=True)]
    for index in range(1, len(block.names)):
        if not block.names[index] and any(words[index] and words[index - 1] for words in under):
            block.names[index] = block.names[index - 1]


def _filled_rightwards(cells: list[str]) -> list[str]:
    filled = [""]
    for cell in cells:
        filled.append(cell or filled[-1])
    return filled[1:]


def _padded(row: Row, block: Block) -> list[str]:
    return [*_names(row), *[""] * (len(block.names) - len(row.cells))]


def _fill(block: Block, rows: Sequence[tuple[Row, bool]]) -> None:
    text: list[Row] = []
    for index, (row, is_data) in enumerate(rows):
        is_usual = is_data and block.rows and row.number == block.rows[-1].number + 1
        following = [] if is_usual else [each for each, is_data in rows[index + 1 : index + 4] if is_data]
        if block.rows and following and rows[index + 1][1] and _begins_table(row, is_data, following, block):
            left = name_rows([each.number for each, _ in rows[index:]])
            block.notices.append(f"Stopped at row {row.number}, where another table begins ({left}).")
            block.remarks += [each for each, is_data in rows[index + 4 :][-5:] if not is_data]
            break
        if is_data and block.rows and _is_foreign(row, block.rows[0]):
            text.append(row)
        elif is_data or (block.rows and is_number(row.cell(0))):
            block.rows.append(row)
        elif _is_comment(row):
            block.remarks.append(row)
        elif _names(row) != block.names:
            text.append(row)
    block.remarks += text[-50:]
    if text:
        block.notices.append(skipped_rows([row.number for row in text], "not a row of the table"))
    if summaries := summary_rows(block.rows):
        block.rows = [row for row in block.rows if row.number not in summaries]
        block.notices.append(skipped_rows(sorted(summaries), "a total or other summary, not a point"))


def _is_foreign(row: Row, first: Row) -> bool:
    """Whether it is wider than the table, and starts with a word where the table has a number."""
    return len(row.cells) > len(first.cells) and is_value(first.cell(0)) and is_word(row.cell(0))


def _begins_table(row: Row, is_data: bool, following: list[Row], block: Block) -> bool:
    """Whether it names the columns below it, or a title or a gap leads to rows of another shape."""
    if is_data:
        width = max(len(block.names), len(block.rows[-1].cells))
        return row.number > block.rows[-1].number + 1 and all(
            _values(each) > width for each in (row, *following)
        )
    if is_number(row.cell(0)) or _is_comment(row) or _names(row) == block.names:
        return False
    shapes = {_values(each) for each in (block.rows[0], *block.rows[-3:])}
    return _heads(row, following[0]) or not any(_values(each) in shapes for each in following)


def _split_complex(block: Block) -> None:
    """A complex column keeps its real part. Its imaginary part goes to a new last column."""
    found = {index for row in block.rows[:5] for index, cell in enumerate(row.cells) if complex_parts(cell)}
    if not found:
        return
    width = max(block.width, len(block.names))
    grid = [[row.cell(index) for index in range(width)] for row in block.rows]
    names = [block.name(index) for index in range(width)] if block.names else ["f", *[""] * (width - 1)]
    for index in sorted(found):
        parts = [complex_parts(cells[index]) or (cells[index], "0") for cells in grid]
        for cells, (real, _) in zip(grid, parts, strict=True):
            cells[index] = real
        name, role = names[index], interpret(0, names[index]).role
        if role == "frequency" or re.match(r"(?i)([yuvie]|admit\w*|volt\w*|curr\w*)(\b|_)", name):
            continue
        for cells, (_, imag) in zip(grid, parts, strict=True):
            cells.append(imag)
        name = name if role == "modulus" or re.match(r"(?i)z[\W_]", name) else f"Z {name}"
        names[index] = f"Re {name}"
        names.append(f"Im {name}")
    if not block.names and (width > 2 and len(found | {0}) < width):
        names[0] = ""  # with other columns of real numbers, any of them may be the frequency
    block.names = names
    block.rows = [Row(row.number, cells) for row, cells in zip(block.rows, grid, strict=True)]
