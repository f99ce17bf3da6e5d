"""Solve (I + τA) z = b for many τ at the cost of one reduction of A.

An orthogonal change of basis makes A upper Hessenberg and b the first unit vector. The other rows are then a
recurrence from the last component up (Hyman's method), run for all τ at once. Unlike an eigendecomposition,
this is backward stable whatever A is, so it needs no fallback, and it is several times quicker.
"""

import numpy as np
from scipy.linalg.lapack import dgehrd, dorghr

_RESCALE_EVERY = 12  # a step grows by at most about 1e17, so this many cannot overflow
_CACHE_BYTES = 2**21


class Reduction:
    """Matrices (segment, n, n), reduced once for each column of the right-hand side (segment, n, column)."""

    def __init__(self, matrices: np.ndarray, right: np.ndarray) -> None:
        segments, size, columns = right.shape
        # LAPACK reduces [[0, 0], [b, A]] in place, and so turns b into β e₁ on the way.
        bordered = np.zeros((segments, columns, size + 1, size + 1)).mT
        bordered[:, :, 1:, 0] = right.mT
        bordered[:, :, 1:, 1:] = matrices[:, None]
        bordered = bordered.reshape(segments * columns, size + 1, size + 1)
        scalars = [dgehrd(matrix, overwrite_a=True)[1] for matrix in bordered] if size else []
        self._weights, self._beta = _recurrence_weights(bordered[:, 1:])
        for matrix, scalar in zip(bordered, scalars, strict=False):
            dorghr(matrix, scalar, overwrite_a=True)
        self.bases = bordered[:, 1:, 1:].reshape(segments, columns, size, size)

    def solve(self, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Vectors (segment, column, n, τ) and their factors, such that τz is bases @ vectors × factors."""
        segments, columns, size, _ = self.bases.shape
        vectors = np.empty((segments * columns, size + 1, len(shifts)), complex)
        block = max(1, _CACHE_BYTES // vectors[0].nbytes)
        for first in range(0, len(vectors), block):
            _recur(self._weights[first : first + block], 1 / shifts, vectors[first : first + block])
        factors = self._beta / vectors[:, 0]
        shape = (segments, columns, -1, len(shifts))
        return vectors.reshape(shape)[:, :, 1:], factors.reshape(shape)


def _recurrence_weights(system: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From [β e₁, H]: in row i, the weights of (z_i/τ, z_i, z_i+1, ...) in z_i-1; and β."""
    count, size, _ = system.shape
    weights = np.array(system, order="C")
    flat = weights.reshape(count, -1)
    below, diagonal = flat[:, :: size + 2], flat[:, 1 :: size + 2]
    beta = below[:, :1].sum(axis=1, keepdims=True)
    # A zero below the diagonal means that b does not reach the later modes. Any tiny value does as well.
    floor = 1e-17 * np.abs(diagonal).max(axis=1, keepdims=True, initial=1e-80)
    divisors = -np.where(np.abs(below) < floor, floor, below)
    divisors[:, :1] = 1
    below[:] = 1
    weights /= divisors[:, :, None]
    return weights, beta


def _recur(weights: np.ndarray, inverse_shifts: np.ndarray, vectors: np.ndarray) -> None:
    """Fill slots 1 to n with a multiple of the solution, and slot 0 with the first row's sum."""
    size = weights.shape[1]
    real = vectors.view(float)
    vectors[:, -1] = 1
    for row in range(size - 1, -1, -1):
        np.multiply(vectors[:, row + 1], inverse_shifts, out=vectors[:, row])
        real[:, row : row + 1] = weights[:, row : row + 1, row:] @ real[:, row:]
        if (size - row) % _RESCALE_EVERY == 0 and np.abs(real[:, row]).max() > 1e60:
            real[:, row:] *= np.repeat(1 / np.abs(vectors[:, row : row + 2]).max(axis=1), 2, axis=-1)[:, None]
