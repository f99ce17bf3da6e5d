"""Solve (I + τA) z = b for many τ at the cost of one reduction of A.

An orthogonal change of basis makes A upper Hessenberg and b the first unit vector. The other rows are then a
recurrence from the last component up (Hyman's method), run for all τ at once. Unlike an eigendecomposition,
this is backward stable whatever A is, so it needs no fallback, and it takes a third of the time.
"""

import numpy as np
from scipy.linalg.lapack import dgehrd

_RESCALE_EVERY = 12  # a step grows by at most about 1e17, so this many cannot overflow
_BLOCK_BYTES = 2**20  # work on as many systems as fit in the cache


def observe(matrices: np.ndarray, right: np.ndarray, observed: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """``observed @ inv(I + τ matrices) @ right`` times τ, as (segment, column of right, row of observed, τ)."""
    segments, size, columns = right.shape
    rows = observed.shape[1]
    result = np.zeros((segments, columns, rows, len(shifts)), complex)
    if size == 0:
        return result
    shift_block = min(len(shifts), 128)
    segment_block = max(1, _BLOCK_BYTES // (16 * size * columns * shift_block))
    for first in range(0, segments, segment_block):
        block = slice(first, first + segment_block)
        reduced = _reduce(matrices[block], right[block], observed[block])
        for start in range(0, len(shifts), shift_block):
            part = slice(start, start + shift_block)
            solution = _recur(reduced[:, rows + 1 :, rows:], 1 / shifts[part])
            outputs = (reduced[:, :rows, rows + 1 :] @ solution[0].view(float)).view(complex) * solution[1]
            result[block, :, :, part] = outputs.reshape(-1, columns, rows, outputs.shape[-1])
    return result


def _reduce(matrices: np.ndarray, right: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Reduce [[0, 0, C], [0, 0, 0], [0, b, A]], so that LAPACK carries b and C into the new basis too."""
    segments, size, columns = right.shape
    rows = observed.shape[1]
    order = rows + 1 + size
    bordered = np.zeros((segments, columns, order, order)).transpose(0, 1, 3, 2)
    bordered[:, :, :rows, rows + 1 :] = observed[:, None]
    bordered[:, :, rows + 1 :, rows] = right.transpose(0, 2, 1)
    bordered[:, :, rows + 1 :, rows + 1 :] = matrices[:, None]
    bordered = bordered.reshape(-1, order, order)
    for matrix in bordered:
        matrix[:] = dgehrd(matrix, lo=rows, overwrite_a=True)[0]
    return bordered


def _recur(system: np.ndarray, inverse_shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From [β e₁, H], a vector and the factor that makes it solve (H + I/τ) z = β e₁."""
    count, size, _ = system.shape
    index = np.arange(size)
    below = system[:, index, index].copy()  # β, then the subdiagonal of H
    beta = below[:, :1].copy()
    floor = 1e-17 * np.abs(system[:, index, index + 1]).max(axis=1, keepdims=True) + 1e-100
    below = np.where(np.abs(below) < floor, floor, below)
    below[:, 0] = -1
    # Row i then holds the weights of (z_i/τ, z_i, z_i+1, ...) in z_i-1. Slot 0 receives the first row's sum.
    weights = np.array(system, order="C")
    weights[:, index, index] = 1
    weights /= -below[:, :, None]
    vector = np.empty((count, size + 1, len(inverse_shifts)), complex)
    real = vector.view(float)
    vector[:, -1] = 1
    for row in range(size - 1, -1, -1):
        np.multiply(vector[:, row + 1], inverse_shifts, out=vector[:, row])
        real[:, row : row + 1] = weights[:, row : row + 1, row:] @ real[:, row:]
        if (size - row) % _RESCALE_EVERY == 0 and np.abs(real[:, row]).max() > 1e60:
            vector[:, row:] /= np.abs(vector[:, row:]).max(axis=1, keepdims=True)
    return vector[:, 1:], (beta / vector[:, 0])[:, None]
