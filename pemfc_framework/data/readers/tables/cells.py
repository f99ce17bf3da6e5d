"""Cells that hold more than a plain number: a prefix, a unit, or a complex value."""

import re
from collections.abc import Callable

from ..numbers import Cell, as_written, is_number
from ..units import Unit, is_unit

MISSING = re.compile(r"|[-+]?(?:nan|inf(?:inity)?)|n/?a|null|none|-+|#.*", re.IGNORECASE)
_PREFIXES = {"G": 1e9, "M": 1e6, "k": 1e3, "K": 1e3, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6}
_PREFIXES |= {"n": 1e-9, "p": 1e-12}
_SUFFIXED = re.compile(r"([-+−]?[\d.,]+(?:[eE][-+]?\d+)?)\s*([^\d\s.,+-].{0,15})")
_UNSIGNED = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_COMPLEX = re.compile(
    rf"\(?([-+]?{_UNSIGNED}) ?(\+ ?-|[-+]) ?(?:({_UNSIGNED}) ?\*? ?(?:[ijIJ]|im)|[ij] ?\*? ?({_UNSIGNED}))\)?"
)


def number_and_suffix(cell: Cell, parser: Callable[[str], object] = is_unit) -> tuple[Cell, str]:
    """``1.5k`` and ``10 kHz`` in two parts. Any other cell stays whole. ``parser`` knows further units."""
    is_short_text = isinstance(cell, str) and len(cell) < 60
    parts = _SUFFIXED.fullmatch(str(cell)) if is_short_text and not is_number(cell) else None
    if parts and as_written(parts[1]) and (parts[2] in _PREFIXES or is_unit(parts[2]) or parser(parts[2])):
        return parts[1], parts[2]
    return cell, ""


def unit_of_suffix(suffix: str, parser: Callable[[str], Unit | None]) -> Unit | None:
    """A bare prefix has no base: it scales the unit of its column."""
    return Unit(_PREFIXES[suffix], "") if suffix in _PREFIXES else parser(suffix)


def complex_parts(cell: Cell) -> tuple[str, str] | None:
    """As NumPy, MATLAB, Julia and spreadsheets write them."""
    parts = _COMPLEX.fullmatch(cell) if isinstance(cell, str) and len(cell) < 80 else None
    return (parts[1], "-" * ("-" in parts[2]) + (parts[3] or parts[4])) if parts else None


def is_value(cell: Cell) -> bool:
    return is_number(cell) or bool(cell and (number_and_suffix(cell)[1] or complex_parts(cell)))


def is_word(cell: Cell) -> bool:
    return not is_value(cell) and not MISSING.fullmatch(str(cell))
