"""How well cells of the same make agree, under each recipe."""

import statistics
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from . import data, recipes
from .page import COLOURS, Section, percent, save, table
from .recipes import Fits

PAIRS = {"03 and 12": ("cell 03", "cell 12"), "02 and 11": ("cell 02", "cell 11")}
QUANTITIES = {"ccl.tafel_slope": "$b$", "ccl.capacitance": "$C_{dl}$", "ccl.proton_conductivity": "$σ_p$"}
AIM = 0.15
_OF_THE_MAKE = [
    "ccl.kinetics.slope",
    "ccl.capacitance",
    "ccl.conductivity.coefficient",
    "ccl.diffusivity.dry",
    "gdl.diffusivity",
]


class Agreement(NamedTuple):
    gaps: np.ndarray  # for each condition and quantity, the difference over the mean
    rms: float

    @property
    def met(self) -> int:
        """At how many conditions all three quantities agree."""
        return int((self.gaps <= AIM).all(axis=1).sum())


def run() -> Section:
    found = {
        (pair, recipe): _agreement(
            recipes.fit([each for each in data.cells() if each.series in two], recipe), *two
        )
        for pair, two in PAIRS.items()
        for recipe in recipes.RECIPES
    }
    header = ["cells", "recipe", "median rms", *QUANTITIES.values(), "all three within 15 %"]
    rows = [
        [
            *key,
            percent(each.rms),
            *(f"{100 * np.median(gaps):.0f} / {100 * gaps.max():.0f} %" for gaps in each.gaps.T),
            f"{each.met} of {len(each.gaps)}",
        ]
        for key, each in found.items()
    ]
    _draw(found)
    tied = {pair: _cost_of_tying(*two) for pair, two in PAIRS.items()}
    tied_table = table(
        ["cells tied together", "rms over that of separate fits, median", "highest"],
        ([pair, f"{statistics.median(each):.2f}", f"{max(each):.2f}"] for pair, each in tied.items()),
    )
    return f"{table(header, rows)}\n\n{tied_table}", {**found, **tied}


def _agreement(fits: Fits, first: str, second: str) -> Agreement:
    pairs = [(fit, fits.get((second, *key[1:]))) for key, fit in fits.items() if key[0] == first]
    values = np.array(
        [[[fit.quantities[path].value for path in QUANTITIES] for fit in pair] for pair in pairs if pair[1]]
    )
    gaps = np.ptp(values, axis=1) / values.mean(axis=1)
    return Agreement(gaps, statistics.median(fit.rms for fit in fits.values()))


def _cost_of_tying(*two: str) -> list[float]:
    """At each condition, fit both cells with one value of all but the series resistance and inductance."""
    spectra = [each for each in data.cells() if each.series in two]
    separate, ratios = recipes.fit(spectra, "held"), []
    for condition in dict.fromkeys((each.humidity, each.current) for each in spectra):
        both = [each for each in spectra if (each.humidity, each.current) == condition]
        changes = recipes.HELD | {"fit.shared": _OF_THE_MAKE, "fit.starts": 2}
        if tied := recipes.fit_together(both, changes, "tied", f"{two[0]} {condition}"):
            together, apart = ([fits[key].rms for key in tied] for fits in (tied, separate))
            ratios.append(float(np.linalg.norm(together) / np.linalg.norm(apart)))
    return ratios


def _draw(found: dict[tuple[str, str], Agreement]) -> None:
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    panels = figure.subplots(1, len(QUANTITIES), sharey=True)
    for column, (ax, name) in enumerate(zip(panels, QUANTITIES.values(), strict=True)):
        for index, pair in enumerate(PAIRS):
            gaps = [found[pair, recipe].gaps[:, column] for recipe in recipes.RECIPES]
            heights = np.repeat(np.arange(len(gaps)), list(map(len, gaps))) + 0.3 * index - 0.15
            style = {"color": COLOURS[index], "marker": "os"[index], "s": 16, "alpha": 0.7}
            ax.scatter(100 * np.concatenate(gaps), heights, label=f"cells {pair}", **style)
        ax.axvline(100 * AIM, color="black", linestyle="--", linewidth=1)
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)
        ax.set(xlabel=f"Difference in {name} / %", xlim=(-0.3, 250))
        ax.set_xticks([0, 1, 5, 15, 50, 200], ["0", "1", "5", "15", "50", "200"])
        ax.minorticks_off()
    panels[0].set_yticks(range(len(recipes.RECIPES)), list(recipes.RECIPES))
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    save(figure, "replicates")
