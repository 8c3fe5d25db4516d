"""The likeliest non-edges and the least likely edges, without scoring all pairs."""

import math
from bisect import bisect_right
from typing import Any

import numpy as np

from .._graphs.csr import Csr, indptr_from_lengths
from .._kernels import two_steps
from .._kernels.jit import Array
from .._kernels.vector import width_of
from .._runtime.parallel import Scratch, run
from .candidates import RankedPairs, contents, distinct, join, new_heaps, search_from, top_members
from .features import FIRST_DEGREE, RATIO, SECOND_DEGREE, find_entries
from .fit import count_non_edges
from .predictor import Predictor

# The search walks this many paths of two steps, plus so many for each entry of the matrix. Beyond
# that, paths through a hub lead only to its neighbours of highest degree.
# More paths find more pairs, and take longer.
_FREE_PATHS = 20_000_000
_PATHS_PER_ENTRY = 4
# Walks of three steps get as many paths. A row is charged this many, and so many for each edge.
_MIN_PATHS_PER_ROW, _WALKS_PER_EDGE = 500, 50
_N_TASKS = 4
# Cut paths make the search's scores too low, so it keeps a longer list, which is scored again.
_SHORTLIST_FACTOR = 4
_MIN_SHORTLIST = 4000
# The pairs of the communities' top members that are tried at first, for each one that is kept.
_MEMBER_PAIRS_FACTOR = 64


def likeliest_non_edges(predictor: Predictor, count: int, excluded: Any = None) -> RankedPairs:
    """Return the best candidates, from the likeliest down.

    ``excluded`` is a SciPy CSR matrix of further pairs to leave out.
    """
    size = max(_SHORTLIST_FACTOR * count, _MIN_SHORTLIST)
    size = min(size + (0 if excluded is None else excluded.nnz), count_non_edges(predictor.graph))
    if not (count and size):
        return contents(new_heaps(0, 0))
    candidates = [_among_top_members(predictor, size), _three_steps_apart(predictor, size)]
    if adjacent := predictor.neighbourhoods.adjacent:
        candidates.append(_two_steps_apart(predictor, adjacent, size))
    if predictor.graph.kind == "directed":  # The reverse of every one-way arc is scored exactly.
        candidates.append(np.array((predictor.transposed > predictor.pattern).nonzero()))
    pairs = np.array(distinct(np.hstack(candidates), predictor.graph.undirected))
    if excluded is not None:
        pairs = pairs[:, find_entries(Csr.of(excluded), *pairs) < 0]
    scores = predictor.score(*pairs)
    return RankedPairs(pairs[0], pairs[1], scores).take(_lowest(-scores, count))


def least_likely_edges(predictor: Predictor, count: int) -> RankedPairs:
    """Return the edges of the lowest scores, from the lowest up. Every edge is scored."""
    csr = predictor.graph.csr

    def worst_of_chunk(span: tuple[int, int]) -> RankedPairs:
        rows = csr.row_indices(*span).astype(np.uint32)
        columns = csr.indices[csr.entry_slice(*span)]
        if predictor.graph.undirected:
            rows, columns = rows[rows < columns], columns[rows < columns]
        return keep_worst(RankedPairs(rows, columns, predictor.score(rows, columns)))

    def keep_worst(pairs: RankedPairs) -> RankedPairs:
        return pairs.take(_lowest(pairs.scores, count))

    return keep_worst(join(list(map(worst_of_chunk, csr.chunks))))


def _best_of(parts: list[RankedPairs], size: int) -> Array:
    """Return the (2, size) pairs of the highest scores."""
    pairs = join(parts)
    return np.array(pairs.take(_lowest(-pairs.scores, size))[:2])


def _three_steps_apart(predictor: Predictor, size: int) -> Array:
    """Return the (2, pairs) non-edges that have the most walks, for their degrees.

    Walks start from as many of the busiest rows as the number of paths allows.
    """
    csr = predictor.graph.csr
    budget, degrees = _FREE_PATHS + _PATHS_PER_ENTRY * csr.nnz, csr.row_lengths()
    max_paths = max(budget // csr.shape[0], _MIN_PATHS_PER_ROW)
    order = np.argsort(-degrees, kind="stable").astype(np.uint32)
    costs = np.cumsum(_MIN_PATHS_PER_ROW + _WALKS_PER_EDGE * degrees[order])
    busiest = order[: np.searchsorted(costs, budget) + 1]

    def search_chunk(rows: Array) -> RankedPairs:
        heap = new_heaps(1, size)
        predictor.neighbourhoods.walks.search(search_from(predictor, rows, None, max_paths), heap)
        pairs = contents(heap)
        return pairs._replace(rows=rows[pairs.rows])

    return _best_of(run(search_chunk, [busiest[i::_N_TASKS] for i in range(_N_TASKS)]), size)


def _two_steps_apart(predictor: Predictor, adjacent: Csr, size: int) -> Array:
    """Return the (2, pairs) best non-edges whose ends share a neighbour, and have no arc."""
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
    top = two_steps.Lists(order, places, list_starts, lists)
    model = two_steps.Model(
        left=product.left,
        right=product.right,
        diagonal=product.diagonal,
        log_degrees=log_degrees,
        coefficients=predictor.search_coefficients,
        directed=neighbourhoods.kind == "directed",
    )
    scratch = Scratch(
        lambda: two_steps.Tallies(
            np.zeros((n_vertices, 2), np.float32),
            np.zeros(n_vertices, np.uint8),
            np.empty(n_vertices + 1, np.uint32),
        )
    )

    def search_chunk(span: tuple[int, int]) -> RankedPairs:
        heap, width = new_heaps(1, size), width_of(product.left)
        with scratch.borrow() as tallies:
            two_steps.best_pairs(adjacent.arrays, top, model, width, tallies, heap, *span)
        return contents(heap)

    return _best_of(run(search_chunk, adjacent.chunks), size)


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
    rank = len(predictor.sizes)
    n_members = math.isqrt(_MEMBER_PAIRS_FACTOR * size // rank)
    while True:
        row_members = col_members = top_members(
            predictor.row_memberships, neighbourhoods.row_degrees, rank, n_members
        )
        if not graph.undirected or predictor.product.mirrored:
            col_members = top_members(
                predictor.col_memberships, neighbourhoods.col_degrees, rank, n_members
            )
        pairs = np.array(np.broadcast_arrays(row_members[:, :, None], col_members[:, None, :]))
        rows, columns = distinct(pairs.reshape(2, -1), graph.undirected)
        is_non_edge = find_entries(graph.csr, rows, columns) < 0
        if graph.kind != "bipartite":
            is_non_edge &= rows != columns
        if is_non_edge.sum() >= size:
            break
        n_members *= 2
    rows, columns = rows[is_non_edge], columns[is_non_edge]
    first, second = neighbourhoods.degrees(rows, columns)
    slopes = predictor.search_coefficients[0]
    scores = slopes[RATIO] * np.log(predictor.product.at(rows, columns))
    scores += slopes[FIRST_DEGREE] * np.log1p(first) + slopes[SECOND_DEGREE] * np.log1p(second)
    best = _lowest(-scores, size)
    return np.array([rows[best], columns[best]])


def _lowest(values: Array, count: int) -> Array:
    """Return the positions of the lowest values, in rising order. Ties keep their order."""
    positions = np.arange(len(values))
    if 0 < count < len(values):
        positions = np.flatnonzero(values <= np.partition(values, count - 1)[count - 1])
    return positions[np.argsort(values[positions], kind="stable")[:count]]
