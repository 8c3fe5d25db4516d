"""Weights: the unit in which they are counts, and those that would leave a few edges to decide."""

from bisect import bisect_left
from fractions import Fraction

import numpy as np

from .._graphs.table import Table
from .._kernels.jit import Array

# Outliers are few enough for a user to check, at most a fiftieth of the matrix entries, five times
# as heavy as the next, and heavy enough to add a twentieth to the variance of a sum over edges.
_MOST_OUTLIERS, _OUTLIER_SHARE, _GAP, _FELT = 20, 0.02, 5, 0.05
# A sum over edges, such as Q, needs the second moment of the weights to be tame, and singular
# vectors need the fourth (Bai and Yin, 1988). Uniform weights have the evenness 0.75 and 0.56.
_EVEN_SUMS, _EVEN_SQUARES = 0.6, 0.52
_POWERS = np.linspace(1, 0, 33)
# How many units the least count may be, and the rounding that is then allowed: in float64, and in
# float32 or in a text of seven digits. Together they leave real numbers little chance to pass.
_UNIT_SEARCHES = (10**6, 1e-14), (100, 1e-6)


def count_unit(weights: Array) -> float | None:
    """Return the greatest number of which all the weights are whole multiples, or None."""
    distinct = np.unique(weights).astype(np.float64)
    if distinct[-1] < 2**53 and (distinct == np.floor(distinct)).all():
        return float(np.gcd.reduce(distinct.astype(np.int64)))
    if distinct[-1] / 2**53 > distinct[0]:
        return None
    for most, tolerance in _UNIT_SEARCHES:
        parts, more = 1, None
        while parts <= most and more != 1:
            counts = distinct / distinct[0] * parts
            if not len(left := counts[abs(counts - np.rint(counts)) > tolerance * counts]):
                return float(distinct[0] / parts)
            parts *= (more := Fraction(left[0]).limit_denominator(most).denominator)
    return None


def outlier_cap(weights: Array) -> float | None:
    """Return the greatest weight of the rest, if a few outweigh them."""
    count = min(int(_OUTLIER_SHARE * len(weights)), _MOST_OUTLIERS)
    if not count:
        return None
    ordered = np.partition(weights, -count - 1).astype(np.float64)
    top, rest = np.sort(ordered[-count - 1 :]), ordered[: -count - 1]
    for place in np.flatnonzero(top[1:] >= _GAP * top[:-1]):
        others = np.square(rest / top[place + 1]).sum()
        if _FELT * (others + np.square(top[: place + 1] / top[place + 1]).sum()) < 1:
            return float(top[place])
    return None


def tempering_powers(weights: Array, expected: Array) -> tuple[float, float]:
    """Return the highest power that makes the weights even, and that for their squares.

    They may be even as they are, or beside the ``expected`` ones. A power keeps a product of two
    vertices' strengths a product. It does not keep the mean of noisy counts one, so weights that
    the degrees explain are left alone.
    """
    logs = [np.log(each / each.max()) for each in (weights, weights / (expected + weights.min()))]

    def highest(moment: int, least: float) -> float:
        def is_even(power: float) -> bool:
            return any(_evenness(np.exp(x * np.float32(moment * power))) >= least for x in logs)

        return float(_POWERS[bisect_left(_POWERS, True, key=is_even)])

    # A small sample of heavy tails shows too low a fourth moment. The cube is what lognormal
    # weights need, and leaves even ones alone.
    for_sums = highest(1, _EVEN_SUMS)
    return for_sums, min(highest(2, _EVEN_SQUARES), for_sums**3)


def tempered(tables: list[Table], power: float) -> list[Table]:
    """Return the tables with their weights raised, in multiples of the first one's mean."""
    if power == 1:
        return tables
    raised = [table.csr.data ** np.float32(power) for table in tables]
    mean = raised[0].mean()
    return [
        table.with_matrix(table.csr.with_data(weights / mean))
        for table, weights in zip(tables, raised, strict=True)
    ]


def _evenness(weights: Array) -> float:
    """Return the effective number of edges, as a share of all."""
    return float(weights.mean() ** 2 / np.square(weights).mean())
