"""Randomized truncated SVD.

References
----------
Halko, Martinsson and Tropp, "Finding structure with randomness", SIAM Review, 2011.
"""

from typing import Any

import numpy as np

from .._graphs import tall
from .._kernels.jit import Array
from .._runtime import checks
from .._runtime.parallel import threads
from .._runtime.warnings import ConvergenceWarning, warn
from ._deflation import INITIAL_PASSES, svd_with_deflation
from ._operand import Operand
from ._subspace import OVERSAMPLING, Side, Subspace

# The smallest tolerance that the precision is checked against; a lower tol asks only for the best
# that the precision allows. A lower limit would repeat in float64, and warn, more often.
_MIN_CHECKED_TOL = 1e-6
# Below this share of the largest value, a singular value is taken from the norm of its left vector,
# which then has more correct digits than the root of its eigenvalue. Higher costs more passes.
_SMALL_VALUE_SHARE = 1e-4
# The rows that are joined into one for a reduction, because NumPy reduces short rows slowly.
# More make the first reduction faster, and leave more for the second.
_ROWS_PER_REDUCTION = 64


def randomized_svd(
    matrix: Any,
    rank: int,
    *,
    tol: float = 1e-4,
    max_iter: int = 200,
    random_state: checks.Seed = 0,
    n_jobs: int | None = None,
) -> tuple[Array, Array, Array]:
    """Compute the largest singular values of a matrix, and their singular vectors.

    The method is subspace iteration from a random start, accelerated by Chebyshev polynomials.
    The results are float32 for a float32 matrix, and float64 otherwise.

    Parameters
    ----------
    matrix : sparse matrix or array-like of shape (n_rows, n_cols)
        Its entries must be finite.
    rank : int
        The number of singular values to compute.
    tol : float, default=1e-4
        Stop when the estimated relative error of every value is below this.
    max_iter : int, default=200
        The maximum number of iterations. Each is one product with the matrix and one with its
        transpose.
    random_state : int, numpy.random.Generator, numpy.random.RandomState or None, default=0
        The seed of the starting vectors.
    n_jobs : int, default=None
        The number of threads. By default every available core is used.

    Returns
    -------
    U : ndarray of shape (n_rows, rank)
        The left singular vectors. In each column, the entry of largest magnitude is positive.
    s : ndarray of shape (rank,)
        The singular values, in descending order.
    Vt : ndarray of shape (rank, n_cols)
        The right singular vectors, as rows.

    Warns
    -----
    ConvergenceWarning
        If ``max_iter`` is reached before ``tol``.
    FModularityWarning
        If the values span so wide a range that rounding may move the smallest by more than ``tol``.

    See Also
    --------
    nmf : A low-rank factorisation with non-negative factors.

    Examples
    --------
    >>> import numpy as np
    >>> import fastfmod as fm
    >>> matrix = np.diag([1.0, 5.0, 3.0, 0.5])
    >>> U, s, Vt = fm.linalg.randomized_svd(matrix, 2)
    >>> s.round(2).tolist()
    [5.0, 3.0]
    >>> U.shape, Vt.shape
    ((4, 2), (2, 4))
    >>> U.argmax(axis=0).tolist()
    [1, 2]
    """
    tol = checks.number_between("tol", tol, 0)
    max_iter = checks.whole_number("max_iter", max_iter)
    rng = checks.generator(random_state)
    with threads(n_jobs):
        operand = Operand.of(matrix, signed=True)
        rank = checks.rank_within(rank, operand.csr.shape)
        dtype = operand.csr.data.dtype
        left, values, right = _truncated_svd(operand, rank, tol, max_iter, rng)
        if dtype == np.float32 and _exceeds_precision(values, tol, np.float32):
            operand = Operand.of(matrix, signed=True, dtype=np.float64)
            left, values, right = _truncated_svd(operand, rank, tol, max_iter, rng)
        if _exceeds_precision(values, tol, np.float64) and not _is_rank_deficient(operand, values):
            warn(
                f"the singular values span {values[0] * operand.scale:.1e} to "
                f"{values[-1] * operand.scale:.1e}, so rounding may change the smallest by more "
                f"than tol={tol:g}: ask for a lower rank, or compress the largest entries"
            )
    return (
        left.astype(dtype, copy=False),
        (values * operand.scale).astype(dtype),
        right.T.astype(dtype, copy=False),
    )


