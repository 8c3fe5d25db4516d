"""Mutual information from samples: held-out samples choose between two fits of the table."""

import math
from typing import Any

from .. import _checks
from .._divergences import KL, Divergence, divergence_of
from .._parallel import threads
from . import low_rank
from .counts import count_table
from .smoothed import SmoothedTable

# Nats over all held-out samples. Under independence the gain is at most about z², for a normal z.
_EVIDENCE = 8.0
_WELL_SAMPLED = 0.01  # a smaller relative gap between seen and held-out leaves nothing to gain


def mutual_information(
    x: Any,
    y: Any = None,
    *,
    f: str | Divergence = "kl",
    random_state: _checks.Seed = 0,
    n_jobs: int | None = None,
) -> float:
    """Estimate the f-mutual information of two discrete variables; for KL it is in nats.

    The result is symmetric in ``x`` and ``y``, lies between 0 and the plug-in estimate, and is
    exactly 0 unless the samples show dependence.

    Args:
        x: One label for each sample, of any hashable type. Without ``y``, a dense or sparse table
            of counts, each unit of which is an independent sample.
        y: The other label of each sample.
        f: ``"kl"``, ``"js"``, ``"pearson"``, ``"hellinger"``, ``"tvd"`` or a :class:`Divergence`.
        random_state: The seed. One seed gives the same bits at any thread count.
        n_jobs: Threads; by default every available core.
    """
    divergence, rng = divergence_of(f), _checks.generator(random_state)
    with threads(n_jobs):
        counts = count_table(x, y)
        if min(counts.shape) < 2:
            return 0.0
        table = SmoothedTable(counts)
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
