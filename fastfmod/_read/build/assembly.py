"""Sum edges into a CSR matrix: by SciPy when they are few, so that nothing has to be compiled."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._graphs.csr import MOST_VERTICES, offsets, pack, read_only, row_chunks
from ..._kernels import assembly
from ..._kernels.jit import Array
from ..._runtime import memory
from ..._runtime.parallel import run, spans
from ..._runtime.progress import report_reading

MANY_EDGES = 1 << 20
_BUCKET_BITS = 9
_ROUNDS = 8  # each sorts the keys of some rows; all the keys would be twice the size of the edges
_ROUND_PARTS = 4  # at the least, since each round passes over all the edges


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
    rows, cols = run(lambda ends: read_only(np.ascontiguousarray(ends, np.int32)), (rows, cols))
    weights = read_only(np.empty(0) if weights is None else weights)
    edges = rows, cols, weights, mirror, shift, col_bits
    parts = spans(len(rows), MANY_EDGES)
    starts, cursors = _buckets((rows, cols)[: 1 + mirror], shift, parts)
    total = int(starts[-1])
    memory.require(total * (4 + 8 * bool(len(weights))), f"the matrix of {len(rows):,} edges")
    lengths, indices = np.zeros(shape[0], np.int64), np.empty(total, np.int32)
    entries, tallies = _Weights(total), np.zeros(3, np.int64)
    rounds = row_chunks(starts, min(_ROUNDS, -(-len(parts) // _ROUND_PARTS)))
    most = max(int(starts[high] - starts[low]) for low, high in rounds)
    keys, values = np.empty(most, np.int64), np.empty(most if len(weights) else 0)
    data = keys.view(np.float64)  # entries replace the keys behind them: fresh memory is slow

    def fill(part: int) -> None:
        wanted = low, high, cursors[part] - starts[low]
        assembly.fill_buckets(*edges, *wanted, keys, values, *parts[part])

    def finish(bucket: slice) -> tuple[int, int, int, int]:
        filled = keys[bucket], values[bucket]
        spares = [(np.empty_like(filled[0]), np.empty_like(filled[1])) for _ in range(2)]
        cursors = np.empty(1 << assembly.DIGIT_BITS, np.uint64)
        for step, bit in enumerate(range(1, 1 + max(shift + col_bits, 1), assembly.DIGIT_BITS)):
            assembly.sort_by_digit(*filled, bit, cursors, *spares[step % 2])
            filled = spares[step % 2]
        return assembly.merge_repeats(*filled, col_bits, lengths, room[bucket], data[bucket])

    for low, high in rounds:
        report_reading(f"sorting {len(rows):,} edges: {int(starts[low]) / total:.0%}")
        run(fill, range(len(parts)))
        bounds = [slice(*x) for x in pairwise((starts[low : high + 1] - starts[low]).tolist())]
        room = indices[entries.size :]
        found = np.array(run(finish, bounds))
        counts, tallies = found[:, 0].tolist(), tallies + found[:, 1:].sum(axis=0)
        pack(room, bounds, counts)
        entries.append(data[: pack(data, bounds, counts)])
    indptr = offsets(lengths).astype(np.int32 if entries.size <= MOST_VERTICES else np.int64)
    matrix = sp.csr_array((entries.whole(), indices[: entries.size], indptr), shape=shape)
    arcs, loops, unequal = tallies.tolist()
    return Mirrored(matrix, arcs, loops, not unequal)


def _buckets(
    sides: tuple[Array, ...], shift: int, parts: list[tuple[int, int]]
) -> tuple[Array, Array]:
    """Return where each bucket of ``row >> shift`` starts, and each part's place in each."""
    cursors = np.zeros((len(parts) + 1, 1 << _BUCKET_BITS), np.uint64)

    def count(part: int) -> None:
        for ends in sides:
            assembly.count_buckets(ends, shift, cursors[part + 1], *parts[part])

    run(count, range(len(parts)))
    np.cumsum(cursors, axis=0, out=cursors)
    starts = offsets(cursors[-1])
    return starts, cursors + starts[:-1]


class _Weights:
    """The entries' weights so far. They take no memory while all are equal."""

    def __init__(self, most: int) -> None:
        self._most, self.size = most, 0
        self._data: Array = np.broadcast_to(1.0, most)

    def append(self, part: Array) -> None:
        if len(part) and not self.size:
            self._data = np.broadcast_to(part[0].item(), self._most)
        if not self._data.flags.writeable and (part != self._data[0]).any():
            first, self._data = self._data[0], np.empty(self._most)
            self._data[: self.size] = first
        if self._data.flags.writeable:
            self._data[self.size : self.size + len(part)] = part
        self.size += len(part)

    def whole(self) -> Array:
        return self._data[: self.size]
