"""Tables of current and voltage: which columns make each measurement, and what their numbers are."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from pemfc_framework.errors import InputError
from pemfc_framework.typing import RealArray

from ...polarisation_curve import CURRENT_DENSITY
from ..options import CURVE_COLUMNS_HINT
from ..points import LARGEST, DirectCurrent
from ..units import SECOND, VOLT, Unit
from .account import Kind
from .block import Block
from .blocks import NoTableError
from .curve_headers import curve_column, is_other_quantity, names_a_curve, stated_curve_column
from .headers import Column, interpret
from .layout import partners
from .qualifiers import CORRECTED, as_measured, plain_words
from .trace import CurveError, NoCurveError, Trace
from .trace_curves import curves_in
from .trace_voltammograms import voltammograms_in

SWEPT_FREQUENCIES = 30  # a spectrum spans more than this factor, and the readings of an HFR less
_STEADY_HFR = 3  # it changes by less than this factor along a curve, unlike U/I or the curve's slope


class Settings(NamedTuple):
    """What an instrument's file states beside its table."""

    area: float | None = None  # in cm²
    scan_rate: float | None = None  # in V/s


class CurveColumns(NamedTuple):
    voltage: Column
    current: Column
    hfr: Column | None
    time: Column | None
    cycle: Column | None
    area: float | None  # in cm², from a current beside its density
    label: str

    @property
    def columns(self) -> list[Column]:
        return [each for each in (self.voltage, self.current, self.hfr, self.time, self.cycle) if each]

    def __str__(self) -> str:
        return f"{self.voltage} and {self.current}"


@attrs.frozen
class CurveTables(Kind[CurveColumns, DirectCurrent]):
    """Polarisation curves and voltammograms, which only their numbers tell apart."""

    settings: Settings

    def is_header(self, names: list[str]) -> bool:
        return names_a_curve(names)

    def column_sets(self, block: Block) -> list[CurveColumns]:
        """One for each voltage, and for each of its currents."""
        if "voltage" not in self.options.columns and _sweeps_frequency(block):
            raise NoTableError("it holds impedance spectra, not a polarisation curve. Read it with pf.read.")
        voltages, currents, resistances, times = (
            self._columns(block, role) for role in ("voltage", "current", "hfr", "time")
        )
        if not (currents and voltages):
            raise NoTableError(f"{block.describe()} lacks a current or a voltage. {CURVE_COLUMNS_HINT}")
        cycles = [each for each in map(interpret, range(block.width), block.names) if each.role == "cycle"]
        if "cycle" in self.options.columns:
            index = block.index_of(self.options.columns["cycle"])
            cycles = [Column(index, block.name(index), "cycle")]
        sets = []
        for voltage in voltages:
            partnered = partners(voltage, voltages, currents)
            current, area = _current_and_area(block, partnered)
            # The HFR of a stack is not that of each of its cells.
            has_hfr = len(resistances) >= len(voltages) or voltage is voltages[0]
            own = partners(voltage, voltages, resistances) if has_hfr else []
            time, cycle = (next(iter(partners(voltage, voltages, each)), None) for each in (times, cycles))
            hfr = max(own, key=_is_specific, default=None)
            chosen = CurveColumns(voltage, current, hfr, time, cycle, area, _label(block, voltage, voltages))
            alike = [each for each in partnered if each.unit == current.unit]
            if len(alike) > 1 and (all(each.tag for each in alike) or not any(each.tag for each in alike)):
                sets += [chosen._replace(current=each, label=_label(block, each, alike)) for each in alike]
            else:
                sets.append(chosen)
        return sets

    def _columns(self, block: Block, role: str) -> list[Column]:
        """The one stated, or those most clearly named. A table with no header is current, then voltage."""
        stated = self.options.columns
        if role in stated:
            index = block.index_of(stated[role])
            return [stated_curve_column(index, block.name(index), role)]
        if not block.names and block.width == 2 and not stated:
            return {"current": [Column(0, role=role)], "voltage": [Column(1, role=role)]}.get(role, [])
        taken = {block.index_of(which) for which in stated.values()}
        named = [_named(block, index) for index in range(len(block.names)) if index not in taken]
        named = [each for each in named if each.role == role and not (role == "time" and each.unit_unknown)]
        found = [
            each
            for each in named
            if not is_other_quantity(each)
            and not (role == "voltage" and CORRECTED.search(plain_words(block.heading(each.index))))
        ]
        if named and not found and role in ("current", "voltage") and names_a_curve(block.names):
            raise NoCurveError(
                f"by its name or heading, {named[0]} is not the {role} as measured, without iR correction. "
                f"If it is, give --columns {role}={named[0].index + 1}."
            )
        least = min(((each.unit_unknown, each.weak) for each in found), default=None)
        return as_measured(block, [each for each in found if (each.unit_unknown, each.weak) == least])

    def repeats(self, block: Block, chosen: CurveColumns, earlier: CurveColumns) -> bool:
        """As when the voltage stands in both V and mV, or for a stack and for its average cell."""
        voltage, current = (
            _ratio(block, mine, theirs)
            for mine, theirs in zip(chosen.columns[:2], earlier.columns, strict=False)
        )
        return abs(current - 1) < 1e-3 and abs(voltage / np.round(voltage) - 1) < 1e-3

    def read(self, block: Block, chosen: CurveColumns) -> list[DirectCurrent]:
        try:
            trace = self._trace(block, chosen)
            rate = self.settings.scan_rate
            return [*(voltammograms_in(trace, self.options, rate) or curves_in(trace, self.options))]
        except InputError as error:
            raise error if isinstance(error, NoTableError) else CurveError(str(error)) from None

    def _trace(self, block: Block, chosen: CurveColumns) -> Trace:
        notices, options = list(block.notices), self.options
        current_unit = options.current_unit or block.unit_of(chosen.current, "--current-unit")
        if current_unit is None:
            raise (InputError if block.names or options.columns else NoTableError)(
                f"{chosen.current} has no unit of current. "
                f"Give --current-unit, such as A or {CURRENT_DENSITY}."
            )
        if not block.names and not options.columns:
            notices.append("There is no header: the columns are taken as current, then voltage.")
        voltage_unit = options.voltage_unit or block.unit_of(chosen.voltage, "--voltage-unit", VOLT)
        units = {chosen.current: current_unit, chosen.voltage: voltage_unit or VOLT}
        hfr, time = chosen.hfr, chosen.time
        if hfr and (unit := options.unit or block.unit_of(attrs.evolve(hfr, unit_unknown=False), "--unit")):
            units[hfr] = unit
        elif hfr:
            notices.append(f"The HFR is left out, since {hfr} has no known unit. Give --unit.")
        if time and not time.unit_unknown:
            units[time] = time.unit or SECOND
        values = dict(zip(units, block.numbers(list(units), list(units.values())), strict=True))
        if voltage_unit is None:
            if (np.abs(values[chosen.voltage]) > 100).any():
                raise InputError(f"{chosen.voltage} has no unit, and may be in V or mV. Give --voltage-unit.")
            notices.append(
                "The voltage has no unit, and is taken as V. If that is wrong, give --voltage-unit."
            )
        resistance = _resistance(hfr, values[hfr], notices) if hfr in values and hfr else None
        return Trace(
            block=block,
            columns={each.role: each for each in chosen.columns},
            rows=np.arange(len(block.rows)),
            current=values[chosen.current],
            voltage=values[chosen.voltage],
            hfr=resistance,
            time=values.get(time) if time else None,
            units={column.role: unit.base for column, unit in units.items()},
            area=chosen.area or self.settings.area,
            notices=tuple(notices),
        ).usable()


