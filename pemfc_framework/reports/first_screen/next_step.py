"""The one step that would help most."""

import collections
import math
from collections.abc import Sequence
from typing import NamedTuple

from pemfc_framework.fitting.result import FitResult
from pemfc_framework.fitting.settings import SETTINGS
from pemfc_framework.plots import labels
from pemfc_framework.plots.arrangement import Arrangement

from .wording import main_paths, named, place, plus_minus

# A reach is half the logarithmic width of an interval. Narrowing it outside this range is of no use.
_FINE_ENOUGH, _USELESS = 0.03, 2 * SETTINGS.widest
_MOST_NAMED = 2
_NONE = (
    "No single step should narrow the main values much: not a lower frequency, not one more spectrum, and "
    "not a further stated number."
)


class _Gain(NamedTuple):
    size: float  # the logarithm of the narrowing
    before: float
    after: float
    path: str
    fit: FitResult


def next_step(done: Sequence[FitResult], study: Arrangement) -> list[str]:
    """Of the fits' forecasts, that which narrows the main values most, in sum."""
    usable = [fit for fit in done if not labels.is_poor(fit)]
    plain = [fit for fit in usable if fit.systematic and not fit.options.chooses_effects]
    if done and not usable:
        return ["Mend what the warnings name, and fit again."]
    if 2 * len(plain) > len(usable):
        likely = collections.Counter(name for fit in plain for name in fit.likely_effects).most_common(3)
        lack = f", most likely {labels.listed(name for name, _ in likely)}" if likely else ""
        return [f"Fit again with --effects auto. The data show something that this model lacks{lack}."]
    gains, paths = collections.defaultdict(list), main_paths(usable)
    for fit in usable:
        own = labels.results_of(fit)
        for forecast in fit.forecasts:
            for path in (path for path in paths if path in forecast.factors and path in own):
                low, high = own[path].interval
                before = math.log(high / low) / 2 if low and high and low > 0 else math.inf
                after = math.log(forecast.factors[path])
                size = math.log(min(before, _USELESS) / max(after, _FINE_ENOUGH))
                if size > 0.1:
                    gains[forecast.text].append(_Gain(size, before, after, path, fit))
    if not gains:
        return [_NONE] * any(fit.forecasts for fit in usable)
    text = max(gains, key=lambda each: sum(gain.size for gain in gains[each]))
    return [f"{text}. {_promise(gains[text], study, len(done) > 1)}"]


def _promise(gains: Sequence[_Gain], study: Arrangement, has_several: bool) -> str:
    """For the spectrum that gains most."""
    by_fit = collections.defaultdict(list)
    for gain in sorted(gains, key=lambda gain: -gain.size):
        by_fit[gain.fit].append(gain)
    best = max(by_fit.values(), key=lambda own: sum(gain.size for gain in own))
    where = f" {place(best[0].fit, study)}" if has_several else ""
    texts = [
        f"{named(gain.path)}{where * (gain is best[0])} from {_width(gain.before)} to {_width(gain.after)}"
        for gain in best[:_MOST_NAMED]
    ]
    return f"That should narrow {', and '.join(texts)}."


def _width(reach: float) -> str:
    if reach > 5 * SETTINGS.widest:
        return "an open interval"
    return plus_minus(math.sinh(reach)) if reach < 0.45 else f"a factor of {math.exp(reach):.1f} either way"
