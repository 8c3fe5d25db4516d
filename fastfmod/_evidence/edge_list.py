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

# Tries at a swap for each edge: to forget the graph, and then to forget the previous shuffle.
_SWEEPS, _FURTHER_SWEEPS = 10, 3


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
            weights /= np.maximum(copies, 1)
            first, second, weights = (np.repeat(x, copies) for x in (first, second, weights))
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
        count = returns.shape[-1]
        back = self.second[..., :count], self.first[..., :count], returns
        parts = zip((self.first, self.second, self.weights), back, strict=True)
        rows, columns, weights = (np.concatenate(part, axis=-1) for part in parts)
        return rows, columns, weights

    def matrix(self) -> Any:
        """The matrix of a single graph."""
        rows, columns, weights = map(np.ravel, self.entries())
        index = np.int32 if len(rows) < 2**31 else np.int64
        return sp.csr_array((weights, (rows.astype(index), columns.astype(index))), self.shape)

    def shuffled(self, rng: np.random.Generator, count: int = 1, loops: bool = True) -> "EdgeList":
        """Return ``count`` random graphs with the same degrees, with an array row for each.

        Counts may fall on ``loops``.
        """
        arrays = self.first, self.second, self.weights
        first, second, weights = (np.tile(x, (count, 1)) for x in arrays)
        returns = np.empty((count, 0))
        if self.unit == "pairs" or not loops:
            returns = self._swap(first, second, weights, rng)
        elif self.kind == "undirected":
            first, second = np.hsplit(rng.permuted(np.hstack([first, second]), axis=1), 2)
        else:
            second = rng.permuted(second, axis=1)
        return replace(self, first=first, second=second, weights=weights, returns=returns)

    def _swap(self, first: Array, second: Array, weights: Array, rng: np.random.Generator) -> Array:
        """Swap the edges that are not loops and permute their weights. Return the ``returns``."""
        bipartite, returned = self.kind == "bipartite", len(self.returns)
        free = np.flatnonzero(bipartite | (self.first != self.second))
        ends = self.first[free], self.second[free]
        slots = 1 << (4 * len(free)).bit_length() if self.unit == "pairs" else 0
        table = np.full(slots, swaps.EMPTY)
        both_ways = len(free) if self.kind == "undirected" else returned
        rule, done = (both_ways, bipartite, table, draw_seed(rng)), 0
        for graph in range(len(first)):  # each goes on from the one before
            tries = (_SWEEPS + graph * _FURTHER_SWEEPS) * len(free) - done
            for start, stop in spans(tries, 1 << 20):
                swaps.swap_edges(*ends, *rule, done + start, done + stop)
            first[graph, free], second[graph, free], done = *ends, done + tries
        groups = np.arange(returned), free[returned:]
        order = np.hstack([rng.permuted(np.tile(x, (len(first), 1)), axis=1) for x in groups])
        weights[:, free] = self.weights[order]
        return self.returns[order[:, :returned]]
