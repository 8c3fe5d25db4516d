"""Products of tall, thin blocks of rows."""

import numpy as np

from . import vector as vec
from .hashing import STEP, mix, pair_key
from .jit import Array, kernel
from .vector import Width

_BATCH = 128  # rows summed in their own precision before the sum moves to float64


@kernel
def gram(rows: Array, weights: Array, width: Width, out: Array, start: int, stop: int) -> None:
    """out += rowsᵀ diag(weights) rows, four columns at a time to keep the multipliers busy."""
    for first in range(start, stop, _BATCH):
        for k in range(0, vec.LANES * len(width), 4):
            a = b = c = d = vec.zeros(rows, width)
            for row in range(np.uint64(first), np.uint64(min(first + _BATCH, stop))):
                weighted = vec.load(rows, row, width) * weights[row]
                a += weighted * rows[row, k]
                b += weighted * rows[row, k + 1]
                c += weighted * rows[row, k + 2]
                d += weighted * rows[row, k + 3]
            vec.store(out, k, vec.load(out, k, width) + vec.widen(a))
            vec.store(out, k + 1, vec.load(out, k + 1, width) + vec.widen(b))
            vec.store(out, k + 2, vec.load(out, k + 2, width) + vec.widen(c))
            vec.store(out, k + 3, vec.load(out, k + 3, width) + vec.widen(d))


@kernel
def transform(rows: Array, matrix: Array, out: Array, width: Width, start: int, stop: int) -> None:
    """out = rows @ matrix; ``out`` may be ``rows``. The width is that of ``out``."""
    for row in range(np.uint64(start), np.uint64(stop)):
        even = odd = vec.zeros(out, width)
        for k in range(0, rows.shape[1], 2):
            even += vec.load(matrix, k, width) * rows[row, np.uint64(k)]
            odd += vec.load(matrix, k + 1, width) * rows[row, np.uint64(k + 1)]
        vec.store(out, row, even + odd)


@kernel
def fill_random(rows: Array, seed: np.uint64, start: int, stop: int) -> None:
    """Eight signed bytes from each hash."""
    for row in range(np.uint64(start), np.uint64(stop)):
        for first in range(0, rows.shape[1], 8):
            bits = mix(seed + pair_key(row, first) * STEP)
            for k in range(8):
                rows[row, np.uint64(first + k)] = np.int8(bits >> np.uint64(8 * k))


@kernel
def swap_prior(
    rows: Array,
    degrees: Array,
    sizes: Array,
    old: float,
    new: float,
    width: Width,
    start: int,
    stop: int,
) -> None:
    """Turn (shares + old · sizes) / (degree + old) into the same with ``new``, in place."""
    spread = vec.load(sizes, 0, width)
    for row in range(np.uint64(start), np.uint64(stop)):
        shares = vec.load(rows, row, width) * (degrees[row] + old) - spread * old
        vec.store(rows, row, (vec.at_least(shares, 0) + spread * new) * (1 / (degrees[row] + new)))


@kernel
def rearrange(rows: Array, order: Array, scales: Array, out: Array, start: int, stop: int) -> None:
    """out = rows[:, order] * scales."""
    for row in range(np.uint64(start), np.uint64(stop)):
        for column in range(np.uint64(len(order))):
            out[row, column] = rows[row, order[column]] * scales[column]
