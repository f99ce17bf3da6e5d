"""A table of measured points, for any role that has one input."""

import functools
from typing import Any

import numpy as np

from pemfc_framework._units.parse import from_si
from pemfc_framework.errors import InputError
from pemfc_framework.parts.closure import Closure, bare_numbers, input_units
from pemfc_framework.parts.fields import parameter, read_range
from pemfc_framework.parts.part import define
from pemfc_framework.typing import Parameter, Range, RealArray, Value

_RUN_OUT = 0.05  # of the table's span


class Table(Closure):
    """Measured points joined by a shape-preserving cubic (PCHIP). Past its ends it levels off smoothly."""

    _role: type[Closure]
    points: Parameter
    values: Parameter
    scale: Parameter

    def __attrs_post_init__(self) -> None:
        if "_system" in vars(self):  # a numeric copy of a table that has been checked
            return
        points, values = self._plain.points, self._plain.values
        if not 2 <= len(points) == len(values):
            raise InputError(
                f"a table needs two or more points and one value for each, not {len(points)} points "
                f"and {len(values)} values."
            )
        if len(np.unique(points)) < len(points):
            raise InputError("a table cannot list a point twice: average the values that share one.")

    def evaluate(self, point: Value) -> Value:
        knots, coefficients = self._cubics
        pieces, run_out = np.arange(len(knots)), _RUN_OUT * (knots[-1] - knots[0])
        inside = np.clip(point, knots[0], knots[-1])
        piece = np.minimum(np.floor(np.interp(inside, knots, pieces)), pieces[-2])
        x = inside - np.interp(piece, pieces, knots)
        a, b, c, d = (np.interp(piece, pieces[:-1], each) for each in coefficients)
        curve, slope = ((a * x + b) * x + c) * x + d, (3 * a * x + 2 * b) * x + c
        # Holding the end value would halve the slope of a state that lies exactly on the last point.
        beyond = slope * run_out * np.tanh((point - inside) / run_out)
        lowest, highest = _output_range(self._role)
        return np.clip(self.scale * (curve + beyond), lowest, highest)

    @functools.cached_property
    def _cubics(self) -> tuple[RealArray, RealArray]:
        """The knots and the coefficients. They are evaluated in NumPy, since SciPy does not trace."""
        from scipy.interpolate import PchipInterpolator  # slow to import, and seldom needed

        order = np.argsort(self.points)
        curve = PchipInterpolator(self.points[order], self.values[order])
        return curve.x, curve.c

    def valid_ranges(self) -> dict[str, Range]:
        return {name: (self.points.min(), self.points.max()) for name in self.inputs}

    def __reduce__(self) -> tuple[object, ...]:
        return _blank, (self._role,), self.__getstate__()  # its class has no importable name


@functools.cache
def table_of(role: type[Closure]) -> type[Closure]:
    """The table class of a role."""
    (name,) = role.inputs
    unit = input_units(role)[name]

    @bare_numbers(point=unit, output=role.output)
    def evaluate(self: Table, point: Value) -> Value:
        return Table.evaluate(self, point)

    members = {
        "__module__": __name__,
        "__doc__": Table.__doc__,
        "_role": role,
        "evaluate": evaluate,
        "points": parameter(unit=unit, array=True, valid=(None, None), doc=f"each {name.replace('_', ' ')}"),
        "values": parameter(unit=role.output, array=True, valid=role.output_range, doc="one for each point"),
        "scale": parameter(1, valid="positive", bounds=(0.01, 100), doc="a factor on all the values"),
    }
    cls: Any = type(f"{role.__name__}Table", (Table, role), members)
    return define(name="table")(cls)


@functools.cache
def _output_range(role: type[Closure]) -> list[float]:
    return [from_si(end, role.output) for end in read_range(role.output_range, role.output, "output_range")]


def _blank(role: type[Closure]) -> Closure:
    return object.__new__(table_of(role))
