"""The estimate of mutual information. Held-out samples choose between two models of the table."""

import math
from typing import Any

import numpy as np

from .._measure.divergences import D_FLOOR, KL, Divergence
from . import low_rank
from .smoothed import SmoothedTable

# The smoothed table shows dependence if it gains this much log-likelihood over all held-out
# samples, in nats. Under independence the gain is at most about z², for a standard normal z.
# A lower threshold gives more false positives, and a higher one misses weak dependence.
_MIN_TOTAL_GAIN = 8.0
# The low-rank fit is skipped if the in-sample and held-out scores differ by less than this share,
# since it then has nothing to gain. A higher value skips it more often, at a cost in accuracy.
_WELL_SAMPLED_GAP = 0.01


def estimate_information(counts: Any, divergence: Divergence, rng: np.random.Generator) -> float:
    """Estimate the f-mutual information of a table of counts that has no empty row or column."""
    if min(counts.shape) < 2:
        return 0.0
    table = SmoothedTable(counts)
    if counts.nnz == min(counts.shape) == max(counts.shape) < counts.sum():
        # Each variable is a renaming of the other, so the information is their entropy.
        return table.plug_in(divergence)

    in_sample_kl, held_out_kl = table.dual_sums(KL)
    is_dependent = held_out_kl * counts.sum() > _MIN_TOTAL_GAIN
    sums = table.dual_sums(divergence) if is_dependent else (0.0, 0.0)
    is_well_sampled = is_dependent and in_sample_kl - held_out_kl < _WELL_SAMPLED_GAP * held_out_kl
    # A model of rank r scores at most log r, so beyond that the low-rank fit cannot win.
    if not is_well_sampled and held_out_kl < math.log(low_rank.MAX_RANK):
        low_rank_scores = low_rank.cross_validate(counts, divergence, rng)
        if low_rank_scores is not None and low_rank_scores.held_out_kl > max(held_out_kl, 0):
            sums = low_rank_scores.dual_sums
    # The in-sample sum is too high by about as much as the held-out sum is too low.
    return max(0.0, min(sum(sums) / 2, table.plug_in(divergence)))


def mean_entropy(counts: Any, divergence: Divergence) -> float:
    """Return the mean of the two variables' f-entropies.

    A variable's f-entropy is its f-mutual information with itself. For KL, it is Shannon's entropy.
    """
    f_at_zero = divergence.f(np.array([D_FLOOR]))[0]
    total = 0.0
    for axis in 0, 1:
        shares = counts.sum(axis=axis) / counts.sum()
        # In a variable's table with itself, D is 1 / share on the diagonal and 0 elsewhere.
        total += shares**2 @ divergence.f(1 / shares) + (1 - shares @ shares) * f_at_zero
    return float(total / 2)
