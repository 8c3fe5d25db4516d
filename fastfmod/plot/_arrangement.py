"""Where things go in the plots. Only arrays: nothing here draws."""

from typing import Any, NamedTuple

import numpy as np

from .._api.communities_result import Communities
from .._api.score_result import Score
from .._graphs.graph import Graph
from .._kernels.jit import Array
from .._runtime.parallel import spans

_MOST_BINS = 300  # below a panel's pixels, so that no cell is lost
_EDGES_AT_ONCE = 1 << 20


class Blocks(NamedTuple):
    """Each side's vertices in the order of drawing, and where its communities start and end."""

    row_order: Array
    col_order: Array
    row_bounds: Array
    col_bounds: Array
    ordered_by: str


def blocks(graph: Graph, result: Score | Communities) -> Blocks:
    """The largest community first and, inside one, the highest degree."""
    labels: list[Any] = [result.labels, result.col_labels]
    keys, ordered_by = [graph._row_sums, graph._col_sums], "degree"
    if isinstance(result, Score) and result.labels is None:
        labels = [np.zeros(size, int) for size in graph._matrix.shape]
        if result.rank > 1:
            keys, ordered_by = [result.row_factors[:, 1], result.col_factors[:, 1]], "factor 1"
    codes = np.unique(np.concatenate(labels), return_inverse=True)[1]
    labels, sizes = np.split(codes, [len(labels[0])]), np.bincount(codes)
    places = np.argsort(np.argsort(-sizes, kind="stable"))
    count = np.count_nonzero(sizes)
    rows, columns = (np.lexsort((-key, places[x])) for key, x in zip(keys, labels, strict=True))
    tops, lefts = (np.cumsum(np.bincount(places[x] + 1, minlength=count + 1)) for x in labels)
    return Blocks(rows, columns, tops, lefts, "community" if count > 1 else ordered_by)


def binned(matrix: Any, row_order: Array, col_order: Array) -> Array:
    """The mean entry in each cell of a grid laid over the reordered CSR matrix."""
    row_bins, col_bins = _bins(row_order), _bins(col_order)
    areas = np.outer(np.bincount(row_bins), np.bincount(col_bins))
    sums = np.zeros(areas.size)
    for start, stop in spans(matrix.nnz, _EDGES_AT_ONCE):
        lengths = np.diff(np.clip(matrix.indptr, start, stop))
        cells = np.repeat(row_bins * areas.shape[1], lengths) + col_bins[matrix.indices[start:stop]]
        sums += np.bincount(cells, matrix.data[start:stop], areas.size)
    return sums.reshape(areas.shape) / areas


def ring(memberships: Array) -> Array:
    """Each community's place in a chain that grows by whichever overlaps most with an end."""
    overlap = memberships.T @ memberships
    norms = np.sqrt(np.maximum(overlap.diagonal(), 1e-30))
    overlap = overlap / np.outer(norms, norms)
    chain, rest = [0], list(range(1, len(overlap)))
    while rest:
        end, best = divmod(int(overlap[np.ix_([chain[-1], chain[0]], rest)].argmax()), len(rest))
        chain.insert(0 if end else len(chain), rest.pop(best))
    return np.argsort(chain)


def some(size: int, most: int) -> Array:
    """All positions, or a random few: a stride could fall in step with the communities."""
    return np.arange(size) if size <= most else np.random.default_rng(0).choice(size, most, False)


def _bins(order: Array) -> Array:
    bins = np.empty(len(order), np.intp)
    places = np.arange(len(order), dtype=np.int64)  # NumPy 1 would take 32 bits on Windows
    bins[order] = places * min(len(order), _MOST_BINS) // len(order)
    return bins
