"""The dual sum on held-out edges. This is the only place that knows their null model.

J is the chance that two *different* observations give the row and the column. So it is the
product of the margins, less C, the chance that one observation gives both:
J = (a bᵀ − C) / (1 − ΣC). An observation that has both directions of (u, v) gives four cells:
(u, v), (v, u), (u, u) and (v, v).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Protocol

import numpy as np

from .._graphs.table import Table
from .._kernels.jit import Array
from .._measure.divergences import Divergence, floored
from .._measure.dual import Dual
from .._runtime.parallel import run
from .split import TENTHS, Split


class Model(Protocol):
    """A fitted D."""

    def at(self, rows: Array, columns: Array) -> Array:
        """Return D at these pairs of uint32 positions."""

    def mean_cost(self, f: Divergence, a: Array, b: Array) -> tuple[float, float]:
        """Return Σ a b cost(D) over all pairs, and its standard error if it was sampled."""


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
        part = table.csr.rows(start, stop)
        own_rows, columns = part.row_indices(), part.indices
        rows, frequencies = own_rows + start, table.frequencies(start, stop)
        same_way = table.coincidences(frequencies)
        both_ways = _both_ways(table, rows, columns, frequencies) if tied else np.zeros(len(rows))
        on_diagonal = np.bincount(own_rows, both_ways)
        vertices = np.flatnonzero(on_diagonal)
        loops, zeros = on_diagonal[vertices], np.zeros(len(vertices))
        return cls(
            np.concatenate([rows, vertices + start], dtype=np.uint32, casting="unsafe"),
            np.concatenate([columns, vertices + start], dtype=np.uint32, casting="unsafe"),
            np.concatenate([frequencies, zeros]),
            np.concatenate([same_way, loops]),
            np.concatenate([same_way + both_ways, zeros]),
        )


def held_out_score(models: Sequence[Model], split: Split, f: Divergence) -> Dual:
    """Return the mean dual sum of each fold's model on its scored edges, with a standard error."""
    return mean_dual(models, [fold.score for fold in split.folds], split, f)


def mean_dual(models: Sequence[Model], tables: list[Table], split: Split, f: Divergence) -> Dual:
    """Return the same on any part of each fold's held-out edges."""
    tied = split.observations.tied
    duals = run(lambda i: _dual_on(models[i], tables[i], tied, f), range(len(tables)))
    shares = np.array([table.total for table in tables])
    shares /= shares.sum()
    values = np.array([dual.value for dual in duals])
    value = shares @ values
    # Two heavy edges that are not linked can cost a fold more than its own edges foretell.
    variance = max(shares**2 @ [dual.stderr**2 for dual in duals], _least_variance(values, shares))
    # The training edges are a sample too, and the folds share them (Nadeau and Bengio, 2003).
    scored_to_trained = len(tables) / 2 / (TENTHS - 1)
    return Dual(float(value), stderr=math.sqrt(variance * (1 + scored_to_trained)))


def _least_variance(values: Array, shares: Array) -> float:
    """Return a lower bound, at 99%, on the variance of the folds' mean, from their spread."""
    if not (freedom := len(values) - 1):
        return 0
    spread = shares**2 @ (values - shares @ values) ** 2 * len(values) / freedom
    scatter = 2 / (9 * freedom)  # of the cube root of a mean square (Wilson and Hilferty, 1931)
    return float(spread / (1 - scatter + NormalDist().inv_cdf(0.99) * math.sqrt(scatter)) ** 3)


def score_by_vertex(
    model: Model, mean_costs: tuple[Array, Array], table: Table, split: Split, f: Divergence
) -> list[Array]:
    """Return the dual sum's terms summed by row, and by column, given each one's mean cost."""
    cells = Cells.of(table, split.observations.tied)
    ratios = floored(f, model.at(cells.rows, cells.columns).astype(np.float64))
    scale = 1 / (1 - cells.coincidences.sum())
    terms = cells.frequencies * f.gain(ratios) + scale * cells.coincidences * f.cost(ratios)
    sides = zip((cells.rows, cells.columns), table.margins, mean_costs, strict=True)
    return [np.bincount(ends, terms, len(a)) - scale * a * costs for ends, a, costs in sides]


def _dual_on(model: Model, table: Table, tied: bool, f: Divergence) -> Dual:
    """Return the dual sum of a model on edges that it has not seen."""

    def sums(span: tuple[int, int]) -> list[float]:
        cells = Cells.of(table, tied, span)
        ratios = floored(f, model.at(cells.rows, cells.columns).astype(np.float64))
        gains, costs = f.gain(ratios), f.cost(ratios)
        return [
            cells.frequencies @ gains,
            *_moments(cells.coincidences, costs)[:2],
            *_moments(cells.variances, gains),
            *_moments(cells.frequencies / np.maximum(ratios, 1), costs),
        ]

    totals = np.sum(run(sums, table.csr.chunks), axis=0)
    gain, coincidence, own_cost = totals[:3]
    cost_of_all, sampling_error = model.mean_cost(f, *table.margins)
    cost = (cost_of_all - own_cost) / (1 - coincidence)

    gain_variance = _squares_about(gain, *totals[3:6])
    # The cost is a mean over pairs of observations. Under J, its square has about the mean that
    # square / D has over the edges. This part decides where all edges gain alike, as in cliques.
    cost_variance = 2 * coincidence**2 * _squares_about(cost, *totals[6:])
    variance = (gain_variance + cost_variance + sampling_error**2) / (1 - coincidence)
    return Dual(float(gain - cost), stderr=math.sqrt(variance))


def _moments(weights: Array, values: Array) -> tuple[float, float, float]:
    weighted = weights * values
    return weights.sum(), weighted.sum(), weighted @ values


def _squares_about(centre: float, weight: float, first: float, second: float) -> float:
    return max(second - 2 * centre * first + centre**2 * weight, 0)


def _both_ways(table: Table, rows: Array, columns: Array, frequencies: Array) -> Array:
    """Return the chance that one observation gives an entry as the row, and its reverse as the
    column."""
    if table.quantum is not None:  # counts are tied only if undirected, where a loop has two ends
        return table.coincidences(frequencies)
    if table.undirected or not len(rows):
        return frequencies**2 * (rows != columns)
    first, size = int(rows[0]), np.int64(table.csr.shape[0])
    back = table.transposed.rows(first, int(rows[-1]) + 1)
    if not back.nnz:
        return np.zeros(len(rows))
    keys, reverses = rows * size + columns, (back.row_indices() + first) * size + back.indices
    places = np.searchsorted(reverses[:-1], keys)
    returned = (reverses[places] == keys) & (rows != columns)
    return frequencies * back.data[places] / table.total * returned
