"""A constitutive law."""

import contextlib
import contextvars
import functools
import inspect
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from pemfc_framework._units.parse import from_si, parse_unit, to_si, unit_of
from pemfc_framework._units.systems import BARE, SI, dimension_of
from pemfc_framework.errors import InputError, ModelError, PemfcWarning, suggest
from pemfc_framework.typing import EquationValue, QuantityLike, Range, Value

from .changes import build
from .fields import read_range
from .part import Part

Method = TypeVar("Method", bound=Callable[..., EquationValue])
# Stands in for `Closure._law`, to watch its inputs or to trace it. It gets the inputs and the temperature.
Interceptor = Callable[["Closure", Sequence[EquationValue], EquationValue], EquationValue]

_interceptor: contextvars.ContextVar[Interceptor | None] = contextvars.ContextVar("interceptor", default=None)
_VALIDITY_SLACK = 1e-3  # of the range, so that rounding at an end does not warn


class Closure(Part):
    """A constitutive law: fields, and one method, ``evaluate``, in plain NumPy or SciPy.

    Subclass one of the roles, such as `OxygenDiffusivity`. A new role subclasses `Closure` itself and sets
    ``inputs`` and ``output``. ``evaluate`` takes the role's inputs in order, as arrays of any shape, and acts
    on each element alone. If it has an argument named ``temperature``, it gets that too.

    Attributes:
        inputs: The role's inputs in order, each with its usual range, whose unit is the input's unit.
        output: The unit of the result.
        output_range: The values that make physical sense, with None for no end.
        trend: 1 if the result should rise with the first input, -1 if it should fall, 0 if it may do either.
        validity: For an input or ``temperature``, the range in which this law holds. Use outside it warns.
        source: The work to cite. Reports list it.
    """

    inputs: ClassVar[dict[str, Range]] = {}
    output: ClassVar[str] = ""
    output_range: ClassVar[Range] = (None, None)
    trend: ClassVar[int] = 0
    validity: ClassVar[dict[str, Range]] = {}
    evaluate: ClassVar[Callable[..., EquationValue]]

    @classmethod
    def from_name(cls, name: str, /, **fields: QuantityLike) -> Self:
        """Build a closure of this role by its type name, as in ``pf.Isotherm.from_name("springer")``.

        ``pemfc closures`` lists the names. Every role with one input also has ``"table"``, with the fields
        ``points`` and ``values``.

        Args:
            name: The ``type`` of a built-in closure or of a plugin's.
            fields: Values for its fields, with their units.
        """
        if not cls.inputs:
            raise ModelError('Call from_name on a role, as in pf.Isotherm.from_name("springer").')
        return build(cls, None, [((), name), ((), fields)], cls.__name__)

    @classmethod
    def _build(cls, value: object, path: str) -> Self:
        built: Self = build(cls, None, [((), value)], path)
        return built

    def valid_ranges(self) -> dict[str, Range]:
        """Entries of ``validity`` that depend on the fields, computed from them as in an equation."""
        return {}

    def __call__(self, *inputs: EquationValue, temperature: EquationValue = None) -> EquationValue:
        """Evaluate the law. In an equation, pass what the layer got; elsewhere, strings or quantities."""
        if len(inputs) != len(self.inputs):
            raise ModelError(f"{type(self).__name__} takes {', '.join(self.inputs)}, and then temperature=.")
        if self._system is SI:
            return self._evaluate_si(inputs, temperature)
        if self._system is BARE:
            raise ModelError(
                f"{type(self).__name__} is called inside @pf.bare_numbers, where its units would be lost. "
                "Make the empirical factor a closure of its own, and call both from a plain evaluate."
            )
        if "_system" not in vars(self) and self._has_laws:
            raise InputError(
                f"{type(self).__name__} has a field that is a law, so only a cell at an operating point can "
                "evaluate it. To call it alone, put law(operation) in that field."
            )
        units = self._units
        plain = [
            np.asarray(self._system.strip(value, units[name], f"the {name} given to {type(self).__name__}"))
            for name, value in zip(self.inputs, inputs, strict=True)
        ]
        kelvin = None if temperature is None else self._system.strip(temperature, "K", "temperature")
        if "_system" not in vars(self):  # a user's own call, as against a check on sample values
            given = dict(zip(self.inputs, plain, strict=True)) | {"temperature": kelvin}
            for sentence in outside_validity(self, given).values():
                warnings.warn(sentence, PemfcWarning, stacklevel=2)
        result = self._plain._evaluate_si(plain, kelvin) + np.zeros(np.broadcast(*plain).shape)
        return self._system.attach(result[()], self.output)

    def _evaluate_si(self, inputs: Sequence[EquationValue], temperature: EquationValue) -> EquationValue:
        intercept = _interceptor.get()
        return intercept(self, inputs, temperature) if intercept else self._law(inputs, temperature)

    def _law(self, inputs: Sequence[EquationValue], temperature: EquationValue) -> EquationValue:
        declared = bare_units(type(self))
        if declared is None:
            return call_evaluate(self, inputs, temperature)
        *units, temperature_unit, output_unit = declared
        bare = [from_si(value, unit) for value, unit in zip(inputs, units, strict=True)]
        bare_temperature = None if temperature is None else from_si(temperature, temperature_unit)
        return to_si(np.asarray(call_evaluate(self._bare, bare, bare_temperature)), output_unit)

    @property
    def _units(self) -> dict[str, str]:
        return input_units(type(self))

    @functools.cached_property
    def _validity(self) -> dict[str, tuple[float, float]]:
        """In SI."""
        units = self._units
        declared: dict[str, Any] = self.validity
        computed: dict[str, Any] = (self if self._system is SI else self._plain).valid_ranges()
        return {name: _read_range(tuple(ends), units[name]) for name, ends in declared.items()} | {
            name: (-math.inf if low is None else low, math.inf if high is None else high)
            for name, (low, high) in computed.items()
        }

    @functools.cached_property
    def _bare(self) -> "Closure":
        return self._in(BARE)


