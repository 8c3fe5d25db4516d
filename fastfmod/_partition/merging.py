"""Merging communities down to an exact number, or up to a least size."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .._kernels import partitions
from .._kernels.jit import Array
from .groups import count_of, renumbered
from .network import Network

_SHARE_IN_A_ROUND = 4  # one in this many of the merges that remain, so the last go one by one


def merged(network: Network, labels: Array, count: int) -> Array:
    """Make the merges that cost Q least until ``count`` communities are left.

    In a connected graph only neighbours merge. In any other, so may communities of about equal
    mass: else each stray vertex would use up a community.
    """
    coarse = network.contracted(labels)
    while coarse.size > count:
        first, second, links = _candidates(coarse, network.connected)
        ranked = _by_gain(coarse, first, second, links)
        best_of_each = np.sort(np.unique(first[ranked], return_index=True)[1])
        chosen = ranked[best_of_each[: max(1, (coarse.size - count) // _SHARE_IN_A_ROUND)]]
        ends = first[chosen].astype(np.int32), second[chosen].astype(np.int32)
        merges = sp.csr_array((np.ones(len(chosen)), ends), shape=coarse.csr.shape)
        groups = connected_components(merges, directed=False)[1].astype(np.uint32)
        labels, coarse = groups[labels], coarse.contracted(groups)
    return labels


def without_small(network: Network, labels: Array, min_size: int) -> Array:
    """Merge each community under ``min_size`` with the neighbours that cost Q least.

    One stays small if it has no neighbour with room.
    """
    return _absorbed(network, labels, np.bincount(labels), min_size)


def into_largest(network: Network, labels: Array, count: int) -> Array:
    """Merge the other communities of a connected network into its ``count`` largest."""
    stays = np.zeros(count_of(labels), np.int64)
    stays[np.argsort(-np.bincount(labels), kind="stable")[:count]] = 1
    return _absorbed(network, labels, stays, 1)


def _absorbed(network: Network, labels: Array, sizes: Array, min_size: int) -> Array:
    coarse = network.contracted(labels)
    first, second = coarse.csr.row_indices().astype(np.uint32), coarse.csr.indices
    small = sizes[first] < min_size
    first, second = first[small], second[small]
    ranked = _by_gain(coarse, first, second, coarse.csr.data[small])
    pinned = np.isin(np.arange(coarse.size), [] if coarse.pinned is None else coarse.pinned)
    limits = min_size, network.max_size or network.size
    groups = partitions.absorb(first[ranked], second[ranked], *limits, sizes, pinned)
    return renumbered(groups)[labels]


def _by_gain(network: Network, first: Array, second: Array, links: Array) -> Array:
    """Return the order of these merges, by falling gain in Q."""
    out, into = network.masses.T
    gains = links - network.scale * (out[first] * into[second] + into[first] * out[second])
    return np.argsort(-gains, kind="stable")


def _candidates(network: Network, connected: bool) -> tuple[Array, Array, Array]:
    """Pairs of vertices that may merge, and their links."""
    first, second, links = network.csr.row_indices(), network.csr.indices, network.csr.data
    if connected:
        return first, second, links
    by_mass = np.argsort(network.masses.sum(axis=1), kind="stable")[: network.size // 2 * 2]
    return (
        np.concatenate([first, by_mass[::2]]),
        np.concatenate([second, by_mass[1::2]]),
        np.pad(links, (0, network.size // 2)),
    )
