"""Sparse symmetric systems, such as a mesh's Laplacian, with many right-hand sides."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from evimeg._base import Array, compiled


class Factorised:
    """A sparse positive definite matrix as L D Lᵀ.

    SuperLU factorises it, but solves column by column. Sweeping all columns at once is faster.
    """

    def __init__(self, matrix: sparse.sparray) -> None:
        options = {"SymmetricMode": True}
        lu = splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
        self.lower, self.pivots = sparse.tril(lu.L, -1, "csc"), lu.U.diagonal()
        self.order, self.back = np.argsort(lu.perm_c), lu.perm_c

    def solve(self, columns: Array) -> Array:
        """The inverse times `columns` (n, k)."""
        values = np.ascontiguousarray(columns[self.order])
        _sweep(self.lower.indptr, self.lower.indices, self.lower.data, self.pivots, values)
        return values[self.back]


@compiled
def _sweep(starts: Array, rows: Array, weights: Array, pivots: Array, values: Array) -> None:
    """Forward and back substitution, in place. Unsigned indices let the inner loops vectorise."""
    count, width = values.shape
    known = np.empty(width)
    for i in range(count):
        for k in range(width):
            known[k] = values[i, k]
        for entry in range(starts[i], starts[i + 1]):
            row, weight = np.uint64(rows[entry]), weights[entry]
            for k in range(width):
                values[row, k] -= weight * known[k]
    for i in range(count - 1, -1, -1):
        for k in range(width):
            known[k] = values[i, k] / pivots[i]
        for entry in range(starts[i], starts[i + 1]):
            row, weight = np.uint64(rows[entry]), weights[entry]
            for k in range(width):
                known[k] -= weight * values[row, k]
        for k in range(width):
            values[i, k] = known[k]