@contextlib.contextmanager
def intercepted(interceptor: Interceptor) -> Iterator[None]:
    token = _interceptor.set(interceptor)
    try:
        yield
    finally:
        _interceptor.reset(token)


def bare_numbers(*misplaced: object, output: str = "", **inputs: str) -> Callable[[Method], Method]:
    """Mark a closure's ``evaluate`` as an empirical fit in bare numbers, and declare its units.

    Each dimensional argument arrives in the unit declared for it, each field in the unit of its default, and
    the result is read in ``output``. Only these declarations are checked, not the formula.

    Args:
        output: The unit of the result.
        inputs: The unit of each dimensional argument by name, such as ``temperature="degC"``.
    """
    if misplaced:
        raise ModelError('@pf.bare_numbers takes units as keywords, as in @pf.bare_numbers(output="cm^2/s").')

    def mark(method: Method) -> Method:
        vars(method)["bare_units"] = (inputs, output)
        return method

    return mark


def outside_validity(closure: Closure, inputs: dict[str, Value | None]) -> dict[str, str]:
    """A warning for each input, given in SI, that leaves the closure's validity."""
    sentences = {}
    for name, (low, high) in closure._validity.items():
        if (given := inputs[name]) is None or not np.size(given):
            continue
        values = np.asarray(given)
        least, most = float(values.min()), float(values.max())
        value = least if low - least > most - high else most
        slack = _VALIDITY_SLACK * (high - low if math.isfinite(high - low) else 0)
        if value < low - slack or value > high + slack:
            unit = closure._units[name]
            used = f"{from_si(value, unit):.4g} {unit}".strip()
            sentences[name] = (
                f"The closure {type(closure).__name__} is used at {name.replace('_', ' ')} {used}, "
                f"outside its validity of {spell_range(low, high, unit)}."
            )
    return sentences


def spell_range(low: float, high: float, unit: str) -> str:
    """A range given in SI, in words and in ``unit``."""
    first, last = (f"{from_si(end, unit):.6g}" for end in (low, high))
    words = (
        f"up to {last}" if low == -np.inf else f"{first} or more" if high == np.inf else f"{first} to {last}"
    )
    return f"{words} {unit}".strip()


def call_evaluate(
    closure: Closure, inputs: Sequence[EquationValue], temperature: EquationValue
) -> EquationValue:
    cls = type(closure)
    if "temperature" not in _arguments(cls):
        return closure.evaluate(*inputs)
    if temperature is None:
        raise ModelError(f"{cls.__name__} depends on the temperature: call it with temperature=.")
    return closure.evaluate(*inputs, temperature=temperature)


@functools.lru_cache(maxsize=256)
def _read_range(ends: Any, unit: str) -> tuple[float, float]:
    return read_range(ends, unit, "validity")


@functools.cache
def input_units(cls: type[Closure]) -> dict[str, str]:
    return {name: unit_of(high) for name, (_, high) in cls.inputs.items()} | {"temperature": "K"}


@functools.cache
def _arguments(cls: type[Closure]) -> tuple[str, ...]:
    if not callable(getattr(cls, "evaluate", None)) or not cls.inputs:
        raise ModelError(
            f"{cls.__name__} needs a role as its base class, or inputs of its own, and evaluate."
        )
    _, *parameters = inspect.signature(cls.evaluate).parameters.values()
    names, wanted = tuple(parameter.name for parameter in parameters), list(cls.inputs)
    swapped = any(name in wanted and wanted.index(name) != place for place, name in enumerate(names))
    spare = [
        p for p in parameters[len(wanted) :] if p.default is p.empty and p.kind is p.POSITIONAL_OR_KEYWORD
    ]
    if swapped or any(parameter.name != "temperature" for parameter in spare):
        raise ModelError(
            f"{cls.__name__}: evaluate must take {', '.join(wanted)}, in that order, and then may take an "
            f"argument named temperature. It takes {', '.join(names)}."
        )
    return names


@functools.cache
def bare_units(cls: type[Closure]) -> tuple[str, ...] | None:
    """The declared unit of each input, of the temperature and of the output; None without `bare_numbers`."""
    arguments = _arguments(cls)
    if not hasattr(cls.evaluate, "bare_units"):
        return None
    inputs, output = cls.evaluate.bare_units
    for name in inputs:
        if name not in arguments:
            raise ModelError(f"{cls.__name__}: evaluate has no argument '{name}'. {suggest(name, arguments)}")
    names = [*arguments[: len(cls.inputs)], "temperature", "output"]
    declared = ({} if "temperature" in arguments else {"temperature": "K"}) | inputs | {"output": output}
    for name, unit in zip(names, [*input_units(cls).values(), cls.output], strict=False):
        if parse_unit(declared.get(name, ""), cls.__name__).dimensionality != dimension_of(unit):
            raise ModelError(
                f'{cls.__name__}: in @pf.bare_numbers, declare {name} with a unit like "{unit}".'
            )
    return tuple(declared.get(name, "") for name in names)
