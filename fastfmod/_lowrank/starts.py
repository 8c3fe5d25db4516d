"""The two partitions from which the dense fit can start, each with its rank."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._evidence.spectrum import Spectrum
from .._evidence.vectors import Vectors
from .._graphs import tall
from .._holdout.split import Split
from .._kernels.jit import Array
from .._partition.groups import binned
from .._runtime.parallel import run
from .._tree.grow import Level, Tree, blended
from ..linalg._subspace import regularised
from . import kmeans
from .fitted import Request

_FEW = 8  # beyond this many communities the degrees' vector counts less: it blurs small ones
_UNLIKE = 0.12  # above this share of unlike-with-unlike structure, P = Q cannot hold


@dataclass(frozen=True)
class Start:
    """Labels under ``rank`` for the stack's rows and its columns. One side may have none.

    ``capped`` says that the graph seems to hold more communities than the cap, and ``tested`` that
    the test of the singular vectors gave the rank.
    """

    labels: tuple[Any, Any]
    rank: int
    symmetric: bool
    capped: bool = False
    tested: bool = False


def from_vectors(vectors: Vectors, request: Request) -> Start:
    """Cluster the vectors. The rank is where the confirmed ones end, or else the cap."""
    most = min(request.max_rank, *vectors.spectrum.table.fold_shape)
    wanted = math.inf if vectors.open_ended else max(vectors.count + 1, 2)
    rank = request.rank or int(min(wanted, most))
    capped = not request.rank and wanted > request.max_rank
    return replace(clustered(vectors.spectrum, rank, request), capped=capped, tested=rank == wanted)


def clustered(spectrum: Spectrum, rank: int, request: Request) -> Start:
    """Run k-means on the leading vectors."""
    table, values = spectrum.table, spectrum.fold_values
    used = np.arange(values.shape[1]) < rank - 1
    alike = spectrum.assortative() if table.undirected else np.zeros(values.shape, bool)
    energy = values**2 * used
    is_alike = energy[~alike].sum() <= _UNLIKE * energy.sum()
    symmetric = table.undirected and (request.symmetric or is_alike)
    # Otherwise take the side that has more edges to a vertex, and so the clearer picture.
    fewer_rows = np.count_nonzero(table.row_sums) < np.count_nonzero(table.col_sums)
    side = not (symmetric or fewer_rows)
    scales = used * (alike if symmetric else values if side else np.ones(values.shape))
    block, degrees = (spectrum.right, table.col_sums) if side else (spectrum.left, table.row_sums)
    # The degrees' own vector goes back in. Without it a giant community lies at the origin,
    # where its vertices' directions are noise.
    degrees = tall.by_fold(degrees.astype(np.float32), table.n_folds)
    trivial = regularised(degrees) * degrees
    norms = np.sqrt(np.sum(trivial * degrees, axis=1, keepdims=True))
    trivial *= min(1, _FEW / rank) * values[:, :1] / norms
    block = tall.by_fold(block, table.n_folds)
    labels = kmeans.cluster(block, scales.astype(np.float32), trivial, degrees, rank, request.rng)
    sides = (labels, labels) if symmetric else (None, labels) if side else (labels, None)
    return Start(sides, rank, bool(symmetric))


def from_tree(split: Split, tree: Tree, request: Request) -> Start:
    """Pack the communities of one of the two finest levels into groups, whichever predicts better.

    The rank is the finest level's number of communities, up to the cap.
    """
    train, n_folds, wanted = split.tempered.train, split.n_folds, max(tree.levels[-1].count, 2)
    rank = request.rank or min(wanted, request.max_rank, *train.fold_shape)
    sums = (tall.by_fold(side, n_folds) for side in (train.row_sums, train.col_sums))
    degrees, firsts = split.graph._joined(*sums), rank * np.arange(n_folds)[:, None]

    def packed(level: Level) -> Array:
        folds = zip(split.labels_by_fold(level.labels), degrees, strict=True)
        return np.array([binned(*fold, rank) for fold in folds])

    def likelihood(groups: Array) -> float:
        return blended(split, Level.of(split, split.stacked_labels(groups + firsts)), 1.0)[1]

    options = run(packed, [x for x in tree.levels[:-1] if x.count >= rank][-1:] + tree.levels[-1:])
    groups = max(options, key=likelihood) if len(options) > 1 else options[0]
    labels, capped = split.stacked_labels(groups), not request.rank and wanted > request.max_rank
    return Start(split.sides(labels), rank, train.undirected, capped)
