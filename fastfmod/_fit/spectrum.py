"""The leading singular vectors of a table, less its degree product and scaled by its degrees."""

import math
from functools import cached_property

import numpy as np

from .. import _blocks
from .._csr import Csr
from .._kernels.jit import Array
from .._table import Table
from ..linalg._subspace import Side, Subspace

_TOL, _MOST_PASSES, _MOST_DEGREE = 0.02, 60, 6


def regularised(degrees: Array) -> Array:
    """1 / (degree + mean degree). The mean keeps vectors off the dangling ends of a graph."""
    return 1 / (degrees + degrees.sum() / np.count_nonzero(degrees))


class Spectrum(Subspace):
    """``left`` and ``right`` hold the vectors already scaled back to the vertices."""

    def __init__(self, table: Table, count: int, rng: np.random.Generator) -> None:
        def side(csr: Csr, degrees: Array) -> Side:
            pull = degrees / math.sqrt(table.total)
            return Side(csr, regularised(degrees).astype(np.float32), pull.astype(np.float32))

        rows = side(table.csr, table.row_sums)
        columns = rows if table.undirected else side(table.transposed, table.col_sums)
        self.table = table
        super().__init__(rows, columns, count, rng)

    def widen(self, count: int) -> None:
        super().widen(count)
        # From a random start, a vector just above the noise needs about log n passes to show,
        # and until it does the values can look settled.
        least = round(math.log(max(self.table.csr.shape))) - _MOST_DEGREE
        self.converge(1, 0, least, _MOST_DEGREE)
        self.converge(len(self.values) - 1, _TOL, _MOST_PASSES, _MOST_DEGREE)

    @cached_property
    def assortative(self) -> Array:
        """For an undirected table: whether each vector joins like with like."""

        def products(rows: slice) -> Array:
            return self._rows.weights[rows] @ (self.left[rows] * self.right[rows])

        return np.sum(_blocks.each_span(products, self.left), axis=0) >= 0
