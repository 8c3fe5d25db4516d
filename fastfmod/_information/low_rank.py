"""The low-rank fit of ``f_modularity``, applied to a table of counts and cross-validated.

The fit is mixed with the discounted full table, by the weights that best predict the held-out
samples. The full table adds what the fit misses: communities too faint to find, or single cells
that stand out.
"""

from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from .._core.low_rank import without_hold_out
from .._core.steps import MAX_RANK, test_and_propose_starts
from .._graphs import tall
from .._graphs.graph_data import MIN_EDGES, GraphData
from .._graphs.table import Table
from .._holdout.observations import Observations
from .._holdout.sampling import cross_validation
from .._holdout.score import HeldOutScorer
from .._holdout.split import hold_out
from .._kernels.jit import Array
from .._lowrank import fit as dense
from .._lowrank.block_model import BlockModel
from .._lowrank.factors import Factors
from .._lowrank.product import LowRank
from .._lowrank.solver import FitOptions
from .._measure.divergences import D_FLOOR, KL, Divergence
from .._measure.mixing import likeliest_weights
from .._measure.pair_sums import DEFAULT_PRECISION, AllPairs
from .._runtime.parallel import run
from .._runtime.progress import silent
from .smoothed import MIXING_TOLERANCE, discount_counts

# Cross-validation stops once this many samples have been held out. Each further fold costs a fit,
# and would move the result by about 0.001.
_ENOUGH_HELD_OUT = 200_000


@dataclass(frozen=True)
class CrossValidatedScores:
    """The held-out KL score, and the chosen f's dual sums on the training and held-out samples."""

    held_out_kl: float
    dual_sums: tuple[float, float]


def cross_validate(
    counts: Any, f: Divergence, rng: np.random.Generator
) -> CrossValidatedScores | None:
    """Score the low-rank model by cross-validation. Return None if there is no low-rank structure.

    The estimate of ``f_modularity`` rests on a tenth of the samples. Holding out every sample once
    leaves only the noise of the data themselves.
    """
    model = _select_model(counts, rng)
    if model is None:
        return None
    folds: list[_FoldMixture] = []
    for train, test in cross_validation(counts, "edges", rng):
        if train.nnz >= MIN_EDGES and test.nnz:
            folds.append(
                _FoldMixture(train, test, _fit_factors(train, model.rank, model.prior, rng))
            )
        if sum(fold.test_counts.sum() for fold in folds) >= _ENOUGH_HELD_OUT:
            break
    if not folds:
        return None

    # All the folds share one set of mixing weights.
    test_counts = [fold.test_counts for fold in folds]
    components = np.hstack([fold.test_components for fold in folds])
    weights = likeliest_weights(list(components), np.concatenate(test_counts), MIXING_TOLERANCE)
    sums = run(lambda fold: (fold.dual_sums(KL, weights)[1], *fold.dual_sums(f, weights)), folds)
    fold_sizes = [fold_counts.sum() for fold_counts in test_counts]
    held_out_kl, in_sample, held_out = np.average(sums, 0, fold_sizes).tolist()
    return CrossValidatedScores(held_out_kl, (in_sample, held_out))


def _select_model(counts: Any, rng: np.random.Generator) -> BlockModel | None:
    """Fit as ``f_modularity`` does, to choose a rank and a prior. Return None without structure."""
    split = hold_out(Observations.of(GraphData(counts, "bipartite"), "edges"), rng, silent)
    if not split:
        return None
    options = FitOptions(KL, None, MAX_RANK, False, rng, silent)
    starts = test_and_propose_starts(split, options)[1]
    return dense.fit_overlapping(split, starts, options).model if starts else None


def _fit_factors(counts: Any, rank: int, prior: float, rng: np.random.Generator) -> Factors:
    """Fit all of ``counts`` at a given rank and prior."""
    observations = Observations.of(GraphData(counts, "bipartite"), "edges")
    options = FitOptions(KL, rank, MAX_RANK, False, rng, silent)
    return Factors.of(
        without_hold_out(observations, options, prior), Table.of(observations.original)
    )


