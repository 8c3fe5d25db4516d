"""Initial labels and a rank for the dense fit, from the singular vectors or from the tree."""

import math
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from .._evidence.spectrum import Spectrum
from .._evidence.structure import Evidence
from .._graphs import tall
from .._holdout.split import Split
from .._kernels.jit import Array
from .._kernels.vector import LANES
from .._partition.labels import pack_into_bins
from .._runtime.parallel import run
from .._tree.grow import Tree, TreeLevel, mix_in_level
from ..linalg._subspace import inverse_regularised_degrees
from . import kmeans
from .solver import FitOptions

# A start has this many times the suggested number of communities, and then this many more. Merging
# removes spare ones but cannot add any, so fewer would lose communities. More take longer.
_SPARE_FACTOR = 1.5
SPARE_COMMUNITIES = 2
# The model is symmetric (P = Q) if disassortative vectors have at most this share of the squared
# singular values. A symmetric model needs half the passes, but cannot represent those vectors.
_MAX_DISASSORTATIVE_SHARE = 0.12


@dataclass(frozen=True)
class Start:
    """The initial labels and the rank of a dense fit.

    Attributes
    ----------
    labels : tuple of two ndarrays
        Labels below ``rank`` for the stack's rows and for its columns. Unless the graph is
        bipartite, they are the same array.
    symmetric : bool
        Whether the rows and the columns share their memberships.
    side : int or None
        The side whose labels name the communities, where a label says nothing about the same label
        on the other side. 0 is the rows, and 1 the columns.
    suggested_rank : float
        The number of communities that the vectors or the tree suggest. It may be infinite.
    capped : bool
        Whether the graph may have more communities than the maximum rank.
    """

    labels: tuple[Array, Array]
    rank: int
    symmetric: bool
    side: int | None = None
    suggested_rank: float = math.inf
    capped: bool = False


def propose(evidence: Evidence, options: FitOptions) -> list[Start]:
    """Return one or two starts. The tree is grown only if it could do better than the vectors."""
    split, vectors = evidence.split, evidence.vectors
    starts = []
    # It may be made in vain, so it must not advance the caller's random numbers.
    early_start = cache(
        partial(from_vectors, evidence, replace(options, rng=deepcopy(options.rng)))
    )
    if vectors.tree_could_do_better(split.graph.kind):
        if vectors.open_ended:
            evidence.grow_tree_beside(early_start)
        starts.append(from_tree(split, evidence.tree, options))
        # If even the tree's first level has too many communities, a few vectors cannot compete.
        n_top = evidence.tree.levels[0].effective_count
        if vectors.open_ended and n_top >= (options.rank or options.max_rank):
            return starts
        if not vectors.open_ended and not options.rank:
            # Merging cannot undo a cluster that straddles two communities, as happens where the
            # vectors are noisy. Without spare clusters, k-means leaves the noisiest ones out.
            count = min(max(vectors.count, 1), options.max_rank - 1)
            starts.append(
                cluster_vectors(vectors.spectrum, split.graph.kind, count + 1, count, options)
            )
    return [*starts, early_start() if vectors.open_ended else from_vectors(evidence, options)]


def from_vectors(evidence: Evidence, options: FitOptions) -> Start:
    """Cluster the singular vectors. k communities give k − 1 of them that are confirmed."""
    split, vectors = evidence.split, evidence.vectors
    suggested = math.inf if vectors.open_ended else max(vectors.count + 1, 2)
    rank = _wide_rank(split, suggested, options)
    if vectors.open_ended:
        # k-means then needs about as many vectors as there are communities. But a vertex's edges
        # can place it in no more dimensions than there are of them.
        train = split.tempered.train
        mean_degree = 2 * train.csr.nnz / sum(train.csr.shape)
        vectors.spectrum.extend(min(rank, LANES * round(mean_degree / LANES)))
    start = cluster_vectors(
        vectors.spectrum, split.graph.kind, rank, max(vectors.count, 1), options
    )
    return replace(start, suggested_rank=suggested, capped=_is_capped(rank, suggested, options))


def _is_capped(rank: int, suggested: float, options: FitOptions) -> bool:
    return not options.rank and suggested > rank == options.max_rank


