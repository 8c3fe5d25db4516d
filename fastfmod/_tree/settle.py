"""Settling a level under the model that scores it, and making its communities connected."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from .._graphs.csr import read_only
from .._kernels import tree
from .._kernels.jit import Array
from .._partition.groups import by_size, coarsened, count_of, grouped, overlaid, singletons
from .._partition.network import Network
from .._partition.optimiser import Optimiser
from .._runtime.parallel import run

_SWEEPS = 20  # at most; each visits only the neighbours of the vertices that have moved
_FRAGMENT = 0.1  # of the volume of an edge's typical community


def settled(
    network: Network,
    labels: Array,
    above: Array,
    odds: float,
    count_size: float,
    rng: np.random.Generator,
) -> tuple[Array, float]:
    """Return connected communities that nest in those ``above``, and their resolution.

    Args:
        odds: The weight of the level's hard term, over that of the constant.
        count_size: The weight of one observation.
    """
    labels = _moved(network, labels, above, odds, count_size)
    labels, resolution = _joined(network, network.pieces(labels), above, rng)
    # Joining the fragments puts some vertices where they are unlikely, which a second round mends.
    labels = _moved(network, labels, above, odds, count_size)
    pieces = network.pieces(labels)
    if count_of(pieces) > np.count_nonzero(np.bincount(labels)):
        pieces, resolution = _joined(network, pieces, above, rng)
    return by_size(pieces), resolution


def _moved(network: Network, labels: Array, above: Array, odds: float, count_size: float) -> Array:
    """Return the labels after single vertices have moved to their likeliest sibling."""
    labels = overlaid(above, labels)
    parents = coarsened(above, labels)
    volumes = network.volumes / (2 * network.unit)
    shares, sizes = np.bincount(labels, volumes), np.bincount(labels)
    links = np.log1p(odds / np.maximum(shares, 1e-300))
    communities = np.column_stack([shares, sizes, links, np.log(sizes)])
    state = volumes, odds, count_size, parents, labels, communities, np.ones(len(labels), np.uint8)

    def sweep(order: Array, at_once: bool, span: tuple[int, ...]) -> int:
        return network.call(tree.settle, *state, order, at_once, start=span[0], stop=span[1])

    # Threads find the few that would move, and then each moves those of some parents.
    run(partial(sweep, singletons(network.size), False), network.csr.chunks)
    members, spans = grouped(network.csr, above)
    for _ in range(_SWEEPS):
        if not sum(run(partial(sweep, members, True), spans)):
            break
    return labels


def _joined(
    network: Network, labels: Array, above: Array, rng: np.random.Generator
) -> tuple[Array, float]:
    """Return these connected pieces with each fragment joined to a sibling, and the resolution."""
    coarse = network.contracted(labels)
    resolution = _likeliest_resolution(coarse)
    groups = _without_fragments(coarse.at(resolution), coarsened(above, labels), rng)
    return groups[labels], resolution


def _likeliest_resolution(coarse: Network) -> float:
    """Return the one at which Q is the likelihood of such a planted partition (Newman, 2016)."""
    outside = np.clip(coarse.csr.data.sum(dtype=np.float64) / 2 / coarse.unit, 1e-6, 1 - 1e-6)
    chance = np.clip(coarse.masses.prod(axis=1).sum() / coarse.unit**2, 1e-9, 1 - 1e-9)
    within, between = (1 - outside) / chance, outside / (1 - chance)
    return float((within - between) / math.log(within / between)) if within > between else 1.0


def _without_fragments(coarse: Network, parents: Array, rng: np.random.Generator) -> Array:
    """Let each tiny community join a sibling if that raises Q, or if most of its edges leave it."""
    volumes = coarse.volumes
    leaving = np.bincount(coarse.csr.row_indices(), coarse.csr.data, coarse.size)
    typical = math.exp(np.average(np.log(volumes + 1e-30), weights=volumes))
    is_tiny = (volumes < _FRAGMENT * typical) | (leaving > 0.999 * volumes)
    is_weak = is_tiny & (leaving > volumes / 2)
    masses, pinned = read_only(coarse.masses * ~is_weak[:, None]), np.flatnonzero(~is_tiny)
    coarse = replace(coarse.within(parents), masses=masses, pinned=pinned)
    return coarse.pieces(Optimiser(rng).moved(coarse, singletons(coarse.size)))
