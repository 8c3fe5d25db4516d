"""The part of a comparison that needs one graph only.

It does not depend on the other graph, so ``track`` computes it once for each window and uses it in
two comparisons.
"""

import zlib
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from .._core.multiscale import MultiscaleAnalysis
from .._core.steps import MAX_RANK, Detail, score_multiscale
from .._graphs.graph_data import GraphData
from .._graphs.isolated import labels_with_isolated
from .._graphs.table import Table
from .._holdout.observations import Observations, check_holdout
from .._holdout.sampling import PairHash, split_table
from .._kernels.jit import Array
from .._lowrank.solver import FitOptions
from .._measure.divergences import KL
from .._multiscale.levels import best_level_index
from .._partition.labels import renumber_in_place
from .._partition.network import Network
from .._runtime.progress import silent
from .._tree.polish import polish_level

# The share of the pairs that is held out. A higher share gives the test more pairs, and leaves
# fewer for finding the communities. The two need about equally many.
HELD_OUT_SHARE = 0.4
# With fewer edges, no test on the held-out ones could reach the 1% significance level.
MIN_COMPARED_EDGES = 30


@dataclass(frozen=True)
class PreparedGraph:
    """A graph, with its training edges and the communities that were learnt from them.

    Attributes
    ----------
    holdout : str
        With ``"edges"``, counts are split event by event. Otherwise whole pairs are held out.
    name_hashes : ndarray
        A hash of each vertex's name. The hashes decide which pairs are held out, so every graph
        holds out the same pairs.
    train : Graph
        The training edges.
    analysis : MultiscaleAnalysis
        The multiscale fit of the training edges.
    power : float
        The exponent that tempers heavy-tailed weights.
    cap : float or None
        The value to which outlying weights are clipped, or None if there are no outliers.
    labels : ndarray
        The partition of the best level, refined on all edges.
    """

    graph: GraphData
    holdout: str
    seed: np.uint64
    name_hashes: Array
    train: GraphData
    analysis: MultiscaleAnalysis
    power: float
    cap: float | None
    labels: Array

    @classmethod
    def of(cls, graph: GraphData, holdout: str, seed: np.uint64) -> "PreparedGraph":
        """Hold out part of the graph, and find the communities of the rest."""
        hashes = _hash_names(graph)
        train = _subsample(graph, check_holdout(graph, holdout), hashes, seed, 1 - HELD_OUT_SHARE)
        analysis = _analyse(train, holdout, seed)
        observations = Observations.of(graph, holdout)
        labels = _best_level_labels(analysis, observations, seed)
        power, cap = observations.tree_power, observations.cap
        return cls(graph, holdout, seed, hashes, train, analysis, power, cap, labels)

    @property
    def training_size(self) -> float:
        """The number of training observations: events with ``holdout="edges"``, or else pairs."""
        return self.train.total if self.holdout == "edges" else self.train.n_edges

    def score_at_size(self, size: float) -> tuple[float, float]:
        """Return the held-out KL and its standard error, from at most about ``size`` observations.

        A held-out score grows with the number of edges, so scores compare only at equal sizes.
        """
        share = size / self.training_size
        analysis = self.analysis
        if share < 0.99:  # Dropping under 1% would move the score far less than its error.
            seed = self.seed + np.uint64(1)
            sample = _subsample(self.train, self.holdout, self.name_hashes, seed, share)
            analysis = _analyse(sample, self.holdout, self.seed, "score")
        return analysis.held_out.value, analysis.held_out.stderr


def pair_uniforms(kind: str, first: Array, second: Array, seed: np.uint64) -> Array:
    """Return a repeatable uniform random number for each pair of name hashes.

    A pair is held out if its number is below ``HELD_OUT_SHARE``.
    """
    return PairHash(kind != "bipartite", seed).uniforms(first, second)


def _hash_names(graph: GraphData) -> Array:
    """Return the CRC-32 of each vertex's name, with a bipartite graph's rows first."""
    names = graph.row_names.tolist()
    if graph.kind == "bipartite":
        names += graph.col_names.tolist()
    texts = map(str.encode, map(str, names), repeat("utf-8"), repeat("replace"))
    return np.fromiter(map(zlib.crc32, texts), np.uint32, len(names))


def _subsample(
    graph: GraphData, holdout: str, hashes: Array, seed: np.uint64, share: float
) -> GraphData:
    """Return a graph with the same vertices and a random ``share`` of the observations."""
    by_event = holdout == "edges"
    sums = graph.row_sums, graph.col_sums
    table = Table(graph.csr, *sums, graph.undirected, 1.0 if by_event else None)
    # An arc and its reverse stay together, unless each event is drawn separately.
    draw = PairHash(graph.undirected if by_event else graph.kind != "bipartite", seed)
    kept = split_table(table, draw, np.zeros(1), 1 - share, graph.split_sides(hashes))[0]
    return GraphData(kept.csr.to_scipy(), graph.kind, graph.own_row_names, graph.own_col_names)


def _analyse(
    graph: GraphData, holdout: str, seed: np.uint64, detail: Detail = "levels"
) -> MultiscaleAnalysis:
    """Run the multiscale fit with the KL divergence."""
    options = FitOptions(KL, None, MAX_RANK, False, np.random.default_rng(seed), silent)
    return score_multiscale(graph, holdout, options, detail)


def _best_level_labels(
    analysis: MultiscaleAnalysis, observations: Observations, seed: np.uint64
) -> Array:
    """Return a label for every vertex: the best level of the analysis, refined on all edges.

    If the analysis has no level, all the vertices that have edges form one community.
    """
    levels = analysis.levels
    has_edges = observations.has_edges
    one_group = np.zeros(np.count_nonzero(has_edges), np.uint32)
    if not levels:
        return labels_with_isolated(one_group, has_edges)
    best = levels[
        best_level_index([(level.held_out.value, level.held_out.stderr) for level in levels])
    ]
    initial = renumber_in_place(labels_with_isolated(best.labels, analysis.has_edges)[has_edges])
    table = observations.tempered(observations.tree_power)
    network = Network.of_table(table, observations.graph.kind)
    rng = np.random.default_rng(seed)
    labels = polish_level(network, initial, one_group, best.odds, table.event_weight or 1.0, rng)[0]
    return labels_with_isolated(labels, has_edges)
