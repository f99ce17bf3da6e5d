"""Work out what a study varies: what goes on the x axis, and which spectra form a curve."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypeVar, cast

import numpy as np

from pemfc_framework.fitting.result import FailedFit, FitResult
from pemfc_framework.study.series import Series

from .style import COLOURS, MARKERS, Style, axis_label, curve_style, plain_text

Fits = Sequence[FitResult | FailedFit]
T = TypeVar("T")
MOST_CURVES = 12


class Condition(NamedTuple):
    field: str
    axis: str
    template: str
    scale: float  # from SI
    offset: float = 0
    tolerance: float = 0  # logged values scatter about their set point: by this much, or else by 3 %

    def of(self, fit: FitResult) -> float:
        plain = fit.case.operation._plain
        value = getattr(plain, self.field)
        return float((plain.cathode_humidity if value is None else value) * self.scale + self.offset)

    def text(self, value: float) -> str:
        if self.field == "oxygen_fraction" and not value:
            return "H₂/N₂"
        return self.template.format(float(f"{value:.3g}"))


CONDITIONS = (
    Condition("current_density", "Current density / (A/cm²)", "{:g} A/cm²", 1e-4),
    Condition("cathode_humidity", "Relative humidity / %", "RH {:g} %", 100, tolerance=3),
    Condition("temperature", "Temperature / °C", "{:g} °C", 1, -273.15, tolerance=1.5),
    Condition("pressure", "Pressure / bar", "{:g} bar", 1e-5),
    Condition("oxygen_fraction", "Oxygen in the dry gas / %", "{:g} % O₂", 100),
    Condition("anode_humidity", "Anode relative humidity / %", "anode RH {:g} %", 100, tolerance=3),
    Condition("stoichiometry", "Oxygen stoichiometry", "stoichiometry {:g}", 1),
)


class Member(NamedTuple):
    number: int  # in the study, from 1
    x: float
    name: str  # within its curve
    fit: FitResult


class Curve(NamedTuple):
    name: str
    style: Style
    members: list[Member]


class Arrangement(NamedTuple):
    along: Condition | None  # None for a series, or for the order of the spectra
    varied: list[Condition]
    curves: list[Curve]
    series: Series | None = None
    fits: Fits = ()  # all that were given, if any that failed could have a place

    @property
    def members(self) -> list[Member]:
        return [member for curve in self.curves for member in curve.members]

    @property
    def axis(self) -> str | None:
        if self.along or not self.series:
            return self.along.axis if self.along else None
        name = (
            self.series.name if "." in self.series.name else self.series.name.replace("_", " ").capitalize()
        )
        return plain_text(axis_label(name, self.series.unit))


def arrange(fits: Fits, against: Series | None = None, *, keeps_failed: bool = False) -> Arrangement:
    """A failed fit that is kept serves only for its label, its conditions and its measured values."""
    failed = [fit for fit in fits if isinstance(fit, FailedFit) and fit.case]
    numbered = {
        number: cast(FitResult, fit)
        for number, fit in enumerate(fits, 1)
        if isinstance(fit, FitResult) or (keeps_failed and fit.case)
    }
    return _arranged(numbered, against)._replace(fits=fits if failed else ())


def _arranged(numbered: dict[int, FitResult], against: Series | None) -> Arrangement:
    if against:
        numbered = {number: fit for number, fit in numbered.items() if fit.label in against.places}
        along = next((each for each in CONDITIONS if f"operation.{each.field}" == against.name), None)
        levels = _varied_conditions(list(numbered.values()), along)
        return Arrangement(along, list(levels), _curves(numbered, along, levels, against), against)
    levels = _varied_conditions(list(numbered.values()))
    along = next(iter(levels), None)
    if along is not None:
        repeats = max(Counter(zip(*levels.values(), strict=True)).values())
        # Far more repeats than set points mean a study in time.
        if repeats <= max(len(set(levels[along])), 4):
            curves = _curves(numbered, along, levels)
            if len(curves) <= MOST_CURVES and any(len(curve.members) > 1 for curve in curves):
                return Arrangement(along, list(levels), curves)
    curves = _curves(numbered, None, levels)
    if len(curves) > MOST_CURVES or len(curves) == len(numbered):
        curves = _curves(numbered, None, {})
    return Arrangement(None, list(levels), curves)


def spaced(items: Sequence[T], most: int) -> list[T]:
    """At most this many, evenly chosen, with the first and the last."""
    return [items[round(at)] for at in np.linspace(0, len(items) - 1, min(len(items), most))]


def _varied_conditions(fits: list[FitResult], along: Condition | None = None) -> dict[Condition, list[float]]:
    """Each fit's set point, for the conditions that tell more spectra apart than those before them."""
    levels: dict[Condition, list[float]] = {}
    distinct = 1
    fitted = {path for fit in fits if isinstance(fit, FitResult) for path in fit.parameters}
    for condition in sorted(CONDITIONS, key=lambda each: each != along):
        if condition == along or f"operation.{condition.field}" not in fitted:
            points = _set_points([condition.of(fit) for fit in fits], condition.tolerance)
            count = len(set(zip(*levels.values(), points, strict=True)))
            is_other_gas = condition.field == "oxygen_fraction" and len(set(points)) > 1
            if count > distinct or is_other_gas or condition == along:
                levels[condition], distinct = points, count
    return levels


def _set_points(values: list[float], tolerance: float) -> list[float]:
    clusters: list[list[float]] = []
    for value in sorted(values):
        if not clusters or value - clusters[-1][0] > (tolerance or 0.03 * value):
            clusters.append([])
        clusters[-1].append(value)
    middles = map(statistics.median, clusters)
    middle_of = {value: middle for middle, each in zip(middles, clusters, strict=True) for value in each}
    return [middle_of[value] for value in values]


def _curves(
    numbered: dict[int, FitResult],
    along: Condition | None,
    levels: dict[Condition, list[float]],
    against: Series | None = None,
) -> list[Curve]:
    others = [condition for condition in levels if condition != along]
    seen: Counter[tuple[object, float]] = Counter()
    grouped = defaultdict(list)
    for index, (number, fit) in enumerate(numbered.items()):
        name = against.groups.get(fit.label, "") if against else ""
        group = name, tuple(levels[condition][index] for condition in others)
        x, point, text = float(number), float(number), fit.label
        if along:
            x, point = along.of(fit), levels[along][index]
            text = along.text(point)
        elif against:
            x = point = against.places[fit.label]
            text = against.texts[x]
        grouped[group, seen[group, point]].append(Member(number, x, text, fit))
        seen[group, point] += 1
    groups = sorted({group for group, _ in grouped})
    repeated = len(grouped) > len(groups)
    curves = []
    for index, (group, repeat) in enumerate(sorted(grouped)):
        words = [group[0]] * bool(group[0])
        words += [condition.text(value) for condition, value in zip(others, group[1], strict=True)]
        style = curve_style(index)
        if repeated and len(groups) > 1:
            style = {
                "color": COLOURS[groups.index(group) % len(COLOURS)],
                "marker": MARKERS[repeat % len(MARKERS)],
            }
        members = sorted(grouped[group, repeat], key=lambda member: member.x)
        curves.append(Curve(", ".join(words + [f"set {repeat + 1}"] * repeated), style, members))
    return curves
