"""Preparing edge weights: finding the event weight of counts, clipping outliers, and tempering.

To *temper* weights is to raise them to a power between 0 and 1. With heavy-tailed weights, a few
edges would otherwise decide every test and fit.
"""

from bisect import bisect_left
from fractions import Fraction

import numpy as np

from .._graphs.table import Table
from .._kernels.jit import Array

# The heaviest weights are outliers if they pass all four limits below. Looser limits would clip
# real heavy tails; tighter ones would let a single wrong weight decide the score.
# They are few enough for a user to check.
_MAX_OUTLIERS = 20
# They are at most this share of the matrix entries.
_MAX_OUTLIER_SHARE = 0.02
# The lightest of them is at least this many times as heavy as the next weight.
_MIN_OUTLIER_GAP = 5
# It would add at least this share to the variance of a sum over the other edges.
_MIN_OUTLIER_VARIANCE_SHARE = 0.05

# The evenness that the weights need for a sum over edges, such as Q, which depends on their second
# moment. Uniform random weights have 0.75. Higher discards more of what the weights say; lower
# lets a few edges decide.
_MIN_EVENNESS = 0.6
# The evenness that the squared weights need for singular vectors, which depend on the fourth moment
# (Bai and Yin, 1988). Uniform random weights have 0.56. The trade-off is the same.
_MIN_EVENNESS_OF_SQUARES = 0.52
# The powers to choose from, from no tempering to equal weights. A finer grid takes more steps.
_POWERS = np.linspace(1, 0, 33)

# Each search for the event weight is (the largest count that the smallest weight may be, the
# relative rounding error allowed). The first is for float64, and the second for float32 or text of
# seven digits. Higher values would let real-valued weights pass for counts.
_EVENT_WEIGHT_SEARCHES = (10**6, 1e-14), (100, 1e-6)


def common_divisor(weights: Array) -> float | None:
    """Return the greatest number of which all weights are whole multiples, or None."""
    distinct = np.unique(weights).astype(np.float64)
    if distinct[-1] < 2**53 and (distinct == np.floor(distinct)).all():
        return float(np.gcd.reduce(distinct.astype(np.int64)))
    if distinct[-1] / 2**53 > distinct[0]:
        return None
    for max_count, tolerance in _EVENT_WEIGHT_SEARCHES:
        # Suppose that the smallest weight is one event. While some count is then a fraction,
        # multiply all counts by its denominator.
        smallest_count = 1
        while smallest_count <= max_count:
            counts = distinct / distinct[0] * smallest_count
            fractional = counts[abs(counts - np.rint(counts)) > tolerance * counts]
            if not len(fractional):
                return float(distinct[0] / smallest_count)
            denominator = Fraction(fractional[0]).limit_denominator(max_count).denominator
            if denominator == 1:
                break
            smallest_count *= denominator
    return None


def outlier_cap(weights: Array) -> float | None:
    """Return the greatest weight that is not an outlier, or None if there are no outliers."""
    n_candidates = min(int(_MAX_OUTLIER_SHARE * len(weights)), _MAX_OUTLIERS)
    if not n_candidates:
        return None
    ordered = np.partition(weights, -n_candidates - 1).astype(np.float64)
    top, rest = np.sort(ordered[-n_candidates - 1 :]), ordered[: -n_candidates - 1]
    for below_gap in np.flatnonzero(top[1:] >= _MIN_OUTLIER_GAP * top[:-1]):
        outlier = top[below_gap + 1]
        squares = np.square(rest / outlier).sum() + np.square(top[: below_gap + 1] / outlier).sum()
        if _MIN_OUTLIER_VARIANCE_SHARE * squares < 1:
            return float(top[below_gap])
    return None


def tempering_powers(weights: Array, expected: Array) -> tuple[float, float]:
    """Return the highest powers that suit sums over edges, and singular vectors, in that order.

    It is enough that the weights are even relative to ``expected``, their values under the null
    model. Weights that the degrees explain are best left alone: a power of a product of two
    strengths is still such a product, but the mean of a power of noisy counts is not.
    """
    logs = [np.log(x / x.max()) for x in (weights, weights / (expected + weights.min()))]

    def highest_even_power(moment: int, min_evenness: float) -> float:
        def is_even(power: float) -> bool:
            exponent = np.float32(moment * power)
            return any(_evenness(np.exp(x * exponent)) >= min_evenness for x in logs)

        return float(_POWERS[bisect_left(_POWERS, True, key=is_even)])

    for_sums = highest_even_power(1, _MIN_EVENNESS)
    # A small sample of a heavy tail understates the fourth moment, so the cube is a second bound.
    # It is what lognormal weights need, and it leaves even weights alone.
    for_vectors = min(highest_even_power(2, _MIN_EVENNESS_OF_SQUARES), for_sums**3)
    return for_sums, for_vectors


def temper_weights(tables: list[Table], power: float) -> list[Table]:
    """Raise the weights of all tables to ``power``, and divide by the first table's new mean."""
    if power == 1:
        return tables
    raised = [table.csr.data ** np.float32(power) for table in tables]
    mean = raised[0].mean()
    return [
        table.with_matrix(table.csr.with_data(weights / mean))
        for table, weights in zip(tables, raised, strict=True)
    ]


def _evenness(weights: Array) -> float:
    """Return the effective sample size (Σw)² / Σw², as a share of the number of weights."""
    return float(weights.mean() ** 2 / np.square(weights).mean())
