"""The leading singular vectors of a table, less its degree product and scaled by its degrees."""

import math

import numpy as np

from .._graphs import tall
from .._graphs.csr import Csr
from .._graphs.table import Table
from .._kernels.jit import Array
from ..linalg._subspace import Side, Subspace, regularised

_TOL, _MOST_PASSES, _MOST_DEGREE = 0.02, 60, 6


class Spectrum(Subspace):
    """``left`` and ``right`` hold the vectors already scaled back to the vertices."""

    def __init__(self, table: Table, count: int, rng: np.random.Generator) -> None:
        def side(csr: Csr, degrees: Array) -> Side:
            degrees = degrees.astype(np.float32)
            return Side(csr, regularised(degrees), degrees / math.sqrt(table.total))

        rows = side(table.csr, table.row_sums)
        columns = rows if table.undirected else side(table.transposed, table.col_sums)
        self.table = table
        super().__init__(rows, columns, count, rng)

    def widen(self, count: int) -> None:
        super().widen(count)
        # From a random start, a vector well above the noise needs about log n passes to show,
        # and until it does the values can look settled.
        self.refine(min(round(math.log(max(self.table.csr.shape))), 10), _MOST_DEGREE)

    def settle(self, effort: float = 1) -> None:
        """Go on until the values stop moving, which brings out the faint vectors too."""
        self.converge(len(self.values) - 1, _TOL, int(effort * _MOST_PASSES), _MOST_DEGREE)

    @property
    def assortative(self) -> Array:
        """For an undirected table: whether each vector joins like with like."""

        def products(rows: slice) -> Array:
            return np.dot(self._rows.weights[rows], self.left[rows] * self.right[rows])

        return np.sum(tall.each_span(products, self.left), axis=0) >= 0
