"""Down the tree: each community is partitioned on its own edges, while that helps to predict."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._graphs.table import Table
from .._kernels.jit import Array
from .._partition.groups import count_of
from .._partition.network import Network
from .._partition.splitting import Children, connected_communities, split_communities

_STEP = 4  # from one resolution to the next; a step of 2 takes twice the time and predicts alike
# A split is kept if the choosing edges bear out this share of its modularity. A split of noise
# gets 0, and one that holds on every edge gets 1.
_BORNE_OUT = 0.1
_PRIOR_EDGES = 100  # with these the share has a standard error under half of _BORNE_OUT
_DOUBT = 10  # edges, half borne out: a level that has next to none of its own is worth a try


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

    def inside(self, labels: Array) -> "_Edges":
        kept = labels[self.first] == labels[self.second]
        return _Edges(self.first[kept], self.second[kept], self.weights[kept])


def levels_down(network: Network, choose: Table, rng: np.random.Generator) -> Iterator[Array]:
    """Yield ever finer labels of all the vertices, starting with those of resolution 1."""
    labels = connected_communities(network, rng)
    yield labels
    edges, resolutions = _Edges.of(choose, network.size), np.ones(count_of(labels))
    while resolutions.any():  # a branch that has ended has the resolution 0
        asked = _STEP * resolutions * (np.bincount(labels) > 2)
        children = split_communities(network, labels, asked, rng)
        edges = edges.inside(labels)
        helps = _helps(edges, labels, children)

        counts = np.where(helps, children.counts, 1).astype(np.intp)
        can_rise = children.resolutions == asked
        resolutions = np.repeat(children.resolutions * (helps | can_rise), counts)
        if helps.any():
            firsts = (np.cumsum(counts) - counts).astype(np.uint32)
            labels = firsts[labels] + children.labels * helps[labels]
            yield labels


def _helps(edges: _Edges, parents: Array, children: Children) -> Array:
    """Return whether each parent is split into children that the choosing edges bear out.

    A small community has few such edges, so it leans on the verdict of its whole level.
    """
    is_split, owners = children.counts > 1, parents[edges.first]
    weights, n_parents = edges.weights * is_split[owners], len(is_split)
    together = children.labels[edges.first] == children.labels[edges.second]
    found = np.bincount(owners, weights * (together - children.chance[owners]), n_parents)
    modularity = np.maximum(children.inside - children.chance, 0)
    promised = np.bincount(owners, weights, n_parents) * modularity
    of_level = (found.sum() + _DOUBT / 2) / (promised.sum() + _DOUBT)
    borne_out = (found + _PRIOR_EDGES * of_level) / (promised + _PRIOR_EDGES)
    return is_split & (borne_out > _BORNE_OUT)
