"""Write an impedance as a resistance, an inductance and a few relaxations, which have a form in time."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pemfc_framework.typing import ComplexArray, RealArray

_OMEGA = np.geomspace(1e-3, 1e8, 133)
_FAR_ABOVE = 1e15  # 1/s, where only an inductance is left
_MOST_TERMS, _TOLERANCE = 9, 1e-6


class PartialFractions(NamedTuple):
    """Z(s) = resistance + s inductance + Σ residues/(s - poles)."""

    resistance: float
    inductance: float
    poles: ComplexArray
    residues: ComplexArray


def partial_fractions(impedance: Callable[[RealArray], ComplexArray]) -> PartialFractions | None:
    """None unless it is such a sum, with poles that decay. The AAA algorithm finds them."""
    from scipy.interpolate import AAA  # slow to import, and seldom needed

    inductance = max(impedance(np.array([_FAR_ABOVE]))[0].imag / _FAR_ABOVE, 0.0)
    whole = impedance(_OMEGA)
    rest, rates = whole - 1j * _OMEGA * inductance, 1j * _OMEGA
    poles = np.empty(0, complex)
    if not np.isfinite(rest).all():
        return None
    if (np.abs(rest - rest[0]) > _TOLERANCE * np.abs(whole)).any():
        with warnings.catch_warnings(action="ignore"):  # whether it has converged is tested below
            poles = AAA(
                np.r_[rates, -rates], np.r_[rest, rest.conj()], rtol=1e-9, max_terms=_MOST_TERMS
            ).poles()
    terms = np.column_stack([np.ones(len(rates)), -poles / (rates[:, None] - poles)])
    sizes = np.linalg.lstsq(terms, rest)[0]
    if (poles.real > -_OMEGA[0] / 100).any() or (
        np.abs(terms @ sizes - rest) > _TOLERANCE * np.abs(whole).clip(abs(rest[0]))
    ).any():
        return None
    return PartialFractions(sizes[0].real, inductance, poles, -poles * sizes[1:])
