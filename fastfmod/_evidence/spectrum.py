"""The leading singular vectors of a table, less its degree product and scaled by its degrees."""

import math

import numpy as np

from .._graphs import tall
from .._graphs.csr import Csr
from .._graphs.table import Table
from .._kernels.jit import Array
from .._runtime import memory
from ..linalg._subspace import Side, Subspace, regularised

_TOL, _MOST_PASSES, _MOST_DEGREE = 0.02, 60, 6


class Spectrum(Subspace):
    """``left`` and ``right`` hold each fold's vectors, already scaled back to the vertices."""

    def __init__(self, table: Table, count: int, rng: np.random.Generator) -> None:
        def side(csr: Csr, degrees: Array) -> Side:
            pull = tall.by_fold(degrees, table.n_folds) / np.sqrt(table.fold_totals[:, None])
            scales = regularised(degrees.astype(np.float32))
            return Side(csr, scales, pull.astype(np.float32).ravel(), n_folds=table.n_folds)

        rows = side(table.csr, table.row_sums)
        columns = rows if table.undirected else side(table.transposed, table.col_sums)
        self.table = table
        memory.trim(4 * count * sum(table.csr.shape))
        super().__init__(rows, columns, count, rng)
        # From a random start, a vector well above the noise needs about log n passes to show,
        # and until it does the values can look converged.
        self.refine(min(round(math.log(max(table.fold_shape))), 10), _MOST_DEGREE)

    def finish(self, effort: float) -> None:
        """Go on until the values stop moving, which brings out the faint vectors too."""
        self.converge(len(self.values) - 1, _TOL, int(effort * _MOST_PASSES), _MOST_DEGREE)

    def assortative(self) -> Array:
        """For an undirected table: whether each fold's vectors join like with like."""
        arrays = self._rows.weights, self.left, self.right
        weights, left, right = (tall.by_fold(x, self.table.n_folds) for x in arrays)

        def products(at: slice) -> list[Array]:
            return list(map(np.dot, weights[:, at], left[:, at] * right[:, at]))

        return np.sum(tall.each_span_by_fold(products, left), axis=0) >= 0
