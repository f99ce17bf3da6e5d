"""Where the voltage goes: the arc of each process, and its share of the resistance and of the loss."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MultipleLocator, NullLocator

from pemfc_framework.cell.steady_state import SteadyState
from pemfc_framework.data.spectrum import AREA_SPECIFIC
from pemfc_framework.errors import PemfcWarning
from pemfc_framework.fitting.result import Estimate, FitResult
from pemfc_framework.typing import BoolArray, ComplexArray, RealArray

from .arrangement import Member
from .fitted_states import fitted_state
from .labels import assumed_losses, error_bar, flag_of, one_line, state_of
from .panel import Records, legend, legend_above, linear_ticks, nyquist_headroom, table
from .spectra import label_nyquist
from .style import (
    BLACK,
    BLUE,
    FLAG_WORDS,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    Style,
    axis_label,
    plain_text,
)

Shares = dict[str, Estimate]  # by process
_AXES = {"resistance": axis_label("Share of Z(0)", AREA_SPECIFIC), "loss": "Voltage loss / V"}
_COLOURS = {"ohmic": GREY, "kinetic": VERMILION, "proton": ORANGE, "ccl_oxygen": BLUE, "gdl_oxygen": SKY}
_COLOURS |= {
    "channel": GREEN,
    "double_layer": VERMILION,
    "leak": VERMILION,
    "anode": PURPLE,
    "film": "#332288",
}
_COLOURS |= {"oxide": "#882255", "hydration": "#999933", "pores": "#117733"}
_SPARE = ("#663300", "#44AA99", "#DDCC77", "#444444")
_POINTS, _SHORT, _CURRENT = 120, 12, " A/cm²"
_FULL_WEIGHT = 6  # stacks
_SLANTED: Style = {"size": 8, "rotation": 30, "ha": "right", "rotation_mode": "anchor"}
# Stripes keep a bar's colour and show at any size, where a marker would cover a thin bar.
_STRIPES: dict[str, Style] = {
    "undetermined": {"hatch": "/////", "edgecolor": "white", "linewidth": 0},
    FLAG_WORDS: {"hatch": "\\" * 5, "edgecolor": "0.15", "linewidth": 0},
}


def shares_of(quantities: Mapping[str, Estimate], kind: str) -> Shares:
    """``kind`` is "resistance" or "loss"."""
    found = {path.partition(".")[2]: each for path, each in quantities.items() if path.startswith(f"{kind}.")}
    return {name: each for name, each in found.items() if name != "total"}


def draw_arcs(state: SteadyState, hertz: RealArray, ax: Axes, data: ComplexArray | None = None) -> Records:
    """End to end along the real axis, each as wide as its resistance, with the quickest process first."""
    hertz = np.geomspace(hertz[hertz > 0].min(), hertz.max(), _POINTS)
    with warnings.catch_warnings(action="ignore", category=PemfcWarning):  # the result lists them already
        found = {name: value.magnitude for name, value in state.processes(np.r_[0, hertz]).items()}
    arcs = {name: value[1:] for name, value in found.items()}
    whole, colours = np.sum(list(arcs.values()), axis=0), colours_of(arcs)
    shown, placed = placed_arcs(found)
    if data is not None:
        data = data[-data.imag <= _highest(whole, arcs)]
        ax.plot(data.real, -data.imag, "o", color="0.45", markersize=3, fillstyle="none", label="data")
    ax.plot(whole.real[shown], -whole.imag[shown], color=BLACK, linewidth=1.2, label="sum")
    for name, (x, y) in placed.items():
        ax.fill(np.r_[x[0], x, x[-1]], np.r_[0, y, 0], color=colours[name], alpha=0.25, linewidth=0)
        width = 1.2 if y.any() else 3
        ax.plot(x, y, color=colours[name], linewidth=width, solid_capstyle="butt", label=_words(name))
    nyquist_headroom(ax, 0.16 * np.ceil(len(arcs) / 3))
    label_nyquist(ax, AREA_SPECIFIC)
    legend(ax, ncols=3, loc="upper center", handlelength=1.2)
    return [
        row
        for name, arc in arcs.items()
        for row in table(process=name, frequency_Hz=hertz, real_ohm_cm2=arc.real, imag_ohm_cm2=arc.imag)
    ]


def placed_arcs(
    found: Mapping[str, ComplexArray],
) -> tuple[BoolArray, dict[str, tuple[RealArray, RealArray]]]:
    """Which points to show, and each arc's x and y. ``found`` is at zero and then at rising frequencies."""
    arcs = {name: value[1:] for name, value in found.items()}
    whole, placed, start = np.sum(list(arcs.values()), axis=0), {}, 0.0
    shown = -whole.imag <= _highest(whole, arcs)
    peaks = {name: np.abs(arc.imag).argmax() if arc.imag.any() else arc.size for name, arc in arcs.items()}
    peaks["proton"] = whole.size - 2  # it makes the 45° branch, wherever its highest point lies
    # An inductive loop runs backwards, so it comes last, where it covers no other arc.
    for name in sorted(arcs, key=lambda name: (found[name][0].real < 0, -peaks[name])):
        if name != "cable":
            x, y = placed[name] = start + arcs[name].real[shown], -arcs[name].imag[shown]
            if not y.any():
                x[-1] = start
            start += found[name][0].real * (name != "double_layer")
    return shown, placed


def _highest(whole: ComplexArray, names: Iterable[str]) -> float:
    """The line of a blocking cathode rises without end, and would leave the rest as a dot."""
    return float(max(1.5 * whole.real.max(), -whole.imag[-1])) if "double_layer" in names else np.inf


