"""The tables that tell the kernels which unknowns act on which equations."""

from collections.abc import Sequence

import numpy as np

from pemfc_framework.typing import BoolArray, IndexArray, RealArray

from .kernels.tables import POINTS, TEST, TRIAL, Forms, Index1, Index2, Links, Pattern, indices
from .stations import Stations


def forms_of(matrices: Sequence[tuple[int, RealArray]]) -> Forms:
    """One form for each row of each matrix, whose first column is the given unknown."""
    width = max(matrix.shape[1] for _, matrix in matrices)
    weights = np.zeros((sum(len(matrix) for _, matrix in matrices), 2 * width))
    firsts = np.concatenate([np.full(len(matrix), first) for first, matrix in matrices])
    row = 0
    for _, matrix in matrices:
        weights[row : row + len(matrix), : matrix.shape[1]] = matrix
        row += len(matrix)
    is_used = weights != 0
    skipped = is_used.argmax(axis=1)
    lengths = (2 * width - is_used[:, ::-1].argmax(axis=1) - skipped) * is_used.any(axis=1)
    trimmed = np.take_along_axis(weights, skipped[:, None] + np.arange(width), axis=1)
    return Forms(indices(firsts + skipped), indices(lengths), np.ascontiguousarray(trimmed))


def reach_of(slopes: Index2, forms: Forms, size: int) -> BoolArray:
    """Which entries of a matrix these slopes can touch."""
    points = slopes[:, POINTS].astype(int)
    within = np.arange(points.sum()) - np.repeat(np.cumsum(points) - points, points)
    tests, trials = (np.repeat(slopes[:, column], points) + within for column in (TEST, TRIAL))
    # Each pair covers a rectangle, which is marked at its corners and then filled by sums.
    corners = np.zeros((size + 1, size + 1), int)
    for rows, row_sign in ((forms.starts, 1), (forms.starts + forms.lengths, -1)):
        for columns, column_sign in ((forms.starts, 1), (forms.starts + forms.lengths, -1)):
            np.add.at(corners, (rows[tests], columns[trials]), row_sign * column_sign)
    return np.asarray(corners.cumsum(axis=0).cumsum(axis=1)[:size, :size] > 0)


def pattern_of(reach: BoolArray, order: IndexArray, scales: RealArray) -> Pattern:
    """``order`` has the equation and the unknown of each step of the elimination."""
    starts = np.r_[0, reach.sum(axis=1).cumsum()]
    slots = (reach.cumsum() - reach.ravel()).reshape(reach.shape)
    columns, places = indices(reach.nonzero()[1]), indices(np.flatnonzero(reach))
    return Pattern(
        indices(starts), columns, indices(slots), indices(order[0]), indices(order[1]), places, scales
    )


def dense(pattern: Pattern, entries: RealArray) -> RealArray:
    """From (..., entry) to (..., row, column)."""
    size = len(pattern.scales)
    matrices = np.zeros((entries.size // len(pattern.places), size * size))
    for matrix, own in zip(matrices, entries.reshape(len(matrices), -1), strict=True):
        matrix[pattern.places] = own
    return matrices.reshape(*entries.shape[:-1], size, size)


def links_of(
    stations: Stations, integrals: RealArray, ports: Index1, scales: RealArray, holds_voltage: bool
) -> Links:
    """The target is the mean current, unless the voltage is held. ``scales`` are of what drives the ports."""
    count, size = stations.size, 1 + len(integrals) * stations.size
    feeds, collects = np.zeros((count, len(ports)), int), np.zeros((size, count, len(ports)))
    collects[0, :, 0] = stations.weights * (not holds_voltage)
    for flow, matrix in enumerate(integrals):
        feeds[:, 1 + flow] = 1 + flow * count + np.arange(count)
        collects[feeds[:, 1 + flow], :, 1 + flow] = matrix
    order = np.tile(np.roll(np.arange(size), -1), (2, 1))
    pattern = pattern_of(np.ones((size, size), bool), order, np.r_[scales[0], np.repeat(scales[1:], count)])
    return Links(ports, indices(feeds), collects, np.r_[float(holds_voltage), np.ones(size - 1)], pattern)
