"""The pattern that degrees alone force on a graph whose pairs cannot repeat.

Two hubs would share many edges under the degree product, but can share only one, so hubs seem to
shun each other even in a shuffle. The maximum-entropy graph with the same degrees, in which a pair
is an edge with chance x y / (1 + x y), says by how much.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._graphs.table import Table
from .._holdout.missing import SCALING_ROUNDS, SCALING_TOL
from .._kernels.jit import Array

_NOTICEABLE = 0.1  # a pair that expects fewer edges than this is far from saturation
_CLASSES_PER_DOUBLING = 8


@dataclass(frozen=True)
class _Classes:
    """The vertices of about equal degree. Those far from saturation are the last class."""

    hubs: Array  # in the order of their classes
    classes: Array  # of all vertices
    sizes: Array
    degrees: Array

    @classmethod
    def of(cls, degrees: Array, saturating: float) -> "_Classes":
        hubs = np.flatnonzero(degrees >= _NOTICEABLE * saturating)
        hubs = hubs[np.argsort(degrees[hubs], kind="stable")]
        levels = np.floor(_CLASSES_PER_DOUBLING * np.log2(degrees[hubs]))
        _, of_hubs, sizes = np.unique(levels, return_inverse=True, return_counts=True)
        classes = np.full(len(degrees), len(sizes), np.int16)
        totals = np.bincount(of_hubs, degrees[hubs])
        classes[hubs] = of_hubs
        sizes = np.append(sizes, max(int(np.count_nonzero(degrees)) - len(hubs), 1e-9))
        totals = np.append(totals, max(degrees.sum() - totals.sum(), 1e-9))
        return cls(hubs, classes, sizes, totals / sizes)

    def vector_sums(self, block: Array, means: Array, weights: Array) -> Array:
        """For each fold and class, the weighted sum of centred rows. They add up to 0."""
        rows = block.reshape(len(means), len(self.classes), -1)[:, self.hubs] - means[:, None]
        starts = np.searchsorted(self.classes[self.hubs], np.arange(len(self.sizes) - 1))
        sums = np.add.reduceat(rows * weights[:, self.hubs, None], starts, axis=1)
        return np.concatenate([sums, -sums.sum(axis=1, keepdims=True)], axis=1)

    def label_sums(self, labels: Array, count: int, weights: Array) -> Any:
        """Each class's weight in each community."""
        folds, vertices = np.nonzero(weights)
        places = self.classes[vertices], labels.reshape(weights.shape)[folds, vertices]
        return sp.csr_array((weights[folds, vertices], places), shape=(len(self.sizes), count))


@dataclass(frozen=True)
class Saturation:
    """What saturation alone would add to a test's sum over the held-out edges."""

    rows: _Classes
    columns: _Classes
    ratios: Array

    @classmethod
    def of(cls, rows: Array, columns: Array, folds: int) -> "Saturation | None":
        """From the vertices' numbers of neighbours; None where it could not move a test."""
        entries = float(rows.sum())
        if not entries or rows.max() * columns.max() < _NOTICEABLE * entries:
            return None
        # The share of edges that would repeat bounds the pattern, and so what it can add to a z.
        repeats = float(rows @ rows) * float(columns @ columns) / entries**3
        if repeats * math.sqrt(entries / folds) < 0.5:
            return None
        down = _Classes.of(rows, entries / columns.max())
        across = _Classes.of(columns, entries / rows.max())
        return cls(down, across, _ratios(down.sizes, down.degrees, across.sizes, across.degrees))

    def of_vectors(self, held: Table, blocks: Sequence[Array], means: Sequence[Array]) -> Array:
        """xᵀ T y, for each fold and each pair of centred columns."""
        sides = (self.rows, self.columns), blocks, means, _scaled_sums(held)
        down, across = map(_Classes.vector_sums, *sides)
        return np.sum(down * (self.ratios @ across), axis=1)

    def of_partition(self, held: Table, labels: Sequence[Array], count: int) -> float:
        """The weight inside the communities, beyond the degree product's."""
        sides = (self.rows, self.columns), labels, (count, count), _scaled_sums(held)
        down, across = map(_Classes.label_sums, *sides)
        return float(np.sum((self.ratios - 1) * (down @ across.T).toarray()))


def _scaled_sums(table: Table) -> list[Array]:
    """Return each fold's row and column sums, scaled so that their product is a weight."""
    roots = np.sqrt(table.fold_totals[:, None])
    return [sums.reshape(table.n_folds, -1) / roots for sums in (table.row_sums, table.col_sums)]


def _ratios(row_sizes: Array, row_degrees: Array, col_sizes: Array, col_degrees: Array) -> Array:
    """The chance of an edge between two classes, over what the degree product expects."""
    entries = row_sizes @ row_degrees
    x, y = row_degrees / entries, col_degrees
    for _ in range(SCALING_ROUNDS):
        before = x
        x = row_degrees / ((y / (1 + np.outer(x, y))) @ col_sizes)
        y = col_degrees / ((x / (1 + np.outer(y, x))) @ row_sizes)
        if abs(x / before - 1).max() < SCALING_TOL:
            break
    odds = np.outer(x, y)
    return odds / (1 + odds) * entries / np.outer(row_degrees, col_degrees)
