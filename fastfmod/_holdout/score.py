"""The held-out score: the dual sum Σ gain(D)·F − cost(D)·J on held-out edges, with its error.

F is the held-out weights divided by their total, and a and b are its margins. The null model J is
the chance that two *different* observations give the row and the column. So it is the product of
the margins minus C, the chance of a *coincidence*, in which one observation gives both:

    J = (a bᵀ − C) / (1 − ΣC)

An observation that holds both directions of (u, v) adds to C in four cells: (u, v), (v, u), (u, u)
and (v, v). If the margins come from other observations, nothing coincides, and J = a bᵀ.

References
----------
Nadeau and Bengio, "Inference for the generalization error", Machine Learning, 2003.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import NormalDist
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._graphs.table import Table
from .._kernels.jit import Array
from .._measure.divergences import Divergence, clip_to_floor
from .._measure.dual import RESOLUTION, DualSum
from .._runtime.parallel import run
from .split import MAX_FOLDS


class _FoldSums(NamedTuple):
    """The sums over each fold's cells that a score and its variance need.

    A weighted quantity's *moments* are the three rows Σ w, Σ w x and Σ w x².
    """

    gain: Array  # Σ F gain(D)
    coincidence: Array  # Σ C
    coincident_cost: Array  # Σ C cost(D)
    gain_moments: Array
    cost_moments: Array

    @classmethod
    def total(cls, chunks: "Iterable[_FoldSums]") -> "_FoldSums":
        return cls._make(np.sum(parts, axis=0) for parts in zip(*chunks, strict=True))


class Model(Protocol):
    """What can be scored: a fitted D for each fold of a stack."""

    def at(self, rows: Array, columns: Array) -> Array:
        """Return D at the pairs (rows[i], columns[i]), which are uint32 positions in the stack."""

    def mean_costs(self, f: Divergence, a: Array, b: Array, error: float) -> tuple[Array, float]:
        """Return each fold's Σ a b cost(D) over all pairs, and the sampling error of their mean.

        A model that samples pairs may stop once its sampling error is under ``error``.
        """


@dataclass(frozen=True)
class HeldOutCells:
    """The cells in which F or C is not 0, in COO form. A diagonal cell may be listed twice.

    Attributes
    ----------
    rows, columns : ndarray
        The position of each cell in the stack.
    frequencies : ndarray
        F at each cell.
    coincidences : ndarray
        C at each cell.
    variances : ndarray
        The weight of each cell's squared deviation in the variance of a mean over observations.
    """

    rows: Array
    columns: Array
    frequencies: Array
    coincidences: Array
    variances: Array

    @classmethod
    def of(
        cls, table: Table, unordered_pairs: bool, span: tuple[int, int] | None = None
    ) -> "HeldOutCells":
        """List the cells of the rows in ``span``, or of all rows.

        ``unordered_pairs`` says that both directions of a pair are one observation.
        """
        start, stop = span or (0, table.csr.shape[0])
        edges = table.csr.entry_slice(start, stop)
        rows, columns = table.csr.row_indices(start, stop), table.csr.indices[edges]
        totals = table.fold_totals[rows // table.fold_shape[0]]
        frequencies = table.csr.data[edges] / totals
        # An entry (u, v) coincides with itself in the cell (u, v).
        with_itself = frequencies * (
            table.event_weight / totals if table.event_weight else frequencies
        )
        # With unordered pairs, it also coincides with its reverse (v, u), in the cell (u, u).
        if not unordered_pairs:
            with_reverse = np.zeros(len(rows))
        elif table.event_weight:
            # Counts are unordered only in an undirected graph, where even a self-loop has two ends.
            with_reverse = with_itself
        else:
            with_reverse = (
                frequencies * _reverse_weights(table, rows, columns) / totals * (rows != columns)
            )
        on_diagonal = np.bincount(rows - start, with_reverse)
        vertices = np.flatnonzero(on_diagonal)
        zeros = np.zeros(len(vertices))
        return cls(
            np.concatenate([rows, vertices + start], dtype=np.uint32, casting="unsafe"),
            np.concatenate([columns, vertices + start], dtype=np.uint32, casting="unsafe"),
            np.concatenate([frequencies, zeros], dtype=np.float32),
            np.concatenate([with_itself, on_diagonal[vertices]], dtype=np.float32),
            np.concatenate([with_itself + with_reverse, zeros], dtype=np.float32),
        )


class HeldOutScorer:
    """Scores any number of models on one table of held-out edges.

    ``unordered_pairs`` says that both directions of a pair are one observation.
    ``margins`` are those of the null model, if they are not the table's own.
    """

    def __init__(
        self, table: Table, unordered_pairs: bool, margins: tuple[Array, Array] | None = None
    ) -> None:
        self._table = table
        self.margins = margins or table.margins
        self._chunks = run(partial(HeldOutCells.of, table, unordered_pairs), table.csr.chunks)
        if margins:
            self._chunks = [replace(x, coincidences=0 * x.coincidences) for x in self._chunks]

    def scores(
        self, model: Model, divergences: Sequence[Divergence], resolution: float = RESOLUTION
    ) -> list[DualSum]:
        """Return the dual sum of each divergence, averaged over the folds, with its error.

        No pairs are sampled for an error below ``resolution``.
        """

        def chunk_sums(cells: HeldOutCells) -> list[_FoldSums]:
            ratios = model.at(cells.rows, cells.columns).astype(np.float64)
            sums = []
            for f in divergences:
                bounded = clip_to_floor(f, ratios)
                sums.append(self._fold_sums(cells, bounded, f.gain(bounded), f.cost(bounded)))
            return sums

        def score(f: Divergence, chunks: Iterable[_FoldSums]) -> DualSum:
            sums = _FoldSums.total(chunks)
            fold_variances = _sum_of_squares_about(sums.gain, *sums.gain_moments)
            variance = fold_variances.sum() / self._table.n_folds**2
            # Sampling pairs may add a tenth to the variance that comes from the edges.
            allowed_error = max(math.sqrt(variance / 10), resolution)
            mean_costs, sampling_error = model.mean_costs(f, *self.margins, allowed_error)
            return _combine_folds(self._table, sums, mean_costs, sampling_error)

        return list(map(score, divergences, zip(*run(chunk_sums, self._chunks), strict=True)))

    def score_difference(self, first: Model, second: Model, f: Divergence) -> DualSum:
        """Return the first model's score minus the second's.

        Its error comes from the difference of their terms at each edge, so what they share cancels.
        """

        def chunk_sums(cells: HeldOutCells) -> _FoldSums:
            ours, theirs = (
                clip_to_floor(f, model.at(cells.rows, cells.columns).astype(np.float64))
                for model in (first, second)
            )
            gains, costs = f.gain(ours) - f.gain(theirs), f.cost(ours) - f.cost(theirs)
            return self._fold_sums(cells, np.maximum(ours, theirs), gains, costs)

        (our_costs, our_error), (their_costs, their_error) = (
            model.mean_costs(f, *self.margins, RESOLUTION) for model in (first, second)
        )
        sums = _FoldSums.total(run(chunk_sums, self._chunks))
        sampling_error = math.hypot(our_error, their_error)
        return _combine_folds(self._table, sums, our_costs - their_costs, sampling_error)

    def effective_sample_size(self) -> float:
        """Return the number of equally weighted observations that would be as precise as these."""
        return self._table.n_folds**2 / sum(float(cells.variances.sum()) for cells in self._chunks)

    def score_by_vertex(
        self, model: Model, mean_costs: Sequence[Array], f: Divergence
    ) -> list[Array]:
        """Break the score down by row and by column. Each of the two arrays sums to the score.

        ``mean_costs`` has Σ_v b_v cost(D_uv) for each row u of the stack, and the like for each
        column. The results are averaged over the folds, so they have the length of one fold.
        """
        table = self._table
        fold_shares = table.fold_totals / table.total
        coincidence = sum(self._fold_dot(cells)(cells.coincidences, 1) for cells in self._chunks)
        null_scales = 1 / (1 - np.asarray(coincidence))
        sides = [
            -(fold_shares * null_scales) @ (margin * costs).reshape(table.n_folds, -1)
            for margin, costs in zip(self.margins, mean_costs, strict=True)
        ]
        for cells in self._chunks:
            ratios = clip_to_floor(f, model.at(cells.rows, cells.columns))
            folds = self._cell_folds(cells)
            terms = cells.frequencies * f.gain(ratios)
            terms += null_scales[folds] * cells.coincidences * f.cost(ratios)
            for side, ends in zip(sides, (cells.rows, cells.columns), strict=True):
                np.add.at(side, ends % np.uint32(len(side)), fold_shares[folds] * terms)
        return sides

    def _cell_folds(self, cells: HeldOutCells) -> Array:
        return cells.rows // np.uint32(self._table.fold_shape[0])

    def _fold_dot(self, cells: HeldOutCells) -> Callable[[Array, Any], Array]:
        """Return a function of x and y that gives Σ x y over the cells of each fold.

        x has a value for each cell. y has too, or is the number 1.
        """
        n_folds = self._table.n_folds
        if n_folds == 1:
            return lambda x, y: np.array([x.sum(dtype=np.float64) if np.ndim(y) == 0 else x @ y])
        folds = self._cell_folds(cells).astype(np.intp)
        return lambda x, y: np.bincount(folds, x * y, n_folds)

    def _fold_sums(
        self, cells: HeldOutCells, ratios: Array, gains: Array, costs: Array
    ) -> _FoldSums:
        """Return the sums over some cells, given D, gain(D) and cost(D) at them."""
        dot = self._fold_dot(cells)

        def moments(weights: Array, values: Array) -> Array:
            return np.array([dot(weights, 1), dot(weights, values), dot(weights * values, values)])

        # F / D is about J, so these weights turn a mean over the edges into one under J.
        null_weights = cells.frequencies / np.maximum(ratios, 1)
        return _FoldSums(
            gain=dot(cells.frequencies, gains),
            coincidence=dot(cells.coincidences, 1),
            coincident_cost=dot(cells.coincidences, costs),
            gain_moments=moments(cells.variances, gains),
            cost_moments=moments(null_weights, costs),
        )


def _combine_folds(
    table: Table, sums: _FoldSums, mean_costs: Array, sampling_error: float
) -> DualSum:
    """Return the weighted mean of the folds' dual sums, with its standard error."""
    gain, coincidence = sums.gain, sums.coincidence
    cost = (mean_costs - sums.coincident_cost) / (1 - coincidence)
    # The cost is a mean over pairs of observations, so it has a variance too.
    # That part dominates where all edges have the same gain, as in cliques.
    cost_variances = 2 * coincidence**2 * _sum_of_squares_about(cost, *sums.cost_moments)
    gain_variances = _sum_of_squares_about(gain, *sums.gain_moments)
    variances = (gain_variances + cost_variances) / (1 - coincidence)

    scores = gain - cost
    fold_shares = table.fold_totals / table.total
    # The ends of two heavy edges can form a costly pair that is not an edge, which a fold's own
    # variance does not show. The spread between the folds does.
    variance = max(fold_shares**2 @ variances, _variance_lower_bound(scores, fold_shares))
    variance += sampling_error**2
    variance *= training_variance_factor(table.n_folds)
    return DualSum(
        float(fold_shares @ scores), stderr=math.sqrt(variance), fold_values=tuple(scores)
    )


