"""What ``multiscale`` reports beside the held-out score."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from .._graphs.csr import Csr
from .._graphs.graph import Graph
from .._graphs.isolated import positions_among_linked
from .._holdout.observations import Observations
from .._holdout.score import HeldOut
from .._holdout.split import Split
from .._kernels.jit import Array
from .._lowrank.fitted import Request
from .._measure.dual import Dual
from .._multiscale import levels, summary, terms
from .._multiscale.fit import MultiscaleFit
from .._multiscale.mixture import Mixture, mixing_weights
from .._partition.groups import count_of
from .._partition.network import Network
from .._partition.scores import inside_shares
from .._runtime.parallel import run_concurrently
from .._tree.grow import Level
from .._tree.settle import settled
from . import notes


@dataclass(frozen=True)
class Scale:
    """A partition of all vertices, with a bipartite graph's rows first, and its score alone.

    For each community, ``parts`` has its part of that score, ``inside`` the share of its edges that
    stay in it, and ``p_values`` its evidence before any correction. ``odds`` is what
    ``settled`` takes.
    """

    labels: Array
    resolution: float
    odds: float
    held_out: Dual
    memberships: Csr
    parts: Array
    inside: Array
    p_values: Array = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class Analysis:
    """The folds' mixture and its score, and the scales from coarse to fine.

    All are of the ``linked`` vertices alone. The scales settled on ``network``, in which one
    observation has the weight ``count_size``.
    """

    mixture: Mixture
    held_out: Dual
    p_value: float
    unit: str
    linked: Array
    notes: tuple[str, ...] = ()
    scales: Sequence[Scale] = ()
    network: Network | None = None
    count_size: float = 1.0

    def positions(self, graph: Graph) -> tuple[Array, Array]:
        """Return where each row and each column of the graph is in the mixture, or -1."""
        rows, columns = map(positions_among_linked, graph._sides(self.linked))
        return rows, columns


def flat(observations: Observations, p_value: float, request: Request) -> Analysis:
    """Return D = 1."""
    remarks = notes.guesses(observations, False, request.rng)
    unit, linked = observations.unit, observations.linked
    return Analysis(Mixture([], np.ones(1)), Dual(0.0), p_value, unit, linked, remarks)


def scored(
    split: Split, fit: MultiscaleFit, tree: list[Level], p_value: float, request: Request
) -> Analysis:
    """Score the mixture. Then choose among the tree's levels, and add the evidence for each."""
    observations, graph = split.observations, split.graph
    test_edges = HeldOut(split.test, observations.tied)
    if not tree:
        (held_out,) = test_edges.scores(fit.mixture, [request.f])
        return Analysis(fit.mixture, held_out, p_value, observations.unit, observations.linked)
    request.report("settling the levels on all edges")
    table = observations.tempered(split.for_tree.power)
    network, count_size = Network.of_table(table, graph.kind), table.event_weight or 1.0
    kept, (held_out,) = run_concurrently(
        partial(_settled_levels, split, fit, tree, network, count_size, request.rng),
        partial(test_edges.scores, fit.mixture, [request.f]),
    )
    found = Analysis(fit.mixture, held_out, p_value, observations.unit, observations.linked)

    def scale(own: Array, labels: Array, resolution: float, odds: float) -> Scale:
        score, parts = summary.level_score(split, test_edges, own, labels, request.f)
        shares = terms.neighbours(table.csr, *graph._sides(labels), count_of(labels))
        return Scale(labels, resolution, odds, score, shares, parts, inside_shares(graph, labels))

    tests = summary.p_values(split, (table.row_sums, table.col_sums), [x[:2] for x in kept])
    p_values, *scales = run_concurrently(partial(list, tests), *(partial(scale, *x) for x in kept))
    scales = [replace(x, p_values=p) for x, p in zip(scales, p_values, strict=True)]
    remarks = notes.guesses(observations, True, request.rng) + (notes.NO_LEVEL,) * (not scales)
    remarks += (notes.FAINT,) * notes.is_faint(held_out)
    return replace(found, notes=remarks, scales=scales, network=network, count_size=count_size)


def _settled_levels(
    split: Split,
    fit: MultiscaleFit,
    tree: list[Level],
    network: Network,
    count_size: float,
    rng: np.random.Generator,
) -> list[tuple[Array, Array, float, float]]:
    """Return each chosen level's labels in the stack and on all edges, its resolution and odds."""
    chosen = levels.chosen(split, tree, fit.dense_labels, fit.likelihood)
    by_fold = [split.labels_by_fold(level.labels) for level in chosen]
    fold = levels.typical_fold(by_fold, network.volumes) if chosen else 0
    kept, above = [], np.zeros(network.size, np.uint32)
    for level, starts in zip(chosen, by_fold, strict=True):
        constant, weight = mixing_weights(split.for_tree.edges, [level.ratios])
        odds = weight / constant
        labels, resolution = settled(network, starts[fold], above, odds, count_size, rng)
        if levels.is_finer(labels, above, network.volumes):
            kept.append((level.labels, above := labels, resolution, odds))
    return kept
