"""Walks of three steps: W[u, j] = Σ 1 / (d_i d_v) over the paths u, i, v, j.

The graph is symmetric, so W = A M A, where M[i, v] = A[i, v] / (d_i d_v) is the *middle* step.
M is in fixed point. Sums of integers are exact, so W is the same from either end of a pair.
"""

from typing import NamedTuple

import numpy as np

from .hashing import pair_key, uniform
from .heaps import Heaps, replace_lowest
from .jit import Array, inline, kernel
from .matrix import Matrix

UNIT = 1 << 30  # A row of A M is about 1 at most, so it fits 32 bits.
_ONE = np.uint64(1)
_N_BINS = 256  # These grade a 32-bit sum by its exponent and three further bits.


class Steps(NamedTuple):
    """A, whose weights are not read, and M."""

    edges: Matrix
    middles: Matrix


class Sums(NamedTuple):
    """Scratch: a uint32 sum for each vertex, which is 0 between calls, and a list of vertices."""

    values: Array
    listed: Array


class Search(NamedTuple):
    """The vertices from which walks are followed.

    ``blocked`` has a row for each of ``sources``, with the targets that it must not get.
    A target is a vertex less ``offset``. At most about ``max_paths`` last steps are taken for a
    source. ``factors`` (vertices,) multiplies a walk's sum, once for each end.
    """

    sources: Array
    blocked: Matrix
    offset: int
    max_paths: int
    factors: Array


@kernel
def sample_middles(edges: Matrix, max_degree: int, out: Matrix) -> None:
    """Write M to ``out``, which has room for all of A.

    An edge of a vertex with d > ``max_degree`` neighbours is kept with the chance max_degree / d,
    and its weight is divided by that chance. M stays symmetric.
    """
    indptr, indices, _ = edges
    n_kept = out.indptr[0] = np.uint64(0)
    for row in range(np.uint64(len(indptr) - 1)):
        own = _degree(edges, row)
        for entry in range(indptr[row], indptr[row + _ONE]):
            column = np.uint64(indices[entry])
            other = _degree(edges, column)
            low, high = min(own, other), max(own, other)
            out.indices[n_kept] = column
            out.data[n_kept] = max(UNIT / (low * min(high, max_degree)), 1)
            draw = uniform(pair_key(min(row, column), max(row, column)))
            n_kept += np.uint64(draw * high < max_degree)
        out.indptr[row + _ONE] = n_kept


@inline
def _degree(edges: Matrix, vertex: int) -> int:
    return np.int64(edges.indptr[vertex + _ONE] - edges.indptr[vertex])


@inline
def _take_two_steps(steps: Steps, source: int, sums: Sums) -> np.uint64:
    """Write a row of A M to ``sums``, and return how many vertices it lists."""
    (indptr, indices, _), (middle_indptr, middle_indices, weights) = steps
    values, listed = sums
    count = np.uint64(0)
    for entry in range(indptr[source], indptr[source + _ONE]):
        neighbour = indices[entry]
        for middle in range(middle_indptr[neighbour], middle_indptr[neighbour + _ONE]):
            vertex = listed[count] = middle_indices[middle]
            count += np.uint64(values[vertex] == 0)
            values[vertex] += weights[middle]
    return count


@inline
def _clear(sums: Sums, count: int) -> None:
    for slot in range(count):
        sums.values[sums.listed[slot]] = 0


@kernel
def walk_sums(
    steps: Steps, rows: Array, columns: Array, is_edge: Array, sums: Sums, out: Array
) -> None:
    """Write to ``out`` (pairs,) W at each pair. The paths that use a pair's own edge are left out.

    Consecutive pairs of one row share their first two steps.
    """
    (indptr, indices, _), (middle_indptr, middle_indices, weights) = steps
    count, current = np.uint64(0), -1
    for pair in range(len(out)):
        source, target = rows[pair], columns[pair]
        is_shared = source == current or (pair + 1 < len(out) and rows[pair + 1] == source)
        if not is_shared and _degree(steps.edges, target) < _degree(steps.edges, source):
            source, target = target, source
        if source != current:
            _clear(sums, count)
            count, current = _take_two_steps(steps, source, sums), np.int64(source)
        total = 0
        for entry in range(indptr[target], indptr[target + _ONE]):
            total += np.int64(sums.values[indices[entry]])
        if is_edge[pair]:
            total -= np.int64(sums.values[source])
            for middle in range(middle_indptr[target], middle_indptr[target + _ONE]):
                total -= np.int64(weights[middle]) * (middle_indices[middle] != source)
        out[pair] = total / UNIT
    _clear(sums, count)


