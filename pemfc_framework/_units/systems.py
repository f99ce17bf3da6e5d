"""The forms that dimensional values take while one and the same equation runs."""

import functools
import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import pint

from .parse import from_si, parse_unit, read_si, to_si, with_unit


class Constants(NamedTuple):
    """Physical constants, in the same form as the fields of the part that holds them."""

    faraday: Any
    gas_constant: Any


class UnitSystem(ABC):
    @abstractmethod
    def attach(self, si: Any, unit: str) -> Any:
        """This system's form of an SI value that has the dimension of ``unit``."""

    @abstractmethod
    def strip(self, value: Any, unit: str, name: str = "value") -> Any:
        """The inverse of `attach`."""

    @functools.cached_property
    def constants(self) -> Constants:
        return Constants(self.attach(96485.33212, "C/mol"), self.attach(8.314462618, "J/(mol*K)"))


class PlainSI(UnitSystem):
    """What the solver sees."""

    def attach(self, si: Any, unit: str) -> Any:
        return si

    def strip(self, value: Any, unit: str, name: str = "value") -> Any:
        return value

    def __reduce__(self) -> str:
        return "SI"


class Quantities(UnitSystem):
    """What users see. Pure numbers stay plain, so that any NumPy or SciPy call takes them."""

    def attach(self, si: Any, unit: str) -> Any:
        return with_unit(si, unit) if unit else si

    def strip(self, value: Any, unit: str, name: str = "value") -> Any:
        if isinstance(value, pint.Quantity) and value.units == parse_unit(unit):
            return to_si(value.magnitude, unit)
        return read_si(value, unit, name)

    def __reduce__(self) -> str:
        return "QUANTITIES"


class BareNumbers(UnitSystem):
    """What an empirical fit sees: magnitudes in the units that it declared."""

    def attach(self, si: Any, unit: str) -> Any:
        return from_si(si, unit)

    def strip(self, value: Any, unit: str, name: str = "value") -> Any:
        return to_si(value, unit)

    @functools.cached_property
    def constants(self) -> Constants:
        return SI.constants


class Rescaled(UnitSystem):
    """Plain numbers in other base units. A dimensionally sound equation cannot tell them from SI."""

    _BASES = ("[length]", "[mass]", "[time]", "[current]", "[substance]", "[temperature]")

    def __init__(self, *powers_of_two: int) -> None:
        self._powers = dict(zip(self._BASES, powers_of_two, strict=True))

    def _factor(self, unit: str) -> float:
        exponents = dimension_of(unit)
        return math.pow(2, sum(self._powers.get(base, 0) * exponents[base] for base in exponents))

    def attach(self, si: Any, unit: str) -> Any:
        return si * self._factor(unit)

    def strip(self, value: Any, unit: str, name: str = "value") -> Any:
        return value / self._factor(unit)


def dimension_of(unit: str) -> Any:
    return parse_unit(unit.removesuffix("/decade")).dimensionality


SI = PlainSI()
QUANTITIES = Quantities()
BARE = BareNumbers()
