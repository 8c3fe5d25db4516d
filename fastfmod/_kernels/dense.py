"""Operations on tall, thin dense blocks."""

import numpy as np

from . import vector as vec
from .folds import folds_in, rows_in
from .hashing import KEY_INCREMENT, pair_key, splitmix64
from .jit import Array, kernel
from .vector import Width

# Rows that are summed in the block's own precision before the sum is added to a float64 total.
# A larger batch needs fewer conversions, and loses more digits in float32.
_BATCH_SIZE = 128


@kernel
def gram(block: Array, weights: Array, width: Width, out: Array, start: int, stop: int) -> None:
    """Add each fold's weighted Gram matrix, blockᵀ diag(weights) block, to ``out``.

    ``block`` is (n, k) and ``weights`` is (n,). Only rows ``start`` to ``stop`` are summed.
    Writes ``out``, a float64 array (n_folds · k, k) with one matrix below the other.
    """
    n_cols = vec.LANES * len(width)
    fold_size = len(block) // (len(out) // n_cols)
    for fold in folds_in(fold_size, start, stop):
        fold_start, fold_stop = max(start, fold * fold_size), min(stop, (fold + 1) * fold_size)
        for batch_start in range(fold_start, fold_stop, _BATCH_SIZE):
            batch_stop = min(batch_start + _BATCH_SIZE, stop)
            # Four independent sums keep the CPU's multipliers busy.
            for k in range(0, n_cols, 4):
                sum0 = sum1 = sum2 = sum3 = vec.zeros(block, width)
                for row in rows_in(fold, fold_size, batch_start, batch_stop):
                    weighted = vec.load(block, row, width) * weights[row]
                    sum0 += weighted * block[row, k]
                    sum1 += weighted * block[row, k + 1]
                    sum2 += weighted * block[row, k + 2]
                    sum3 += weighted * block[row, k + 3]
                out_row = fold * n_cols + k
                vec.store(out, out_row, vec.load(out, out_row, width) + vec.widen(sum0))
                vec.store(out, out_row + 1, vec.load(out, out_row + 1, width) + vec.widen(sum1))
                vec.store(out, out_row + 2, vec.load(out, out_row + 2, width) + vec.widen(sum2))
                vec.store(out, out_row + 3, vec.load(out, out_row + 3, width) + vec.widen(sum3))


@kernel
def transform(block: Array, matrix: Array, out: Array, width: Width, start: int, stop: int) -> None:
    """Compute out = block @ matrix, with a separate matrix for each fold.

    ``block`` is (n, k). ``matrix`` is (n_folds · k, m), with one matrix below the other.
    Writes rows ``start`` to ``stop`` of ``out`` (n, m), which may be ``block`` itself.
    ``width`` is that of ``out``.
    """
    n_cols = block.shape[1]
    fold_size = len(block) // (len(matrix) // n_cols)
    for fold in folds_in(fold_size, start, stop):
        for row in rows_in(fold, fold_size, start, stop):
            even = odd = vec.zeros(out, width)
            for k in range(0, n_cols, 2):
                even += vec.load(matrix, fold * n_cols + k, width) * block[row, np.uint64(k)]
                odd += vec.load(matrix, fold * n_cols + k + 1, width) * block[row, np.uint64(k + 1)]
            vec.store(out, row, even + odd)


@kernel
def fill_random(block: Array, seed: np.uint64, start: int, stop: int) -> None:
    """Write random integers from −128 to 127 to rows ``start`` to ``stop`` of ``block`` (n, k).

    Each hash of the seed and a position gives eight entries, one from each of its bytes.
    """
    for row in range(np.uint64(start), np.uint64(stop)):
        for first_col in range(0, block.shape[1], 8):
            bits = splitmix64(seed + pair_key(row, first_col) * KEY_INCREMENT)
            for k in range(8):
                block[row, np.uint64(first_col + k)] = np.int8(bits >> np.uint64(8 * k))
