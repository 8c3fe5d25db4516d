"""Continuous samples as labels: bins of equal counts, so no monotone change of scale matters."""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from .._kernels.jit import Array
from .._runtime.checks import whole_number
from .._runtime.warnings import warn

Bins = int | str | None


def bins_of_each(bins: Any) -> tuple[Bins, Bins]:
    pair = tuple(bins) if isinstance(bins, tuple | list) else (bins, bins)
    if len(pair) != 2 or any(isinstance(each, str) and each != "auto" for each in pair):
        raise ValueError(f"bins must be a number, 'auto', None or a pair of these, not {bins!r}")
    whole = [x if isinstance(x, str | None) else whole_number("bins", x, least=2) for x in pair]
    return whole[0], whole[1]


def _is_measure(value: Any) -> bool:
    return isinstance(value, Real | Decimal) and not (type(value) is int and abs(value) > 1e308)


def binned(name: str, codes: Array, distinct: Array, bins: Bins) -> Array:
    """``codes`` point into ``distinct``. Equal values share a bin; text is never binned."""
    if distinct.dtype == object and all(map(_is_measure, distinct)):
        distinct = distinct.astype(float)
    if distinct.dtype.kind not in "iufmM":
        return codes
    fractions = distinct.dtype.kind == "f" and (distinct != np.floor(distinct)).any()
    thin = 2 * len(distinct) > max(len(codes), 10)
    if bins is None:
        if fractions and thin:
            warn(
                f"{name} looks continuous, but each value was taken as a label of its own, which "
                "hides any dependence: set bins, for example to 'auto'"
            )
        return codes
    if isinstance(bins, str):
        bins = max(2, round(1.5 * len(codes) ** (1 / 3))) if fractions or thin else len(distinct)
    if len(distinct) <= bins:
        return codes
    order = np.argsort(distinct, kind="stable")
    counts = np.bincount(codes, minlength=len(distinct))[order]
    places = np.empty(len(distinct), np.int64)
    places[order] = (np.cumsum(counts) - counts / 2) * (bins / len(codes))
    return places[codes]
