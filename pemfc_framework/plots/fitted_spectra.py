"""One fit against its data."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from matplotlib.axes import Axes

from pemfc_framework.data.drt import drt
from pemfc_framework.data.kramers_kronig import kramers_kronig
from pemfc_framework.data.spectrum import AREA_SPECIFIC, Spectrum
from pemfc_framework.fitting.result import FitResult

from .arrangement import Member
from .diagnostics import plot_drt, plot_kramers_kronig, plot_residuals
from .labels import flag_of, is_poor, number, one_line, percent, state_of, symbol
from .panel import (
    Records,
    frequency_axis,
    headroom,
    left_out,
    legend,
    legend_columns,
    nyquist_headroom,
    table,
)
from .spectra import label_nyquist, mark_decades
from .style import (
    BLACK,
    BLUE,
    GREEN,
    MARKERS,
    PURPLE,
    VERMILION,
    Style,
    axis_label,
    line_style,
    plain_text,
    ramp,
)

_POINTS: Style = {"linestyle": "none", "markersize": 4, "markeredgewidth": 0.8, "fillstyle": "none"}


def nyquist(fit: FitResult, ax: Axes) -> Records:
    hertz, data, model, used = _for_nyquist(fit)
    _points(ax, data.real, -data.imag, used, color=BLUE, marker="o", label="data")
    ax.plot(model.real[used], -model.imag[used], color=VERMILION, linewidth=1.3, label="fit")
    numbers = _spectrum_table(fit)
    if fit.without_effects is not None:
        other = attrs.evolve(fit, fitted=fit.without_effects)
        plain, whole = _for_nyquist(other)[2], _rising(other)[2]
        ax.plot(
            plain.real[used], -plain.imag[used], "--", color="0.35", linewidth=1, label="no effect chosen"
        )
        more = table(without_effects_real_ohm_cm2=whole.real, without_effects_imag_ohm_cm2=whole.imag)
        numbers = [row | extra for row, extra in zip(numbers, more, strict=True)]
    mark_decades(ax, hertz[used], model[used], BLACK)
    nyquist_headroom(ax, 0.12)
    label_nyquist(ax, AREA_SPECIFIC)
    legend(ax, ncols=4, loc="upper left", columnspacing=0.8)
    return numbers


def alternatives(fits: Mapping[str, FitResult], ax: Axes, *, as_residuals: bool = False) -> Records:
    """Several fits of the same data, by name."""
    numbers = []
    for index, (name, fit) in enumerate(fits.items()):
        hertz, data, model, used = _rising(fit) if as_residuals else _for_nyquist(fit)
        if not index and not as_residuals:
            _points(ax, data.real, -data.imag, used, color="0.45", marker="o")
        model, data = model[used], data[used]
        x, y = (hertz[used], 100 * np.abs(model / data - 1)) if as_residuals else (model.real, -model.imag)
        ax.plot(x, y, linewidth=1.3, **line_style(index))
        numbers += [{"spectrum": fit.label, "alternative": name} | row for row in _spectrum_table(fit)]
    if as_residuals:
        frequency_axis(ax)
        ax.set(ylabel="|Fit − data| / % of |Z|", ylim=(0, None))
    else:
        nyquist_headroom(ax, 0.05)
        label_nyquist(ax, AREA_SPECIFIC)
    return numbers


def spectra(members: Sequence[Member], ax: Axes) -> Records:
    numbers = []
    for index, (member, colour) in enumerate(zip(members, ramp(len(members)), strict=True)):
        _, data, model, used = _for_nyquist(member.fit)
        style = {"color": colour, "marker": MARKERS[index % len(MARKERS)], "markersize": 3}
        _points(ax, data.real, -data.imag, used, label=plain_text(one_line(member.name, 36)), **style)
        ax.plot(model.real[used], -model.imag[used], color=colour, linewidth=1)
        numbers += [{"spectrum": member.fit.label} | row for row in _spectrum_table(member.fit)]
    columns = legend_columns([member.name for member in members])
    nyquist_headroom(ax, 0.13 * np.ceil(len(members) / columns))
    label_nyquist(ax, AREA_SPECIFIC)
    legend(ax, ncols=columns, loc="upper left")
    return numbers


def bode(fit: FitResult, ax: Axes) -> Records:
    hertz, data, model, used = _rising(fit)
    sizes, phases = np.abs([data, model]), -np.angle([data, model], deg=True)
    for side, (measured, fitted), name, colour, marker in [
        (ax, sizes, axis_label("|Z|", AREA_SPECIFIC), BLUE, "o"),
        (ax.twinx(), phases, "−Phase / °", VERMILION, "s"),
    ]:
        _points(side, hertz, measured, used, color=colour, marker=marker)
        side.plot(hertz[used], fitted[used], color=BLACK, linewidth=1)
        side.set_ylabel(name, color=colour)
    frequency_axis(ax)
    return table(
        frequency_Hz=hertz,
        modulus_ohm_cm2=sizes[0],
        minus_phase_degrees=phases[0],
        fit_modulus_ohm_cm2=sizes[1],
        fit_minus_phase_degrees=phases[1],
        used=used,
    )


def residuals(fit: FitResult, ax: Axes) -> Records:
    hertz, values = fit.spectrum.frequency.magnitude, fit.residuals
    plot_residuals(ax, hertz[fit.used], values[fit.used], "Fit residual / % of |Z|")
    if not fit.used.all():
        omitted = 100 * values[~fit.used]
        left_out(ax, np.tile(hertz[~fit.used], 2), np.r_[omitted.real, omitted.imag])
    legend(ax, ncols=3, loc="upper center")
    return table(
        frequency_Hz=hertz, real_percent=100 * values.real, imag_percent=100 * values.imag, used=fit.used
    )


def kramers_kronig_residuals(fit: FitResult, ax: Axes) -> Records:
    test = kramers_kronig(_used(fit.spectrum, fit))
    hertz, values = test.spectrum.frequency.magnitude, test.residuals
    plot_kramers_kronig(test, ax)
    ax.text(
        0.5, 0.04, f"{test.verdict}, rms {percent(test.rms)}", transform=ax.transAxes, ha="center", size=8
    )
    return table(frequency_Hz=hertz, real_percent=100 * values.real, imag_percent=100 * values.imag)


def relaxation_times(fit: FitResult, ax: Axes) -> Records:
    data = drt(_used(fit.spectrum, fit))
    model = drt(_used(fit.fitted, fit), data.regularisation)
    plot_drt(data, ax, color=BLUE, label="data")
    plot_drt(model, ax, color=VERMILION, linestyle="--", label="fit")
    hertz = data.frequency.magnitude
    for index, path in enumerate([] if is_poor(fit) else frequency_paths(fit)):
        estimate = fit.quantities[path]
        state = state_of(estimate)
        value = "undetermined" if state == "undetermined" else f"= {number(estimate.value, 2)} Hz"
        value += "!" * bool(flag_of(estimate))
        ax.axvline(
            estimate.value,
            ymax=0.8,
            color=(GREEN, PURPLE, BLACK)[index % 3],
            linestyle=":" if state == "undetermined" else "-",
            linewidth=1.2,
            label=f"{symbol(path)} {value}{' (fixed)' if state == 'fixed' else ''}",
        )
    ax.set_xlim(hertz[0], hertz[-1])
    headroom(ax, 0.22)
    legend(ax, ncols=2, loc="upper center")
    return table(
        frequency_Hz=hertz,
        gamma_ohm_cm2=data.distribution.magnitude,
        fit_gamma_ohm_cm2=model.distribution.magnitude,
    )


def correlation(fit: FitResult, ax: Axes) -> Records:
    paths, matrix = list(fit.parameters), fit.correlation
    places = np.arange(len(paths))
    mesh = ax.pcolormesh(places, places, matrix, cmap="RdBu_r", vmin=-1, vmax=1, shading="nearest")
    for (row, column), value in np.ndenumerate(matrix):
        if row != column and abs(value) >= 0.5:
            text, colour = f"{value:.2f}".replace("-", "−"), "white" if abs(value) > 0.65 else BLACK
            size = min(9, 56 / len(paths))
            ax.text(column, row, text, ha="center", va="center", size=size, color=colour, in_layout=False)
    names = [symbol(path) for path in paths]
    worded = not all(name.startswith("$") for name in names)
    is_crowded = len(paths) > 10
    size, angle = 7 if worded or is_crowded else 9, 90 if is_crowded else 35 * worded
    ax.set_xticks(places, names, size=size, rotation=angle, ha="right" if angle == 35 else "center")
    ax.set_yticks(places, names, size=size)
    ax.set_ylim(len(paths) - 0.5, -0.5)
    ax.tick_params(length=0)
    scale = ax.figure.colorbar(mesh, cax=ax.inset_axes((1.03, 0, 0.04, 1)), ticks=(-1, 0, 1))
    scale.set_label("Correlation", labelpad=0)
    return table(parameter=paths, **dict(zip(paths, matrix, strict=True)))


def frequency_paths(fit: FitResult) -> list[str]:
    return [path for path, e in fit.quantities.items() if path.endswith(".frequency") and e.unit == "Hz"]


def _used(spectrum: Spectrum, fit: FitResult) -> Spectrum:
    return Spectrum(spectrum.frequency[fit.used], spectrum.impedance[fit.used], label=fit.label)


def _rising(fit: FitResult) -> list[np.ndarray]:
    hertz = fit.spectrum.frequency.magnitude
    columns = (hertz, fit.spectrum.impedance.magnitude, fit.fitted.impedance.magnitude, fit.used)
    return [column[np.argsort(hertz, kind="stable")] for column in columns]


def _for_nyquist(fit: FitResult) -> list[np.ndarray]:
    """The line of a blocking cathode rises without end, and would leave its 45° branch as a dot."""
    _, data, _, used = columns = _rising(fit)
    real, height = data.real[used], -data.imag[used]
    highest = max(5 * (np.median(real) - real.min()), np.median(height)) if fit.operation.blocking else np.inf
    return [column[-data.imag <= highest] for column in columns]


def _points(ax: Axes, x: np.ndarray, y: np.ndarray, used: np.ndarray, **style: Any) -> None:
    ax.plot(x[used], y[used], **_POINTS | style)
    if not used.all():
        left_out(ax, x[~used], y[~used])


def _spectrum_table(fit: FitResult) -> Records:
    hertz, data, model, used = _rising(fit)
    return table(
        frequency_Hz=hertz,
        real_ohm_cm2=data.real,
        imag_ohm_cm2=data.imag,
        fit_real_ohm_cm2=model.real,
        fit_imag_ohm_cm2=model.imag,
        used=used,
    )
