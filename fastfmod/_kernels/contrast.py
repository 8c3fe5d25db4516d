"""Passes over the pairs of two graphs. Each end has a place in one array of vertex effects."""

import numpy as np

from .jit import Array, kernel


@kernel
def logistic(
    first: Array, second: Array, a: Array, b: Array, odds: Array, out: Array, start: int, stop: int
) -> None:
    """Add each end's slope and curvature of Σ a log p + b log(1 − p), by its log ``odds``."""
    for pair in range(np.uint64(start), np.uint64(stop)):
        u, v, total = first[pair], second[pair], a[pair] + b[pair]
        product = odds[u] * odds[v]
        chance = product / (1 + product)
        slope, curvature = a[pair] - total * chance, total * chance * (1 - chance)
        out[u, 0] += slope
        out[v, 0] += slope
        out[u, 1] += curvature
        out[v, 1] += curvature


@kernel
def leftover(
    first: Array,
    second: Array,
    weights: Array,
    values: Array,
    effects: Array,
    out: Array,
    start: int,
    stop: int,
) -> None:
    """Add to each end its pairs' weighted ``values``, less both ends' ``effects``, by column."""
    for pair in range(np.uint64(start), np.uint64(stop)):
        u, v = first[pair], second[pair]
        for k in range(values.shape[1]):
            left = weights[pair] * (values[pair, k] - effects[u, k] - effects[v, k])
            out[u, k] += left
            out[v, k] += left
