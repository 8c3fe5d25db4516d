"""D as the product of two dense factors, in the form that the scorer takes."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._graphs import tall
from .._graphs.csr import read_only
from .._kernels import shares
from .._kernels.jit import Array
from .._kernels.vector import width_of
from .._measure.divergences import KL, Divergence
from .._measure.dual import Precision, mean_cost
from .._measure.pair_sums import BOUND
from .._runtime.parallel import run_spans, spans

PAIRS_AT_ONCE = 1 << 15
_EXACT_PAIRS = 1 << 19  # pricing more than this costs more than sampling them


@dataclass(frozen=True)
class LowRank:
    """D = left diag(links) rightᵀ, or with ``mirrored`` its mean with its transpose.

    ``left`` and ``right`` are stacked blocks, and ``links`` has a row for each fold.
    """

    left: Array
    right: Array
    links: Array
    rank: int
    mirrored: bool = False

    def scaled(self, a: Array, b: Array) -> "LowRank":
        """Return D with the communities' sizes taken from these margins, and a mean of 1."""
        sizes = np.sqrt(self._size_products(a, b))
        links = np.divide(1, sizes, out=np.zeros(sizes.shape), where=sizes > 1e-9)
        return replace(self, links=(links / sizes.sum(axis=1, keepdims=True)).astype(np.float32))

    def at(self, rows: Array, columns: Array) -> Array:
        """Return D at these pairs of uint32 positions."""
        values = self._products(rows, columns)
        return (values + self._products(columns, rows)) / 2 if self.mirrored else values

    def means(self, a: Array, b: Array) -> Array:
        """Return each fold's mean of D under the product of these margins."""
        return np.sum(self.links * self._size_products(a, b), axis=1)

    def mean_costs(self, f: Divergence, a: Array, b: Array, error: float) -> tuple[Array, float]:
        if f is KL:
            return self.means(a, b), 0.0
        n_folds = len(self.links)
        left, right, a, b = (tall.by_fold(x, n_folds) for x in (self.left, self.right, a, b))
        precision = Precision(_EXACT_PAIRS, BOUND * error * math.sqrt(n_folds))

        def of_fold(i: int) -> tuple[float, float]:
            factors = left[i], right[i], a[i], b[i]
            return mean_cost(f, *factors, self.rank, precision, links=self.links[i])

        costs, bounds = np.transpose(list(map(of_fold, range(n_folds))))
        return costs, math.hypot(*bounds) / n_folds / BOUND

    def into_factors(self) -> tuple[Array, Array]:
        """Return the first fold's blocks with D = left rightᵀ, largest community first.

        They are rescaled in place, which uses this product up.
        """
        left, right = (tall.by_fold(x, len(self.links))[0] for x in (self.left, self.right))
        links, alike = self.links[0, : self.rank], self.left is self.right
        order = np.argsort(np.where(links > 0, links, np.inf), kind="stable")
        for block in [left] if alike else [left, right]:
            tall.rearrange(block, order, np.sqrt(links[order]))
        return left, left if alike else right

    def stored(self) -> tuple[Any, ...]:
        """Return the first fold as plain values. This uses the product up."""
        return "dense", *self.into_factors(), self.mirrored

    def _size_products(self, a: Array, b: Array) -> Array:
        """Return each community's share of the rows' margin times its share of the columns'."""
        down = tall.fold_sums(self.left, a, len(self.links))
        alike = self.left is self.right and a is b
        return down * (down if alike else tall.fold_sums(self.right, b, len(self.links)))

    def _products(self, rows: Array, columns: Array) -> Array:
        out, factors = np.empty(len(rows), np.float32), (self.left, self.right, self.links)
        arguments = *factors, width_of(self.left), read_only(rows), read_only(columns), out
        run_spans(shares.dense_products, spans(len(rows), PAIRS_AT_ONCE), *arguments)
        return out
