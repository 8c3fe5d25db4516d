"""Merging communities, down to an exact number or up to a minimum size."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .._kernels import partitions
from .._kernels.jit import Array
from .labels import count_labels, renumber_in_place
from .network import Network

# A round makes one in this many of the merges that remain, so the last ones are made singly.
# A higher value takes more rounds, and a lower one makes more merges on gains that are out of date.
_REMAINING_MERGES_DIVISOR = 4


def merge_to_count(network: Network, labels: Array, n_communities: int) -> Array:
    """Make the merges that cost the least Q, until ``n_communities`` are left.

    In a connected graph, only neighbouring communities merge.
    In a disconnected one, communities of about equal volume may merge too.
    Otherwise each isolated vertex would use up a community.
    """
    coarse = network.contracted(labels)
    while coarse.size > n_communities:
        first, second, link_weights = _merge_candidates(coarse, network.is_connected)
        ranked = _rank_merges(coarse, first, second, link_weights)
        # Each community proposes its best merge, and the best of those are made.
        proposals = np.sort(np.unique(first[ranked], return_index=True)[1])
        n_merges = max(1, (coarse.size - n_communities) // _REMAINING_MERGES_DIVISOR)
        chosen = ranked[proposals[:n_merges]]
        pairs = first[chosen].astype(np.int32), second[chosen].astype(np.int32)
        merges = sp.csr_array((np.ones(len(chosen)), pairs), shape=coarse.csr.shape)
        merged = connected_components(merges, directed=False)[1].astype(np.uint32)
        labels = merged[labels]
        coarse = coarse.contracted(merged)
    return labels


def merge_small_communities(network: Network, labels: Array, min_size: int) -> Array:
    """Merge each community under ``min_size`` with the neighbours that cost the least Q.

    A community stays small if every such merge would exceed the network's ``max_size``.
    """
    return _merge_up_to_size(network, labels, np.bincount(labels), min_size)


def merge_into_largest(network: Network, labels: Array, n_communities: int) -> Array:
    """Keep a connected network's ``n_communities`` largest, and merge the others into them."""
    # With a size of 1 for the largest and 0 for the others, just the others are too small.
    sizes = np.zeros(count_labels(labels), np.int64)
    sizes[np.argsort(-np.bincount(labels), kind="stable")[:n_communities]] = 1
    return _merge_up_to_size(network, labels, sizes, 1)


def _merge_up_to_size(network: Network, labels: Array, sizes: Array, min_size: int) -> Array:
    """Merge the communities whose entry in ``sizes`` is under ``min_size``. Overwrites ``sizes``.

    The merges are ranked once, and tried from the best to the worst.
    """
    coarse = network.contracted(labels)
    first, second = coarse.csr.row_indices().astype(np.uint32), coarse.csr.indices
    is_small = sizes[first] < min_size
    first, second = first[is_small], second[is_small]
    ranked = _rank_merges(coarse, first, second, coarse.csr.data[is_small])
    is_pinned = np.isin(np.arange(coarse.size), coarse.pinned)
    max_size = network.max_size or network.size
    merged = partitions.merge_small_pairs(
        first[ranked], second[ranked], min_size, max_size, sizes, is_pinned
    )
    return renumber_in_place(merged)[labels]


def _rank_merges(network: Network, first: Array, second: Array, link_weights: Array) -> Array:
    """Return the indices that sort the merges (first[i], second[i]) by falling gain in Q."""
    out_deg, in_deg = network.degrees.T
    gains = link_weights - network.null_scale * (
        out_deg[first] * in_deg[second] + in_deg[first] * out_deg[second]
    )
    return np.argsort(-gains, kind="stable")


def _merge_candidates(network: Network, only_neighbours: bool) -> tuple[Array, Array, Array]:
    """Return the two vertices of each pair that may merge, and the weight between them."""
    first, second = network.csr.row_indices(), network.csr.indices
    link_weights = network.csr.data
    if only_neighbours:
        return first, second, link_weights
    # The vertices are also paired off in the order of their volumes, with a weight of 0.
    n_pairs = network.size // 2
    by_volume = np.argsort(network.degrees.sum(axis=1), kind="stable")[: 2 * n_pairs]
    return (
        np.concatenate([first, by_volume[::2]]),
        np.concatenate([second, by_volume[1::2]]),
        np.pad(link_weights, (0, n_pairs)),
    )
