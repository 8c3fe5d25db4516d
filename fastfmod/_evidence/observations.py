"""A graph as a list of independent observations, to shuffle or to deal into folds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._graphs.graph import Graph
from .._kernels import swaps
from .._kernels.jit import Array
from .._runtime.checks import draw_seed, one_of
from .._runtime.parallel import spans

UNITS = ("auto", "edges", "pairs")
_SWEEPS = 10  # tries at a swap, for each edge


def holdout_unit(graph: Graph, holdout: str) -> str:
    """What one observation is: each unit of a count (edges), or a pair with its weight (pairs)."""
    survey = graph._survey
    if one_of("holdout", holdout, UNITS) == "edges" and not survey.whole:
        raise ValueError(
            "holdout='edges' needs weights that are whole numbers, to thin them as counts: "
            "use holdout='pairs'"
        )
    if holdout != "auto":
        return holdout
    if not survey.whole or survey.least == survey.greatest:
        return "pairs"
    cells = int(np.count_nonzero(graph._row_sums)) * int(np.count_nonzero(graph._col_sums))
    dense = graph.matrix.nnz >= cells * (0.1 if graph.kind == "bipartite" else 0.25)
    return "edges" if dense and not _only_loops_differ(graph) else "pairs"


def _only_loops_differ(graph: Graph) -> bool:
    """An undirected loop is stored doubled, which does not turn equal weights into counts."""
    survey = graph._survey
    if not graph._undirected or not survey.loops or survey.greatest != 2 * survey.least:
        return False
    doubled = np.count_nonzero(graph.matrix.diagonal() == survey.greatest)
    return bool(np.count_nonzero(graph.matrix.data != survey.least) == doubled)


def count_observations(graph: Graph, unit: str) -> float:
    return graph.n_edges if unit == "pairs" else graph._total / (2 if graph._undirected else 1)


@dataclass(frozen=True)
class Observations:
    """Edges with their weights. An undirected edge stands once, and adds to both its cells."""

    first: Array
    second: Array
    weights: Array
    shape: tuple[int, int]
    kind: str
    unit: str

    @classmethod
    def of(cls, graph: Graph, unit: str) -> "Observations":
        first = graph._csr.row_indices()
        second: Array = graph._csr.indices.astype(np.int64)
        weights: Array = graph._csr.data.astype(np.float64)
        if graph._undirected:
            weights[first == second] /= 2
            first, second, weights = (array[first <= second] for array in (first, second, weights))
        if unit == "edges":
            copies = np.ceil(weights).astype(np.int64)  # an odd diagonal is half a loop more
            first, second, weights = (
                np.repeat(x, copies) for x in (first, second, weights / copies)
            )
        return cls(first, second, weights, graph.matrix.shape, graph.kind, unit)

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, chosen: Array) -> "Observations":
        first, second, weights = self.first[chosen], self.second[chosen], self.weights[chosen]
        return replace(self, first=first, second=second, weights=weights)

    def entries(self) -> tuple[Array, Array, Array]:
        """The matrix's rows, columns and weights; a cell may repeat."""
        if self.kind != "undirected":
            return self.first, self.second, self.weights
        ends = self.first, self.second
        return np.concatenate(ends), np.concatenate(ends[::-1]), np.tile(self.weights, 2)

    def matrix(self) -> Any:
        rows, columns, weights = self.entries()
        index = np.int32 if len(rows) < 2**31 else np.int64
        return sp.csr_array((weights, (rows.astype(index), columns.astype(index))), self.shape)

    def shuffled(self, rng: np.random.Generator) -> "Observations":
        """A random graph with the same degrees."""
        return self._matched(rng) if self.unit == "edges" else self._swapped(rng)

    def _matched(self, rng: np.random.Generator) -> "Observations":
        if self.kind != "undirected":
            return replace(self, second=rng.permutation(self.second))
        first, second = rng.permutation(np.concatenate([self.first, self.second])).reshape(2, -1)
        return replace(self, first=first, second=second)

    def _swapped(self, rng: np.random.Generator) -> "Observations":
        """Loops stay where they are; the other edges are swapped and their weights dealt anew."""
        undirected, bipartite = self.kind == "undirected", self.kind == "bipartite"
        free = np.flatnonzero(bipartite | (self.first != self.second))
        ends = self.first[free], self.second[free]
        table = np.full(1 << (4 * len(free)).bit_length(), swaps.EMPTY)
        seed = draw_seed(rng)
        for tries in spans(_SWEEPS * len(free), 1 << 20):
            swaps.swap_edges(*ends, undirected, bipartite, table, seed, *tries)
        first, second, weights = self.first.copy(), self.second.copy(), self.weights.copy()
        first[free], second[free], weights[free] = *ends, rng.permutation(weights[free])
        return replace(self, first=first, second=second, weights=weights)
