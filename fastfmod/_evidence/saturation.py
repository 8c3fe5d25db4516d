"""Correcting the tests for *saturation*: a pair of vertices can have at most one edge.

The null model expects many edges between two hubs, but they can share only one. So hubs seem to
avoid each other, even in a shuffled graph. The size of that effect comes from the maximum-entropy
graph with the same degrees, in which (u, v) is an edge with chance x_u y_v / (1 + x_u y_v).
That model is fitted on bins of vertices with similar degrees.

References
----------
Park and Newman, "Origin of degree correlations in the Internet and other networks", Physical Review
E, 2003.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._graphs.table import Table
from .._holdout.imputation import MAX_SCALING_ROUNDS, SCALING_TOL
from .._holdout.split import MAX_FOLDS, Split
from .._kernels.jit import Array

# A vertex is a hub if the null model expects this many edges between it and the largest vertex of
# the other side. Lower makes the correction more exact, but treats more vertices as hubs.
_MIN_HUB_EXPECTED_EDGES = 0.1
# Bins for each doubling of the degree. More are more exact, but the model grows with their square.
_BINS_PER_DOUBLING = 8


@dataclass(frozen=True)
class _DegreeBins:
    """The rows or the columns, binned by degree. The last bin holds all that are not hubs.

    Attributes
    ----------
    hubs : ndarray
        The positions of the hubs, sorted by bin.
    vertex_bins : ndarray
        The bin of each vertex.
    sizes, mean_degrees : ndarray
        The number of vertices with edges in each bin, and their mean degree.
    """

    hubs: Array
    vertex_bins: Array
    sizes: Array
    mean_degrees: Array

    @classmethod
    def of(cls, degrees: Array, saturating_degree: float) -> "_DegreeBins":
        """Bin the vertices. At ``saturating_degree``, the likeliest pair expects one edge."""
        hubs = np.flatnonzero(degrees >= _MIN_HUB_EXPECTED_EDGES * saturating_degree)
        hubs = hubs[np.argsort(degrees[hubs], kind="stable")]
        log_degrees = np.floor(_BINS_PER_DOUBLING * np.log2(degrees[hubs]))
        _, hub_bins, sizes = np.unique(log_degrees, return_inverse=True, return_counts=True)
        vertex_bins = np.full(len(degrees), len(sizes), np.int16)
        vertex_bins[hubs] = hub_bins
        volumes = np.bincount(hub_bins, degrees[hubs])
        sizes = np.append(sizes, max(int(np.count_nonzero(degrees)) - len(hubs), 1e-9))
        volumes = np.append(volumes, max(degrees.sum() - volumes.sum(), 1e-9))
        return cls(hubs, vertex_bins, sizes, volumes / sizes)

    def sum_vectors(self, block: Array, means: Array, weights: Array) -> Array:
        """Return the weighted sums of the centred rows of ``block``, as (folds, bins, width).

        Centred rows sum to 0, so the last bin's sum is minus that of the hubs.
        """
        n_folds, n_vertices = len(means), len(self.vertex_bins)
        hub_rows = block.reshape(n_folds, n_vertices, -1)[:, self.hubs] - means[:, None]
        bin_starts = np.searchsorted(self.vertex_bins[self.hubs], np.arange(len(self.sizes) - 1))
        sums = np.add.reduceat(hub_rows * weights[:, self.hubs, None], bin_starts, axis=1)
        return np.concatenate([sums, -sums.sum(axis=1, keepdims=True)], axis=1)

    def sum_by_community(self, labels: Array, n_communities: int, weights: Array) -> Any:
        """Return the weight of each bin in each community, as a sparse matrix."""
        folds, vertices = np.nonzero(weights)
        cells = self.vertex_bins[vertices], labels.reshape(weights.shape)[folds, vertices]
        shape = len(self.sizes), n_communities
        return sp.csr_array((weights[folds, vertices], cells), shape=shape)


@dataclass(frozen=True)
class Saturation:
    """Predicts what saturation alone adds to a test statistic.

    ``ratios[i, j]`` is the chance of an edge between row bin i and column bin j, divided by what
    the null model expects.
    """

    row_bins: _DegreeBins
    col_bins: _DegreeBins
    ratios: Array

    @classmethod
    def of(cls, split: Split) -> "Saturation | None":
        """Fit the model to unweighted degrees. Return None if saturation cannot affect a test."""
        if split.observations.unit != "pairs":
            return None
        table = split.observations.table
        row_degrees = table.csr.row_lengths().astype(np.float64)
        col_degrees = row_degrees if table.undirected else table.csr.column_lengths()
        n_entries, edges_per_validation_edge = table.csr.nnz, 2 * MAX_FOLDS // split.n_folds
        if row_degrees.max() * col_degrees.max() < _MIN_HUB_EXPECTED_EDGES * n_entries:
            return None
        # The share of edges that would repeat under the null model bounds the effect on a z-score.
        repeat_share = (
            float(row_degrees @ row_degrees) * float(col_degrees @ col_degrees) / n_entries**3
        )
        if repeat_share * math.sqrt(n_entries / edges_per_validation_edge) < 0.5:
            return None
        row_bins = _DegreeBins.of(row_degrees, n_entries / col_degrees.max())
        col_bins = _DegreeBins.of(col_degrees, n_entries / row_degrees.max())
        return cls(row_bins, col_bins, _fit_max_entropy_ratios(row_bins, col_bins))

    def at(self, rows: Array, columns: Array) -> Array:
        """Return the ratio at pairs of positions in the stack."""
        row_bins, col_bins = self.row_bins.vertex_bins, self.col_bins.vertex_bins
        return self.ratios[row_bins[rows % len(row_bins)], col_bins[columns % len(col_bins)]]

    def vector_bias(self, table: Table, blocks: Sequence[Array], means: Sequence[Array]) -> Array:
        """Return the expected xᵀ T y for each fold and each pair of centred vectors.

        T is ``table``. ``blocks`` holds the left and the right vectors, and ``means`` their means.
        """
        row_weights, col_weights = _null_model_factors(table)
        row_sums = self.row_bins.sum_vectors(blocks[0], means[0], row_weights)
        col_sums = self.col_bins.sum_vectors(blocks[1], means[1], col_weights)
        return np.sum(row_sums * (self.ratios @ col_sums), axis=1)

    def partition_bias(self, table: Table, labels: Sequence[Array], n_communities: int) -> float:
        """Return the expected weight of ``table`` inside the communities, minus the null model's.

        ``labels`` holds the row labels and the column labels.
        """
        row_weights, col_weights = _null_model_factors(table)
        row_sums = self.row_bins.sum_by_community(labels[0], n_communities, row_weights)
        col_sums = self.col_bins.sum_by_community(labels[1], n_communities, col_weights)
        return float(np.sum((self.ratios - 1) * (row_sums @ col_sums.T).toarray()))


def _null_model_factors(table: Table) -> list[Array]:
    """Return each fold's row and column sums, scaled so their product is the expected weight."""
    roots = np.sqrt(table.fold_totals[:, None])
    return [sums.reshape(table.n_folds, -1) / roots for sums in (table.row_sums, table.col_sums)]


def _fit_max_entropy_ratios(rows: _DegreeBins, columns: _DegreeBins) -> Array:
    """Return the chance of an edge between each two bins, divided by the null model's."""
    row_degrees, col_degrees = rows.mean_degrees, columns.mean_degrees
    n_entries = rows.sizes @ row_degrees
    x, y = row_degrees / n_entries, col_degrees
    for _ in range(MAX_SCALING_ROUNDS):
        previous = x
        x = row_degrees / ((y / (1 + np.outer(x, y))) @ columns.sizes)
        y = col_degrees / ((x / (1 + np.outer(y, x))) @ rows.sizes)
        if abs(x / previous - 1).max() < SCALING_TOL:
            break
    odds = np.outer(x, y)
    return odds / (1 + odds) * n_entries / np.outer(row_degrees, col_degrees)
