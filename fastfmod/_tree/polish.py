"""Polishing a level on all edges, after it was grown on the training edges.

Single vertices move to their likeliest community, under the model that scores the level.
Each community is then made connected, and the fragments that this leaves are merged.

References
----------
Newman, "Equivalence between modularity optimization and maximum likelihood methods for community
detection", Physical Review E, 2016.
"""

import math
from dataclasses import replace

import numpy as np

from .._graphs.csr import read_only
from .._kernels import tree
from .._kernels.jit import Array
from .._partition.labels import (
    community_chunks,
    count_labels,
    intersect_partitions,
    labels_of_parts,
    number_by_size,
    renumber_in_place,
    singletons,
)
from .._partition.network import Network
from .._partition.optimiser import Optimiser
from .._runtime.parallel import run_spans

# The most sweeps of moves. Each visits only the neighbours of the vertices that have moved.
# A higher value costs time where moves go on, and a lower one leaves more vertices misplaced.
_MAX_SWEEPS = 20
# The sweeps end once no more than this share of the vertices move. It makes the same trade.
_NEGLIGIBLE_MOVES = 0.001
# A fragment is a community with under this share of the volume of an edge's typical community.
# A higher value merges real small communities away, and a lower one keeps more stray pieces.
_FRAGMENT_SHARE = 0.1


def polish_level(
    network: Network,
    labels: Array,
    parent_labels: Array,
    odds: float,
    event_weight: float,
    rng: np.random.Generator,
    has_fragments: bool = True,
) -> tuple[Array, float]:
    """Polish a level into connected communities that are nested in the level above.

    Parameters
    ----------
    network : Network
        All edges of the graph.
    labels : ndarray
        The level's communities, as found on the training edges.
    parent_labels : ndarray
        Each vertex's community in the level above, or zeros for the coarsest level.
    odds : float
        The mixing weight of the level's partition, divided by that of the null model.
    event_weight : float
        The weight of one count.
    rng : Generator
        The source of the order in which fragments are merged.
    has_fragments : bool, default=True
        Whether small communities may be stray pieces. If not, only pieces that break off are.

    Returns
    -------
    labels : ndarray
        The communities, numbered by falling size.
    resolution : float
        The resolution of Q that fits them best.
    """
    volumes = np.bincount(labels, network.volumes)
    max_fragment = math.inf if has_fragments else volumes[volumes > 0].min() / 2
    moved = _move_vertices(network, labels, parent_labels, odds, event_weight)
    labels, resolution = _merge_fragments(
        network, network.components(moved), parent_labels, max_fragment, rng
    )
    n_pieces = count_labels(intersect_partitions(moved, labels))
    if count_labels(labels) == n_pieces == count_labels(moved):
        return number_by_size(labels), resolution  # Nothing was split or merged.
    # Merging puts some vertices where they are unlikely, which a second round corrects.
    labels = _move_vertices(network, labels, parent_labels, odds, event_weight)
    components = network.components(labels)
    if count_labels(components) > np.count_nonzero(np.bincount(labels)):
        components, resolution = _merge_fragments(
            network, components, parent_labels, max_fragment, rng
        )
    return number_by_size(components), resolution


def _move_vertices(
    network: Network, labels: Array, parent_labels: Array, odds: float, event_weight: float
) -> Array:
    """Nest the communities in the parents, and move each vertex to the likeliest in its parent."""
    labels = intersect_partitions(parent_labels, labels)
    parents = labels_of_parts(parent_labels, labels)
    vertex_shares = network.volumes / (2 * network.total_weight)
    volume_shares, sizes = np.bincount(labels, vertex_shares), np.bincount(labels)
    link_gains = np.log1p(odds / np.maximum(volume_shares, 1e-300))
    communities = np.column_stack([volume_shares, sizes, link_gains, np.log(sizes)])
    active = np.ones(len(labels), np.uint8)
    model = tree.Model(vertex_shares, odds, event_weight, parents, labels, communities)

    sweep = network.bound(tree.move_to_likeliest_sibling, model, active)

    # The first sweep only flags the few vertices that would move, so any chunks can run at once.
    run_spans(sweep, network.csr.chunks, singletons(network.size), False)
    # The later ones move vertices, so each chunk holds whole parents.
    members, chunks = community_chunks(network.csr, parent_labels)
    for _ in range(_MAX_SWEEPS):
        n_moved = sum(run_spans(sweep, [chunk.span for chunk in chunks], members, True))
        if n_moved <= _NEGLIGIBLE_MOVES * network.size:
            break
    return renumber_in_place(labels)


def _merge_fragments(
    network: Network,
    labels: Array,
    parent_labels: Array,
    max_volume: float,
    rng: np.random.Generator,
) -> tuple[Array, float]:
    """Merge the fragments among connected communities into their siblings.

    Returns the labels, and the likeliest resolution of the communities before the merges.
    """
    coarse = network.contracted(labels)
    resolution = _likeliest_resolution(coarse)
    parents = labels_of_parts(parent_labels, labels)
    merged = _assign_fragments(coarse.at_resolution(resolution), parents, max_volume, rng)
    return merged[labels], resolution


def _likeliest_resolution(coarse: Network) -> float:
    """Return the resolution at which maximising Q maximises a planted partition's likelihood.

    The model's two rates are fitted to the communities that are the vertices of ``coarse``.
    The formula is that of Newman (2016).
    """
    total = coarse.total_weight
    share_between = np.clip(coarse.csr.data.sum(dtype=np.float64) / 2 / total, 1e-6, 1 - 1e-6)
    expected_inside = np.clip(coarse.degrees.prod(axis=1).sum() / total**2, 1e-9, 1 - 1e-9)
    rate_inside = (1 - share_between) / expected_inside
    rate_between = share_between / (1 - expected_inside)
    if rate_inside > rate_between:
        return float((rate_inside - rate_between) / math.log(rate_inside / rate_between))
    return 1.0


def _assign_fragments(
    coarse: Network, parents: Array, max_volume: float, rng: np.random.Generator
) -> Array:
    """Return a label for each vertex of ``coarse``, in which fragments have joined siblings.

    A fragment joins one if that raises Q, or if most of its edges leave it.
    """
    volumes = coarse.volumes
    weight_leaving = np.bincount(coarse.csr.row_indices(), coarse.csr.data, coarse.size)
    typical_volume = math.exp(np.average(np.log(volumes + 1e-30), weights=volumes))
    # A community with next to no edges inside it is a fragment too, whatever its volume.
    is_small = volumes < min(_FRAGMENT_SHARE * typical_volume, max_volume)
    is_fragment = is_small | (weight_leaving > 0.999 * volumes)
    must_join = is_fragment & (weight_leaving > volumes / 2)
    # With a degree of 0, a fragment gains from joining any neighbour. Only fragments may move.
    degrees = read_only(coarse.degrees * ~must_join[:, None])
    pinned = np.flatnonzero(~is_fragment)
    coarse = replace(coarse.without_edges_between(parents), degrees=degrees, pinned=pinned)
    return coarse.components(Optimiser(rng).move_vertices(coarse, singletons(coarse.size)))
