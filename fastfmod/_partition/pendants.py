"""Pendants: small groups of vertices that hang from one other vertex, their *anchor*.

A pendant under the minimum size can be in no connected community but its anchor's.
"""

import numpy as np

from .._kernels.jit import Array
from .._kernels.partitions import merge_small_pairs
from .labels import count_labels, renumber_in_place
from .network import Network


def tie_pendants(network: Network, min_size: int) -> Array:
    """Return parts of each anchor and its pendants of leaves and paths, up to ``max_size``."""
    is_thin = network.csr.row_lengths() <= min(2, min_size - 1)
    groups = network.components(is_thin.astype(np.uint32))
    first, second = network.csr.row_indices(), network.csr.indices
    leaves_group = is_thin[first] & ~is_thin[second]
    sources, targets = groups[first[leaves_group]], second[leaves_group]
    anchors = np.zeros(count_labels(groups), np.uint32)
    anchors[sources] = targets
    n_other_neighbours = np.bincount(sources, targets != anchors[sources], len(anchors))
    is_pendant = np.zeros(len(anchors), bool)
    is_pendant[sources] = True
    is_pendant &= (n_other_neighbours == 0) & (np.bincount(groups) < min_size)

    # Each vertex of a pendant is tied to one of its vertices, and then that one to the anchor.
    members = np.flatnonzero(is_pendant[groups]).astype(np.uint32)
    heads = np.zeros_like(anchors)
    heads[groups[members]] = members
    pendants = np.flatnonzero(is_pendant)
    pendants = pendants[np.argsort(-np.bincount(groups)[pendants], kind="stable")]
    pairs = (
        np.append(members, heads[pendants]),
        np.append(heads[groups[members]], anchors[pendants]),
    )
    sizes, is_pinned = np.ones(network.size, np.int64), np.zeros(network.size, bool)
    roots = merge_small_pairs(*pairs, min_size, network.max_size, sizes, is_pinned)
    return renumber_in_place(roots)
