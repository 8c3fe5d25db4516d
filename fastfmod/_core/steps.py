"""The five steps from a graph to its score, for ``f_modularity`` and for ``multiscale``.

The two calls draw the same random numbers for the hold-out and for each test, so they agree on
whether there is structure. The test has three parts. Each call runs them in the order that is
cheapest for it, until one passes.
"""

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from .._evidence.level import LEVEL
from .._evidence.structure import test_structure, test_tree
from .._evidence.vectors import leading_vectors, widened
from .._graphs.graph import Graph
from .._holdout.observations import Observations
from .._holdout.split import Split, hold_out
from .._kernels.jit import Array
from .._lowrank import fit as dense
from .._lowrank import starts
from .._lowrank.fitted import Fitted, Request
from .._runtime.parallel import run_concurrently
from .._tree.grow import grow_tree, levels_above
from . import low_rank, notes

if TYPE_CHECKING:
    from .scales import Analysis

MAX_RANK = 64


class Verdict(NamedTuple):
    """The p-value, the vectors' test for the plot, and the starts for a fit if one is wanted."""

    p_value: float
    evidence: tuple[str, Array, float] | None
    starts: list[starts.Start]


def score_low_rank(graph: Graph, holdout: str, request: Request) -> Fitted:
    """Return the graph's dense factors and their scores."""
    observations = Observations.of(graph, holdout)
    split = hold_out(observations, request.rng, request.report)
    verdict = test_and_choose_rank(split, request) if split else Verdict(1.0, None, [])
    has_structure = verdict.p_value <= LEVEL
    if split is None:
        found = low_rank.without_hold_out(observations, request)
    elif verdict.starts:
        fit = dense.fit(split, verdict.starts, request.report).on(observations)
        split = split.without_training_edges()
        found = low_rank.scored(split, fit, request)
    else:
        found = replace(low_rank.flat(observations), capped=has_structure and not request.rank)
    remarks = notes.guesses(observations, has_structure, request.rng)
    if found.capped:
        remarks += (notes.CAPPED,)
    if has_structure and found.rank > 1 and notes.is_faint(found.held_out):
        remarks += (notes.FAINT,)
    unit, (p_value, evidence, _) = observations.unit, verdict
    return replace(found, unit=unit, p_value=p_value, evidence=evidence, notes=remarks)


def test_and_choose_rank(split: Split, request: Request) -> Verdict:
    """Test for structure. The singular vectors give a rank, and so does the tree unless they do."""
    (vectors_rng, tree_rng, shuffles_rng), report = request.rng.spawn(3), request.report
    vectors, tree = leading_vectors(split, vectors_rng, report), None
    cap = request.rank or request.max_rank
    if vectors.leave_room_for_tree(split.graph.kind):
        # Where the verdict needs no deeper level, the tree stops at the cap.
        tree = grow_tree(split, tree_rng, report, cap if vectors.p_value <= LEVEL else math.inf)
    p_value = test_structure(split, vectors.p_value, tree, shuffles_rng, report)
    found = []
    if cap > 1 and (request.rank or p_value <= LEVEL):
        if tree:
            vectors = widened(split, vectors, tree, cap, vectors_rng, report)
            tree = tree if vectors.leave_room_for_tree(split.graph.kind) else None
        if tree:
            found.append(starts.from_tree(split, tree, request))
        # Where even the tree's top exceeds the cap, so few vectors cannot do as well.
        if not (tree and vectors.open_ended and tree.levels[0].size >= cap):
            found.append(starts.from_vectors(vectors, request))
    return Verdict(p_value, ("z on held-out edges", vectors.z, vectors.bar), found)


def score_every_scale(
    graph: Graph, holdout: str, request: Request, with_levels: bool = True
) -> "Analysis":
    """Return the graph's mixture of every scale, its score and, if wanted, its levels."""
    from .._multiscale import fit as mixed  # late, since a plain score starts sooner without it
    from . import scales

    observations, report = Observations.of(graph, holdout), request.report
    split = hold_out(observations, request.rng, report)
    if split is None:
        return scales.flat(observations, 1.0, request)
    vectors_rng, tree_rng, shuffles_rng = request.rng.spawn(3)
    tree, vectors = grow_tree(split, tree_rng, report), None
    if (p_value := test_tree(split, tree)) > LEVEL:
        vectors = leading_vectors(split, vectors_rng, report)
        p_value = test_structure(split, min(p_value, vectors.p_value), None, shuffles_rng, report)
    if p_value > LEVEL:
        return scales.flat(observations, p_value, request)
    fit, above = run_concurrently(
        partial(mixed.fit, split, tree, vectors, request),
        partial(levels_above, split, tree, tree_rng) if with_levels else list,
    )
    split = split.without_training_edges()
    levels = above + tree.levels if with_levels else []
    return scales.scored(split, fit, levels, p_value, request)
