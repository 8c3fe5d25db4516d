"""The dual sum on held-out edges. This is the only place that knows their null model.

J is the chance that two *different* observations give the row and the column. So it is the
product of the margins, less C, the chance that one observation gives both:
J = (a bᵀ − C) / (1 − ΣC). An observation that has both directions of (u, v) gives four cells:
(u, v), (v, u), (u, u) and (v, v).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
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
    def of(cls, table: Table, tied: bool) -> "Cells":
        rows, columns = table.csr.row_indices().astype(np.uint32), table.csr.indices
        frequencies = table.frequencies(0, table.csr.shape[0])
        same_way = table.coincidences(frequencies)
        both_ways = _both_ways(table, rows, frequencies) if tied else np.zeros(len(rows))
        on_diagonal = np.bincount(rows, both_ways)
        vertices = np.flatnonzero(on_diagonal).astype(np.uint32)
        return cls(
            np.append(rows, vertices),
            np.append(columns, vertices),
            np.pad(frequencies, (0, len(vertices))),
            np.append(same_way, on_diagonal[vertices]),
            np.pad(same_way + both_ways, (0, len(vertices))),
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
    value = shares @ [dual.value for dual in duals]
    variance = shares**2 @ [dual.stderr**2 for dual in duals]
    # The training edges are a sample too, and the folds share them (Nadeau and Bengio, 2003).
    scored_to_trained = len(tables) / 2 / (TENTHS - 1)
    return Dual(float(value), stderr=math.sqrt(variance * (1 + scored_to_trained)))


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
    cells = Cells.of(table, tied)
    ratios = floored(f, model.at(cells.rows, cells.columns).astype(np.float64))
    gains, costs = f.gain(ratios), f.cost(ratios)
    gain, coincidence = cells.frequencies @ gains, cells.coincidences.sum()
    cost_of_all, sampling_error = model.mean_cost(f, *table.margins)
    cost = (cost_of_all - cells.coincidences @ costs) / (1 - coincidence)

    gain_variance = cells.variances @ (gains - gain) ** 2
    # The cost is a mean over pairs of observations. Under J, its square has about the mean that
    # square / D has over the edges. This part decides where all edges gain alike, as in cliques.
    spread = cells.frequencies @ ((costs - cost) ** 2 / np.maximum(ratios, 1))
    cost_variance = 2 * coincidence**2 * spread
    variance = (gain_variance + cost_variance + sampling_error**2) / (1 - coincidence)
    return Dual(float(gain - cost), stderr=math.sqrt(variance))


def _both_ways(table: Table, rows: Array, frequencies: Array) -> Array:
    """Return the chance that one observation gives an entry as the row, and its reverse as the
    column."""
    columns, size = table.csr.indices, np.int64(table.csr.shape[0])
    if table.quantum is not None:  # counts are tied only if undirected, where a loop has two ends
        return table.coincidences(frequencies)
    if table.undirected:
        return frequencies**2 * (rows != columns)
    keys, reverses = rows * size + columns, columns * size + rows
    places = np.searchsorted(keys[:-1], reverses)
    return frequencies * frequencies[places] * (keys[places] == reverses) * (rows != columns)
