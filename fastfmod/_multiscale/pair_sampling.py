"""Importance sampling of vertex pairs, to estimate a sum Σ a_u b_v cost(D_uv) over all pairs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._kernels.jit import Array
from .terms import SparseTerm, Term


@dataclass(frozen=True)
class PairSample:
    """A weighted sample of pairs of vertices, each within one fold of a stack.

    Attributes
    ----------
    values : ndarray of shape (1 + n_terms, n_pairs)
        The constant 1, and the D of each term, at each pair.
    weights : ndarray of shape (n_pairs,)
        The importance weights. They sum to about 1 in each fold.
    folds : ndarray of shape (n_pairs,)
        The fold of each pair.
    stratum_sizes : ndarray
        How many consecutive pairs were drawn from each source: the margins, then each sparse term.
    """

    values: Array
    weights: Array
    folds: Array
    stratum_sizes: Array

    @classmethod
    def draw(
        cls, terms: Sequence[Term], mixing: Array, margins: tuple[Array, Array], n_pairs: int
    ) -> "PairSample":
        """Draw at most about ``n_pairs`` pairs for a mixture with the weights ``mixing``.

        Half are drawn from the margins. Such pairs hardly ever fall inside a small community, where
        D is large. So each sparse term also supplies pairs, in proportion to its weight.
        """
        a, b = margins
        n_folds = round(a.sum())
        rng = np.random.default_rng(0)  # A fixed seed makes the sum a function of its arguments.
        # For each source: its number of pairs, and its Σ a b D over all folds.
        counts = np.zeros(len(mixing), np.int64)
        masses = np.full(len(mixing), float(n_folds))

        counts[0] = n_pairs // 2
        ends = [draw_from_margins(margins, counts[0], rng)]
        for j, term in enumerate(terms, 1):
            if not isinstance(term, SparseTerm):
                continue
            mass = term.means(a, b).sum()
            if mass > 0:
                counts[j] = math.ceil(n_pairs / 2 * mixing[j] / mixing.sum())
                masses[j] = mass
                ends.append(term.sample_pairs(a, b, counts[j], rng))

        rows, columns = map(np.concatenate, zip(*ends, strict=True))
        values = evaluate_terms(terms, rows, columns)
        # A pair's weight is its a b, divided by how often all sources together would draw it.
        weights = 1 / ((counts / masses) @ values)
        return cls(values, weights, rows // (len(a) // n_folds), counts[counts > 0])

    def estimate_sums(self, costs: Array) -> tuple[Array, float]:
        """Return each fold's Σ a b cost over all pairs, and the standard error of their mean.

        ``costs`` has the cost at each sampled pair.
        """
        weighted = costs * self.weights
        sums = np.bincount(self.folds, weighted)
        strata = np.split(weighted, np.cumsum(self.stratum_sizes)[:-1])
        return sums, math.sqrt(sum(len(stratum) * stratum.var() for stratum in strata)) / len(sums)


def evaluate_terms(terms: Sequence[Term], rows: Array, columns: Array) -> Array:
    """Return a (1 + n_terms, n_pairs) array: a row of ones, then each term's D at the pairs."""
    return np.array([np.ones(len(rows)), *(term.at(rows, columns) for term in terms)])


def draw_from_margins(
    margins: tuple[Array, Array], count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Draw pairs with the chances a b, from each fold in turn. Return their rows and columns."""
    # A margin sums to 1 in each fold, so a point in [i, i + 1) picks a vertex of fold i.
    folds = np.arange(count) % round(margins[0].sum())
    rows, columns = (
        np.searchsorted(np.cumsum(side)[:-1], folds + rng.random(count), "right").astype(np.uint32)
        for side in margins
    )
    return rows, columns
