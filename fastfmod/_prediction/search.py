"""The likeliest non-edges and the least likely edges, without scoring all pairs."""

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from .._graphs.csr import Csr, indptr_from_lengths
from .._kernels import two_steps
from .._kernels.jit import Array
from .._kernels.vector import width_of
from .._runtime.parallel import Scratch, run, spans
from .features import FIRST_DEGREE, RATIO, SECOND_DEGREE, find_entries
from .fit import count_non_edges
from .predictor import Predictor

# The search walks this many paths of two steps, plus so many for each entry of the matrix. Beyond
# that, paths through a hub lead only to its neighbours of highest degree.
# More paths find more pairs, and take longer.
_FREE_PATHS = 20_000_000
_PATHS_PER_ENTRY = 4
# Cut paths make the search's scores too low, so it keeps a longer list, which is scored again.
_SHORTLIST_FACTOR = 4
_MIN_SHORTLIST = 4000
# The pairs of the communities' top members that are tried at first, for each one that is kept.
_MEMBER_PAIRS_FACTOR = 64
_ROWS_PER_CHUNK = 1 << 15


class RankedPairs(NamedTuple):
    """Pairs of uint32 positions and their scores."""

    rows: Array
    columns: Array
    scores: Array


def likeliest_non_edges(predictor: Predictor, count: int) -> RankedPairs:
    """Return the best candidates, from the likeliest down."""
    count = min(count, count_non_edges(predictor.graph))
    if not count:
        return RankedPairs(np.empty(0, np.uint32), np.empty(0, np.uint32), np.empty(0))
    size = max(_SHORTLIST_FACTOR * count, _MIN_SHORTLIST)
    size = min(size, count_non_edges(predictor.graph))
    candidates = [_among_top_members(predictor, size)]
    if adjacent := predictor.neighbourhoods.adjacent:
        candidates.append(_two_steps_apart(predictor, adjacent, size))
    rows, columns = _distinct(np.hstack(candidates), predictor.graph._undirected)
    scores = predictor.score(rows, columns)
    best = _lowest(-scores, count)
    return RankedPairs(rows[best], columns[best], scores[best])


def least_likely_edges(predictor: Predictor, count: int) -> RankedPairs:
    """Return the edges of the lowest scores, from the lowest up. Every edge is scored."""
    csr = predictor.graph._csr

    def worst_of_chunk(span: tuple[int, int]) -> RankedPairs:
        rows = csr.row_indices(*span).astype(np.uint32)
        columns = csr.indices[csr.entry_slice(*span)]
        if predictor.graph._undirected:
            rows, columns = rows[rows < columns], columns[rows < columns]
        return keep_worst(rows, columns, predictor.score(rows, columns))

    def keep_worst(rows: Array, columns: Array, scores: Array) -> RankedPairs:
        worst = _lowest(scores, count)
        return RankedPairs(rows[worst], columns[worst], scores[worst])

    return keep_worst(*map(np.concatenate, zip(*map(worst_of_chunk, csr.chunks), strict=True)))


def _two_steps_apart(predictor: Predictor, adjacent: Csr, size: int) -> Array:
    """Return the (2, pairs) best non-edges whose ends share a neighbour, or that reverse an arc."""
    degrees, n_vertices = adjacent.row_lengths(), adjacent.shape[0]
    order = np.argsort(-degrees, kind="stable").astype(np.uint32)
    places = np.empty_like(order)
    places[order] = np.arange(n_vertices)
    list_starts = indptr_from_lengths(np.minimum(degrees, _list_limit(degrees)))
    lists = np.empty(int(list_starts[-1]), np.uint32)
    pattern = adjacent.indptr, adjacent.indices
    two_steps.list_top_neighbours(*pattern, order, list_starts, list_starts.copy(), lists)

    product, neighbourhoods = predictor.product, predictor.neighbourhoods
    log_degrees = np.log1p([neighbourhoods.row_degrees, neighbourhoods.col_degrees])
    paths = *adjacent.arrays, order, places, list_starts, lists
    factors = product.left, product.right, product.diagonal, width_of(product.left)
    regression = log_degrees, predictor.coefficients, neighbourhoods.kind == "directed"
    scratch = Scratch(
        lambda: (
            np.zeros((n_vertices, 2), np.float32),
            np.zeros(n_vertices, np.uint8),
            np.empty(n_vertices + 1, np.uint32),
        )
    )

    def search_chunk(span: tuple[int, int]) -> tuple[Array, Array]:
        scores, pairs = np.full(size, -np.inf), np.empty((size, 2), np.uint32)
        with scratch.borrow() as arrays:
            two_steps.best_pairs(*paths, *factors, *regression, *arrays, scores, pairs, *span)
        return scores[scores > -np.inf], pairs[scores > -np.inf]

    scores, pairs = map(np.concatenate, zip(*run(search_chunk, adjacent.chunks), strict=True))
    return pairs[_lowest(-scores, size)].T


