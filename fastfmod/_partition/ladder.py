"""Partitions at every scale, from communities of a few vertices to those of resolution 1."""

import math
from typing import NamedTuple

import numpy as np

from .._kernels.jit import Array
from .climb import Climb
from .tier import Tier

_STEP = 4
_SUDDEN = 0.15  # of a rung's Q


class Rung(NamedTuple):
    resolution: float
    labels: Array


def climbed(tier: Tier, rng: np.random.Generator) -> list[Rung]:
    """Each rung starts from the contraction of the one before, and moves single vertices again.

    So they need not nest: the first rung's mistakes would stay for good. Where those moves gain
    much, communities have just come into view, and half steps look for their best resolution.
    """
    # Two vertices of the mean degree stay together below the resolution vertices² / entries.
    pairing = np.count_nonzero(tier.csr.lengths()) ** 2 / max(tier.csr.nnz, 1)
    climb, rungs = Climb(rng), list[Rung]()

    def rung(resolution: float, below: list[Rung]) -> Rung:
        parts = below[-1].labels if below else None
        return Rung(resolution, climb.louvain(tier.at(resolution), parts))

    for power in range(int(math.log(max(pairing / 2, 4), _STEP)), -1, -1):
        found = rung(resolution := float(_STEP**power), rungs)
        if power and climb.gain > _SUDDEN * tier.at(resolution).quality(found.labels) > 0.01:
            if not rungs or rungs[-1].resolution > 2 * resolution:
                rungs.append(rung(2 * resolution, rungs))
            rungs += [found, rung(resolution / 2, [found])]
        else:
            rungs.append(found)
    return rungs


def retraced(tier: Tier, rungs: list[Rung], rng: np.random.Generator) -> list[Rung]:
    """The same resolutions on another graph."""
    climb, labels, found = Climb(rng), None, []
    for resolution, _ in rungs:
        labels = climb.louvain(tier.at(resolution), labels)
        found.append(Rung(resolution, labels))
    return found
