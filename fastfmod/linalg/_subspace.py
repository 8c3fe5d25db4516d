"""Singular vectors by Chebyshev-filtered subspace iteration.

Each round applies a Chebyshev polynomial of the matrix, the *filter*, to a block of vectors, and
then orthonormalises the block. The filter is small on the singular values below a *cutoff*, which
is about the block's smallest value, and grows as fast as possible above it.

A *pass* is one product of the matrix, or its transpose, with a block. The method needs about the
square root of a power iteration's passes, and no more memory than a power iteration's two blocks.

References
----------
Saad, "Numerical Methods for Large Eigenvalue Problems", 2nd edition, chapter 7, 2011.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._graphs import tall
from .._graphs.csr import Csr
from .._kernels import sparse
from .._kernels.jit import Array
from .._kernels.vector import width_of
from .._runtime.checks import draw_seed

# Vectors that are carried beyond the wanted ones; the block's padding may add more.
# More of them need fewer passes, but make each pass cost more.
OVERSAMPLING = 4
# The highest degree of a filter. A higher one converges in fewer passes, but checks less often
# whether it is done.
_MAX_DEGREE = 16
# The block's smallest value underestimates the values outside the block, so error estimates
# multiply it by this. A higher factor costs passes, and a lower one may stop too early.
_UNWANTED_VALUE_FACTOR = 1.1
# The observed rate of convergence is divided by this, since changes shrink more slowly as they get
# small. A higher factor costs passes, and a lower one may stop too early.
_RATE_SAFETY_FACTOR = 2
# Values are taken to converge geometrically once a round changes them by at most this share.
# A lower share costs passes, and a higher one may stop too early.
_MAX_GEOMETRIC_CHANGE = 0.05


def inverse_regularised_degrees(degrees: Array) -> Array:
    """Return 1 / (degree + mean degree), where the mean leaves out the isolated vertices.

    Adding the mean keeps singular vectors from concentrating on a graph's dangling ends.
    """
    return 1 / (degrees + float(degrees.sum() / np.count_nonzero(degrees > 0)))


@dataclass(frozen=True)
class Side:
    """One of the two products of subspace iteration: with a matrix M, or with its transpose.

    M = diag(√r) (A − u vᵀ) diag(√c), for a sparse matrix A and vectors r, c, u and v.
    The row side holds A, r and u. The column side holds Aᵀ, c and v.

    Blocks store their vectors multiplied by √r or √c, so that a product needs only one scaling.
    A block's *projection* is uᵀ block or vᵀ block: all that the other side needs of u or v.
    """

    csr: Csr
    scales: Array  # r or c.
    rank_one: Array  # u or v.
    # Orthonormal columns that are projected out of every product. The scales must then be 1.
    locked: Array | None = None
    # The number of similar matrices on the diagonal of a stack, which are solved together.
    n_folds: int = 1

    @classmethod
    def plain(cls, csr: Csr) -> "Side":
        """Make a side for the matrix itself, without scaling or a rank-one term."""
        ones = np.ones(csr.shape[0], csr.data.dtype)
        return cls(csr, ones, np.zeros_like(ones))

    @cached_property
    def weights(self) -> Array:
        """The weights, 1 / scales, that undo the blocks' scaling in an inner product."""
        return 1 / self.scales

    def fold_grams(self, block: Array) -> Array:
        """Return each fold's Gram matrix of the vectors that a block stores."""
        return tall.fold_grams(block, None if self._is_unscaled else self.weights, self.n_folds)

    @cached_property
    def _is_unscaled(self) -> bool:
        return bool((self.scales == 1).all())

    def multiply(
        self, block: Array, projection: Array, out: Array, scale: float = 1, subtract: bool = False
    ) -> Array:
        """Compute out = scale · M @ block, minus the old ``out`` if ``subtract``.

        ``projection`` (n_folds, k) is that of ``block``. Return the projection of ``out``.
        """
        csr, dtype = self.csr, block.dtype.type
        operator = sparse.Operator(self.scales, self.rank_one, dtype(scale))
        projection = projection.astype(dtype)
        operands = csr.arrays, block, out, operator, projection, subtract, width_of(block)
        projection = tall.sum_over_chunks(sparse.multiply, csr.chunks, projection.shape, *operands)
        self.deflate(out)
        return projection

    def deflate(self, block: Array) -> None:
        """Project the locked vectors out of a block, in place."""
        locked = self.locked
        if locked is None:
            return
        per_chunk = tall.map_chunks(lambda rows: np.dot(locked[rows].T, block[rows]), block)
        overlaps = np.sum(per_chunk, axis=0)
        tall.map_chunks(
            lambda rows: np.subtract(block[rows], locked[rows] @ overlaps, out=block[rows]), block
        )


