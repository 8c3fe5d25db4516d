"""Kernels of spherical k-means.

A set of centres is stored by coordinate, as (dimensions + 1, width), with a column for each centre.
The last row is added to the similarities. It is 0, or very negative in the padding.
"""

import numpy as np

from . import vector as vec
from .folds import folds_in, rows_in
from .jit import Array, inline, kernel
from .scratch import aligned_block
from .vector import LANES, Width


@inline
def _similarities(points: Array, point: int, centres: Array, first_row: int, width: Width) -> Array:
    """Return the inner products of a point with the centres that start at ``first_row``.

    The number of dimensions must be even.
    """
    even = odd = vec.zeros(centres, width)
    for k in range(0, points.shape[1], 2):
        even += vec.load(centres, first_row + k, width) * points[point, np.uint64(k)]
        odd += vec.load(centres, first_row + k + 1, width) * points[point, np.uint64(k + 1)]
    return even + odd


@kernel
def seed_centres(points: Array, weights: Array, uniforms: Array, centres: Array) -> None:
    """Choose points as centres by greedy k-means++, and write them to ``centres``.

    Each step draws 16 candidates in proportion to weight × (1 − cosine to the nearest centre), and
    keeps the one that raises the weighted cosines most.

    ``points`` (points, dimensions) has unit rows. ``uniforms`` is (centres, 16).
    """
    n_points, n_dimensions = points.shape
    candidates = aligned_block(n_dimensions, LANES)
    new_cosines = aligned_block(n_points, LANES)
    cosines, cumulative = np.empty(n_points, np.float32), np.empty(n_points)
    for i in range(n_points):
        cosines[i] = -1
    for centre in range(len(uniforms)):
        total = 0.0
        for i in range(n_points):
            total += weights[i] * max(1 - cosines[i], 1e-6)
            cumulative[i] = total
        for lane in range(LANES):
            low, high = 0, n_points - 1
            while low < high:
                middle = (low + high) // 2
                is_below = cumulative[middle] < uniforms[centre, lane] * total
                low, high = (middle + 1, high) if is_below else (low, middle)
            for k in range(n_dimensions):
                candidates[k, lane] = points[low, k]

        totals = vec.zeros(candidates, (0,))
        for i in range(np.uint64(n_points)):
            raised = vec.maximum(_similarities(points, i, candidates, 0, (0,)), cosines[i])
            vec.store(new_cosines, i, raised)
            totals += raised * weights[i]
        best = np.uint64(vec.argmax(totals))
        for k in range(n_dimensions):
            centres[k, centre] = candidates[k, best]
        for i in range(np.uint64(n_points)):
            cosines[i] = new_cosines[i, best]


@kernel
def move_centres(
    points: Array, weights: Array, n_iterations: int, width: Width, centres: Array
) -> None:
    """Run Lloyd's iterations on ``centres``, in place. Each centre stays a unit vector."""
    n_dimensions = points.shape[1]
    sums = np.empty((centres.shape[1], n_dimensions), np.float32)
    for _ in range(n_iterations):
        for centre in range(len(sums)):
            for k in range(n_dimensions):
                sums[centre, k] = 0
        for i in range(np.uint64(len(points))):
            similarities = _similarities(points, i, centres, 0, width)
            nearest = np.uint64(vec.argmax(similarities + vec.load(centres, n_dimensions, width)))
            for k in range(np.uint64(n_dimensions)):
                sums[nearest, k] += weights[i] * points[i, k]
        for centre in range(len(sums)):
            squares = 0.0
            for k in range(n_dimensions):
                squares += sums[centre, k] * sums[centre, k]
            for k in range(n_dimensions if squares > 0 else 0):
                centres[k, centre] = sums[centre, k] / np.sqrt(squares)


@kernel
def nearest_centres(
    block: Array, extra: Array, centres: Array, width: Width, labels: Array, start: int, stop: int
) -> None:
    """Write the nearest centre of rows ``start`` to ``stop`` of [block, extra] to ``labels``.

    ``block`` is (vertices of the stack, k), and ``extra`` is one further column.
    ``centres`` has the k + 2 rows of each fold's centres, one fold below the other.
    """
    n_rows = block.shape[1] + 2
    fold_size = len(block) // (len(centres) // n_rows)
    for fold in folds_in(fold_size, start, stop):
        last_row = (fold + 1) * n_rows - 1
        for row in rows_in(fold, fold_size, start, stop):
            similarities = _similarities(block, row, centres, fold * n_rows, width)
            similarities += vec.load(centres, last_row - 1, width) * extra[row]
            labels[row] = vec.argmax(similarities + vec.load(centres, last_row, width))
