"""The dual sum on held-out edges. This is the only place that knows their null model.

J is the chance that two *different* observations give the row and the column. So it is the
product of the margins, less C, the chance that one observation gives both:
J = (a bᵀ − C) / (1 − ΣC). An observation that has both directions of (u, v) gives four cells:
(u, v), (v, u), (u, u) and (v, v).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import Any, Protocol

import numpy as np

from .._graphs.table import Table
from .._kernels.jit import Array
from .._measure.divergences import Divergence, floored
from .._measure.dual import Dual
from .._runtime.parallel import run
from .split import TENTHS

_LEAST_ERROR = 0.001  # of a sampled sum; scores are read to three places


class Model(Protocol):
    """A fitted D for each fold of a stack."""

    def at(self, rows: Array, columns: Array) -> Array:
        """Return D at these pairs of uint32 positions."""

    def mean_costs(self, f: Divergence, a: Array, b: Array, error: float) -> tuple[Array, float]:
        """Return each fold's Σ a b cost(D) over all pairs, and the sampling error of their mean.

        Sampling may stop once that is under ``error``.
        """


@dataclass(frozen=True)
class Cells:
    """The cells in which F or C of some held-out edges is not 0.

    Attributes:
        frequencies: F at each cell.
        coincidences: C at each cell.
        variances: What each cell adds to the variance of a mean over the observations.
    """

    rows: Array
    columns: Array
    frequencies: Array
    coincidences: Array
    variances: Array

    @classmethod
    def of(cls, table: Table, tied: bool, span: tuple[int, int] | None = None) -> "Cells":
        """Return those of a span of rows, or of all."""
        start, stop = span or (0, table.csr.shape[0])
        edges = table.csr.edges(start, stop)
        rows, columns = table.csr.row_indices(start, stop), table.csr.indices[edges]
        totals = table.fold_totals[rows // table.fold_shape[0]]
        frequencies = table.csr.data[edges] / totals
        same_way = frequencies * (
            table.event_weight / totals if table.event_weight else frequencies
        )
        both_ways = np.zeros(len(rows))
        if (
            tied and table.event_weight
        ):  # counts are tied only if undirected, where a loop has two ends
            both_ways = same_way
        elif tied:
            both_ways = frequencies * _returned(table, rows, columns) / totals * (rows != columns)
        on_diagonal = np.bincount(rows - start, both_ways)
        vertices = np.flatnonzero(on_diagonal)
        loops, zeros = on_diagonal[vertices], np.zeros(len(vertices))
        return cls(
            np.concatenate([rows, vertices + start], dtype=np.uint32, casting="unsafe"),
            np.concatenate([columns, vertices + start], dtype=np.uint32, casting="unsafe"),
            np.concatenate([frequencies, zeros], dtype=np.float32),
            np.concatenate([same_way, loops], dtype=np.float32),
            np.concatenate([same_way + both_ways, zeros], dtype=np.float32),
        )


class HeldOut:
    """Edges that the models have not seen, ready to score many models."""

    def __init__(self, table: Table, tied: bool) -> None:
        self._table, self.margins = table, table.margins
        self._chunks = run(partial(Cells.of, table, tied), table.csr.chunks)

    def scores(self, model: Model, divergences: Sequence[Divergence]) -> list[Dual]:
        """Return the folds' mean dual sum, for each divergence."""

        def sums(cells: Cells) -> list[Array]:
            ratios = model.at(cells.rows, cells.columns).astype(np.float64)
            return [self._fold_sums(cells, floored(f, ratios), f) for f in divergences]

        def dual(f: Divergence, totals: Array) -> Dual:
            # Sampling pairs may add a tenth to the variance that the edges give.
            variance = _squares_about(totals[0], *totals[3:6]).sum() / self._table.n_folds**2
            error = max(math.sqrt(variance / 10), _LEAST_ERROR)
            return _mean_dual(self._table, totals, model.mean_costs(f, *self.margins, error))

        return list(map(dual, divergences, np.sum(run(sums, self._chunks), axis=0)))

    def by_vertex(self, model: Model, mean_costs: Sequence[Array], f: Divergence) -> list[Array]:
        """Return that sum's terms by row and by column of one fold, given each one's mean cost."""
        table, shares = self._table, self._table.fold_totals / self._table.total
        coincidence = sum(self._by_fold(x)(x.coincidences, 1) for x in self._chunks)
        scales = 1 / (1 - np.asarray(coincidence))
        sides = [
            -(shares * scales) @ (margin * costs).reshape(table.n_folds, -1)
            for margin, costs in zip(self.margins, mean_costs, strict=True)
        ]
        for cells in self._chunks:
            ratios, folds = floored(f, model.at(cells.rows, cells.columns)), self._folds(cells)
            terms = cells.frequencies * f.gain(ratios)
            terms += scales[folds] * cells.coincidences * f.cost(ratios)
            for side, ends in zip(sides, (cells.rows, cells.columns), strict=True):
                np.add.at(side, ends % np.uint32(len(side)), shares[folds] * terms)
        return sides

    def _folds(self, cells: Cells) -> Array:
        return cells.rows // np.uint32(self._table.fold_shape[0])

    def _by_fold(self, cells: Cells) -> Callable[[Array, Any], Array]:
        """Return a function that gives each fold's inner product of two arrays over the cells."""
        if (n_folds := self._table.n_folds) == 1:
            return lambda x, y: np.array([x.sum(dtype=np.float64) if np.ndim(y) == 0 else x @ y])
        folds = self._folds(cells).astype(np.intp)
        return lambda x, y: np.bincount(folds, x * y, n_folds)

    def _fold_sums(self, cells: Cells, ratios: Array, f: Divergence) -> Array:
        """Return the sums that the score and its variance need, with a column for each fold."""
        gains, costs, dot = f.gain(ratios), f.cost(ratios), self._by_fold(cells)
        sums = [dot(cells.frequencies, gains), *(dot(cells.coincidences, x) for x in (1, costs))]
        under_null = cells.frequencies / np.maximum(ratios, 1)
        for weights, values in ((cells.variances, gains), (under_null, costs)):
            sums += [dot(weights, 1), dot(weights, values), dot(weights * values, values)]
        return np.array(sums)


