"""Plots and tables of the Kramers-Kronig test and the distribution of relaxation times."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._checks.drt import RelaxationTimes
from .._checks.kramers_kronig import KramersKronig

_BLUE, _VERMILION, _GREY = "#0072B2", "#D55E00", "#999999"
_OKABE_ITO = (_BLUE, _VERMILION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_UNITS = {"ohm": ("Ω", "ohm"), "ohm*cm^2": ("Ω cm²", "ohm_cm2")}  # on an axis, in a CSV header


def plot_kramers_kronig(result: KramersKronig, ax: Any = None) -> Any:
    ax = _axes(ax)
    order = np.argsort(result.spectrum.frequency.magnitude, kind="stable")
    frequency, percent = result.spectrum.frequency.magnitude[order], 100 * result.residuals[order]
    ax.axhline(0, color=_GREY, linewidth=0.6)
    ax.semilogx(frequency, percent.real, "o-", color=_BLUE, markersize=3, linewidth=0.7, label="real")
    ax.semilogx(
        frequency, percent.imag, "s--", color=_VERMILION, markersize=3, linewidth=0.7, label="imaginary"
    )
    limit = max(1.0, 1.15 * np.abs(percent).max())  # magnified rounding errors would look like a trend
    ax.set(xlabel="Frequency / Hz", ylabel="Kramers-Kronig residual / %", ylim=(-limit, limit))
    ax.legend(frameon=False, ncols=2)
    return ax


def plot_drt(result: RelaxationTimes, ax: Any = None, **style: Any) -> Any:
    ax = _axes(ax)
    if not {"c", "color"} & style.keys():
        style["color"] = _OKABE_ITO[len(ax.lines) % len(_OKABE_ITO)]
    style.setdefault("label", _literal(result.spectrum.label))
    if not any(patch.get_gid() == "unmeasured" for patch in ax.patches):
        measured, nodes = result.spectrum.frequency.magnitude, result.frequency.magnitude
        for span in [(nodes[0], measured.min()), (measured.max(), nodes[-1])]:
            ax.axvspan(*span, color=_GREY, alpha=0.15, linewidth=0, gid="unmeasured")
    ax.semilogx(result.frequency.magnitude, result.distribution.magnitude, **style)
    ax.set(xlabel="Frequency 1/(2πτ) / Hz", ylabel=f"Distribution γ / {_UNITS[result.spectrum.unit][0]}")
    ax.margins(x=0)
    return ax


def save_checks(test: KramersKronig, times: RelaxationTimes | None, folder: Path, stem: str) -> None:
    """Write one figure, and the numbers behind each of its panels."""
    spectrum = test.spectrum
    shown, written = _UNITS[spectrum.unit]
    measured = spectrum.impedance.magnitude
    fitted = measured + test.residuals * np.abs(measured)
    columns = {"frequency_Hz": spectrum.frequency.magnitude}
    for name, values in [
        (f"{{}}_{written}", measured),
        (f"kk_{{}}_{written}", fitted),
        ("residual_{}", test.residuals),
    ]:
        columns |= {name.format("real"): values.real, name.format("imag"): values.imag}
    _write_csv(folder / f"{stem}_kramers_kronig.csv", columns)

    figure = Figure(figsize=(13 if times else 9, 4.2), layout="constrained")
    figure.suptitle(_literal(spectrum.label))
    nyquist, residuals, *rest = figure.subplots(1, 3 if times else 2)
    line = fitted[np.argsort(spectrum.frequency.magnitude)]
    nyquist.plot(
        measured.real, -measured.imag, "o", color=_BLUE, markersize=4, fillstyle="none", label="data"
    )
    nyquist.plot(line.real, -line.imag, color=_VERMILION, linewidth=1, label="Kramers-Kronig fit")
    nyquist.set(xlabel=f"Re Z / {shown}", ylabel=f"−Im Z / {shown}", title="Spectrum")
    nyquist.set_aspect("equal", adjustable="datalim")
    nyquist.locator_params(nbins=6)
    nyquist.legend(frameon=False)
    plot_kramers_kronig(test, residuals).set_title(f"{test.verdict.capitalize()}, rms {100 * test.rms:.2f} %")
    if times:
        _mark_peaks(times, plot_drt(times, rest[0]))
        rest[0].set_title("Relaxation times (grey: not measured)")
        distribution = {
            "frequency_Hz": times.frequency.magnitude,
            f"gamma_{written}": times.distribution.magnitude,
        }
        _write_csv(folder / f"{stem}_drt.csv", distribution)
    figure.savefig(folder / f"{stem}.png", dpi=150)


def _mark_peaks(times: RelaxationTimes, ax: Any) -> None:
    peaks = times.peak_frequencies.magnitude
    heights = np.interp(peaks, times.frequency.magnitude, times.distribution.magnitude)
    for peak, height in zip(peaks, heights, strict=True):
        text = f"{float(f'{peak:.3g}'):g} Hz"
        place = {"xytext": (0, np.copysign(4, height)), "va": "bottom" if height > 0 else "top"}
        ax.annotate(text, (peak, height), textcoords="offset points", ha="center", size=8, **place)
    ax.margins(y=0.1)


def _write_csv(path: Path, columns: dict[str, np.ndarray]) -> None:
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, fmt="%.10g", delimiter=",", header=",".join(columns), comments="")


def _literal(text: str) -> str:
    return text.replace("$", r"\$")


def _axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt  # chooses a window system, which writing files does not need

    return plt.subplots(layout="constrained")[1]
