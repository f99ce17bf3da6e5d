"""A measured cyclic voltammogram."""

import functools
from typing import TYPE_CHECKING

import attrs
import numpy as np
import pint

from pemfc_framework._units.parse import parse_unit, quantity, registry
from pemfc_framework.errors import InputError
from pemfc_framework.typing import Quantity, QuantityLike

from .polarisation_curve import CURRENT_DENSITY, as_column
from .spectrum import as_area, as_notices
from .voltammetry import MONOLAYER_CHARGE, Cycle, complete_cycles, last_cycle, scan_rate_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _as_voltage(value: QuantityLike) -> Quantity:
    return as_column(value, "voltage", "V", is_log=True)


def _as_current(value: QuantityLike) -> Quantity:
    return as_column(value, "current", "A", CURRENT_DENSITY, is_log=True)


def _as_time(value: QuantityLike | None) -> Quantity | None:
    return None if value is None else as_column(value, "time", "s", is_log=True, has_gaps=True)


def as_scan_rate(value: object) -> Quantity | None:
    if value is None:
        return None
    rate = quantity(value, "V/s", name="scan_rate") if isinstance(value, str | pint.Quantity) else None
    if rate is None or np.ndim(rate.magnitude) or not rate.magnitude > 0:
        raise InputError(f'scan_rate must be one positive value, such as "50 mV/s", not {value!r:.40}.')
    return rate


@attrs.frozen(eq=False, repr=False, slots=False)
class Voltammogram:
    """A cyclic voltammogram of a cathode under nitrogen, against the hydrogen anode.

    Its values come from the last complete cycle. They are per cm² if the current is a density.

    Attributes:
        voltage: In V, in the order measured, over one cycle or more.
        current: In A or A/cm², with either sign. As read from a file, it is positive where anodic.
        time: In s, or None.
        scan_rate: In V/s. If it is not given, it is found from ``time``. Without either it is None, and so
            are the values that need it.
        label: The name shown in tables and figures.
        area: The area that the file states or implies, in cm², or None.
        notices: What was decided or skipped while reading.
    """

    voltage: Quantity = attrs.field(converter=_as_voltage)
    current: Quantity = attrs.field(converter=_as_current)
    time: Quantity | None = attrs.field(default=None, converter=_as_time, kw_only=True)
    scan_rate: Quantity | None = attrs.field(default=None, converter=as_scan_rate, kw_only=True)
    label: str = attrs.field(default="voltammogram", kw_only=True)
    area: Quantity | None = attrs.field(default=None, converter=as_area, kw_only=True)
    notices: tuple[str, ...] = attrs.field(default=(), converter=as_notices, kw_only=True)

    def __attrs_post_init__(self) -> None:
        for name, values in [("current", self.current), ("time", self.time)]:
            if values is not None and values.size != len(self):
                raise InputError(f"There are {len(self)} voltages but {values.size} values of {name}.")
        cycle = self._cycle
        if self.scan_rate is None and self.time is not None:
            rate = scan_rate_of(cycle, self.voltage.magnitude, self.time.magnitude)
            object.__setattr__(self, "scan_rate", rate and registry.Quantity(rate, parse_unit("V/s")))

    @functools.cached_property
    def _cycle(self) -> Cycle:
        cycle = last_cycle(self.voltage.magnitude, self.current.magnitude)
        if cycle is None:
            raise InputError("A voltammogram needs a sweep up and a sweep down, each of 8 points or more.")
        return cycle

    @property
    def current_unit(self) -> str:
        """``"A"`` or ``"A/cm^2"``."""
        return "A" if self.current.check("[current]") else CURRENT_DENSITY

    @property
    def cycles(self) -> int:
        """The number of complete cycles."""
        return len(complete_cycles(self.voltage.magnitude))

    @property
    def capacitance(self) -> Quantity | None:
        """Half the gap between the branches from 0.4 to 0.5 V, over the scan rate, in F or F/cm²."""
        return self._per_scan_rate(self._cycle.in_window(self._cycle.charging), "F")

    @property
    def hydrogen_charge(self) -> Quantity | None:
        """The mean of adsorption and desorption, in C or C/cm². None if the sweep stays above 0.15 V."""
        peaks = self._cycle.hydrogen_peaks
        return None if peaks is None else self._per_scan_rate(max(peaks, 0), "C")

    @property
    def platinum_area(self) -> Quantity | None:
        """The hydrogen charge over 210 µC/cm²: in cm², or without unit as cm² for each cm² of the cell."""
        if (charge := self.hydrogen_charge) is None:
            return None
        unit = "cm^2" if self.current_unit == "A" else ""
        return registry.Quantity(charge.magnitude / MONOLAYER_CHARGE, parse_unit(unit))

    @property
    def crossover_current(self) -> Quantity:
        """The mean of the branches from 0.4 to 0.5 V, in A or A/cm². It includes any short circuit."""
        return registry.Quantity(self._cycle.in_window(self._cycle.steady), self.current.units)

    def _per_scan_rate(self, value: float, unit: str) -> Quantity | None:
        if self.scan_rate is None:
            return None
        unit += self.current_unit.removeprefix("A")
        return registry.Quantity(value / self.scan_rate.magnitude, parse_unit(unit))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the cycles and how each value is taken on ``ax``, or on new axes, and return the axes."""
        from pemfc_framework.plots.voltammogram import plot_voltammogram

        return plot_voltammogram(self, ax)

    def __len__(self) -> int:
        return int(self.voltage.size)

    def __repr__(self) -> str:
        volts, cycles = self.voltage.magnitude, self.cycles
        return (
            f"<{type(self).__name__} {self.label!r}: {cycles} cycle{'s' * (cycles > 1)}, "
            f"{volts.min():.3g} to {volts.max():.3g} V>"
        )


def stated_values(voltammogram: Voltammogram) -> dict[str, str]:
    """Each value that could be taken, as text: per cm² where the area is known."""
    area = None if voltammogram.current_unit != "A" or voltammogram.area is None else voltammogram.area.m
    per_area = "/cm²" if area or voltammogram.current_unit != "A" else ""
    values = {
        "double-layer capacitance": (voltammogram.capacitance, 1e3, "mF"),
        "hydrogen charge": (voltammogram.hydrogen_charge, 1e3, "mC"),
        "platinum area": (voltammogram.platinum_area, 1, "cm²"),
        "crossover current": (voltammogram.crossover_current, 1e3, "mA"),
    }
    return {
        name: f"{float(f'{factor * value.magnitude / (area or 1):.3g}'):g} {unit}{per_area}"
        for name, (value, factor, unit) in values.items()
        if value is not None
    }
