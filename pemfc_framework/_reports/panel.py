"""What the report's panels share. A panel draws on axes and returns the numbers that it drew."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.ticker import NullLocator

Table = list[dict[str, Any]]
Panel = Callable[[Any], Table]


def table(**columns: Any) -> Table:
    """Rows from columns. A single value is repeated."""
    count = max(np.size(column) for column in columns.values())
    full = [column if np.ndim(column) else [column] * count for column in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*full, strict=True)]


def legend(ax: Any, *handles: Any, **options: Any) -> None:
    if handles or ax.get_legend_handles_labels()[0]:
        defaults = {"fontsize": 8, "title_fontsize": 8, "handlelength": 1.8, "columnspacing": 1.2}
        ax.legend(*handles, frameon=False, labelspacing=0.3, **defaults | options)


def frequency_axis(ax: Any) -> None:
    ax.set(xscale="log", xlabel="Frequency / Hz")
    thin_ticks(ax.xaxis)


def thin_ticks(axis: Any) -> None:
    """Minor ticks over many decades tell nothing, and take most of the drawing time."""
    low, high = axis.get_data_interval()
    if high > 100 * low:
        axis.set_minor_locator(NullLocator())


def headroom(ax: Any, fraction: float) -> None:
    """Make room for a legend above the curves."""
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(np.array(ax.get_ylim()))
    ax.set_ylim(scale.inverted().transform(np.array([low, high + fraction * (high - low)])))
