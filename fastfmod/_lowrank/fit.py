"""The default dense fit. The validation edges choose its start, its stopping point and its prior.

A log-likelihood here is the mean of log D over the validation edges, in nats.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._graphs.table import Table
from .._holdout.observations import Observations
from .._holdout.split import Split, TrainValidation
from .._holdout.validation import SIGNIFICANT_Z, ValidationSample
from .._kernels.jit import Array
from .._runtime.progress import Report
from .block_model import BlockModel
from .product import LowRank
from .starts import Start

# The priors that are tried, in pseudo-edges: a geometric grid from 1/27 to 81. The best prior is
# interpolated between them, so a finer grid would mainly cost time.
_PRIORS = (3.0 ** np.arange(-3, 5)).astype(np.float32)
# The fit stops once a pass raises the log-likelihood by less than this share of it.
# A lower value fits slightly better, and takes more passes.
_MIN_RELATIVE_GAIN = 0.002
# On a large graph, where passes are expensive, it also stops once a pass gains less than this many
# nats. This limit falls to 0 on a small graph.
_MIN_ABSOLUTE_GAIN = 0.02
# A higher rank can gain at most log(higher / lower). It is accepted if it gains this share of that,
# even within the noise. Splitting a true community gains under 0.2 of it, so a value near 0.2 would
# accept false splits. A higher value would miss real communities in small graphs.
_MIN_SHARE_OF_RANK_GAIN = 0.4


@dataclass(frozen=True)
class DenseFit:
    """The result of the dense fit.

    Attributes
    ----------
    model : BlockModel
        The memberships of each fold.
    product : LowRank
        The model's D, normalised to a mean of 1 under the null model.
    capped : bool
        Whether the graph has more communities than the maximum rank.
    power : float
        The exponent of the weights that the model last learnt from.
    """

    model: BlockModel
    product: LowRank
    capped: bool
    power: float

    def with_observations(self, observations: Observations) -> "DenseFit":
        """Return the fit with its first fold's model ready to learn from all the observations."""
        return replace(self, model=self.model.with_table(observations.tempered(self.power)))


@dataclass(frozen=True)
class _Checkpoint:
    """A model during training, and how well it predicts the validation edges.

    Attributes
    ----------
    prior : float
        The prior that predicts them best, interpolated between the values of the grid.
    ratios : ndarray
        D at the validation edges, with the best prior of the grid.
    log_likelihood : float
        The mean logarithm of ``ratios``.
    """

    model: BlockModel
    prior: float
    ratios: Array
    log_likelihood: float
    converged: bool = False


def fit(split: Split, starts: list[Start], report: Report) -> DenseFit:
    """Fit a block model from the best of the starts, until the validation edges stop improving."""
    tolerance = _MIN_ABSOLUTE_GAIN * (1 - split.optional_work**2)
    edges = split.tempered.validation_sample
    power = split.tempered.power
    checkpoint, start = _choose_start(split.tempered.train, starts, edges, tolerance)
    report(f"fitting {start.rank} communities")
    while not checkpoint.converged:
        checkpoint = _train(checkpoint, edges, checkpoint.model.passes_per_round, tolerance)
    result = _finalise(split, checkpoint, start.capped, power)
    del checkpoint  # This lets its blocks be freed if a later fit replaces them.

    # The model has learnt from the most strongly tempered weights. Try the others in turn.
    for less_tempered in (split.for_tree, split.raw):
        if less_tempered.power > power:
            result = _try_other_weights(split, result, less_tempered)
            power = less_tempered.power
    return result


def _choose_start(
    table: Table, starts: list[Start], edges: ValidationSample, tolerance: float
) -> tuple[_Checkpoint, Start]:
    """Compare the starts after one update each, and return the best with its checkpoint.

    A higher rank that no test has confirmed must win by a margin. Its gain must be either
    significant, or a large share of the most that the higher rank could gain.
    """

    def after_one_update(start: Start) -> _Checkpoint:
        checkpoint = _validate(BlockModel.of(table, start), edges)
        if any(labels is None for labels in start.labels):
            return checkpoint  # Building a model from the labels of one side includes an update.
        return _train(checkpoint, edges, 1, tolerance)

    best_start, *others = sorted(starts, key=lambda start: start.rank)
    best = after_one_update(best_start)
    for start in others:
        candidate = after_one_update(start)
        gain, stderr = edges.log_likelihood_gain(candidate.ratios, best.ratios)
        max_gain = math.log(start.rank / best_start.rank)
        margin = min(SIGNIFICANT_Z * stderr, _MIN_SHARE_OF_RANK_GAIN * max_gain)
        if gain > (0 if start.rank_confirmed else margin):
            best, best_start = candidate, start
    return best, best_start


def _train(
    before: _Checkpoint, edges: ValidationSample, passes: int, tolerance: float
) -> _Checkpoint:
    """Run ``passes`` updates and check for convergence. Keep the old model if it is better."""
    model = before.model
    for _ in range(passes):
        model = model.updated()
    after = _validate(model, edges)
    gain = (after.log_likelihood - before.log_likelihood) / passes
    min_gain = max(tolerance, _MIN_RELATIVE_GAIN * max(after.log_likelihood, _MIN_RELATIVE_GAIN))
    # Written with ``not``, so that a gain of NaN also stops the fit.
    return replace(after if gain >= 0 else before, converged=not gain > min_gain)


def _validate(model: BlockModel, edges: ValidationSample) -> _Checkpoint:
    """Score a model on the validation edges with each prior of the grid, and keep the best."""
    ratios = model.ratios_by_prior(edges.rows, edges.columns, _PRIORS)
    log_likelihoods = np.log(ratios) @ edges.weights
    best = int(log_likelihoods.argmax())
    offset = 0.0
    if 0 < best < len(_PRIORS) - 1:
        # Move to the top of the parabola through the best prior and its two neighbours.
        rise, fall = log_likelihoods[best] - log_likelihoods[[best - 1, best + 1]]
        offset = (rise - fall) / (2 * (rise + fall))
    prior = float(_PRIORS[best] * (_PRIORS[1] / _PRIORS[0]) ** offset)
    return _Checkpoint(model, prior, ratios[best], float(log_likelihoods[best]))


def _finalise(split: Split, checkpoint: _Checkpoint, capped: bool, power: float) -> DenseFit:
    """Apply the checkpoint's best prior, in place, and normalise D."""
    model = checkpoint.model.with_prior(checkpoint.prior)
    return DenseFit(model, model.product.normalised(*split.margins), capped, power)


def _try_other_weights(split: Split, current: DenseFit, parts: TrainValidation) -> DenseFit:
    """Train for two more rounds on the differently tempered weights of ``parts``.

    Return the new fit only if it predicts the untempered validation edges significantly better.
    """
    model = current.model.with_table(parts.train)
    for _ in range(2 * model.passes_per_round):
        model = model.updated()
    candidate = _finalise(
        split, _validate(model, parts.validation_sample), current.capped, parts.power
    )
    edges = split.raw.validation_sample
    gain, stderr = edges.log_likelihood_gain(
        candidate.product.at(edges.rows, edges.columns),
        current.product.at(edges.rows, edges.columns),
    )
    return candidate if gain > SIGNIFICANT_Z * stderr else current