def _named(block: Block, index: int) -> Column:
    """A heading may name the quantity, and leave only the sample to the name below it."""
    name = block.name(index)
    column = curve_column(index, name)
    if column.role or not name or re.search(r"[(\[/]", name):
        return column
    headed = curve_column(index, f"{name} {block.heading(index)}")
    return headed if headed.unit else column


def _label(block: Block, column: Column, peers: Sequence[Column]) -> str:
    """The words of its name and heading that not all the others have."""
    own, *others = (
        each.tag.split() + block.heading(each.index).split() * (block.name(each.index) == each.name)
        for each in (column, *peers)
    )
    telling = own if len(own) < 4 else [word for word in own if not all(word in other for other in others)]
    return " ".join(telling) or f"column {column.index + 1}"


def _sweeps_frequency(block: Block) -> bool:
    """A spectrum's file logs current and voltage too."""
    for column in map(interpret, range(block.width), block.names):
        if column.role == "frequency":
            values = block.numbers([column], [Unit(1.0, "Hz")])[0]
            values = np.unique(values[values > 0])
            if values.size > 4 and values[-1] > SWEPT_FREQUENCIES * values[0]:
                return True
    return False


def _is_specific(column: Column) -> bool:
    return column.unit is not None and "cm" in column.unit.base


def _ratio(block: Block, first: Column, second: Column) -> float:
    """Of the larger column to the smaller, or NaN unless it is the same in every row."""
    if first == second:
        return 1.0
    ratios = np.divide(*(block.numbers([each], [each.unit or VOLT])[0] for each in (first, second)))
    ratios = np.abs(ratios[np.isfinite(ratios)])
    if not ratios.size or not ratios.all() or np.ptp(ratios) > 1e-3 * ratios[0]:
        return np.nan
    return float(max(ratios[0], 1 / ratios[0]))


def _current_and_area(block: Block, columns: list[Column]) -> tuple[Column, float | None]:
    """The density if there is one. With the current beside it, it implies the area."""
    density = next(filter(_is_specific, columns), None)
    total = next((each for each in columns if each.unit and each.unit.base == "A"), None)
    if not (density and density.unit and total and total.unit):
        return density or total or columns[0], None
    amperes, densities = block.numbers([total, density], [total.unit, density.unit])
    highest = np.argmax(np.nan_to_num(np.abs(densities + 0 * amperes)))
    area = float(f"{abs(amperes[highest] / densities[highest]):.4g}")
    if area == 1 or not 0 < area < LARGEST:  # 1 cm² is what software assumes if nobody enters the area
        return total, None
    return density, area


def _resistance(column: Column, values: RealArray, notices: list[str]) -> RealArray | None:
    """Test stations write zero where they did not measure it."""
    known = (values > 0) & (values < LARGEST)
    if column.weak and known.any():
        if values[known].max() > _STEADY_HFR * values[known].min():
            notices.append(
                f"There is no HFR, since {column} changes too much to be one. "
                f"If it is, give --columns hfr={column.index + 1}."
            )
            return None
        notices.append(f"The HFR is taken from {column}. If that is another resistance, rename it.")
    return np.where(known, values, np.nan)
