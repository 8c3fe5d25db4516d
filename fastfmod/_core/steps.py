"""The five steps from a graph to its score, for ``f_modularity`` and for ``multiscale``."""

from typing import TYPE_CHECKING

from .._evidence.structure import test_structure
from .._evidence.vectors import FIRST_WIDTH
from .._graphs.graph import Graph
from .._holdout.score import held_out_score
from .._holdout.split import TENTHS, hold_out
from .._lowrank import search as dense
from .._lowrank.fitted import Fitted, Request
from .._tree.grow import grow_tree
from . import low_rank

if TYPE_CHECKING:
    from .scales import Analysis

MAX_RANK = 64


def score_low_rank(
    graph: Graph, holdout: str, request: Request, most_folds: int = TENTHS
) -> Fitted:
    """Return the graph's dense factors and their scores."""
    rng, report, n_vectors = request.rng, request.report, request.rank or FIRST_WIDTH
    split = hold_out(graph, holdout, rng, report, most_folds)
    tree = grow_tree(split, rng, report)
    evidence = test_structure(split, tree, rng, report, n_vectors=n_vectors)
    if not low_rank.is_wanted(split, evidence, request):
        return low_rank.unfitted(split, evidence, request)
    fit = dense.fit(split, tree, evidence, request)
    held_out = held_out_score(fit.products, split, request.f)
    return low_rank.fitted(split, evidence, fit, held_out, request)


def score_every_scale(
    graph: Graph, holdout: str, request: Request, levels: bool = True
) -> "Analysis":
    """Return the graph's mixture of every scale, its score and, if wanted, its levels."""
    from .._multiscale import search as mixed  # late, since a plain score starts sooner without it
    from . import scales

    rng, report = request.rng, request.report
    split = hold_out(graph, holdout, rng, report)
    tree = grow_tree(split, rng, report)
    evidence = test_structure(split, tree, rng, report, tree_first=True)
    if not evidence.has_structure:
        return scales.unfitted(split, evidence, request)
    fit = mixed.fit(split, tree, evidence, request)
    held_out = held_out_score(fit.mixtures, split, request.f)
    if not levels:
        return scales.without_levels(split, evidence, fit, held_out)
    return scales.fitted(split, tree, evidence, fit, held_out, request)
