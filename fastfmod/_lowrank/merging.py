"""Choosing the rank after the fit, by merging communities.

A fit with too many communities contains the right one: its spare communities die, or copy one
another. The most similar two are merged until one is left, which reads no edge. The validation
edges then give a log-likelihood at every rank.
"""

from typing import NamedTuple

import numpy as np

from .._graphs import tall
from .._graphs.table import Table
from .._holdout.validation import ValidationSample
from .._kernels.jit import Array
from .._kernels.merges import Merges, order_merges, trace_merges
from .._runtime.parallel import STEPS_PER_TASK, run, spans
from .kmeans import sample_by_degree
from .product import LowRank

# A difference in log-likelihood under this many nats is rounding, which dead communities gain.
ROUNDING = 1e-4
# The share of the log-likelihood that may be given up for a simpler model, if chance could explain
# the loss. Higher costs prediction; lower gives worse labels.
MAX_SHARE_LOST = 0.02
# D is raised to this before a logarithm, since float32 cannot tell smaller values of D − 1 apart.
MIN_RATIO = float(np.finfo(np.float32).eps)


class Communities(NamedTuple):
    """What merging needs to know of a model D = θ diag(1/π) φᵀ."""

    product: LowRank
    # π, as (folds, width).
    sizes: Array
    # θᵀ diag(a) θ, φᵀ diag(b) φ and θᵀ diag(a b) φ, as (folds, 3, rank, rank). The last is 0
    # unless the diagonal was left out of the graph.
    moments: Array
    # The two ends of each validation edge, as rows of the product's blocks.
    rows: Array
    columns: Array


class RankCurve(NamedTuple):
    """The validation log-likelihood at each rank from 1 on, in nats.

    ``margins`` holds the gap to the best rank that chance could explain: one paired standard error,
    or the gain that a likelihood-ratio test needs, up to ``MAX_SHARE_LOST``, if that is more.
    """

    log_likelihoods: Array
    margins: Array

    def least_rank(self) -> int:
        """Return the least rank from 2 on that the validation edges cannot tell from the best."""
        return self._least_within(self.margins[1:])

    def best_rank(self) -> int:
        """Return the best rank from 2 on."""
        return self._least_within(ROUNDING)

    def _least_within(self, margins: Array | float) -> int:
        gaps = self.log_likelihoods[1:].max() - self.log_likelihoods[1:]
        return 2 + int(np.argmax(gaps <= margins))

    def plotted(self) -> tuple[str, Array, float]:
        """Return an axis label, the values from rank 2 on, and the level that a rank must reach."""
        threshold = self.log_likelihoods.max() - self.margins[self.least_rank() - 1]
        return "information on validation edges (nats)", self.log_likelihoods[1:], float(threshold)


def plan_merges(moments: Array, sizes: Array) -> Merges:
    """Order each fold's merges, given the ``moments`` and ``sizes`` of ``Communities``."""
    n_folds, _, _, rank = moments.shape
    merges = Merges(
        pairs=np.empty((n_folds, rank - 1, 2), np.uint32),
        inverse_sizes=np.empty((n_folds, rank - 1, 3), np.float32),
        self_shares=np.empty((n_folds, rank)),
    )
    order_merges(np.array(moments, np.float64, order="C"), sizes[:, :rank].astype(float), merges)
    return merges


def trace_curve(
    communities: Communities, merges: Merges, edges: ValidationSample, shrinkage: Array
) -> RankCurve:
    """Score every rank on the validation edges. The prior multiplies D − 1 by ``shrinkage``."""
    product = communities.product

    def log_ratios(span: tuple[int, int]) -> Array:
        chunk = slice(*span)
        ratios = np.empty((product.rank, span[1] - span[0]), np.float32)
        rows, columns = communities.rows[chunk], communities.columns[chunk]
        trace_merges(merges, product.left, product.right, product.diagonal, rows, columns, ratios)
        ratios *= shrinkage[chunk]
        ratios += 1 - shrinkage[chunk]
        return np.log(np.maximum(ratios, MIN_RATIO, out=ratios), out=ratios)

    chunks = spans(len(edges.rows), STEPS_PER_TASK // (8 * product.rank))
    logs = run(log_ratios, chunks)
    means = np.sum(
        [x @ edges.weights[slice(*span)] for x, span in zip(logs, chunks, strict=True)], 0, float
    )
    # No edge is a self-loop, so the likelihood is that among the other pairs. Otherwise each split
    # of a clique would gain, by moving some of D off the diagonal.
    log_likelihoods = means - np.log1p(-merges.self_shares.mean(axis=0))
    best = int(log_likelihoods.argmax())
    variances = edges.variances / edges.inflation  # The folds' dependence matters only on noise.

    def gap_variances(i: int) -> Array:
        deviations = logs[i] - logs[i][best] - (means - means[best]).astype(np.float32)[:, None]
        # As in ``ValidationSample.log_likelihood_gain``, a stray edge must not inflate the error.
        np.minimum(deviations, -deviations.min(axis=1, keepdims=True), out=deviations)
        return np.square(deviations, out=deviations) @ variances[slice(*chunks[i])]

    errors = np.sqrt(np.sum(run(gap_variances, range(len(chunks))), axis=0))
    log_likelihoods -= log_likelihoods[-1]
    # A split of one group barely changes any edge, so its error is tiny, and luck can exceed that.
    min_gain = min(edges.significant_gain / edges.inflation, MAX_SHARE_LOST * log_likelihoods.max())
    margins = np.maximum(errors, max(min_gain, ROUNDING))
    return RankCurve(log_likelihoods[::-1], margins[::-1])


def merged_labels(merges: Merges, rank: int) -> Array:
    """Return which of ``rank`` communities each one ends in, as (folds, communities)."""
    n_folds, count = merges.self_shares.shape
    labels = np.tile(np.arange(count), (n_folds, 1))
    for kept, dropped in merges.pairs[:, : count - rank].transpose(1, 2, 0):
        labels = np.where(labels == dropped[:, None], kept[:, None], labels)
    numbers = np.cumsum(labels == np.arange(count), axis=1) - 1
    return np.take_along_axis(numbers, labels, axis=1).astype(np.uint32)


def vertex_moments(
    table: Table, blocks: tuple[Array, Array], rank: int, keeps_diagonal: bool
) -> Array:
    """Return the moments of ``Communities`` for these memberships, from a sample of vertices."""
    folds = np.arange(table.n_folds)[:, None]
    theta, phi = (tall.by_fold(block, table.n_folds)[:, :, :rank] for block in blocks)
    a, b = (tall.by_fold(margin, table.n_folds) for margin in table.margins)

    def moment(first: Array, second: Array, weights: Array) -> Array:
        return (first * weights[:, :, None].astype(np.float32)).transpose(0, 2, 1) @ second

    rows, row_weights = sample_by_degree(a)
    columns, col_weights = (rows, row_weights) if table.undirected else sample_by_degree(b)
    left, right = theta[folds, rows], phi[folds, columns]
    moments = np.zeros((table.n_folds, 3, rank, rank))
    moments[:, 0] = moment(left, left, row_weights)
    moments[:, 1] = moments[:, 0] if blocks[0] is blocks[1] else moment(right, right, col_weights)
    if not keeps_diagonal:
        moments[:, 2] = moment(left, phi[folds, rows], row_weights * b[folds, rows])
    return moments