class Subspace:
    """Estimates of a matrix's leading singular triplets, which improve with each round.

    Attributes
    ----------
    right : block of shape (n_cols, k)
        The right singular vectors V. They are orthonormal, apart from their side's scaling.
    left : block of shape (n_rows, k)
        The matrix times ``right``, which is U·s, again with its side's scaling.
    fold_values : ndarray of shape (n_folds, k)
        Each fold's singular values, in descending order.
    values : ndarray of shape (k,)
        The mean of ``fold_values`` over the folds.
    noise_floor : float
        An absolute error in the values that is accepted as rounding.
    """

    noise_floor = 0.0

    def __init__(
        self, row_side: Side, col_side: Side, n_vectors: int, rng: np.random.Generator
    ) -> None:
        self._rows = row_side
        self._columns = col_side
        self._rng = rng
        self.right = np.empty((col_side.csr.shape[0], 0), row_side.csr.data.dtype)
        self.grow(n_vectors)

    def grow(self, n_vectors: int) -> None:
        """Add random vectors until there are at least ``n_vectors``, keeping those found so far."""
        old_right = self.right
        dtype = old_right.dtype
        self.right = tall.random_block(len(old_right), n_vectors, dtype, draw_seed(self._rng))
        if old_right.size:
            self.right[:, : old_right.shape[1]] = old_right
        self._columns.deflate(self.right)
        self.left = tall.empty(self._rows.csr.shape[0], n_vectors, dtype)
        self._filters: list[tuple[float, int]] = []  # The cutoff and degree of each round so far.
        self._rayleigh_ritz(self._right_projection())

    def refine(self, n_passes: int, max_degree: int = _MAX_DEGREE) -> None:
        """Improve the estimates with about ``n_passes`` passes."""
        while n_passes > 0 and self.values[0] > 0:
            n_passes -= self._apply_filter(min(self._scheduled_degree(max_degree), n_passes + 1))

    def converge(
        self, n_wanted: int, tol: float, max_passes: int, max_degree: int = _MAX_DEGREE
    ) -> bool:
        """Iterate until the first ``n_wanted`` values have an estimated relative error of ``tol``.

        Return whether that was reached within ``max_passes`` passes.
        """
        relative_noise = 100 * np.finfo(self.right.dtype).eps
        min_degree = 2
        last_change, last_passes = 0.0, 0
        while max_passes > 0 and self.values[0] > 0:
            old_values = self.values[:n_wanted]
            degree = min(self._scheduled_degree(max_degree), max_passes + 1)
            # Use a lower degree than scheduled if it should be enough. A value's error is only a
            # small part of its vector's, hence the factor of 10.
            for lower_degree in range(min_degree, degree, 2):
                if self.leakage(n_wanted - 1, lower_degree) < 10 * tol:
                    degree = lower_degree
                    min_degree += 4  # If it is not enough after all, try a higher one next time.
                    break
            n_passes = self._apply_filter(degree)
            max_passes -= n_passes
            values = self.values[:n_wanted]
            error = abs(values - old_values)
            change = float(np.max(error / np.maximum(values, 1e-300)))
            if change <= _MAX_GEOMETRIC_CHANGE:
                # Estimate the remaining error from the change. In theory the round divided the
                # error by the square of the filter's gain. Where the values are close together,
                # the observed ratio of successive changes is a better guide.
                observed_ratio = 0.0
                if n_passes >= last_passes:
                    observed_ratio = min(last_change, _MAX_GEOMETRIC_CHANGE) / (change + 1e-300)
                predicted = np.expm1(2 * self._log_gains(values, self._filters[-1:]))
                error /= np.maximum(predicted, max((observed_ratio - 1) / _RATE_SAFETY_FACTOR, 1))
            last_change, last_passes = change, n_passes
            # The values are square roots of float64 eigenvalues, so the smallest are least precise.
            is_rounding = error * (values + old_values) <= 1e-14 * self.values[0] ** 2
            allowed_error = tol * values + relative_noise * self.values[0] + self.noise_floor
            if (is_rounding | (error <= allowed_error)).all():
                return True
        return bool(self.values[0] == 0)

    def leakage(self, index: int, extra_passes: int = 0) -> float:
        """Estimate the share of a singular vector's squared norm that lies outside the subspace.

        The estimate assumes a random start, the filters so far, and ``extra_passes`` more passes.
        """
        filters = [*self._filters, (self.values[-1], extra_passes)]
        initial = len(self.right) / self._rows.n_folds / max(len(self.values) - index - 1, 0.1)
        # Few unwanted values lie at the upper edge of the noise, where they are damped least.
        initial /= (1 + sum(degree for _, degree in filters)) ** 1.5
        return initial * math.exp(-2 * self._log_gains(self.values[index], filters))

    def _log_gains(self, values: Any, filters: list[tuple[float, int]]) -> Any:
        """Return the log of the filters' gain at ``values``, over that outside the block."""
        usable = [(cutoff, degree) for cutoff, degree in filters if cutoff > 0]
        cutoffs, degrees = np.reshape(usable, (-1, 2)).T
        wanted = _log_chebyshev(degrees, np.asarray(values)[..., None] / cutoffs)
        unwanted = _log_chebyshev(degrees, _UNWANTED_VALUE_FACTOR * self.values[-1] / cutoffs)
        return np.clip((wanted - unwanted).sum(axis=-1), 0, 100)

    def _scheduled_degree(self, max_degree: int) -> int:
        """Return the next filter's degree. It rises by the round, as the cutoff gets better."""
        return min(4 + 2 * len(self._filters), max_degree)

    def _choose_cutoff(self) -> Any:
        """Return the singular value below which the next filter should damp the spectrum."""
        cutoff = self.values[-1]
        n_rows, n_cols = len(self.left), len(self.right)
        if not self._filters and min(n_rows, n_cols) > 50 * self.fold_values.size:
            # On a large matrix, random vectors measure the root mean square of the values.
            # The values that come from noise reach up to twice that.
            cutoff *= max(1, 0.87 * (1 + math.sqrt(min(n_cols / n_rows, 1))))
        elif len(self._filters) == 1:
            first_cutoff, _ = self._filters[0]
            if self.fold_values.max() > first_cutoff:
                cutoff = max(cutoff, first_cutoff)
        return cutoff

    def _apply_filter(self, max_degree: int) -> int:
        """Run one round with an even filter of at most ``max_degree``; return the passes used."""
        largest = self.fold_values.max()
        cutoff = self._choose_cutoff()
        # Amplification beyond the floating-point precision would leave only the top vector in every
        # column. Later rounds start with less of that vector, so they may use more of the digits.
        share_of_digits = 0.6 if len(self._filters) < 2 else 0.85
        max_log_growth = -share_of_digits * math.log(np.finfo(self.right.dtype).eps)
        log_growth_per_pass = math.acosh(max(largest / cutoff, 1.001)) if cutoff > 0 else math.inf
        degree = min(max_degree, int(max_log_growth / log_growth_per_pass)) // 2 * 2
        self._filters.append((cutoff, degree))
        left, right = self.left, self.right
        if not degree:  # Take one step of plain power iteration instead.
            projection = self._columns.multiply(left, self._left_projection, right, largest**-2)
            self._rayleigh_ritz(projection)
            return 2
        # The Chebyshev recurrence in x = σ / cutoff alternates between the two blocks:
        # right runs through T₀(x), T₂(x), … and left through cutoff · T₁(x), cutoff · T₃(x), …
        scale = 2 / cutoff**2
        projection = self._columns.multiply(
            left, self._left_projection, right, scale, subtract=True
        )
        for _ in range(degree // 2 - 1):
            projection = self._rows.multiply(right, projection, left, 2, subtract=True)
            projection = self._columns.multiply(left, projection, right, scale, subtract=True)
        self._rayleigh_ritz(projection)
        return degree

    def _right_projection(self) -> Array:
        return tall.fold_sums(self.right, self._columns.rank_one, self._columns.n_folds)

    def _rayleigh_ritz(self, right_projection: Array) -> None:
        """Replace the estimates by the best singular triplets within the span of ``right``."""
        # An ill-conditioned block is orthonormalised up to twice more.
        for attempt in range(3):
            grams = self._columns.fold_grams(self.right)
            basis, is_accurate = _cholesky_qr(grams, self.right.dtype, drop_dependent=attempt > 0)
            if is_accurate or attempt == 2:
                break
            tall.transform(self.right, basis, out=self.right)
            self._columns.deflate(self.right)
            right_projection = self._right_projection()
        left_projection = self._rows.multiply(self.right, right_projection, self.left)
        left_grams = self._rows.fold_grams(self.left)
        eigenvalues, rotation = np.linalg.eigh(_transpose_each(basis) @ left_grams @ basis)
        self.fold_values: Array = np.sqrt(np.maximum(eigenvalues[:, ::-1], 0))
        self.values: Array = self.fold_values.mean(axis=0)
        basis = basis @ rotation[:, :, ::-1]
        self._left_projection: Array = (left_projection[:, None] @ basis)[:, 0]
        tall.transform(self.right, basis, out=self.right)
        tall.transform(self.left, basis, out=self.left)


def _log_chebyshev(degree: Any, x: Any) -> Any:
    """Return log T(max(x, 1)), the log of the Chebyshev polynomial's largest size on [0, x]."""
    angle = degree * np.arccosh(np.maximum(x, 1))
    return np.logaddexp(angle, -angle) - math.log(2)


def _cholesky_qr(grams: Array, dtype: Any, *, drop_dependent: bool) -> tuple[Array, bool]:
    """Return, for each fold's Gram matrix, the matrix R⁻¹ that makes block @ R⁻¹ orthonormal.

    Also return whether the block is conditioned well enough for one such step to be accurate.
    If it is not, this is shifted Cholesky QR. A column that rounding has made dependent on the
    others then comes out as noise, which gives it a fresh start. If it is dependent a second time,
    the matrix has no dimension left for it, and ``drop_dependent`` sets it to 0.
    """
    norms = np.sqrt(np.diagonal(grams, axis1=1, axis2=2))[:, None]
    identity = np.eye(grams.shape[1])
    is_nonzero = norms > 0
    inverse_norms = np.divide(1, norms, out=np.zeros(norms.shape), where=is_nonzero)
    # A zero column gets 1 on the diagonal, to keep the matrix positive definite.
    cosines = grams * inverse_norms * _transpose_each(inverse_norms) + identity * ~is_nonzero
    min_eigenvalue = np.linalg.eigvalsh(cosines)[:, 0].min()
    is_accurate = bool(min_eigenvalue > 0.01)
    eps = float(np.finfo(dtype).eps)
    shift = 0 if is_accurate else max(8 * len(identity) * eps, -2 * min_eigenvalue)
    basis = _transpose_each(np.linalg.inv(np.linalg.cholesky(cosines + shift * identity)))
    if drop_dependent:
        squared_norms = np.sum(basis * (cosines @ basis), axis=1, keepdims=True)
        basis *= squared_norms > 0.5
    return basis * _transpose_each(inverse_norms), is_accurate


def _transpose_each(matrices: Array) -> Array:
    return matrices.transpose(0, 2, 1)
