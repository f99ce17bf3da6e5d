"""Make sure that each name of a header stands over its own column."""

import re
from collections.abc import Iterator

from pemfc_framework.errors import InputError

from ..numbers import is_number
from ..options import COLUMNS_HINT, Options
from .block import Block
from .cells import is_value, is_word
from .curve_headers import curve_column
from .headers import Column, interpret

_REMARK = re.compile(
    r"\W*(?:notes?|comments?|remarks?|flags?|status|bemerkung\w*|kommentar\w*)?\W*", re.IGNORECASE
)


def line_up(block: Block, options: Options) -> None:
    """Mend the names, or refuse a table in which they may have shifted, unless the user vouches for them."""
    if block.names and all(len(row.cells) == len(block.names) + 1 for row in block.rows):
        first = [str(cell) for cell in block.column(0)]
        counts = len(first) > 2 and all(map(str.isdecimal, first)) and first[0] in "01" and first[1] in "12"
        if (counts or all(map(is_word, first))) and is_value(block.rows[0].cells[-1]):
            block.names.insert(0, "")  # R writes no name above its row names
            block.headings.insert(0, "")
    _check_surplus_values(block, options)
    _check_surplus_names(block, options)


def _check_surplus_values(block: Block, options: Options) -> None:
    usual = sorted(len(row.cells) for row in block.rows)[len(block.rows) // 2]
    width = max(usual, len(block.names)) if options.columns or not block.names else len(block.names)
    for row in block.rows:
        if len(row.cells) > width and is_number(row.cells[width]):
            raise InputError(
                f"row {row.number} has {len(row.cells)} values for {width} columns. "
                "If the comma is both decimal mark and separator, save the table with semicolons. "
                f"Otherwise mend the row or the header. {COLUMNS_HINT}"
            )


def _check_surplus_names(block: Block, options: Options) -> None:
    filled = block.width
    while filled and all(row.cell(filled - 1) == "" for row in block.rows):
        filled -= 1
    if block.header is None or all(map(_REMARK.fullmatch, block.names[filled:])):
        return
    names = block.names[: max(index for index, name in enumerate(block.names) if name) + 1]
    if whole := next((each for each in joinings(names) if len(each) == filled), None):
        block.notices.append(
            f"The names in row {block.header.number} are joined to fit the {filled} columns."
        )
        block.names, block.headings = whole, []
    elif all(map(_REMARK.fullmatch, block.names[block.width :])):
        return  # each row has an empty cell under the last names
    elif any(map(str.isdecimal, options.columns.values())):
        block.remarks.append(block.header)
        block.names, block.headings = [], []
    elif not options.columns:
        raise InputError(
            f"the header in row {block.header.number} has {len(names)} names for {block.width} columns, so "
            f"they may have shifted. Mend the header. {COLUMNS_HINT}"
        )


def named_column(name: str) -> Column:
    """What the name means in a table of any kind."""
    column = interpret(0, name)
    return column if column.role else curve_column(0, name)


def joinings(words: list[str]) -> Iterator[list[str]]:
    """Ways to join neighbours that make one name, such as ``Z real`` or ``Cell voltage (V)``."""
    for is_one_name in (_is_known_name, _is_tagged_name):
        names: list[str] = []
        for word in words:
            if names and names[-1] and word and is_one_name(names[-1], word):
                names[-1] += f" {word}"
            else:
                names.append(word)
        yield names


def _is_known_name(first: str, second: str) -> bool:
    column = interpret(0, f"{first} {second}")
    if column.role and not (column.unit_unknown or column.tag):
        return True
    is_open = not re.search(r"[)\]]$|/\S+$", first)
    return is_open and bool(
        re.match(r"[(\[/]|(?i:density)", second) or re.fullmatch(r"(?i)cell|stack", first)
    )


def _is_tagged_name(first: str, second: str) -> bool:
    column = interpret(0, f"{first} {second}")
    return bool(column.role) and not column.unit_unknown