def training_variance_factor(n_folds: int) -> float:
    """Return the factor by which fitting the model raises the variance of the folds' mean score.

    The training edges are a sample too, and the folds share them (Nadeau and Bengio, 2003).
    """
    test_to_train_ratio = n_folds / 2 / (MAX_FOLDS - 1)
    return 1 + test_to_train_ratio


def _variance_lower_bound(scores: Array, shares: Array) -> float:
    """Return a 99% lower bound on the variance of the folds' mean score, from their spread."""
    dof = len(scores) - 1
    if not dof:
        return 0
    estimate = shares**2 @ (scores - shares @ scores) ** 2 * len(scores) / dof
    # The cube root of χ²/dof is about normal, with this variance (Wilson and Hilferty, 1931).
    root_variance = 2 / (9 * dof)
    root_quantile = 1 - root_variance + NormalDist().inv_cdf(0.99) * math.sqrt(root_variance)
    return float(estimate / root_quantile**3)


def _sum_of_squares_about(centre: Array, sum_w: Array, sum_wx: Array, sum_wxx: Array) -> Array:
    """Return Σ w (x − centre)², given Σ w, Σ w x and Σ w x²."""
    return np.maximum(sum_wxx - 2 * centre * sum_wx + centre**2 * sum_w, 0)


def _reverse_weights(table: Table, rows: Array, columns: Array) -> Array:
    """Return the weight at (v, u) for each entry (u, v) of a range of rows, or 0 if it has none."""
    if not len(rows):
        return np.zeros(0)
    start, stop = int(rows[0]), int(rows[-1]) + 1
    reverse = table.transposed.rows(start, stop)
    if not reverse.nnz:
        return np.zeros(len(rows))
    if table.undirected:
        return reverse.data
    size = np.int64(table.csr.shape[0])
    keys = rows * size + columns
    reverse_keys = (reverse.row_indices() + start) * size + reverse.indices
    positions = np.searchsorted(reverse_keys[:-1], keys)
    return reverse.data[positions] * (reverse_keys[positions] == keys)
