"""The stack's nine spectra as one cell, with its air stoichiometry unstated, against its log."""

from . import data, recipes
from .measured import CAPACITANCE, NAMES
from .page import percent, table, with_interval

_PATH = "operation.stoichiometry"


def run() -> str:
    spectra = [
        each._replace(conditions={path: value for path, value in each.conditions.items() if path != _PATH})
        for each in data.stack()
    ]
    fits = recipes.fit_together(spectra, recipes.AUTO, "stoichiometry")
    rows: dict[str, list[str]] = {}
    for (series, *_), fit in fits.items():
        rows.setdefault(series, []).append(with_interval(fit.parameters[_PATH]))
    header = ["", *(f"{current:g} A/cm²" for current in sorted({each.current for each in spectra}))]
    capacitances = [fit.quantities[CAPACITANCE].value for fit in fits.values()]
    counts = (
        f"{words} in {sum(fit.quantities[name].determined for fit in fits.values())}"
        for name, words in NAMES.items()
    )
    worst = percent(max(fit.rms for fit in fits.values()))
    summary = (
        f"The worst rms is {worst}, and the capacitance lies between {min(capacitances):.1f} and "
        f"{max(capacitances):.1f} mF/cm². Of {len(fits)} spectra, the fit determines {', '.join(counts)}."
    )
    return f"{table(header, ([series, *row] for series, row in rows.items()))}\n\n{summary}"
