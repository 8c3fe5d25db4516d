"""The search for the likeliest missing links among pairs that are two steps apart.

The CSR matrix is symmetric, and lists each vertex's neighbours in either direction.
"""

from typing import NamedTuple

import numpy as np

from . import vector as vec
from .heaps import Heaps, replace_lowest
from .jit import Array, inline, kernel
from .matrix import Matrix
from .vector import Width

_VISITED, _ADJACENT = 1, 2  # the marks in the search's scratch
_ONE = np.uint64(1)


class Lists(NamedTuple):
    """Each vertex's neighbours of highest degree, as ``list_top_neighbours`` writes them.

    ``order`` (vertices,) has the vertices by falling degree, and ``places`` is its inverse.
    """

    order: Array
    places: Array
    starts: Array
    entries: Array


class Model(NamedTuple):
    """D = left diag(diagonal) rightᵀ, (2, vertices) log-degrees, and (2, 7) coefficients."""

    left: Array
    right: Array
    diagonal: Array
    log_degrees: Array
    coefficients: Array
    directed: bool


class Tallies(NamedTuple):
    """Scratch. ``sums`` (vertices, 2) and ``marks`` (vertices,) are all 0 between rows."""

    sums: Array
    marks: Array
    visited: Array  # (vertices + 1,)


@kernel
def list_top_neighbours(
    indptr: Array, indices: Array, order: Array, list_starts: Array, cursors: Array, out: Array
) -> None:
    """Write to ``out`` each vertex's first neighbours by ``order``, as their places in that order.

    Vertex w's list is out[list_starts[w]:list_starts[w + 1]]. ``cursors`` (vertices,) starts as a
    copy of ``list_starts``, and is overwritten.
    """
    for place in range(len(order)):
        vertex = order[place]
        for entry in range(indptr[vertex], indptr[vertex + _ONE]):
            neighbour = indices[entry]
            if cursors[neighbour] < list_starts[neighbour + _ONE]:
                out[cursors[neighbour]] = place
                cursors[neighbour] += _ONE


@inline
def _ratio(
    left: Array, right: Array, diagonal: Array, row: int, column: int, width: Width
) -> float:
    products = vec.load(left, row, width) * vec.load(diagonal, 0, width)
    return vec.total(products * vec.load(right, column, width))


@kernel
def best_pairs(
    adjacent: Matrix,
    top: Lists,
    model: Model,
    width: Width,
    scratch: Tallies,
    heap: Heaps,
    start: int,
    stop: int,
) -> None:
    """Keep the highest-scoring non-edges between these rows and nearby higher-degree vertices.

    Paths of two steps follow the lists of ``list_top_neighbours``. Those of hubs are cut short,
    so the shared neighbours are a lower bound. A pair scores

        c · (1, log D, log_degrees[0, source], log_degrees[1, target], 0,
             log resource allocation, log shared neighbours)

    where c is row 1 of ``coefficients`` (2, 7). Pairs with an arc either way are left out. In an
    undirected graph the end of higher degree is the target, and D averages both directions.
    Writes ``heap``.
    """
    indptr, indices, _ = adjacent
    order, places, list_starts, lists = top
    left, right, diagonal, log_degrees, coefficients, directed = model
    tallies, marks, visited = scratch
    for row in range(np.uint64(start), np.uint64(stop)):
        own_place, n_visited = places[row], 0
        for entry in range(indptr[row], indptr[row + _ONE]):
            place = places[indices[entry]]
            if place < own_place:
                marks[place], visited[n_visited] = _ADJACENT, place
                n_visited += 1
        for entry in range(indptr[row], indptr[row + _ONE]):
            middle = indices[entry]
            share = np.float32(1) / np.float32(indptr[middle + _ONE] - indptr[middle])
            for slot in range(list_starts[middle], list_starts[middle + _ONE]):
                place = lists[slot]
                if place >= own_place:
                    break
                visited[n_visited] = place
                n_visited += marks[place] == 0
                marks[place] |= _VISITED
                tallies[place, 0] += np.float32(1)
                tallies[place, 1] += share

        # D is a weighted mean of the row's ratios to the communities' sizes, so those bound it.
        lowest, highest = np.float32(1), np.float32(1)
        for k in range(diagonal.shape[1] if n_visited else 0):
            if diagonal[0, k] > 0:
                lowest = min(lowest, min(left[row, k], right[row, k]) * diagonal[0, k])
                highest = max(highest, max(left[row, k], right[row, k]) * diagonal[0, k])
        log_lowest, log_highest = np.log(lowest), np.log(highest)

        for slot in range(n_visited):
            place = visited[slot]
            mark, count, allocation = marks[place], tallies[place, 0], tallies[place, 1]
            marks[place], tallies[place, 0], tallies[place, 1] = 0, 0, 0
            if mark & _ADJACENT:
                continue
            other = np.uint64(order[place])
            shared_part = coefficients[1, 0] + coefficients[1, 5] * np.log(allocation)
            if count > 1:
                shared_part += coefficients[1, 6] * np.log(count)
            slope = coefficients[1, 1]
            bound = max(slope * log_lowest, slope * log_highest)
            for direction in range(2 if directed else 1):
                source, target = (other, row) if direction else (row, other)
                score = shared_part + coefficients[1, 2] * log_degrees[0, source]
                score += coefficients[1, 3] * log_degrees[1, target]
                if score + bound <= heap.scores[0, 0]:
                    continue
                ratio = _ratio(left, right, diagonal, source, target, width)
                if not directed:
                    ratio = (ratio + _ratio(left, right, diagonal, target, source, width)) / 2
                score += slope * np.log(ratio)
                if score > heap.scores[0, 0]:
                    replace_lowest(heap, 0, score, source, target)


@kernel
def top_members(memberships: Array, degrees: Array, heaps: Heaps, start: int, stop: int) -> None:
    """Keep, for each community, the rows of the highest membership × (degree + 1).

    ``memberships`` is (vertices, at least rank). Writes ``heaps``, one for each community.
    """
    lowest = heaps.scores[:, 0].copy()
    for row in range(start, stop):
        for k in range(len(lowest)):
            # The spare bits of float64 break ties, so that a shorter list starts a longer one.
            score = memberships[row, k] * (degrees[row] + np.float32(1)) * (1 - row * 2.0**-52)
            if score > lowest[k]:
                replace_lowest(heaps, k, score, row, k)
                lowest[k] = heaps.scores[k, 0]
