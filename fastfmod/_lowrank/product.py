"""D as a product of two dense factors, with the methods that the held-out score needs.

``a`` and ``b`` are the margins: each row's and each column's share of its fold's total weight.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._graphs import tall
from .._graphs.csr import read_only
from .._kernels import factor_products
from .._kernels.jit import Array
from .._kernels.vector import width_of
from .._measure.divergences import KL, Divergence
from .._measure.pair_sums import STDERRS_IN_BOUND, AllPairs, Precision
from .._runtime.parallel import run_spans, spans

# The pairs at which one task evaluates D. Smaller chunks balance better, but add overhead.
PAIRS_PER_CHUNK = 1 << 15
# A fold's mean cost is summed exactly up to this many pairs. Beyond that, sampling is cheaper.
_MAX_EXACT_PAIRS = 1 << 19


@dataclass(frozen=True)
class LowRank:
    """D = left diag(diagonal) rightᵀ, for each fold of a stack.

    Attributes
    ----------
    left, right : ndarray of shape (vertices, width)
        The padded blocks, with the folds one below the other. They may be the same array.
    diagonal : ndarray of shape (folds, width)
        The factor of each community, which is inversely proportional to its size.
    mirrored : bool
        Whether D is averaged with its transpose, which makes it symmetric.
    """

    left: Array
    right: Array
    diagonal: Array
    rank: int
    mirrored: bool = False

    @classmethod
    def of(cls, left: Array, right: Array, sizes: Array, rank: int) -> "LowRank":
        """Return left diag(1 / sizes) rightᵀ. The sizes are 0 in the padding."""
        return cls(
            left, right, np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > 0), rank
        )

    def normalised(self, a: Array, b: Array) -> "LowRank":
        """Recompute the diagonal from the communities' sizes under a and b, for a mean D of 1."""
        sizes = np.sqrt(self._size_products(a, b))
        inverse_sizes = np.divide(1, sizes, out=np.zeros(sizes.shape), where=sizes > 1e-9)
        diagonal = inverse_sizes / sizes.sum(axis=1, keepdims=True)
        return replace(self, diagonal=diagonal.astype(np.float32))

    def at(self, rows: Array, columns: Array) -> Array:
        """Return D at the pairs (rows, columns), which are uint32 positions in the stack."""
        values = self._evaluate(rows, columns)
        return (values + self._evaluate(columns, rows)) / 2 if self.mirrored else values

    def means(self, a: Array, b: Array) -> Array:
        """Return Σ a b D for each fold: the mean of D under the product of the margins."""
        return np.sum(self.diagonal * self._size_products(a, b), axis=1)

    def mean_costs(self, f: Divergence, a: Array, b: Array, error: float) -> tuple[Array, float]:
        """Return Σ a b cost(D) for each fold, and the standard error of the folds' mean.

        That error comes from sampling pairs, and ``error`` is the target for it.
        """
        if f is KL:
            return self.means(a, b), 0.0
        n_folds = len(self.diagonal)
        left, right, a, b = (tall.by_fold(x, n_folds) for x in (self.left, self.right, a, b))
        # ``AllPairs`` states its errors as bounds, which are a multiple of the standard error.
        precision = Precision(_MAX_EXACT_PAIRS, STDERRS_IN_BOUND * error * math.sqrt(n_folds))

        folds = (
            AllPairs(left[i], right[i], a[i], b[i], self.rank, x)
            for i, x in enumerate(self.diagonal)
        )
        costs, bounds = np.transpose([fold.mean_cost(f, precision) for fold in folds])
        return costs, math.hypot(*bounds) / n_folds / STDERRS_IN_BOUND

    def size_order(self) -> Array:
        """Return the first fold's communities, from the largest to the smallest."""
        diagonal = self.diagonal[0, : self.rank]
        return np.argsort(np.where(diagonal > 0, diagonal, np.inf), kind="stable")

    def _size_products(self, a: Array, b: Array) -> Array:
        """Return (aᵀ left) · (bᵀ right) for each fold: each community's two sizes, multiplied."""
        row_sizes = tall.fold_sums(self.left, a, len(self.diagonal))
        if self.left is self.right and a is b:
            return row_sizes * row_sizes
        return row_sizes * tall.fold_sums(self.right, b, len(self.diagonal))

    def _evaluate(self, rows: Array, columns: Array) -> Array:
        """Return the product at the pairs (rows, columns), without averaging with the transpose."""
        out = np.empty(len(rows), np.float32)
        factors = self.left, self.right, self.diagonal
        arguments = *factors, width_of(self.left), read_only(rows), read_only(columns), out
        run_spans(factor_products.dense_products, spans(len(rows), PAIRS_PER_CHUNK), *arguments)
        return out


def scale_in_place(product: LowRank) -> tuple[Array, Array]:
    """Overwrite the first fold's blocks so that D = left rightᵀ, and return them.

    The largest community comes first. The caller must own the blocks.
    """
    left, right = (tall.by_fold(x, len(product.diagonal))[0] for x in (product.left, product.right))
    order = product.size_order()
    scales = np.sqrt(product.diagonal[0, order])
    tall.permute_columns(left, order, scales)
    if product.left is product.right:
        return left, left
    tall.permute_columns(right, order, scales)
    return left, right
