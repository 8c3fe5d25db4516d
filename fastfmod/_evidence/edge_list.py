"""A graph as a list of independent observations, to shuffle."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._graphs.csr import Csr
from .._kernels import swaps
from .._kernels.jit import Array
from .._runtime.checks import draw_seed
from .._runtime.parallel import spans

_SWEEPS = 10  # tries at a swap, for each edge


@dataclass(frozen=True)
class EdgeList:
    """Edges with their weights. An undirected edge stands once, and adds to both its cells.

    So do the first ``len(returns)`` arcs of a directed graph, which come back with those weights.
    """

    first: Array
    second: Array
    weights: Array
    shape: tuple[int, int]
    kind: str
    unit: str
    returns: Array = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, csr: Csr, kind: str, unit: str) -> "EdgeList":
        first = csr.row_indices()
        second: Array = csr.indices.astype(np.int64)
        weights: Array = csr.data.astype(np.float64)
        if kind == "undirected":
            weights[first == second] /= 2
            first, second, weights = (array[first <= second] for array in (first, second, weights))
        if unit == "edges":
            copies = np.ceil(weights).astype(np.int64)  # an odd diagonal is half a loop more
            first, second, weights = (
                np.repeat(x, copies) for x in (first, second, weights / np.maximum(copies, 1))
            )
        return cls(first, second, weights, csr.shape, kind, unit)

    def tied(self) -> "EdgeList":
        """A directed graph's pairs, so that shuffles keep the returned arcs returned."""
        if self.kind != "directed" or self.unit == "edges":
            return self
        cells = self.first * self.shape[0] + self.second
        flipped = self.second * self.shape[0] + self.first
        _, there, back = np.intersect1d(cells, flipped, assume_unique=True, return_indices=True)
        once = self.first[there] < self.second[there]
        order = np.concatenate([there[once], np.setdiff1d(np.arange(len(cells)), there)])
        first, second, weights = (x[order] for x in (self.first, self.second, self.weights))
        returns = self.weights[back[once]]
        return replace(self, first=first, second=second, weights=weights, returns=returns)

    def entries(self) -> tuple[Array, Array, Array]:
        """The matrix's rows, columns and weights; a cell may repeat."""
        returns = self.weights if self.kind == "undirected" else self.returns
        back = self.second[: len(returns)], self.first[: len(returns)], returns
        rows, columns, weights = map(np.append, (self.first, self.second, self.weights), back)
        return rows, columns, weights

    def matrix(self) -> Any:
        rows, columns, weights = self.entries()
        index = np.int32 if len(rows) < 2**31 else np.int64
        return sp.csr_array((weights, (rows.astype(index), columns.astype(index))), self.shape)

    def shuffled(self, rng: np.random.Generator, *, loops: bool = True) -> "EdgeList":
        """Return a random graph with the same degrees. Counts may fall on ``loops``."""
        return self._matched(rng) if self.unit == "edges" and loops else self._swapped(rng)

    def _matched(self, rng: np.random.Generator) -> "EdgeList":
        if self.kind != "undirected":
            return replace(self, second=rng.permutation(self.second))
        first, second = rng.permutation(np.concatenate([self.first, self.second])).reshape(2, -1)
        return replace(self, first=first, second=second)

    def _swapped(self, rng: np.random.Generator) -> "EdgeList":
        """Loops stay where they are; the other edges are swapped and their weights dealt anew."""
        bipartite, returned = self.kind == "bipartite", len(self.returns)
        free = np.flatnonzero(bipartite | (self.first != self.second))
        ends = self.first[free], self.second[free]
        slots = 1 << (4 * len(free)).bit_length() if self.unit == "pairs" else 0
        table = np.full(slots, swaps.EMPTY)
        both_ways = len(free) if self.kind == "undirected" else returned
        seed = draw_seed(rng)
        for tries in spans(_SWEEPS * len(free), 1 << 20):
            swaps.swap_edges(*ends, both_ways, bipartite, table, seed, *tries)
        order = np.append(rng.permutation(returned), rng.permutation(free[returned:]))
        first, second, weights = self.first.copy(), self.second.copy(), self.weights.copy()
        first[free], second[free], weights[free] = *ends, weights[order]
        returns = self.returns[order[:returned]]
        return replace(self, first=first, second=second, weights=weights, returns=returns)
