"""Partitions at every scale, from communities of a few vertices to those of resolution 1."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._kernels.jit import Array
from .climb import Climb
from .tier import Tier

STEP = 4
_FEW = 4  # vertices in a community of the first rung, at the least


class Rung(NamedTuple):
    resolution: float
    labels: Array


def resolutions(vertices: int) -> list[float]:
    return [float(STEP**k) for k in range(int(math.log(max(vertices / _FEW, 1), STEP)), -1, -1)]


def rungs(tier: Tier, resolutions: list[float], rng: np.random.Generator) -> Iterator[Rung]:
    """Each starts from the contraction of the one before, and then moves single vertices again.

    So they need not nest: the first rung's mistakes would stay for good.
    """
    climb, labels = Climb(rng), None
    for resolution in resolutions:
        labels = climb.louvain(tier.at(resolution), labels)
        yield Rung(resolution, labels)
