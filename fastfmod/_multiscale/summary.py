"""What held-out edges say of each community of a level.

A level that is returned has settled on all edges. So the evidence comes from each fold's own form
of it, which has not seen that fold's held-out edges.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc

from .._holdout.score import HeldOut
from .._holdout.split import Split
from .._kernels.jit import Array
from .._measure.divergences import Divergence, floored
from .._measure.dual import Dual
from .._partition.groups import coarsened, count_of, totals
from .._partition.numbering import matches
from . import terms
from .fit import Terms

# A community must beat chance by these odds. Edges that stay in a real community are missing from
# those around it, which makes noise look a little cohesive.
_LEAST_ODDS = 1.2
_SAME = 0.9  # a community with this share of its parent is that one, and has its evidence


@dataclass(frozen=True)
class _Partition:
    """D for a stack's labels: one value inside each community, and one ``outside``."""

    sides: tuple[Array, Array]
    inside: Array
    outside: float

    def at(self, rows: Array, columns: Array) -> Array:
        labels = self.sides[0][rows]
        return np.where(labels == self.sides[1][columns], self.inside[labels], self.outside)

    def costs_by_vertex(self, f: Divergence, a: Array, b: Array) -> tuple[Array, Array]:
        """Return the mean cost of each row and of each column."""
        costs = f.cost(floored(f, np.append(self.inside, self.outside)))
        (rows, columns), surplus = self.sides, costs[:-1] - costs[-1]
        down, across = totals(rows, a, len(surplus)), totals(columns, b, len(surplus))
        return (costs[-1] + surplus * across)[rows], (costs[-1] + surplus * down)[columns]

    def mean_costs(self, f: Divergence, a: Array, b: Array, error: float) -> tuple[Array, float]:
        return (a * self.costs_by_vertex(f, a, b)[0]).reshape(round(a.sum()), -1).sum(axis=1), 0.0


def level_score(
    split: Split, edges: HeldOut, own: Array, labels: Array, f: Divergence
) -> tuple[Dual, Array]:
    """Return the held-out score of the stack's labels ``own``, mixed with the constant.

    Also return the part of it in each community of ``labels``: half from each end of an edge.
    """
    alone = Terms(split)
    alone.add([own], terms.hard)
    mixture = alone.mixture(f)
    inside = np.full(count_of(own), mixture.weights[0])
    for weight, term in zip(mixture.weights[1:], mixture.terms, strict=True):
        assert isinstance(term, terms.SparseTerm)
        inside += weight * term.link
    model = _Partition(split.sides(own), inside, mixture.weights[0])
    rows, columns = edges.by_vertex(model, model.costs_by_vertex(f, *edges.margins), f)
    sides, count = split.graph._sides(labels), count_of(labels)
    parts = (totals(sides[0], rows, count) + totals(sides[1], columns, count)) / 2
    return edges.scores(model, [f])[0], parts


def p_values(
    split: Split, degrees: tuple[Array, Array], levels: list[tuple[Array, Array]]
) -> Iterator[Array]:
    """Yield for each level its communities' chances of keeping so many held-out edges by luck.

    Of the edges that touch one and stay in its parent, its share of the parent's ``degrees``, or of
    the parent's vertices if that is more, says how many luck would put inside. A level is the
    stack's labels and the settled ones. The chances are not corrected for their number.
    """
    folds, n_folds = split.vertex_folds(), split.n_folds
    overlap = 2 * split.overlap - 1  # whole tenths overlap twice as much as their halves
    own_above, by_vertex = folds, np.ones(len(folds) // n_folds)
    for own, labels in levels:
        count = count_of(labels)
        copies = split.stacked_labels(labels + count * np.arange(n_folds)[:, None])
        ours, theirs = matches(copies, own)
        tallies = _tallies(split, degrees, own, own_above)[:, theirs]
        sums = [np.bincount(ours % count, row, count) for row in tallies]
        inside, touching, expected, as_parent = sums
        found, of_parents, some = np.ones(count), np.ones(count), inside > 0
        hits, misses = inside[some] / overlap, np.maximum(touching - inside, 0)[some] / overlap
        found[some] = betainc(hits, misses + 1, expected[some] / touching[some])
        of_parents[labels] = by_vertex
        yield (found := np.where(as_parent > n_folds / 2, np.minimum(found, of_parents), found))
        own_above, by_vertex = own, found[labels]


def _tallies(split: Split, degrees: tuple[Array, Array], labels: Array, above: Array) -> Array:
    """Return four rows, with a column for each community of a stack.

    They are its held-out observations inside it, touching it and expected inside it, and whether
    it is nearly all of its parent.
    """
    observations, count = split.observations, count_of(labels)
    sides, parents = split.sides(labels), coarsened(above, labels)
    inside, touching, moments = np.zeros(count), np.zeros(count), np.zeros(2)
    for table in (split.raw.validation, split.test):
        for rows in table.csr.chunks:
            csr = table.csr.rows(*rows)
            first, second = np.repeat(sides[0][slice(*rows)], csr.lengths()), sides[1][csr.indices]
            weights = csr.data.astype(np.float64) ** observations.tree_power
            moments += weights.sum(), weights @ weights
            weights *= parents[first] == parents[second]
            inside += totals(first, weights * (first == second), count)
            touching += totals(first, weights, count) + totals(second, weights, count)
    each = (split.test.event_weight or moments[1] / moments[0]) * (1 + observations.tied)
    inside, touching = inside / each, (touching - inside) / each

    def share_of_parent(side: Array, degrees: Array) -> Array:
        degrees = np.tile(degrees, split.n_folds)
        sizes = totals(side, degrees, count), totals(side, degrees > 0, count)
        return np.maximum(*(x / (np.bincount(parents, x)[parents] + 1e-300) for x in sizes))

    a = share_of_parent(sides[0], degrees[0])
    b = a if split.graph._undirected else share_of_parent(sides[1], degrees[1])
    stay, leave = _LEAST_ODDS * a * b, np.maximum(a + b - 2 * a * b, 0)
    expected = touching * stay / (stay + leave + 1e-300)
    return np.array([inside, touching, expected, a + b > 2 * _SAME])
