"""Products of tall, thin blocks of rows."""

import numpy as np

from . import vector as vec
from .folds import folds_in, rows_in
from .hashing import STEP, mix, pair_key
from .jit import Array, kernel
from .vector import Width

_BATCH = 128  # rows summed in their own precision before the sum moves to float64


@kernel
def gram(rows: Array, weights: Array, width: Width, out: Array, start: int, stop: int) -> None:
    """out += rowsᵀ diag(weights) rows, for each fold. ``out`` is (folds · width, width).

    It takes four columns at a time, to keep the multipliers busy.
    """
    count = vec.LANES * len(width)
    size = len(rows) // (len(out) // count)
    for fold in folds_in(size, start, stop):
        for first in range(max(start, fold * size), min(stop, (fold + 1) * size), _BATCH):
            for k in range(0, count, 4):
                a = b = c = d = vec.zeros(rows, width)
                for row in rows_in(fold, size, first, min(first + _BATCH, stop)):
                    weighted = vec.load(rows, row, width) * weights[row]
                    a += weighted * rows[row, k]
                    b += weighted * rows[row, k + 1]
                    c += weighted * rows[row, k + 2]
                    d += weighted * rows[row, k + 3]
                at = fold * count + k
                vec.store(out, at, vec.load(out, at, width) + vec.widen(a))
                vec.store(out, at + 1, vec.load(out, at + 1, width) + vec.widen(b))
                vec.store(out, at + 2, vec.load(out, at + 2, width) + vec.widen(c))
                vec.store(out, at + 3, vec.load(out, at + 3, width) + vec.widen(d))


@kernel
def transform(rows: Array, matrix: Array, out: Array, width: Width, start: int, stop: int) -> None:
    """out = rows @ matrix; ``out`` may be ``rows``. The width is that of ``out``.

    ``matrix`` has one such matrix for each fold, one below the other.
    """
    count = rows.shape[1]
    size = len(rows) // (len(matrix) // count)
    for fold in folds_in(size, start, stop):
        for row in rows_in(fold, size, start, stop):
            even = odd = vec.zeros(out, width)
            for k in range(0, count, 2):
                even += vec.load(matrix, fold * count + k, width) * rows[row, np.uint64(k)]
                odd += vec.load(matrix, fold * count + k + 1, width) * rows[row, np.uint64(k + 1)]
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
def rearrange(
    rows: Array, order: Array, scales: Array, width: Width, start: int, stop: int
) -> None:
    """rows = rows[:, order] * scales, in place."""
    copy = np.empty((1, rows.shape[1]), rows.dtype)
    for row in range(np.uint64(start), np.uint64(stop)):
        vec.store(copy, 0, vec.load(rows, row, width))
        for column in range(np.uint64(len(order))):
            rows[row, column] = copy[0, order[column]] * scales[column]
