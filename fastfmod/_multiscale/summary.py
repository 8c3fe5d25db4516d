"""What held-out edges say of each community of a level.

A level that is returned has settled on all edges. So the evidence comes from each fold's own form
of it, which has not seen that fold's held-out edges.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import betainc

from .._graphs.table import Table
from .._holdout.score import score_by_vertex
from .._holdout.split import Split
from .._kernels.jit import Array
from .._measure.divergences import Divergence, floored
from .._partition.groups import coarsened, count_of, totals
from .._partition.numbering import matches
from .._tree.grow import Partitions
from .mixture import Mixture
from .terms import SparseTerm

# A community must beat chance by these odds. Edges that stay in a real community are missing from
# those around it, which makes noise look a little cohesive.
_LEAST_ODDS = 1.2
_SAME = 0.9  # a community with this share of its parent is that one, and has its evidence


def score_parts(
    split: Split, models: Sequence[Mixture], own: Partitions, labels: Array, f: Divergence
) -> Array:
    """Return each community's part of the held-out score of ``own``: half from each edge's end."""
    graph, count, total = split.graph, count_of(labels), sum(x.score.total for x in split.folds)
    parts = np.zeros(count)
    for model, fold_labels, fold in zip(models, own, split.folds, strict=True):
        costs = _mean_costs(model, graph._sides(fold_labels), fold.score, f)
        by_side = score_by_vertex(model, costs, fold.score, split, f)
        for side, scores in zip(graph._sides(labels), by_side, strict=True):
            parts += fold.score.total / total / 2 * totals(side, scores, count)
    return parts


def _mean_costs(
    model: Mixture, sides: tuple[Array, Array], table: Table, f: Divergence
) -> tuple[Array, Array]:
    """Return the mean cost of each row and each column, under a mixture of hard terms."""
    count = max(map(count_of, sides))
    ratios = np.full(count + 1, model.weights[0])  # inside each community, and then outside
    for weight, term in zip(model.weights[1:], model.terms, strict=True):
        assert isinstance(term, SparseTerm)
        ratios[:-1] += weight * term.link
    costs = f.cost(floored(f, ratios))
    a, b = (totals(side, x, count) for side, x in zip(sides, table.margins, strict=True))
    surplus = costs[:-1] - costs[-1]
    return (costs[-1] + surplus * b)[sides[0]], (costs[-1] + surplus * a)[sides[1]]


def p_values(
    split: Split, own: Partitions, own_above: Partitions, labels: Array, of_parents: Array
) -> Array:
    """Return each community's chance of keeping so many held-out edges by luck, uncorrected.

    Of the edges that touch it and stay in its parent, its share of the parent's degrees, or of the
    parent's vertices if that is more, says how many luck would put inside.
    """
    sums = np.zeros((4, count_of(labels)))
    for fold, fold_labels, above in zip(split.folds, own, own_above, strict=True):
        ours, theirs = matches(labels, fold_labels)
        sums[:, ours] += _tallies(split, fold.halves, fold_labels, above)[:, theirs]
    inside, touching, expected, as_parent = sums
    chance = expected / np.where(touching, touching, 1)
    overlap = 2 * split.overlap - 1  # whole tenths overlap twice as much as their halves
    hits, misses = inside / overlap, np.maximum(touching - inside, 0) / overlap
    own_p = np.where(hits > 0, betainc(np.maximum(hits, 1e-9), misses + 1, chance), 1)
    return np.where(as_parent > len(split.folds) / 2, np.minimum(own_p, of_parents), own_p)


def _tallies(split: Split, held: Sequence[Table], labels: Array, above: Array) -> Array:
    """Return each community's observations inside it, touching it and expected inside it, and
    whether it is nearly all of its parent."""
    graph, observations, count = split.graph, split.observations, count_of(labels)
    sides, parents = graph._sides(labels), coarsened(above, labels)
    rows = np.concatenate([half.csr.row_indices() for half in held])
    columns = np.concatenate([half.csr.indices for half in held])
    first, second = sides[0][rows], sides[1][columns]
    weights = (
        np.concatenate([x.csr.data for x in held], dtype=np.float64) ** observations.tree_power
    )
    each = held[0].quantum or weights @ weights / weights.sum()
    weights *= (parents[first] == parents[second]) & (observations.loops | (rows != columns))
    weights /= each * (1 + observations.tied)
    inside = totals(first, weights * (first == second), count)
    touching = totals(first, weights, count) + totals(second, weights, count) - inside

    def share_of_parent(side: Array, degrees: Array) -> Array:
        by_degree, by_size = totals(side, degrees, count), totals(side, degrees > 0, count)
        return np.maximum(
            *(x / (np.bincount(parents, x)[parents] + 1e-300) for x in (by_degree, by_size))
        )

    table = split.tree_whole
    a = share_of_parent(sides[0], table.row_sums)
    b = a if table.undirected else share_of_parent(sides[1], table.col_sums)
    stay, leave = _LEAST_ODDS * a * b, np.maximum(a + b - 2 * a * b, 0)
    return np.array(
        [inside, touching, touching * stay / (stay + leave + 1e-300), a + b > 2 * _SAME]
    )
