"""Fitting the link predictor: the split and the block model of the score, then the regression."""

from dataclasses import dataclass, replace

import numpy as np

from .._core import steps
from .._graphs import tall
from .._graphs.csr import Csr
from .._graphs.graph_data import GraphData
from .._holdout.observations import Observations
from .._holdout.split import MAX_FOLDS, Split, hold_out
from .._kernels.jit import Array
from .._lowrank import fit as dense
from .._lowrank.block_model import BlockModel
from .._lowrank.product import LowRank
from .._lowrank.solver import FitOptions
from .._measure.divergences import KL
from .._runtime.progress import Report
from .examples import TrainingExamples, draw_examples
from .features import HAS_WALK, find_entries
from .predictor import Predictor
from .recommend import Recommender
from .regression import fit_coefficients, ignoring_walks, log_odds, prior_coefficients

RECALL_PLACES = 20
# The rows on which the recall is measured. They give it a standard error of about 0.01.
_RECALL_ROWS = 1000


@dataclass(frozen=True)
class LinkFit:
    """A predictor that has seen all the edges, and its held-out figures, if any were measured."""

    predictor: Predictor
    auc: float | None
    recall: float | None


def fit_predictor(graph: GraphData, rng: np.random.Generator, report: Report) -> LinkFit:
    """Fit a graph that has no self-loops."""
    observations = Observations.of(graph, "pairs")
    prior = prior_coefficients(graph.n_edges / MAX_FOLDS, count_non_edges(observations.graph))
    coefficients = prior, prior[:2, :HAS_WALK].copy()
    model, auc, recall = None, None, None
    if split := hold_out(observations, rng, report):
        fit = _fit_communities(split, rng, report)
        model = fit.model if fit else None
        report("weighing the features")
        examples = draw_examples(split, _product(model, graph), rng)
        if examples.is_uniform.any():  # or else all but every pair is an edge
            unseen, coefficients, auc = _regress(examples, prior)
            recall = _recall(split, model, unseen, rng)
        model = fit.ready_for(observations).model if fit else None
        del split, fit  # frees the training edges
    if model:
        report("fitting all the edges")
        model.refit_in_place()
        # A plain update also places the vertices of small components, which have no other support.
        model.refit_in_place(leaves_out=False)
        model = model.with_isolated(graph.split_sides(observations.has_edges))
    return LinkFit(_predictor(graph, model, 0, coefficients), auc, recall)


def count_non_edges(graph: GraphData) -> int:
    """Return the number of pairs of different vertices that are not edges."""
    n_rows, n_columns = graph.stored.shape
    n_pairs = n_rows * (n_columns if graph.kind == "bipartite" else n_rows - 1)
    return n_pairs // (2 if graph.undirected else 1) - graph.n_edges


def _fit_communities(
    split: Split, rng: np.random.Generator, report: Report
) -> dense.DenseFit | None:
    """Return the fit of the block model, or None if there is no structure."""
    options = FitOptions(KL, None, steps.MAX_RANK, False, rng, report)
    starts = steps.test_and_propose_starts(split, options)[1]
    return dense.fit_overlapping(split, starts, options) if starts else None


def _product(model: BlockModel | None, graph: GraphData) -> LowRank | None:
    if model is None:
        return None
    return replace(model.product, mirrored=graph.undirected and not model.symmetric)


def _predictor(
    graph: GraphData, model: BlockModel | None, fold: int, coefficients: tuple[Array, Array]
) -> Predictor:
    """Return the predictor of one fold's graph. Without a model, D is 1 everywhere."""
    if model is None:
        rows, columns = (tall.padded(np.ones((n, 1)), np.float32) for n in graph.stored.shape)
        one = np.ones(1, np.float32)
        return Predictor(graph, one, rows, columns, one, 1.0, *coefficients)
    rows, columns = (tall.by_fold(block, len(model.sizes))[fold] for block in model.blocks)
    columns = rows if model.symmetric else columns
    weights, sizes = model.table.csr.weights, model.sizes[fold, : model.rank]
    return Predictor(graph, weights, rows, columns, sizes, model.prior, *coefficients)


def _regress(examples: TrainingExamples, prior: Array) -> tuple[Array, tuple[Array, Array], float]:
    """Return coefficients that have not seen the test edges, the predictor's, and the AUC."""
    features, weights = examples.features, examples.weights
    is_edge = examples.is_validation | examples.is_test
    # Until the test edges join them, each validation edge stands for one of those too.
    validation_weights = weights * np.where(is_edge, 2 * examples.is_validation, 1)
    short_prior = prior[:2, :HAS_WALK]
    # Holding an edge out removes walks. So in a regular graph, their lack would give it away.
    use_walks = (
        _auc(features.walks[examples.is_validation], features.walks[examples.is_by_degree]) > 0.5
    )

    def fit(weights: Array, prior: Array) -> Array:
        return fit_coefficients(features, is_edge, weights, prior)

    without_walks = fit(weights, short_prior)
    if use_walks:
        unseen, final = fit(validation_weights, prior), fit(weights, prior)
    else:
        unseen, final = map(ignoring_walks, (fit(validation_weights, short_prior), without_walks))
    scores = log_odds(features, unseen)
    auc = _auc(scores[examples.is_test], scores[examples.is_uniform])
    return unseen, (final, without_walks), auc


def _recall(
    split: Split, model: BlockModel | None, coefficients: Array, rng: np.random.Generator
) -> float:
    """Return the share of a row's test edges that its list has, as a mean over a sample of rows."""

    shares: list[float] = []
    for fold in range(split.n_folds):
        tables = split.raw.train, split.raw.validation, split.test
        train, validation, test = (table.fold(fold).astype(bool) for table in tables)
        counts = np.diff(test.indptr)
        rows = rng.permutation(np.flatnonzero(counts))[: _RECALL_ROWS - len(shares)]
        graph = GraphData(train, split.graph.kind)
        recommender = Recommender(_predictor(graph, model, fold, (coefficients, coefficients)))
        listed = recommender.recommend(rows.astype(np.uint32), RECALL_PLACES, validation)
        is_hit = find_entries(Csr.of(test), listed.rows, listed.columns) >= 0
        shares.extend(np.bincount(listed.rows, is_hit, len(counts))[rows] / counts[rows])
        if len(shares) == _RECALL_ROWS:
            break
    return float(np.mean(shares))


def _auc(positives: Array, negatives: Array) -> float:
    """Return the chance that a positive scores above a negative. A tie counts as a half."""
    negatives = np.sort(negatives)
    below, up_to = (np.searchsorted(negatives, positives, side) for side in ("left", "right"))
    return float(np.mean(below + up_to) / max(2 * len(negatives), 1))
