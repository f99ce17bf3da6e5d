"""A voltammogram, with how each of its values is taken."""

import numpy as np
from matplotlib.axes import Axes

from pemfc_framework.data.voltammogram import Voltammogram, stated_values

from .style import BLACK, BLUE, GREEN, GREY, VERMILION, Style, axes, axis_label, plain_text

_MOST_POINTS = 20_000  # of the earlier cycles, which only show how the loop settled


def plot_voltammogram(voltammogram: Voltammogram, ax: Axes | None = None) -> Axes:
    ax = axes(ax)
    cycle, values = voltammogram._cycle, stated_values(voltammogram)
    scale, unit = 1e3, f"m{voltammogram.current_unit}"
    if unit == "mA" and voltammogram.area is not None:
        scale, unit = scale / voltammogram.area.magnitude, "mA/cm^2"
    volts, up, down = cycle.voltage, scale * cycle.sign * cycle.up, scale * cycle.sign * cycle.down

    def label(*names: str) -> str:
        return "\n".join(f"{name} {values.get(name, 'needs the scan rate')}" for name in names)

    if voltammogram.cycles > 1:
        thinned = slice(None, None, len(voltammogram) // _MOST_POINTS + 1)
        current = scale * cycle.sign * voltammogram.current.magnitude[thinned]
        ax.plot(voltammogram.voltage.magnitude[thinned], current, color=GREY, linewidth=0.5, alpha=0.6)
    ax.plot(np.r_[volts, volts[::-1]], np.r_[up, down[::-1]], color=BLACK, linewidth=1)
    steady, charging = scale * cycle.steady, scale * cycle.in_window(cycle.charging)
    inside = (volts >= cycle.window[0]) & (volts <= cycle.window[1])
    shade: Style = {"alpha": 0.35, "linewidth": 0}
    ax.fill_between(volts, down, up, inside, color=BLUE, label=label("double-layer capacitance"), **shade)
    if cycle.hydrogen_window:
        inside = (volts >= cycle.hydrogen_window[0]) & (volts <= cycle.hydrogen_window[1])
        names = label("hydrogen charge", "platinum area")
        ax.fill_between(volts, steady + charging, up, inside, color=VERMILION, label=names, **shade)
        ax.fill_between(volts, down, steady - charging, inside, color=VERMILION, **shade)
    crossover = scale * cycle.in_window(cycle.steady)
    ax.plot(cycle.window, [crossover] * 2, color=GREEN, linewidth=2, label=label("crossover current"))
    # Hydrogen evolution would dwarf the rest, and the legend needs room above the loop.
    shown = volts >= (cycle.hydrogen_window or volts)[0]
    low, high = np.quantile(down[shown], 0.03), np.quantile(up[shown], 0.99)
    rate = "" if voltammogram.scan_rate is None else f", {1e3 * voltammogram.scan_rate.magnitude:.3g} mV/s"
    ax.set(
        xlabel="Voltage / V",
        ylabel=axis_label("Current" if unit == "mA" else "Current density", unit),
        ylim=(low - 0.25 * (high - low), high + 0.6 * (high - low)) if high > low else None,
        title=plain_text(voltammogram.label) + rate,
    )
    ax.legend(loc="upper right", fontsize="small", frameon=False)
    return ax
