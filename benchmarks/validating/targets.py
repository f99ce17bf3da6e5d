"""The default fit of every file, against the residual that an earlier implementation reached."""

import json
import statistics

from . import data, recipes
from .page import Section, percent, table

ALLOWED = 1.15


def run() -> Section:
    spectra = data.cells() + data.stack()
    fits = recipes.fit(spectra, "default")
    targets = json.loads((data.FOLDER / "targets.json").read_text())
    ratios, shown = [], dict[str, list[str]]()
    for each in spectra:
        text = "failed"
        if fit := fits.get((each.series, each.humidity, each.current)):
            ratios.append(ratio := fit.rms / targets[each.file.name])
            text = f"{percent(fit.rms)} ({ratio:.2f})"
            text = f"**{text}**" if ratio > ALLOWED else text
        shown.setdefault(f"{each.series}, RH {each.humidity} %", []).append(text)
    within, failed = sum(ratio <= ALLOWED for ratio in ratios), len(spectra) - len(fits)
    growing = sum(any("growing mode" in text for text in fit.warnings) for fit in fits.values())
    systematic = sum(any("systematic" in text for text in fit.warnings) for fit in fits.values())
    summary = (
        f"{within} of {len(spectra)} fits are within {ALLOWED} times the target, and {failed} failed. "
        f"The median ratio is {statistics.median(ratios):.2f} and the highest {max(ratios):.2f}. "
        f"{growing} have a growing mode, and {systematic} are flagged for systematic residuals."
    )
    tables = [
        table(
            ["spectra", *(f"{current:g} A/cm²" for current in sorted({each.current for each in group}))],
            ([name, *texts] for name, texts in shown.items() if name.startswith(kind)),
        )
        for kind, group in (("cell", data.cells()), ("stack", data.stack()))
    ]
    facts = {"share": within / len(spectra), "failed": failed, "systematic": systematic / len(spectra)}
    return "\n\n".join([summary, *tables]), facts | {"rms": {key: fit.rms for key, fit in fits.items()}}