def _truncated_svd(
    operand: Operand, rank: int, tol: float, max_iter: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Return U, s and V of the scaled matrix, computed in its own dtype."""

    def finish(space: Subspace, n_wanted: int) -> None:
        _converge_or_warn(space, n_wanted, tol, max_iter, INITIAL_PASSES)

    return _extract_triplets(*svd_with_deflation(operand, rank, rng, finish), rank)


def _exceeds_precision(values: Array, tol: float, dtype: Any) -> bool:
    """Return whether rounding in the largest value can exceed ``tol`` times the smallest."""
    return bool(np.finfo(dtype).eps * values[0] > max(tol, _MIN_CHECKED_TOL) * values[-1])


def _is_rank_deficient(operand: Operand, values: Array) -> bool:
    """Return whether the smallest values are true zeros.

    They are if they have the size of rounding errors while every stored entry is larger.
    """
    rounding = 1000 * np.finfo(np.float64).eps * values[0]
    threshold = 10 * rounding
    return bool((values < threshold).any() and abs(operand.csr.data).min() > threshold)


def _converge_or_warn(
    space: Subspace, rank: int, tol: float, max_iter: int, passes_used: int = 0
) -> None:
    if not space.converge(rank, tol, 2 * max_iter - passes_used):
        warn(
            f"the SVD did not reach tol={tol:g} in {max_iter} iterations: raise max_iter or tol",
            ConvergenceWarning,
        )


def _extract_triplets(
    left_block: Array, values: Array, right_block: Array, rank: int
) -> tuple[Array, Array, Array]:
    """Turn the padded blocks U·s and V into U, s and V with ``rank`` columns and fixed signs."""
    left, right = _orthonormalise(left_block, rank), _orthonormalise(right_block, rank)
    maxima, minima = _column_extremes(left)
    signs = np.where(maxima >= -minima, 1, -1).astype(left.dtype)
    left, right = tall.strip_padding(left, rank, signs), tall.strip_padding(right, rank, signs)
    values = values[:rank]
    is_small = values < _SMALL_VALUE_SHARE * values[0]
    if is_small[-1]:
        norms = np.sqrt(np.diag(tall.gram(left_block))[:rank])
        values = np.minimum.accumulate(np.where(is_small, norms, values))  # Keep them descending.
    return left, values, right


class GrowingSvd:
    """A truncated SVD of a scaled matrix, whose rank grows on demand and reuses earlier work."""

    def __init__(
        self, operand: Operand, rng: np.random.Generator, tol: float, max_iter: int = 200
    ) -> None:
        self._operand = operand
        self._rng = rng
        self._tol = tol
        self._max_iter = max_iter
        self._space: Subspace | None = None
        self._n_converged = 0

    def values(self, rank: int) -> Array:
        """Return the ``rank`` largest singular values."""
        return self._converge(rank).values[:rank]

    def polish(self, rank: int, max_passes: int) -> None:
        """Iterate on towards machine precision: vectors have only half the digits of values."""
        self._converge(rank).converge(rank, 0, max_passes)

    def triplets(self, rank: int) -> tuple[Array, Array, Array]:
        """Return U, s and V for the ``rank`` largest singular values."""
        space = self._converge(rank)
        return _extract_triplets(space.left, space.values, space.right, rank)

    def _converge(self, rank: int) -> Subspace:
        """Return the subspace, grown and iterated until its first ``rank`` values are accurate."""
        n_vectors = rank + OVERSAMPLING
        if self._space is None:
            sides = Side.plain(self._operand.csr), Side.plain(self._operand.transposed)
            self._space = Subspace(*sides, n_vectors, self._rng)
        elif n_vectors > len(self._space.values):
            self._space.grow(n_vectors)
        if rank > self._n_converged:
            self._n_converged = rank
            _converge_or_warn(self._space, rank, self._tol, self._max_iter)
        return self._space


def _orthonormalise(block: Array, rank: int) -> Array:
    """Return a new block with the first ``rank`` columns orthonormalised, in order.

    The columns are expected to be orthogonal already, apart from rounding.
    """
    if block.shape[1] >= 2 * tall.padded_width(rank):  # A narrower copy is cheaper to work on.
        block = tall.padded(block[:, : tall.padded_width(rank)], block.dtype)
    gram = tall.gram(block)[:rank, :rank]
    norms = np.sqrt(np.diag(gram))
    if norms.min() > 0:
        cosines = gram / np.outer(norms, norms)
        if np.linalg.eigvalsh(cosines)[0] > 0.1:  # Cholesky QR is accurate.
            inverse = np.linalg.inv(np.linalg.cholesky(cosines)).T
            return tall.transform(block, inverse / norms[:, None])
    # The matrix has a lower rank. Householder QR completes the basis.
    basis, triangle = np.linalg.qr(block[:, :rank])
    return tall.padded(basis * np.where(np.diag(triangle) < 0, -1, 1), block.dtype)


def _column_extremes(block: Array) -> tuple[Array, Array]:
    """Return the maximum and the minimum of each column, with 0 counted as one of its entries."""
    n_cols = block.shape[1]

    def chunk_extremes(rows: slice) -> tuple[Array, Array]:
        chunk = block[rows]
        n_joined = len(chunk) // _ROWS_PER_REDUCTION * _ROWS_PER_REDUCTION
        long_rows = chunk[:n_joined].reshape(-1, _ROWS_PER_REDUCTION * n_cols)
        extremes = long_rows.max(axis=0, initial=0), long_rows.min(axis=0, initial=0)
        candidates = np.concatenate([*extremes, chunk[n_joined:].ravel()]).reshape(-1, n_cols)
        return candidates.max(axis=0), candidates.min(axis=0)

    maxima, minima = zip(*tall.map_chunks(chunk_extremes, block), strict=True)
    return np.max(maxima, axis=0), np.min(minima, axis=0)
