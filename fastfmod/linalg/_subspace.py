"""Singular vectors by Chebyshev-filtered subspace iteration.

Between orthonormalisations the block goes through a Chebyshev polynomial that is small on the
singular values below the block's least and grows fastest above it. That needs about the square
root of the passes of a power iteration, and no more memory than its two blocks.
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

SPARE = 4  # vectors to carry beyond those that are wanted; padding adds more
_MOST_DEGREE = 16
_MARGIN = 1.1  # the block's least value is a low estimate of those left out
_CAUTION = 2  # the changes fall more slowly as they get small
_NEARLY = 0.05  # values that change by less than this share are converging geometrically


def regularised(degrees: Array) -> Array:
    """1 / (degree + mean degree). The mean keeps vectors off the dangling ends of a graph."""
    return 1 / (degrees + float(degrees.sum() / np.count_nonzero(degrees > 0)))


@dataclass(frozen=True)
class Side:
    """The rows of ``diag(√scales) (csr − pull other_pullᵀ) diag(√other_scales)``.

    Its products have the orthonormal columns of ``locked`` taken out, which needs scales of 1.
    A block-diagonal ``csr`` stands for ``n_folds`` similar matrices, which are solved together.
    """

    csr: Csr
    scales: Array
    pull: Array
    locked: Array | None = None
    n_folds: int = 1

    @classmethod
    def plain(cls, csr: Csr) -> "Side":
        ones = np.ones(csr.shape[0], csr.data.dtype)
        return cls(csr, ones, np.zeros_like(ones))

    @cached_property
    def weights(self) -> Array:
        """Blocks hold vectors times √scales, so inner products carry these weights."""
        return 1 / self.scales

    def grams(self, block: Array) -> Array:
        return tall.grams(block, None if self._is_unscaled else self.weights, self.n_folds)

    @cached_property
    def _is_unscaled(self) -> bool:
        return bool((self.scales == 1).all())

    def multiply(
        self, block: Array, moment: Array, out: Array, scale: float = 1, subtract: bool = False
    ) -> Array:
        """Write the product to ``out``, given the block's moment; return that of ``out``."""
        csr, dtype = self.csr, block.dtype.type
        operands = *csr.arrays, block, out, self.scales, self.pull
        options = moment.astype(dtype), dtype(scale), subtract, width_of(block)
        moment = tall.summed(sparse.multiply, csr.chunks, moment.shape, *operands, *options)
        self.deflate(out)
        return moment

    def deflate(self, block: Array) -> None:
        if (locked := self.locked) is None:
            return
        parts = tall.each_span(lambda at: np.dot(locked[at].T, block[at]), block)
        overlaps = np.sum(parts, axis=0)
        tall.each_span(lambda at: np.subtract(block[at], locked[at] @ overlaps, block[at]), block)


