"""The one fitted value that can be checked against a log: the stack's air stoichiometry."""

from . import data, recipes
from .page import Section, percent, table, with_interval

_PATH = "operation.stoichiometry"
_START = 2.5  # so that the search is not told the answer
_USUAL = [
    "ccl.kinetics.slope",
    "ccl.capacitance",
    "ccl.conductivity.coefficient",
    "ccl.diffusivity.dry",
    "ccl.permeability",
    "membrane.wetting",
    "gdl.diffusivity",
    "cell.hf_resistance",
    "cell.cable_inductance",
]


def run() -> Section:
    spectra = [each._replace(conditions=each.conditions | {_PATH: _START}) for each in data.stack()]
    columns = {
        recipe: recipes.fit_together(
            spectra, recipes.RECIPES[recipe] | {"fit.free": [*_USUAL, _PATH]}, "stoichiometry", recipe
        )
        for recipe in ("default", "held")
    }
    rows = []
    for each in spectra:
        rows.append([each.series, each.current])
        for fits in columns.values():
            fit = fits.get((each.series, each.humidity, each.current))
            rows[-1] += [with_interval(fit.parameters[_PATH]), percent(fit.rms)] if fit else ["failed", ""]
    header = ["spectrum", "A/cm²", *(text for recipe in columns for text in (recipe, "rms"))]
    return table(header, rows), {
        recipe: {key: fit.parameters[_PATH].value / data.LOGGED_STOICHIOMETRY for key, fit in fits.items()}
        for recipe, fits in columns.items()
    }
