"""Operations on arrays of labels: renumbering, combining, summing and sorting by label.

Labels are uint32 arrays, with one entry for each vertex.
"""

from typing import NamedTuple

import numpy as np

from .._graphs.csr import MAX_VERTICES, Csr, read_only, row_chunks
from .._kernels import partitions
from .._kernels.jit import Array

# Pairs of labels are numbered through a lookup table if it has at most this many cells for each
# vertex. A higher value spends more memory on the table, and a lower one more time on sorting.
_MAX_TABLE_CELLS_PER_VERTEX = 16


class CommunityChunk(NamedTuple):
    """One task's share of the vertices sorted by label. It holds whole communities.

    Attributes
    ----------
    span : (start, stop)
        Its range of the sorted vertices.
    n_entries : int
        The number of matrix entries in their rows.
    """

    span: tuple[int, int]
    n_entries: int


def count_labels(labels: Array) -> int:
    """Return the highest label plus 1, which is the number of communities if there are no gaps."""
    return int(labels.max()) + 1 if len(labels) else 0


def singletons(size: int) -> Array:
    """Return the labels 0, 1, 2, …, which put each vertex in a community of its own."""
    return np.arange(size, dtype=np.uint32)


def renumber_in_place(labels: Array) -> Array:
    """Close the gaps between the labels in place, keeping their order, and return the array."""
    partitions.renumber(labels, np.zeros(count_labels(labels), np.uint32))
    return labels


def number_by_size(labels: Array) -> Array:
    """Return labels that number the communities from the largest to the smallest.

    Communities of equal size are ordered by their first vertex.
    """
    n_labels = count_labels(labels)
    first_vertices = np.full(n_labels, len(labels))
    np.minimum.at(first_vertices, labels, np.arange(len(labels)))
    new_labels = np.empty(n_labels, np.uint32)
    new_labels[np.lexsort((first_vertices, -np.bincount(labels)))] = np.arange(n_labels)
    return new_labels[labels]


def labels_of_parts(labels: Array, parts: Array) -> Array:
    """Return the label of each part, where ``parts`` is a finer partition nested in ``labels``.

    A part whose vertices have several labels gets one of them.
    """
    part_labels = np.zeros(count_labels(parts), np.uint32)
    part_labels[parts] = labels
    return part_labels


def number_by_parent(parents: Array) -> Array:
    """Return a new number for each community, so that each parent's children are consecutive."""
    numbers = np.empty(len(parents), np.uint32)
    numbers[np.argsort(parents, kind="stable")] = singletons(len(parents))
    return numbers


def sum_by_label(labels: Array, weights: Array, count: int) -> Array:
    """Return ``np.bincount(labels, weights, count)``, without the copy of the labels it makes."""
    sums = np.zeros(count)
    partitions.add_weights(read_only(labels), read_only(np.asarray(weights, np.float64)), sums)
    return sums


def entropy(labels: Array, weights: Array) -> float:
    """Return the entropy, in nats, of the communities' shares of the vertices' weights."""
    shares = np.bincount(labels, weights) / weights.sum()
    return float(-shares @ np.log(shares + 1e-300))


def intersect_partitions(first: Array, second: Array) -> Array:
    """Return the intersection of two partitions: a label for each pair of labels that occurs."""
    keys = first.astype(np.int64) * count_labels(second) + second
    n_keys = count_labels(first) * count_labels(second)
    if n_keys <= min(_MAX_TABLE_CELLS_PER_VERTEX * len(keys), MAX_VERTICES):
        return renumber_in_place(keys.astype(np.uint32))
    # One pair in each community of ``second`` keeps that label, and only the others are sorted.
    # They are few if ``second`` is nearly nested in ``first``.
    labels = second.copy()
    others = np.flatnonzero(labels_of_parts(first, second)[second] != first)
    labels[others] = count_labels(second) + np.unique(keys[others], return_inverse=True)[1]
    return renumber_in_place(labels)


def pack_into_bins(labels: Array, weights: Array, count: int) -> Array:
    """Pack whole communities into ``count`` bins of about equal weight.

    Returns the bin of each vertex.
    """
    community_weights = np.bincount(labels, weights)
    heaviest_first = np.argsort(-community_weights, kind="stable")
    bins = np.empty(len(community_weights), np.intp)

    # A community gets a bin to itself while it outweighs an even share of what remains.
    remaining = np.cumsum(community_weights[heaviest_first][::-1])[::-1]
    ranks = np.arange(min(count, len(community_weights)))
    is_heavy = community_weights[heaviest_first[ranks]] * (count - ranks) > remaining[ranks]
    n_heavy = int(np.argmin(np.append(is_heavy, False)))
    bins[heaviest_first[:n_heavy]] = np.arange(n_heavy)

    # The rest fill the other bins in the order of their labels.
    # The tree numbers siblings consecutively, so they tend to share a bin.
    rest = np.sort(heaviest_first[n_heavy:])
    if len(rest):
        midpoints = np.cumsum(community_weights[rest]) - community_weights[rest] / 2
        midpoints /= max(remaining[n_heavy], 1e-300)
        offsets = (midpoints * (count - n_heavy)).astype(np.intp)
        bins[rest] = np.minimum(n_heavy + offsets, count - 1)
    return bins[labels]


def sort_by_label(
    csr: Csr, labels: Array, order: Array | None = None
) -> tuple[Array, Array, Array]:
    """Sort the rows of a matrix by label, and within a label by ``order``.

    Returns the sorted rows, and the numbers of rows and of matrix entries before each label.
    """
    n_labels = count_labels(labels)
    members = np.empty(len(labels), np.uint32)
    starts, entry_starts = np.zeros(n_labels + 2, np.uint32), np.zeros(n_labels + 1, np.uint64)
    order = singletons(len(labels)) if order is None else order
    partitions.counting_sort(csr.indptr, labels, order, members, starts, entry_starts)
    return members, starts, entry_starts


def community_chunks(
    csr: Csr, labels: Array, order: Array | None = None
) -> tuple[Array, list[CommunityChunk]]:
    """Return the rows as ``sort_by_label`` sorts them, and chunks of them of about equal work."""
    members, starts, entry_starts = sort_by_label(csr, labels, order)
    return members, [
        CommunityChunk((int(starts[a]), int(starts[b])), int(entry_starts[b] - entry_starts[a]))
        for a, b in row_chunks(entry_starts)
    ]
