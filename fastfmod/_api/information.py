"""``mutual_information``: from samples to a table of counts, and its estimate."""

from typing import Any

from .._information.estimate import estimate
from .._measure.divergences import Divergence, divergence_of
from .._read.samples import count_table
from .._runtime import checks
from .._runtime.parallel import threads


def mutual_information(
    x: Any,
    y: Any = None,
    *,
    f: str | Divergence = "kl",
    random_state: checks.Seed = 0,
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
    divergence, rng = divergence_of(f), checks.generator(random_state)
    with threads(n_jobs):
        return estimate(count_table(x, y), divergence, rng)
