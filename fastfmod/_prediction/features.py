"""The features of a pair of vertices, from which its chance of being an edge is predicted.

References
----------
Zhou, Lü and Zhang, "Predicting missing links via local information", European Physical Journal B,
2009.
"""

from dataclasses import dataclass

import numpy as np

from .._graphs.csr import Csr, read_only
from .._kernels import pair_features
from .._kernels.jit import Array
from .._runtime.parallel import run_spans, spans
from .walks import Walks

# The columns of the features. The kernel ``two_steps.best_pairs`` has the first seven.
CONSTANT, RATIO, FIRST_DEGREE, SECOND_DEGREE, REVERSE, ALLOCATION, SHARED = range(7)
HAS_WALK, WALK, N_FEATURES = range(7, 10)
# A pair has many walks if a walk from one end stops at the other with about this chance. Such pairs
# top the lists. They get coefficients of their own, since walks say more of them than D does.
_MIN_WALK_CHANCE = 3e-4
_PAIRS_PER_TASK = 1 << 11


@dataclass(frozen=True)
class PairFeatures:
    """``values`` is (pairs, features). ``has_shared`` says whether a pair's ends share a neighbour.

    ``walks`` is the sum over their walks of three steps. ``groups`` picks a row of the
    coefficients: 1 for a shared neighbour, plus 2 for many walks.
    """

    values: Array
    has_shared: Array
    walks: Array
    groups: Array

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
        Each vertex's neighbours in either direction.
        It is None in a bipartite graph, where the ends of a pair share no neighbour.
    walks : Walks
        The walks of three steps.
    n_entries : float
        The number of entries in one fold.
    """

    kind: str
    row_degrees: Array
    col_degrees: Array
    adjacent: Csr | None
    walks: Walks
    n_entries: float

    @classmethod
    def of(cls, csr: Csr, kind: str, n_folds: int = 1) -> "Neighbourhoods":
        row_degrees = csr.row_lengths().astype(np.float32)
        pattern = csr.with_data(np.ones(1, bool))
        col_degrees, adjacent = row_degrees, pattern if kind == "undirected" else None
        if kind != "undirected":
            col_degrees = csr.column_lengths().astype(np.float32)
        if kind == "directed":
            arcs = pattern.to_scipy()
            adjacent = Csr.of(arcs + arcs.T)
        walks = Walks(csr, kind == "undirected")
        return cls(kind, row_degrees, col_degrees, adjacent, walks, csr.nnz / n_folds)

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
        values = np.ones((len(rows), N_FEATURES), order="F")
        values[:, RATIO] = 0
        values[:, FIRST_DEGREE] = np.log1p(first)
        values[:, SECOND_DEGREE] = np.log1p(second)
        values[:, REVERSE] = has_reverse
        values[:, ALLOCATION] = np.log(np.where(has_shared, allocations, 1))
        values[:, SHARED] = np.log(np.maximum(counts, 1))
        # Like D, the walks are relative to the degrees.
        walks = self.walks.at(rows, columns, is_edge)
        values[:, HAS_WALK] = walks > 0
        products = (first + 1.0) * (second + 1)
        rates = walks * self.n_entries / products
        values[:, WALK] = np.log(np.where(walks > 0, rates, 1))
        has_many_walks = walks > _MIN_WALK_CHANCE * np.sqrt(products)
        return PairFeatures(values, has_shared, walks, has_shared + 2 * has_many_walks)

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
