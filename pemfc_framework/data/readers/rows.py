"""Numbered rows of cells, and the signs that a file was cut short."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pemfc_framework.errors import InputError

from .numbers import Cell
from .options import COLUMNS_HINT

# Only a fixed format writes a final zero, or an exponent for a number near one.
_PADDED = re.compile(r"[.,]\d*0(?:[eE]|$)|[eE](?:\+0|-0+[1-4]$)")


class Row(NamedTuple):
    number: int  # from 1, as an editor or a spreadsheet shows it
    cells: Sequence[Cell]
    unterminated: bool = False  # the file ends here, without a line break

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


def split_rows(lines: list[str], start: int, stop: int | None, separator: str | None) -> list[Row]:
    """The lines from index ``start`` to ``stop`` that are not blank."""
    return [
        Row(number, line.rstrip().split(separator), number == len(lines))
        for number, line in enumerate(lines[start:stop], start + 1)
        if line.strip()
    ]


class TruncatedError(InputError):
    """The file ends before its format says it should."""


def truncated(where: str) -> InputError:
    return TruncatedError(f"the file is truncated: {where}. Copy or export it again.")


def no_column_names() -> InputError:
    return InputError(
        "the format's column names are missing, so the file is truncated or laid out in another way. "
        f"Export it again. {COLUMNS_HINT}"
    )


def refuse_cut_row(rows: Sequence[Row], used: Iterable[int]) -> None:
    """Refuse a last row that stops early, since what is left of a number still reads as one."""
    if len(rows) < 2 or not rows[-1].unterminated:
        return
    *whole, last = rows[-20:]
    end = len(last.cells) - 1
    if len(last.cells) < min(len(row.cells) for row in whole):
        raise truncated(f"row {last.number} stops after {len(last.cells)} of {len(whole[-1].cells)} values")
    if (
        end in used
        and len(whole) >= 3
        and _looks_cut(str(last.cells[end]), [str(row.cell(end)) for row in whole])
    ):
        raise TruncatedError(
            f"the file seems truncated: row {last.number} ends in '{last.cells[end]:.30}', shorter than the "
            "numbers above. Copy the file again, or end it with a line break if it is whole."
        )


def _looks_cut(text: str, above: list[str]) -> bool:
    tails = {_tail(each) for each in above[-5:]}
    if len(tails) == 1 and any(_PADDED.search(each[-40:]) for each in above[-5:]):
        return _tail(text) < tails.pop()
    return 2 * len(text) + 2 < min(map(len, above))


def _tail(text: str) -> tuple[int, int]:
    """How far a number got: into its exponent or its decimals, and by how many digits."""
    for rank, pattern in [(2, r"[eE][-+]?(\d*)$"), (1, r"[.,](\d*)$")]:
        if digits := re.search(pattern, text.strip()[-40:]):
            return rank, len(digits[1])
    return 0, 0


def name_rows(numbers: Sequence[int]) -> str:
    """``row 4``, or ``rows 4, 9 and 12``, kept short."""
    return f"row{'s' * (len(numbers) > 1)} {listed(numbers, 8)}"


def skipped_rows(numbers: Sequence[int], cause: str) -> str:
    return f"Skipped {name_rows(numbers)}: {cause}."


def listed(items: Sequence[object], most: int) -> str:
    if len(items) > most:
        return f"{', '.join(map(str, items[: most - 2]))} and {len(items) - most + 2} more"
    return f"{', '.join(map(str, items[:-1]))} and {items[-1]}" if len(items) > 1 else str(items[0])
