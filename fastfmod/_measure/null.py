"""The null model J, which is rank one minus sparse, and the optimal distinguisher D*."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._graphs.csr import Csr
from .._graphs.table import Table
from .._kernels import structure
from .._kernels.jit import Array

_EPSILON = 1e-6  # times the least F², which is below every J that is not 0


class NullModel(LinearOperator):
    """a bᵀ − same."""

    def __init__(self, a: Array, b: Array, same: Any) -> None:
        super().__init__(np.float64, same.shape)
        self._a, self._b, self._same = a, b, same

    def _matmat(self, block: Array) -> Array:
        return np.outer(self._a, self._b @ block) - self._same @ block

    def _adjoint(self) -> "NullModel":
        return NullModel(self._b, self._a, self._same.T)

    _transpose = _adjoint

    def toarray(self) -> Array:
        """J as a dense array."""
        return np.maximum(np.outer(self._a, self._b) - self._same.toarray(), 0)


def null_operator(table: Table) -> NullModel:
    scale = 1 / (1 - table.coincidence)
    same = table.coincidences(table.frequencies(0, table.csr.shape[0])) * scale
    a, b = table.row_sums / table.total, table.col_sums / table.total
    return NullModel(a * scale, b, table.csr.with_data(same).to_scipy())


def distinguisher(table: Table) -> tuple[Csr, int]:
    """D*, and the number of its entries at which J is 0."""
    csr, out = table.csr, np.empty(table.csr.nnz)
    floor = max(_EPSILON * (float(csr.data.min()) / table.total) ** 2, 1e-300)
    options = table.total, table.event_weight or 0.0, 1 / (1 - table.coincidence), floor
    zeros = csr.map(structure.optimal_distinguisher, table.row_sums, table.col_sums, *options, out)
    return csr.with_data(out), sum(zeros)
