"""Growing each fold's tree of communities, from resolution 1 down and up."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._holdout.split import Split
from .._kernels.jit import Array
from .._partition.groups import coarsened, count_of, entropy, ranks_by_parent, totals
from .._partition.network import Network, scratch_for
from .._partition.optimiser import Optimiser
from .._partition.splitting import Children, quick_louvain, split_communities
from .._runtime.progress import Report

_STEP = 8  # from one resolution to the next; a step of 4 takes longer and predicts alike
_NEGLIGIBLE = 0.01  # of the volume; small communities that hold no more are not counted
_TWO = 1.8  # effective communities; any coarser level is one community and its strays
_NEARLY = 0.7  # of the communities that are asked for; a further level would overshoot
_LEAST_GAIN = 0.04  # of the likelihood; after a level that adds less, the next adds next to nothing
# A split is kept if the validation edges confirm this share of its modularity. A split of noise
# gets 0, and one that holds on every edge gets 1.
_CONFIRMED = 0.1
# A prior of pseudo-edges, with which a small community follows the verdict on its whole level.
_COMMUNITY_PRIOR = 100


@dataclass(frozen=True)
class Level:
    """A partition of the training edges, with a label for each vertex of the stack.

    Attributes:
        labels: Each fold's are consecutive.
        count: A fold's number of communities, without the negligible ones.
        size: A fold's effective number of communities: the exponential of their entropy.
        ratios: D at the validation edges, if each vertex lies wholly in its community.
    """

    labels: Array
    count: int
    size: float
    ratios: Array

    @classmethod
    def of(cls, split: Split, labels: Array) -> "Level":
        edges = split.for_tree.edges
        train, (rows, columns), count = split.for_tree.train, split.sides(labels), count_of(labels)
        down = totals(rows, train.row_sums, count)
        across = down if train.undirected else totals(columns, train.col_sums, count)
        sizes, folds, own = np.sqrt(down * across), split.community_folds(labels), rows[edges.rows]
        scales = train.fold_totals**2 / np.maximum(np.bincount(folds, sizes), 1e-300)
        inside = (own == columns[edges.columns]) & (sizes[own] > 1e-15 * train.total)
        ratios = np.divide(scales[folds[own]], sizes[own], out=np.zeros(len(own)), where=inside)
        size = math.exp(entropy(np.arange(count), down + across)) / split.n_folds
        shares = np.sort(down + across) / (2 * train.total)
        counted = (np.cumsum(shares) > _NEGLIGIBLE) | (shares * size * split.n_folds > 1 / 2)
        return cls(labels, round(counted.sum() / split.n_folds), size, ratios.astype(np.float32))


@dataclass(frozen=True)
class Tree:
    """The network of the first level's communities, and the nested levels from coarse to fine."""

    top: Network
    levels: list[Level]


def grow_tree(
    split: Split, rng: np.random.Generator, report: Report, enough: float = math.inf
) -> Tree:
    """Split each community on its own edges, while the validation edges confirm the splits.

    It stops early at a level whose effective number of communities is nearly ``enough``.
    """
    report("growing level 1 of the tree")
    network = Network.of_table(split.for_tree.train, split.graph.kind)
    if split.n_folds == 1:
        labels, top = quick_louvain(network, rng)
    else:
        folds, unlimited = split.vertex_folds(), np.full(split.n_folds, np.inf)
        children = split_communities(network, folds, unlimited, rng)
        labels = _numbered(folds, children.labels, children.counts)
        top = network.contracted(labels)
    levels = [Level.of(split, labels)]
    ratios, likelihood = blended(split, levels[0], 1.0)
    # A stack's total is that of all its folds, so a fold's resolution 1 is their number.
    resolutions = np.full(count_of(labels), float(split.n_folds))
    while levels[-1].count <= enough or levels[-1].size < _NEARLY * enough:
        report(f"growing level {len(levels) + 1} of the tree")
        step = min(_STEP, max(1.3 * enough / levels[-1].size, 2))
        asked = step * resolutions * (np.bincount(labels) > 2)
        children = split_communities(network, labels, asked, rng)
        confirmed, before = _confirmed(split, labels, children), likelihood
        # A community that was not split may be at a higher resolution, unless it met its limit.
        waits = ~confirmed & (children.resolutions == asked) & (asked > 0)
        shares = totals(labels, network.volumes, len(waits)) / (2 * network.unit)
        counts = np.where(confirmed, children.counts, 1).astype(np.intp)
        resolutions = np.repeat(children.resolutions * (confirmed | waits), counts)
        if confirmed.any():
            labels = _numbered(labels, children.labels * confirmed[labels], counts)
            levels.append(Level.of(split, labels))
            ratios, likelihood = blended(split, levels[-1], ratios)
        least = _LEAST_GAIN * abs(likelihood) * (shares @ confirmed)
        if likelihood - before <= least and shares @ waits < 1 / 2:
            break
    return Tree(replace(top, scratch=scratch_for(top.csr)), levels)


