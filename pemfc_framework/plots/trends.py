"""How estimates change across a study."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pemfc_framework.errors import InputError
from pemfc_framework.fitting.result import Estimate, FitResult

from .arrangement import Arrangement, Member
from .labels import error_bar, flag_of, is_share, name_of, one_line, results_of, state_of, symbol
from .panel import Records, legend_above, linear_ticks, log_ticks
from .style import FLAG_WORDS, FLAGGED, GREY, NO_LINE, Style, axis_label, curve_style, plain_text

_LOGARITHMIC_SPAN = 8
_CROWDED = 40
_LINES = ("-", "--", ":", "-.")


class Point(NamedTuple):
    columns: dict[str, object]  # that say which spectrum it is
    x: float
    estimate: Estimate


class Trace(NamedTuple):
    path: str
    name: str
    style: Style
    points: list[Point]


class Trend(NamedTuple):
    """Plain numbers, so that it costs little to send to a worker."""

    x_label: str | None  # None for the order of the spectra
    y_name: str
    traces: list[Trace]
    sign: int = 1
    ticks: Mapping[float, str] = {}  # where the series has names in place of numbers


def estimate_trend(study: Arrangement, path: str) -> Trend:
    traces = _traces(study, path, lambda fit: results_of(fit, with_assumed_losses=True).get(path))
    falling = path.endswith(".pressure_gradient")  # the liquid drains towards the channel
    name = plain_text(name_of(path).words) if is_share(path) else symbol(path)
    return _trend(study, f"{'−' * falling}{name}", traces)._replace(sign=-1 if falling else 1)


def measured_trend(study: Arrangement, path: str, by_label: Mapping[str, Estimate]) -> Trend:
    name = next((kind for kind in ("frequency", "capacitance") if path.endswith(kind)), "resistance")
    name = "−Im Z" if path.endswith("height") else name.capitalize()
    return _trend(study, name, _traces(study, path, lambda fit: by_label.get(fit.label)))


def frequency_trend(study: Arrangement, paths: Sequence[str]) -> Trend:
    traces = []
    for index, path in enumerate(paths):
        for trace in estimate_trend(study, path).traces:
            style = (
                curve_style(index)
                if len(study.curves) == 1
                else trace.style | {"marker": curve_style(index)["marker"]}
            )
            name = ", ".join(filter(None, [symbol(path), trace.name]))
            traces.append(Trace(path, name, style | {"linestyle": _LINES[index % len(_LINES)]}, trace.points))
    return _trend(study, "Characteristic frequency", traces)


def rms_trend(study: Arrangement) -> Trend:
    def exact(fraction: float) -> Estimate:
        return Estimate(100 * fraction, "%", (None, None), True)

    floors = _traces(study, "kramers_kronig_rms", lambda fit: exact(fit.kramers_kronig_rms))
    points = sorted((point for trace in floors for point in trace.points), key=lambda point: point.x)
    style = {"color": GREY, "marker": "_", "linestyle": "none"}
    traces = [
        trace._replace(name=trace.name or "fit")
        for trace in _traces(study, "rms", lambda fit: exact(fit.rms))
    ]
    return _trend(
        study, "rms residual", [*traces, Trace("kramers_kronig_rms", "Kramers-Kronig", style, points)]
    )


def draw_trend(trend: Trend, ax: Axes, *, with_legend: bool = True) -> Records:
    estimates = [point.estimate for trace in trend.traces for point in trace.points]
    if len(units := sorted({estimate.unit for estimate in estimates})) > 1:
        raise InputError(f"{trend.traces[0].path} is in {' and '.join(units)}, so it cannot go on one axis.")
    for trace in trend.traces:
        _draw_trace(trace, trend.sign, ax, size=2.5 if len(trace.points) > _CROWDED else 4)
    ax.set(xlabel=trend.x_label or "Spectrum number", ylabel=axis_label(trend.y_name, estimates[0].unit))
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=(1, 2, 5, 10), integer=trend.x_label is None))
    if names := trend.ticks:
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        ax.xaxis.set_major_formatter(lambda x, _: plain_text(one_line(names.get(x, ""), 10)))
    _scale(ax, np.array([trend.sign * estimate.value for estimate in estimates]))
    if with_legend and (handles := legend_entries([trend])):
        columns = 1 if len(handles) == 1 or max(len(trace.name) for trace in trend.traces) > 36 else 2
        legend_above(ax, handles, columns, 0.09)
    return [
        point.columns
        | {"quantity": trace.path, "value": point.estimate.value}
        | dict(zip(("low", "high"), error_bar(point.estimate), strict=True))
        | {"unit": point.estimate.unit, "state": state_of(point.estimate), "flag": flag_of(point.estimate)}
        for trace in trend.traces
        for point in trace.points
    ]


def legend_entries(trends: Sequence[Trend]) -> list[Line2D]:
    """The entries of a legend that serves all these panels."""
    traces = [trace for trend in trends for trace in trend.traces]
    styles: dict[str, Style] = {trace.name: trace.style | {"linewidth": 1} for trace in traces if trace.name}
    states = {state_of(point.estimate) for trace in traces for point in trace.points}
    for state, marker in [("undetermined", "o"), ("fixed", "x")]:
        if state in states:
            styles[state] = {"color": "0.4", "marker": marker, "fillstyle": "none", "linestyle": "none"}
    if any(flag_of(point.estimate) for trace in traces for point in trace.points):
        styles[FLAG_WORDS] = FLAGGED | {"markersize": 9}
    usual: Style = {"markersize": 5}
    return [Line2D([], [], label=name, **usual | style) for name, style in styles.items()]


def _traces(study: Arrangement, path: str, find: Callable[[FitResult], Estimate | None]) -> list[Trace]:
    def columns(member: Member) -> dict[str, object]:
        conditions: dict[str, object] = {
            condition.axis: condition.of(member.fit) for condition in study.varied
        }
        if study.series and not study.along:
            conditions[str(study.axis)] = member.name if study.series.is_named else member.x
        return {"number": member.number, "spectrum": member.fit.label, **conditions}

    traces = [
        Trace(
            path,
            plain_text(name),
            style,
            [Point(columns(m), m.x, found) for m in members if (found := find(m.fit))],
        )
        for name, style, members in study.curves
    ]
    return [trace for trace in traces if trace.points]


def _trend(study: Arrangement, name: str, traces: list[Trace]) -> Trend:
    ticks = study.series.texts if study.series and study.series.is_named else {}
    return Trend(study.axis, name, traces, ticks=ticks)


def _draw_trace(trace: Trace, sign: int, ax: Axes, size: float) -> None:
    x, y = np.array([(point.x, sign * point.estimate.value) for point in trace.points]).T
    states = np.array([state_of(point.estimate) for point in trace.points])
    style: Style = {"markersize": size, "linewidth": size / 5} | trace.style
    ax.plot(x, np.where(states == "determined", y, np.nan), label=trace.name, **style)
    ends = np.sort(sign * np.array([error_bar(point.estimate) for point in trace.points]))
    if (barred := ~np.isnan(ends[:, 0])).any():
        lengths = np.abs(ends - y[:, None])[barred].T
        # The caps are twice as wide as the marker, so that a short bar still shows.
        bars: Style = {"ecolor": style["color"], "elinewidth": size / 5, "capsize": size}
        ax.errorbar(x[barred], y[barred], lengths, fmt="none", **bars)
    hollow = {"fillstyle": "none", "markersize": max(size, 4), "markeredgewidth": size / 5, "alpha": size / 7}
    looks: dict[str, Style] = {"undetermined": hollow, "fixed": {"marker": "x"}}
    for state, look in looks.items():
        if state in states:
            ax.plot(x[states == state], y[states == state], **style | look | NO_LINE)
    if any(flagged := [bool(flag_of(point.estimate)) for point in trace.points]):
        ax.plot(x[flagged], y[flagged], markersize=size + 4, **FLAGGED)


def _scale(ax: Axes, values: np.ndarray) -> None:
    if ax.dataLim.y0 > 0 and values.max() > _LOGARITHMIC_SPAN * values.min():
        ax.set_yscale("log")
        log_ticks(ax.yaxis)
    elif ax.get_yscale() == "linear":
        linear_ticks(ax.yaxis)
