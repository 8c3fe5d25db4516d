"""Partitions at every scale, from communities of a few vertices to those of resolution 1."""

import math
from typing import NamedTuple

import numpy as np

from .._kernels.jit import Array
from .network import Network
from .optimiser import Optimiser

_STEP = 4
_SUDDEN = 0.15  # of a rung's Q


class Rung(NamedTuple):
    resolution: float
    labels: Array


def climbed(network: Network, rng: np.random.Generator) -> list[Rung]:
    """Each rung starts from the contraction of the one before, and moves single vertices again.

    So they need not nest: the first rung's mistakes would stay for good. Where those moves gain
    much, communities have just come into view, and half steps look for their best resolution.
    """
    # Two vertices of the mean degree stay together below the resolution vertices² / entries.
    pairing = np.count_nonzero(network.csr.lengths()) ** 2 / max(network.csr.nnz, 1)
    optimiser, rungs = Optimiser(rng), list[Rung]()

    def rung(resolution: float, below: list[Rung]) -> Rung:
        parts = below[-1].labels if below else None
        return Rung(resolution, optimiser.louvain(network.at(resolution), parts))

    for power in range(int(math.log(max(pairing / 2, 4), _STEP)), -1, -1):
        found = rung(resolution := float(_STEP**power), rungs)
        if power and optimiser.gain > _SUDDEN * network.at(resolution).quality(found.labels) > 0.01:
            if not rungs or rungs[-1].resolution > 2 * resolution:
                rungs.append(rung(2 * resolution, rungs))
            rungs += [found, rung(resolution / 2, [found])]
        else:
            rungs.append(found)
    return rungs


def retraced(network: Network, rungs: list[Rung], rng: np.random.Generator) -> list[Rung]:
    """The same resolutions on another graph."""
    optimiser, labels, found = Optimiser(rng), None, []
    for resolution, _ in rungs:
        labels = optimiser.louvain(network.at(resolution), labels)
        found.append(Rung(resolution, labels))
    return found
