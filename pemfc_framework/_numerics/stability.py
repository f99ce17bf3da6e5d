"""Whether M dx/dt + J x = 0 has a mode that grows."""

import numpy as np

from pemfc_framework.typing import RealArray

_SHIFT = 200.0  # 1/s, mid-range for a fuel cell. It affects rounding only.
# Rates outside these, in 1/s, are a conserved amount or a constraint, seen through rounding.
_SLOWEST, _FASTEST = 1e-4, 1e8
_MARGIN = 1e-9  # s
_SQUARINGS = range(14, 27, 3)  # after which to look; the last is enough for that margin to show


def growth_rate(jacobian: RealArray, mass: RealArray) -> float:
    """That of the fastest mode, in 1/s; zero if none grows. The unknowns must be of order one.

    A mode that goes as exp(st) gives (J + σM)⁻¹ M the eigenvalue 1/(σ - s), which lies in a disc if it
    decays. Powers of that matrix show whether all do, at a fraction of the cost of finding them.
    """
    shifted, stored = jacobian + _SHIFT * mass, mass.any(axis=0)
    sizes = np.abs(shifted).max(axis=1, keepdims=True)
    try:
        dynamics = np.linalg.solve(shifted / sizes, mass[:, stored] / sizes)[stored]
        radius = 1 / (2 * (_SHIFT - _SLOWEST))
        in_unit_disc = (dynamics - (radius - _MARGIN) * np.eye(len(dynamics))) / (radius + _MARGIN)
        if _powers_vanish(in_unit_disc):
            return 0.0
        eigenvalues = np.linalg.eigvals(dynamics)
    except np.linalg.LinAlgError:
        return 0.0
    fastest = (_SHIFT - 1 / eigenvalues[np.abs(eigenvalues) > 1 / _FASTEST]).real.max(initial=0)
    return float(fastest) if fastest > _SLOWEST else 0.0


@np.errstate(all="ignore")
def _powers_vanish(matrix: RealArray) -> bool:
    for count in range(1, _SQUARINGS.stop):
        matrix = matrix.dot(matrix)
        if count in _SQUARINGS and np.abs(matrix).sum() < 1:
            return True
    return False
