"""Training a model, and merging its communities, as far as the validation edges gain.

A log-likelihood here is the mean of log D over the validation edges, in nats.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._holdout.split import Split, TrainValidation
from .._holdout.validation import SIGNIFICANT_Z, ValidationSample
from .._kernels.jit import Array
from .block_model import BlockModel
from .disjoint_model import DisjointModel
from .merging import MIN_RATIO, ROUNDING, Merges, RankCurve, plan_merges, trace_curve
from .starts import Start

Model = BlockModel | DisjointModel

# The priors that are tried, in pseudo-edges: a geometric grid from 1/81 to 81. The best prior is
# interpolated between them, so a finer grid would mainly cost time.
_PRIORS = (3.0 ** np.arange(-4, 5)).astype(np.float32)
# The fit stops once a pass raises the log-likelihood by less than this share of it.
# A lower value fits slightly better, and takes more passes.
_MIN_RELATIVE_GAIN = 0.002
# On a large graph, where passes are expensive, it also stops once a pass gains less than this many
# nats. This limit falls to 0 on a small graph.
_MIN_ABSOLUTE_GAIN = 0.02
# "Nearly all" that separate cliques would gain. Lower gives tiny graphs communities that they have
# only memorised, and higher misses cliques that are joined by an edge.
_CLIQUE_SHARE = 0.7


@dataclass(frozen=True)
class Checkpoint:
    """A model during training, and how well it predicts the validation edges.

    Attributes
    ----------
    prior : float
        The prior that predicts them best, interpolated between the values of the grid.
    shrinkage : ndarray
        What the best prior of the grid multiplies D − 1 by, at each validation edge.
    ratios : ndarray
        D at the validation edges, with that prior.
    log_likelihood : float
        The mean logarithm of ``ratios``.
    stalls : int
        The rounds in a row that have gained too little.
    """

    model: Model
    prior: float
    shrinkage: Array
    ratios: Array
    log_likelihood: float
    stalls: int = 0


class Trainer:
    """Trains models on one version of a split's edges."""

    def __init__(self, split: Split, parts: TrainValidation) -> None:
        self.split, self.parts = split, parts
        self.edges: ValidationSample = parts.validation_sample
        self._keeps_diagonal = split.observations.keeps_diagonal
        self._tolerance = _MIN_ABSOLUTE_GAIN * (1 - split.optional_work**2)
        # A fit can dip before it climbs, so it goes on through a poor round if that is cheap.
        self._patience = round(split.optional_work)
        train = parts.train
        self._degrees = [
            (sums[ends] / train.observation_weight).astype(np.float32)
            for sums, ends in (
                (train.row_sums, self.edges.rows),
                (train.col_sums, self.edges.columns),
            )
        ]
        # A vertex without training edges has θ = π, whatever the prior.
        has_edges = (self._degrees[0] > 0) & (self._degrees[1] > 0)
        self._damping = has_edges / (
            (self._degrees[0] + _PRIORS[:, None]) * (self._degrees[1] + _PRIORS[:, None])
        )

    def validate(self, model: Model) -> Checkpoint:
        """Score a model with each prior of the grid, and keep the best.

        A vertex's θ − π is proportional to 1 / (degree + prior), so a new prior multiplies D − 1
        by one such factor for each end.
        """
        undone = (self._degrees[0] + model.prior) * (self._degrees[1] + model.prior)
        ratios = np.maximum(1 + (model.ratios(self.edges) - 1) * undone * self._damping, MIN_RATIO)
        log_likelihoods = np.log(ratios) @ self.edges.weights
        best = int(log_likelihoods.argmax())
        offset = 0.0
        if 0 < best < len(_PRIORS) - 1:
            # Move to the top of the parabola through the best prior and its two neighbours.
            rise, fall = log_likelihoods[best] - log_likelihoods[[best - 1, best + 1]]
            offset = (rise - fall) / (2 * (rise + fall))
        prior = float(_PRIORS[best] * (_PRIORS[1] / _PRIORS[0]) ** offset)
        shrinkage = undone * self._damping[best]
        return Checkpoint(model, prior, shrinkage, ratios[best], float(log_likelihoods[best]))

    def begin(self, family: type[Model], start: Start) -> Checkpoint:
        """Build a model from a start, and give it one update."""
        model = family.of(self.parts.train, start)
        checkpoint = self.validate(model)
        if family is BlockModel and start.side is not None:
            return checkpoint  # Building it from one side's labels included an update.
        return self._advance(checkpoint, model.updated(), 1)

    def lead(self, first: Checkpoint, second: Checkpoint) -> tuple[float, float]:
        """Return the first checkpoint's log-likelihood minus the second's, and its error."""
        return self.edges.log_likelihood_gain(first.ratios, second.ratios)

    def is_better(self, candidate: Checkpoint, other: Checkpoint) -> bool:
        """Return whether a fit predicts better than another, whose rank is no higher.

        Further communities must gain a standard error, and pass a likelihood-ratio test. Where the
        edges barely show any structure, the luck of a start counts too, and they must gain two.
        A tiny graph can show nothing so clearly. There it is enough that they gain on the training
        edges nearly all that separate cliques would, which is the log of the ratio of the ranks.
        """
        lead, stderr = self.lead(candidate, other)
        most_gain = math.log(candidate.model.rank / other.model.rank)
        if lead <= 0 or not most_gain:
            return lead > 0
        significant = self.edges.significant_gain
        scarcity = min(SIGNIFICANT_Z**2 * significant / max(other.log_likelihood, ROUNDING), 1)
        if lead > max(stderr * SIGNIFICANT_Z**scarcity, significant):
            return True
        training = self.split.training_sample
        ratios = (np.maximum(x.model.ratios(training), MIN_RATIO) for x in (candidate, other))
        return training.log_likelihood_gain(*ratios)[0] > _CLIQUE_SHARE * most_gain

    def train(self, best: Checkpoint) -> Checkpoint:
        """Update the model until it stops gaining, and return its best checkpoint."""
        model = best.model
        while best.stalls <= self._patience:
            for _ in range(model.passes_per_round):
                model = model.updated()
            best = self._advance(best, model, model.passes_per_round)
        return best

    def trace(self, checkpoint: Checkpoint) -> tuple[Merges, RankCurve]:
        """Order the merges of a model's communities, and score every rank on the way."""
        communities = checkpoint.model.communities(self.edges, self._keeps_diagonal)
        merges = plan_merges(communities.moments, communities.sizes)
        return merges, trace_curve(communities, merges, self.edges, checkpoint.shrinkage)

    def merge(self, checkpoint: Checkpoint, merges: Merges, rank: int) -> Checkpoint:
        """Merge a model down to ``rank``, and train it on."""
        return self.train(self.validate(checkpoint.model.merged(merges, rank)))

    def prefers_symmetric(self, checkpoint: Checkpoint) -> bool:
        """Return whether disjoint groups predict as well in the form P Pᵀ."""
        model = checkpoint.model
        assert isinstance(model, DisjointModel)
        if not model.table.undirected:
            return False
        symmetric = 1 + (model.symmetric_ratios(self.edges) - 1) * checkpoint.shrinkage
        loss, stderr = self.edges.log_likelihood_gain(checkpoint.ratios, symmetric)
        return loss <= max(stderr, ROUNDING)

    def _advance(self, best: Checkpoint, model: Model, n_passes: int) -> Checkpoint:
        """Return the better of a checkpoint and a later model. A small gain counts as a stall."""
        latest = self.validate(model)
        gain = (latest.log_likelihood - best.log_likelihood) / n_passes
        scale = max(latest.log_likelihood, _MIN_RELATIVE_GAIN)
        has_gained = gain > max(self._tolerance, _MIN_RELATIVE_GAIN * scale)
        return replace(latest if gain >= 0 else best, stalls=0 if has_gained else best.stalls + 1)
