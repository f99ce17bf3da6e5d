"""Check the dimensions of an equation by running it."""

import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pint

from pemfc_framework.errors import ModelError
from pemfc_framework.typing import EquationValue

from .parse import registry
from .systems import QUANTITIES, SI, Rescaled, UnitSystem, dimension_of

_OTHER_SYSTEMS = [
    Rescaled(1, -2, 3, 2, -1, 1),
    Rescaled(-1, 3, -2, -3, 2, -1),
    Rescaled(13, 7, -11, 17, -19, 5),
    Rescaled(-13, -7, 11, -17, 19, -5),
]
_REMEDY = (
    "Give every dimensional number a unit by making it a pf.parameter, "
    "or mark an empirical closure with @pf.bare_numbers."
)


class DimensionError(ModelError):
    """A fault in a part itself, wherever in a cell it stands."""


class Term(NamedTuple):
    """A value that an equation gave, and the unit it should have, or another value that it should match."""

    name: str
    value: EquationValue
    unit: str | None = None
    match: EquationValue = None


def check_dimensions(owner: str, run: Callable[[UnitSystem], list[Term]]) -> None:
    """Raise a ModelError that names ``owner`` unless ``run`` is dimensionally sound."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("error", pint.UnitStrippedWarning)
        plain = _run_plain(owner, run)
        try:
            terms = run(QUANTITIES)
        except Exception as error:
            # pint does not pass through splines, special functions and the like: judge those by rescaling.
            if not all(_unaffected(plain, run, system) for system in _OTHER_SYSTEMS):
                raise DimensionError(
                    f"{owner} is dimensionally wrong{place_of(error)}: {error}. {_REMEDY}"
                ) from error
        else:
            for term in terms:
                _check_term(owner, term)
            # A single number, such as the temperature, loses its unit in a spline without a word from pint.
            if not _unaffected(plain, run, _OTHER_SYSTEMS[0]):
                raise DimensionError(
                    f"{owner} is dimensionally wrong: it passes a dimensional value, such as the "
                    f"temperature, to a spline or function that takes bare numbers. {_REMEDY}"
                )


def _run_plain(owner: str, run: Callable[[UnitSystem], list[Term]]) -> list[Term]:
    try:
        terms = run(SI)
    except ModelError:
        raise
    except (Exception, SystemExit) as error:
        raise failure(owner, error) from error
    for term in terms:
        if isinstance(term.value, pint.Quantity) or isinstance(term.match, pint.Quantity):
            raise DimensionError(f"{owner} uses a pint quantity of its own in {term.name}. {_REMEDY}")
        if np.asarray(term.value).dtype.kind not in "biuf":
            raise ModelError(f"{owner} gives {term.value!r:.40} for {term.name}: return real numbers.")
    return terms


def failure(owner: str, error: BaseException) -> ModelError:
    """An exception in a user's equation, told in one line."""
    hint = ""
    if isinstance(error, pint.PintError):
        hint = f" {_REMEDY}"
    elif "truth value" in str(error) or "Python scalars" in str(error):
        hint = " The inputs are arrays: use np.where and NumPy's functions."
    return ModelError(
        f"{owner} failed{place_of(error)}: {type(error).__name__}: {str(error).rstrip('.')}.{hint}"
    )


def _check_term(owner: str, term: Term) -> None:
    if _is_bare_zero(term.value) or _is_bare_zero(term.match):
        return
    found = registry.Quantity(term.value)
    if term.unit is None:
        other = registry.Quantity(term.match)
        expected, wanted = other.dimensionality, _spell(other)
    else:
        expected, wanted = dimension_of(term.unit), term.unit or "no unit"
    if found.dimensionality != expected:
        raise DimensionError(
            f"{owner} is dimensionally wrong: {term.name} has {_spell(found)}, not {wanted}. {_REMEDY}"
        )


def _spell(value: EquationValue) -> str:
    return "no unit" if value.dimensionless else f"{value.to_reduced_units().units:~P}"


def _is_bare_zero(value: EquationValue) -> bool:
    return value is not None and not isinstance(value, pint.Quantity) and not np.any(value)


def _unaffected(plain: list[Term], run: Callable[[UnitSystem], list[Term]], system: UnitSystem) -> bool:
    try:
        terms = run(system)
    except Exception:
        return False
    for before, after in zip(plain, terms, strict=True):
        if after.unit is not None:
            old, new = before.value, system.strip(after.value, after.unit)
        else:  # both sides must change by one factor
            old, new = before.value * after.match, after.value * before.match
        if not np.allclose(new, old, rtol=1e-8, atol=0, equal_nan=True):
            return False
    return True


def place_of(error: BaseException) -> str:
    """The innermost line of an equation that the error passed through."""
    package = Path(__file__).parents[1]
    machinery = [package / name for name in ("_units", "_numerics", "parts", "cell", "testing")]
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        file = Path(frame.filename)
        in_library = {"pint", "numpy", "scipy"} & set(file.parts) or frame.filename.startswith("<frozen")
        if not in_library and not any(map(file.is_relative_to, machinery)):
            text = f", `{frame.line}`" if frame.line else ""
            return f" in {frame.name} ({file.name}, line {frame.lineno}{text})"
    return ""
