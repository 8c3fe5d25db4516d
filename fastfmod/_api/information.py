"""``mutual_information``: count the samples in a table, and estimate its mutual information."""

from typing import Any

from .._information.estimate import estimate_information, mean_entropy
from .._information.order import canonical_table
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
    """Estimate the f-mutual information of two variables from samples.

    The estimate is made for tables with few samples per cell, where the plug-in estimate is mostly
    bias. It is symmetric in ``x`` and ``y``, and lies between 0 and the plug-in estimate. It is
    exactly 0 unless the samples show dependence. Two labellings that form the same groups always
    show dependence, unless no label repeats.

    Parameters
    ----------
    x : array-like, data frame or sparse matrix
        One label for each sample, of any hashable type. If ``y`` is None, this is either a data
        frame with two columns of labels, or a dense or sparse contingency table, in which each
        count is an independent sample.
    y : array-like, default=None
        The second label of each sample. Two series, mappings or results of :func:`communities`
        are matched by name, and anything else by position. Both labellings may take any form
        that :func:`modularity` takes, such as a path or a list of sets.
    bins : int, "auto" or tuple, default=None
        For continuous values, the number of equal-frequency bins into which they are put.
        ``"auto"`` chooses it from the number of samples. A pair sets it for ``x`` and ``y``
        separately. None treats the values as labels.
    normalized : bool, default=False
        Whether to divide by the mean of the two entropies, which gives a result from 0 to 1.
    f : {"kl", "js", "pearson", "hellinger", "tvd"} or Divergence, default="kl"
        The f-divergence. ``"kl"`` gives Shannon's mutual information, in nats.
    random_state : int, Generator, RandomState or None, default=0
        The seed. One seed gives identical results at any number of threads.
    n_jobs : int, default=None
        The number of threads. By default every available core is used.

    Returns
    -------
    float
        The estimate, which is never negative.

    See Also
    --------
    f_modularity : The related score of a graph.

    Examples
    --------
    The parity of a number holds ln 2 nats of information about it.

    >>> import numpy as np
    >>> import fastfmod as fm
    >>> x = np.arange(400) % 4
    >>> print(f"{fm.mutual_information(x, x % 2):.2f}")
    0.69

    A contingency table of independent variables gives exactly 0.

    >>> print(fm.mutual_information([[10, 20], [30, 60]]))
    0.0
    """
    divergence = divergence_of(f)
    rng = checks.generator(random_state)
    if normalized not in (True, False):
        raise ValueError(f"normalized must be True or False, not {normalized!r}")
    with threads(n_jobs):
        counts = canonical_table(count_table(x, y, bins))
        value = estimate_information(counts, divergence, rng)
    if normalized and value:
        return min(value / mean_entropy(counts, divergence), 1.0)
    return value
