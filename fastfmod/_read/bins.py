"""Turn continuous samples into labels by quantile binning.

The bins hold equal numbers of samples, so a monotone change of scale does not change them.
"""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from .._kernels.jit import Array
from .._runtime.checks import whole_number
from .._runtime.warnings import warn

# The bins of one variable: a number, "auto", or None for no binning.
Bins = int | str | None

# "auto" makes this many bins for each unit of the cube root of the number of samples.
# More bins resolve finer dependence, but leave fewer samples in each.
_AUTO_BINS_FACTOR = 1.5


def check_bins(bins: Any) -> tuple[Bins, Bins]:
    """Check the option ``bins``, and return its value for x and its value for y."""
    pair = tuple(bins) if isinstance(bins, tuple | list) else (bins, bins)
    if len(pair) != 2 or any(isinstance(value, str) and value != "auto" for value in pair):
        raise ValueError(f"bins must be a number, 'auto', None or a pair of these, not {bins!r}")
    x_bins, y_bins = (
        value if isinstance(value, str | None) else whole_number("bins", value, least=2)
        for value in pair
    )
    return x_bins, y_bins


def _fits_float(value: Any) -> bool:
    """Tell whether a value is a real number that ``float`` can convert."""
    return isinstance(value, Real | Decimal) and not (type(value) is int and abs(value) > 1e308)


def bin_codes(name: str, codes: Array, distinct: Array, bins: Bins) -> Array:
    """Return the bin of each sample, or ``codes`` itself if the variable is not binned.

    Equal values share a bin. Text is never binned.

    Parameters
    ----------
    name : str
        The name of the variable, for a warning.
    codes : ndarray of shape (n_samples,)
        The position of each sample's value in ``distinct``.
    distinct : ndarray of shape (n_distinct,)
        The distinct values, in any order.
    bins : int, "auto" or None
        "auto" bins only values that have fractions or that seldom repeat.
    """
    if distinct.dtype == object and all(map(_fits_float, distinct)):
        distinct = distinct.astype(float)
    if distinct.dtype.kind not in "iufmM":
        return codes
    has_fractions = distinct.dtype.kind == "f" and (distinct != np.floor(distinct)).any()
    mostly_distinct = 2 * len(distinct) > max(len(codes), 10)
    if bins is None:
        if has_fractions and mostly_distinct:
            warn(
                f"{name} looks continuous, but each value was taken as a label of its own, which "
                "hides any dependence: set bins, for example to 'auto'"
            )
        return codes
    if isinstance(bins, str):
        if not (has_fractions or mostly_distinct):
            return codes
        bins = max(2, round(_AUTO_BINS_FACTOR * len(codes) ** (1 / 3)))
    if len(distinct) <= bins:
        return codes
    order = np.argsort(distinct, kind="stable")
    counts = np.bincount(codes, minlength=len(distinct))[order]
    # Each value goes to the bin that holds the middle of its run of sorted samples.
    bin_of_value = np.empty(len(distinct), np.int64)
    bin_of_value[order] = (np.cumsum(counts) - counts / 2) * (bins / len(codes))
    return bin_of_value[codes]
