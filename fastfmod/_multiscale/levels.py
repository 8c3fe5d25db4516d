"""The levels worth reporting: those that each add to the prediction of the validation edges."""

import math

import numpy as np

from .._holdout.split import Split
from .._holdout.validation import CLEAR, Validation
from .._kernels.jit import Array
from .._partition.groups import entropy
from .._tree.grow import Level
from .mixture import mixed_likelihood

_SHARE = 0.01  # of the score; mending another level's few mistakes gains less
_MUCH = 0.25  # of the whole mixture's likelihood; a partition of noise gets under 0.02
_APART = math.log(1.5)  # in entropy; nearer levels are one scale


def chosen(split: Split, levels: list[Level], rival: Array | None, explained: float) -> list[Level]:
    """Return some of these levels, from coarse to fine.

    The dense fit's ``rival`` takes their place if it predicts better, as it does where the
    structure is too faint for the tree's search. ``explained`` is the whole mixture's likelihood.
    """
    edges = split.for_tree.edges
    # The test has shown structure, so a first level that holds much of it needs no other proof.
    significant = CLEAR**2 / 2 * float(edges.variances.sum())
    least = min(significant, _MUCH * explained)
    found, likelihood = _greedy(edges, levels, least, significant)
    rivals = [] if rival is None else [Level.of(split, rival)]
    if rivals and mixed_likelihood(edges, [rivals[0].ratios]) > max(likelihood, least):
        return rivals
    return found


def best_of(scores: list[tuple[float, float]]) -> int:
    """Return the first level whose score ties with the highest, given each one's standard error."""
    top, top_error = max(scores)
    ties = [top - score <= CLEAR * math.hypot(top_error, error) for score, error in scores]
    return ties.index(True)


def typical_fold(levels: list[Array], volumes: Array) -> int:
    """Return the fold whose levels are nearest to the folds' median ones in entropy.

    Each level has a row of labels for each fold.
    """
    sizes = np.array([[entropy(labels, volumes) for labels in level] for level in levels], ndmin=2)
    return int(abs(sizes - np.median(sizes, axis=1, keepdims=True)).sum(axis=0).argmin())


def is_finer(labels: Array, above: Array, volumes: Array) -> bool:
    """Return whether a settled level is still a scale of its own."""
    gap = entropy(labels, volumes) - entropy(above, volumes)
    return gap > (_APART if above.any() else 1e-9)


def _greedy(
    edges: Validation, levels: list[Level], least: float, significant: float
) -> tuple[list[Level], float]:
    """Take the level that adds most, while that is enough. Return those, and their likelihood."""
    taken: list[int] = []
    likelihood, left = 0.0, list(range(len(levels)))

    def with_level(number: int) -> float:
        return mixed_likelihood(edges, [levels[i].ratios for i in (*taken, number)])

    while left:
        trial, best = max(zip(map(with_level, left), left, strict=True))
        if trial - likelihood <= least:
            break
        likelihood, least = trial, max(significant, _SHARE * trial)
        taken.append(best)
        left = [i for i in left if abs(math.log(levels[i].size / levels[best].size)) > _APART]
    return [levels[number] for number in sorted(taken)], likelihood