class Subspace:
    """Estimates of the leading singular triplets, as ``left``, ``values`` and ``right``.

    ``right`` is orthonormal, and ``left`` is the matrix times it: its columns' norms are the
    values. Both are scaled as :class:`Side` says. Errors under ``floor`` are rounding.
    ``fold_values`` has each fold's values, and ``values`` their mean.
    """

    floor = 0.0

    def __init__(self, rows: Side, columns: Side, count: int, rng: np.random.Generator) -> None:
        self._rows, self._columns, self._rng = rows, columns, rng
        self.right = np.empty((columns.csr.shape[0], 0), rows.csr.data.dtype)
        self.widen(count)

    def widen(self, count: int) -> None:
        """Grow to at least ``count`` vectors, keeping those found so far."""
        found, dtype = self.right, self.right.dtype
        self.right = tall.random(len(found), count, dtype, draw_seed(self._rng))
        if found.size:
            self.right[:, : found.shape[1]] = found
        self._columns.deflate(self.right)
        self.left = tall.empty(self._rows.csr.shape[0], count, dtype)
        self._filters: list[tuple[float, int]] = []  # the cut and the degree of each
        self._project(self._right_moment())

    def refine(self, passes: int, most_degree: int = _MOST_DEGREE) -> None:
        """Filter with about this many products."""
        while passes > 0 and self.values[0] > 0:
            passes -= self._filter(min(self._scheduled(most_degree), passes + 1))

    def converge(
        self, count: int, tol: float, max_passes: int, most_degree: int = _MOST_DEGREE
    ) -> bool:
        """Filter until the first ``count`` values are within ``tol`` of themselves."""
        noise, shortest, last = 100 * np.finfo(self.right.dtype).eps, 2, (0.0, 0)
        while max_passes > 0 and self.values[0] > 0:
            before, degree = self.values[:count], min(self._scheduled(most_degree), max_passes + 1)
            # Stop short of the schedule where fewer passes should do: a value's error is a small
            # part of its vector's leakage. Each time that they do not, try more.
            fewer = range(shortest, degree, 2)
            passes = next((d for d in fewer if self.leakage(count - 1, d) < 10 * tol), degree)
            shortest += 4 * (passes < degree)
            max_passes -= (passes := self._filter(passes))
            values = self.values[:count]
            error = abs(values - before)
            change = float(np.max(error / np.maximum(values, 1e-300)))
            if change <= _NEARLY:
                # The round shrank the error by the square of its gain, which says what is left.
                # Where the values crowd, the fall of the changes says more.
                fall = min(last[0], _NEARLY) / (change + 1e-300) if passes >= last[1] else 0
                gains = np.expm1(2 * self._gains(values, self._filters[-1:]))
                error /= np.maximum(gains, max((fall - 1) / _CAUTION, 1))
            last = change, passes
            # The values are roots of float64 eigenvalues, so the least have the fewest digits.
            rounding = error * (values + before) <= 1e-14 * self.values[0] ** 2
            if (rounding | (error <= tol * values + noise * self.values[0] + self.floor)).all():
                return True
        return bool(self.values[0] == 0)

    def leakage(self, index: int, more_passes: int = 0) -> float:
        """About how much of a vector's square still lies outside the span, from a random start."""
        filters = [*self._filters, (self.values[-1], more_passes)]
        start = len(self.right) / self._rows.n_folds / max(len(self.values) - index - 1, 0.1)
        start /= (1 + sum(degree for _, degree in filters)) ** 1.5  # few lie at the noise's edge
        return start * math.exp(-2 * self._gains(self.values[index], filters))

    def _gains(self, values: Any, filters: list[tuple[float, int]]) -> Any:
        """The logarithm of how much the filters favour these values over those left out."""
        cuts, degrees = np.reshape([each for each in filters if each[0] > 0], (-1, 2)).T
        wanted = _log_chebyshev(degrees, np.asarray(values)[..., None] / cuts)
        left_out = _log_chebyshev(degrees, _MARGIN * self.values[-1] / cuts)
        return np.clip((wanted - left_out).sum(axis=-1), 0, 100)

    def _scheduled(self, most_degree: int) -> int:
        """Degrees rise, since the cut is placed better with each round."""
        return min(4 + 2 * len(self._filters), most_degree)

    def _filter(self, degree: int) -> int:
        """Apply an even polynomial of at most this degree; return the passes it took."""
        top, cut = self.fold_values.max(), self.values[-1]
        if not self._filters and min(len(self.left), len(self.right)) > 50 * self.fold_values.size:
            # Random vectors see the values' root mean square, and noise reaches up to twice that.
            cut *= max(1, 0.87 * (1 + math.sqrt(min(len(self.right) / len(self.left), 1))))
        elif len(self._filters) == 1 and top > self._filters[0][0]:
            cut = max(cut, self._filters[0][0])
        # Growth beyond the precision's reach would leave only the top vector in every column.
        # Later rounds start with less of it.
        reach = -(0.6 if len(self._filters) < 2 else 0.85) * math.log(
            np.finfo(self.right.dtype).eps
        )
        growth = math.acosh(max(top / cut, 1.001)) if cut > 0 else math.inf
        degree = min(degree, int(reach / growth)) // 2 * 2
        self._filters.append((cut, degree))
        if not degree:  # one step of a plain power iteration
            self._project(self._columns.multiply(self.left, self._moment, self.right, top**-2))
            return 2
        # With x = σ / cut, right runs through T₀(x), T₂(x), … and left through cut · T₁(x), …
        moment = self._columns.multiply(self.left, self._moment, self.right, 2 / cut**2, True)
        for _ in range(degree // 2 - 1):
            moment = self._rows.multiply(self.right, moment, self.left, 2, True)
            moment = self._columns.multiply(self.left, moment, self.right, 2 / cut**2, True)
        self._project(moment)
        return degree

    def _right_moment(self) -> Array:
        return tall.fold_sums(self.right, self._columns.pull, self._columns.n_folds)

    def _project(self, right_moment: Array) -> None:
        """Rayleigh-Ritz: the best triplets within the span of ``right``."""
        for attempt in range(3):
            grams = self._columns.grams(self.right)
            basis, sound = _orthonormaliser(grams, self.right.dtype, drop=attempt > 0)
            if sound or attempt == 2:
                break
            tall.transform(self.right, basis, out=self.right)
            self._columns.deflate(self.right)
            right_moment = self._right_moment()
        moment = self._rows.multiply(self.right, right_moment, self.left)
        squares, rotation = np.linalg.eigh(_transposed(basis) @ self._rows.grams(self.left) @ basis)
        self.fold_values: Array = np.sqrt(np.maximum(squares[:, ::-1], 0))
        self.values: Array = self.fold_values.mean(axis=0)
        basis = basis @ rotation[:, :, ::-1]
        self._moment: Array = (moment[:, None] @ basis)[:, 0]
        tall.transform(self.right, basis, out=self.right)
        tall.transform(self.left, basis, out=self.left)


def _log_chebyshev(degree: Any, x: Any) -> Any:
    """The logarithm of the polynomial's greatest size up to x."""
    angle = degree * np.arccosh(np.maximum(x, 1))
    return np.logaddexp(angle, -angle) - math.log(2)


def _orthonormaliser(grams: Array, dtype: Any, *, drop: bool) -> tuple[Array, bool]:
    """Gram-Schmidt for blocks with these Gram matrices, and whether it is accurate in one go.

    If not, it is shifted Cholesky QR: a column lost to rounding comes out as noise, which is a
    fresh start. One that is lost again has no dimension left to fill, and ``drop`` makes it 0.
    """
    norms, identity = np.sqrt(np.diagonal(grams, 0, 1, 2))[:, None], np.eye(grams.shape[1])
    live, eps = norms > 0, float(np.finfo(dtype).eps)
    scales = np.divide(1, norms, out=np.zeros(norms.shape), where=live)
    cosines = grams * scales * _transposed(scales) + identity * ~live
    least = np.linalg.eigvalsh(cosines)[:, 0].min()
    sound = bool(least > 0.01)
    shift = 0 if sound else max(8 * len(identity) * eps, -2 * least)
    basis = _transposed(np.linalg.inv(np.linalg.cholesky(cosines + shift * identity)))
    if drop:
        basis *= np.sum(basis * (cosines @ basis), axis=1, keepdims=True) > 0.5
    return basis * _transposed(scales), sound


def _transposed(matrices: Array) -> Array:
    return matrices.transpose(0, 2, 1)
