"""The five steps from a graph to its score, for ``f_modularity`` and for ``multiscale``.

1. Hold out a tenth of the edges, half for validation and half for testing.
2. Test for structure on the validation edges. Without structure, the score is exactly 0.
3. Choose the rank, or the levels of the tree.
4. Fit a model D on the training edges. D is a pair's weight relative to the null model.
5. Score the model on the test edges.

The test for structure has three parts: the spectral test, the tree test and the shuffle test. Each
function runs them in the order that is cheapest for it, until one passes. Both draw the same random
numbers for the hold-out and for each part, so they agree on whether there is structure.
"""

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from .._evidence.significance import SIGNIFICANCE_LEVEL
from .._evidence.structure import run_remaining_tests, run_tree_test
from .._evidence.vectors import run_spectral_test, widen_flat_spectrum
from .._graphs.graph import Graph
from .._holdout.observations import Observations
from .._holdout.split import Split, hold_out
from .._kernels.jit import Array
from .._lowrank import fit as dense
from .._lowrank import starts
from .._lowrank.solver import FitOptions, SolverResult
from .._runtime.parallel import run_concurrently
from .._tree.grow import grow_tree, levels_above
from . import low_rank, notes

if TYPE_CHECKING:
    from .multiscale import MultiscaleAnalysis

# The default limit on the rank of a dense fit, whose KL score cannot exceed log(rank). Higher can
# hold more communities, but time and memory grow in proportion.
MAX_RANK = 64


class Verdict(NamedTuple):
    """The outcome of steps 2 and 3 for a dense fit.

    Attributes
    ----------
    p_value : float
        The p-value against the hypothesis that only the degrees matter.
    evidence : tuple or None
        For the plot of the rank: an axis label, each singular vector's z-score, and the threshold.
    starts : list
        Up to two partitions from which to start the fit, each with its rank. The fit chooses
        between them. The list is empty if there is nothing to fit.
    """

    p_value: float
    evidence: tuple[str, Array, float] | None
    starts: list[starts.Start]


def score_low_rank(graph: Graph, holdout: str, options: FitOptions) -> SolverResult:
    """Take the five steps for ``f_modularity``. Return the dense factors and their scores."""
    observations = Observations.of(graph, holdout)
    split = hold_out(observations, options.rng, options.report)
    verdict = test_and_choose_rank(split, options) if split else Verdict(1.0, None, [])
    has_structure = verdict.p_value <= SIGNIFICANCE_LEVEL
    if split is None:  # There are too few edges to hold any out.
        result = low_rank.without_hold_out(observations, options)
    elif verdict.starts:
        fit = dense.fit(split, verdict.starts, options.report).with_observations(observations)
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
    return replace(
        result,
        unit=observations.unit,
        p_value=verdict.p_value,
        evidence=verdict.evidence,
        notes=result_notes,
    )


def test_and_choose_rank(split: Split, options: FitOptions) -> Verdict:
    """Test for structure, and propose the starts of the dense fit, each with its rank.

    There are two sources of a start: k-means on the singular vectors, and the finest levels of the
    tree. The vectors come first, and the tree is grown only if it could do better.
    """
    report, kind = options.report, split.graph.kind
    spectral_rng, tree_rng, shuffle_rng = options.rng.spawn(3)
    max_rank = options.rank or options.max_rank

    # Step 2: test for structure.
    vectors = run_spectral_test(split, spectral_rng, report)
    tree = None
    if vectors.tree_could_do_better(kind):
        # A start needs only max_rank communities. But if the spectral test found nothing, the tree
        # test must see every level.
        enough_communities = max_rank if vectors.p_value <= SIGNIFICANCE_LEVEL else math.inf
        tree = grow_tree(split, tree_rng, report, enough_communities)
    p_value = run_remaining_tests(split, vectors.p_value, tree, shuffle_rng, report)

    # Step 3: propose starts. A rank that the caller gave is fitted even without structure.
    proposals = []
    if max_rank > 1 and (options.rank or p_value <= SIGNIFICANCE_LEVEL):
        if tree:
            # More vectors may show a clear rank after all, which makes the tree unnecessary.
            vectors = widen_flat_spectrum(split, vectors, tree, max_rank, spectral_rng, report)
            if not vectors.tree_could_do_better(kind):
                tree = None
        if tree:
            proposals.append(starts.from_tree(split, tree, options))
        # If even the tree's first level has max_rank communities, a few vectors cannot compete.
        too_few_vectors = tree and vectors.open_ended and tree.levels[0].effective_count >= max_rank
        if not too_few_vectors:
            proposals.append(starts.from_vectors(vectors, options))
    return Verdict(p_value, ("z on held-out edges", vectors.z, vectors.z_threshold), proposals)


def score_multiscale(
    graph: Graph, holdout: str, options: FitOptions, with_levels: bool = True
) -> "MultiscaleAnalysis":
    """Take the five steps for ``multiscale``. Return the mixture, its score and its levels.

    Without ``with_levels``, the result has neither levels nor, if there is structure, notes.
    """
    # Imported here, so that f_modularity starts without loading them.
    from .._multiscale.fit import fit_mixture
    from . import multiscale

    report = options.report
    observations = Observations.of(graph, holdout)
    split = hold_out(observations, options.rng, report)
    if split is None:  # There are too few edges to hold any out.
        return multiscale.without_structure(observations, 1.0, options)

    # The mixture needs the tree anyway, so the tree test comes first.
    spectral_rng, tree_rng, shuffle_rng = options.rng.spawn(3)
    tree = grow_tree(split, tree_rng, report)
    p_value = run_tree_test(split, tree)
    vectors = None
    if p_value > SIGNIFICANCE_LEVEL:
        vectors = run_spectral_test(split, spectral_rng, report)
        p_value = min(p_value, vectors.p_value)
        p_value = run_remaining_tests(split, p_value, None, shuffle_rng, report)
    if p_value > SIGNIFICANCE_LEVEL:
        return multiscale.without_structure(observations, p_value, options)

    # Levels that are coarser than the tree's first can be reported, but are not in the mixture.
    fit, coarser_levels = run_concurrently(
        partial(fit_mixture, split, tree, vectors, options),
        partial(levels_above, split, tree, tree_rng) if with_levels else lambda: [],
    )
    split = split.without_training_edges()
    levels = coarser_levels + tree.levels if with_levels else []
    return multiscale.score_mixture(split, fit, levels, p_value, options)
