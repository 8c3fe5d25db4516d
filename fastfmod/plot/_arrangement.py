"""Order, bin and sample vertices for the plots. This module computes arrays and draws nothing."""

from typing import Any, NamedTuple

import numpy as np

from .._api.communities_result import Communities
from .._api.score_result import Score
from .._graphs.graph_data import GraphData
from .._kernels.jit import Array
from .._runtime.parallel import spans

# The cells along each side of a matrix plot. More show finer detail, but once a panel has fewer
# pixels than cells, some cells are not drawn at all.
_MAX_BINS = 300
# Larger chunks need fewer steps, but larger temporary arrays.
_EDGES_PER_CHUNK = 1 << 20


class BlockOrder(NamedTuple):
    """The order in which a matrix is drawn, and the blocks that its communities then form."""

    row_order: Array
    col_order: Array
    # Block i spans the positions from bounds[i] to bounds[i + 1].
    row_bounds: Array
    col_bounds: Array
    # The sort key, in words for the plot's title.
    ordered_by: str


def order_by_community(graph: GraphData, result: Score | Communities) -> BlockOrder:
    """Order the communities by falling size, and the vertices within each by falling degree.

    A score with signed factors has no communities. Its vertices are ordered by factor 1.
    """
    labels: list[Any] = [result.labels, result.col_labels]
    row_key, col_key, ordered_by = graph.row_sums, graph.col_sums, "degree"
    if isinstance(result, Score) and result.labels is None:
        labels = [np.zeros(size, int) for size in graph.stored.shape]
        if result.rank > 1:
            row_key, col_key = result.row_factors[:, 1], result.col_factors[:, 1]
            ordered_by = "factor 1"
    compact_labels = np.unique(np.concatenate(labels), return_inverse=True)[1]
    sizes = np.bincount(compact_labels)
    n_blocks = len(sizes)
    row_blocks, col_blocks = np.split(sorted_positions(-sizes)[compact_labels], [len(labels[0])])
    return BlockOrder(
        row_order=np.lexsort((-row_key, row_blocks)),
        col_order=np.lexsort((-col_key, col_blocks)),
        row_bounds=np.cumsum(np.bincount(row_blocks + 1, minlength=n_blocks + 1)),
        col_bounds=np.cumsum(np.bincount(col_blocks + 1, minlength=n_blocks + 1)),
        ordered_by="community" if n_blocks > 1 else ordered_by,
    )


def downsample(matrix: Any, row_order: Array, col_order: Array) -> Array:
    """Return the mean entry in each cell of a grid laid over the reordered CSR matrix."""
    row_bins, col_bins = _assign_bins(row_order), _assign_bins(col_order)
    areas = np.outer(np.bincount(row_bins), np.bincount(col_bins))
    sums = np.zeros(areas.size)
    for start, stop in spans(matrix.nnz, _EDGES_PER_CHUNK):
        edges_per_row = np.diff(np.clip(matrix.indptr, start, stop))
        row_offsets = np.repeat(row_bins * areas.shape[1], edges_per_row)
        cells = row_offsets + col_bins[matrix.indices[start:stop]]
        sums += np.bincount(cells, matrix.data[start:stop], areas.size)
    return sums.reshape(areas.shape) / areas


def circle_positions(memberships: Array) -> Array:
    """Return each community's position on a circle, so that overlapping ones are neighbours.

    A chain grows greedily from community 0. Each step adds the community whose memberships have the
    highest cosine similarity with either end.
    """
    overlap = memberships.T @ memberships
    norms = np.sqrt(np.maximum(overlap.diagonal(), 1e-30))
    similarity = overlap / np.outer(norms, norms)
    chain, remaining = [0], list(range(1, len(similarity)))
    while remaining:
        to_ends = similarity[np.ix_([chain[-1], chain[0]], remaining)]
        at_front, best = divmod(int(to_ends.argmax()), len(remaining))
        chain.insert(0 if at_front else len(chain), remaining.pop(best))
    return np.argsort(chain)


def sorted_positions(keys: Array) -> Array:
    """Return the position that each key has after a stable sort."""
    return np.argsort(np.argsort(keys, kind="stable"))


def subsample(size: int, max_size: int) -> Array:
    """Return all indices below ``size``, or a random ``max_size`` of them.

    Taking every k-th vertex instead could miss whole communities, if their labels are periodic.
    """
    if size <= max_size:
        return np.arange(size)
    return np.random.default_rng(0).choice(size, max_size, replace=False)


def _assign_bins(order: Array) -> Array:
    """Cut the order into bins of nearly equal size, and return each vertex's bin."""
    bins = np.empty(len(order), np.intp)
    # NumPy 1 defaults to 32 bits on Windows, where the product below would overflow.
    positions = np.arange(len(order), dtype=np.int64)
    bins[order] = positions * min(len(order), _MAX_BINS) // len(order)
    return bins
