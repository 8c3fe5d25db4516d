"""Vertices sorted by label, and cut into spans of whole groups for the threads."""

from typing import NamedTuple

import numpy as np

from .._graphs.csr import MOST_VERTICES, Csr, read_only, row_chunks
from .._kernels import partitions
from .._kernels.jit import Array


class Span(NamedTuple):
    """Some whole groups: their places among the members, and among the members' entries."""

    start: int
    stop: int
    first_entry: int
    last_entry: int


def count_of(labels: Array) -> int:
    return int(labels.max()) + 1 if len(labels) else 0


def singletons(size: int) -> Array:
    return np.arange(size, dtype=np.uint32)


def renumbered(labels: Array) -> Array:
    """The same array, its labels brought to 0, 1, 2, … in place."""
    partitions.renumber(labels, np.zeros(count_of(labels), np.uint32))
    return labels


def by_size(labels: Array) -> Array:
    """The communities numbered by falling size, and equal ones by their first vertex."""
    count = count_of(labels)
    first = np.full(count, len(labels))
    np.minimum.at(first, labels, np.arange(len(labels)))
    numbers = np.empty(count, np.uint32)
    numbers[np.lexsort((first, -np.bincount(labels)))] = np.arange(count)
    return numbers[labels]


def coarsened(labels: Array, parts: Array) -> Array:
    """The label of each part, whose vertices all share one."""
    coarse = np.zeros(count_of(parts), np.uint32)
    coarse[parts] = labels
    return coarse


def ranks_by_parent(parents: Array) -> Array:
    """Return new numbers for some communities, in which each parent's children are consecutive."""
    ranks = np.empty(len(parents), np.uint32)
    ranks[np.argsort(parents, kind="stable")] = singletons(len(parents))
    return ranks


def totals(labels: Array, weights: Array, count: int) -> Array:
    """Return the weight of each of ``count`` labels. ``np.bincount`` would copy them first."""
    out = np.zeros(count)
    partitions.add_weights(read_only(labels), read_only(np.asarray(weights, np.float64)), out)
    return out


def entropy(labels: Array, weights: Array) -> float:
    """Return the entropy of the communities' shares of the weight."""
    shares = np.bincount(labels, weights) / weights.sum()
    return float(-shares @ np.log(shares + 1e-300))


def overlaid(first: Array, second: Array) -> Array:
    """A label for each pair of labels that occurs."""
    keys = first.astype(np.int64) * count_of(second) + second
    n_keys = count_of(first) * count_of(second)
    if n_keys <= min(16 * len(keys), MOST_VERTICES):  # a table beats a sort
        return renumbered(keys.astype(np.uint32))
    # Where the two nearly nest, only the few strays need the sort.
    labels, strays = second.copy(), np.flatnonzero(coarsened(first, second)[second] != first)
    labels[strays] = count_of(second) + np.unique(keys[strays], return_inverse=True)[1]
    return renumbered(labels)


def binned(labels: Array, weights: Array, count: int) -> Array:
    """Labels of ``count`` groups of about equal weight, each made of whole communities."""
    sizes = np.bincount(labels, weights)
    order, groups = np.argsort(-sizes, kind="stable"), np.empty(len(sizes), np.intp)
    # A community too large to share a group takes one, and the rest fill the others in turn.
    # The tree numbers siblings in a row, so they tend to share one.
    left = np.cumsum(sizes[order][::-1])[::-1]
    places = np.arange(min(count, len(sizes)))
    alone = int(np.argmin(np.append(sizes[order[places]] * (count - places) > left[places], False)))
    groups[order[:alone]] = np.arange(alone)
    if len(rest := np.sort(order[alone:])):
        middles = (np.cumsum(sizes[rest]) - sizes[rest] / 2) / max(left[alone], 1e-300)
        groups[rest] = np.minimum(alone + (middles * (count - alone)).astype(np.intp), count - 1)
    return groups[labels]


def sorted_by_label(
    csr: Csr, labels: Array, order: Array | None = None
) -> tuple[Array, Array, Array]:
    """Return the rows by label, then by ``order``, and the rows and entries before each label."""
    count, members = count_of(labels), np.empty(len(labels), np.uint32)
    starts, entries = np.zeros(count + 2, np.uint32), np.zeros(count + 1, np.uint64)
    order = singletons(len(labels)) if order is None else order
    partitions.group(csr.indptr, labels, order, members, starts, entries)
    return members, starts, entries


def grouped(csr: Csr, labels: Array, order: Array | None = None) -> tuple[Array, list[Span]]:
    """The rows by label, in ``order`` within each, and spans of about equal work."""
    members, starts, entries = sorted_by_label(csr, labels, order)
    return members, [
        Span(int(starts[low]), int(starts[high]), int(entries[low]), int(entries[high]))
        for low, high in row_chunks(entries)
    ]
