"""Pairs of vertices that stand for all pairs, under a product of margins."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._kernels.jit import Array
from .terms import SparseTerm, Term


@dataclass(frozen=True)
class Pairs:
    """Pairs within the folds of a stack.

    Attributes:
        values: A row for the constant and for each term, with D at each pair.
        weights: What each pair stands for. They sum to about 1 in each fold.
        folds: Each pair's fold.
        strata: The number of pairs that were drawn from each source.
    """

    values: Array
    weights: Array
    folds: Array
    strata: Array

    @classmethod
    def drawn(
        cls, terms: Sequence[Term], mixing: Array, margins: tuple[Array, Array], count: int
    ) -> "Pairs":
        """Draw about ``count`` pairs.

        Pairs drawn by degree hardly ever fall in a small community, so half of them come from the
        sparse terms, and each weighs less by as much as that made it likelier.
        """
        (a, b), n_folds = margins, round(margins[0].sum())
        rng = np.random.default_rng(0)  # fixed, so that the sum is a function of its arguments
        counts, means = np.zeros(len(mixing), np.int64), np.full(len(mixing), float(n_folds))
        counts[0] = count // 2
        folds = np.arange(counts[0]) % n_folds
        ends = [tuple(_by_weight(side, folds + rng.random(len(folds))) for side in margins)]
        for j, term in enumerate(terms, 1):
            if isinstance(term, SparseTerm) and (mean := term.means(a, b).sum()) > 0:
                counts[j], means[j] = math.ceil(count / 2 * mixing[j] / mixing.sum()), mean
                ends.append(term.draw(a, b, counts[j], rng))
        rows, columns = map(np.concatenate, zip(*ends, strict=True))
        values = values_at(terms, rows, columns)
        folds = rows // (len(a) // n_folds)
        return cls(values, 1 / ((counts / means) @ values), folds, counts[counts > 0])

    def sums(self, costs: Array) -> tuple[Array, float]:
        """Return each fold's Σ a b cost over all pairs, and the standard error of their mean."""
        terms, totals = costs * self.weights, np.bincount(self.folds, costs * self.weights)
        parts = np.split(terms, np.cumsum(self.strata)[:-1])
        return totals, math.sqrt(sum(len(part) * part.var() for part in parts)) / len(totals)


def _by_weight(weights: Array, points: Array) -> Array:
    """Return the vertices at these points of the running sum of the weights."""
    return np.searchsorted(np.cumsum(weights)[:-1], points, side="right").astype(np.uint32)


def values_at(terms: Sequence[Term], rows: Array, columns: Array) -> Array:
    """Return a row of values for the constant and for each term."""
    return np.array([np.ones(len(rows)), *(term.at(rows, columns) for term in terms)])
