"""Randomized truncated SVD."""

from typing import Any

import numpy as np

from .._graphs import tall
from .._kernels.jit import Array
from .._runtime import checks
from .._runtime.parallel import threads
from .._runtime.warnings import ConvergenceWarning, warn
from ._operand import Operand
from ._stages import FIRST_PASSES, staged
from ._subspace import SPARE, Side, Subspace

_FINEST = 1e-6  # a lower tol asks for all that the precision gives
_FAINT = 1e-4  # of the top value; below it, a vector's length has more digits than its eigenvalue


def randomized_svd(
    matrix: Any,
    rank: int,
    *,
    tol: float = 1e-4,
    max_iter: int = 200,
    random_state: checks.Seed = 0,
    n_jobs: int | None = None,
) -> tuple[Array, Array, Array]:
    """The ``rank`` leading singular triplets of a sparse or dense matrix, as ``U, s, Vt``.

    Results are float32 for a float32 matrix and float64 otherwise. In each column of ``U`` the
    entry of greatest size is positive. Values that span more than the precision can hold within
    ``tol`` give a :class:`FModularityWarning`.

    Args:
        matrix: Any SciPy sparse matrix or NumPy array of finite numbers.
        rank: How many triplets.
        tol: Stop once each value's estimated error is under this share of it.
        max_iter: The most products with the matrix and its transpose, counted in pairs.
            Meeting it gives a :class:`ConvergenceWarning`.
        random_state: The seed of the starting vectors.
        n_jobs: Threads; by default every available core.
    """
    tol = checks.number_between("tol", tol, 0)
    max_iter, rng = checks.whole_number("max_iter", max_iter), checks.generator(random_state)
    with threads(n_jobs):
        operand = Operand.of(matrix, signed=True)
        rank, dtype = checks.rank_within(rank, operand.csr.shape), operand.csr.data.dtype
        left, values, right = _leading(operand, rank, tol, max_iter, rng)
        if dtype == np.float32 and _is_beyond(values, tol, np.float32):
            operand = Operand.of(matrix, signed=True, dtype=np.float64)
            left, values, right = _leading(operand, rank, tol, max_iter, rng)
        if _is_beyond(values, tol, np.float64) and not _is_rank_deficient(operand, values):
            warn(
                f"the singular values span {values[0] * operand.unit:.1e} to "
                f"{values[-1] * operand.unit:.1e}, so rounding may put the least off by more than "
                f"tol={tol:g}: ask for a lower rank, or compress the largest entries"
            )
    return (
        left.astype(dtype, copy=False),
        (values * operand.unit).astype(dtype),
        right.T.astype(dtype, copy=False),
    )


def _leading(
    operand: Operand, rank: int, tol: float, max_iter: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    def finish(space: Subspace, count: int) -> None:
        _converge(space, count, tol, max_iter, FIRST_PASSES)

    return _triplets(*staged(operand, rank, rng, finish), rank)


def _is_beyond(values: Array, tol: float, dtype: Any) -> bool:
    """Whether rounding in the greatest value can move the least by ``tol`` of itself."""
    return bool(np.finfo(dtype).eps * values[0] > max(tol, _FINEST) * values[-1])


def _is_rank_deficient(operand: Operand, values: Array) -> bool:
    """Whether the doubtful values are zeros: only rounding, and far below every entry."""
    rounding = 1000 * np.finfo(np.float64).eps * values[0]
    doubtful = values[values < 10 * rounding]
    return len(doubtful) > 0 and bool(abs(operand.csr.data).min() > 10 * rounding)


def _converge(space: Subspace, rank: int, tol: float, max_iter: int, spent: int = 0) -> None:
    if not space.converge(rank, tol, 2 * max_iter - spent):
        warn(
            f"the SVD did not reach tol={tol:g} in {max_iter} iterations: raise max_iter or tol",
            ConvergenceWarning,
        )


def _triplets(image: Array, values: Array, block: Array, rank: int) -> tuple[Array, Array, Array]:
    """U, s and V, from a block of right vectors and its image."""
    left, right = _orthonormal(image, rank), _orthonormal(block, rank)
    high, low = _column_extremes(left)
    signs = np.where(high >= -low, 1, -1).astype(left.dtype)
    left, right = (tall.trimmed(side, rank, signs) for side in (left, right))
    values = values[:rank]
    if values[-1] < _FAINT * values[0]:
        lengths = np.sqrt(np.diag(tall.gram(image))[:rank])
        values = np.minimum.accumulate(np.where(values < _FAINT * values[0], lengths, values))
    return left, values, right


class GrowingSvd:
    """The SVD of ``operand.csr``, found as far as it is asked for. Earlier work is kept."""

    def __init__(
        self, operand: Operand, rng: np.random.Generator, tol: float, max_iter: int = 200
    ) -> None:
        self._operand, self._rng, self._tol, self._max_iter = operand, rng, tol, max_iter
        self._space: Subspace | None = None
        self._settled = 0

    def values(self, rank: int) -> Array:
        return self._settle(rank).values[:rank]

    def polish(self, rank: int, passes: int) -> None:
        """Go on towards rounding, since vectors have only half the digits of their values."""
        self._settle(rank).converge(rank, 0, passes)

    def triplets(self, rank: int) -> tuple[Array, Array, Array]:
        """U, s and V."""
        space = self._settle(rank)
        return _triplets(space.left, space.values, space.right, rank)

    def _settle(self, rank: int) -> Subspace:
        if self._space is None:
            sides = Side.plain(self._operand.csr), Side.plain(self._operand.transposed)
            self._space = Subspace(*sides, rank + SPARE, self._rng)
        elif rank + SPARE > len(self._space.values):
            self._space.widen(rank + SPARE)
        if rank > self._settled:
            self._settled = rank
            _converge(self._space, rank, self._tol, self._max_iter)
        return self._space


def _orthonormal(block: Array, rank: int) -> Array:
    """The first columns, with what rounding left of each one's predecessors taken out."""
    if block.shape[1] >= 2 * tall.padded_width(rank):
        block = tall.padded(block[:, : tall.padded_width(rank)], block.dtype)
    gram = tall.gram(block)[:rank, :rank]
    norms = np.sqrt(np.diag(gram))
    if norms.min() > 0:
        cosines = gram / np.outer(norms, norms)
        if np.linalg.eigvalsh(cosines)[0] > 0.1:
            inverse = np.linalg.inv(np.linalg.cholesky(cosines)).T
            return tall.transform(block, inverse / norms[:, None])
    # The matrix has a lower rank; Householder reflections complete the basis.
    basis, triangle = np.linalg.qr(block[:, :rank])
    return tall.padded(basis * np.where(np.diag(triangle) < 0, -1, 1), block.dtype)


def _column_extremes(block: Array) -> tuple[Array, Array]:
    def extremes(rows: slice) -> tuple[Array, Array]:
        # NumPy reduces short rows slowly, so fold 64 of them into one.
        part = block[rows]
        whole = len(part) // 64 * 64
        folded = part[:whole].reshape(-1, 64 * block.shape[1])
        ends = [folded.max(axis=0, initial=0), folded.min(axis=0, initial=0), part[whole:].ravel()]
        part = np.concatenate(ends).reshape(-1, block.shape[1])
        return part.max(axis=0), part.min(axis=0)

    highs, lows = zip(*tall.each_span(extremes, block), strict=True)
    return np.max(highs, axis=0), np.min(lows, axis=0)
