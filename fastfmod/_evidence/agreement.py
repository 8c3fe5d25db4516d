"""How well the choosing edges agree with vectors or partitions of the training edges.

Each statistic is a sum over those edges, pooled over the folds, and standard normal on noise.
"""

from functools import cached_property

import numpy as np

from .._graphs import tall
from .._holdout.split import TENTHS, Fold, Split
from .._kernels import holdout
from .._kernels.jit import Array
from .._kernels.vector import width_of
from .._partition.groups import count_of
from .saturation import Saturation
from .spectrum import Spectrum


class Agreement:
    """The tests on one split. They excuse what a graph's degrees force on it."""

    def __init__(self, split: Split) -> None:
        self._split = split

    def of_vectors(self, spectra: list[Spectrum]) -> tuple[Array, Array]:
        """Return xᵀ T y for each pair of singular vectors, and its standard error.

        These are the cross-validated eigenvalues of Chen, Roch, Rohe and Yu.
        """
        sums = []
        for fold, spectrum, diagonal in zip(self._split.folds, spectra, self._loops, strict=True):
            left, right, csr, choose = spectrum.left, spectrum.right, fold.residuals, fold.choose
            sides = zip((left, right), choose.margins, strict=True)
            centres = np.array([tall.column_sums(block, shares) for block, shares in sides])
            operands = *csr.arrays, left, right, centres.astype(np.float32), diagonal
            options = choose.quantum is not None, width_of(left)
            sums.append(
                tall.summed(holdout.agreement, csr.chunks, centres.shape, *operands, *options)
            )
            if self._saturation:  # weights may not saturate, so it only ever excuses
                forced = self._saturation.of_vectors(choose, left, right, centres)
                sums[-1][0] -= np.maximum(forced, 0)
        return self._pooled(np.array(sums))

    def of_partitions(self, partitions: list[Array]) -> float:
        """Return z of the weight inside the communities."""
        sums = []
        for fold, labels in zip(self._split.folds, partitions, strict=True):
            ends, count, choose = self._split.graph._sides(labels), count_of(labels), fold.choose
            a, b = (np.bincount(*side, count) for side in zip(ends, choose.margins, strict=True))
            arguments = *ends, a, b, float(a @ b), choose.quantum is not None
            sums.append(np.sum(fold.residuals.map(holdout.partition_agreement, *arguments), axis=0))
            if self._saturation:
                sums[-1][0] -= max(self._saturation.of_partition(choose, *ends, count), 0)
        excess, error = self._pooled(np.array(sums)[:, :, None])
        return float(excess[0] / error[0])

    def _pooled(self, sums: Array) -> tuple[Array, Array]:
        """Return the total of the folds' sums, and the root of that of their variances."""
        variances = self._variance_factors @ sums[:, 1] * self._split.overlap
        return sums[:, 0].sum(axis=0), np.sqrt(np.maximum(variances, 1e-12))

    @cached_property
    def _variance_factors(self) -> Array:
        """For each fold: the size of a count, times the entries to one observation."""
        return np.array(
            [(x.choose.quantum or 1) * self._entries_each(x) for x in self._split.folds]
        )

    def _entries_each(self, fold: Fold) -> float:
        if fold.choose.undirected or not self._split.observations.tied:
            return 1.0 + fold.choose.undirected
        held = fold.residuals.to_scipy().astype(np.float64)
        return 1 + max(float(held.multiply(held.T).sum()), 0) / (held.data @ held.data or 1)

    @cached_property
    def _loops(self) -> list[Array]:
        """For each fold: the most that the choosing edges could lack on their diagonal.

        A community without its diagonal seems to hold as many groups that shun themselves as it
        has vertices.
        """
        if self._split.observations.loops:
            return [np.empty(0, np.float32)] * len(self._split.folds)
        return [_likely_diagonal(fold) for fold in self._split.folds]

    @cached_property
    def _saturation(self) -> Saturation | None:
        observations = self._split.observations
        if observations.unit == "edges":
            return None
        csr = observations.table.csr
        rows = csr.lengths().astype(np.float64)
        columns = rows if observations.table.undirected else csr.column_lengths()
        if observations.dropped_loops:
            has_loop = observations.graph.matrix.diagonal() > 0
            rows, columns = rows - has_loop, columns - has_loop
        return Saturation.of(rows, columns, 2 * TENTHS // len(self._split.folds))


def _likely_diagonal(fold: Fold) -> Array:
    """Return each vertex's heaviest weight or, if that is more, what the degrees give its loop."""
    train = fold.train
    weights = train.csr.weights
    if not train.csr.is_uniform:
        starts = np.minimum(train.csr.indptr[:-1].view(np.int64), train.csr.nnz - 1)
        weights = np.maximum.reduceat(weights, starts)
    weights = weights * (train.row_sums > 0)
    if train.quantum is not None:  # else a pair is observed once, whatever its ends' degrees
        others = np.maximum(train.total - train.row_sums - train.col_sums, 1e-3 * train.total)
        weights = np.maximum(weights, train.row_sums * train.col_sums / others)
    return (weights * (fold.choose.total / train.total)).astype(np.float32, copy=False)
