"""The variance of residuals: a sum of components, whose levels may be learnt from the fit."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pemfc_framework.typing import ComplexArray, RealArray

from ..settings import SETTINGS

_STRONGEST_CORRELATION = 0.98


class Noise(NamedTuple):
    """The variance of each residual is ``levels @ shapes``."""

    shapes: RealArray  # (component, residual)
    levels: RealArray  # the variances that are expected
    confidence: float = math.inf  # how many points that expectation is worth; infinite if it is known
    screening: RealArray | None = None  # the levels to use until there is a fit to learn from

    def learnt(self, levels: RealArray, residuals: RealArray, explained: RealArray) -> RealArray:
        """The levels after one step towards those of the highest evidence (MacKay's update).

        ``explained`` is the variance of each fitted value, which the residual no longer shows.
        """
        if self.confidence == math.inf:
            return levels
        variances = levels @ self.shapes
        shares = levels[:, None] * self.shapes / variances
        seen = shares @ (residuals**2 / variances)
        freedom = shares @ (1 - explained / variances).clip(0)
        return np.asarray((self.confidence * self.levels + levels * seen) / (self.confidence + freedom))

    def cost(self, levels: RealArray) -> float:
        """What these levels add to the score, beside χ²."""
        if self.confidence == math.inf:
            return 0.0
        return float(np.log(levels @ self.shapes).sum()) + rescaling_cost(
            levels / self.levels, self.confidence
        )


def known_noise(deviation: float, count: int) -> Noise:
    """So many independent residuals with this standard deviation."""
    return Noise(np.ones((1, count)), np.array([deviation**2]))


def rescaling_cost(factors: RealArray, confidence: RealArray | float) -> float:
    """-2 ln of the inverse-gamma prior on the logarithms of variance factors, less its value at 1."""
    return float(np.sum(confidence * (np.log(factors) + 1 / factors - 1)))


def overcount(residuals: ComplexArray, significance: float = SETTINGS.systematic) -> float:
    """How many neighbouring points count as one. It is 1 unless they correlate beyond so many errors."""
    power = np.vdot(residuals, residuals).real
    if power < len(residuals) * (10 * SETTINGS.least_noise) ** 2:
        return 1.0
    correlation = min(float(np.vdot(residuals[:-1], residuals[1:]).real / power), _STRONGEST_CORRELATION)
    is_significant = correlation > significance / math.sqrt(2 * len(residuals))
    return float((1 + correlation) / (1 - correlation)) if is_significant else 1.0


def information_criteria(misfits: Sequence[ComplexArray], free: int) -> tuple[float, float]:
    """AICc and BIC for Gaussian residuals, whose variance counts as one more parameter."""
    count, residuals = free + 1, np.concatenate(misfits)
    values = 2 * len(residuals)
    deviance = values * math.log(np.vdot(residuals, residuals).real / values + 1e-300)
    return deviance + 2 * count * values / max(values - count - 1, 1), deviance + count * math.log(values)
