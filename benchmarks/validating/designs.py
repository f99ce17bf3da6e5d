"""Which water coupling and which plugin the data favour."""

import pemfc_framework as pf

from . import data, recipes
from .page import Section, percent, table

_TRANSFER = "cell.water_coupling.net_water_transfer"
_LEAST_TRANSFER = -0.5  # below it, more water goes to the anode than the reaction makes
_ALTERNATIVES = {
    "published": {},
    "equal_flux": {"cell.water_coupling": "equal_flux"},
    "net_flux": {"cell.water_coupling": "net_flux"},
    "sorption": {"cell.water_coupling": "sorption"},
    "published, with a microporous layer": {"mpl": {"type": "microporous", "after": "ccl"}},
    "published, with oxide": {"ccl": "oxide"},
    "sorption, with a resistive membrane": {"cell.water_coupling": "sorption", "membrane": "resistive"},
}


def run() -> Section:
    sets = {
        "Cell 03 at 0.5 A/cm²": [
            each for each in data.cells() if (each.series, each.current) == ("cell 03", 0.5)
        ],
        "The fresh stack": [each for each in data.stack() if each.series == "stack, 0 h"],
    }
    comparisons = {
        name: pf.compare(
            recipes.study_of(spectra),
            _ALTERNATIVES,
            out=recipes.folder_for("designs", name),
            jobs=1,
            overwrite=True,
            report=False,
        )
        for name, spectra in sets.items()
    }
    return "\n\n".join(_describe(*item) for item in comparisons.items()), comparisons


def unphysical(comparison: pf.Comparison, name: str) -> int:
    """How many of its fits send too much water to the anode."""
    fits = [fit for fit in comparison.results[name] if isinstance(fit, pf.FitResult)]
    return sum(
        _TRANSFER in fit.quantities and fit.quantities[_TRANSFER].value < _LEAST_TRANSFER for fit in fits
    )


def _describe(title: str, comparison: pf.Comparison) -> str:
    rows = []
    for name in comparison.results:
        if score := comparison.scores.get(name):
            differences = (f"{each:.0f}" for each in (score.delta_aicc, score.delta_bic))
            rows.append([name, score.free, percent(score.rms), *differences, unphysical(comparison, name)])
        else:
            rows.append([name, "failed", *[""] * 4])
    verdict = f"Favoured: {comparison.favoured}." if comparison.favoured else "None is clearly favoured."
    header = ["design", "free values", "rms", "ΔAICc", "ΔBIC", "fits with α_w below -0.5"]
    return "\n\n".join([" ".join([f"**{title}.**", verdict, *comparison.warnings]), table(header, rows)])
