"""Degree-preserving shuffles of a graph, which is held as a list of independent observations."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._graphs import tall
from .._graphs.csr import Csr
from .._holdout.split import CHEAP_EDGES
from .._kernels import swaps
from .._kernels.jit import Array
from .._runtime.checks import draw_seed
from .._runtime.parallel import STEPS_PER_TASK, spans

# A *sweep* tries one swap for each edge. The swaps that are made for each edge before the first
# shuffle: fewer leave traces of the graph's structure in it, and more take longer.
_BURN_IN_SWAPS = 3
# The most sweeps for that: in a small graph, or where most swaps are refused. Likewise.
_MAX_BURN_IN_SWEEPS = 10
# A later shuffle follows after this share of those sweeps. Less makes shuffles resemble each other.
_SHARE_BETWEEN_SHUFFLES = 0.3


@dataclass(frozen=True)
class EdgeList:
    """The observations of one graph, or of several shuffles of it with one array row for each.

    Attributes
    ----------
    first, second, weights : ndarray
        The row, column and weight of each edge. An undirected edge is listed once.
    shape : tuple of int
        The shape of the matrix.
    kind : {"undirected", "directed", "bipartite"}
    unit : {"edges", "pairs"}
        With ``"edges"``, each event of a count is listed separately.
    reverse_weights : ndarray
        The first ``len(reverse_weights)`` arcs of a directed graph are reciprocated. Their reverse
        arcs are not listed, and have these weights.
    """

    first: Array
    second: Array
    weights: Array
    shape: tuple[int, int]
    kind: str
    unit: str
    reverse_weights: Array = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, csr: Csr, kind: str, unit: str) -> "EdgeList":
        """List the observations of a matrix."""
        first = csr.row_indices()
        second: Array = csr.indices.astype(np.int64)
        weights: Array = csr.data.astype(np.float64)
        if kind == "undirected":
            weights[first == second] /= 2  # A self-loop is stored doubled.
            first, second, weights = (array[first <= second] for array in (first, second, weights))
        if unit == "edges":
            # An odd count on an undirected diagonal leaves half a self-loop, so round up.
            copies = np.ceil(weights).astype(np.int64)
            weights /= np.maximum(copies, 1)
            first, second, weights = (np.repeat(x, copies) for x in (first, second, weights))
        return cls(first, second, weights, csr.shape, kind, unit)

    def merge_reciprocated_arcs(self) -> "EdgeList":
        """Return the list with u → v and v → u as one observation, so shuffles keep reciprocity."""
        if self.kind != "directed" or self.unit == "edges":
            return self
        keys = self.first * self.shape[0] + self.second
        reverse_keys = self.second * self.shape[0] + self.first
        _, reciprocated, reverses = np.intersect1d(
            keys, reverse_keys, assume_unique=True, return_indices=True
        )
        is_upper = self.first[reciprocated] < self.second[reciprocated]
        one_way = np.setdiff1d(np.arange(len(keys)), reciprocated)
        order = np.concatenate([reciprocated[is_upper], one_way])
        return replace(
            self,
            first=self.first[order],
            second=self.second[order],
            weights=self.weights[order],
            reverse_weights=self.weights[reverses[is_upper]],
        )

    def entries(self) -> tuple[Array, Array, Array]:
        """Return the rows, columns and weights of the full matrix. A cell may be listed twice."""
        reverse_weights = self.weights if self.kind == "undirected" else self.reverse_weights
        n_reversed = reverse_weights.shape[-1]
        return (
            np.concatenate([self.first, self.second[..., :n_reversed]], axis=-1),
            np.concatenate([self.second, self.first[..., :n_reversed]], axis=-1),
            np.concatenate([self.weights, reverse_weights], axis=-1),
        )

    def matrix(self) -> Any:
        """Return the SciPy matrix. The list must hold a single graph."""
        rows, columns, weights = map(np.ravel, self.entries())
        dtype = np.int32 if len(rows) < 2**31 else np.int64
        return sp.csr_array((weights, (rows.astype(dtype), columns.astype(dtype))), self.shape)

    def shuffled(self, rng: np.random.Generator, count: int = 1, loops: bool = True) -> "EdgeList":
        """Return ``count`` random graphs with the same degrees, with an array row for each.

        Counts are shuffled by stub matching if ``loops`` allows them on the diagonal. Everything
        else is shuffled by edge swaps.
        """
        arrays = self.first, self.second, self.weights
        first, second, weights = (np.tile(x, (count, 1)) for x in arrays)
        reverse_weights = np.empty((count, 0))
        if self.unit == "pairs" or not loops:
            reverse_weights = self._shuffle_by_swaps(first, second, weights, rng)
        elif self.kind == "undirected":
            first, second = np.hsplit(rng.permuted(np.hstack([first, second]), axis=1), 2)
        else:
            second = rng.permuted(second, axis=1)
        return replace(
            self, first=first, second=second, weights=weights, reverse_weights=reverse_weights
        )

    def _shuffle_by_swaps(
        self, first: Array, second: Array, weights: Array, rng: np.random.Generator
    ) -> Array:
        """Write a shuffle to each row of the three arrays, and return its reverse weights.

        Self-loops stay where they are. The other edges are swapped, and their weights permuted.
        """
        n_shuffles, n_reciprocated = len(first), len(self.reverse_weights)
        is_bipartite = self.kind == "bipartite"
        movable = np.flatnonzero(is_bipartite | (self.first != self.second))
        ends = np.empty((len(movable), 2), np.uint32)
        ends[:, 0], ends[:, 1] = self.first[movable], self.second[movable]
        n_undirected = len(movable) if self.kind == "undirected" else n_reciprocated
        # Counts may repeat a pair, so they need no hash set of the pairs.
        hash_set, n_buckets = tall.empty(0, 1, np.float32), len(ends) // 3 + 1
        while self.unit == "pairs":
            hash_set = tall.empty(n_buckets, 1, np.float32)
            hash_set[:] = 0
            if swaps.insert_edges(ends, n_undirected > 0, hash_set):
                break
            n_buckets += n_buckets // 2 + 1
        state = ends, n_undirected, is_bipartite, hash_set, draw_seed(rng)

        def sweep(start: int, stop: int) -> int:
            offset, chunks = start * len(ends), spans((stop - start) * len(ends), STEPS_PER_TASK)
            return sum(swaps.swap_edges(*state, offset + a, offset + b) for a, b in chunks)

        # One chain of swaps gives all the shuffles: each continues from the one before.
        # Only the first sweep sets the length, since stopping by later ones would bias the result.
        n_needed = round(_BURN_IN_SWAPS * len(ends) / (sweep(0, 1) or 1))
        n_sweeps = min(max(n_needed, CHEAP_EDGES // (len(ends) or 1)), _MAX_BURN_IN_SWEEPS)
        n_done, n_between = 1, math.ceil(_SHARE_BETWEEN_SHUFFLES * n_sweeps)
        for shuffle in range(n_shuffles):
            sweep(n_done, n_sweeps + shuffle * n_between)
            n_done = n_sweeps + shuffle * n_between
            first[shuffle, movable], second[shuffle, movable] = ends.T

        if not n_reciprocated and (self.weights == self.weights[:1]).all():
            return np.empty((n_shuffles, 0))
        # Reciprocated arcs exchange weights only with each other.
        groups = np.arange(n_reciprocated), movable[n_reciprocated:]
        order = np.hstack([rng.permuted(np.tile(x, (n_shuffles, 1)), axis=1) for x in groups])
        weights[:, movable] = self.weights[order]
        return self.reverse_weights[order[:, :n_reciprocated]]
