"""Tables of impedance: from their columns to spectra."""

import attrs
import numpy as np

from pemfc_framework.errors import InputError

from ...spectrum import Spectrum
from ..points import Points, complex_from
from ..units import HERTZ, OHM, RADIAN, Unit
from .account import Kind
from .block import Block
from .blocks import NoTableError
from .headerless import guess_layouts
from .layout import Layout, layouts_of, names_a_spectrum
from .mixed_rows import find_series, labels_in
from .sign import decide_phase_unit, decide_sign

_OWN_HEADER = ["frequency_Hz", "real_ohm_cm2", "imag_ohm_cm2"]


@attrs.frozen
class SpectrumTables(Kind[Layout, Spectrum]):
    known_sign: int | None
    needs_header: bool

    def is_header(self, names: list[str]) -> bool:
        return names_a_spectrum(names)

    def column_sets(self, block: Block) -> list[Layout]:
        if block.names or self.options.columns:
            return layouts_of(block, self.options)
        if self.needs_header:
            raise NoTableError("no row names the columns.")
        return guess_layouts(block)

    def repeats(self, block: Block, chosen: Layout, earlier: Layout) -> bool:
        # Beside real and imaginary part, a modulus with no unit could be of anything.
        is_vague = chosen.first.role != earlier.first.role and not chosen.first.unit
        return is_vague or _repeats(block, chosen, earlier)

    def read(self, block: Block, chosen: Layout) -> list[Spectrum]:
        return [attrs.evolve(each, label="") for each in self._spectra(block, chosen)]

    def _spectra(self, block: Block, layout: Layout) -> list[Spectrum]:
        notices = [*block.notices, *layout.notices]
        hertz = self.options.frequency_unit or block.unit_of(layout.frequency, "--frequency-unit", HERTZ)
        if hertz is None:
            notices.append(
                "The frequency has no unit, and is taken as Hz. If that is wrong, give --frequency-unit."
            )
        units = [hertz or HERTZ, *self._impedance_units(block, layout, notices)]
        is_polar = layout.first.role == "modulus"
        angle = block.unit_of(layout.second, "phase_deg= or phase_rad= in --columns") if is_polar else None
        if is_polar:
            units[2] = angle or RADIAN
        if layout.current and layout.current.unit:
            units.append(layout.current.unit)
        frequency, first, second, *current = block.numbers(layout.columns[: len(units)], units)
        if layout.first.negated:
            first = -first
            notices.append(f"Sign: {layout.first} is reversed, since its label has a minus.")
        cycle = labels_in(block, layout.cycle.index) if layout.cycle else None
        points = Points(
            block.row_numbers, frequency, complex_from(first, second), next(iter(current), None), cycle
        )
        if is_polar:
            second = second if angle else second * decide_phase_unit(points, layout.second, notices).factor
            points = attrs.evolve(points, impedance=np.where(first > 0, first, np.nan) * np.exp(1j * second))
        points = _with_series(points, block, layout, notices)
        sign = self.options.sign or self.known_sign
        sign = sign or decide_sign(points, layout.second, notices, own=block.names == _OWN_HEADER)
        points = attrs.evolve(points, impedance=points.impedance if sign > 0 else points.impedance.conj())
        return points.spectra(unit=units[1].base, notices=notices)

    def _impedance_units(self, block: Block, layout: Layout, notices: list[str]) -> tuple[Unit, Unit]:
        if self.options.unit:
            return self.options.unit, self.options.unit
        first = block.unit_of(layout.first, "--unit")
        second = block.unit_of(layout.second, "--unit") if layout.second.role == "imag" else first
        if first and second and first.base != second.base:
            raise InputError(
                f"{layout.first} and {layout.second} differ in kind of unit. Give --unit or --columns."
            )
        if not (first or second or block.unit_of(layout.first, "--unit", OHM)):
            notices.append("The impedance has no unit, and is taken as ohm. If that is wrong, give --unit.")
        return first or second or OHM, second or first or OHM


def _with_series(points: Points, block: Block, layout: Layout, notices: list[str]) -> Points:
    """The points, split further if the longest sweep turns out to be several spectra."""
    mixed = np.isin(points.rows, max((sweep.rows for sweep in points.sweeps()), key=len))
    taken = [each.index for each in (layout.frequency, layout.first, layout.second)]
    if not (series := find_series(block, taken, mixed, points.frequency[mixed], points.impedance[mixed])):
        return points
    codes, notice = series
    notices.append(notice)
    return attrs.evolve(
        points, cycle=codes if points.cycle is None else points.cycle + "/" + codes.astype(str)
    )


def _repeats(block: Block, layout: Layout, earlier: Layout) -> bool:
    """Whether it is the earlier spectrum again, in another unit, sign or form."""
    forms = [(each.first.role, each.first.unit, each.second.negated) for each in (layout, earlier)]
    if forms[0] == forms[1]:
        return False
    sizes, bases = [], set()
    for each in (layout, earlier):
        parts = [each.first] if each.first.role == "modulus" else [each.first, each.second]
        unit = each.first.unit or each.second.unit or OHM
        sizes.append(np.linalg.norm(block.numbers(parts, [unit] * len(parts)), axis=0))
        bases.add(each.first.unit and unit.base)
    ratio = sizes[0] / sizes[1]
    ratio = ratio[np.isfinite(ratio)]
    scale = 1.0 if len(bases) == 1 or not ratio.size else np.median(ratio)
    return bool(ratio.size and np.quantile(np.abs(ratio / scale - 1), 0.8) < 0.01)
