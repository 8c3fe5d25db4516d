"""The levels worth reporting: those that each add to the prediction of the choosing edges."""

import math

from .._holdout.split import Split
from .._kernels.jit import Array
from .._partition.groups import entropy
from .._runtime.parallel import run
from .._tree.grow import Partitions
from . import terms
from .mixture import Sample

# a log-likelihood ratio that chance gives a useless level under 1% of the time
_SIGNIFICANT = 3
# of the score; mending another level's few mistakes gains less
_SHARE = 0.01
_APART = math.log(1.5)  # in entropy; nearer levels are one scale
_TRIAL_STEPS = 15  # of EM, which is quick with so few terms


def chosen(split: Split, levels: list[Partitions], rival: Partitions | None) -> list[Partitions]:
    """Return some of the tree's levels in their order, or the ``rival`` if it predicts better.

    A faint structure that the dense fit finds is often one that the tree's search has missed.
    """
    sample, volumes = Sample(split.choose), split.folds[0].train.row_sums

    def values_of(partitions: Partitions) -> Array:
        each = zip(map(split.graph._sides, partitions), split.folds, strict=True)
        return sample.values([terms.hard(*ends, x.train, x.train) for ends, x in each])

    values = run(values_of, levels)
    sizes = [entropy(split.graph._sides(partitions[0])[0], volumes) for partitions in levels]
    least_gain = _SIGNIFICANT / split.n_choosing
    taken: list[int] = []
    likelihood, left = 0.0, list(range(len(levels)))
    while left:
        trials = run(
            lambda j: sample.likelihood([values[i] for i in (*taken, j)], _TRIAL_STEPS), left
        )
        if max(trials) - likelihood <= max(least_gain, _SHARE * likelihood):
            break
        likelihood, best = max(zip(trials, left, strict=True))
        taken.append(best)
        left = [j for j in left if abs(sizes[j] - sizes[best]) > _APART]
    if rival and sample.likelihood([values_of(rival)]) > max(likelihood, least_gain):
        return [rival]
    return [levels[j] for j in sorted(taken)]