def _list_limit(degrees: Array) -> int:
    """Return how many of a vertex's neighbours the paths through it may lead to."""
    histogram = np.bincount(degrees)
    distinct = np.flatnonzero(histogram)

    def count_paths(limit: int) -> float:
        listed = np.minimum(distinct, limit)
        return float(histogram[distinct] @ (listed * (distinct - (listed + 1) / 2)))

    budget = _FREE_PATHS + _PATHS_PER_ENTRY * float(degrees.sum())
    return bisect_right(range(len(histogram)), budget, key=count_paths) - 1


def _among_top_members(predictor: Predictor, size: int) -> Array:
    """Return the (2, size) best non-edges among the vertices with most edges in a community.

    They are ranked by D and the degrees alone, as if their ends shared no neighbour. The members
    are doubled until they have enough non-edges, which at the latest is when they are all vertices.
    """
    graph, neighbourhoods = predictor.graph, predictor.neighbourhoods
    n_members = math.isqrt(_MEMBER_PAIRS_FACTOR * size // len(predictor.sizes))
    while True:
        row_members = _top_members(
            predictor.row_memberships, neighbourhoods.row_degrees, predictor, n_members
        )
        col_members = row_members
        if not graph._undirected or predictor.product.mirrored:
            col_members = _top_members(
                predictor.col_memberships, neighbourhoods.col_degrees, predictor, n_members
            )
        pairs = np.array(np.broadcast_arrays(row_members[:, :, None], col_members[:, None, :]))
        rows, columns = _distinct(pairs.reshape(2, -1), graph._undirected)
        is_non_edge = find_entries(graph._csr, rows, columns) < 0
        if graph.kind != "bipartite":
            is_non_edge &= rows != columns
        if is_non_edge.sum() >= size:
            break
        n_members *= 2
    rows, columns = rows[is_non_edge], columns[is_non_edge]
    first, second = neighbourhoods.degrees(rows, columns)
    slopes = predictor.coefficients[0]
    scores = slopes[RATIO] * np.log(predictor.product.at(rows, columns))
    scores += slopes[FIRST_DEGREE] * np.log1p(first) + slopes[SECOND_DEGREE] * np.log1p(second)
    best = _lowest(-scores, size)
    return np.array([rows[best], columns[best]])


def _top_members(memberships: Array, degrees: Array, predictor: Predictor, count: int) -> Array:
    """Return, for each community, the ``count`` vertices that have the most edges in it."""
    rank, count = len(predictor.sizes), min(count, len(degrees))

    def search_chunk(span: tuple[int, int]) -> tuple[Array, Array]:
        scores, vertices = np.full((rank, count), -np.inf), np.empty((rank, count, 2), np.uint32)
        two_steps.top_members(memberships, degrees, scores, vertices, *span)
        return scores, vertices[:, :, 0]

    chunks = spans(len(degrees), max(_ROWS_PER_CHUNK, len(degrees) // 8))
    scores, vertices = map(np.hstack, zip(*run(search_chunk, chunks), strict=True))
    return np.take_along_axis(vertices, np.argsort(-scores, kind="stable")[:, :count], axis=1)


def _distinct(pairs: Array, undirected: bool) -> tuple[Array, Array]:
    """Return the ends of the distinct pairs, sorted. An undirected pair has its lower end first."""
    rows, columns = pairs.astype(np.int64)
    if undirected:
        rows, columns = np.minimum(rows, columns), np.maximum(rows, columns)
    keys = np.sort(rows << 32 | columns)
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return (keys >> 32).astype(np.uint32), (keys & 0xFFFFFFFF).astype(np.uint32)


def _lowest(values: Array, count: int) -> Array:
    """Return the positions of the lowest values, in rising order. Ties keep their order."""
    positions = np.arange(len(values))
    if 0 < count < len(values):
        positions = np.flatnonzero(values <= np.partition(values, count - 1)[count - 1])
    return positions[np.argsort(values[positions], kind="stable")[:count]]
