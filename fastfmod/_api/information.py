"""``mutual_information``: from samples to a table of counts, and its estimate."""

from typing import Any

from .._information.estimate import estimate, mean_entropy
from .._information.order import canonical
from .._measure.divergences import Divergence, divergence_of
from .._read.samples import count_table
from .._runtime import checks
from .._runtime.parallel import threads


def mutual_information(
    x: Any,
    y: Any = None,
    bins: int | str | tuple[int | str | None, int | str | None] | None = None,
    normalized: bool = False,
    *,
    f: str | Divergence = "kl",
    random_state: checks.Seed = 0,
    n_jobs: int | None = None,
) -> float:
    """Estimate the f-mutual information of two variables; for KL it is in nats.

    The result is symmetric in ``x`` and ``y``, lies between 0 and the plug-in estimate, and is
    exactly 0 unless the samples show dependence. Two labellings that form the same groups always
    show it, unless no label repeats.

    Args:
        x: One label for each sample, of any hashable type. Without ``y``, a frame with two
            columns of labels, or a dense or sparse table of counts, each unit of which is an
            independent sample.
        y: The other label of each sample. Two series, mappings or results of :func:`communities`
            are matched by their names, and anything else by position.
        bins: For continuous values: the number of bins of equal counts into which numbers are
            put, ``"auto"``, or a pair for ``x`` and ``y``, in which None leaves labels as they are.
        normalized: Divide by the mean of the two entropies, for a result from 0 to 1.
        f: ``"kl"``, ``"js"``, ``"pearson"``, ``"hellinger"``, ``"tvd"`` or a :class:`Divergence`.
        random_state: The seed. One seed gives the same bits at any thread count.
        n_jobs: Threads; by default every available core.
    """
    divergence, rng = divergence_of(f), checks.generator(random_state)
    if normalized not in (True, False):
        raise ValueError(f"normalized must be True or False, not {normalized!r}")
    with threads(n_jobs):
        counts = canonical(count_table(x, y, bins))
        value = estimate(counts, divergence, rng)
    return min(value / mean_entropy(counts, divergence), 1.0) if normalized and value else value
