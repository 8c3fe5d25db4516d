"""Parallel operations on *blocks*: tall, thin dense matrices in the layout that kernels take.

A block is C-ordered and aligned to a cache line, and its columns are padded to a multiple of 16.
The block of a stack has the rows of each fold in turn.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._kernels import dense, sparse
from .._kernels.jit import Array
from .._kernels.vector import LANES, width_of
from .._runtime.parallel import run, run_spans, spans
from .csr import Csr

_CACHE_LINE_BYTES = 64
# The elements in one task. Waking a thread costs about as much as a pass over half as many, so
# smaller chunks would not pay. Larger ones would leave threads idle.
_ELEMENTS_PER_CHUNK = 1 << 19
# The widest block that goes to our dense kernels. On wider blocks BLAS is faster.
_MAX_KERNEL_WIDTH = 32


def padded_width(n_cols: int) -> int:
    """Round a number of columns up to a multiple of 16 or, above 128, of 64.

    Kernels are compiled separately for each width, and the longer steps limit how often.
    """
    step = LANES if n_cols <= 8 * LANES else 4 * LANES
    return max(1, (n_cols + step - 1) // step) * step


def empty(n_rows: int, n_cols: int, dtype: Any) -> Array:
    """Allocate an uninitialised block with at least ``n_cols`` columns."""
    width = padded_width(n_cols)
    n_bytes = n_rows * width * np.dtype(dtype).itemsize
    buffer = np.empty(n_bytes + _CACHE_LINE_BYTES, np.uint8)
    start = -buffer.ctypes.data % _CACHE_LINE_BYTES
    return buffer[start : start + n_bytes].view(dtype).reshape(n_rows, width)


def row_spans(block: Array) -> list[tuple[int, int]]:
    """Split a block's rows into (start, stop) chunks of equal size.

    A small block is one chunk. Others get an even number, since two threads are the commonest case.
    """
    n_chunks = 1
    if block.size > _ELEMENTS_PER_CHUNK // 2:
        n_chunks = 2 * math.ceil(block.size / (2 * _ELEMENTS_PER_CHUNK))
    return spans(len(block), max(1, math.ceil(len(block) / n_chunks)))


def map_chunks(task: Callable[[slice], Any], block: Array) -> list[Any]:
    """Call ``task(rows)`` in parallel, with a slice for each chunk of the block's rows."""
    return run(lambda chunk: task(slice(*chunk)), row_spans(block))


def padded(matrix: Any, dtype: Any) -> Array:
    """Copy a matrix into a new block, with zeros in the padding."""
    n_cols = matrix.shape[1]
    block = empty(len(matrix), n_cols, dtype)

    def copy(rows: slice) -> None:
        block[rows, :n_cols] = matrix[rows]
        block[rows, n_cols:] = 0

    map_chunks(copy, block)
    return block


def sum_over_chunks(
    kernel: Callable[..., None], chunks: list[tuple[int, int]], shape: tuple[int, int], *args: Any
) -> Array:
    """Run ``kernel(*args, out, start, stop)`` on chunks in parallel, and return the sum of ``out``.

    Each chunk gets its own ``out``, a float64 array of zeros with the given shape.
    """
    partial_sums = np.zeros((len(chunks), *shape))
    run(lambda i: kernel(*args, partial_sums[i], *chunks[i]), range(len(chunks)))
    return partial_sums.sum(axis=0)


def by_fold(array: Array, n_folds: int) -> Array:
    """Reshape an array of a stack from (n_folds · n, ...) to (n_folds, n, ...)."""
    return array.reshape(n_folds, -1, *array.shape[1:])


