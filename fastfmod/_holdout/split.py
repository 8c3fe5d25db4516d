"""The split of a graph's observations: some to fit on, some to choose by, and some to score."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from .._graphs.csr import Csr
from .._graphs.graph import Graph
from .._graphs.table import Table
from .._runtime import memory
from .._runtime.checks import draw_seed
from .._runtime.parallel import run
from .._runtime.progress import Report
from . import missing
from .dealing import NOTHING, Draw, dealt
from .observations import Observations

TENTHS = 10
# Further tenths are held out in turn until the folds have this many edges in all. Then 5,000 or
# more are scored, which gives a standard error of about 0.02 nats.
_ENOUGH_EDGES = 100_000
_SIDE_BYTES = 80  # for each row and each column, at the least


@dataclass(frozen=True)
class Fold:
    """Nine tenths of the observations, and the two halves of the other tenth.

    Attributes:
        train: The edges to fit on, with tempered weights and with any missing cells filled.
        choose: The edges that test for structure and make every choice, with tempered weights.
        score: The edges that give the score and do nothing else, with the weights as given.
        residuals: ``choose``, less what filled its cells in ``train``.
        raw_train: ``train`` with the weights as given, as ``raw_choose`` is ``choose``.
        tree_train: ``train`` with the tree's milder tempering, as ``tree_choose`` is ``choose``.
    """

    train: Table
    choose: Table
    score: Table
    residuals: Csr
    raw_train: Table
    raw_choose: Table
    tree_train: Table
    tree_choose: Table

    @property
    def halves(self) -> tuple[Table, Table]:
        """All the held-out edges, with the weights as given."""
        return self.raw_choose, self.score


@dataclass(frozen=True)
class Split:
    """The folds of one graph. One of a handful of edges may have none."""

    observations: Observations
    folds: list[Fold]

    @property
    def graph(self) -> Graph:
        return self.observations.graph

    @property
    def effort(self) -> float:
        """The share of the optional work that a graph of this size is worth, from 0 to 1."""
        return min(1, _ENOUGH_EDGES / self.graph.n_edges)

    @property
    def choose(self) -> list[Table]:
        return [fold.choose for fold in self.folds]

    @cached_property
    def n_choosing(self) -> float:
        """The effective number of independent choosing edges, in all the folds."""
        each = (1 / table.coincidence / (1 + table.undirected) for table in self.choose)
        return sum(each) / self.overlap

    @property
    def is_altered(self) -> bool:
        """Whether the training edges are other than the weights as given."""
        return any(fold.train is not fold.raw_train for fold in self.folds)

    @property
    def overlap(self) -> float:
        """How much the folds' dependence multiplies the variance of a test that pools them.

        One fold's choosing edges are the others' training edges. On noise, a sum over ten whole
        tenths has up to four times the variance of independent ones.
        """
        return 1 + 3 * (len(self.folds) - 1) / (2 * TENTHS)

    @cached_property
    def raw_whole(self) -> Table:
        """All the observations that may be learnt from, with the weights as given."""
        table, unit = _countable(self.observations)
        if self.observations.dropped_loops:
            return dealt(table, NOTHING, unit, loops=False)[0]
        return table.rescaled(unit, table.quantum and table.quantum / unit)

    @cached_property
    def whole(self) -> Table:
        """The same with tempered weights."""
        return self.whole_at(self.observations.power)

    @cached_property
    def tree_whole(self) -> Table:
        return self.whole_at(self.observations.tree_power)

    def whole_at(self, power: float) -> Table:
        return _tempered([self.raw_whole], power)[0]


def hold_out(
    graph: Graph, holdout: str, rng: np.random.Generator, report: Report, most_folds: int = TENTHS
) -> Split:
    """Hold out a tenth of the observations, and as many further tenths as the graph is worth."""
    observations = Observations.of(graph, holdout)
    memory.require(_least_bytes(graph), f"scoring {graph.n_edges:,} edges")
    report("holding out a tenth of the edges")
    table, unit = _countable(observations)
    half = Draw(observations.tied, draw_seed(rng), 0, 2)
    first_tenth = Draw(observations.tied, draw_seed(rng), 0, TENTHS)

    def fold(number: int) -> Fold | None:
        tenth = first_tenth._replace(part=number)
        raw_train, held = dealt(table, tenth, unit, observations.loops)
        raw_choose, score = dealt(held, half, 1.0, observations.loops)
        if not all(_has_two_observations(x, half.tied) for x in (raw_train, raw_choose, score)):
            return None

        @cache
        def tempered(power: float) -> tuple[Table, Table, Csr]:
            train, choose = _tempered([raw_train, raw_choose], power)
            train, residuals = missing.filled(observations, train, choose, tenth, half)
            return train, choose, residuals

        train, choose, residuals = tempered(observations.power)
        for_tree = tempered(observations.tree_power)[:2]
        return Fold(train, choose, score, residuals, raw_train, raw_choose, *for_tree)

    n_folds = min(math.ceil(_ENOUGH_EDGES / graph.n_edges), most_folds)
    return Split(observations, [each for each in run(fold, range(n_folds)) if each])


def _least_bytes(graph: Graph) -> int:
    """Return the size of the parts' indices, and of each vertex's sums and singular vectors."""
    entries = graph._matrix.nnz * (1 if graph._undirected else 2)
    return 4 * entries + _SIDE_BYTES * sum(graph._matrix.shape)


def _countable(observations: Observations) -> tuple[Table, float]:
    """Return the table, with a quantum only if its counts are observations, and its mean weight."""
    table = observations.table
    table = replace(table, quantum=1.0 if observations.unit == "edges" else None)
    return table, table.total / table.csr.nnz


def _tempered(tables: list[Table], power: float) -> list[Table]:
    """Return the tables with their weights raised, in multiples of the first one's mean."""
    if power == 1:
        return tables
    raised = [table.csr.data ** np.float32(power) for table in tables]
    mean = raised[0].mean()
    return [
        Table.summed(table.csr.with_data(weights / mean), table.undirected)
        for table, weights in zip(tables, raised, strict=True)
    ]


def _has_two_observations(table: Table, tied: bool) -> bool:
    """The null model draws two different ones. A tied one may fill two entries."""
    entries = table.total / table.quantum if table.quantum else table.csr.nnz
    return entries > 1.5 + tied and table.coincidence * (1 + table.undirected) < 1 - 1e-9
