"""The null model J, which is rank one minus sparse, and the optimal distinguisher D*."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ._csr import Csr
from ._input import as_graph
from ._kernels import structure
from ._kernels.jit import Array
from ._parallel import threads
from ._table import Table

_EPSILON = 1e-6  # times the least F², which is below every J that is not 0


class _NullModel(LinearOperator):
    """a bᵀ − same."""

    def __init__(self, a: Array, b: Array, same: Any) -> None:
        super().__init__(np.float64, same.shape)
        self._a, self._b, self._same = a, b, same

    def _matmat(self, block: Array) -> Array:
        return np.outer(self._a, self._b @ block) - self._same @ block

    def _adjoint(self) -> "_NullModel":
        return _NullModel(self._b, self._a, self._same.T)

    _transpose = _adjoint

    def toarray(self) -> Array:
        """J as a dense array."""
        return np.maximum(np.outer(self._a, self._b) - self._same.toarray(), 0)


def null_model(graph: Any) -> LinearOperator:
    """J, as a SciPy ``LinearOperator`` with ``toarray()``. Its entries sum to 1.

    J is the chance that two different edges give a row and a column. Whole weights are counts
    of edges; otherwise each entry is one edge, and J does not depend on the weights' scale.
    """
    with threads():
        table = Table.of(as_graph(graph))
        scale = 1 / (1 - table.coincidence)
        same = table.coincidences(table.frequencies(0, table.csr.shape[0])) * scale
        a, b = table.row_sums / table.total, table.col_sums / table.total
        return _NullModel(a * scale, b, table.csr.with_data(same).to_scipy())


def optimal_distinguisher(graph: Any) -> Any:
    """D* = F / max(J, ε), as a ``csr_array`` with the graph's pattern.

    ε is a millionth of the least F², so it matters only where J is 0: at an edge whose two ends
    have no other edge.
    """
    with threads():
        return distinguisher(Table.of(as_graph(graph)))[0].to_scipy()


def distinguisher(table: Table) -> tuple[Csr, int]:
    """D*, and the number of its entries at which J is 0."""
    csr, out = table.csr, np.empty(table.csr.nnz)
    floor = max(_EPSILON * (float(csr.data.min()) / table.total) ** 2, 1e-300)
    options = table.total, table.quantum or 0.0, 1 / (1 - table.coincidence), floor
    zeros = csr.map(structure.distinguish, table.row_sums, table.col_sums, *options, out)
    return csr.with_data(out), sum(zeros)