def has_processes(fit: FitResult) -> bool:
    """Results of the first release stored no shares, although their cells can be split."""
    if fit.operation.blocking or shares_of(fit.quantities, "resistance"):
        return True
    with warnings.catch_warnings(action="ignore"):
        return "resistance.ohmic" in fitted_state(fit).quantities


def processes(fit: FitResult, ax: Axes) -> Records:
    hertz, data = fit.spectrum.frequency.magnitude[fit.used], fit.spectrum.impedance.magnitude[fit.used]
    return draw_arcs(fitted_state(fit), hertz, ax, data)


def shares(kind: str, members: Sequence[Member], ax: Axes) -> Records:
    hidden = {path for member in members for path in assumed_losses(member.fit)}
    shown = ({p: each for p, each in member.fit.quantities.items() if p not in hidden} for member in members)
    columns = [shares_of(quantities, kind) for quantities in shown]
    draw_bars(kind, [member.name for member in members], columns, ax)
    if f"{kind}.kinetic" in hidden:
        ax.set_ylabel("Loss without kinetics / V")
    return [
        {"spectrum": member.fit.label, "process": name, "value": each.value, "unit": each.unit}
        | dict(zip(("low", "high"), error_bar(each), strict=True), state=state_of(each), flag=flag_of(each))
        for member, column in zip(members, columns, strict=True)
        for name, each in column.items()
    ]


def draw_bars(kind: str, labels: Sequence[str], columns: Sequence[Shares], ax: Axes) -> None:
    """A stack for each column, in which negative shares hang below zero. A single column is spread out."""
    names = list(dict.fromkeys(name for column in columns for name, each in column.items() if each.value))
    names.sort(key=lambda name: name == "kinetic")  # on top, since it would hide how the others change
    colours, is_stacked = colours_of(name for column in columns for name in column), len(columns) > 1
    boxes, faces, whiskers, marked = [], [], [], defaultdict(list)
    for place, column in enumerate(columns):
        ends = [0.0, 0.0]  # of the positive and the negative stack
        for rank, name in enumerate(names):
            if (each := column.get(name)) is None:
                continue
            x, base = (place, ends[each.value < 0]) if is_stacked else (rank, 0)
            ends[each.value < 0] = top = base + each.value
            boxes.append([(x - 0.4, base), (x + 0.4, base), (x + 0.4, top), (x - 0.4, top)])
            faces.append(colours[name])
            aside = 0.7 * ((rank + 0.5) / len(names) - 0.5) * is_stacked
            whiskers += [(x + aside, base + end) for end in (*error_bar(each), np.nan)]
            for mark in {state_of(each), flag_of(each) and FLAG_WORDS} & _STRIPES.keys():
                marked[mark].append(boxes[-1])
    ax.add_collection(PolyCollection(boxes, facecolors=faces, edgecolors="white", linewidths=0.4))
    for mark, corners in sorted(marked.items()):
        ax.add_patch(
            PathPatch(Path.make_compound_path_from_polys(np.array(corners)), fill=False, **_STRIPES[mark])
        )
    weight = min(1, _FULL_WEIGHT / len(columns)) ** 0.5  # so that the lines do not cover many thin bars
    ax.plot(
        *np.reshape(whiskers, (-1, 2)).T,
        color=BLACK,
        linewidth=0.8 * weight,
        marker="_" if weight == 1 else "none",
        markersize=3,
    )
    ax.axhline(0, color=BLACK, linewidth=0.6)
    ax.set_ylabel(_AXES[kind])
    linear_ticks(ax.yaxis)
    _name_the_bars(ax, labels if is_stacked else [_words(name) for name in names])
    keys: list[Artist] = [Patch(color=colours[name], label=_words(name)) for name in names if is_stacked]
    keys += [
        Patch(facecolor=GREY, label=mark.replace(" or ", "\nor "), **_STRIPES[mark])
        for mark in sorted(marked)
    ]
    legend_above(ax, keys, 3, handlelength=0.8)


def _name_the_bars(ax: Axes, labels: Sequence[str]) -> None:
    ax.set_xlim(-0.6, len(labels) - 0.4)
    if labels and all(label.endswith(_CURRENT) for label in labels):
        numbers = {place: label.removesuffix(_CURRENT) for place, label in enumerate(labels)}
        ax.xaxis.set_major_locator(MultipleLocator(-(-sum(map(len, numbers.values())) // 30)))
        ax.xaxis.set_major_formatter(lambda place, _: numbers.get(round(place), ""))
        ax.set_xlabel("Current density / (A/cm²)")
    elif max(map(len, labels), default=0) > _SHORT:
        ax.set_xticks(range(len(labels)), [plain_text(one_line(each, 24)) for each in labels], **_SLANTED)
    else:  # these fit into the usual margin, and named ticks would need the slow layout
        ax.xaxis.set_major_locator(NullLocator())
        for place, label in enumerate(labels):
            ax.text(place, -0.02, plain_text(label), transform=ax.get_xaxis_transform(), va="top", **_SLANTED)


def colours_of(names: Iterable[str]) -> dict[str, str]:
    own = [name for name in dict.fromkeys(names) if name not in (*_COLOURS, "cable")]
    return _COLOURS | {name: _SPARE[index % len(_SPARE)] for index, name in enumerate(own)}


def _words(name: str) -> str:
    words = [word.upper() if word in ("ccl", "gdl", "mpl") else word for word in name.split("_")]
    return one_line(" ".join(words).strip(), 20)
