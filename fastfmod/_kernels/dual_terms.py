"""The two parts of the dual sum: the terms at the edges, and the cost over all pairs."""

import numpy as np

from . import vector as vec
from .jit import Array, kernel
from .matrix import stride_of
from .vector import Width

# The columns of D that are computed together, as one SIMD vector. It is a multiple of 16.
# A wider tile gets more pairs out of each row that it loads, and needs more registers.
TILE_SIZE = 64
# The codes that select a divergence in tile_costs.
TVD, KL, JS, HELLINGER = range(4)


@kernel
def edge_terms(
    weights: Array, gains: Array, costs: Array, total: float, event_weight: float, are_counts: bool
) -> tuple[float, float, float]:
    """Return Σ F·gain, Σ C and Σ C·cost over some edges, summed in float64.

    F is weight / total. C is the probability of drawing the same observation twice: it is
    F · event_weight / total if the weights are counts, and F² otherwise.
    ``gains`` and ``costs`` are (nnz,), and ``weights`` is (nnz,) or (1,). No array is written.
    """
    gain_sum = coincidence_sum = coincidence_cost = 0.0
    stride = stride_of(weights)
    for edge in range(np.uint64(len(gains))):
        frequency = weights[edge * stride] / total
        gain = np.float64(gains[edge])
        coincidence = frequency * (event_weight / total if are_counts else frequency)
        gain_sum += frequency * gain
        coincidence_sum += coincidence
        coincidence_cost += coincidence * costs[edge]
    return gain_sum, coincidence_sum, coincidence_cost


@kernel
def tile_costs(
    divergence_code: int,
    floor: float,
    left: Array,
    row_weights: Array,
    tiles: Array,
    col_weights: Array,
    rank: int,
    paired: bool,
    width: Width,
    out: Array,
) -> None:
    """Compute out[t] = Σ_uv row_weights[u] · col_weights[t, v] · cost(D_uv) for each tile t.

    D is max(left @ tile t, floor), where ``left`` is (n, ≥ rank) and ``row_weights`` is (n,).
    ``tiles`` is (n_tiles · rank, TILE_SIZE): each ``rank`` rows are the transposed factors of one
    tile's columns. ``col_weights`` is (n_tiles, TILE_SIZE), in float64.
    The sum is over all rows u or, if ``paired``, over the ``TILE_SIZE`` rows from t · TILE_SIZE on.
    Writes ``out`` (n_tiles,).
    """
    for tile in range(len(out)):
        if paired:
            row_start, row_stop = tile * TILE_SIZE, (tile + 1) * TILE_SIZE
        else:
            row_start, row_stop = 0, len(left)
        col_totals = vec.zeros(col_weights, width)
        # Sum each batch of rows in the factors' precision, and the batches in float64.
        for batch_start in range(row_start, row_stop, TILE_SIZE):
            batch_stop = min(batch_start + TILE_SIZE, row_stop)
            batch_totals = vec.zeros(tiles, width)
            for row in range(np.uint64(batch_start), np.uint64(batch_stop)):
                d = vec.zeros(tiles, width)
                for k in range(rank):
                    d += vec.load(tiles, tile * rank + k, width) * left[row, np.uint64(k)]
                d = vec.maximum(d, floor)
                # Replace D by its cost. For KL the cost is D itself.
                if divergence_code == JS:
                    d = vec.log(d * 0.5 + 0.5)
                elif divergence_code == HELLINGER:
                    d = vec.sqrt(d) - 1
                elif divergence_code == TVD:
                    d = vec.where_above(d, 1, 1, vec.where_above(1 - d, 0, -1, 0))  # sign(D − 1)
                batch_totals += d * row_weights[row]
            col_totals += vec.widen(batch_totals)
        out[tile] = vec.total(col_totals * vec.load(col_weights, tile, width))
