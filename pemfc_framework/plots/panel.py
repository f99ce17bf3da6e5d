"""What the report's panels share. A panel draws on axes and returns the numbers that it drew."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, YAxis
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, ScalarFormatter
from numpy.typing import ArrayLike

from .style import NO_LINE, Style

Records = list[dict[str, object]]
Panel = Callable[[Axes], Records]
_STEPS = (range(1, 10), (1, 2, 3, 5), (1, 2, 5))  # of a logarithmic axis, from narrow to wide
LEAST_SPAN = 0.02  # of a value; a smaller change that filled a panel would pass for a trend
_LEFT_OUT: Style = {"marker": "x", "color": "0.7", "markersize": 3.5, "markeredgewidth": 0.7, "zorder": 1}
_LEFT_OUT |= NO_LINE
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def table(**columns: ArrayLike) -> Records:
    """Rows from columns. A single value is repeated."""
    full = (column.tolist() for column in np.broadcast_arrays(*columns.values()))
    return [dict(zip(columns, row, strict=True)) for row in zip(*full, strict=True)]


def left_out(ax: Axes, x: np.ndarray, y: np.ndarray) -> None:
    """They lie beneath the data and the fit. An artist that is added so does not set the limits."""
    label = "_" * ("left out" in ax.get_legend_handles_labels()[1]) + "left out"
    ax.add_artist(Line2D(x, y, label=label, in_layout=False, **_LEFT_OUT))


def legend(ax: Axes, **options: Any) -> None:
    if "handles" in options or ax.get_legend_handles_labels()[0]:
        defaults: Style = {"fontsize": 8, "title_fontsize": 8, "handlelength": 1.8, "columnspacing": 1.2}
        ax.legend(frameon=False, labelspacing=0.3, **defaults | options)


def legend_above(ax: Axes, handles: Sequence[Artist], columns: int, row: float = 0.1, **options: Any) -> None:
    """Each ``row`` of it adds that fraction to the height of the curves."""
    if handles:
        headroom(ax, row * np.ceil(len(handles) / columns))
        legend(ax, handles=handles, ncols=columns, loc="upper center", **options)


def legend_columns(names: list[str]) -> int:
    return 2 if max(map(len, names)) < 21 else 1


def frequency_axis(ax: Axes) -> None:
    ax.set(xscale="log", xlabel="Frequency / Hz")
    log_ticks(ax.xaxis)


class PlainTicks(ScalarFormatter):
    """A common power of ten stands above the axis, but never a value to be added."""

    def __init__(self) -> None:
        super().__init__(useOffset=False, useMathText=False, useLocale=False)
        self.set_powerlimits((-3, 4))

    def get_offset(self) -> str:
        factor = super().get_offset().replace("−", "-")
        return factor and f"×{_power_of_ten(float(factor), None)}"


def linear_ticks(axis: YAxis) -> None:
    low, high = axis.get_data_interval()
    if 0 < high - low < LEAST_SPAN * abs(high):
        axis.axes.update_datalim([(0, 0.95 * high), (0, 1.05 * high)], updatex=False)
        axis.axes.autoscale(axis="y")
    axis.set_major_formatter(PlainTicks())
    axis.set_major_locator(MaxNLocator(6, steps=(1, 2, 5, 10)))


def log_ticks(axis: Axis) -> None:
    """Plain text and no minor ticks, since mathtext and ticks take most of the drawing time."""
    low, high = axis.get_data_interval()
    if high > 50 * low:
        axis.set_major_locator(LogLocator(numticks=8))
    else:
        axis.set_major_locator(LogLocator(subs=_STEPS[int(high > 4 * low) + int(high > 15 * low)]))
    plain = axis is axis.axes.yaxis and low > 1e-3 and high < 1e4
    axis.set_major_formatter("{x:g}" if plain else _power_of_ten)
    axis.set_minor_locator(NullLocator())


def _power_of_ten(value: float, _: object) -> str:
    mantissa, power = f"{value:.3e}".split("e")
    return f"{float(mantissa):g}×".removeprefix("1×") + "10" + str(int(power)).translate(_RAISED)


def headroom(ax: Axes, fraction: float) -> None:
    """Make room for a legend above the curves."""
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(np.array(ax.get_ylim()))
    ax.set_ylim(*scale.inverted().transform(np.array([low, high + fraction * (high - low)])))


def nyquist_headroom(ax: Axes, fraction: float) -> None:
    """The same where the axes are equal, whose limits must stay free."""
    box = ax.dataLim
    side = 0.05 * max(box.width, box.height)  # equal axes may drop the margins that the decades' names need
    ax.update_datalim([(box.x0 - side, box.y0 - side), (box.x1 + side, box.y1 + fraction * box.height)])
