"""Polarisation curves with their fits."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from pemfc_framework.fitting.result import CurveFit, curves_of

from .arrangement import Member, spaced
from .labels import one_line
from .panel import Records, left_out, legend, table
from .style import COLOURS, axes, axis_label, plain_text


def polarisation(members: Sequence[Member], ax: Axes) -> Records:
    return _draw(spaced(curves_of(member.fit for member in members), len(COLOURS)), ax)


def plot_curves(curves: Sequence[CurveFit], ax: Axes | None = None) -> Axes:
    _draw(curves, ax := axes(ax))
    return ax


def _draw(curves: Sequence[CurveFit], ax: Axes) -> Records:
    rows: Records = []
    for fit, colour in zip(curves, COLOURS, strict=False):
        current, voltage, used = fit.curve.current.magnitude, fit.curve.voltage.magnitude, fit.used
        order = np.flatnonzero(used)[np.argsort(current[used])]
        label = plain_text(f"{one_line(fit.label, 28)}: {1e3 * fit.rms:.1f} mV rms")
        ax.plot(current[used], voltage[used], "o", color=colour, fillstyle="none", markersize=5)
        ax.plot(current[order], fit.fitted[order], color=colour, label=label)
        if not used.all():
            left_out(ax, current[~used], voltage[~used])
            points = np.column_stack([current, voltage])
            low, high = points[used].min(axis=0), points[used].max(axis=0)
            is_near = (np.abs(points - (low + high) / 2) <= high - low).all(axis=1)
            ax.update_datalim(points[is_near])  # those further off would shrink the fitted part
        rows += table(
            curve=fit.label, current_density_A_cm2=current, voltage_V=voltage, fit_V=fit.fitted, used=used
        )
    ax.set(xlabel=axis_label("Current density", "A/cm^2"), ylabel="Cell voltage / V")
    legend(ax)
    return rows
