"""Fitting the link predictor: the split and the block model of the score, then the regression."""

from dataclasses import dataclass, replace

import numpy as np

from .._core import steps
from .._graphs import tall
from .._graphs.graph import Graph
from .._holdout.observations import Observations
from .._holdout.split import MAX_FOLDS, Split, hold_out
from .._kernels.jit import Array
from .._lowrank import fit as dense
from .._lowrank.block_model import BlockModel
from .._lowrank.solver import FitOptions
from .._measure.divergences import KL
from .._runtime.progress import Report
from .examples import TrainingExamples, draw_examples
from .predictor import Predictor
from .regression import fit_coefficients, log_odds, prior_coefficients


@dataclass(frozen=True)
class LinkFit:
    """A predictor that has seen all the edges, and the held-out AUC, if any could be measured."""

    predictor: Predictor
    auc: float | None


def fit_predictor(graph: Graph, rng: np.random.Generator, report: Report) -> LinkFit:
    """Fit a graph that has no self-loops."""
    observations = Observations.of(graph, "pairs")
    coefficients = prior_coefficients(
        graph.n_edges / MAX_FOLDS, count_non_edges(observations.graph)
    )
    model, auc = None, None
    if split := hold_out(observations, rng, report):
        model, examples = _fit_communities(split, rng, report)
        del split  # frees the training edges
        report("weighing the features")
        coefficients, auc = _regress(examples, coefficients)
    if model is None:
        return LinkFit(_without_communities(graph, coefficients), auc)

    report("fitting all the edges")
    model = model.refitted().with_isolated(graph._split_sides(observations.has_edges))
    weights, sizes = model.table.csr.weights, model.sizes[0, : model.rank]
    return LinkFit(Predictor(graph, weights, *model.blocks, sizes, model.prior, coefficients), auc)


def count_non_edges(graph: Graph) -> int:
    """Return the number of pairs of different vertices that are not edges."""
    n_rows, n_columns = graph._matrix.shape
    n_pairs = n_rows * (n_columns if graph.kind == "bipartite" else n_rows - 1)
    return n_pairs // (2 if graph._undirected else 1) - graph.n_edges


def _fit_communities(
    split: Split, rng: np.random.Generator, report: Report
) -> tuple[BlockModel | None, TrainingExamples]:
    """Return the block model, or None if there is no structure, and the examples under it."""
    options = FitOptions(KL, None, steps.MAX_RANK, False, rng, report)
    starts = steps.test_and_propose_starts(split, options)[1]
    if not starts:
        return None, draw_examples(split, None, rng)
    fit = dense.fit_overlapping(split, starts, options)
    product = replace(
        fit.model.product, mirrored=split.graph._undirected and not fit.model.symmetric
    )
    return fit.ready_for(split.observations).model, draw_examples(split, product, rng)


def _without_communities(graph: Graph, coefficients: Array) -> Predictor:
    """Return the predictor with one community, in which D is 1 everywhere."""
    rows, columns = (tall.padded(np.ones((size, 1)), np.float32) for size in graph._matrix.shape)
    one = np.ones(1, np.float32)
    return Predictor(graph, one, rows, columns, one, 1.0, coefficients)


def _regress(examples: TrainingExamples, prior: Array) -> tuple[Array, float | None]:
    """Return the coefficients, and the test edges' AUC from a fit that has not seen them."""
    if not examples.is_uniform.any():  # all but every pair is an edge
        return prior, None
    features, weights = examples.features, examples.weights
    is_edge = examples.is_validation | examples.is_test
    # Until the test edges join them, each validation edge stands for one of those too.
    validation_weights = weights * np.where(is_edge, 2 * examples.is_validation, 1)
    coefficients = fit_coefficients(features, is_edge, validation_weights, prior, prior)
    scores = log_odds(features, coefficients)
    auc = _auc(scores[examples.is_test], scores[examples.is_uniform])
    return fit_coefficients(features, is_edge, weights, prior, coefficients), auc


def _auc(positives: Array, negatives: Array) -> float:
    """Return the chance that a positive scores above a negative. A tie counts as a half."""
    negatives = np.sort(negatives)
    below, up_to = (np.searchsorted(negatives, positives, side) for side in ("left", "right"))
    return float(np.mean(below + up_to) / (2 * len(negatives)))
