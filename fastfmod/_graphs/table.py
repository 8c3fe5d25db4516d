"""A weight matrix with its row and column sums, which is all that scoring and fitting need.

F is the matrix divided by its total, and a and b are the row and column sums of F.
The null model is J = (a bᵀ − C) / (1 − ΣC).
C, the *coincidence*, is the probability that two draws from F pick the very same observation.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._kernels.jit import Array
from .._runtime.parallel import run
from .csr import Csr
from .graph_data import GraphData

# The lower limit of 1 − ΣC, which J is divided by. A lower limit accepts graphs in which one edge
# has even more of the weight, but leaves J fewer correct digits.
_MIN_NULL_MASS = 1e-9


@dataclass(frozen=True)
class Table:
    """A sparse matrix of weights, with its row and column sums.

    The matrix may be a stack: a block-diagonal matrix with one block of equal shape for each fold.
    One kernel call then serves all the folds of a small graph.

    Attributes
    ----------
    csr : Csr
        The weights.
    row_sums, col_sums : ndarray
        The degrees of the rows and of the columns.
    undirected : bool
        Whether the matrix is that of an undirected graph, and so its own transpose.
    event_weight : float or None
        The weight of one count, or None if the weights are not counts.
    known_transpose : Csr or None
        The transpose of ``csr``, if the caller already has it.
    n_folds : int
        The number of blocks in the stack.
    """

    csr: Csr
    row_sums: Array
    col_sums: Array
    undirected: bool
    event_weight: float | None
    known_transpose: Csr | None = None
    n_folds: int = 1

    @classmethod
    def of_matrix(cls, matrix: Any) -> "Table":
        """Wrap a valid SciPy CSR matrix, each of whose entries is one observation."""
        row_sums, col_sums = (matrix.sum(axis=axis, dtype=np.float64) for axis in (1, 0))
        return cls(Csr.of(matrix), row_sums, col_sums, False, None)

    @classmethod
    def of(cls, graph: GraphData) -> "Table":
        """Wrap a graph, taking whole weights as counts. Raise if it has too few edges to score."""
        graph.require_edges()
        event_weight = 1.0 if graph.stats.has_whole_weights else None
        table = cls(graph.csr, graph.row_sums, graph.col_sums, graph.undirected, event_weight)
        if not table.has_null_model:
            raise ValueError(
                "too few edges: one edge holds all but a billionth of the weight, and a score "
                "needs at least 2 that count; compress the weights, for example with log1p"
            )
        return table

    def with_matrix(self, csr: Csr) -> "Table":
        """Replace the matrix, keeping the direction and folds. The new weights are not counts."""
        col_sums = csr.column_sums()
        if self.undirected:
            row_sums = col_sums
        else:
            row_sums = np.bincount(csr.row_indices(), csr.data, csr.shape[0]).astype(np.float64)
        return Table(csr, row_sums, col_sums, self.undirected, None, n_folds=self.n_folds)

    def stacked(self, n_folds: int) -> "Table":
        """Return a stack with a copy of this matrix for each fold."""
        if n_folds == 1:
            return self
        sums = np.tile(self.row_sums, n_folds), np.tile(self.col_sums, n_folds)
        transpose = None if self.undirected else self.transposed.stacked(n_folds)
        return Table(
            self.csr.stacked(n_folds), *sums, self.undirected, self.event_weight, transpose, n_folds
        )

    def fold(self, index: int) -> Any:
        """Return one fold's block as a SciPy matrix."""
        n_rows, n_cols = self.fold_shape
        rows = self.csr.rows(index * n_rows, (index + 1) * n_rows)
        indices = rows.indices - np.uint32(index * n_cols)
        return Csr(rows.indptr, indices, rows.data, self.fold_shape).to_scipy()

    @property
    def fold_shape(self) -> tuple[int, int]:
        """The shape of one fold's block."""
        return self.csr.shape[0] // self.n_folds, self.csr.shape[1] // self.n_folds

    @property
    def observation_weight(self) -> float:
        """The weight of one observation, if the mean weight is 1: an event's, or else an edge's."""
        return self.event_weight or 1.0

    @cached_property
    def fold_totals(self) -> Array:
        """The total weight of each fold."""
        return self.row_sums.reshape(self.n_folds, -1).sum(axis=1, dtype=np.float64)

    @cached_property
    def total(self) -> float:
        """The total weight of all folds."""
        return float(self.row_sums.sum(dtype=np.float64))

    @cached_property
    def transposed(self) -> Csr:
        if self.undirected:
            return self.csr
        return self.known_transpose or self.csr.transposed()

    @property
    def margins(self) -> tuple[Array, Array]:
        """The marginal distributions a and b. Each sums to 1 within every fold."""

        def normalise(sums: Array) -> Array:
            return (sums.reshape(self.n_folds, -1) / self.fold_totals[:, None]).ravel()

        a = normalise(self.row_sums)
        b = a if self.undirected else normalise(self.col_sums)
        return a, b

    def rescaled(self, divisor: float, event_weight: float | None) -> "Table":
        """Divide the weights by a number, convert them to float32, and set a new event weight."""
        row_sums, col_sums = self.row_sums, self.col_sums
        if divisor != 1:
            row_sums = row_sums / divisor
            col_sums = row_sums if self.undirected else col_sums / divisor
        csr = self.csr.divided(divisor, np.float32)
        return Table(csr, row_sums, col_sums, self.undirected, event_weight)

    def frequencies(self, start: int, stop: int) -> Array:
        """Return F at the edges of the rows ``start`` to ``stop``."""
        return np.divide(
            self.csr.data[self.csr.entry_slice(start, stop)], self.total, dtype=np.float64
        )

    def coincidences(self, frequencies: Array) -> Array:
        """Return C at some edges, given F at those edges."""
        if self.event_weight is None:  # Each entry is one observation.
            return frequencies * frequencies
        return frequencies * (self.event_weight / self.total)

    @cached_property
    def total_coincidence(self) -> float:
        """ΣC, the probability that two draws pick the same observation."""
        if self.event_weight is not None:
            return self.event_weight / self.total
        return sum(run(lambda chunk: np.square(self.frequencies(*chunk)).sum(), self.csr.chunks))

    @property
    def has_null_model(self) -> bool:
        """Whether J can be computed: it needs two observations whose weights are not negligible."""
        return self.total > 0 and self.total_coincidence < 1 - _MIN_NULL_MASS
