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
    """``quantum`` is the weight of one count, or None if the weights are not counts."""

    csr: Csr
    row_sums: Array
    col_sums: Array
    undirected: bool
    quantum: float | None
    known_transpose: Csr | None = None

    @classmethod
    def of(cls, graph: Graph) -> "Table":
        graph._require_edges()
        quantum = 1.0 if graph._survey.whole else None
        table = cls(graph._csr, graph._row_sums, graph._col_sums, graph._undirected, quantum)
        if not table.has_null:
            raise ValueError(
                "too few edges: one edge holds all but a billionth of the weight, and a score "
                "needs at least 2 that count; compress the weights, for example with log1p"
            )
        return table

    @classmethod
    def summed(cls, csr: Csr, undirected: bool, quantum: float | None = None) -> "Table":
        """Make a table of a matrix whose margins are not yet known."""
        col_sums = csr.column_sums()
        row_sums = (
            col_sums if undirected else np.bincount(csr.row_indices(), csr.data, csr.shape[0])
        )
        return cls(csr, row_sums.astype(np.float64, copy=False), col_sums, undirected, quantum)

    @cached_property
    def total(self) -> float:
        return float(self.row_sums.sum())

    @cached_property
    def transposed(self) -> Csr:
        return self.csr if self.undirected else self.known_transpose or self.csr.transposed()

    @property
    def margins(self) -> tuple[Array, Array]:
        """a and b."""
        a = self.row_sums / self.total
        return a, a if self.undirected else self.col_sums / self.total

    def rescaled(self, unit: float, quantum: float | None) -> "Table":
        """The weights in float32 multiples of ``unit``."""
        row_sums = self.row_sums / unit
        sums = row_sums, row_sums if self.undirected else self.col_sums / unit
        return Table(self.csr.divided(unit, np.float32), *sums, self.undirected, quantum)

    def frequencies(self, start: int, stop: int) -> Array:
        """F at the edges of these rows."""
        return np.divide(self.csr.data[self.csr.edges(start, stop)], self.total, dtype=np.float64)

    def coincidences(self, frequencies: Array) -> Array:
        """C, the chance of drawing the same observation twice: J = (a bᵀ − C) / (1 − ΣC)."""
        return frequencies * (frequencies if self.quantum is None else self.quantum / self.total)

    @cached_property
    def coincidence(self) -> float:
        """ΣC."""
        if self.quantum is not None:
            return self.quantum / self.total
        return sum(run(lambda rows: np.square(self.frequencies(*rows)).sum(), self.csr.chunks))

    @property
    def has_null(self) -> bool:
        """J needs two different observations, and digits left once one is taken away."""
        return self.total > 0 and self.coincidence < 1 - 1e-9
