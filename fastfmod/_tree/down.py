"""Down the tree: each community is partitioned on its own edges, while that helps to predict."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._graphs.csr import frozen
from .._graphs.table import Table
from .._kernels.jit import Array
from .._partition.groups import coarsened, count_of, renumbered, singletons
from .._partition.network import Network
from .._partition.optimiser import Optimiser

_STEP = 4  # from one resolution to the next; a step of 2 takes twice the time and predicts alike
# A split is kept if the choosing edges bear out this share of its modularity. A split of noise
# gets 0, and one that holds on every edge gets 1.
_BORNE_OUT = 0.1
_PRIOR_EDGES = 100  # with these the share has a standard error under half of _BORNE_OUT


class _Edges(NamedTuple):
    """The choosing edges, between a network's vertices. The weights count observations."""

    first: Array
    second: Array
    weights: Array

    @classmethod
    def of(cls, table: Table, n_vertices: int) -> "_Edges":
        first_column = n_vertices - table.csr.shape[1]
        weights = table.csr.data / (table.quantum or 1) / (1 + table.undirected)
        return cls(table.csr.row_indices(), table.csr.indices + np.int64(first_column), weights)

    def inside(self, labels: Array, members: Array) -> "_Edges":
        """Return those inside a community of these members, by their positions among them."""
        places = np.full(len(labels), -1)
        places[members] = np.arange(len(members))
        kept = (labels[self.first] == labels[self.second]) & (places[self.first] >= 0)
        return _Edges(places[self.first[kept]], places[self.second[kept]], self.weights[kept])


def levels_down(network: Network, choose: Table, rng: np.random.Generator) -> Iterator[Array]:
    """Yield ever finer labels of all the vertices, starting with those of resolution 1."""
    labels = _partition(network, rng)
    yield labels
    # What follows describes only the branches that still grow.
    vertices, edges = singletons(network.size), _Edges.of(choose, network.size)
    parents, resolutions = labels, np.ones(count_of(labels))
    growing = np.bincount(parents) > 2
    while growing.any():
        network, members = network.cut(parents, growing)
        vertices, edges = vertices[members], edges.inside(parents, members)
        parents, resolutions = renumbered(parents[members]), resolutions[growing]

        inside = np.bincount(parents, network.links_inside(parents))
        highest = _own_resolution(network, parents, inside)
        resolutions = np.minimum(_STEP * resolutions, highest)
        masses = network.masses * np.sqrt(resolutions)[parents, None]
        children = _partition(replace(network, masses=frozen(masses)), rng)

        helps = _helps(network, edges, parents, children, inside)
        children = renumbered(np.where(helps[parents], children, count_of(children) + parents))
        if helps.any():
            labels = labels.copy()
            labels[vertices] = count_of(labels) + children
            yield renumbered(labels)

        parent_of = coarsened(parents, children)
        untried = resolutions < highest
        growing = (helps | untried)[parent_of] & (np.bincount(children) > 2)
        parents, resolutions = children, resolutions[parent_of]


def _partition(network: Network, rng: np.random.Generator) -> Array:
    return network.pieces(Optimiser(rng).louvain(network))


def _own_resolution(network: Network, labels: Array, inside: Array) -> Array:
    """Return the resolution at which each community adds 0 to Q, as a whole graph does at 1.

    Above it even a clique falls apart.
    """
    out, into = network.totals(labels, len(inside))[0].T
    return inside / 2 / (network.scale * out * into)


def _helps(
    network: Network, edges: _Edges, parents: Array, children: Array, inside: Array
) -> Array:
    """Return whether each parent is split into children that the choosing edges bear out.

    A small community has few such edges, so it leans on the verdict of its whole level.
    """
    n_parents, parent_of = len(inside), coarsened(parents, children)
    chance = np.bincount(parent_of, network.totals(children, len(parent_of))[0].prod(axis=1))
    chance /= network.totals(parents, n_parents)[0].prod(axis=1)
    modularity = np.bincount(parents, network.links_inside(children)) / inside - chance

    owners = parents[edges.first]
    together = children[edges.first] == children[edges.second]
    found = np.bincount(owners, edges.weights * (together - chance[owners]), n_parents)
    promised = np.bincount(owners, edges.weights, n_parents) * np.maximum(modularity, 0)
    of_level = (found.sum() + _PRIOR_EDGES / 2) / (promised.sum() + _PRIOR_EDGES)
    borne_out = (found + _PRIOR_EDGES * of_level) / (promised + _PRIOR_EDGES)
    return (np.bincount(parent_of) > 1) & (borne_out > _BORNE_OUT)
