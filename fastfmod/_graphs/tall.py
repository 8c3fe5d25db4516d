"""Tall, thin dense matrices as kernels take them: aligned, and padded to whole vectors."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._kernels import dense, sparse
from .._kernels.jit import Array
from .._kernels.vector import LANES, width_of
from .._runtime.parallel import run, run_spans, spans
from .csr import Csr

_LINE = 64  # bytes in a cache line
_SPAN = 1 << 19  # elements; waking a thread costs about as much as a pass over half of these
_NARROW = 32  # columns; on wider blocks, BLAS beats our dense kernels


def padded_width(columns: int) -> int:
    """Each width compiles anew, so the wide ones come in longer steps."""
    step = LANES if columns <= 8 * LANES else 4 * LANES
    return max(1, -(-columns // step)) * step


def empty(rows: int, columns: int, dtype: Any) -> Array:
    size = rows * padded_width(columns) * np.dtype(dtype).itemsize
    raw = np.empty(size + _LINE, np.uint8)
    start = -raw.ctypes.data % _LINE
    return raw[start : start + size].view(dtype).reshape(rows, padded_width(columns))


def row_spans(block: Array) -> list[tuple[int, int]]:
    """Equal spans. An even number of them, since two threads are the commonest case."""
    count = 2 * -(-block.size // (2 * _SPAN)) if block.size > _SPAN // 2 else 1
    return spans(len(block), max(1, -(-len(block) // count)))


def each_span(task: Callable[[slice], Any], block: Array) -> list[Any]:
    """``task(rows)`` on each slice of the block's rows, in parallel."""
    return run(lambda span: task(slice(*span)), row_spans(block))


def padded(matrix: Any, dtype: Any) -> Array:
    """A copy, with zeros in the spare columns."""
    columns = matrix.shape[1]
    block = empty(len(matrix), columns, dtype)

    def copy(rows: slice) -> None:
        block[rows, :columns], block[rows, columns:] = matrix[rows], 0

    each_span(copy, block)
    return block


def summed(
    kernel: Callable[..., None], pieces: list[tuple[int, int]], shape: tuple[int, int], *args: Any
) -> Array:
    """The sum over the pieces of the float64 ``out`` of ``kernel(*args, out, start, stop)``."""
    outs = np.zeros((len(pieces), *shape))
    run(lambda i: kernel(*args, outs[i], *pieces[i]), range(len(pieces)))
    return outs.sum(axis=0)


def by_fold(array: Array, n_folds: int) -> Array:
    """A view of stacked rows, with the fold as its first axis."""
    return array.reshape(n_folds, -1, *array.shape[1:])


def each_span_by_fold(task: Callable[[slice], Any], folds: Array) -> list[Any]:
    """``task(rows)`` on each slice of the second axis of a :func:`by_fold` view, in parallel."""
    step = max(1, (row_spans(folds.reshape(-1, folds.shape[2]))[0][1]) // len(folds))
    return run(lambda span: task(slice(*span)), spans(folds.shape[1], step))


def gram(block: Array, weights: Array | None = None) -> Array:
    """blockᵀ diag(weights) block, in float64."""
    return grams(block, weights, 1)[0]


def grams(block: Array, weights: Array | None, n_folds: int) -> Array:
    """The same for each fold of a stacked block."""
    width, folds = block.shape[1], by_fold(block, n_folds)
    if width > _NARROW or (weights is None and width > LANES):

        def part(rows: slice) -> list[Array]:
            scaled = folds[:, rows]
            if weights is not None:
                roots = np.sqrt(by_fold(weights, n_folds)[:, rows, None], dtype=block.dtype)
                scaled = scaled * roots
            return [np.dot(fold.T, fold) for fold in scaled]

        return np.array(each_span_by_fold(part, folds), np.float64).sum(axis=0)
    each = np.ones(len(block), block.dtype) if weights is None else np.asarray(weights, block.dtype)
    shape = n_folds * width, width
    sums = summed(dense.gram, row_spans(block), shape, block, each, width_of(block))
    return by_fold(sums, n_folds)


def column_sums(block: Array, weights: Array) -> Array:
    """weightsᵀ block, in float64."""
    return fold_sums(block, weights, 1)[0]


def fold_sums(block: Array, weights: Array, n_folds: int) -> Array:
    """The same for each fold of a stacked block."""
    folds, weights = by_fold(block, n_folds), by_fold(weights, n_folds)

    def part(rows: slice) -> list[Array]:
        # np.dot releases the GIL for a vector, and the @ operator does not.
        return list(map(np.dot, weights[:, rows].astype(block.dtype), folds[:, rows]))

    return np.array(each_span_by_fold(part, folds), np.float64).sum(axis=0)


def transform(block: Array, matrix: Array, out: Array | None = None) -> Array:
    """block @ matrix, which may lack rows for the spare columns. ``out`` may be the block.

    For a stacked block, ``matrix`` has a first axis with a matrix for each fold.
    """
    n_folds, rows, columns = (1, *matrix.shape)[-3:]
    out = empty(len(block), columns, block.dtype) if out is None else out
    factor = empty(n_folds * block.shape[1], out.shape[1], block.dtype)
    folds, factors, outs = (by_fold(array, n_folds) for array in (block, factor, out))
    factor[:] = 0
    factors[:, :rows, :columns] = matrix
    if out.shape[1] > _NARROW:
        each_span_by_fold(lambda at: np.matmul(folds[:, at], factors, out=outs[:, at]), folds)
    else:
        run_spans(dense.transform, row_spans(block), block, factor, out, width_of(out))
    return out


def rearrange(block: Array, order: Array, scales: Array) -> None:
    """Put the block's first columns in this order, each times its scale."""
    operands = order.astype(np.uint32), scales.astype(block.dtype), width_of(block)
    run_spans(dense.permute_columns, row_spans(block), block, *operands)


def random(rows: int, columns: int, dtype: Any, seed: np.uint64) -> Array:
    """A block of random whole numbers from −128 to 127, spare columns included."""
    block = empty(rows, columns, dtype)
    run_spans(dense.fill_random, row_spans(block), block, seed)
    return block


def trimmed(block: Array, columns: int, scales: Any = None) -> Array:
    """The first columns, each times its scale, as an ordinary array. The block is used up."""
    out = block if columns == block.shape[1] else np.empty((len(block), columns), block.dtype)
    if scales is None and out is block:
        return block
    factors = np.resize(1 if scales is None else scales, columns).astype(block.dtype)
    each_span(lambda rows: np.multiply(block[rows, :columns], factors, out[rows]), block)
    return out


def edge_values(csr: Csr, left: Array, right: Array, start: int, stop: int) -> Array:
    """(left @ rightᵀ) at the edges of these rows."""
    edges = csr.edges(start, stop)
    out = np.empty(edges.stop - edges.start, left.dtype)
    sparse.edge_values(csr.indptr, csr.indices, left, right, width_of(left), out, start, stop)
    return out


def kl_update(csr: Csr, mine: Array, other: Array, scales: Array) -> Array:
    """:func:`sparse.kl_update` on every row; returns the new column sums."""
    operands = *csr.arrays, mine, other, padded(scales[None], mine.dtype), tiny(mine)
    return summed(sparse.kl_update, csr.chunks, (1, mine.shape[1]), *operands, width_of(mine))[0]


def tiny(block: Array) -> Any:
    """Entries below this become 0, so that no product of two is subnormal."""
    return 8 * np.sqrt(np.finfo(block.dtype).tiny)
