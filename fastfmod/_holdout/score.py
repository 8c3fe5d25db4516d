"""The dual sum on held-out edges. This is the only place that knows their null model.

J is the chance that two *different* observations give the row and the column. So it is the
product of the margins, less C, the chance that one observation gives both:
J = (a bᵀ − C) / (1 − ΣC). An observation that has both directions of (u, v) gives four cells:
(u, v), (v, u), (u, u) and (v, v).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import Protocol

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
        same_way = frequencies * (table.quantum / totals if table.quantum else frequencies)
        both_ways = np.zeros(len(rows))
        if tied and table.quantum:  # counts are tied only if undirected, where a loop has two ends
            both_ways = same_way
        elif tied:
            both_ways = frequencies * _returned(table, rows, columns) / totals * (rows != columns)
        on_diagonal = np.bincount(rows - start, both_ways)
        vertices = np.flatnonzero(on_diagonal)
        loops, zeros = on_diagonal[vertices], np.zeros(len(vertices))
        return cls(
            np.concatenate([rows, vertices + start], dtype=np.uint32, casting="unsafe"),
            np.concatenate([columns, vertices + start], dtype=np.uint32, casting="unsafe"),
            np.concatenate([frequencies, zeros]),
            np.concatenate([same_way, loops]),
            np.concatenate([same_way + both_ways, zeros]),
        )


def held_out_scores(
    model: Model, table: Table, tied: bool, divergences: Sequence[Divergence]
) -> list[Dual]:
    """Return the folds' mean dual sum on edges that the model has not seen, for each divergence."""

    def sums(span: tuple[int, int]) -> list[Array]:
        cells = Cells.of(table, tied, span)
        ratios = model.at(cells.rows, cells.columns).astype(np.float64)
        return [_fold_sums(table, cells, floored(f, ratios), f) for f in divergences]

    margins, totals = table.margins, np.sum(run(sums, table.csr.chunks), axis=0)
    # Sampling pairs may add a tenth to the variance that the edges give.
    variances = (_squares_about(x[0], *x[3:6]).sum() / table.n_folds**2 for x in totals)
    errors = (max(math.sqrt(variance / 10), _LEAST_ERROR) for variance in variances)
    costs = [model.mean_costs(f, *margins, x) for f, x in zip(divergences, errors, strict=True)]
    return list(map(partial(_mean_dual, table), totals, costs))


def score_by_vertex(
    model: Model, mean_costs: tuple[Array, Array], table: Table, tied: bool, f: Divergence
) -> list[Array]:
    """Return that sum's terms added up by row, and by column, given each one's mean cost."""
    cells, n_folds = Cells.of(table, tied), table.n_folds
    ratios = floored(f, model.at(cells.rows, cells.columns).astype(np.float64))
    folds = cells.rows // table.fold_shape[0]
    scales = 1 / (1 - np.bincount(folds, cells.coincidences, n_folds))
    terms = cells.frequencies * f.gain(ratios) + scales[folds] * cells.coincidences * f.cost(ratios)
    shares = table.fold_totals[:, None] / table.total

    def side(ends: Array, margin: Array, costs: Array) -> Array:
        own = np.bincount(ends, terms, len(margin)).reshape(n_folds, -1)
        return (shares * (own - scales[:, None] * (margin * costs).reshape(n_folds, -1))).ravel()

    return list(map(side, (cells.rows, cells.columns), table.margins, mean_costs))


def _fold_sums(table: Table, cells: Cells, ratios: Array, f: Divergence) -> Array:
    """Return the sums that the score and its variance need, with a column for each fold."""
    gains, costs = f.gain(ratios), f.cost(ratios)
    weights = np.empty((9, len(ratios)))
    weights[0], weights[1] = cells.frequencies * gains, cells.coincidences
    weights[2] = cells.coincidences * costs
    weights[3], weights[6] = cells.variances, cells.frequencies / np.maximum(ratios, 1)
    for moment in (1, 2):
        weights[3 + moment] = weights[2 + moment] * gains
        weights[6 + moment] = weights[5 + moment] * costs
    if table.n_folds == 1:
        return weights.sum(axis=1, keepdims=True)
    folds = cells.rows // table.fold_shape[0]
    return np.array([np.bincount(folds, row, table.n_folds) for row in weights])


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
