"""The grade of each fit, and what to beware of."""

import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence

from pemfc_framework.fitting.result import FailedFit, FitResult
from pemfc_framework.fitting.settings import SETTINGS
from pemfc_framework.plots.arrangement import Fits
from pemfc_framework.plots.labels import counted, estimates_of, flag_of, is_poor, percent
from pemfc_framework.study.comparison.scores import has_growing_mode

from . import effects

GOOD_RMS, POOR_RMS = 0.01, SETTINGS.poor_rms
NEAR_FLOOR = 1.5  # times the Kramers-Kronig residual
_GRADES = ("good", "fair", "poor", "unphysical", "failed")
_NUMBER = re.compile(r"(?<![\w.])[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
_WIDENED = "systematic_residuals"  # `effects.widening` says it once
_FAIR = ("kramers_kronig", "bad_points", "loose_fit", "curve_not_reached", "curve_misfit")
_ROUTINE = re.compile(
    r"above the header|^Not used|its label says so|is taken to hold (Im Z|the phase),|simulated"
)


def succeeded(fits: Fits) -> list[FitResult]:
    return [fit for fit in fits if isinstance(fit, FitResult)]


def is_simulated(fit: FitResult) -> bool:
    return any("simulated" in text.lower() for text in (fit.label, *fit.spectrum.notices))


def grade(fit: FitResult | FailedFit) -> str:
    if isinstance(fit, FailedFit):
        return "failed"
    if has_growing_mode(fit):
        return "unphysical"
    if is_poor(fit):
        return "poor"
    is_doubted = any(finding.code in _FAIR for finding in fit.findings)
    is_doubted |= fit.systematic and not fit.options.chooses_effects  # `auto` counts a smooth misfit as noise
    if is_doubted or any(map(flag_of, estimates_of(fit).values())):
        return "fair"
    return "good" if fit.rms <= max(GOOD_RMS, NEAR_FLOOR * fit.kramers_kronig_rms) else "fair"


def grades(fits: Fits) -> str:
    counts = Counter(map(grade, fits))
    return ", ".join(f"{counts[name]} {name}" for name in _GRADES if counts[name])


def worst_first(fits: Fits) -> list[int]:
    """The numbers, from 1, of the fits that are worse than fair, or than most."""
    usual = min(statistics.median_low(_GRADES.index(grade(fit)) for fit in fits), _GRADES.index("fair"))
    ranks = {
        number: (_GRADES.index(grade(fit)), getattr(fit, "rms", 0)) for number, fit in enumerate(fits, 1)
    }
    return sorted(
        (number for number, rank in ranks.items() if rank[0] > usual), key=ranks.__getitem__, reverse=True
    )


def worst_grade(fits: Fits) -> str:
    return max(map(grade, fits), key=_GRADES.index, default="failed")


def headline(fits: Fits) -> str:
    if len(fits) != 1 or not isinstance(fit := fits[0], FitResult):
        return f"{counted(len(fits), 'spectrum', 'spectra')}: {grades(fits) or 'nothing to report'}"
    text = f"{grade(fit).capitalize()} fit: {percent(fit.rms)} rms"
    if fit.options.chooses_effects:  # most of its parameters are there only to be allowed for
        return text
    determined = 0 if is_poor(fit) else sum(each.determined for each in fit.parameters.values())
    return f"{text}, {determined} of {counted(len(fit.parameters), 'parameter')} determined"


def cautions(fits: Sequence[FitResult]) -> list[str]:
    """Each warning once, the severe ones first. Notes and suspect values stand beside the values instead."""
    said = []
    for severity in ("severe", "warning"):
        found = [
            (fit.label, each.text)
            for fit in fits
            for each in fit.findings
            if each.severity == severity and each.code != _WIDENED
            if len(fits) == 1 or each.code != "flagged_values"
        ]
        said += _once(found) if len(fits) > 1 else [text for _, text in found]
    return said + effects.widening([fit for fit in fits if not is_poor(fit)])


def reading_notices(fits: Sequence[FitResult]) -> list[str]:
    """What was decided about the data, less what is routine."""
    notices = [
        (fit.label, text)
        for fit in fits
        for text in fit.notices
        if (text in fit.spectrum.notices and not _ROUTINE.search(text)) or "automatic window" in text
    ]
    return _once(notices) if len(fits) > 1 else [text for _, text in notices]


def _once(messages: Sequence[tuple[str, str]]) -> list[str]:
    """From labels and texts, the commonest first. Those that differ only in their numbers count as one."""
    alike = defaultdict(list)
    for label, text in messages:
        alike[_NUMBER.sub("#", text)].append((label, text))
    return [
        f"{text} ({label}{f'; {len(rest)} more like it' * bool(rest)})"
        for (label, text), *rest in sorted(alike.values(), key=len, reverse=True)
    ]
