"""Weights that would leave a handful of edges to decide everything."""

import numpy as np

from .._kernels.jit import Array

_MOST_OUTLIERS, _OUTLIER_SHARE = 20, 0.02  # of the matrix entries
_GAP, _FELT = 5, 0.05  # an outlier is this many times the next, and its square this of the rest's
# Bounds on evenness: under the first, weights cannot be learnt from; over the last, they are as
# good as equal.
_HOPELESS, _TAME, _EVEN = 0.1, 0.4, 0.9
_FULL = 0.9  # with this share of the cells filled, the pattern of edges says little


def outlier_cap(weights: Array) -> float | None:
    """The greatest weight of the rest, if a few outweigh them."""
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


def evenness(weights: Array) -> float:
    """The effective number of edges, as a share of all."""
    weights = weights / np.float64(weights.max())
    return float(weights.sum() ** 2 / (len(weights) * np.square(weights).sum()))


def is_tame(weights: Array) -> bool:
    return evenness(weights) >= _TAME


def powers(weights: Array, density: float) -> tuple[float, ...]:
    """The powers of the weights that are worth a test, from the highest.

    Powers alone keep a product of two vertices' strengths a product.
    """
    even = evenness(weights)
    found = [1.0] if even >= _HOPELESS else []
    if even < _TAME:
        found.append(next((p for p in (0.5, 0.25, 0.125) if is_tame(weights**p)), 0.0625))
    if even < _EVEN and density < _FULL:
        found.append(0.0)
    return tuple(found)
