"""Sum edges into a CSR matrix: by SciPy when they are few, so that nothing has to be compiled."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._graphs.csr import MOST_VERTICES, frozen, offsets, packed
from ..._kernels import assembly
from ..._kernels.jit import Array
from ..._runtime.parallel import run, spans

MANY_EDGES = 1 << 20
_BUCKET_BITS = 9


class Mirrored(NamedTuple):
    """A + Aᵀ, the number of A's entries and of its loops, and whether A = Aᵀ."""

    matrix: Any
    arcs: int
    loops: int
    symmetric: bool


def summed(rows: Array, cols: Array, weights: Array | None, shape: tuple[int, int]) -> Any:
    """The matrix in which repeated edges add up. No weights are weights of 1."""
    if len(rows) >= MANY_EDGES:
        return _assembled(rows, cols, weights, shape, mirror=False).matrix
    ends = tuple(np.ascontiguousarray(end, np.int32) for end in (rows, cols))
    return sp.coo_array((np.ones(len(rows)) if weights is None else weights, ends), shape).tocsr()


def mirrored(rows: Array, cols: Array, weights: Array | None, size: int) -> Mirrored:
    """The edges, whose weights are positive, summed with their reverses."""
    if len(rows) >= MANY_EDGES:
        return _assembled(rows, cols, weights, (size, size), mirror=True)
    arcs = summed(rows, cols, weights, (size, size))
    reverse = arcs.T.tocsr()
    both = arcs + reverse
    same = both.nnz == arcs.nnz and np.allclose(arcs.data, reverse.data, assembly.CLOSE, 0)
    return Mirrored(both, arcs.nnz, int(np.count_nonzero(arcs.diagonal())), same)


def _assembled(
    rows: Array, cols: Array, weights: Array | None, shape: tuple[int, int], mirror: bool
) -> Mirrored:
    row_bits, col_bits = (int(size - 1).bit_length() for size in shape)
    shift = max(0, row_bits - _BUCKET_BITS)
    rows, cols = run(lambda ends: frozen(np.ascontiguousarray(ends, np.int32)), (rows, cols))
    weights = frozen(np.empty(0) if weights is None else weights)
    bounds, keys, values = _buckets(rows, cols, weights, mirror, shift, col_bits)
    lengths, indices = np.zeros(shape[0], np.int64), np.empty(len(keys), np.int32)
    data = keys.view(np.float64)  # entries replace the keys behind them: fresh memory is slow

    def finish(bucket: slice) -> tuple[int, int, int, int]:
        filled = keys[bucket], values[bucket]
        spares = [(np.empty_like(filled[0]), np.empty_like(filled[1])) for _ in range(2)]
        cursors = np.empty(1 << assembly.DIGIT_BITS, np.uint64)
        for step, bit in enumerate(range(1, 1 + max(shift + col_bits, 1), assembly.DIGIT_BITS)):
            assembly.sort_by_digit(*filled, bit, cursors, *spares[step % 2])
            filled = spares[step % 2]
        return assembly.merge_repeats(*filled, col_bits, lengths, indices[bucket], data[bucket])

    counts, arcs, loops, unequal = zip(*run(finish, bounds), strict=True)
    filled: list[Array] = [data, indices]
    data, indices = run(lambda array: packed(array, bounds, counts), filled)
    indptr = offsets(lengths).astype(np.int32 if len(data) <= MOST_VERTICES else np.int64)
    matrix = sp.csr_array((data, indices, indptr), shape=shape)
    return Mirrored(matrix, sum(arcs), sum(loops), not any(unequal))


def _buckets(
    rows: Array, cols: Array, weights: Array, mirror: bool, shift: int, col_bits: int
) -> tuple[list[slice], Array, Array]:
    """Group the edges, and their reverses, by ``row >> shift``, each group in the list's order."""
    parts = spans(len(rows), MANY_EDGES)
    cursors = np.zeros((len(parts) + 1, 1 << _BUCKET_BITS), np.uint64)

    def count(part: int) -> None:
        for ends in (rows, cols)[: 1 + mirror]:
            assembly.count_buckets(ends, shift, cursors[part + 1], *parts[part])

    run(count, range(len(parts)))
    np.cumsum(cursors, axis=0, out=cursors)
    starts = offsets(cursors[-1])
    cursors += starts[:-1]
    out = np.empty(len(rows) << mirror, np.int64), np.empty(len(weights) << mirror)
    edges = rows, cols, weights, mirror, shift, col_bits
    run(lambda i: assembly.fill_buckets(*edges, cursors[i], *out, *parts[i]), range(len(parts)))
    return [slice(*bounds) for bounds in pairwise(starts.tolist())], *out
