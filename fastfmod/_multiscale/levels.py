"""The levels worth reporting: those that each add to the prediction of the validation edges."""

import math
from typing import NamedTuple

import numpy as np

from .._holdout.split import Split
from .._holdout.validation import Validation
from .._kernels.jit import Array
from .._partition.groups import entropy
from .._tree.grow import Level
from .mixture import mixed_likelihood, mixing_weights

_SIGNIFICANT = 2  # a log-likelihood ratio that chance gives a useless level about 2% of the time
_SHARE = 0.01  # of the score; mending another level's few mistakes gains less
_MUCH = 0.25  # of the whole mixture's likelihood; a partition of noise gets under 0.02
_APART = math.log(1.5)  # in entropy; nearer levels are one scale
_TIE = 2  # standard errors


class Chosen(NamedTuple):
    """A level's labels for the stack, and its hard term's weight over the constant's."""

    labels: Array
    odds: float


def chosen(
    split: Split, levels: list[Level], rival: Array | None, explained: float
) -> list[Chosen]:
    """Return some of these levels, from coarse to fine.

    The dense fit's ``rival`` takes their place if it predicts better, as it does where the
    structure is too faint for the tree's search. ``explained`` is the whole mixture's likelihood.
    """
    edges = split.for_tree.edges
    # The test has shown structure, so a first level that holds much of it needs no other proof.
    significant = _SIGNIFICANT / edges.n_effective
    least = min(significant, _MUCH * explained)
    found, likelihood = _greedy(edges, levels, least, significant)
    if rival is not None:
        level = Level.of(split, rival)
        found = (
            [level] if mixed_likelihood(edges, [level.ratios]) > max(likelihood, least) else found
        )
    weights = [mixing_weights(edges, [level.ratios]) for level in found]
    return [Chosen(level.labels, x[1] / x[0]) for level, x in zip(found, weights, strict=True)]


def best_of(scores: list[tuple[float, float]]) -> int:
    """Return the first level whose score ties with the highest, given each one's standard error."""
    top, top_error = max(scores)
    return next(
        depth
        for depth, (score, error) in enumerate(scores)
        if top - score <= _TIE * math.hypot(top_error, error)
    )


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
