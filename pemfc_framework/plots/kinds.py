"""Each kind of figure by name, for the report and for a user's own axes. The names are permanent."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from matplotlib.axes import Axes

from pemfc_framework.errors import InputError, suggest
from pemfc_framework.fitting.result import FitResult
from pemfc_framework.study.series import Series

from . import breakdown, fitted_curves, fitted_spectra, fitted_states, trends
from .arrangement import Arrangement, Fits, Member, arrange, spaced
from .labels import is_poor
from .measured import measured_estimates, with_failed_fits
from .panel import Panel, Records
from .style import axes

MOST_SPECTRA = 8  # in one panel


Drawn = TypeVar("Drawn", FitResult, Sequence[Member])


class Kind(NamedTuple, Generic[Drawn]):
    draw: Callable[[Drawn, Axes], Records]
    title: str
    caption: str
    applies: Callable[[FitResult], object] = lambda fit: True


def _profile(name: str, title: str, caption: str) -> Kind[Sequence[Member]]:
    return Kind(
        partial(fitted_states.profiles, name), title, caption, partial(fitted_states.layers_with, name=name)
    )


def _own_profile(layer: str, name: str) -> Kind[Sequence[Member]]:
    return Kind(
        partial(fitted_states.profiles, name, only=layer),
        f"Profile of {layer}.{name}",
        "Mean over the area.",
        lambda fit: (layer, name) in fitted_states.own_unknowns(fit),
    )


def _shares(kind: str, title: str, caption: str) -> Kind[Sequence[Member]]:
    return Kind(
        partial(breakdown.shares, kind),
        title,
        f"{caption} Whiskers are the 95 % interval of each share.",
        lambda fit: breakdown.shares_of(fit.quantities, kind),
    )


def _alone(kind: Kind[Sequence[Member]]) -> Kind[FitResult]:
    return Kind(partial(_draw_one, kind.draw), kind.title, kind.caption, kind.applies)


def _draw_one(draw: Callable[[Sequence[Member], Axes], Records], fit: FitResult, ax: Axes) -> Records:
    return draw([Member(1, 0, "", fit)], ax)


_ACROSS = "Mean over the area, with x from the membrane towards the channel."
# These draw several spectra in one panel.
OVERLAYS: dict[str, Kind[Sequence[Member]]] = {
    "nyquist": Kind(fitted_spectra.spectra, "Spectra", "Data as points, fits as lines."),
    "polarisation": Kind(
        fitted_curves.polarisation,
        "Polarisation curve",
        "Data as points. Each point of the line has the parameters of the spectrum nearest in current.",
        lambda fit: fit.curves,
    ),
    "resistances": _shares("resistance", "Resistance by process", "The shares add up to Z(0)."),
    "losses": _shares(
        "loss",
        "Voltage loss by process",
        "The kinetic loss needs a polarisation curve or a stated exchange current.",
    ),
    "saturation": _profile("saturation", "Liquid saturation", _ACROSS),
    "pressure_gradient": _profile("pressure_gradient", "Liquid pressure gradient", _ACROSS),
    "water_content": _profile(
        "water_content", "Membrane water content", "Mean over the area; the anode is left."
    ),
    "local_current": Kind(
        fitted_states.local_current, "Local current", "From inlet to outlet.", fitted_states.has_segments
    ),
}
FIT_KINDS: dict[str, Kind[FitResult]] = {
    "nyquist": Kind(fitted_spectra.nyquist, "Nyquist plot", "Black dots mark the decades of frequency."),
    "processes": Kind(
        breakdown.processes,
        "Processes",
        "The arc of each, set end to end. With the cable they sum to the fit.",
        breakdown.has_processes,
    ),
    "bode": Kind(fitted_spectra.bode, "Bode plot", "Data as points (circles: modulus), the fit as lines."),
    "residuals": Kind(
        fitted_spectra.residuals, "Residuals", "Fit less data. Noise scatters; a misfit runs in waves."
    ),
    "drt": Kind(
        fitted_spectra.relaxation_times,
        "Relaxation times",
        "Data and fit are smoothed alike. Grey bands lie outside the frequencies used.",
    ),
    "kramers_kronig": Kind(
        fitted_spectra.kramers_kronig_residuals,
        "Kramers-Kronig test",
        "A trend here is a fault of the data, not of the model.",
    ),
    "correlation": Kind(
        fitted_spectra.correlation,
        "Correlations",
        "Near −1 or +1, one parameter can offset the other.",
        lambda fit: len(fit.parameters) > 1,
    ),
    **{name: _alone(kind) for name, kind in OVERLAYS.items() if name != "nyquist"},
    "local_spectra": Kind(
        fitted_states.local_spectra,
        "Local spectra",
        "Computed for each segment, without the cable and a lumped series resistance.",
        fitted_states.has_segments,
    ),
}


def own_profiles(fits: Iterable[FitResult]) -> dict[str, Kind[Sequence[Member]]]:
    found = dict.fromkeys(each for fit in fits for each in fitted_states.own_unknowns(fit))
    return {f"profile_{layer}_{name}": _own_profile(layer, name) for layer, name in found}


def kinds_of(fit: FitResult) -> dict[str, Kind[FitResult]]:
    return FIT_KINDS | {name: _alone(kind) for name, kind in own_profiles([fit]).items()}


def plot_fit(result: FitResult, kind: str = "nyquist", ax: Axes | None = None) -> Axes:
    kinds = kinds_of(result)
    _check_known(kind, list(kinds))
    if not kinds[kind].applies(result):
        raise _not_applicable(kind, [name for name, each in kinds.items() if each.applies(result)])
    return _draw(partial(kinds[kind].draw, result), ax)


def plot_study(
    fits: Fits, kind: str = "nyquist", ax: Axes | None = None, series: Series | None = None
) -> Axes:
    study = arrange(fits, series)
    measured = measured_estimates(whole := with_failed_fits(study))
    if isinstance(kind, str) and measured.get(kind):
        return _draw(partial(trends.draw_trend, trends.measured_trend(whole, kind, measured[kind])), ax)
    if not study.curves:
        raise InputError("There is nothing to plot, since no spectrum of the study was fitted.")
    members = [
        member._replace(name=f"{member.name}, {curve.name}") if study.axis and curve.name else member
        for curve in study.curves
        for member in curve.members
    ]
    overlays = OVERLAYS | own_profiles(member.fit for member in members)
    known = [*overlays, "frequencies", "rms", *estimate_paths(members), *measured]
    _check_known(kind, known)
    if kind in overlays and (able := drawable(kind, overlays[kind], members)):
        ax = _draw(partial(overlays[kind].draw, spaced(able, MOST_SPECTRA)), ax)
        if len(able) > MOST_SPECTRA:
            ax.set_title(f"{MOST_SPECTRA} of {len(able)} spectra", loc="right", size=9)
        return ax
    if all(is_poor(member.fit) for member in members) and kind != "rms":
        raise InputError(f"There is no {kind!r} to plot, since every fit is poor. Plot 'nyquist' or 'rms'.")
    if kind in overlays or not (trend := trend_of(study, kind)).traces:
        raise _not_applicable(kind, ["nyquist", "rms", *estimate_paths(members)])
    return _draw(partial(trends.draw_trend, trend), ax)


def has_inside(fit: FitResult) -> bool:
    """That of a poor fit is no result, and that of a blocking cathode is flat."""
    return not (is_poor(fit) or fit.operation.blocking)


def drawable(name: str, kind: Kind[Sequence[Member]], members: Sequence[Member]) -> list[Member]:
    return [
        each
        for each in members
        if kind.applies(each.fit) and (name in ("nyquist", "polarisation") or has_inside(each.fit))
    ]


def trend_of(study: Arrangement, kind: str) -> trends.Trend:
    if kind == "rms":
        return trends.rms_trend(study)
    if kind == "frequencies":
        paths = dict.fromkeys(path for m in study.members for path in fitted_spectra.frequency_paths(m.fit))
        return trends.frequency_trend(study, list(paths))
    return trends.estimate_trend(study, kind)


def estimate_paths(members: Sequence[Member]) -> list[str]:
    return list(dict.fromkeys(path for m in members for path in (*m.fit.parameters, *m.fit.quantities)))


def _draw(panel: Panel, ax: Axes | None) -> Axes:
    ax = axes(ax)
    panel(ax)
    return ax


def _check_known(kind: object, known: list[str]) -> None:
    if not isinstance(kind, str):
        raise InputError(f"Name the kind of plot first and the axes second, as in plot({known[0]!r}, ax).")
    if kind not in known:
        raise InputError(f"{kind!r} is not a kind of plot. {suggest(kind, known)}")


def _not_applicable(kind: str, others: list[str]) -> InputError:
    return InputError(
        f"This cell and fit have nothing for a {kind!r} plot. Choose from: {', '.join(others)}."
    )
