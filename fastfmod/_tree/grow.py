"""Growing each fold's tree of communities on its training edges.

The first level is a Louvain partition at resolution 1.
Finer levels come from splitting its communities, and coarser ones from merging them.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._holdout.split import Split
from .._kernels.jit import Array
from .._partition.labels import (
    count_labels,
    entropy,
    labels_of_parts,
    number_by_parent,
    sum_by_label,
)
from .._partition.network import Network, make_scratch
from .._partition.optimiser import Optimiser
from .._partition.splitting import Children, quick_louvain, split_communities
from .._runtime.progress import Report

# The factor from one level's resolution to the next finer one's.
# A factor of 4 takes longer and predicts alike, and a higher one may step over a level.
_RESOLUTION_STEP = 8
# The smallest communities are not counted, as long as they hold this share of the volume together.
# A lower value counts stray vertices as communities, and a higher one overlooks real ones.
_NEGLIGIBLE_VOLUME = 0.01
# Merging stops at this effective number of communities.
# A lower value adds levels of one community and a few stray vertices. A higher one may miss two.
_MIN_EFFECTIVE_COUNT = 1.8
# A coarser level lowers the resolution by the share (effective count) / this, and at most by half.
# A higher value takes more and smaller steps, and a lower one may step over a level.
_GRADUAL_MERGE_SCALE = 20
# A step in resolution aims at this many times the target number of communities.
# A lower value may need a further level to reach the target, and a higher one overshoots it more.
_TARGET_MARGIN = 1.3
# Splitting stops after a level that adds less than this share of the log-likelihood, since the
# next would add almost nothing. A lower value costs time, and a higher one may lose a fine level.
_MIN_RELATIVE_GAIN = 0.04
# A split is kept if the validation edges confirm more than this share of its modularity.
# A split of noise gets 0, and one that holds as well as in training gets 1.
# A lower value keeps more splits of noise, and a higher one drops weak but real ones.
_MIN_CONFIRMED_SHARE = 0.1
# A prior, in pseudo-edges, that draws each community's confirmed share towards that of its level.
# With a lower value small communities are judged by chance, and with a higher one all alike.
_PRIOR_EDGES = 100
# A split is taken to cut this many edges more than it does. With fewer, any two linked vertices may
# pass for a small community. With more, real small ones do not.
_PRIOR_CUT_EDGES = 4


@dataclass(frozen=True)
class TreeLevel:
    """One level of the tree: a partition of each fold's training graph.

    Attributes
    ----------
    labels : ndarray
        The community of each vertex of the stack. Each fold's labels are consecutive.
    count : int
        The mean number of communities in a fold, without the negligible ones.
    effective_count : float
        The effective number of communities in a fold: exp of the entropy of their volumes.
    ratios : ndarray of float32
        D at each validation edge, if all edges lay inside communities.
        It is 0 between communities, and inside one it is about 1 / (its share of the volume).
    """

    labels: Array
    count: int
    effective_count: float
    ratios: Array

    @classmethod
    def of(cls, split: Split, labels: Array) -> "TreeLevel":
        """Build the level that has these labels for the vertices of the stack."""
        train, edges = split.for_tree.train, split.for_tree.validation_sample
        row_labels, col_labels = split.split_sides(labels)
        n_labels = count_labels(labels)
        row_volumes = sum_by_label(row_labels, train.row_sums, n_labels)
        if train.undirected:
            col_volumes = row_volumes
        else:
            col_volumes = sum_by_label(col_labels, train.col_sums, n_labels)

        # Inside a community, D = (its fold's scale) / (its volume).
        # The scale gives D a mean of 1 under the fold's null model.
        volumes = np.sqrt(row_volumes * col_volumes)
        folds = split.community_folds(labels)
        fold_scales = train.fold_totals**2 / np.maximum(np.bincount(folds, volumes), 1e-300)
        edge_labels = row_labels[edges.rows]
        is_inside = edge_labels == col_labels[edges.columns]
        is_inside &= volumes[edge_labels] > 1e-15 * train.total
        ratios = np.divide(
            fold_scales[folds[edge_labels]],
            volumes[edge_labels],
            out=np.zeros(len(edge_labels)),
            where=is_inside,
        )

        volume_entropy = entropy(np.arange(n_labels), row_volumes + col_volumes)
        effective_count = math.exp(volume_entropy) / split.n_folds
        shares = np.sort(row_volumes + col_volumes) / (2 * train.total)
        # A community of over half the typical volume counts even if it is among the smallest.
        is_sizeable = shares * effective_count * split.n_folds > 1 / 2
        is_counted = (np.cumsum(shares) > _NEGLIGIBLE_VOLUME) | is_sizeable
        count = round(is_counted.sum() / split.n_folds)
        return cls(labels, count, effective_count, ratios.astype(np.float32))


@dataclass(frozen=True)
class Tree:
    """The levels from resolution 1 downwards.

    Attributes
    ----------
    top_network : Network
        The network that has a vertex for each community of the first level.
    levels : list of TreeLevel
        The nested levels, from coarse to fine.
    """

    top_network: Network
    levels: list[TreeLevel]


def grow_tree(
    split: Split, rng: np.random.Generator, report: Report, target_count: float = math.inf
) -> Tree:
    """Partition the training edges, and keep splitting while the validation edges confirm it.

    It stops early at a level whose effective number of communities reaches ``target_count``.
    """
    report("growing level 1 of the tree")
    network = Network.of_table(split.for_tree.train, split.graph.kind)
    if split.n_folds == 1:
        labels, top_network = quick_louvain(network, rng)
    else:
        # Each fold is split like a community. An infinite resolution is capped at its own 1.
        folds = split.vertex_folds()
        children = split_communities(network, folds, np.full(split.n_folds, np.inf), rng)
        labels = _child_labels(folds, children.labels, children.counts)
        top_network = network.contracted(labels)
    levels = [TreeLevel.of(split, labels)]
    ratios, log_likelihood = mix_in_level(split, levels[0], 1.0)

    # Each community has its own resolution.
    # The stack's total weight is that of all folds, so a fold's resolution 1 is n_folds here.
    resolutions = np.full(count_labels(labels), float(split.n_folds))
    is_final = np.zeros(len(resolutions), bool)
    while levels[-1].effective_count < target_count:
        report(f"growing level {len(levels) + 1} of the tree")
        # Near the target the step is smaller, so as to overshoot it only a little.
        step = min(
            _RESOLUTION_STEP, max(_TARGET_MARGIN * target_count / levels[-1].effective_count, 2)
        )
        is_tried = ~is_final & (np.bincount(labels) > 2)
        requested = np.where(is_tried, step * resolutions, 0)
        children = split_communities(network, labels, requested, rng)
        volumes = sum_by_label(labels, network.volumes, len(requested))
        n_edges = volumes / 2 / split.for_tree.train.observation_weight
        is_confirmed = _confirm_splits(split, labels, children, n_edges)
        # Any other community is tried again at a higher resolution, unless it has reached its cap.
        is_retried = is_tried & ~is_confirmed & (children.resolutions == requested)
        volume_shares = volumes / (2 * network.total_weight)
        n_children = np.where(is_confirmed, children.counts, 1).astype(np.intp)
        resolutions = np.repeat(children.resolutions, n_children)
        is_final = np.repeat(~is_confirmed & ~is_retried, n_children)

        old_log_likelihood = log_likelihood
        if is_confirmed.any():
            labels = _child_labels(labels, children.labels * is_confirmed[labels], n_children)
            levels.append(TreeLevel.of(split, labels))
            ratios, log_likelihood = mix_in_level(split, levels[-1], ratios)
        # Stop if the splits gained little for their volume, and under half the volume is retried.
        min_gain = _MIN_RELATIVE_GAIN * abs(log_likelihood) * (volume_shares @ is_confirmed)
        if log_likelihood - old_log_likelihood <= min_gain and volume_shares @ is_retried < 1 / 2:
            break
    # A scratch of the small network's own size lets the large one be freed.
    return Tree(replace(top_network, scratch=make_scratch(top_network.csr)), levels)


def mix_in_level(split: Split, level: TreeLevel, ratios: Array | float) -> tuple[Array, float]:
    """Mix a level into a model, with the likeliest of ten mixing weights.

    ``ratios`` is the model's D at the validation edges, or 1 for the null model.
    Returns the mixture's D at those edges, and its log-likelihood.
    """
    mixing_weights = np.linspace(0, 0.9, 10, dtype=np.float32)[:, None] ** np.float32(1.5)
    mixtures = ratios + mixing_weights * (level.ratios - ratios)
    log_likelihoods = np.log(mixtures) @ split.for_tree.validation_sample.weights
    return mixtures[log_likelihoods.argmax()], float(log_likelihoods.max())


def levels_above(split: Split, tree: Tree, rng: np.random.Generator) -> list[TreeLevel]:
    """Return levels that are coarser than the tree's first, from coarse to fine.

    Each is a Louvain partition of the communities of the level below, at half its resolution.
    The step is smaller where few communities are left. Only communities that share edges merge.
    """
    levels = [tree.levels[0]]
    labels = tree.levels[0].labels
    resolution = float(split.n_folds)
    network = tree.top_network
    while (
        network.csr.nnz
        and levels[-1].count > 2
        and levels[-1].effective_count > _MIN_EFFECTIVE_COUNT
    ):
        out_deg, in_deg = network.degrees.T
        first, second = network.csr.row_indices(), network.csr.indices
        products = out_deg[first] * in_deg[second] + in_deg[first] * out_deg[second]
        # Above this resolution, not even the most densely linked pair would merge.
        highest = network.total_weight * np.max(network.csr.data / np.maximum(products, 1e-300))
        factor = max(1 - levels[-1].effective_count / _GRADUAL_MERGE_SCALE, 1 / 2)
        resolution = min(resolution, highest) * factor
        merged = Optimiser(rng).louvain(network.at_resolution(resolution))
        if count_labels(merged) == network.size:
            break  # The remaining edges are so light that rounding hides the gain.
        # Renumber, so that each fold's labels stay consecutive.
        merged = number_by_parent(labels_of_parts(split.community_folds(labels), merged))[merged]
        network = network.contracted(merged)
        labels = merged[labels]
        levels.append(TreeLevel.of(split, labels))
    return levels[1:][::-1]


def _child_labels(parent_labels: Array, sibling_numbers: Array, n_children: Array) -> Array:
    """Turn numbers within each parent into labels in which its children are consecutive."""
    first_children = (np.cumsum(n_children) - n_children).astype(np.uint32)
    return first_children[parent_labels] + sibling_numbers


def _confirm_splits(
    split: Split, parent_labels: Array, children: Children, n_training_edges: Array
) -> Array:
    """Return whether each parent was split, into children that the validation edges confirm.

    A split predicts how many more of the parent's edges lie inside children than the null model
    expects. The excess among the validation edges is compared with that prediction.
    ``n_training_edges`` holds the number of edges of each parent.
    """
    table = split.for_tree.validation
    is_split = children.counts > 1
    n_parents = len(is_split)
    sources = table.csr.row_indices()
    # A bipartite graph's columns are numbered after its rows.
    targets = table.csr.indices + np.int64(len(parent_labels) - table.csr.shape[1])
    parents = parent_labels[sources]
    # Only the edges inside a parent that was split count, and an undirected one is stored twice.
    counts = table.csr.data / (table.event_weight or 1) / (2 if table.undirected else 1)
    counts = counts * ((parents == parent_labels[targets]) & is_split[parents])
    same_child = children.labels[sources] == children.labels[targets]

    observed = np.bincount(parents, counts * (same_child - children.expected[parents]), n_parents)
    modularity = np.maximum(children.inside - children.expected, 0)
    n_edges = np.bincount(parents, counts, n_parents)
    predicted = n_edges * modularity
    # The share that is confirmed over the whole level. It is 0 if there are no validation edges.
    level_share = min(max(observed.sum(), 0) / max(predicted.sum(), 1e-9), 1)
    # Overfitting adds about the same modularity to each split, so a weak split keeps less of it.
    overfit = (1 - level_share) * predicted.sum() / max(n_edges.sum(), 1)
    prior_shares = np.minimum(level_share, 1 - overfit / np.maximum(modularity, 1e-9))
    # But a split that cuts next to no edges is no overfit, however little modularity it has. It
    # sets a small community apart from a large one.
    assortativity = modularity / (
        1 - children.expected + _PRIOR_CUT_EDGES / (n_training_edges + 1e-9)
    )
    prior_shares = np.maximum(prior_shares, 2 * assortativity - 1)
    shares = (observed + _PRIOR_EDGES * np.maximum(prior_shares, 0)) / (predicted + _PRIOR_EDGES)
    return is_split & (shares > _MIN_CONFIRMED_SHARE)
