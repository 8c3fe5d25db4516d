"""The last step of ``multiscale``: scoring the mixture, and preparing the levels to report."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._graphs.csr import Csr
from .._graphs.graph_data import GraphData
from .._graphs.isolated import positions_without_isolated
from .._graphs.table import Table
from .._holdout.observations import Observations
from .._holdout.score import HeldOutScorer
from .._holdout.split import Split
from .._kernels.jit import Array
from .._lowrank.solver import FitOptions
from .._measure.divergences import Divergence
from .._measure.dual import DualSum
from .._multiscale import levels, summary, terms
from .._multiscale.fit import MultiscaleFit
from .._multiscale.mixture import Mixture, fit_mixture_weights
from .._partition.labels import count_labels
from .._partition.network import Network
from .._partition.scores import inside_shares
from .._runtime.checks import draw_seed
from .._runtime.lazy import lazy
from .._runtime.parallel import run, run_concurrently
from .._tree.grow import TreeLevel
from .._tree.polish import polish_level
from . import notes


@dataclass(frozen=True)
class ScoredLevel:
    """A level as it is reported: a partition refined on all edges, with its evidence.

    Attributes
    ----------
    labels : ndarray
        The community of each vertex. A bipartite graph's rows come first.
    resolution : float
        The resolution of Newman's Q at which the partition is likeliest.
    odds : float
        The weight of the level's hard term divided by the constant's, in a mixture of those two.
    held_out : DualSum
        The held-out score of the level alone.
    community_scores : ndarray
        Each community's part of the held-out score.
    memberships : Csr or None
        Each row's shares in the communities of its neighbours. From here on, these are summaries.
    inside_shares : ndarray
        The share of each community's edges that stay inside it.
    p_values : ndarray
        Each community's p-value, not corrected for multiple testing.
    """

    labels: Array
    resolution: float
    odds: float
    held_out: DualSum
    community_scores: Array
    memberships: Csr | None = None
    inside_shares: Array = field(default_factory=lambda: np.empty(0))
    p_values: Array = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class MultiscaleAnalysis:
    """What ``multiscale`` finds. The mixture and the levels cover only the vertices with edges."""

    # The model of all folds, and its score on the test edges.
    mixture: Mixture
    held_out: DualSum
    # The p-value against the hypothesis that only the degrees matter.
    p_value: float
    # What one observation is: "edges" or "pairs".
    unit: str
    # A mask of the graph's vertices: True for those that have edges.
    has_edges: Array
    notes: tuple[str, ...] = ()
    # The reported levels, from coarse to fine.
    levels: Sequence[ScoredLevel] = ()
    # All edges, on which the levels were refined.
    network: Network | None = None
    # The weight of one observation in that network.
    event_weight: float = 1.0

    def positions(self, graph: GraphData) -> tuple[Array, Array]:
        """Return the position in the mixture of each row and each column, or −1 if isolated."""
        rows, columns = map(positions_without_isolated, graph.split_sides(self.has_edges))
        return rows, columns


class _RefinedLevel(NamedTuple):
    # Each fold's version of the level, found from its training edges.
    stack_labels: Array
    # One fold's version, refined on all edges.
    final_labels: Array
    resolution: float
    odds: float


def without_structure(
    observations: Observations, p_value: float, options: FitOptions
) -> MultiscaleAnalysis:
    """Return the result for a graph without structure: D = 1, a score of 0, and no levels."""
    result_notes = notes.describe_assumptions(observations, False, options.rng)
    constant = Mixture([], np.ones(1))
    return MultiscaleAnalysis(
        constant, DualSum(0.0), p_value, observations.unit, observations.has_edges, result_notes
    )


class LevelFinisher:
    """Refines selected levels on all edges, and scores them. It remembers its last answer."""

    def __init__(
        self, split: Split, f: Divergence, rng: np.random.Generator, with_summaries: bool
    ) -> None:
        self._split, self._f, self._with_summaries = split, f, with_summaries
        self._seed = draw_seed(rng.spawn(1)[0])
        self._last: tuple[list[TreeLevel], list[ScoredLevel]] = [], []

    @lazy
    def scorer(self) -> HeldOutScorer:
        return HeldOutScorer(self._split.test, self._split.observations.unordered_pairs)

    @lazy
    def table(self) -> Table:
        """All edges, tempered as they were for the tree."""
        return self._split.observations.tempered(self._split.for_tree.power)

    @lazy
    def network(self) -> Network:
        return Network.of_table(self.table, self._split.graph.kind)

    def finish(self, selected: list[TreeLevel], dense_labels: Array | None) -> list[ScoredLevel]:
        """Return the levels to report. ``dense_labels`` are those of the dense fit, if any."""
        if list(map(id, selected)) != list(map(id, self._last[0])):
            self._last = selected, self._score(self._refine(selected, dense_labels))
        return self._last[1]

    def _refine(self, selected: list[TreeLevel], dense_labels: Array | None) -> list[_RefinedLevel]:
        """Refine the most typical fold's version of each level on all edges.

        Each level stays nested in the one above. It is dropped if that makes the two too similar.
        """
        if not selected:
            return []
        split, network, rng = self._split, self.network, np.random.default_rng(self._seed)
        event_weight = self.table.observation_weight
        by_fold = [split.labels_by_fold(level.labels) for level in selected]
        fold = levels.most_typical_fold(by_fold, network.volumes)
        result = []
        parent_labels = np.zeros(network.size, np.uint32)
        for level, fold_labels in zip(selected, by_fold, strict=True):
            constant_weight, level_weight = fit_mixture_weights(
                split.for_tree.validation_sample, [level.ratios]
            )
            odds = level_weight / constant_weight
            # Merging has already tested each community of the dense fit.
            has_fragments = level.labels is not dense_labels
            labels, resolution = polish_level(
                network, fold_labels[fold], parent_labels, odds, event_weight, rng, has_fragments
            )
            if levels.is_distinct_scale(labels, parent_labels, network.volumes):
                result.append(_RefinedLevel(level.labels, labels, resolution, odds))
                parent_labels = labels
        return result

    def _score(self, refined: list[_RefinedLevel]) -> list[ScoredLevel]:
        split, graph, scorer, table = self._split, self._split.graph, self.scorer, self.table

        def score_level(level: _RefinedLevel) -> ScoredLevel:
            labels = level.final_labels
            score, by_community = summary.score_level(
                split, scorer, level.stack_labels, labels, self._f
            )
            scored = ScoredLevel(labels, level.resolution, level.odds, score, by_community)
            if not self._with_summaries:
                return scored
            memberships = terms.neighbour_memberships(
                table.csr, *graph.split_sides(labels), count_labels(labels)
            )
            return replace(
                scored, memberships=memberships, inside_shares=inside_shares(graph, labels)
            )

        if not self._with_summaries:
            return run(score_level, refined)
        label_pairs = [(level.stack_labels, level.final_labels) for level in refined]
        p_values, *scored = run_concurrently(
            partial(
                summary.community_p_values, split, (table.row_sums, table.col_sums), label_pairs
            ),
            *(partial(score_level, level) for level in refined),
        )
        return [replace(level, p_values=p) for level, p in zip(scored, p_values, strict=True)]


def score_mixture(
    split: Split,
    fit: MultiscaleFit,
    candidates: list[TreeLevel],
    finisher: LevelFinisher,
    p_value: float,
    options: FitOptions,
) -> MultiscaleAnalysis:
    """Score the mixture on the test edges. Then select, refine and score the candidate levels."""
    observations = split.observations
    options.report("refining the levels on all edges")
    selected = []
    if candidates:
        selected = levels.select_levels(split, candidates, fit.dense_labels, fit.log_likelihood)
    scored, (held_out,) = run_concurrently(
        partial(finisher.finish, selected, fit.dense_labels),
        partial(finisher.scorer.scores, fit.mixture, [options.f]),
    )
    analysis = MultiscaleAnalysis(
        fit.mixture, held_out, p_value, observations.unit, observations.has_edges
    )
    if not candidates:
        return analysis
    result_notes = notes.describe_assumptions(observations, True, options.rng)
    if not scored:
        result_notes += (notes.NO_LEVEL_NOTE,)
    if notes.is_weak(held_out):
        result_notes += (notes.WEAK_STRUCTURE_NOTE,)
    network, event_weight = finisher.network, finisher.table.observation_weight
    return replace(
        analysis, notes=result_notes, levels=scored, network=network, event_weight=event_weight
    )
