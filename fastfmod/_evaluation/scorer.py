"""Scoring several clusterings on the same held-out edges, and choosing the best.

A split's held-out edges have two halves. Each half takes a turn as the test edges, while the other
chooses the model's weights. That halves a score's variance, with no further call of a function.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._graphs.csr import one_hot
from .._graphs.table import Table
from .._holdout.observations import Observations
from .._holdout.score import HeldOutScorer, Model, training_variance_factor
from .._holdout.split import MAX_FOLDS, Split, hold_out
from .._holdout.validation import SIGNIFICANT_Z, ValidationSample
from .._kernels.jit import Array
from .._measure.divergences import KL, Divergence
from .._measure.dual import DualSum
from .._multiscale.mixture import Mixture, fit_mixture_weights
from .._multiscale.terms import SparseTerm
from .._partition.labels import count_labels, renumber_in_place
from .._runtime.progress import Report
from .block_rates import BlockRates
from .chance import ROUNDING, SaturationBias, p_value
from .cover_rates import cover_term

# The split is drawn again until the draws cover this many edges in all, since a fold of a tiny
# graph has only two or three test edges. More is steadier, but calls a function more often.
_ENOUGH_EDGES = 1000
# A needless split of a true community costs next to nothing, so chance would often make it the
# best. A coarser partition wins if it is within chance of the top score, and within this gap.
# A wider gap passes over finer partitions that are truly better, and a narrower one rewards luck.
_MAX_TIE_GAP = 0.01


class Clustering(NamedTuple):
    """Each vertex's uint32 label and, if communities overlap, a CSR array of its shares in them."""

    labels: Array
    memberships: Any = None

    @property
    def n_communities(self) -> int:
        members = self.labels if self.memberships is None else self.memberships.indices
        return int(np.count_nonzero(np.bincount(members)))

    @property
    def shares(self) -> Any:
        """The memberships, which are 0 or 1 in a partition."""
        if self.memberships is not None:
            return self.memberships
        return one_hot(self.labels, count_labels(self.labels)).to_scipy()


@dataclass(frozen=True, eq=False)
class ClusteringScore:
    """A clustering's score on the test edges, and its model for each turn.

    ``with_links`` is its score with a rate for every pair of communities.
    ``is_fixed`` says that the labels were given, and not found from the training edges.
    """

    n_communities: int
    held_out: float
    stderr: float
    p_value: float
    with_links: float
    models: list[Model]
    is_fixed: bool


@dataclass(frozen=True)
class _Turn:
    """One half of a split's held-out edges as the validation edges, and the other as the test."""

    unordered_pairs: bool
    validation: Table
    validation_sample: ValidationSample
    test: HeldOutScorer
    test_weight: float

    @classmethod
    def both(cls, split: Split) -> "list[_Turn]":
        halves = split.raw.validation, split.test
        return [
            cls(
                split.observations.unordered_pairs,
                validation,
                ValidationSample.of(validation, split.variance_inflation),
                HeldOutScorer(test, split.observations.unordered_pairs),
                test.total,
            )
            for validation, test in (halves, halves[::-1])
        ]

    def fit(
        self, rates: BlockRates, cover: SparseTerm | None, f: Divergence
    ) -> tuple[Model, Model]:
        """Return the likeliest model on the validation edges, and that model reweighted for f.

        Overlaps compete with the strongest labels, which may join unlike with unlike.
        """
        edges = self.validation_sample
        rates = rates.with_likeliest_weights(edges)
        if cover:
            ends = edges.rows, edges.columns
            mixture = Mixture.of([cover], fit_mixture_weights(edges, [cover.at(*ends)]))
            if edges.log_likelihood(mixture.at(*ends) / rates.at(*ends)) > 0:
                return mixture, mixture.reweighted_for(f, self.validation, self.unordered_pairs)
        return rates, rates.reweighted_for(f, self.validation, self.unordered_pairs)


