"""Kernels for the test of whether two graphs differ: passes over a list of vertex pairs.

Pair e joins u = ``first[e]`` and v = ``second[e]``. Both index the same array of vertex effects.
Each kernel handles the pairs from ``start`` to ``stop``.
"""

import numpy as np

from .jit import Array, kernel


@kernel
def add_logistic_derivatives(
    first: Array, second: Array, a: Array, b: Array, odds: Array, out: Array, start: int, stop: int
) -> None:
    """Add the derivatives of Σ a log p + b log(1 − p), with respect to log ``odds``, to ``out``.

    With p = odds[u] odds[v] / (1 + odds[u] odds[v]), for both ends i of each pair:

        out[i, 0] += a − (a + b) p         the gradient
        out[i, 1] += (a + b) p (1 − p)     the negated second derivative

    ``a`` and ``b`` (pairs,) are the weights in the two graphs, and ``odds`` is (vertices,).
    Only ``out`` (vertices, 2) is written.
    """
    for pair in range(np.uint64(start), np.uint64(stop)):
        u, v = first[pair], second[pair]
        total = a[pair] + b[pair]
        pair_odds = odds[u] * odds[v]
        probability = pair_odds / (1 + pair_odds)
        gradient = a[pair] - total * probability
        curvature = total * probability * (1 - probability)
        out[u, 0] += gradient
        out[v, 0] += gradient
        out[u, 1] += curvature
        out[v, 1] += curvature


@kernel
def add_weighted_residuals(
    first: Array,
    second: Array,
    weights: Array,
    values: Array,
    effects: Array,
    out: Array,
    start: int,
    stop: int,
) -> None:
    """Add each pair's weighted residual to both of its ends.

    For both ends i of each pair e:

        out[i] += weights[e] · (values[e] − effects[u] − effects[v])

    ``weights`` is (pairs,), ``values`` is (pairs, k) and ``effects`` is (vertices, k).
    Only ``out`` (vertices, k) is written.
    """
    for pair in range(np.uint64(start), np.uint64(stop)):
        u, v = first[pair], second[pair]
        for k in range(values.shape[1]):
            residual = weights[pair] * (values[pair, k] - effects[u, k] - effects[v, k])
            out[u, k] += residual
            out[v, k] += residual
