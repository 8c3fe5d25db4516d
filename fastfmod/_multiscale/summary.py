"""The held-out score of a level, and each community's part of it and p-value.

A level has two sets of labels. The ``final_labels`` are what the user gets. They were refined on
all edges, so no edge is left to test them on. The evidence therefore comes from the
``stack_labels``: each fold's own version of the level, found without its held-out edges.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc

from .._holdout.score import HeldOutScorer
from .._holdout.split import Split
from .._kernels.jit import Array
from .._measure.divergences import Divergence, clip_to_floor
from .._measure.dual import DualSum
from .._partition.labels import count_labels, labels_of_parts, sum_by_label
from .._partition.numbering import match_communities
from . import terms
from .fit import CandidateTerms

# A community must keep its edges inside with this many times the odds of chance. Edges that stay in
# a real community are missing from the groups around it, which makes noise look a little cohesive.
# Lower lets such noise pass; higher misses weak communities.
_MIN_ODDS_RATIO = 1.2
# A community that holds this share of its parent counts as that parent, and inherits its p-value if
# that is smaller. Lower credits real subdivisions with it; higher leaves near-copies without it.
_SAME_AS_PARENT_SHARE = 0.9


@dataclass(frozen=True)
class _PlantedPartition:
    """The model with D = ``inside[k]`` within community k, and D = ``outside`` elsewhere."""

    row_labels: Array
    col_labels: Array
    inside: Array
    outside: float

    def at(self, rows: Array, columns: Array) -> Array:
        """Return D at the pairs (rows[i], columns[i])."""
        labels = self.row_labels[rows]
        return np.where(labels == self.col_labels[columns], self.inside[labels], self.outside)

    def mean_costs_by_vertex(self, f: Divergence, a: Array, b: Array) -> tuple[Array, Array]:
        """Return Σ_v b_v cost(D_uv) for each row u, and Σ_u a_u cost(D_uv) for each column v."""
        costs = f.cost(clip_to_floor(f, np.append(self.inside, self.outside)))
        outside_cost = costs[-1]
        extra_costs = costs[:-1] - outside_cost
        row_shares = sum_by_label(self.row_labels, a, len(extra_costs))
        col_shares = sum_by_label(self.col_labels, b, len(extra_costs))
        return (
            (outside_cost + extra_costs * col_shares)[self.row_labels],
            (outside_cost + extra_costs * row_shares)[self.col_labels],
        )

    def mean_costs(self, f: Divergence, a: Array, b: Array, error: float) -> tuple[Array, float]:
        """Return each fold's exact Σ a b cost(D), and a sampling error of 0."""
        n_folds = round(a.sum())
        return (a * self.mean_costs_by_vertex(f, a, b)[0]).reshape(n_folds, -1).sum(axis=1), 0.0


def score_level(
    split: Split, scorer: HeldOutScorer, stack_labels: Array, final_labels: Array, f: Divergence
) -> tuple[DualSum, Array]:
    """Return a level's held-out score, and the part of it in each final community.

    The model is the level's hard term, mixed with the constant. Each end of an edge is credited
    with half of what the edge scores.
    """
    builder = CandidateTerms(split)
    builder.add([stack_labels], terms.hard_term)
    mixture = builder.mixture(f)
    inside = np.full(count_labels(stack_labels), mixture.weights[0])
    for weight, term in zip(mixture.weights[1:], mixture.terms, strict=True):
        assert isinstance(term, terms.SparseTerm)
        inside += weight * term.affinity
    model = _PlantedPartition(*split.split_sides(stack_labels), inside, mixture.weights[0])

    by_row, by_col = scorer.score_by_vertex(
        model, model.mean_costs_by_vertex(f, *scorer.margins), f
    )
    row_labels, col_labels = split.graph.split_sides(final_labels)
    count = count_labels(final_labels)
    by_community = (
        sum_by_label(row_labels, by_row, count) + sum_by_label(col_labels, by_col, count)
    ) / 2
    return scorer.scores(model, [f])[0], by_community


