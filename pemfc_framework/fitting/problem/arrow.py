"""Normal equations in block-arrow form, whose cost is linear in the number of blocks.

Each block has columns of its own, and touches some columns of the head, which the blocks have in common.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pemfc_framework.typing import IndexArray, RealArray


class Block(NamedTuple):
    columns: IndexArray  # its own first, and then those of the head
    own: int  # how many are its own
    in_head: IndexArray  # the places of the others in the head


class Shape(NamedTuple):
    blocks: list[Block]
    head: IndexArray
    size: int


def shape_of(column_sets: Sequence[IndexArray]) -> Shape:
    """From the distinct columns that each block touches."""
    counts = np.bincount(np.concatenate(column_sets))
    head, blocks = np.flatnonzero(counts > 1), []
    for columns in column_sets:
        own, common = columns[counts[columns] == 1], columns[counts[columns] > 1]
        blocks.append(Block(np.r_[own, common], len(own), np.searchsorted(head, common)))
    return Shape(blocks, head, len(counts))


class Arrow(NamedTuple):
    """A symmetric, positive matrix: the sum of one dense matrix for each block."""

    shape: Shape
    matrices: list[RealArray]

    def quadratic(self, x: RealArray) -> float:
        """xᵀ A x."""
        pairs = zip(self.shape.blocks, self.matrices, strict=True)
        return float(sum(x[block.columns] @ matrix @ x[block.columns] for block, matrix in pairs))

    def solve(self, ridge: RealArray, right: RealArray) -> RealArray:
        """(A + diag(ridge))⁻¹ right, for a vector or for the columns of a matrix."""
        blocks, head, _ = self.shape
        if len(blocks) == 1:
            return np.linalg.solve(self.matrices[0] + np.diag(ridge), right)
        columns = right.reshape(len(right), -1)
        schur, reduced, partial = np.diag(ridge[head]), columns[head], []
        for block, matrix in zip(blocks, self.matrices, strict=True):
            inner, border, corner = _split(block, matrix, ridge)
            solved = np.linalg.solve(inner, np.hstack([border, columns[block.columns[: block.own]]]))
            partial.append(np.hsplit(solved, [len(corner)]))
            schur[np.ix_(block.in_head, block.in_head)] += corner - border.T @ partial[-1][0]
            reduced[block.in_head] -= border.T @ partial[-1][1]
        result = np.empty(columns.shape)
        result[head] = common = np.linalg.solve(schur, reduced)
        for block, (response, alone) in zip(blocks, partial, strict=True):
            result[block.columns[: block.own]] = alone - response @ common[block.in_head]
        return result.reshape(right.shape)

    def inverse(self, ridge: RealArray) -> tuple[list[RealArray], float]:
        """The part of (A + diag(ridge))⁻¹ on each block's columns, and the logarithm of the determinant."""
        blocks, head, _ = self.shape
        schur, log_determinant, partial = np.diag(ridge[head]), 0.0, []
        for block, matrix in zip(blocks, self.matrices, strict=True):
            inner, border, corner = _split(block, matrix, ridge)
            alone = np.linalg.inv(inner)
            log_determinant += np.linalg.slogdet(inner)[1]
            if len(blocks) == 1:
                return [alone], log_determinant
            partial.append((alone, alone @ border))
            schur[np.ix_(block.in_head, block.in_head)] += corner - border.T @ partial[-1][1]
        common, found = np.linalg.inv(schur), []
        for block, (alone, response) in zip(blocks, partial, strict=True):
            corner = common[np.ix_(block.in_head, block.in_head)]
            border = -response @ corner
            found.append(np.block([[alone - border @ response.T, border], [border.T, corner]]))
        return found, log_determinant + np.linalg.slogdet(schur)[1]


def _split(block: Block, matrix: RealArray, ridge: RealArray) -> tuple[RealArray, RealArray, RealArray]:
    own = block.own
    return matrix[:own, :own] + np.diag(ridge[block.columns[:own]]), matrix[:own, own:], matrix[own:, own:]