def blended(split: Split, level: Level, ratios: Array | float) -> tuple[Array, float]:
    """Return the best blend of D with a level's, and its likelihood."""
    shares = np.linspace(0, 0.9, 10, dtype=np.float32)[:, None] ** np.float32(1.5)
    blends = ratios + shares * (level.ratios - ratios)
    likelihoods = np.log(blends) @ split.for_tree.edges.weights
    return blends[likelihoods.argmax()], float(likelihoods.max())


def levels_above(split: Split, tree: Tree, rng: np.random.Generator) -> list[Level]:
    """Return coarser levels than the tree's first, from coarse to fine.

    Each is a Louvain partition of the one below at a lower resolution: half, or a smaller step
    where few communities are left. Only linked groups merge.
    """
    levels, labels, resolution = tree.levels[:1], tree.levels[0].labels, float(split.n_folds)
    network = tree.top
    while network.csr.nnz and levels[-1].count > 2 and levels[-1].size > _TWO:
        out, into = network.masses.T
        first, second = network.csr.row_indices(), network.csr.indices
        products = out[first] * into[second] + into[first] * out[second]
        # Nothing merges above the resolution of the pair that is linked most densely.
        densest = network.unit * np.max(network.csr.data / np.maximum(products, 1e-300))
        resolution = min(resolution, densest) * max(1 - levels[-1].size / 20, 1 / 2)
        groups = Optimiser(rng).louvain(network.at(resolution))
        if count_of(groups) == network.size:  # the links are lost in the rounding
            break
        groups = ranks_by_parent(coarsened(split.community_folds(labels), groups))[groups]
        network, labels = network.contracted(groups), groups[labels]
        levels.append(Level.of(split, labels))
    return levels[:0:-1]


def _numbered(parents: Array, children: Array, counts: Array) -> Array:
    """Return labels in which each parent's children are consecutive."""
    return (np.cumsum(counts) - counts).astype(np.uint32)[parents] + children


def _confirmed(split: Split, parents: Array, children: Children) -> Array:
    """Return whether each parent is split into children that the validation edges confirm."""
    table, is_split = split.for_tree.validation, children.counts > 1
    first = table.csr.row_indices()
    second = table.csr.indices + np.int64(len(parents) - table.csr.shape[1])
    owners = parents[first]
    counts = table.csr.data / (table.event_weight or 1) / (1 + table.undirected)
    counts = counts * ((owners == parents[second]) & is_split[owners])
    together = children.labels[first] == children.labels[second]
    found = np.bincount(owners, counts * (together - children.chance[owners]), len(is_split))
    modularity = np.maximum(children.inside - children.chance, 0)
    n_edges = np.bincount(owners, counts, len(is_split))
    promised = n_edges * modularity
    # A level that has no validation edges of its own is not kept.
    of_level = min(max(found.sum(), 0) / max(promised.sum(), 1e-9), 1)
    # Overfitting adds about as much modularity to each split, so a weak one keeps less of its own.
    overfit = (1 - of_level) * promised.sum() / max(n_edges.sum(), 1)
    expected = np.minimum(of_level, 1 - overfit / np.maximum(modularity, 1e-9))
    share = (found + _COMMUNITY_PRIOR * np.maximum(expected, 0)) / (promised + _COMMUNITY_PRIOR)
    return is_split & (share > _CONFIRMED)
