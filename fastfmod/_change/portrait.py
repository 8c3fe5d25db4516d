"""One graph's part in a comparison. It depends on no other graph, so it serves in many."""

import zlib
from dataclasses import dataclass

import numpy as np

from .._core.scales import Analysis
from .._core.steps import MAX_RANK, score_every_scale
from .._graphs.graph import Graph
from .._graphs.isolated import labels_with_isolated
from .._graphs.table import Table
from .._holdout.observations import Observations, checked_unit
from .._holdout.sampling import Draw, split_table
from .._kernels.jit import Array
from .._lowrank.fitted import Request
from .._measure.divergences import KL
from .._multiscale.levels import best_of
from .._partition.groups import renumbered
from .._partition.network import Network
from .._runtime.progress import silent
from .._tree.settle import settled

HELD = 0.4  # of the pairs; the test needs about as many as the trees do
LEAST_EDGES = 30  # with fewer, no test on the held-out ones could reach the 1% level


@dataclass(frozen=True)
class Portrait:
    """A graph, and what was learnt from its training edges.

    Attributes:
        keys: A hash of each vertex's name, which decides what is held out, alike in every graph.
        train: The training edges. Counts of events go one by one, and anything else by pairs.
        power: The power that makes the weights even.
        cap: The weight that outliers count as, if there are any.
        labels: The best level, settled on all edges.
    """

    graph: Graph
    holdout: str
    seed: np.uint64
    keys: Array
    train: Graph
    analysis: Analysis
    power: float
    cap: float | None
    labels: Array

    @classmethod
    def of(cls, graph: Graph, holdout: str, seed: np.uint64) -> "Portrait":
        keys = _keys(graph)
        train = _thinned(graph, checked_unit(graph, holdout), keys, seed, 1 - HELD)
        analysis, observations = _analysed(train, holdout, seed), Observations.of(graph, holdout)
        labels = _best_level(analysis, observations, seed)
        weighing = observations.tree_power, observations.cap
        return cls(graph, holdout, seed, keys, train, analysis, *weighing, labels)

    @property
    def n_trained(self) -> float:
        return self.train._total if self.holdout == "edges" else self.train.n_edges

    def score_on(self, n_trained: float) -> tuple[float, float]:
        """Return the held-out KL and its error, from no more than about this many observations."""
        share, found = n_trained / self.n_trained, self.analysis
        if share < 0.99:  # less than that moves the score by a small part of its error
            fewer = _thinned(self.train, self.holdout, self.keys, self.seed + np.uint64(1), share)
            found = _analysed(fewer, self.holdout, self.seed, levels=False)
        return found.held_out.value, found.held_out.stderr


def lots(kind: str, first: Array, second: Array, seed: np.uint64) -> Array:
    """Return a uniform number for each pair of keys. Those under ``HELD`` are held out."""
    return Draw(kind != "bipartite", seed).fractions(first, second)


def _keys(graph: Graph) -> Array:
    names = graph.row_names.tolist()
    names += graph.col_names.tolist() if graph.kind == "bipartite" else []
    texts = (str(name).encode(errors="replace") for name in names)
    return np.fromiter(map(zlib.crc32, texts), np.uint32, len(names))


def _thinned(graph: Graph, holdout: str, keys: Array, seed: np.uint64, share: float) -> Graph:
    """Return the graph with only this share of its observations."""
    counts = holdout == "edges"
    sums = graph._row_sums, graph._col_sums
    table = Table(graph._csr, *sums, graph._undirected, 1.0 if counts else None)
    draw = Draw(graph._undirected if counts else graph.kind != "bipartite", seed)
    rest = split_table(table, draw, np.zeros(1), 1 - share, graph._sides(keys))[0]
    return Graph(rest.csr.to_scipy(), graph.kind, graph._row_names, graph._col_names)


def _analysed(graph: Graph, holdout: str, seed: np.uint64, levels: bool = True) -> Analysis:
    request = Request(KL, None, MAX_RANK, False, np.random.default_rng(seed), silent)
    return score_every_scale(graph, holdout, request, levels)


def _best_level(analysis: Analysis, observations: Observations, seed: np.uint64) -> Array:
    """Return a label for every vertex. Without a level, all that have edges are one community."""
    graph, scales, linked = observations.graph, analysis.scales, observations.linked
    whole = np.zeros(np.count_nonzero(linked), np.uint32)
    if not scales:
        return labels_with_isolated(whole, linked)
    best = scales[best_of([(x.held_out.value, x.held_out.stderr) for x in scales])]
    start = renumbered(labels_with_isolated(best.labels, analysis.linked)[linked])
    table = observations.tempered(observations.tree_power)
    network = Network.of_table(table, graph.kind)
    rng = np.random.default_rng(seed)
    labels = settled(network, start, whole, best.odds, table.event_weight or 1.0, rng)[0]
    return labels_with_isolated(labels, linked)
