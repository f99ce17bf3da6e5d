"""Gauss collocation along a flow, on a length of 1."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from pemfc_framework.typing import RealArray

# A station's own equations take this share of what it draws off a flow, and `upstream` leaves it out.
# Otherwise one whose coupler sets a carried value would be singular at a given flux.
OWN_SHARE = 1e-3


class Stations(NamedTuple):
    """Equal elements, in each of which a value is the polynomial through its Gauss points."""

    elements: int
    points: int

    @property
    def size(self) -> int:
        return self.elements * self.points

    @property
    def positions(self) -> RealArray:
        return _quadrature(self)[0]

    @property
    def weights(self) -> RealArray:
        return _quadrature(self)[1]

    def at_least(self, size: int) -> "Stations":
        return self._replace(points=max(self.points, -(-size // self.elements)))

    def interpolation(self, positions: RealArray) -> RealArray:
        """The matrix from values at the stations to values at the positions."""
        element = np.minimum(positions * self.elements, self.elements - 1).astype(int)
        local = 2 * (positions * self.elements - element) - 1
        matrix = np.zeros((len(positions), self.elements, self.points))
        matrix[np.arange(len(positions)), element] = (
            legendre.legvander(local, self.points - 1) @ self.to_modes
        )
        return matrix.reshape(len(positions), -1)

    def integration(self, positions: RealArray) -> RealArray:
        """The matrix from values at the stations to their integral from 0 to each position."""
        local = np.clip(2 * (positions[:, None] * self.elements - np.arange(self.elements)) - 1, -1, 1)
        antiderivatives = legendre.legint(self.to_modes, lbnd=-1) / (2 * self.elements)
        return np.reshape(legendre.legvander(local, self.points) @ antiderivatives, (len(positions), -1))

    @property
    def to_modes(self) -> RealArray:
        """The matrix from the values in one element to their Legendre coefficients."""
        return _quadrature(self)[2]


@functools.lru_cache(maxsize=64)
def _quadrature(stations: Stations) -> tuple[RealArray, RealArray, RealArray]:
    nodes, weights = legendre.leggauss(stations.points)
    positions = (np.arange(stations.elements)[:, None] + (nodes + 1) / 2) / stations.elements
    to_modes = np.linalg.inv(legendre.legvander(nodes, stations.points - 1))
    return positions.ravel(), np.tile(weights / (2 * stations.elements), stations.elements), to_modes


@functools.lru_cache(maxsize=64)
def resampling(old: Stations, new: Stations) -> RealArray:
    return old.interpolation(new.positions)


@functools.lru_cache(maxsize=64)
def averaging(stations: Stations, segments: int) -> RealArray:
    """The matrix from values at the stations to their mean over each of some equal segments."""
    return segments * np.diff(stations.integration(np.linspace(0, 1, segments + 1)), axis=0)


@functools.lru_cache(maxsize=64)
def upstream(stations: Stations, reverse: tuple[bool, ...], damped: bool = False) -> RealArray:
    """For each flow, the matrix that integrates from its inlet to each station, less `OWN_SHARE`.

    The damped one is that of the upwind Galerkin method, under which a wave too short to resolve dies out.
    """
    forward = stations.integration(stations.positions)
    matrices = [stations.weights - forward if is_reversed else forward for is_reversed in reverse]
    highest = np.linalg.inv(stations.to_modes)[:, -1]
    damping = np.kron(np.eye(stations.elements), np.outer(highest, highest)) * stations.weights / 2
    return (
        np.reshape(matrices, (len(reverse), stations.size, stations.size))
        + damped * damping
        - OWN_SHARE * np.eye(stations.size)
    )
