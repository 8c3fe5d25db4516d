"""Initial labels and a rank for the dense fit, from the singular vectors or from the tree."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._evidence.spectrum import Spectrum
from .._evidence.vectors import SingularVectors
from .._graphs import tall
from .._holdout.split import Split
from .._kernels.jit import Array
from .._partition.labels import pack_into_bins
from .._runtime.parallel import run
from .._tree.grow import Tree, TreeLevel, mix_in_level
from ..linalg._subspace import inverse_regularised_degrees
from . import kmeans
from .solver import FitOptions

# Up to this rank, k-means gives the degree vector its full weight. Beyond it, the weight falls as
# 1 / rank. More weight blurs small communities, and less leaves a giant one to the noise.
_MAX_RANK_AT_FULL_WEIGHT = 8
# The model is symmetric (P = Q) if disassortative vectors have at most this share of the squared
# singular values. A symmetric model needs half the passes, but cannot represent those vectors.
_MAX_DISASSORTATIVE_SHARE = 0.12


@dataclass(frozen=True)
class Start:
    """The initial labels and the rank of a dense fit.

    Attributes
    ----------
    labels : tuple of (ndarray or None)
        Labels below ``rank`` for the stack's rows and for its columns. One side may have None.
    symmetric : bool
        Whether the rows and the columns share their memberships.
    capped : bool
        Whether the graph seems to have more communities than the maximum rank.
    rank_confirmed : bool
        Whether ``rank`` is the one that the test of the singular vectors found.
    """

    labels: tuple[Any, Any]
    rank: int
    symmetric: bool
    capped: bool = False
    rank_confirmed: bool = False


def from_vectors(vectors: SingularVectors, options: FitOptions) -> Start:
    """Cluster the singular vectors, at the rank that their test suggests.

    Unless the options give a rank, it is one more than the number of significant vectors.
    If the significant ones show no end, it is the maximum rank.
    """
    max_rank = min(options.max_rank, *vectors.spectrum.table.fold_shape)
    wanted = math.inf if vectors.open_ended else max(vectors.count + 1, 2)
    rank = options.rank or int(min(wanted, max_rank))
    capped = not options.rank and wanted > options.max_rank
    start = cluster_vectors(vectors.spectrum, rank, options)
    return replace(start, capped=capped, rank_confirmed=rank == wanted)


def cluster_vectors(spectrum: Spectrum, rank: int, options: FitOptions) -> Start:
    """Find ``rank`` clusters by k-means on the leading ``rank`` − 1 singular vectors."""
    table, values = spectrum.table, spectrum.fold_values
    is_used = np.arange(values.shape[1]) < rank - 1
    is_assortative = spectrum.assortative() if table.undirected else np.zeros(values.shape, bool)
    energy = values**2 * is_used
    mostly_assortative = energy[~is_assortative].sum() <= _MAX_DISASSORTATIVE_SHARE * energy.sum()
    symmetric = table.undirected and (options.symmetric or mostly_assortative)

    # An asymmetric model clusters the side with fewer vertices. Each of them has more edges, so
    # that side's vectors are less noisy.
    fewer_rows = np.count_nonzero(table.row_sums) < np.count_nonzero(table.col_sums)
    if symmetric:
        block, degrees, scales = spectrum.left, table.row_sums, is_used * is_assortative
    elif fewer_rows:
        block, degrees, scales = spectrum.left, table.row_sums, is_used * np.ones(values.shape)
    else:
        block, degrees, scales = spectrum.right, table.col_sums, is_used * values

    # The spectrum leaves out the trivial singular vector, which depends on the degrees alone.
    # Put it back, or a giant community would lie at the origin, where directions are noise.
    degrees = tall.by_fold(degrees.astype(np.float32), table.n_folds)
    trivial = inverse_regularised_degrees(degrees) * degrees
    norms = np.sqrt(np.sum(trivial * degrees, axis=1, keepdims=True))
    trivial *= min(1, _MAX_RANK_AT_FULL_WEIGHT / rank) * values[:, :1] / norms

    block = tall.by_fold(block, table.n_folds)
    labels = kmeans.cluster(block, scales.astype(np.float32), trivial, degrees, rank, options.rng)
    if symmetric:
        return Start((labels, labels), rank, symmetric=True)
    return Start((labels, None) if fewer_rows else (None, labels), rank, symmetric=False)


def from_tree(split: Split, tree: Tree, options: FitOptions) -> Start:
    """Pack the communities of a level of the tree into ``rank`` groups of similar volume.

    Unless the options give a rank, it is the finest level's number of communities, up to the
    maximum rank. The level above the finest is tried too if it has at least that many communities.
    The validation edges then choose between the two.
    """
    train, n_folds = split.tempered.train, split.n_folds
    wanted = max(tree.levels[-1].count, 2)
    rank = options.rank or min(wanted, options.max_rank, *train.fold_shape)
    capped = not options.rank and wanted > options.max_rank
    sums = (tall.by_fold(side_sums, n_folds) for side_sums in (train.row_sums, train.col_sums))
    degrees = split.graph._join_sides(*sums)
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
    return Start(split.split_sides(split.stacked_labels(groups)), rank, train.undirected, capped)
