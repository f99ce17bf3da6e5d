"""The trends that Kulikovsky and Reshetenko report, looked for in both data sets."""

import math
from collections import defaultdict
from typing import NamedTuple

from matplotlib.figure import Figure

from . import data, recipes
from .page import COLOURS, Section, save, table
from .recipes import Fits

_FLAT = 1.05
_CURRENT, _HUMIDITY = 2, 1  # their places in the key of a fit
_TRENDS = {
    "b rises with current": ("ccl.tafel_slope", _CURRENT, 1),
    "D_ox rises with current": ("ccl.oxygen_diffusivity", _CURRENT, 1),
    "the pressure gradient rises with current": ("ccl.pressure_gradient", _CURRENT, 1),
    "s falls with current": ("ccl.saturation", _CURRENT, -1),
    "σ_p falls with current": ("ccl.proton_conductivity", _CURRENT, -1),
    "b falls with humidity": ("ccl.tafel_slope", _HUMIDITY, -1),
    "σ_p rises with humidity": ("ccl.proton_conductivity", _HUMIDITY, 1),
    "C_dl rises with humidity": ("ccl.capacitance", _HUMIDITY, 1),
    "R_HFR falls with humidity": ("cell.hf_resistance", _HUMIDITY, -1),
}
_PANELS = {
    "ccl.tafel_slope": ("$b$ / (mV/decade)", 1),
    "ccl.oxygen_diffusivity": ("$D_{ox}$ / (10⁻⁴ cm²/s)", 1e4),
    "ccl.proton_conductivity": ("$σ_p$ / (mS/cm)", 1e3),
    "ccl.capacitance": ("$C_{dl}$ / (F/cm³)", 1),
}


class Count(NamedTuple):
    agree: int
    flat: int
    oppose: int


def run() -> Section:
    columns = {
        f"{name}, {recipe}": recipes.fit(spectra, recipe)
        for name, spectra in (("cells", data.cells()), ("stack", data.stack()))
        for recipe in ("default", "joint")
    }
    counts = {
        trend: {name: _count(fits, *rule) for name, fits in columns.items()}
        for trend, rule in _TRENDS.items()
    }
    rows = [
        [trend, *(" / ".join(map(str, count)) if sum(count) else "" for count in row.values())]
        for trend, row in counts.items()
    ]
    _draw(columns["cells, joint"], columns["stack, joint"])
    return table(["in the paper", *columns], rows), counts


def _count(fits: Fits, path: str, along: int, direction: int) -> Count:
    curves = defaultdict(list)
    for key in sorted(fits):
        curves[key[:along] + key[along + 1 :]].append(abs(fits[key].quantities[path].value))
    changes = [direction * math.log(each[-1] / each[0], _FLAT) for each in curves.values() if len(each) > 1]
    agree, oppose = sum(change > 1 for change in changes), sum(change < -1 for change in changes)
    return Count(agree, len(changes) - agree - oppose, oppose)


def _draw(cells: Fits, stack: Fits) -> None:
    figure = Figure(figsize=(10, 5.6), layout="constrained")
    top, bottom = figure.subfigures(2, 1)
    replicates = [
        (series, humidity, {"color": colour, "linestyle": line, "label": f"{series}, RH {humidity} %"})
        for humidity, colour in zip((40, 70, 100), COLOURS, strict=False)
        for series, line in (("cell 03", "-"), ("cell 12", ":"))
    ]
    ages = [
        (series, humidity, {"color": colour, "label": series})
        for (series, humidity), colour in zip(dict.fromkeys(key[:2] for key in stack), COLOURS, strict=False)
    ]
    for row, fits, curves in ((top, cells, replicates), (bottom, stack, ages)):
        for ax, (path, (title, scale)) in zip(row.subplots(1, len(_PANELS)), _PANELS.items(), strict=True):
            for series, humidity, style in curves:
                points = {
                    key[2]: fit.quantities[path] for key, fit in fits.items() if key[:2] == (series, humidity)
                }
                ax.plot(list(points), [scale * each.value for each in points.values()], **style)
                for current, each in points.items():
                    face = style["color"] if each.determined else "white"
                    ax.plot(current, scale * each.value, "o", color=style["color"], mfc=face, ms=4)
            ax.set(xlabel="$j$ / (A/cm²)", ylabel=title, ylim=(0, 1.05 * ax.get_ylim()[1]))
        row.legend(
            loc="outside upper center", ncols=3, frameon=False, handles=ax.get_legend_handles_labels()[0]
        )
    save(figure, "trends")
