"""Test statistics: how well the validation edges agree with what the training edges suggest.

Each statistic is a sum over the validation edges of all folds. Divided by its standard error, it is
standard normal on a graph without structure.

References
----------
Chen, Roch, Rohe and Yu, "Estimating graph dimension with cross-validated eigenvalues", 2021.
"""

import numpy as np

from .._graphs import tall
from .._holdout.split import Split, TrainValidation
from .._kernels import agreement
from .._kernels.jit import Array
from .._kernels.vector import width_of
from .._partition.labels import count_labels, sum_by_label
from .saturation import Saturation
from .spectrum import Spectrum


class Agreement:
    """Computes the test statistics of singular vectors and of partitions on one split.

    Two patterns that are not structure are discounted: the saturation of hubs, and the lack of
    self-loops.
    """

    def __init__(self, split: Split) -> None:
        self._split = split
        self._parts = split.tempered
        self._saturation = Saturation.of(split)
        event_weight = self._parts.validation.event_weight or 1
        self._variance_factor = (
            event_weight * self._entries_per_observation() * split.variance_inflation
        )

    def vector_statistics(self, spectrum: Spectrum) -> tuple[Array, Array]:
        """Return xᵀ T y for each pair of singular vectors (x, y), and its standard error.

        T is the matrix of validation edges, and the vectors are centred on it. These are the
        cross-validated eigenvalues of Chen, Roch, Rohe and Yu.
        """
        table, csr = self._parts.validation, self._parts.residuals
        blocks = spectrum.left, spectrum.right
        means = [
            (tall.fold_sums(block, sums, table.n_folds) / table.fold_totals[:, None]).astype(
                np.float32
            )
            for block, sums in zip(blocks, (table.row_sums, table.col_sums), strict=True)
        ]
        if self._split.observations.keeps_diagonal:
            diagonal = np.empty(0, np.float32)
        else:
            diagonal = _missing_diagonal_bound(self._parts)
        is_counts = table.event_weight is not None
        vectors = agreement.Vectors(spectrum.left, spectrum.right, means[0], means[1])
        operands = csr.arrays, vectors, diagonal, is_counts, width_of(spectrum.left)
        shape = 2, spectrum.left.shape[1]
        products, variances = tall.sum_over_chunks(
            agreement.vector_agreement, csr.chunks, shape, *operands
        )
        if self._saturation:
            # Weights need not saturate, so the correction may only lower a statistic.
            bias = self._saturation.vector_bias(table, blocks, means)
            products -= np.maximum(bias, 0).sum(axis=0)
        return products, self._standard_error(variances)

    def partition_z(self, labels: Array) -> float:
        """Return the z-score of the validation weight that falls inside the communities."""
        table, csr = self._parts.validation, self._parts.residuals
        n_communities = count_labels(labels)
        sides, folds = self._split.split_sides(labels), self._split.community_folds(labels)
        # Each community's share of the row sums and of the column sums.
        a, b = (
            sum_by_label(*side, n_communities) for side in zip(sides, table.margins, strict=True)
        )
        first, second = sides[0][csr.row_indices()], sides[1][csr.indices]
        # The indicator that both ends of an edge have the same label, centred by row and by column.
        centred = (first == second) - b[first] - a[second] + np.bincount(folds, a * b)[folds[first]]
        terms = csr.data * centred
        excess = terms.sum()
        variance = terms @ (centred if table.event_weight else terms)
        if self._saturation:
            excess -= max(self._saturation.partition_bias(table, sides, n_communities), 0)
        return float(excess / self._standard_error(variance))

    def _standard_error(self, variances: Array) -> Array:
        return np.sqrt(np.maximum(variances * self._variance_factor, 1e-12))

    def _entries_per_observation(self) -> float:
        """Return the effective number of matrix entries that one observation fills, from 1 to 2."""
        if self._split.graph.undirected:
            return 2.0
        if not self._split.observations.unordered_pairs:
            return 1.0
        # In a directed graph, it depends on how much of the weight is reciprocated.
        matrix = self._parts.residuals.to_scipy().astype(np.float64)
        reciprocated = max(float(matrix.multiply(matrix.T).sum()), 0)
        return 1 + reciprocated / (matrix.data @ matrix.data or 1)


def _missing_diagonal_bound(parts: TrainValidation) -> Array:
    """Bound the weight that each vertex's self-loop would have among the validation edges.

    Without its diagonal, a community has a negative eigenvalue for each vertex, as if each vertex
    were a group that avoids itself. Putting the diagonal back removes that false structure.
    The bound is the vertex's heaviest edge or, for counts, its expected self-loop if that is more.
    """
    train = parts.train
    weights = train.csr.weights
    if not train.csr.is_uniform:
        row_starts = np.minimum(train.csr.indptr[:-1].view(np.int64), train.csr.nnz - 1)
        weights = np.maximum.reduceat(weights, row_starts)
    weights = weights * (train.row_sums > 0)
    # Unless the weights are counts, a pair is observed once, whatever the degrees of its ends.
    if train.event_weight is not None:
        fold_total = train.total / train.n_folds
        other_weight = np.maximum(fold_total - train.row_sums - train.col_sums, 1e-3 * fold_total)
        weights = np.maximum(weights, train.row_sums * train.col_sums / other_weight)
    return (weights * (parts.validation.total / train.total)).astype(np.float32, copy=False)