def _wide_rank(split: Split, suggested: float, options: FitOptions) -> int:
    """Return a rank with communities to spare, so that the start misses no real one."""
    wanted, n_vertices = options.rank or suggested, min(split.test.fold_shape)
    # A spare community needs a few vertices.
    wide = min(_SPARE_FACTOR * wanted + SPARE_COMMUNITIES, n_vertices / 3)
    if math.isfinite(wanted):
        wide = max(wide, wanted)
    return int(min(wide, max(options.max_rank, options.rank or 0), n_vertices))


def cluster_vectors(
    spectrum: Spectrum, kind: str, rank: int, n_confirmed: int, options: FitOptions
) -> Start:
    """Find ``rank`` clusters by k-means on the leading ``rank`` − 1 singular vectors.

    The first ``n_confirmed`` vectors decide whether the model is symmetric.
    """
    table, values = spectrum.table, spectrum.fold_values
    is_used = np.arange(values.shape[1]) < rank - 1
    is_assortative = spectrum.assortative() if table.undirected else np.zeros(values.shape, bool)
    energy = values**2 * (np.arange(values.shape[1]) < n_confirmed)
    mostly_assortative = energy[~is_assortative].sum() <= _MAX_DISASSORTATIVE_SHARE * energy.sum()
    symmetric = table.undirected and (options.symmetric or mostly_assortative)

    def cluster_side(side: int) -> Array:
        block, scales = (spectrum.right, is_used * values) if side else (spectrum.left, is_used)
        # The spectrum leaves out the trivial singular vector, which depends on the degrees alone.
        # Put it back, or a giant community would lie at the origin, where directions are noise.
        # At full weight it would blur many small communities.
        degrees = (table.col_sums if side else table.row_sums).astype(np.float32)
        degrees = tall.by_fold(degrees, table.n_folds)
        trivial = inverse_regularised_degrees(degrees) * degrees
        norms = np.sqrt(np.sum(trivial * degrees, axis=1, keepdims=True))
        trivial *= values[:, :1] / (norms * math.sqrt(rank))
        scales = np.broadcast_to(scales, values.shape).astype(np.float32)
        # Weights in full proportion to the degrees would leave small communities without a centre.
        return kmeans.cluster(block, scales, trivial, np.sqrt(degrees), rank, options.rng)

    # The side with fewer vertices has more edges at each, so its vectors are less noisy.
    side = int(np.count_nonzero(table.row_sums) >= np.count_nonzero(table.col_sums))
    if kind == "bipartite":
        return Start((cluster_side(0), cluster_side(1)), rank, symmetric=False, side=side)
    labels = cluster_side(side)
    return Start((labels, labels), rank, symmetric, None if symmetric else side)


def from_tree(split: Split, tree: Tree, options: FitOptions) -> Start:
    """Pack the communities of a level of the tree into ``rank`` groups of similar volume.

    Unless the options give a rank, it is the finest level's number of communities, up to the
    maximum rank. The level above the finest is tried too if it has at least that many communities.
    The validation edges then choose between the two.
    """
    train, n_folds = split.tempered.train, split.n_folds
    suggested = max(tree.levels[-1].count, 2)
    rank = _wide_rank(split, suggested, options)
    sums = (tall.by_fold(side_sums, n_folds) for side_sums in (train.row_sums, train.col_sums))
    degrees = split.graph.join_sides(*sums)
    fold_offsets = rank * np.arange(n_folds)[:, None]

    def pack_level(level: TreeLevel) -> Array:
        folds = zip(split.labels_by_fold(level.labels), degrees, strict=True)
        return np.array(
            [pack_into_bins(labels, fold_degrees, rank) for labels, fold_degrees in folds]
        )

    def packing_score(groups: Array) -> float:
        """Return the validation log-likelihood of the groups, at their best blend with D = 1."""
        return mix_in_level(
            split, TreeLevel.of(split, split.stacked_labels(groups + fold_offsets)), 1.0
        )[1]

    coarser = [level for level in tree.levels[:-1] if level.count >= rank]
    packings = run(pack_level, [*coarser[-1:], tree.levels[-1]])
    groups = max(packings, key=packing_score) if len(packings) > 1 else packings[0]
    labels = split.split_sides(split.stacked_labels(groups))
    capped = _is_capped(rank, suggested, options)
    return Start(labels, rank, train.undirected, None, suggested, capped)