def community_p_values(
    split: Split, degrees: tuple[Array, Array], levels: list[tuple[Array, Array]]
) -> list[Array]:
    """Test each community of each level: does it keep more held-out edges inside than chance would?

    The test is binomial, on the held-out edges that touch the community and stay within its parent.

    Parameters
    ----------
    split : Split
    degrees : pair of ndarray
        The row sums and the column sums of all edges.
    levels : list of (stack_labels, final_labels)
        From coarse to fine.

    Returns
    -------
    list of ndarray
        For each level, the p-value of each final community, not corrected for multiple testing.
    """
    n_folds = split.n_folds
    # This test pools the validation and the test edges, which doubles the overlap between folds.
    inflation = 2 * split.variance_inflation - 1
    parent_labels = split.vertex_folds()
    parent_p_by_vertex = np.ones(len(parent_labels) // n_folds)
    result = []
    for stack_labels, final_labels in levels:
        count = count_labels(final_labels)
        # Match each final community with its counterpart in each fold, and add up their counts.
        final_in_stack = split.stacked_labels(final_labels + count * np.arange(n_folds)[:, None])
        final_matches, stack_matches = match_communities(final_in_stack, stack_labels)
        tallies = _tally_edges(split, degrees, stack_labels, parent_labels)[:, stack_matches]
        inside, touching, expected, n_folds_same_as_parent = (
            np.bincount(final_matches % count, row, count) for row in tallies
        )

        p_values = np.ones(count)
        tested = inside > 0
        hits = inside[tested] / inflation
        misses = np.maximum(touching - inside, 0)[tested] / inflation
        # The binomial upper tail, for counts that need not be whole.
        p_values[tested] = betainc(hits, misses + 1, expected[tested] / touching[tested])

        parent_p_values = np.ones(count)
        parent_p_values[final_labels] = parent_p_by_vertex
        is_same_as_parent = n_folds_same_as_parent > n_folds / 2
        p_values = np.where(is_same_as_parent, np.minimum(p_values, parent_p_values), p_values)
        result.append(p_values)
        parent_labels, parent_p_by_vertex = stack_labels, p_values[final_labels]
    return result


def _tally_edges(
    split: Split, degrees: tuple[Array, Array], labels: Array, parent_labels: Array
) -> Array:
    """Count the held-out observations of each community of the stack that stay within its parent.

    Return a (4, n_communities) array. Its rows are the observations inside the community, those
    that touch it, those expected inside it, and 1 if it is nearly all of its parent.

    The expectation comes from the community's share of its parent's volume, or of its parent's
    vertices if that is larger.
    """
    observations, count = split.observations, count_labels(labels)
    row_labels, col_labels = split.split_sides(labels)
    parents = labels_of_parts(parent_labels, labels)
    inside, touching = np.zeros(count), np.zeros(count)
    moments = np.zeros(2)  # Σ w and Σ w²
    for table in (split.raw.validation, split.test):
        for start, stop in table.csr.chunks:
            csr = table.csr.rows(start, stop)
            first = np.repeat(row_labels[start:stop], csr.row_lengths())
            second = col_labels[csr.indices]
            weights = csr.data.astype(np.float64) ** observations.tree_power
            moments += weights.sum(), weights @ weights
            weights *= parents[first] == parents[second]
            inside += sum_by_label(first, weights * (first == second), count)
            touching += sum_by_label(first, weights, count) + sum_by_label(second, weights, count)
    # Convert weight to an effective number of observations. An inside edge touched twice.
    entry_weight = split.test.event_weight or moments[1] / moments[0]
    observation_weight = entry_weight * (2 if observations.unordered_pairs else 1)
    touching = (touching - inside) / observation_weight
    inside = inside / observation_weight

    def share_of_parent(side_labels: Array, side_degrees: Array) -> Array:
        side_degrees = np.tile(side_degrees, split.n_folds)
        volumes = sum_by_label(side_labels, side_degrees, count)
        sizes = sum_by_label(side_labels, side_degrees > 0, count)
        shares = (x / (np.bincount(parents, x)[parents] + 1e-300) for x in (volumes, sizes))
        return np.maximum(*shares)

    a = share_of_parent(row_labels, degrees[0])
    b = a if split.graph.undirected else share_of_parent(col_labels, degrees[1])
    both_ends_inside = _MIN_ODDS_RATIO * a * b
    one_end_inside = np.maximum(a + b - 2 * a * b, 0)
    expected = touching * both_ends_inside / (both_ends_inside + one_end_inside + 1e-300)
    return np.array([inside, touching, expected, a + b > 2 * _SAME_AS_PARENT_SHARE])
