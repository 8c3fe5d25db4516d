"""Walks of three steps from a row to a column: their sum, their likeliest ends, and random ones.

References
----------
Paudel, Christoffel, Newell and Bernstein, "Updatable, accurate, diverse, and scalable
recommendations for interactive applications", ACM TiiS, 2016.
"""

import numpy as np

from .._graphs.csr import Csr, bipartite_adjacency, read_only
from .._kernels import walks
from .._kernels.heaps import Heaps
from .._kernels.jit import Array
from .._kernels.matrix import Matrix
from .._runtime.parallel import Scratch, run, spans

# The middle step samples a hub's edges down to this many. More are more exact, and take longer.
_MAX_MIDDLE_DEGREE = 128
_PAIRS_PER_TASK = 1 << 11


class Walks:
    """The walks of a graph. Unless it is undirected, its columns are vertices after its rows.

    So in a directed graph, a walk follows an arc, goes back along another, and follows a third.
    """

    def __init__(self, csr: Csr, undirected: bool) -> None:
        self.offset = 0 if undirected else csr.shape[0]
        edges = csr.with_data(np.ones(1, np.float32))
        self._edges = edges = (
            edges if undirected else bipartite_adjacency(edges, edges.transposed())
        )
        indices, weights = np.empty(edges.nnz + 1, np.uint32), np.empty(edges.nnz + 1, np.uint32)
        middles = Matrix(np.empty_like(edges.indptr), indices, weights)
        walks.sample_middles(edges.arrays, _MAX_MIDDLE_DEGREE, middles)
        n_kept = middles.indptr[-1]
        self._middles = Csr(middles.indptr, indices[:n_kept], weights[:n_kept], edges.shape)
        self._steps = walks.Steps(edges.arrays, self._middles.arrays)
        self._sums = Scratch(lambda: self._new_sums(np.uint32))
        self._ends = Scratch(lambda: self._new_sums(np.float32))

    def at(self, rows: Array, columns: Array, is_edge: Array) -> Array:
        """Return the sum over the walks of each pair, without those that use its own edge."""
        out, ends = np.empty(len(rows)), columns + np.uint32(self.offset)

        def sum_chunk(span: tuple[int, int]) -> None:
            pairs = (read_only(x[slice(*span)]) for x in (rows, ends, is_edge))
            with self._sums.borrow() as sums:
                walks.walk_sums(self._steps, *pairs, sums, out[slice(*span)])

        run(sum_chunk, spans(len(rows), _PAIRS_PER_TASK))
        return out

    def search(self, search: walks.Search, heaps: Heaps) -> None:
        """Fill the heaps with the likeliest ends of walks."""
        with self._sums.borrow() as sums, self._ends.borrow() as ends:
            walks.best_three_steps(self._steps, search, sums, ends, heaps)

    def search_two_steps(self, adjacent: Csr, search: walks.Search, heaps: Heaps) -> None:
        """Fill the heaps with the pairs of the highest resource allocation in ``adjacent``."""
        with self._ends.borrow() as ends:
            walks.best_two_steps(
                adjacent.with_data(self._edges.weights).arrays, search, ends, heaps
            )

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, float]:
        """Return the (2, count) ends of random walks, and a pair's chance for each unit of W."""
        middles, indptr = self._middles, self._edges.indptr.view(np.int64)
        degrees = self._edges.row_lengths()
        # The middle step goes from a column to a row.
        first = middles.entry_slice(self.offset, middles.shape[0]).start
        columns, rows = middles.row_indices(self.offset), middles.indices[first:]
        totals = np.cumsum(middles.data[first:] / walks.UNIT * degrees[columns] * degrees[rows])
        chosen = np.searchsorted(totals[:-1], np.sort(rng.random(count)) * totals[-1])
        sources, targets = (
            self._edges.indices[rng.integers(indptr[ends], indptr[ends + 1])]
            for ends in (columns[chosen], rows[chosen])
        )
        return np.array([sources, targets - self.offset]), 1 / totals[-1]

    def _new_sums(self, dtype: type) -> walks.Sums:
        size = self._edges.shape[0]
        return walks.Sums(np.zeros(size, dtype), np.empty(size + 1, np.uint32))
