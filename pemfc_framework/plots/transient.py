"""The plot of a transient."""

from matplotlib.axes import Axes

from pemfc_framework.cell.transient import Transient

from .panel import linear_ticks
from .style import BLUE, VERMILION, axes, axis_label


def plot_transient(transient: Transient, ax: Axes | None = None) -> Axes:
    """Draw the response on the left axis. The other of voltage loss and current is dashed, on the right."""
    ax = axes(ax)
    curves = [
        (transient.voltage_loss.magnitude, axis_label("Voltage loss", "V")),
        (transient.current_density.magnitude, axis_label("Current density", "A/cm^2")),
    ]
    if curves[0][0].std() < 1e-9 or "operation.voltage" in transient.inputs:
        curves.reverse()
    for own, (values, label), colour, dashes in zip(
        (ax, ax.twinx()), curves, (BLUE, VERMILION), ("-", "--"), strict=True
    ):
        own.plot(transient.time.magnitude, values, dashes, color=colour)
        own.set_ylabel(label, color=colour)
        linear_ticks(own.yaxis)
    ax.set_xlabel(axis_label("Time", "s"))
    ax.margins(x=0.02)
    return ax
