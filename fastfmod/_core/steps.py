"""The five steps from a graph to its score, for ``f_modularity`` and for ``multiscale``.

1. Hold out a tenth of the edges, half for validation and half for testing.
2. Test for structure on the validation edges. Without structure, the score is exactly 0.
3. Fit a model D on the training edges, with communities to spare. D is a pair's weight relative to
   the null model.
4. Choose the rank, or the levels of the tree, on the validation edges.
5. Score the model on the test edges.

Both functions draw the same random numbers for the first two steps, so they agree on whether there
is structure.
"""

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Literal

from .._evidence.significance import SIGNIFICANCE_LEVEL
from .._evidence.structure import Evidence
from .._graphs.graph_data import GraphData
from .._holdout.observations import Observations
from .._holdout.split import Split, hold_out
from .._lowrank import fit as dense, starts
from .._lowrank.solver import FitOptions, SolverResult
from .._runtime.parallel import resolve_jobs, run_concurrently
from .._tree.grow import TreeLevel, levels_above
from . import low_rank, notes

if TYPE_CHECKING:
    from .multiscale import MultiscaleAnalysis

# The default limit on the rank of a dense fit, whose KL score cannot exceed log(rank). Higher can
# hold more communities, but time and memory grow in proportion.
MAX_RANK = 64
# Up to this many edges, the levels are refined while the mixture is fitted. That keeps the threads
# busy, but needs the memory of both at once.
MAX_OVERLAPPED_EDGES = 5_000_000

Detail = Literal["score", "levels", "summaries"]


def score_low_rank(graph: GraphData, holdout: str, options: FitOptions) -> SolverResult:
    """Take the five steps for ``f_modularity``. Return the dense factors and their scores."""
    observations = Observations.of(graph, holdout)
    split = hold_out(observations, options.rng, options.report)
    p_value, proposals = test_and_propose_starts(split, options) if split else (1.0, [])
    has_structure = p_value <= SIGNIFICANCE_LEVEL
    if split is None:  # There are too few edges to hold any out.
        result = low_rank.without_hold_out(observations, options)
    elif proposals:
        fit = dense.fit(split, proposals, options).ready_for(observations)
        split = split.without_training_edges()
        result = low_rank.score_fit(split, fit, options)
    else:
        # If there is structure but nothing to fit, the rank was limited to 1.
        capped = has_structure and not options.rank
        result = replace(low_rank.constant_fit(observations), capped=capped)

    result_notes = notes.describe_assumptions(observations, has_structure, options.rng)
    if result.capped:
        result_notes += (notes.RANK_CAPPED_NOTE,)
    if has_structure and result.rank > 1 and notes.is_weak(result.held_out):
        result_notes += (notes.WEAK_STRUCTURE_NOTE,)
    result = replace(result, unit=observations.unit, has_edges=observations.has_edges)
    return replace(result, p_value=p_value, notes=result_notes)


def test_and_propose_starts(split: Split, options: FitOptions) -> tuple[float, list[starts.Start]]:
    """Return the p-value of the test for structure, and the starts of the dense fit, if any.

    A rank that the caller gave is fitted even without structure.
    """
    max_rank = options.rank or options.max_rank
    evidence = Evidence(split, options.rng, options.report, max_rank)
    is_fitted = (evidence.has_structure or options.rank) and max_rank > 1
    return evidence.p_value, starts.propose(evidence, options) if is_fitted else []


def score_multiscale(
    graph: GraphData, holdout: str, options: FitOptions, detail: Detail = "summaries"
) -> "MultiscaleAnalysis":
    """Take the five steps for ``multiscale``. Return the mixture, its score and its levels.

    ``detail`` says how much is needed: only the score, the levels and notes too, or also the
    summaries of the levels' communities.
    """
    # Imported here, so that f_modularity starts without loading them.
    from .._multiscale.fit import fit_mixture
    from .._multiscale.levels import select_levels
    from . import multiscale

    report = options.report
    observations = Observations.of(graph, holdout)
    split = hold_out(observations, options.rng, report)
    if split is None:  # There are too few edges to hold any out.
        return multiscale.without_structure(observations, 1.0, options)

    evidence = Evidence(split, options.rng, report)
    evidence.grow_tree_beside(partial(getattr, evidence, "vectors"))  # Most graphs will need them.
    p_value, tree = evidence.p_value, evidence.tree
    if not evidence.has_structure:
        return multiscale.without_structure(observations, p_value, options)

    rng, held_out_part = evidence.tree_rng, split.without_training_edges()
    finisher = multiscale.LevelFinisher(held_out_part, options.f, rng, detail == "summaries")
    # The dense fit seldom adds a level where the tree has more communities than its rank.
    starts_early = tree.levels[-1].count > options.max_rank and resolve_jobs(None) > 1
    starts_early &= graph.n_edges < MAX_OVERLAPPED_EDGES

    def list_levels() -> list[TreeLevel]:
        # Levels that are coarser than the tree's first can be reported, but are not in the mixture.
        levels = levels_above(held_out_part, tree, rng) + tree.levels if detail != "score" else []
        if starts_early:
            finisher.finish(select_levels(held_out_part, levels, None, math.inf), None)
        return levels

    fit, levels = run_concurrently(partial(fit_mixture, evidence, options), list_levels)
    del evidence, split  # They hold the training edges.
    return multiscale.score_mixture(held_out_part, fit, levels, finisher, p_value, options)
