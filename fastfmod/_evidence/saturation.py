"""The pattern that degrees alone force on a graph whose pairs cannot repeat.

Two hubs would share many edges under the degree product, but can share only one, so hubs seem to
shun each other even in a shuffle. The maximum-entropy graph with the same degrees, in which a pair
is an edge with chance x y / (1 + x y), says by how much.
"""

import math

import numpy as np

from .._graphs.table import Table
from .._kernels.jit import Array

_NOTICEABLE = 0.1  # a pair that expects fewer edges than this is far from saturation
_CLASSES_PER_DOUBLING = 8
_ROUNDS, _TOL = 300, 1e-4


def expected_agreement(
    train: Table, test: Table, left: Array, right: Array, centres: Array
) -> Array:
    """For each pair of centred columns (x, y), the xᵀ T y that saturation alone would give."""
    rows = _lengths(train.csr.indptr + test.csr.indptr)
    columns = (
        rows if train.undirected else _lengths(train.transposed.indptr + test.transposed.indptr)
    )
    entries = float(train.csr.nnz + test.csr.nnz)
    # The share of edges that would repeat bounds the pattern, and so what it can add to a z.
    repeats = float(rows @ rows) * float(columns @ columns) / entries**3
    if (
        repeats * math.sqrt(test.csr.nnz) < 0.5
        or rows.max() * columns.max() < _NOTICEABLE * entries
    ):
        return np.zeros(left.shape[1])
    row_side = _classes(rows, entries / columns.max(), left, centres[0], test.row_sums)
    col_side = _classes(columns, entries / rows.max(), right, centres[1], test.col_sums)
    ratios = _ratios(*row_side[:2], *col_side[:2])
    return np.sum(row_side[2] * (ratios @ col_side[2]), axis=0) / test.total


def _lengths(indptr: Array) -> Array:
    return np.diff(indptr.view(np.int64)).astype(np.float64)


def _classes(
    degrees: Array, saturating: float, block: Array, centre: Array, weights: Array
) -> tuple[Array, Array, Array]:
    """Each class of degrees' size, mean degree and weighted sum of centred rows.

    The vertices far from saturation are one class, whose sum is what the others leave of 0.
    """
    hubs = np.flatnonzero(degrees >= _NOTICEABLE * saturating)
    hubs = hubs[np.argsort(degrees[hubs], kind="stable")]
    levels = np.floor(_CLASSES_PER_DOUBLING * np.log2(degrees[hubs]))
    _, starts, sizes = np.unique(levels, return_index=True, return_counts=True)
    totals = np.add.reduceat(degrees[hubs], starts)
    sums = np.array([weights[some] @ (block[some] - centre) for some in np.split(hubs, starts[1:])])
    if others := np.count_nonzero(degrees) - len(hubs):
        sizes, totals = np.append(sizes, others), np.append(totals, degrees.sum() - totals.sum())
        sums = np.vstack([sums, -sums.sum(axis=0)])
    return sizes, totals / sizes, sums


def _ratios(row_sizes: Array, row_degrees: Array, col_sizes: Array, col_degrees: Array) -> Array:
    """The chance of an edge between two classes, over what the degree product expects."""
    entries = row_sizes @ row_degrees
    x, y = row_degrees / entries, col_degrees
    for _ in range(_ROUNDS):
        before = x
        x = row_degrees / ((y / (1 + np.outer(x, y))) @ col_sizes)
        y = col_degrees / ((x / (1 + np.outer(y, x))) @ row_sizes)
        if abs(x / before - 1).max() < _TOL:
            break
    odds = np.outer(x, y)
    return odds / (1 + odds) * entries / np.outer(row_degrees, col_degrees)
