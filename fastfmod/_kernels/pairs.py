"""The terms of the dual sum: those at the edges, and the cost of all pairs, in tiles."""

import numpy as np

from . import vector as vec
from .jit import Array, kernel
from .vector import Width
from .weights import stride_of

TILE = 64  # columns in a tile
TVD, KL, JS, HELLINGER = range(4)


@kernel
def edge_terms(
    weights: Array, gains: Array, costs: Array, total: float, event_weight: float, counts: bool
) -> tuple[float, float, float]:
    """Σ F·gain, Σ C and Σ C·cost, in float64.

    C is F times the share of one count, or F² where the weights are not ``counts``.
    """
    gained = same_sum = same_cost = 0.0
    stride = stride_of(weights)
    for edge in range(np.uint64(len(gains))):
        frequency, gain = weights[edge * stride] / total, np.float64(gains[edge])
        same = frequency * (event_weight / total if counts else frequency)
        gained += frequency * gain
        same_sum += same
        same_cost += same * costs[edge]
    return gained, same_sum, same_cost


@kernel
def tile_costs(
    code: int,
    floor: float,
    left: Array,
    row_weights: Array,
    tiles: Array,
    column_weights: Array,
    rank: int,
    paired: bool,
    width: Width,
    out: Array,
    start: int,
    stop: int,
) -> None:
    """out[t] = Σ row_weights ⊗ column_weights[t] ∘ cost(left @ tile t).

    Tile t is ``rank`` rows of ``tiles``: the transposed factors of ``TILE`` columns. It meets
    every row of ``left`` or, if ``paired``, only its own ``TILE`` rows.
    """
    for tile in range(start, stop):
        low, high = (tile * TILE, (tile + 1) * TILE) if paired else (0, len(left))
        exact = vec.zeros(column_weights, width)
        for first in range(low, high, TILE):
            batch = vec.zeros(tiles, width)
            for row in range(np.uint64(first), np.uint64(min(first + TILE, high))):
                d = vec.zeros(tiles, width)
                for k in range(rank):
                    d += vec.load(tiles, tile * rank + k, width) * left[row, np.uint64(k)]
                d = vec.at_least(d, floor)
                if code == JS:
                    d = vec.log(d * 0.5 + 0.5)
                elif code == HELLINGER:
                    d = vec.sqrt(d) - 1
                elif code == TVD:
                    d = vec.if_above(d, 1, 1, vec.if_above(1 - d, 0, -1, 0))
                batch += d * row_weights[row]
            exact += vec.widen(batch)
        out[tile] = vec.total(exact * vec.load(column_weights, tile, width))
