"""The validation edges as a list, on which models are compared."""

import math
from dataclasses import dataclass

import numpy as np

from .._graphs.table import Table
from .._kernels.jit import Array

CLEAR = 2  # standard errors; chance gives so high a gain about 2% of the time
_MOST_EDGES = 32_000  # more would move a comparison by under 0.001 nats


@dataclass(frozen=True)
class Validation:
    """Enough of every fold's validation edges. An undirected edge stands once.

    Attributes:
        rows: Each edge's row in the stack, as ``columns`` has its column.
        weights: Those of the edges, with a sum of 1.
        variances: What each edge adds to the variance of a mean, given the folds' dependence.
    """

    rows: Array
    columns: Array
    weights: Array
    variances: Array

    @classmethod
    def of(cls, table: Table, overlap: float) -> "Validation":
        csr = table.csr
        kept = np.arange(0, csr.nnz, -(-csr.nnz // (_MOST_EDGES * (1 + table.undirected))))
        rows = csr.row_indices()[kept]
        if table.undirected:  # either direction, so that neither side of a model is favoured
            columns = csr.indices[kept]
            once = ((rows > columns) == (rows + columns) % 2) | (rows == columns)
            kept, rows = kept[once], rows[once]
        total = csr.data[kept].sum(dtype=np.float64)
        weights = (csr.data[kept] / total).astype(np.float32)
        variances = (
            overlap * weights * (table.event_weight / total if table.event_weight else weights)
        )
        return cls(rows.astype(np.uint32), csr.indices[kept], weights, variances)

    def likelihood(self, ratios: Array) -> float:
        """Return the mean log D, given D at the edges."""
        return float(np.sum(np.log(ratios) * self.weights, dtype=np.float64))

    def advantage(self, first: Array, second: Array) -> tuple[float, float]:
        """Return how much higher the first D's mean log is than the second's, and its error."""
        gaps = np.log(first / second)
        gap = float(self.weights @ gaps)
        return gap, math.sqrt(self.variances @ (gaps - gap) ** 2)
