"""The levels worth reporting: those that each add to the prediction of the choosing edges."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from .._holdout.split import Split
from .._kernels.jit import Array
from .._partition.groups import entropy
from .._runtime.parallel import run
from .._tree.grow import Partitions, Tree
from .._tree.settle import settled
from . import terms
from .mixture import Sample

_SIGNIFICANT = 2  # a log-likelihood ratio that chance gives a useless level about 2% of the time
_SHARE = 0.01  # of the score; mending another level's few mistakes gains less
_MUCH = 0.25  # of the whole mixture's likelihood; a partition of noise gets under 0.02
_APART = math.log(1.5)  # in entropy; nearer levels are one scale
_TIE = 2  # standard errors
_TRIAL_STEPS = 15  # of EM, which is quick with so few terms


def chosen(
    split: Split, tree: Tree, rival: Partitions | None, explained: float
) -> Iterator[tuple[Partitions, float]]:
    """Yield some of the tree's levels from coarse to fine, settled on the training edges.

    Each comes with its hard term's weight over the constant's. The dense fit's ``rival`` takes
    their place if it predicts better, as it does where the structure is too faint for the tree's
    search. ``explained`` is the likelihood of the whole mixture.
    """
    sample = Sample([fold.tree_choose for fold in split.folds])
    values_of = partial(_hard_values, split, sample)
    # The test has shown structure, so a first level that holds much of it needs no other proof.
    significant = _SIGNIFICANT / split.n_choosing
    least = min(significant, _MUCH * explained)
    sizes = [entropy(level[0], tree.networks[0].volumes) for level in tree.levels]
    taken, likelihood = _greedy(sample, run(values_of, tree.levels), sizes, least, significant)
    levels = [tree.levels[number] for number in sorted(taken)]
    if rival and sample.likelihood([values_of(rival)]) > max(likelihood, least):
        levels = [rival]

    above = [np.zeros(network.size, np.uint32) for network in tree.networks]
    for partitions in levels:
        constant, weight = sample.mixed([values_of(partitions)], _TRIAL_STEPS)
        odds = weight / constant
        settle = partial(settled, odds=odds, count_size=split.tree_whole.quantum or 1.0)
        folds = zip(tree.networks, partitions, above, strict=True)
        above = run(lambda task: task(), [partial(settle, *fold) for fold in folds])
        yield above, odds


def best_of(scores: list[tuple[float, float]]) -> int:
    """Return the first level whose score ties with the highest, given each one's standard error."""
    top, top_error = max(scores)
    return next(
        depth
        for depth, (score, error) in enumerate(scores)
        if top - score <= _TIE * math.hypot(top_error, error)
    )


def typical_fold(levels: list[Partitions], volumes: Array) -> int:
    """Return the fold whose levels are nearest to the folds' median ones in entropy."""
    sizes = np.array([[entropy(labels, volumes) for labels in level] for level in levels], ndmin=2)
    return int(abs(sizes - np.median(sizes, axis=1, keepdims=True)).sum(axis=0).argmin())


def is_finer(labels: Array, above: Array, volumes: Array) -> bool:
    """Return whether a settled level is still a scale of its own."""
    gap = entropy(labels, volumes) - entropy(above, volumes)
    return gap > (_APART if above.any() else 1e-9)


def _hard_values(split: Split, sample: Sample, partitions: Partitions) -> Array:
    each = zip(map(split.graph._sides, partitions), split.folds, strict=True)
    return sample.values([terms.hard(*ends, x.tree_train, x.tree_train) for ends, x in each])


def _greedy(
    sample: Sample, values: list[Array], sizes: list[float], least: float, significant: float
) -> tuple[list[int], float]:
    """Take the level that adds most, while that is enough. Return those, and their likelihood."""
    taken: list[int] = []
    likelihood, left = 0.0, list(range(len(values)))

    def with_level(number: int) -> float:
        return sample.likelihood([values[i] for i in (*taken, number)], _TRIAL_STEPS)

    while left:
        trial, best = max(zip(run(with_level, left), left, strict=True))
        if trial - likelihood <= least:
            break
        likelihood, least = trial, max(significant, _SHARE * trial)
        taken.append(best)
        left = [number for number in left if abs(sizes[number] - sizes[best]) > _APART]
    return taken, likelihood