def _mean_dual(table: Table, sums: Array, mean_costs: tuple[Array, float]) -> Dual:
    (gain, coincidence, own_cost), (cost_of_all, sampling_error) = sums[:3], mean_costs
    cost = (cost_of_all - own_cost) / (1 - coincidence)
    # The cost is a mean over pairs of observations. Under J, its square has about the mean that
    # square / D has over the edges. This part decides where all edges gain alike, as in cliques.
    cost_variances = 2 * coincidence**2 * _squares_about(cost, *sums[6:])
    variances = (_squares_about(gain, *sums[3:6]) + cost_variances) / (1 - coincidence)

    values, shares = gain - cost, table.fold_totals / table.total
    # Two heavy edges that are not linked can cost a fold more than its own edges foretell.
    variance = max(shares**2 @ variances, _least_variance(values, shares)) + sampling_error**2
    # The training edges are a sample too, and the folds share them (Nadeau and Bengio, 2003).
    tested_to_trained = table.n_folds / 2 / (TENTHS - 1)
    return Dual(float(shares @ values), stderr=math.sqrt(variance * (1 + tested_to_trained)))


def _least_variance(values: Array, shares: Array) -> float:
    """Return a lower bound, at 99%, on the variance of the folds' mean, from their spread."""
    if not (freedom := len(values) - 1):
        return 0
    spread = shares**2 @ (values - shares @ values) ** 2 * len(values) / freedom
    scatter = 2 / (9 * freedom)  # of the cube root of a mean square (Wilson and Hilferty, 1931)
    return float(spread / (1 - scatter + NormalDist().inv_cdf(0.99) * math.sqrt(scatter)) ** 3)


def _squares_about(centre: Array, weight: Array, first: Array, second: Array) -> Array:
    return np.maximum(second - 2 * centre * first + centre**2 * weight, 0)


def _returned(table: Table, rows: Array, columns: Array) -> Array:
    """Return the weight of each entry's reverse. The entries are those of a span of rows."""
    if not len(rows):
        return np.zeros(0)
    first, last, size = int(rows[0]), int(rows[-1]) + 1, np.int64(table.csr.shape[0])
    back = table.transposed.rows(first, last)
    if table.undirected or not back.nnz:
        return back.data if back.nnz else np.zeros(len(rows))
    keys, reverses = rows * size + columns, (back.row_indices() + first) * size + back.indices
    places = np.searchsorted(reverses[:-1], keys)
    return back.data[places] * (reverses[places] == keys)
