"""Sum edges into a CSR matrix: by SciPy when they are few, so that nothing has to be compiled."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._csr import MOST_VERTICES, Csr, frozen, offsets, packed
from .._kernels import assembly
from .._kernels.jit import Array
from .._parallel import run, spans

MANY_EDGES = 1 << 20
_BUCKET_BITS = 9


def summed(rows: Array, cols: Array, weights: Array | None, shape: tuple[int, int]) -> Any:
    """The matrix in which repeated edges add up. No weights are weights of 1."""
    rows, cols = (np.ascontiguousarray(ends, np.int32) for ends in (rows, cols))
    if len(rows) < MANY_EDGES:
        data = np.ones(len(rows)) if weights is None else weights
        return sp.coo_array((data, (rows, cols)), shape).tocsr()
    row_bits, col_bits = (int(size - 1).bit_length() for size in shape)
    shift = max(0, row_bits - _BUCKET_BITS)
    weights = frozen(np.empty(0) if weights is None else weights)
    bounds, keys, values = _buckets(frozen(rows), frozen(cols), weights, shift, col_bits)
    lengths = np.zeros(shape[0], np.int64)
    indices, data = np.empty(len(rows), np.int32), np.empty(len(rows))

    def finish(bucket: slice) -> int:
        filled = keys[bucket], values[bucket]
        spare = np.empty_like(filled[0]), np.empty_like(filled[1])
        cursors = np.empty(1 << assembly.DIGIT_BITS, np.uint64)
        for bit in range(0, shift + col_bits, assembly.DIGIT_BITS):
            assembly.sort_by_digit(*filled, bit, cursors, *spare)
            filled, spare = spare, filled
        return assembly.merge_repeats(*filled, col_bits, lengths, indices[bucket], data[bucket])

    return _matrix(lengths, indices, data, bounds, run(finish, bounds), shape)


def _buckets(
    rows: Array, cols: Array, weights: Array, shift: int, col_bits: int
) -> tuple[list[slice], Array, Array]:
    """Group the edges by ``row >> shift``, each group in the list's order."""
    parts = list(enumerate(spans(len(rows), MANY_EDGES)))
    cursors = np.zeros((len(parts) + 1, 1 << _BUCKET_BITS), np.uint64)
    run(lambda part: assembly.count_buckets(rows, shift, cursors[part[0] + 1], *part[1]), parts)
    np.cumsum(cursors, axis=0, out=cursors)
    starts = offsets(cursors[-1])
    cursors += starts[:-1]
    out = np.empty(len(rows), np.int64), np.empty(len(weights))
    edges = rows, cols, weights, shift, col_bits
    run(lambda part: assembly.fill_buckets(*edges, cursors[part[0]], *out, *part[1]), parts)
    return [slice(*bounds) for bounds in pairwise(starts.tolist())], *out


def with_transpose(matrix: Any) -> tuple[Any, Any]:
    """The transpose of a square matrix, and the sum of the two."""
    if matrix.nnz < MANY_EDGES:
        reverse = matrix.T.tocsr()
        return reverse, matrix + reverse
    reverse = summed(matrix.indices, rows_of(matrix), _unless_ones(matrix.data), matrix.shape)
    left, right = Csr.of(matrix), Csr.of(reverse)
    arrays = left.indptr, left.indices, left.data, right.indptr, right.indices, right.data
    room = left.indptr + right.indptr
    bounds = [slice(int(room[start]), int(room[stop])) for start, stop in left.chunks]
    lengths = np.empty(matrix.shape[0], np.int64)
    indices, data = np.empty(2 * matrix.nnz, np.int32), np.empty(2 * matrix.nnz)

    def add(part: int) -> int:
        out = indices[bounds[part]], data[bounds[part]]
        return assembly.add_rows(*arrays, lengths, *out, *left.chunks[part])

    counts = run(add, range(len(bounds)))
    return reverse, _matrix(lengths, indices, data, bounds, counts, matrix.shape)


def rows_of(matrix: Any) -> Array:
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def _unless_ones(weights: Array) -> Array | None:
    return None if (weights == 1).all() else weights


def _matrix(
    lengths: Array,
    indices: Array,
    data: Array,
    bounds: Sequence[slice],
    counts: Sequence[int],
    shape: tuple[int, int],
) -> Any:
    data, indices = run(lambda array: packed(array, bounds, counts), [data, indices])
    indptr = offsets(lengths).astype(np.int32 if len(data) <= MOST_VERTICES else np.int64)
    return sp.csr_array((data, indices, indptr), shape=shape)
