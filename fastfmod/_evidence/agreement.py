"""How well the validation edges agree with vectors or partitions of the training edges.

Each statistic is a sum over those edges, pooled over the folds, and standard normal on noise.
"""

import numpy as np

from .._graphs import tall
from .._holdout.split import TENTHS, Parts, Split
from .._kernels import agreement
from .._kernels.jit import Array
from .._kernels.vector import width_of
from .._partition.groups import count_of, totals
from .saturation import Saturation
from .spectrum import Spectrum


class Agreement:
    """The tests on one split. They excuse what a graph's degrees force on it."""

    def __init__(self, split: Split) -> None:
        self._split, self._parts, observations = split, split.tempered, split.observations
        self._saturation = None
        if observations.unit == "pairs":
            csr = observations.table.csr
            rows = csr.lengths().astype(np.float64)
            columns = rows if observations.table.undirected else csr.column_lengths()
            self._saturation = Saturation.of(rows, columns, 2 * TENTHS // split.n_folds)
        event_weight = self._parts.validation.event_weight or 1
        self._variance_factor = event_weight * self._entries_per_observation() * split.overlap

    def of_vectors(self, spectrum: Spectrum) -> tuple[Array, Array]:
        """Return xᵀ T y for each pair of singular vectors, and its standard error.

        These are the cross-validated eigenvalues of Chen, Roch, Rohe and Yu.
        """
        table, csr = self._parts.validation, self._parts.residuals
        blocks = spectrum.left, spectrum.right
        sums = map(tall.fold_sums, blocks, (table.row_sums, table.col_sums), [table.n_folds] * 2)
        means = [(side / table.fold_totals[:, None]).astype(np.float32) for side in sums]
        has_loops = self._split.observations.loops
        diagonal = np.empty(0, np.float32) if has_loops else _likely_diagonal(self._parts)
        options = diagonal, table.event_weight is not None, width_of(blocks[0])
        operands = *csr.arrays, *blocks, *means, *options
        shape = 2, blocks[0].shape[1]
        products, variances = tall.summed(agreement.of_vectors, csr.chunks, shape, *operands)
        if self._saturation:  # weights may not saturate, so it only ever excuses
            products -= np.maximum(self._saturation.of_vectors(table, blocks, means), 0).sum(axis=0)
        return products, self._error(variances)

    def of_partition(self, labels: Array) -> float:
        """Return z of the weight inside the communities."""
        table, csr, count = self._parts.validation, self._parts.residuals, count_of(labels)
        sides, folds = self._split.sides(labels), self._split.community_folds(labels)
        a, b = (totals(*side, count) for side in zip(sides, table.margins, strict=True))
        first, second = sides[0][csr.row_indices()], sides[1][csr.indices]
        # The indicator that both ends have one label, less its means by row and by column.
        centred = (first == second) - b[first] - a[second] + np.bincount(folds, a * b)[folds[first]]
        terms = csr.data * centred
        excess, variance = terms.sum(), terms @ (centred if table.event_weight else terms)
        if self._saturation:
            excess -= max(self._saturation.of_partition(table, sides, count), 0)
        return float(excess / self._error(variance))

    def _error(self, variances: Array) -> Array:
        return np.sqrt(np.maximum(variances * self._variance_factor, 1e-12))

    def _entries_per_observation(self) -> float:
        if self._split.graph._undirected or not self._split.observations.tied:
            return 1.0 + self._split.graph._undirected
        held = self._parts.residuals.to_scipy().astype(np.float64)
        return 1 + max(float(held.multiply(held.T).sum()), 0) / (held.data @ held.data or 1)


def _likely_diagonal(parts: Parts) -> Array:
    """Return the most that the validation edges could lack on their diagonal.

    A community without its diagonal seems to hold as many groups that avoid themselves as it has
    vertices. The bound is each vertex's heaviest weight or, if more, what degrees give its loop.
    """
    train, total = parts.train, parts.train.total / parts.train.n_folds
    weights = train.csr.weights
    if not train.csr.is_uniform:
        starts = np.minimum(train.csr.indptr[:-1].view(np.int64), train.csr.nnz - 1)
        weights = np.maximum.reduceat(weights, starts)
    weights = weights * (train.row_sums > 0)
    if train.event_weight is not None:  # else a pair is observed once, whatever its ends' degrees
        others = np.maximum(total - train.row_sums - train.col_sums, 1e-3 * total)
        weights = np.maximum(weights, train.row_sums * train.col_sums / others)
    return (weights * (parts.validation.total / train.total)).astype(np.float32, copy=False)