class ClusteringScorer:
    """Holds out edges once, and scores any number of clusterings on them.

    Attributes
    ----------
    splits : list of Split
        One split, or several draws of it for a tiny graph.
    """

    def __init__(
        self, observations: Observations, f: Divergence, rng: np.random.Generator, report: Report
    ) -> None:
        n_edges = observations.graph.n_edges
        draws = (hold_out(observations, rng, report) for _ in range(0, _ENOUGH_EDGES, n_edges))
        self.splits = [split for split in draws if split]
        if not self.splits:
            raise ValueError(
                f"too few edges: {n_edges} are not enough to hold a tenth out; for an in-sample "
                "score of so small a graph, use modularity or partition_score"
            )
        self._f = f
        self._turns = [_Turn.both(split) for split in self.splits]
        self._biases = [SaturationBias(split) for split in self.splits]
        weights = np.array([[turn.test_weight for turn in turns] for turns in self._turns])
        self._turn_shares = weights.ravel() / weights.sum()
        self._tested_share = min(weights.sum(axis=1).mean() / observations.scaled.total, 1)

    def score(self, clusterings: Sequence[Sequence[Clustering]], is_fixed: bool) -> ClusteringScore:
        """Score a candidate, given its clustering for each fold of each split."""
        models, duals, linked_scores, kl_scores, sample_sizes = [], [], [], [], []
        for split, turns, bias, by_fold in zip(
            self.splits, self._turns, self._biases, clusterings, strict=True
        ):
            rates, full_rates = BlockRates.estimate(split, _stack_labels(split, by_fold))
            overlaps = any(fold.memberships is not None for fold in by_fold)
            cover = cover_term(split, [fold.shares for fold in by_fold]) if overlaps else None
            for turn in turns:
                likeliest, model = turn.fit(rates, cover, self._f)
                (kl,) = turn.test.scores(likeliest, [KL])
                kl_scores.append(kl.value - bias.of(likeliest))
                sample_sizes.append(turn.test.effective_sample_size() / split.variance_inflation)
                models.append(model)
                duals.append(kl if self._f is KL else turn.test.scores(model, [self._f])[0])
                linked = turn.fit(full_rates, cover, self._f)[1]
                linked_scores.append(turn.test.scores(linked, [self._f])[0].value)
        counts = sorted(fold.n_communities for fold in chain(*clusterings))
        return ClusteringScore(
            n_communities=counts[(len(counts) - 1) // 2],
            held_out=self._mean([dual.value for dual in duals]),
            stderr=self._stderr(duals, is_fixed),
            p_value=p_value(self._mean(kl_scores), self._mean(sample_sizes)),
            with_links=self._mean(linked_scores),
            models=models,
            is_fixed=is_fixed,
        )

    def gap_stderr(self, first: ClusteringScore, second: ClusteringScore) -> float:
        """Return the standard error of the difference of two scores, from their paired terms."""
        if first is second:
            return 0.0
        turns = zip(chain(*self._turns), first.models, second.models, strict=True)
        gaps = [turn.test.score_difference(a, b, self._f) for turn, a, b in turns]
        return self._stderr(gaps, first.is_fixed and second.is_fixed)

    def best_of(self, scores: Sequence[ClusteringScore]) -> ClusteringScore:
        """Return the highest score or, of those that tie with it, the one of fewest communities."""
        top = max(scores, key=lambda score: score.held_out)

        def ties_with_top(score: ClusteringScore) -> bool:
            gap = top.held_out - score.held_out
            if gap > _MAX_TIE_GAP:
                return False
            return gap <= max(SIGNIFICANT_Z * self.gap_stderr(top, score), ROUNDING)

        tied = filter(ties_with_top, scores)
        return min(tied, key=lambda score: (score.n_communities, -score.held_out))

    def _mean(self, by_turn: list[float]) -> float:
        return float(self._turn_shares @ by_turn)

    def _stderr(self, duals: list[DualSum], is_fixed: bool) -> float:
        """Return the standard error of the mean of the turns' scores."""
        # The variance from the test edges. The two turns of a split have different ones.
        variances = [x.stderr**2 / training_variance_factor(len(x.fold_values)) for x in duals]
        variance = self._mean(variances) / 2
        # Two splits test some of the same edges, and that share does not average out.
        variance *= self._tested_share + (1 - self._tested_share) / len(self.splits)
        return math.sqrt(variance if is_fixed else variance + _variance_from_labels(duals))


def _variance_from_labels(duals: list[DualSum]) -> float:
    """Return the variance that a function adds to its mean score, by finding different labels.

    A fold's two turns share its labels and no test edge, so their covariance over the folds is the
    variance of one call. It cannot be measured with a single fold.
    """
    by_split = [
        (x.fold_values, y.fold_values) for x, y in zip(duals[::2], duals[1::2], strict=True)
    ]
    covariances = [np.cov(first, second)[0, 1] for first, second in by_split if len(first) > 1]
    if not covariances:
        return 0.0
    n_calls = sum(len(first) for first, _ in by_split)
    # The calls share most of their training edges (Nadeau and Bengio, 2003).
    held_out_to_training_ratio = 1 / (MAX_FOLDS - 1)
    return max(float(np.mean(covariances)), 0) * (1 / n_calls + held_out_to_training_ratio)


def _stack_labels(split: Split, by_fold: Sequence[Clustering]) -> Array:
    """Return the labels of the stack, which leaves out the graph's isolated vertices."""
    rows = np.array([renumber_in_place(x.labels[split.observations.has_edges]) for x in by_fold])
    counts = np.array([count_labels(row) for row in rows])
    return split.stacked_labels(rows + (np.cumsum(counts) - counts)[:, None])
