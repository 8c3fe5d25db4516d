"""Choosing which levels of the tree to report: those that each improve the prediction."""

import math

import numpy as np

from .._holdout.split import Split
from .._holdout.validation import SIGNIFICANT_Z, ValidationSample
from .._kernels.jit import Array
from .._partition.labels import entropy
from .._tree.grow import TreeLevel
from .mixture import best_log_likelihood

# A further level must add this share of the log-likelihood. Lower admits levels that only correct
# a few mistakes of another; higher loses real but weak scales.
_MIN_RELATIVE_GAIN = 0.01
# The first level need not be significant if it explains this share of what the whole mixture does.
# A partition of noise explains under 0.02. Higher leaves more small graphs without a level.
_FIRST_LEVEL_SHARE = 0.25
# Levels whose entropies are closer than this are the same scale: their effective numbers of
# communities must differ by a factor of 1.5. Lower reports near-duplicates; higher skips scales.
_MIN_ENTROPY_GAP = math.log(1.5)


def select_levels(
    split: Split, levels: list[TreeLevel], dense_labels: Array | None, mixture_log_likelihood: float
) -> list[TreeLevel]:
    """Return the levels that are worth reporting, from coarse to fine.

    The dense fit's partition is a level too. It replaces the tree's levels of the same scale,
    unless they predict better. It replaces them all if it alone predicts as well.
    """
    edges = split.for_tree.validation_sample
    significant_gain = edges.significant_gain
    # Structure has already been shown, so a level that holds much of it needs no further proof.
    min_first_gain = min(significant_gain, _FIRST_LEVEL_SHARE * mixture_log_likelihood)
    selected, log_likelihood = _forward_selection(edges, levels, min_first_gain, significant_gain)
    if dense_labels is None:
        return selected
    dense = TreeLevel.of(split, dense_labels)
    others = [level for level in levels if _differ_in_scale(level, dense)]
    with_dense = sorted([*others, dense], key=lambda level: level.effective_count)
    rival = _forward_selection(edges, with_dense, min_first_gain, significant_gain)
    selected, log_likelihood = max(rival, (selected, log_likelihood), key=lambda result: result[1])
    needed = max((1 - _MIN_RELATIVE_GAIN) * log_likelihood, min_first_gain)
    return [dense] if best_log_likelihood(edges, [dense.ratios]) > needed else selected


def best_level_index(scores: list[tuple[float, float]]) -> int:
    """Return the index of the first level whose score is not significantly below the highest.

    ``scores`` has the (score, standard error) of each level.
    """
    top, top_error = max(scores)
    is_tied = [
        top - score <= SIGNIFICANT_Z * math.hypot(top_error, error) for score, error in scores
    ]
    return is_tied.index(True)


def most_typical_fold(levels: list[Array], volumes: Array) -> int:
    """Return the fold whose levels are closest in entropy to the median over the folds.

    Each level is an (n_folds, n_vertices) array of labels.
    """
    entropies = np.array([[entropy(labels, volumes) for labels in x] for x in levels], ndmin=2)
    deviations = abs(entropies - np.median(entropies, axis=1, keepdims=True))
    return int(deviations.sum(axis=0).argmin())


def is_distinct_scale(labels: Array, parent_labels: Array, volumes: Array) -> bool:
    """Return whether a level is enough finer than the one above to be reported.

    The top level, whose ``parent_labels`` are all 0, only needs more than one community.
    """
    gap = entropy(labels, volumes) - entropy(parent_labels, volumes)
    return gap > (_MIN_ENTROPY_GAP if parent_labels.any() else 1e-9)


def _forward_selection(
    edges: ValidationSample, levels: list[TreeLevel], min_first_gain: float, significant_gain: float
) -> tuple[list[TreeLevel], float]:
    """Keep adding the level that raises the log-likelihood most, while it gains enough.

    Return the selected levels in their given order, and the log-likelihood of their mixture.
    """
    selected: list[int] = []
    log_likelihood = 0.0
    min_gain = min_first_gain

    def best_beside(chosen: list[int]) -> tuple[float, int]:
        """Return the highest log-likelihood with one more level of a new scale, and that level."""
        scores = (
            (best_log_likelihood(edges, [levels[j].ratios for j in (*chosen, i)]), i)
            for i, level in enumerate(levels)
            if all(_differ_in_scale(level, levels[j]) for j in chosen)
        )
        return max(scores, default=(0.0, -1))

    while True:
        new_log_likelihood, best = best_beside(selected)
        if new_log_likelihood - log_likelihood <= min_gain:
            break
        selected.append(best)
        log_likelihood = new_log_likelihood
        min_gain = max(significant_gain, _MIN_RELATIVE_GAIN * log_likelihood)
    # The first level was chosen without its parents, which favours one that fuses communities.
    if len(selected) > 1:
        log_likelihood, selected[0] = best_beside(selected[1:])
    return [levels[i] for i in sorted(selected)], log_likelihood


def _differ_in_scale(first: TreeLevel, second: TreeLevel) -> bool:
    return abs(math.log(first.effective_count / second.effective_count)) > _MIN_ENTROPY_GAP