@inline
def _grade(value: int) -> int:
    """Return a bin that rises with a positive 32-bit number."""
    return min(np.int64(np.float32(value).view(np.int32) >> 20) - 127 * 8, _N_BINS - 1)


@inline
def _keep_best(search: Search, index: int, ends: Sums, count: int, heaps: Heaps) -> None:
    """Offer the listed vertices that are not blocked to the source's heap, and clear the sums."""
    source, heap = search.sources[index], index % len(heaps.scores)
    for entry in range(search.blocked.indptr[index], search.blocked.indptr[index + 1]):
        ends.values[search.blocked.indices[entry] + search.offset] = 0
    for slot in range(count):
        target = ends.listed[slot]
        score = ends.values[target] * search.factors[target] * search.factors[source]
        if score > heaps.scores[heap, 0] and score > 0:
            replace_lowest(heaps, heap, score, index, target - search.offset)
        ends.values[target] = 0


@kernel
def best_three_steps(steps: Steps, search: Search, sums: Sums, ends: Sums, heaps: Heaps) -> None:
    """Keep the pairs (index of the source, target) of the highest W × factors.

    The last step starts only from the vertices that two steps reach most, so W is a lower bound.
    ``ends`` has float32 values. There is one heap for each source, or one for all.
    """
    indptr, indices, _ = steps.edges
    paths_by_grade = np.empty(_N_BINS, np.int64)
    for index in range(len(search.sources)):
        source = search.sources[index]
        count = _take_two_steps(steps, source, sums)
        paths_by_grade[:] = 0
        for slot in range(count):
            vertex = sums.listed[slot]
            paths_by_grade[_grade(sums.values[vertex])] += _degree(steps.edges, vertex)
        # The grades above the lowest are followed in full, and that one while paths are left.
        lowest, spare = _N_BINS - 1, search.max_paths + _degree(steps.edges, source)
        while lowest > 0 and paths_by_grade[lowest] <= spare:
            lowest, spare = lowest - 1, spare - paths_by_grade[lowest]
        n_ends = np.uint64(0)
        for slot in range(count):
            vertex = sums.listed[slot]
            value, sums.values[vertex] = sums.values[vertex], 0
            grade = _grade(value)
            spare -= _degree(steps.edges, vertex) * (grade == lowest)
            if vertex == source or grade < lowest or (grade == lowest and spare < 0):
                continue
            for entry in range(indptr[vertex], indptr[vertex + _ONE]):
                target = ends.listed[n_ends] = indices[entry]
                n_ends += np.uint64(ends.values[target] == 0)
                ends.values[target] += np.float32(value)
        _keep_best(search, index, ends, n_ends, heaps)


@kernel
def best_two_steps(edges: Matrix, search: Search, ends: Sums, heaps: Heaps) -> None:
    """Keep the pairs of the highest resource allocation × factors, as ``best_three_steps`` does.

    No path goes through a vertex of more than ``max_paths`` neighbours.
    """
    indptr, indices, _ = edges
    for index in range(len(search.sources)):
        source, n_ends = search.sources[index], np.uint64(0)
        for first in range(indptr[source], indptr[source + _ONE]):
            middle = indices[first]
            degree = np.int64(indptr[middle + _ONE] - indptr[middle])
            if degree <= search.max_paths:
                for entry in range(indptr[middle], indptr[middle + _ONE]):
                    target = ends.listed[n_ends] = indices[entry]
                    n_ends += np.uint64(ends.values[target] == 0)
                    ends.values[target] += np.float32(1 / degree)
        _keep_best(search, index, ends, n_ends, heaps)
