"""Kernels for a model of disjoint groups, in which each vertex has one label.

The graph is a CSR matrix with the folds on its diagonal. Every fold's labels start at 0.
A *table* is (folds · width, width), with one square matrix below the other.
"""

from typing import NamedTuple

import numpy as np

from . import vector as vec
from .folds import folds_in, rows_in
from .jit import Array, inline, kernel
from .matrix import Matrix, stride_of
from .vector import Width

_ONE = np.uint64(1)


class Neighbours(NamedTuple):
    """The edges of each vertex in one direction, and what they say about its group.

    ``indptr``, ``indices`` and ``data`` are a CSR matrix, and ``labels`` are its columns' groups.
    ``log_chances`` is a table. Its entry [h, g] is the log of the chance that an edge of a vertex
    in group g leads to group h.
    """

    indptr: Array
    indices: Array
    data: Array
    labels: Array
    log_chances: Array


@kernel
def sum_by_groups(
    matrix: Matrix, row_labels: Array, col_labels: Array, out: Array, start: int, stop: int
) -> None:
    """Add the weight of each edge of rows ``start`` to ``stop`` to the table ``out``.

    An edge from group g to group h goes to the entry [g, h] of its fold.
    """
    indptr, indices, data = matrix
    stride, width = stride_of(data), out.shape[1]
    fold_size = len(row_labels) // (len(out) // width)
    for fold in folds_in(fold_size, start, stop):
        for row in rows_in(fold, fold_size, start, stop):
            group = np.uint64(fold * width) + row_labels[row]
            for edge in range(indptr[row], indptr[row + _ONE]):
                out[group, col_labels[indices[edge]]] += data[edge * stride]


@inline
def _log_likelihoods(side: Neighbours, row: int, table_start: int, width: Width) -> Array:
    """Return the log-likelihood of one vertex's edges in each group, as a vector."""
    stride = stride_of(side.data)
    total = vec.zeros(side.log_chances, width)
    for edge in range(side.indptr[row], side.indptr[row + _ONE]):
        group = table_start + side.labels[side.indices[edge]]
        total += vec.load(side.log_chances, group, width) * side.data[edge * stride]
    return total


@kernel
def likeliest_groups(
    first: Neighbours,
    second: Neighbours,
    log_priors: Array,
    width: Width,
    labels: Array,
    log_odds: Array,
    start: int,
    stop: int,
) -> None:
    """Find the likeliest group of the vertices ``start`` to ``stop``, given their neighbours'.

        score[i, g] = log_priors[g] + Σⱼ weightᵢⱼ · log_chances[label of j, g]

    The sum runs over ``first`` and over ``second``, which is skipped if it has no labels.
    ``log_priors`` is (folds, width). The kernel writes the group of the highest score to ``labels``
    (vertices,). Unless ``log_odds`` (vertices, width) is empty, it gets each score minus that one.
    """
    fold_size = len(labels) // len(log_priors)
    for fold in folds_in(fold_size, start, stop):
        table_start = np.uint64(fold * log_priors.shape[1])
        for row in rows_in(fold, fold_size, start, stop):
            scores = vec.load(log_priors, fold, width)
            scores += _log_likelihoods(first, row, table_start, width)
            if len(second.labels):
                scores += _log_likelihoods(second, row, table_start, width)
            labels[row] = vec.argmax(scores)
            if len(log_odds):
                vec.store(log_odds, row, scores)
                vec.store(log_odds, row, scores - log_odds[row, labels[row]])
