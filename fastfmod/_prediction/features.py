"""The features of a pair of vertices, from which its chance of being an edge is predicted."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from .._graphs.csr import Csr, read_only
from .._kernels import pair_features
from .._kernels.jit import Array
from .._kernels.two_steps import INCOMING, OUTGOING
from .._runtime.parallel import run_spans, spans

# The columns of the features. The kernel ``two_steps.best_pairs`` has the same order.
CONSTANT, RATIO, FIRST_DEGREE, SECOND_DEGREE, REVERSE, ALLOCATION, SHARED = range(7)
_PAIRS_PER_TASK = 1 << 11


@dataclass(frozen=True)
class PairFeatures:
    """``values`` is (pairs, 7). ``has_shared`` says whether a pair's ends share a neighbour."""

    values: Array
    has_shared: Array

    def set_ratios(self, ratios: Array) -> None:
        """Store D at each pair."""
        self.values[:, RATIO] = np.log(ratios)


@dataclass(frozen=True)
class Neighbourhoods:
    """Who is next to whom in a graph without self-loops, whatever the weights.

    Attributes
    ----------
    kind : str
        The graph's kind.
    row_degrees, col_degrees : ndarray
        The number of edges in each row and in each column.
    adjacent : Csr or None
        Each vertex's neighbours in either direction, with direction codes as its weights. It is
        None in a bipartite graph, where the ends of a pair share no neighbour.
    """

    kind: str
    row_degrees: Array
    col_degrees: Array
    adjacent: Csr | None

    @classmethod
    def of(cls, csr: Csr, kind: str) -> "Neighbourhoods":
        row_degrees = csr.row_lengths().astype(np.float32)
        if kind == "undirected":
            both_ways = np.full(1, OUTGOING | INCOMING, np.uint8)
            return cls(kind, row_degrees, row_degrees, csr.with_data(both_ways))
        col_degrees = csr.column_lengths().astype(np.float32)
        if kind == "bipartite":
            return cls(kind, row_degrees, col_degrees, None)
        outgoing = csr.with_data(np.full(1, OUTGOING, np.uint8)).to_scipy()
        incoming = sp.csr_array(outgoing.T) * np.uint8(INCOMING)
        return cls(kind, row_degrees, col_degrees, Csr.of(outgoing + incoming))

    def degrees(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """Return the degrees of both ends. In an undirected graph, the lower one comes first."""
        first, second = self.row_degrees[rows], self.col_degrees[columns]
        if self.kind == "undirected":
            return np.minimum(first, second), np.maximum(first, second)
        return first, second

    def features(
        self, rows: Array, columns: Array, is_edge: Array, has_reverse: Array
    ) -> PairFeatures:
        """Return the features of pairs of uint32 positions, with D = 1 until ``set_ratios``.

        An edge does not count towards the degrees of its own ends.
        """
        first, second = (degrees - is_edge for degrees in self.degrees(rows, columns))
        counts, allocations = self._shared_neighbours(rows, columns)
        has_shared = counts > 0
        values = np.ones((len(rows), 7), order="F")
        values[:, RATIO] = 0
        values[:, FIRST_DEGREE] = np.log1p(first)
        values[:, SECOND_DEGREE] = np.log1p(second)
        values[:, REVERSE] = has_reverse
        values[:, ALLOCATION] = np.log(np.where(has_shared, allocations, 1))
        values[:, SHARED] = np.log(np.maximum(counts, 1))
        return PairFeatures(values, has_shared)

    def _shared_neighbours(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        counts, allocations = np.zeros(len(rows)), np.zeros(len(rows))
        if csr := self.adjacent:
            inputs = csr.indptr, csr.indices, read_only(rows), read_only(columns)
            pieces = spans(len(rows), _PAIRS_PER_TASK)
            run_spans(pair_features.shared_neighbours, pieces, *inputs, counts, allocations)
        return counts, allocations


def find_entries(csr: Csr, rows: Array, columns: Array) -> Array:
    """Return the position of each pair of uint32 positions among the matrix's entries, or -1."""
    entries = np.empty(len(rows), np.int64)
    inputs = csr.indptr, csr.indices, read_only(rows), read_only(columns)
    run_spans(pair_features.find_entries, spans(len(rows), 8 * _PAIRS_PER_TASK), *inputs, entries)
    return entries


def has_reverse_arc(csr: Csr, kind: str, rows: Array, columns: Array) -> Array:
    """Return whether the graph is directed, and has each pair's arc in the other direction."""
    if kind != "directed":
        return np.zeros(len(rows), bool)
    return find_entries(csr, columns, rows) >= 0
