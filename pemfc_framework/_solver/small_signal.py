"""The linear problem (J + iωM) x = b for a chain of segments."""

import functools

import numpy as np
from scipy.linalg.lapack import zgetrf, zgetrs

from .chain import Factors, Ports, march
from .hessenberg import observe

_SHIFT = 200.0  # 1/s, mid-range for a fuel cell. It affects rounding only.
_SLOWEST, _FASTEST = (
    1e-4,
    1e8,
)  # 1/s. Rates outside are a conserved amount, or a constraint, seen through rounding.


class SmallSignal:
    """Responses to a unit oscillation of the shared voltage. Unknowns are in units of their scales.

    With K = J + σM and τ = iω - σ, the problem is (I + τ K⁻¹M) x = K⁻¹b. Only the unknowns that have storage
    take part in the frequency sweep.
    """

    def __init__(self, jacobians: np.ndarray, masses: np.ndarray, ports: Ports) -> None:
        self.jacobians, self.masses, self.ports = jacobians, masses, ports
        self._stored = np.flatnonzero(masses.any(axis=(0, 1)))
        self._factors = Factors(jacobians + _SHIFT * masses)
        inputs = np.broadcast_to(ports.inputs, (len(masses), *ports.inputs.shape))
        solved = self._factors.solve(np.concatenate([masses[:, :, self._stored], inputs], axis=2))
        self._relaxation, self._forced = solved[:, :, : len(self._stored)], solved[:, :, len(self._stored) :]

    def currents(self, omega: np.ndarray) -> np.ndarray:
        """The current of each segment, as (segment, frequency)."""
        transfer = self._respond(self.ports.outputs, omega).transpose(0, 3, 2, 1)
        return np.asarray((transfer[:, :, 0] * march(transfer)[..., 0]).sum(axis=-1))

    def states(self, omega: np.ndarray) -> np.ndarray:
        """Every unknown, as (segment, unknown, frequency)."""
        return _combine(self._respond(None, omega), self.ports.outputs)

    def adjoints(self, omega: np.ndarray) -> np.ndarray:
        """y, such that a change dA in the equations changes the mean current by -Σ yᵀ dA x."""
        segments, size, count = self._relaxation.shape
        picks = np.hstack([np.eye(size)[:, self._stored], self.ports.outputs.T])
        solved = self._factors.solve(np.broadcast_to(picks, (segments, *picks.shape)), transposed=True)
        start = (self.ports.outputs @ self._relaxation).transpose(0, 2, 1)
        delayed = observe(self._dynamics.transpose(0, 2, 1), start, solved[:, :, :count], 1j * omega - _SHIFT)
        local = np.subtract(solved[:, :, count:].transpose(0, 2, 1)[..., None], delayed, out=delayed)
        return _combine(local[::-1], self.ports.inputs.T)[::-1] / segments

    def growth_rate(self, segments: slice = slice(None)) -> float:
        """The fastest growth, in 1/s, of any mode of a segment at fixed voltage and inlet; zero if none grows."""
        eigenvalues = np.linalg.eigvals(self._dynamics[segments]).ravel()
        rates = _SHIFT - 1 / eigenvalues[np.abs(eigenvalues) > 1 / _FASTEST]
        fastest = float(rates.real.max(initial=0))
        return fastest if fastest > _SLOWEST else 0.0

    def shares(self, projections: list[tuple[slice, np.ndarray]], omega: np.ndarray) -> np.ndarray:
        """The largest share of the first segment's current that each projection of the unknowns accounts for."""
        matrices = self.jacobians[0] + 1j * omega[:, None, None] * self.masses[0]
        drive, current = self.ports.inputs[:, 0], self.ports.outputs[0]
        states, adjoints = np.empty((2, len(omega), len(drive), 1), complex)
        for index, matrix in enumerate(matrices):
            lu, pivots, _ = zgetrf(matrix.T)
            states[index, :, 0] = zgetrs(lu, pivots, drive, trans=1)[0]
            adjoints[index, :, 0] = zgetrs(lu, pivots, current)[0]
        energies = [
            (project @ adjoints[:, block]).mT @ matrices[:, block, block] @ (project @ states[:, block])
            for block, project in projections
        ]
        return np.asarray(np.abs(np.array(energies) / (current @ states)[:, None]).max(axis=(1, 2, 3)))

    @functools.cached_property
    def _dynamics(self) -> np.ndarray:
        return self._relaxation[:, self._stored]

    def _respond(self, rows: np.ndarray | None, omega: np.ndarray) -> np.ndarray:
        """Combinations of unknowns for each input alone, as (segment, input, row, frequency)."""
        forced = self._forced if rows is None else rows @ self._forced
        observed = self._relaxation if rows is None else rows @ self._relaxation
        delayed = observe(self._dynamics, self._forced[:, self._stored], observed, 1j * omega - _SHIFT)
        return np.subtract(forced.transpose(0, 2, 1)[..., None], delayed, out=delayed)


def _combine(local: np.ndarray, outputs: np.ndarray) -> np.ndarray:
    """Add up each segment's responses to its inputs, (segment, input, unknown, frequency), along the chain."""
    transfer = (outputs @ local.view(float)).view(complex).transpose(0, 3, 2, 1)
    inputs = march(transfer)[..., 0]
    combined = local[:, 0]
    for inlet in range(1, local.shape[1]):
        combined = combined + local[:, inlet] * inputs[:, None, :, inlet]
    return combined


def current_change(
    states: np.ndarray, adjoints: np.ndarray, jacobians: np.ndarray, masses: np.ndarray, omega: np.ndarray
) -> np.ndarray:
    """The change in the mean current, at each frequency, that small changes in J and M cause."""
    change = np.einsum("sif,sif->f", adjoints, (jacobians @ states.view(float)).view(complex))
    rows, columns = np.nonzero(masses.any(axis=0))  # M is nearly diagonal
    products = (adjoints[:, rows] * states[:, columns]).reshape(-1, len(omega))
    return np.asarray(
        -change - 1j * omega * (masses[:, rows, columns].ravel() @ products.view(float)).view(complex)
    )
