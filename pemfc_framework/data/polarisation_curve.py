"""A measured polarisation curve."""

from typing import TYPE_CHECKING

import attrs
import numpy as np
import pint

from pemfc_framework._limits import MAX_FILE_ROWS, MAX_POINTS
from pemfc_framework._units.parse import parse_unit, quantity, registry
from pemfc_framework.errors import InputError
from pemfc_framework.typing import Quantity, QuantityLike

from .spectrum import AREA_SPECIFIC, as_area, as_notices

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CURRENT_DENSITY = "A/cm^2"
_HIGHEST_CELL_VOLTAGE = 1.3  # V, a little above the reversible voltage


def as_column(
    value: QuantityLike, name: str, *units: str, is_log: bool = False, has_gaps: bool = False
) -> Quantity:
    """The values in the first of these units that suits them. A log may be long, and a gap is NaN."""
    most = MAX_FILE_ROWS if is_log else MAX_POINTS
    if not isinstance(value, pint.Quantity):
        raise InputError(f"{name} needs a unit: pass, for example, values * pf.quantity('1 {units[-1]}').")
    unit = next((unit for unit in units if value.is_compatible_with(unit)), units[-1])
    values = np.atleast_1d(value.magnitude)
    if values.ndim != 1 or values.dtype.kind not in "fiu" or not 0 < values.size <= most:
        raise InputError(f"{name} must be one list of 1 to {most} real values.")
    converted, known = np.full(values.size, np.nan), ~np.isnan(values) | (not has_gaps)
    converted[known] = quantity(value.reshape(-1)[known] if value.ndim else value, unit, name=name).magnitude
    return registry.Quantity(converted, parse_unit(unit))


def _as_current(value: QuantityLike) -> Quantity:
    return as_column(value, "current", "A", CURRENT_DENSITY)


def _as_voltage(value: QuantityLike) -> Quantity:
    return as_column(value, "voltage", "V")


def _as_hfr(value: QuantityLike | None) -> Quantity | None:
    return None if value is None else as_column(value, "hfr", "ohm", AREA_SPECIFIC, has_gaps=True)


@attrs.frozen(eq=False, repr=False)
class PolarisationCurve:
    """Steady voltage against current, as measured. A cell's computed curve is a :class:`Polarisation`.

    Attributes:
        current: In A or A/cm², positive under load, in the order measured.
        voltage: In V, of one cell or of the whole stack, and not corrected for the ohmic loss.
        hfr: The high-frequency resistance in Ω or Ω cm², with NaN where it was not measured, or None.
        label: The name shown in tables and figures.
        area: The area that the file implies, in cm², or None.
        notices: What was decided or skipped while reading.
    """

    current: Quantity = attrs.field(converter=_as_current)
    voltage: Quantity = attrs.field(converter=_as_voltage)
    hfr: Quantity | None = attrs.field(default=None, converter=_as_hfr, kw_only=True)
    label: str = attrs.field(default="curve", kw_only=True)
    area: Quantity | None = attrs.field(default=None, converter=as_area, kw_only=True)
    notices: tuple[str, ...] = attrs.field(default=(), converter=as_notices, kw_only=True)

    def __attrs_post_init__(self) -> None:
        for name, values in [("voltage", self.voltage), ("hfr", self.hfr)]:
            if values is not None and values.size != len(self):
                raise InputError(f"There are {len(self)} currents but {values.size} values of {name}.")

    @property
    def current_unit(self) -> str:
        """``"A"`` or ``"A/cm^2"``."""
        return "A" if self.current.check("[current]") else CURRENT_DENSITY

    @property
    def hfr_unit(self) -> str | None:
        """``"ohm"``, ``"ohm*cm^2"``, or None if there is no HFR."""
        if self.hfr is None:
            return None
        return "ohm" if self.hfr.check("[resistance]") else AREA_SPECIFIC

    @property
    def is_stack(self) -> bool:
        """Whether the voltage passes 1.3 V, which one cell cannot give."""
        return bool(self.voltage.magnitude.max() > _HIGHEST_CELL_VOLTAGE)

    def plot(self, ax: "Axes | None" = None, **style: object) -> "Axes":
        """Draw the voltage against the current on ``ax``, or on new axes, and return the axes."""
        from pemfc_framework.plots.diagnostics import plot_measured_curve

        return plot_measured_curve(self, ax, **style)

    def __len__(self) -> int:
        return int(self.current.size)

    def __repr__(self) -> str:
        current = self.current.magnitude
        return (
            f"<{type(self).__name__} {self.label!r}: {len(self)} points, "
            f"{current.min():g} to {current.max():g} {self.current_unit}>"
        )
