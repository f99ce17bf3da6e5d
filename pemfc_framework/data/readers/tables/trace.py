"""Current and voltage row by row, before it is known what kind of measurement they are."""

import itertools
from collections.abc import Callable

import attrs
import numpy as np

from pemfc_framework._units.parse import parse_unit, registry
from pemfc_framework.errors import InputError
from pemfc_framework.typing import BoolArray, IndexArray, Quantity, RealArray

from ..options import CURVE_COLUMNS_HINT
from ..points import LARGEST, NO_NUMBER
from ..rows import skipped_rows
from .block import Block
from .blocks import NoTableError
from .headers import Column
from .mixed_rows import condition_columns, told_apart


class CurveError(InputError):
    """The table holds current and voltage, but cannot be read as it stands."""


class NoCurveError(CurveError, NoTableError):
    """The table holds current and voltage, but neither a polarisation curve nor a voltammogram."""


@attrs.frozen(eq=False)
class Trace:
    block: Block
    columns: dict[str, Column]  # by role
    rows: IndexArray  # into those of the block
    current: RealArray
    voltage: RealArray
    hfr: RealArray | None
    time: RealArray | None
    units: dict[str, str]  # by role
    area: float | None  # in cm²
    notices: tuple[str, ...]
    label: str = ""

    def __len__(self) -> int:
        return self.rows.size

    def mapped(self, change: Callable[[RealArray], RealArray], rows: IndexArray) -> "Trace":
        """With each quantity changed alike, so that it has a value for each of these rows."""
        hfr, time = (None if each is None else change(each) for each in (self.hfr, self.time))
        current, voltage = change(self.current), change(self.voltage)
        return attrs.evolve(self, rows=rows, current=current, voltage=voltage, hfr=hfr, time=time)

    def select(self, chosen: BoolArray | IndexArray | slice) -> "Trace":
        return self.mapped(lambda values: values[chosen], self.rows[chosen])

    def split(self, starts: list[int]) -> list["Trace"]:
        return [self.select(slice(*ends)) for ends in itertools.pairwise([0, *starts, len(self)])]

    def told(self, *notices: str) -> "Trace":
        return attrs.evolve(self, notices=(*self.notices, *notices))

    def without(self, bad: BoolArray, cause: str) -> "Trace":
        if not bad.any():
            return self
        numbers = [self.block.rows[index].number for index in self.rows[bad]]
        if bad.all():
            raise self.no_curve(f"in every row {cause}")
        return self.select(~bad).told(skipped_rows(numbers, cause))

    def usable(self) -> "Trace":
        """Without the rows that lack a number, and with the voltage positive."""
        trace = self.without(
            ~((np.abs(self.current) < LARGEST) & (np.abs(self.voltage) < LARGEST)), NO_NUMBER
        )
        return (
            trace.reversed("voltage")
            if np.mean(trace.voltage < 0) > 2 * np.mean(trace.voltage > 0)
            else trace
        )

    def reversed(self, role: str, cause: str = "is negative") -> "Trace":
        notice = f"Sign: {self.columns[role]} {cause}, and is reversed."
        return attrs.evolve(self, **{role: 0.0 - getattr(self, role)}).told(notice)

    def quantity(self, role: str) -> Quantity:
        return registry.Quantity(getattr(self, role), parse_unit(self.units[role]))

    @property
    def stated_area(self) -> Quantity | None:
        return registry.Quantity(self.area, parse_unit("cm^2")) if self.area and self.area > 0 else None

    def by_conditions(self, can_start: Callable[[list[int]], bool]) -> list["Trace"]:
        """Split where another column changes, if ``can_start`` accepts all the points at which it does."""
        taken = [each.index for each in self.columns.values()]
        found = {
            index: runs
            for index, runs in condition_columns(self.block, taken, self.rows).items()
            if can_start(list(runs)[1:])
        }
        starts = sorted({start for runs in found.values() for start in runs})
        labels = [
            "/".join(runs[max(each for each in runs if each <= start)] for runs in found.values())
            for start in starts
        ]
        if not found:
            return [self]
        pieces = self.told(told_apart(self.block, list(found), labels)).split(starts[1:])
        return [attrs.evolve(each, label=label) for each, label in zip(pieces, labels, strict=True)]

    def no_curve(self, cause: str) -> NoTableError:
        kind = NoCurveError if self.block.names else NoTableError
        names = f"{self.columns['current']} and {self.columns['voltage']}"
        return kind(f"{names} are no polarisation curve or voltammogram: {cause}. {CURVE_COLUMNS_HINT}")
