"""Settling levels on all edges, so that they nest and their communities are connected."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._graphs.csr import frozen
from .._kernels.jit import Array
from .._partition.groups import by_size, overlaid, singletons
from .._partition.network import Network
from .._partition.optimiser import Optimiser

_FRAGMENT = 0.05  # of the volume of an edge's typical community


def settled(
    network: Network, levels: list[Array], rng: np.random.Generator
) -> Iterator[tuple[Array, float]]:
    """Yield each level's labels and resolution, from coarse to fine.

    Only single vertices move, and the fragments that holding edges out broke off. Each level moves
    inside the communities of the one above.
    """
    above = np.zeros(network.size, np.uint32)
    for labels in levels:
        resolution = _likeliest_resolution(network, labels)
        inside, members = network.at(resolution).cut(above)
        moved = Optimiser(rng).moved(inside, overlaid(above, labels)[members])
        above = np.empty_like(above)
        above[members] = _without_fragments(inside, inside.pieces(moved), rng)
        yield by_size(above), resolution


def _likeliest_resolution(network: Network, labels: Array) -> float:
    """Return the one at which Q is the likelihood of such a planted partition (Newman, 2016)."""
    inside = np.clip(network.at(0).quality(labels), 1e-6, 1 - 1e-6)
    chance = np.clip(inside - network.at(1).quality(labels), 1e-9, 1 - 1e-9)
    within, between = inside / chance, (1 - inside) / (1 - chance)
    return float((within - between) / math.log(within / between)) if within > between else 1.0


def _without_fragments(network: Network, labels: Array, rng: np.random.Generator) -> Array:
    """Let each tiny community join a neighbour if that raises Q, and a lone vertex anyway."""
    coarse = network.contracted(labels)
    volumes = coarse.masses.sum(axis=1)
    typical = math.exp(np.average(np.log(volumes + 1e-30), weights=volumes))
    alone = np.bincount(labels) == 1
    pinned = np.flatnonzero((volumes >= _FRAGMENT * typical) & ~alone)
    coarse = replace(coarse, masses=frozen(coarse.masses * ~alone[:, None]), pinned=pinned)
    return coarse.pieces(Optimiser(rng).moved(coarse, singletons(coarse.size)))[labels]
