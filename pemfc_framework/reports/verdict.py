"""Say in plain words how good the fits are, what they determine and what to beware of."""

import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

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
_COUNTED_APART = ("undetermined_values", "rests_on_prior", "competing_minima", "flagged_values")
_WIDENED = "systematic_residuals"  # `effects.widening` says it once
_FAIR = ("kramers_kronig", "bad_points", "loose_fit", "curve_not_reached", "curve_misfit")
_ROUTINE = re.compile(
    r"above the header|^Not used|its label says so|is taken to hold (Im Z|the phase),|simulated"
)


class Verdict(NamedTuple):
    grade: str
    headline: str
    quality: str
    determined: list[str]
    undetermined: dict[str, str]  # by path: why, or how often
    cautions: list[str]
    flagged: dict[str, str] = {}  # likewise
    effects: list[str] = []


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
    if is_doubted or fit.systematic or any(map(flag_of, estimates_of(fit).values())):
        return "fair"
    return "good" if fit.rms <= max(GOOD_RMS, NEAR_FLOOR * fit.kramers_kronig_rms) else "fair"


def grades(fits: Fits) -> str:
    counts = Counter(map(grade, fits))
    return ", ".join(f"{counts[name]} {name}" for name in _GRADES if counts[name])


def worst_first(fits: Fits) -> list[int]:
    """The numbers, from 1, of the fits that are not good."""
    ranks = {
        number: (_GRADES.index(grade(fit)), getattr(fit, "rms", 0)) for number, fit in enumerate(fits, 1)
    }
    return sorted((number for number, rank in ranks.items() if rank[0]), key=ranks.__getitem__, reverse=True)


def fit_verdict(fit: FitResult) -> Verdict:
    known = {} if is_poor(fit) else fit.parameters
    determined = [path for path, estimate in known.items() if estimate.determined]
    headline = (
        f"{grade(fit).capitalize()} fit: {percent(fit.rms)} rms, "
        f"{len(determined)} of {counted(len(fit.parameters), 'parameter')} determined"
    )
    floor = f"The Kramers-Kronig test leaves {percent(fit.kramers_kronig_rms)}"
    if fit.rms <= max(NEAR_FLOOR * fit.kramers_kronig_rms, 1e-4):
        quality = f"{floor}, so no physical model could follow these data much more closely."
    else:
        quality = f"{floor}, so the data hold some detail that this model does not follow."
    undetermined = {path: e.reason for path, e in known.items() if not e.determined}
    flagged = {path: flag for path, e in known.items() if (flag := flag_of(e))}
    said = [each.text for each in fit.findings if each.code not in ("undetermined_values", _WIDENED)]
    cautions = [*said, *effects.widening([fit] if known else [])]
    return Verdict(
        grade(fit), headline, quality, determined, undetermined, cautions, flagged, effects.sentences([fit])
    )


def study_verdict(fits: Fits) -> Verdict:
    done, worst = succeeded(fits), max(map(grade, fits), key=_GRADES.index, default="failed")
    headline = f"{counted(len(fits), 'spectrum', 'spectra')}: {grades(fits) or 'nothing to report'}"
    if not done:
        return Verdict(worst, headline, "No spectrum was fitted.", [], {}, [])
    residuals = [fit.rms for fit in done]
    quality = (
        f"The rms residual is {percent(statistics.median(residuals))} in the median and "
        f"{percent(max(residuals))} at worst. The Kramers-Kronig test, which no physical model can beat by "
        f"much, leaves {percent(statistics.median(fit.kramers_kronig_rms for fit in done))} in the median."
    )
    usable = [fit for fit in done if not is_poor(fit)]
    estimates = [item for fit in usable for item in fit.parameters.items()]
    free = Counter(path for path, _ in estimates)
    undetermined, flagged = (
        {path: f"in {count} of {free[path]}" for path, count in Counter(paths).most_common()}
        for paths in ([p for p, e in estimates if not e.determined], [p for p, e in estimates if flag_of(e)])
    )
    determined = [path for path in free if path not in undetermined]
    findings = [(fit.label, each) for fit in done for each in fit.findings]
    cautions = _once(
        [(label, each.text) for label, each in findings if each.code not in (*_COUNTED_APART, _WIDENED)]
    )
    cautions[:0] = effects.widening(usable)
    if rivalled := sum(any(not minimum.growing for minimum in fit.minima) for fit in usable):
        cautions.append(f"Competing minima fit {counted(rivalled, 'spectrum', 'spectra')} about as well.")
    return Verdict(
        worst, headline, quality, determined, undetermined, cautions, flagged, effects.sentences(done)
    )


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
