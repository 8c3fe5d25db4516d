"""D as a weighted sum of a constant and some terms, and fitting the weights.

In this module, ``values`` has one array for each term, with its D at the validation edges. An array
of weights has one more entry than there are terms: the constant's weight comes first.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._graphs.table import Table
from .._holdout.score import HeldOutCells
from .._holdout.validation import ValidationSample
from .._kernels.jit import Array
from .._measure.divergences import KL, TVD, Divergence, clip_to_floor
from .._measure.dual import RESOLUTION
from .._measure.mixing import likeliest_weights
from .._runtime.parallel import run
from .pair_sampling import PairSample, evaluate_terms
from .terms import Term

# Updates of the weights for a divergence other than KL. More come closer to its optimum, but each
# is a pass over the validation edges and the sampled pairs.
_REWEIGHTING_STEPS = 25
# The pairs that are sampled to estimate a sum over all pairs. Their error is then a small part of
# the score's standard error. More take longer.
_N_SAMPLED_PAIRS = 1 << 16


@dataclass(frozen=True)
class Mixture:
    """The model D = weights[0] + Σ_j weights[j + 1] · terms[j]."""

    terms: Sequence[Term]
    weights: Array

    @classmethod
    def of(cls, terms: Sequence[Term], weights: Array) -> "Mixture":
        """Build a mixture of the terms whose weight is not 0."""
        used = np.flatnonzero(weights[1:])
        return cls([terms[j] for j in used.tolist()], weights[[0, *(used + 1)]])

    def at(self, rows: Array, columns: Array) -> Array:
        """Return D at the pairs (rows[i], columns[i]), which are uint32 positions."""
        values = np.full(len(rows), self.weights[0])
        for weight, term in zip(self.weights[1:], self.terms, strict=True):
            values += weight * term.at(rows, columns).astype(np.float64)
        return values

    def at_any(self, rows: Array, columns: Array) -> Array:
        """Return D at pairs of signed positions. −1 stands for an isolated vertex, whose D is 1."""
        values = self.at(*(np.maximum(side, 0).astype(np.uint32) for side in (rows, columns)))
        return np.where((rows < 0) | (columns < 0), 1.0, values)

    def reweighted_for(self, f: Divergence, table: Table, unordered_pairs: bool) -> "Mixture":
        """Return the mixture whose weights raise f's dual sum on a table of validation edges."""
        if not needs_reweighting(f):
            return self
        cells = HeldOutCells.of(table, unordered_pairs)
        sample = PairSample.draw(self.terms, self.weights, table.margins, _N_SAMPLED_PAIRS // 2)
        at_cells = evaluate_terms(self.terms, cells.rows, cells.columns)
        weights = ascend_dual_sum(f, self.weights, cells, at_cells, sample.values, sample.weights)
        return Mixture(self.terms, weights)

    def mean_costs(self, f: Divergence, a: Array, b: Array, error: float) -> tuple[Array, float]:
        """Return each fold's Σ a b cost(D) over all pairs, and the sampling error of their mean.

        The sum is exact for KL, whose cost is D itself. Otherwise the sample has a fixed size, so
        ``error`` is not used.
        """
        if f is KL:
            n_folds = round(a.sum())
            means = run(lambda term: term.means(a, b), self.terms)
            return self.weights @ np.array([np.ones(n_folds), *means]), 0.0
        sample = PairSample.draw(self.terms, self.weights, (a, b), _N_SAMPLED_PAIRS)
        return sample.estimate_sums(f.cost(clip_to_floor(f, self.weights @ sample.values)))


def fit_mixture_weights(
    edges: ValidationSample, values: Sequence[Array], start: Array | None = None
) -> Array:
    """Return the maximum-likelihood weights on the validation edges, with tiny ones set to 0.

    ``start`` is a first guess at the weights.
    """
    counts = edges.weights * len(edges.weights)
    # A prior of one pseudo-edge keeps the constant's weight, and so D, above 0.
    weights = likeliest_weights([1.0, *values], counts, RESOLUTION / 20, 1.0, start)
    weights[1:] *= weights[1:] > RESOLUTION
    return weights / weights.sum()


def best_log_likelihood(edges: ValidationSample, values: Sequence[Array]) -> float:
    """Return the validation log-likelihood of the best mixture of some terms."""
    return edges.log_likelihood(_mix(fit_mixture_weights(edges, values), values))


def select_useful_terms(edges: ValidationSample, values: Sequence[Array]) -> list[int]:
    """Return the indices of the terms that the mixture needs.

    From the lightest term up, each is dropped if the rest, refitted, predict about as well.
    """
    weights = fit_mixture_weights(edges, values)
    full_log_likelihood = edges.log_likelihood(_mix(weights, values))
    kept = np.flatnonzero(weights[1:]).tolist()
    for candidate in sorted(kept, key=lambda j: weights[j + 1]):
        others = [j for j in kept if j != candidate]
        other_values = [values[j] for j in others]
        refitted = fit_mixture_weights(edges, other_values, weights[[0, *(j + 1 for j in others)]])
        log_likelihood = edges.log_likelihood(_mix(refitted, other_values))
        if log_likelihood >= full_log_likelihood - RESOLUTION / 2:
            kept = others
    return kept


def needs_reweighting(f: Divergence) -> bool:
    """Return whether ``ascend_dual_sum`` can improve on the maximum-likelihood weights.

    They are already the best for KL, and TVD's dual sum has no useful gradient. Pearson gains most:
    its cost is the square of D, which is huge in a small community.
    """
    return f not in (KL, TVD)


def ascend_dual_sum(
    f: Divergence,
    weights: Array,
    cells: HeldOutCells,
    cell_values: Array,
    pair_values: Array,
    pair_weights: Array,
) -> Array:
    """Return a mixture's weights after multiplicative updates that raise f's dual sum.

    ``cell_values`` (weights, cells) has the constant and each term at the validation cells.
    ``pair_values`` (weights, pairs) has them at pairs that, with ``pair_weights``, stand for all.
    """

    def gain_slope(ratios: Array) -> Array:
        """Differentiate the gain numerically. The slope of the cost is D times this."""
        return (f.gain(ratios * 1.001) - f.gain(ratios)) / (0.001 * ratios)

    for _ in range(_REWEIGHTING_STEPS):
        at_cells, at_pairs = weights @ cell_values, weights @ pair_values
        # The positive and the negative part of the gradient, as in NMF.
        positive = cell_values @ (
            (cells.frequencies + cells.coincidences * at_cells) * gain_slope(at_cells)
        )
        negative = pair_values @ (pair_weights * at_pairs * gain_slope(at_pairs))
        weights = weights * np.clip((positive + 1e-300) / (negative + 1e-300), 0.2, 2)
        weights[0] = max(weights[0], 1e-6)
    return weights


def _mix(weights: Array, values: Sequence[Array]) -> Array:
    """Return the mixture's D at the validation edges, in float32."""
    constant, *term_weights = weights.astype(np.float32)
    return sum((w * x for w, x in zip(term_weights, values, strict=True) if w), constant)
