"""Merging communities down to an exact number."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .._kernels.jit import Array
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
        out, into = coarse.masses.T
        gains = links - coarse.scale * (out[first] * into[second] + into[first] * out[second])
        ranked = np.argsort(-gains, kind="stable")
        best_of_each = np.sort(np.unique(first[ranked], return_index=True)[1])
        chosen = ranked[best_of_each[: max(1, (coarse.size - count) // _SHARE_IN_A_ROUND)]]
        ends = first[chosen].astype(np.int32), second[chosen].astype(np.int32)
        merges = sp.csr_array((np.ones(len(chosen)), ends), shape=coarse.csr.shape)
        groups = connected_components(merges, directed=False)[1].astype(np.uint32)
        labels, coarse = groups[labels], coarse.contracted(groups)
    return labels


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