def map_fold_chunks(task: Callable[[slice], Any], folds: Array) -> list[Any]:
    """Call ``task(rows)`` in parallel, with slices of the second axis of ``folds``.

    ``folds`` has shape (n_folds, n, k), and each task handles its rows in every fold.
    """
    _, rows_per_chunk = row_spans(folds.reshape(-1, folds.shape[2]))[0]
    step = max(1, rows_per_chunk // len(folds))
    return run(lambda chunk: task(slice(*chunk)), spans(folds.shape[1], step))


def gram(block: Array, weights: Array | None = None) -> Array:
    """Return the Gram matrix blockᵀ diag(weights) block, in float64. The weights default to 1."""
    return fold_grams(block, weights, 1)[0]


def fold_grams(block: Array, weights: Array | None, n_folds: int) -> Array:
    """Return blockᵀ diag(weights) block for each fold, as a float64 array (n_folds, k, k)."""
    width = block.shape[1]
    folds = by_fold(block, n_folds)
    # Without weights BLAS needs no scaled copy, so it takes over at a lower width.
    if width > _MAX_KERNEL_WIDTH or (weights is None and width > LANES):

        def chunk_grams(rows: slice) -> list[Array]:
            scaled = folds[:, rows]
            if weights is not None:
                roots = np.sqrt(by_fold(weights, n_folds)[:, rows, None], dtype=block.dtype)
                scaled = scaled * roots
            return [np.dot(fold.T, fold) for fold in scaled]

        return np.array(map_fold_chunks(chunk_grams, folds), np.float64).sum(axis=0)
    if weights is None:
        row_weights = np.ones(len(block), block.dtype)
    else:
        row_weights = np.asarray(weights, block.dtype)
    shape = n_folds * width, width
    sums = sum_over_chunks(dense.gram, row_spans(block), shape, block, row_weights, width_of(block))
    return by_fold(sums, n_folds)


def column_sums(block: Array, weights: Array) -> Array:
    """Return the weighted column sums weightsᵀ block, in float64."""
    return fold_sums(block, weights, 1)[0]


def fold_sums(block: Array, weights: Array, n_folds: int) -> Array:
    """Return weightsᵀ block for each fold, as a float64 array (n_folds, k)."""
    folds, weights = by_fold(block, n_folds), by_fold(weights, n_folds)

    def chunk_sums(rows: slice) -> list[Array]:
        # np.dot releases the GIL for a vector, and the @ operator does not.
        return list(map(np.dot, weights[:, rows].astype(block.dtype), folds[:, rows]))

    return np.array(map_fold_chunks(chunk_sums, folds), np.float64).sum(axis=0)


def transform(block: Array, matrix: Array, out: Array | None = None) -> Array:
    """Return block @ matrix as a block. It is written to ``out`` if given, which may be ``block``.

    If ``matrix`` has fewer rows than the block has columns, the missing rows count as zeros.
    For a stack, ``matrix`` has a first axis with one matrix for each fold.
    """
    n_folds = len(matrix) if matrix.ndim == 3 else 1
    n_rows, n_cols = matrix.shape[-2:]
    if out is None:
        out = empty(len(block), n_cols, block.dtype)
    padded_matrix = empty(n_folds * block.shape[1], out.shape[1], block.dtype)
    padded_matrix[:] = 0
    fold_matrices = by_fold(padded_matrix, n_folds)
    fold_matrices[:, :n_rows, :n_cols] = matrix
    if out.shape[1] > _MAX_KERNEL_WIDTH:
        folds, out_folds = by_fold(block, n_folds), by_fold(out, n_folds)
        map_fold_chunks(
            lambda rows: np.matmul(folds[:, rows], fold_matrices, out=out_folds[:, rows]), folds
        )
    else:
        run_spans(dense.transform, row_spans(block), block, padded_matrix, out, width_of(out))
    return out


def permute_columns(block: Array, order: Array, scales: Array) -> None:
    """Compute ``block[:, :len(order)] = block[:, order] * scales``, in place."""
    transform(block, np.eye(len(order))[:, order] * scales, out=block)


def random_block(n_rows: int, n_cols: int, dtype: Any, seed: np.uint64) -> Array:
    """Return a block of random whole numbers from −128 to 127. They fill the padding too."""
    block = empty(n_rows, n_cols, dtype)
    run_spans(dense.fill_random, row_spans(block), block, seed)
    return block


def strip_padding(block: Array, n_cols: int, scales: Any = None) -> Array:
    """Return ``block[:, :n_cols] * scales`` as a contiguous array without padding.

    ``scales`` is a number, or has one for each column. The block may be overwritten.
    """
    out = block if n_cols == block.shape[1] else np.empty((len(block), n_cols), block.dtype)
    if scales is None and out is block:
        return block
    col_scales = np.resize(1 if scales is None else scales, n_cols).astype(block.dtype)
    map_chunks(lambda rows: np.multiply(block[rows, :n_cols], col_scales, out=out[rows]), block)
    return out


def edge_values(csr: Csr, left: Array, right: Array, start: int, stop: int) -> Array:
    """Return (left @ rightᵀ)[u, v] for each edge (u, v) of the rows ``start`` to ``stop``."""
    edges = csr.entry_slice(start, stop)
    out = np.empty(edges.stop - edges.start, left.dtype)
    sparse.edge_values(csr.indptr, csr.indices, left, right, width_of(left), out, start, stop)
    return out


def kl_update(csr: Csr, factor: Array, fixed: Array, scales: Array) -> Array:
    """Apply NMF's multiplicative KL update to ``factor`` in place, and return its column sums.

    The model is csr ≈ factor @ fixedᵀ. Each updated column is multiplied by its entry of
    ``scales``, which in the standard update is 1 over the sum of that column of ``fixed``.
    """
    scales = padded(scales[None], factor.dtype)
    arguments = csr.arrays, factor, fixed, scales, underflow_threshold(factor), width_of(factor)
    return sum_over_chunks(sparse.kl_update, csr.chunks, (1, factor.shape[1]), *arguments)[0]


def underflow_threshold(block: Array) -> Any:
    """Return the size below which updates round an entry to 0, so that no product is subnormal."""
    return 8 * np.sqrt(np.finfo(block.dtype).tiny)
