"""The ways of fitting that are compared. Finished fits are stored, and reused by the next run."""

import re
from pathlib import Path
from typing import Any

import pemfc_framework as pf

from .data import Measured

CACHE = Path(__file__).parents[2] / "out" / "validation"

AUTO = {"fit.effects": ["auto"]}
Fits = dict[tuple[str, int, float], pf.FitResult]  # by series, humidity and current


def folder_for(*names: str) -> Path:
    return CACHE.joinpath(*(re.sub(r"\W+", "-", name) for name in names))


def fit_together(spectra: list[Measured], changes: dict[str, Any], *names: str, groups: bool = False) -> Fits:
    """One study. With ``groups``, each cell at each humidity is fitted as if there were no others."""
    entries = [
        {"file": each.file, **each.conditions}
        | ({"group": f"{each.series}, {each.humidity} %"} if groups else {})
        for each in spectra
    ]
    results = pf.fit_study(
        pf.Study(entries).replace(changes), out=folder_for(*names), overwrite=True, report=False
    )
    return {
        (each.series, each.humidity, each.current): fit
        for each, fit in zip(spectra, results, strict=True)
        if isinstance(fit, pf.FitResult)
    }
