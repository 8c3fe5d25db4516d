"""A matrix of weights with its margins: all that the dual sum and the fits need of a graph."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._kernels.jit import Array
from .._runtime.parallel import run
from .csr import Csr
from .graph import Graph


@dataclass(frozen=True)
class Table:
    """``event_weight`` is the weight of one count, or None if the weights are not counts.

    A table may be a stack of ``n_folds`` matrices of one shape, as the blocks on its diagonal. One
    kernel call then serves all the folds of a small graph.
    """

    csr: Csr
    row_sums: Array
    col_sums: Array
    undirected: bool
    event_weight: float | None
    known_transpose: Csr | None = None
    n_folds: int = 1

    @classmethod
    def of(cls, graph: Graph) -> "Table":
        graph._require_edges()
        event_weight = 1.0 if graph._survey.whole else None
        table = cls(graph._csr, graph._row_sums, graph._col_sums, graph._undirected, event_weight)
        if not table.has_null:
            raise ValueError(
                "too few edges: one edge holds all but a billionth of the weight, and a score "
                "needs at least 2 that count; compress the weights, for example with log1p"
            )
        return table

    def with_matrix(self, csr: Csr) -> "Table":
        """Return a table of the same form, for other weights. They are not counts."""
        col_sums = row_sums = csr.column_sums()
        if not self.undirected:
            row_sums = np.bincount(csr.row_indices(), csr.data, csr.shape[0]).astype(np.float64)
        return Table(csr, row_sums, col_sums, self.undirected, None, None, self.n_folds)

    def stacked(self, n_folds: int) -> "Table":
        """Return a stack of copies."""
        if n_folds == 1:
            return self
        sums = np.tile(self.row_sums, n_folds), np.tile(self.col_sums, n_folds)
        transpose = None if self.undirected else self.transposed.stacked(n_folds)
        return Table(
            self.csr.stacked(n_folds), *sums, self.undirected, self.event_weight, transpose, n_folds
        )

    @property
    def fold_shape(self) -> tuple[int, int]:
        return self.csr.shape[0] // self.n_folds, self.csr.shape[1] // self.n_folds

    @cached_property
    def fold_totals(self) -> Array:
        return self.row_sums.reshape(self.n_folds, -1).sum(axis=1, dtype=np.float64)

    @cached_property
    def total(self) -> float:
        return float(self.row_sums.sum(dtype=np.float64))

    @cached_property
    def transposed(self) -> Csr:
        return self.csr if self.undirected else self.known_transpose or self.csr.transposed()

    @property
    def margins(self) -> tuple[Array, Array]:
        """a and b. Each sums to 1 in each fold."""

        def shares(sums: Array) -> Array:
            return (sums.reshape(self.n_folds, -1) / self.fold_totals[:, None]).ravel()

        a = shares(self.row_sums)
        return a, a if self.undirected else shares(self.col_sums)

    def rescaled(self, unit: float, event_weight: float | None) -> "Table":
        """The weights in float32 multiples of ``unit``."""
        sums = self.row_sums, self.col_sums
        if unit != 1:
            row_sums = self.row_sums / unit
            sums = row_sums, row_sums if self.undirected else self.col_sums / unit
        return Table(self.csr.divided(unit, np.float32), *sums, self.undirected, event_weight)

    def frequencies(self, start: int, stop: int) -> Array:
        """F at the edges of these rows."""
        return np.divide(self.csr.data[self.csr.edges(start, stop)], self.total, dtype=np.float64)

    def coincidences(self, frequencies: Array) -> Array:
        """C, the chance of drawing the same observation twice: J = (a bᵀ − C) / (1 − ΣC)."""
        return frequencies * (
            frequencies if self.event_weight is None else self.event_weight / self.total
        )

    @cached_property
    def coincidence(self) -> float:
        """ΣC."""
        if self.event_weight is not None:
            return self.event_weight / self.total
        return sum(run(lambda rows: np.square(self.frequencies(*rows)).sum(), self.csr.chunks))

    @property
    def has_null(self) -> bool:
        """J needs two different observations, and digits left once one is taken away."""
        return self.total > 0 and self.coincidence < 1 - 1e-9
