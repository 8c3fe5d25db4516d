"""Up the tree: the communities with the highest weight / (volume × volume) merge first."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .._kernels import tree
from .._kernels.jit import Array
from .._partition.network import Network

_N_LEVELS = 3  # resolution 1 leaves tens of large communities, so this about halves them each time


def levels_up(network: Network, labels: Array) -> list[Array]:
    """Return coarser partitions than ``labels``, from coarse to fine. Only linked groups merge."""
    top = network.contracted(labels)
    pairs, weights = np.empty((top.size, 2), np.int32), np.empty((top.size, 2))
    n_merges = tree.agglomerate(*top.arrays, top.masses.copy(), pairs, weights)
    links, products = weights[:n_merges].T
    order = np.argsort(products / links, kind="stable")
    # What is left at the end is not linked at all.
    unlinked = top.masses.sum(axis=0).prod() - top.masses.prod(axis=1).sum() - products.sum()
    cuts = _change_points(np.append(links[order], 0), np.append(products[order], max(unlinked, 0)))

    def merged(cut: int) -> Array:
        merges = sp.csr_array((np.ones(cut), tuple(pairs[order[:cut]].T)), shape=top.csr.shape)
        return connected_components(merges, directed=False)[1].astype(np.uint32)[labels]

    return [merged(cut) for cut in reversed(cuts) if top.size - cut >= 2]


def _change_points(links: Array, products: Array) -> list[int]:
    """Return the numbers of merges after which the ratio of link to product falls most.

    Each is added in turn where it raises the Poisson likelihood of one ratio to a stretch most.
    """
    link_sums, product_sums = np.append(0, np.cumsum(links)), np.append(0, np.cumsum(products))

    def likelihood(start: Array, stop: Array) -> Array:
        link, product = link_sums[stop] - link_sums[start], product_sums[stop] - product_sums[start]
        return link * np.log(np.maximum(link, 1e-300) / np.maximum(product, 1e-30))

    bounds, places = [0, len(links)], np.arange(len(links))
    for _ in range(_N_LEVELS):
        following = np.searchsorted(bounds, places, side="right")
        starts, stops = np.take(bounds, following - 1), np.take(bounds, following)
        gains = likelihood(starts, places) + likelihood(places, stops) - likelihood(starts, stops)
        bounds = sorted({*bounds, int(gains.argmax())})
    return bounds[1:-1]
