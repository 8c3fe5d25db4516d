"""Scoring several partitions on the same held-out edges, and choosing the best.

A split's held-out edges have two halves. Each half takes a turn as the test edges, while the other
chooses the model's weights. That halves a score's variance, with no further call of a function.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from .._evidence.significance import normal_upper_tail
from .._graphs.table import Table
from .._holdout.observations import Observations
from .._holdout.score import HeldOutScorer, training_variance_factor
from .._holdout.split import MAX_FOLDS, Split, hold_out
from .._holdout.validation import SIGNIFICANT_Z, ValidationSample
from .._kernels.jit import Array
from .._measure.divergences import KL, Divergence
from .._measure.dual import DualSum
from .._partition.labels import count_labels, renumber_in_place
from .._runtime.progress import Report
from .block_rates import BlockRates

# The split is drawn again until the draws cover this many edges in all, since a fold of a tiny
# graph has only two or three test edges. More is steadier, but calls a function more often.
_ENOUGH_EDGES = 1000
# A needless split of a true community costs next to nothing, so chance would often make it the
# best. A coarser partition wins if it is within chance of the top score, and within this gap.
# A wider gap passes over finer partitions that are truly better, and a narrower one rewards luck.
_MAX_TIE_GAP = 0.01
_ROUNDING = 1e-6  # A KL below this is the rounding error of float32 sums.


@dataclass(frozen=True, eq=False)
class PartitionScore:
    """A partition's score on the test edges, and its model for each turn.

    ``is_fixed`` says that the labels were given, and not found from the training edges.
    """

    n_communities: int
    held_out: float
    stderr: float
    p_value: float
    models: list[BlockRates]
    is_fixed: bool


@dataclass(frozen=True)
class _Turn:
    """One half of a split's held-out edges as the validation edges, and the other as the test."""

    validation: Table
    validation_sample: ValidationSample
    test: HeldOutScorer
    test_weight: float

    @classmethod
    def both(cls, split: Split) -> "list[_Turn]":
        halves = split.raw.validation, split.test
        return [
            cls(
                validation,
                ValidationSample.of(validation, split.variance_inflation),
                HeldOutScorer(test, split.observations.unordered_pairs),
                test.total,
            )
            for validation, test in (halves, halves[::-1])
        ]


class PartitionScorer:
    """Holds out edges once, and scores any number of partitions on them.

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
        weights = np.array([[turn.test_weight for turn in turns] for turns in self._turns])
        self._turn_shares = weights.ravel() / weights.sum()
        self._tested_share = min(weights.sum(axis=1).mean() / observations.scaled.total, 1)

    def score(self, labels: Sequence[Sequence[Array]], is_fixed: bool) -> PartitionScore:
        """Score a partition, given uint32 labels of all vertices for each fold of each split."""
        rates = [
            BlockRates.estimate(split, _stack_labels(split, by_fold))
            for split, by_fold in zip(self.splits, labels, strict=True)
        ]
        counts = sorted(np.count_nonzero(np.bincount(fold)) for folds in labels for fold in folds)
        return self._score_rates(rates, int(counts[(len(counts) - 1) // 2]), is_fixed)

    def _score_rates(
        self, rates_by_split: list[BlockRates], n_communities: int, is_fixed: bool
    ) -> PartitionScore:
        models, duals, kl_scores, sample_sizes = [], [], [], []
        for split, turns, rates in zip(self.splits, self._turns, rates_by_split, strict=True):
            for turn in turns:
                model = rates.with_likeliest_weights(turn.validation_sample)
                (dual,) = turn.test.scores(model, [KL])
                kl_scores.append(dual.value)
                sample_sizes.append(turn.test.effective_sample_size() / split.variance_inflation)
                if self._f is not KL:
                    model = model.reweighted_for(
                        self._f, turn.validation, split.observations.unordered_pairs
                    )
                    (dual,) = turn.test.scores(model, [self._f])
                models.append(model)
                duals.append(dual)
        return PartitionScore(
            n_communities=n_communities,
            held_out=self._mean([dual.value for dual in duals]),
            stderr=self._stderr(duals, is_fixed),
            p_value=_p_value(self._mean(kl_scores), self._mean(sample_sizes)),
            models=models,
            is_fixed=is_fixed,
        )

    def gap_stderr(self, first: PartitionScore, second: PartitionScore) -> float:
        """Return the standard error of the difference of two scores, from their paired terms."""
        if first is second:
            return 0.0
        turns = zip(chain(*self._turns), first.models, second.models, strict=True)
        gaps = [turn.test.score_difference(a, b, self._f) for turn, a, b in turns]
        return self._stderr(gaps, first.is_fixed and second.is_fixed)

    def best_of(self, scores: Sequence[PartitionScore]) -> PartitionScore:
        """Return the highest score or, of those that tie with it, the one of fewest communities."""
        top = max(scores, key=lambda score: score.held_out)

        def ties_with_top(score: PartitionScore) -> bool:
            gap = top.held_out - score.held_out
            if gap > _MAX_TIE_GAP:
                return False
            return gap <= max(SIGNIFICANT_Z * self.gap_stderr(top, score), _ROUNDING)

        tied = filter(ties_with_top, scores)
        return min(tied, key=lambda score: (score.n_communities, -score.held_out))

    def better_as_clusters(
        self, best: PartitionScore, scores: Sequence[PartitionScore]
    ) -> PartitionScore | None:
        """Return a coarser partition that clearly beats ``best`` without the rates between groups.

        Those rates let a fine partition follow a smooth graph, such as one of nearest neighbours.
        """
        contenders = [best, *(x for x in scores if x.n_communities < best.n_communities)]
        if len(contenders) == 1:
            return None
        inside = [
            self._score_rates([m.inside_only() for m in x.models[::2]], x.n_communities, x.is_fixed)
            for x in contenders
        ]
        winner = self.best_of(inside)
        gap = winner.held_out - inside[0].held_out
        is_clear = gap > max(SIGNIFICANT_Z * self.gap_stderr(winner, inside[0]), _MAX_TIE_GAP)
        return contenders[inside.index(winner)] if is_clear else None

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


def _stack_labels(split: Split, by_fold: Sequence[Array]) -> Array:
    """Return the labels of the stack, which leaves out the graph's isolated vertices."""
    rows = np.array([renumber_in_place(labels[split.observations.has_edges]) for labels in by_fold])
    counts = np.array([count_labels(row) for row in rows])
    return split.stacked_labels(rows + (np.cumsum(counts) - counts)[:, None])


def _p_value(kl: float, sample_size: float) -> float:
    """Return a bound on the chance of so high a held-out KL, if only the degrees matter.

    The KL times the number of independent test edges is a log-likelihood ratio. The root of twice
    that is at most a standard normal number, whatever the model is. ``sample_size`` is that of one
    turn, because the two turns are not independent where there is no structure.
    """
    return normal_upper_tail(math.sqrt(2 * sample_size * kl)) if kl > _ROUNDING else 1.0
