"""The split of a graph's observations into training, validation and test edges."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from .._graphs.csr import Csr
from .._graphs.graph import Graph
from .._graphs.table import Table
from .._kernels.jit import Array
from .._runtime import memory
from .._runtime.checks import draw_seed
from .._runtime.progress import Report
from . import missing, weights
from .observations import Observations
from .sampling import Draw, split_table
from .validation import Validation

TENTHS = 10
# Further tenths are held out in turn until the folds have this many edges in all. Then 5,000 or
# more are scored, which gives a standard error of about 0.02 nats.
_ENOUGH_EDGES = 100_000
_SIDE_BYTES = 80  # for each row and each column, at the least


class Parts(NamedTuple):
    """The training and the validation edges, with their weights raised to ``power``.

    In a dense table the held-out cells of ``train`` are filled in, and ``residuals`` is
    ``validation`` less that filling. ``edges`` lists the validation edges.
    """

    train: Table
    validation: Table
    residuals: Csr
    power: float
    edges: Validation


@dataclass(frozen=True)
class Split:
    """The folds of one graph, stacked. Each has nine tenths of the observations to train on.

    Half of the other tenth are validation edges, which test for structure and make every choice.
    The other half are test edges, which give the score and do nothing else.

    Attributes:
        raw: With the weights as given, and no cell filled in.
        tempered: For the tests and the first dense fit.
        for_tree: With the tree's milder tempering.
        test: With the weights as given.
        overlap: How much the folds' dependence multiplies the variance of a test that pools them.
    """

    observations: Observations
    raw: Parts
    tempered: Parts
    for_tree: Parts
    test: Table
    overlap: float

    @property
    def graph(self) -> Graph:
        return self.observations.graph

    @property
    def n_folds(self) -> int:
        return self.test.n_folds

    @property
    def effort(self) -> float:
        """The share of the optional work that a graph of this size is worth, from 0 to 1."""
        return min(1, _ENOUGH_EDGES / self.graph.n_edges)

    @cached_property
    def margins(self) -> tuple[Array, Array]:
        """Those of all the observations, once for each fold. D has a mean of 1 under them."""
        a, b = self.observations.table.margins
        stacked = np.tile(a, self.n_folds)
        return stacked, stacked if a is b else np.tile(b, self.n_folds)

    def without_training_edges(self) -> "Split":
        """Return the split with only the sums of its training edges, which frees their memory."""

        def emptied(parts: Parts) -> Parts:
            return parts._replace(train=replace(parts.train, csr=blank, known_transpose=None))

        blank = Csr(np.zeros(1), np.empty(0, np.uint32), np.ones(1), self.test.csr.shape)
        raw = emptied(self.raw)
        tempered = raw if self.tempered.train is self.raw.train else emptied(self.tempered)
        return replace(self, raw=raw, tempered=tempered, for_tree=emptied(self.for_tree))

    def sides(self, labels: Array) -> tuple[Array, Array]:
        """Return the rows' and the columns' labels. A bipartite stack has all its rows first."""
        if self.graph.kind != "bipartite":
            return labels, labels
        return labels[: self.test.csr.shape[0]], labels[self.test.csr.shape[0] :]

    def vertex_folds(self) -> Array:
        """Return the fold of each vertex of the stack."""
        folds = np.arange(self.n_folds, dtype=np.uint32)
        return self.graph._joined(*(np.repeat(folds, size) for size in self.test.fold_shape))

    def community_folds(self, labels: Array) -> Array:
        """Return the fold of each community. The folds' labels must be consecutive."""
        firsts = np.min([x.reshape(self.n_folds, -1).min(axis=1) for x in self.sides(labels)], 0)
        counts = np.diff(firsts[1:], prepend=0, append=int(labels.max()) + 1)
        return np.repeat(np.arange(self.n_folds, dtype=np.uint32), counts)

    def labels_by_fold(self, labels: Array) -> Array:
        """Return a row for each fold, with its labels from 0. The folds' labels are consecutive."""
        rows = self.graph._joined(*(x.reshape(self.n_folds, -1) for x in self.sides(labels)))
        return rows - rows.min(axis=1, keepdims=True)

    def stacked_labels(self, by_fold: Array) -> Array:
        """Return the stack's labels, given a row for each fold."""
        sides = (side.T.ravel() for side in self.graph._sides(by_fold.T))
        return self.graph._joined(*sides).astype(np.uint32)


def hold_out(
    observations: Observations, rng: np.random.Generator, report: Report, most_folds: int = TENTHS
) -> Split | None:
    """Hold out a tenth of the observations, and as many further tenths as the graph is worth.

    Return None if the graph has too few edges for any fold.
    """
    graph, table = observations.graph, observations.scaled
    memory.require(_least_bytes(graph), f"scoring {graph.n_edges:,} edges")
    report("holding out a tenth of the edges")
    halves, tenths = (Draw(observations.tied, draw_seed(rng)) for _ in range(2))
    lows = np.arange(min(math.ceil(_ENOUGH_EDGES / graph.n_edges), most_folds)) / TENTHS
    while len(lows):
        train, held = split_table(table.stacked(len(lows)), tenths, lows, 1 / TENTHS)
        validation, test = map(_narrowed, split_table(held, halves, np.zeros(len(lows)), 1 / 2))
        each = [_has_two_observations(x, halves.tied) for x in (train, validation, test)]
        if (usable := np.all(each, axis=0)).all():
            break
        lows = lows[usable]
    else:
        return None

    # One fold's validation edges are the others' training edges. On noise, a sum over ten whole
    # tenths has up to four times the variance of independent ones.
    overlap = 1 + 3 * (len(lows) - 1) / (2 * TENTHS)
    raw = Parts(train, validation, validation.csr, 1.0, Validation.of(validation, overlap))

    @cache
    def parts(power: float) -> Parts:
        first, second = weights.tempered([train, validation], power)
        filled, residuals = missing.filled(observations, first, second, tenths, lows, halves)
        edges = raw.edges if power == 1 else Validation.of(second, overlap)
        return Parts(filled, second, residuals, power, edges)

    powers = observations.power, observations.tree_power
    return Split(observations, raw, parts(powers[0]), parts(powers[1]), test, overlap)


def _narrowed(table: Table) -> Table:
    """Return the table with float32 sums. Held-out edges take less memory than those do."""
    rows = table.row_sums.astype(np.float32)
    columns = rows if table.undirected else table.col_sums.astype(np.float32)
    return replace(table, row_sums=rows, col_sums=columns)


def _least_bytes(graph: Graph) -> int:
    """Return the size of the parts' indices, and of each vertex's sums and singular vectors."""
    entries = graph._matrix.nnz * (1 if graph._undirected else 2)
    return 4 * entries + _SIDE_BYTES * sum(graph._matrix.shape)


def _has_two_observations(table: Table, tied: bool) -> Array:
    """For each fold. The null model draws two different ones; a tied one may fill two entries."""
    starts = table.csr.indptr[:: table.fold_shape[0]].view(np.int64)
    if table.event_weight:
        return table.fold_totals / table.event_weight > 1.5 + tied
    enough = np.diff(starts) > 1 + tied
    if table.csr.is_uniform:
        return enough
    heaviest = np.maximum.reduceat(np.append(table.csr.data, 0), starts[:-1])
    return enough & (heaviest * (1 + table.undirected) < (1 - 1e-7) * table.fold_totals)
