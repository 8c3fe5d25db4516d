"""The leading singular vectors of a table, after subtracting the null model.

The matrix is A − r cᵀ / total, where r and c are the row and column sums of A. It is scaled on both
sides by (degree + mean degree)^−½, as in regularised spectral clustering.
"""

import math

import numpy as np

from .._graphs import tall
from .._graphs.csr import Csr
from .._graphs.table import Table
from .._kernels.jit import Array
from .._runtime import memory
from ..linalg._subspace import Side, Subspace, inverse_regularised_degrees

# The relative error at which the singular values count as converged. Lower brings out fainter
# vectors, but takes more passes over the edges.
_TOL = 0.02
# The limit on those passes. It trades the same two things where convergence is slow.
_MAX_PASSES = 60
# The limit on the degree of the Chebyshev filter. Higher converges in fewer passes, but checks for
# convergence less often.
_MAX_FILTER_DEGREE = 6


class Spectrum(Subspace):
    """A rough truncated SVD of each fold of a table, with ``count`` vectors.

    ``left`` and ``right`` hold the vectors already multiplied by the degree scaling, so they apply
    directly to unscaled weights.
    """

    def __init__(self, table: Table, count: int, rng: np.random.Generator) -> None:
        def make_side(csr: Csr, degrees: Array) -> Side:
            null_factor = tall.by_fold(degrees, table.n_folds) / np.sqrt(table.fold_totals[:, None])
            scales = inverse_regularised_degrees(degrees.astype(np.float32))
            return Side(csr, scales, null_factor.astype(np.float32).ravel(), n_folds=table.n_folds)

        rows = make_side(table.csr, table.row_sums)
        columns = rows if table.undirected else make_side(table.transposed, table.col_sums)
        self.table = table
        memory.trim(4 * count * sum(table.csr.shape))
        super().__init__(rows, columns, count, rng)
        # From a random start, a vector well above the noise needs about log n passes to emerge.
        # Until then the values can look converged, so these passes are always made.
        self.refine(min(round(math.log(max(table.fold_shape))), 10), _MAX_FILTER_DEGREE)

    def extend(self, count: int) -> None:
        """Add rough vectors until there are ``count``. They serve k-means, and are not tested."""
        if count > len(self.values):
            self.grow(count)
            self.refine(_MAX_FILTER_DEGREE - 2, _MAX_FILTER_DEGREE)

    def run_to_convergence(self, effort: float) -> None:
        """Iterate until the singular values converge, which brings out faint vectors too.

        ``effort``, from 0 to 1, scales the limit on the number of passes.
        """
        self.converge(len(self.values) - 1, _TOL, int(effort * _MAX_PASSES), _MAX_FILTER_DEGREE)

    def assortative(self) -> Array:
        """Return a (folds, width) mask of the vectors that link like with like.

        Their left and right vectors point the same way, which in an undirected graph means a
        positive eigenvalue. The rows and the columns must be the same vertices.
        """
        arrays = self._rows.weights, self.left, self.right
        weights, left, right = (tall.by_fold(x, self.table.n_folds) for x in arrays)

        def inner_products(rows: slice) -> list[Array]:
            return list(map(np.dot, weights[:, rows], left[:, rows] * right[:, rows]))

        return np.sum(tall.map_fold_chunks(inner_products, left), axis=0) >= 0
