"""Mutual information from samples: held-out samples choose between two fits of the table."""

import math
from typing import Any

import numpy as np

from .._measure.divergences import FLOOR, KL, Divergence
from . import low_rank
from .smoothed import SmoothedTable

# Nats over all held-out samples. Under independence the gain is at most about z², for a normal z.
_EVIDENCE = 8.0
_WELL_SAMPLED = 0.01  # a smaller relative gap between seen and held-out leaves nothing to gain


def estimate(counts: Any, divergence: Divergence, rng: np.random.Generator) -> float:
    """The f-mutual information of a table of counts without empty rows or columns."""
    if min(counts.shape) < 2:
        return 0.0
    table = SmoothedTable(counts)
    if counts.nnz == min(counts.shape) == max(counts.shape) < counts.sum():
        return table.plug_in(divergence)  # one variable under two names: this is its entropy
    seen, held_out = table.dual_sums(KL)
    dependent = held_out * counts.sum() > _EVIDENCE
    sums = table.dual_sums(divergence) if dependent else (0.0, 0.0)
    settled = dependent and seen - held_out < _WELL_SAMPLED * held_out
    if not settled and held_out < math.log(low_rank.MAX_RANK):  # the most that rank can score
        rival = low_rank.cross_validate(counts, divergence, rng)
        if rival is not None and rival.held_out_kl > max(held_out, 0):
            sums = rival.dual_sums
    # The sum on seen samples is too high by about as much as the held-out one is too low.
    return max(0.0, min(sum(sums) / 2, table.plug_in(divergence)))


def mean_entropy(counts: Any, divergence: Divergence) -> float:
    """Of the two margins: a variable's f-information with itself, which for KL is Shannon's."""
    total, empty = 0.0, divergence.f(np.array([FLOOR]))[0]
    for axis in 0, 1:
        shares = counts.sum(axis=axis) / counts.sum()
        total += shares**2 @ divergence.f(1 / shares) + (1 - shares @ shares) * empty
    return float(total / 2)
