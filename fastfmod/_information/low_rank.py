"""The low-rank fit of ``f_modularity``, applied to a table of counts and cross-validated.

The fit is mixed with the discounted full table, by the weights that best predict the held-out
samples. The full table adds what the fit misses: communities too faint to find, or single cells
that stand out.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.low_rank import without_hold_out
from .._core.steps import MAX_RANK, test_and_propose_starts
from .._graphs import tall
from .._graphs.csr import Csr
from .._graphs.graph_data import MIN_EDGES, GraphData
from .._graphs.table import Table
from .._holdout.observations import Observations
from .._holdout.sampling import cross_validation
from .._holdout.split import hold_out
from .._kernels.jit import Array
from .._lowrank import fit as dense
from .._lowrank.block_model import BlockModel
from .._lowrank.factors import Factors
from .._lowrank.solver import FitOptions
from .._measure.divergences import D_FLOOR, KL, Divergence
from .._measure.dual import compute_dual_sum
from .._measure.mixing import likeliest_weights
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
        self._rank = factors.rows.shape[1]
        self._margins = train.sum(axis=1), train.sum(axis=0)
        fits = (factors.rows, factors.columns), _sharpen_factors(factors, self._margins)
        self._fits = [[tall.padded(factor, np.float64) for factor in fit] for fit in fits]
        self._reduced_totals = np.maximum(discount_counts(train.data).sum(axis=1, keepdims=True), 1)
        self.test_counts = test.data
        self.test_components = self._components_at(test)[0]

    def dual_sums(self, f: Divergence, weights: Array) -> tuple[float, float]:
        """Return the mixture's dual sums on the training and on the held-out samples.

        Both take the product of the training margins as the null model.
        """
        components, null = self._components_at(self._train)
        low_rank_part = np.maximum(weights[:2] @ components[:2], D_FLOOR)
        in_sample = np.maximum(weights @ components, D_FLOOR)
        held_out = np.maximum(weights @ self.test_components, D_FLOOR)

        # The weighted sum of the two low-rank fits is one product of twice the rank.
        left, right = (
            tall.padded(np.hstack([factor[:, : self._rank] for factor in factors]), np.float64)
            for factors in zip(*self._fits, strict=True)
        )
        left[:, : 2 * self._rank] *= np.repeat(weights[:2], self._rank)

        # The cost of that product over all cells is its gain less its dual sum. The full mixture
        # differs from the product only at the training cells, so the cost is corrected there.
        table = Table(Csr.of(self._train), *self._margins, False, 0.0)  # The 0 makes J = a bᵀ.
        frequencies = self._train.data / table.total
        low_rank_sum = compute_dual_sum(table, left, right, 2 * self._rank, f).value
        cost = frequencies @ f.gain(low_rank_part) - low_rank_sum
        cost += null @ (f.cost(in_sample) - f.cost(low_rank_part))

        in_sample_gain = frequencies @ f.gain(in_sample)
        held_out_gain = np.average(f.gain(held_out), weights=self.test_counts)
        return float(in_sample_gain - cost), float(held_out_gain - cost)

    def _components_at(self, matrix: Any) -> tuple[Array, Array]:
        """Return the components and the null model at the nonempty cells of ``matrix``."""
        csr = Csr.of(matrix)
        rows, columns = csr.row_indices(), matrix.indices
        row_sums, col_sums = self._margins
        null = row_sums[rows] * col_sums[columns] / row_sums.sum() ** 2
        ratios = discount_counts(self._train[rows, columns]) / self._reduced_totals
        ratios /= np.where(null, null, 1)
        fits = [tall.edge_values(csr, P, Q, 0, csr.shape[0]) for P, Q in self._fits]
        return np.vstack([np.maximum(fits, D_FLOOR), ratios]), null


def _sharpen_factors(factors: Factors, margins: tuple[Array, Array]) -> list[Array]:
    """Return factors with the memberships squared and renormalised, whose D has a mean of 1."""
    squares = [np.square(factors.memberships(side).astype(float)) for side in (0, 1)]
    left, right = (square / square.sum(axis=1, keepdims=True) for square in squares)
    sizes = margins[1] @ right / margins[1].sum()
    return [left, right / np.maximum(sizes, D_FLOOR)]
