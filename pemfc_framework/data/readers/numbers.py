"""Numbers as any locale writes them."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from pemfc_framework.errors import InputError

Cell = str | float

_PLAIN = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][-+]?\d{1,4})?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?", re.ASCII)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_TYPOGRAPHY = str.maketrans("−–", "--")
_ACCOUNTING = re.compile(r"\(([^-+].*)\)|([^-+].*)-")


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or as_written(cell) != ""


def number(text: str) -> float | None:
    """A lone setting that an instrument wrote, with either decimal mark."""
    text = text.strip()
    value = _convert(text, "," if "," in text else ".") if _PLAIN.fullmatch(text) else math.nan
    return value if math.isfinite(value) else None


def parse_columns(columns: Sequence[Sequence[Cell]], rows: Sequence[int]) -> list[np.ndarray]:
    """Each column as floats, with NaN for whatever is not a number.

    ``1,250`` could be either of two numbers. Its column settles which, or failing that the other columns.
    """
    written = [[as_written(cell) if isinstance(cell, str) else cell for cell in cells] for cells in columns]
    marks = [{decimal_mark_of(cell) for cell in cells if isinstance(cell, str)} - {""} for cells in written]
    everywhere = set().union(*marks)
    return [_parse(cells, own or everywhere, rows) for cells, own in zip(written, marks, strict=True)]


def as_written(text: str) -> str:
    """The number in ASCII, or nothing if it is none."""
    if len(text) < 400 and _PLAIN.fullmatch(text):
        return text
    if not text.isascii():
        text = "".join(map(_plain_character, text[:400])).translate(_TYPOGRAPHY)
    text = text.strip().removeprefix("'")  # how a spreadsheet marks a number typed as text
    if text.endswith((")", "-")) and (negative := _ACCOUNTING.fullmatch(text)):
        text = f"-{negative[1] or negative[2]}"
    return text if len(text) < 400 and (_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text)) else ""


def _plain_character(character: str) -> str:
    # Only wide forms and spaces: folding a superscript would turn 10³ into 103.
    is_variant = (
        unicodedata.decomposition(character).startswith(("<wide>", "<noBreak>")) or character.isspace()
    )
    return unicodedata.normalize("NFKC", character) if is_variant else character


def decimal_mark_of(text: str) -> str:
    """The decimal mark that this number proves, or nothing."""
    points, commas = text.count("."), text.count(",")
    if points and commas:
        return "." if text.rfind(".") > text.rfind(",") else ","
    if points + commas > 1:
        return "," if points else "."
    if points + commas == 0 or _EITHER.fullmatch(text):
        return ""
    return "." if points else ","


def _parse(cells: Sequence[Cell], marks: set[str], rows: Sequence[int]) -> np.ndarray:
    if not marks:
        texts = [cell for cell in cells if isinstance(cell, str) and cell]
        commas = sum("," in text for text in texts)
        marks = {"."} if commas == 0 else {","} if commas == len(texts) else {".", ","}
    agreed = next(iter(marks)) if len(marks) == 1 else ""
    values = []
    for row, cell in zip(rows, cells, strict=True):
        if not isinstance(cell, str):
            values.append(cell)
        elif not agreed and _EITHER.fullmatch(cell):
            raise InputError(
                f"row {row}: '{cell}' may hold a decimal mark or a thousands separator. "
                "Save the table with one decimal mark and no thousands separators."
            )
        else:
            values.append(_convert(cell, agreed or decimal_mark_of(cell) or ".") if cell else math.nan)
    return np.array(values, dtype=float)


def _convert(text: str, mark: str) -> float:
    if mark == ",":
        text = text.replace(".", "").replace(",", ".")
    try:
        return float(text)
    except ValueError:
        return float(re.sub("[, '’]", "", text).lower().replace("d", "e"))
