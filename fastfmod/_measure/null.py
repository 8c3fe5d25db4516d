"""The null model J, a rank-one matrix minus a sparse one, and the optimal distinguisher D*."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._graphs.csr import Csr
from .._graphs.table import Table
from .._kernels import structure
from .._kernels.jit import Array

# The floor of J in D* = F / J, as a multiple of the smallest F², which is below every nonzero J.
# A floor near 1 could change true values of J. A lower one makes D* larger where J is 0.
_RELATIVE_FLOOR = 1e-6


class NullModel(LinearOperator):
    """The operator a bᵀ − C, for vectors a and b and a sparse matrix C."""

    def __init__(self, a: Array, b: Array, coincidences: Any) -> None:
        super().__init__(np.float64, coincidences.shape)
        self._a = a
        self._b = b
        self._same = coincidences  # Users' pickles of the operator hold this attribute's name.

    def _matmat(self, block: Array) -> Array:
        return np.outer(self._a, self._b @ block) - self._same @ block

    def _adjoint(self) -> "NullModel":
        return NullModel(self._b, self._a, self._same.T)

    _transpose = _adjoint

    def toarray(self) -> Array:
        """Return J as a dense array, with negative rounding errors set to 0."""
        return np.maximum(np.outer(self._a, self._b) - self._same.toarray(), 0)


def null_operator(table: Table) -> NullModel:
    """Return J = (a bᵀ − C) / (1 − ΣC) as a linear operator."""
    scale = 1 / (1 - table.total_coincidence)
    scaled_coincidences = table.coincidences(table.frequencies(0, table.csr.shape[0])) * scale
    a, b = table.row_sums / table.total, table.col_sums / table.total
    return NullModel(a * scale, b, table.csr.with_data(scaled_coincidences).to_scipy())


def distinguisher(table: Table) -> tuple[Csr, int]:
    """Return D* = F / J, and the number of edges at which J is 0 and a floor replaces it."""
    csr = table.csr
    out = np.empty(csr.nnz)
    floor = max(_RELATIVE_FLOOR * (float(csr.data.min()) / table.total) ** 2, 1e-300)
    scale = 1 / (1 - table.total_coincidence)
    sums = table.row_sums, table.col_sums, table.total
    n_floored = csr.map(
        structure.optimal_distinguisher, *sums, table.event_weight or 0.0, scale, floor, out
    )
    return csr.with_data(out), sum(n_floored)