class _FoldMixture:
    """One fold's components of D: two low-rank fits, followed by the discounted training ratios.

    The second fit is the first with sharper memberships. Without it, the mixture would take that
    contrast from the full table, and with it all of the table's noise.

    Attributes
    ----------
    test_counts : ndarray of shape (cells,)
        The counts of the nonempty held-out cells.
    test_components : ndarray of shape (components, cells)
        The value of each component at those cells.
    """

    def __init__(self, train: Any, test: Any, factors: Factors) -> None:
        self._train = train
        self._tables = Table.of_matrix(train), Table.of_matrix(test)
        self._rank = factors.rows.shape[1]
        self._margins = train.sum(axis=1), train.sum(axis=0)
        fits = (factors.rows, factors.columns), _sharpen_factors(factors, self._margins)
        self._fits = [[tall.padded(factor, np.float64) for factor in fit] for fit in fits]
        self._reduced_totals = np.maximum(discount_counts(train.data).sum(axis=1, keepdims=True), 1)
        self._train_components = self.components_at(*train.nonzero())
        self.test_counts = test.data
        self.test_components = self.components_at(*test.nonzero())[0]

    def dual_sums(self, f: Divergence, weights: Array) -> tuple[float, float]:
        """Return the mixture's dual sums on the training and on the held-out samples.

        Both take the product of the training margins as the null model.
        """
        margins, model = self._tables[0].margins, _Mixed(self, weights)
        scorers = (HeldOutScorer(table, False, margins) for table in self._tables)
        in_sample, held_out = (scorer.scores(model, [f])[0].value for scorer in scorers)
        return in_sample, held_out

    def mean_cost(self, f: Divergence, weights: Array) -> float:
        """Return Σ a b cost(D) over all cells, under the training margins."""
        # The weighted sum of the two low-rank fits is one product of twice the rank.
        left, right = (
            tall.padded(np.hstack([factor[:, : self._rank] for factor in factors]), np.float64)
            for factors in zip(*self._fits, strict=True)
        )
        left[:, : 2 * self._rank] *= np.repeat(weights[:2], self._rank)

        pairs = AllPairs(
            left, right, *self._tables[0].margins, 2 * self._rank, np.ones_like(left[0])
        )
        cost = pairs.mean_cost(f, DEFAULT_PRECISION)[0]
        # The full mixture differs from that product only at the training cells.
        components, null = self._train_components
        whole, part = (np.maximum(weights[:n] @ components[:n], D_FLOOR) for n in (None, 2))
        return float(cost + null @ (f.cost(whole) - f.cost(part)))

    def components_at(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """Return the components and the null model at some cells."""
        row_sums, col_sums = self._margins
        null = row_sums[rows] * col_sums[columns] / row_sums.sum() ** 2
        ratios = discount_counts(self._train[rows, columns]) / self._reduced_totals
        ratios /= np.where(null, null, 1)
        ones, ends = np.ones_like(self._fits[0][0][:1]), np.array([rows, columns], np.uint32)
        fits = [LowRank(P, Q, ones, self._rank).at(*ends) for P, Q in self._fits]
        return np.vstack([np.maximum(fits, D_FLOOR), ratios]), null


class _Mixed:
    """A fold's mixture at given weights, as the held-out scorer takes it."""

    def __init__(self, fold: _FoldMixture, weights: Array) -> None:
        self._fold, self._weights = fold, weights
        self._mean_cost = cache(partial(fold.mean_cost, weights=weights))

    def at(self, rows: Array, columns: Array) -> Array:
        return np.maximum(self._weights @ self._fold.components_at(rows, columns)[0], D_FLOOR)

    def mean_costs(self, f: Divergence, a: Array, b: Array, error: float) -> tuple[Array, float]:
        return np.array([self._mean_cost(f)]), 0.0


def _sharpen_factors(factors: Factors, margins: tuple[Array, Array]) -> list[Array]:
    """Return factors with the memberships squared and renormalised, whose D has a mean of 1."""
    squares = [np.square(factors.memberships(side).astype(float)) for side in (0, 1)]
    left, right = (square / square.sum(axis=1, keepdims=True) for square in squares)
    sizes = margins[1] @ right / margins[1].sum()
    return [left, right / np.maximum(sizes, D_FLOOR)]
