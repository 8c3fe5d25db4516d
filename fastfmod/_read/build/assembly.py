"""Sum a list of edges into a CSR matrix.

SciPy sums a short list, so that nothing has to be compiled. Parallel kernels sum a long one.
"""

import math
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._graphs.csr import (
    MAX_VERTICES,
    compact_segments,
    indptr_from_lengths,
    read_only,
    row_chunks,
)
from ..._kernels import assembly
from ..._kernels.jit import Array
from ..._runtime import memory
from ..._runtime.parallel import run, spans
from ..._runtime.progress import report_reading

# The kernels take over from SciPy at this many edges, which is also the size of one task.
# A lower value makes small graphs wait for the compiler; a higher one leaves more to one thread.
MIN_KERNEL_EDGES = 1 << 20
# The rows are divided among at most 2**_BUCKET_BITS buckets.
# More buckets fit the cache better when they are sorted, but filling them scatters more writes.
_BUCKET_BITS = 9
# Each round sorts only some of the buckets, since all the keys would be twice the size of the
# edges. More rounds need less memory, but each round is another pass over all the edges.
_MAX_ROUNDS = 8
# Below _MAX_ROUNDS, there is one round for this many chunks of edges.
# A higher value saves passes over the edges; a lower one saves memory.
_CHUNKS_PER_ROUND = 4


class SymmetricSum(NamedTuple):
    """The sum of a matrix A and its transpose, with some facts about A.

    Attributes
    ----------
    matrix : csr_array
        A + Aᵀ.
    n_arcs : int
        The number of entries of A.
    n_loops : int
        The number of entries on the diagonal of A.
    is_symmetric : bool
        Whether A = Aᵀ, up to the rounding of the sums.
    """

    matrix: Any
    n_arcs: int
    n_loops: int
    is_symmetric: bool


def edges_to_csr(rows: Array, cols: Array, weights: Array | None, shape: tuple[int, int]) -> Any:
    """Return the CSR matrix in which repeated edges add up. Without weights, each edge is 1."""
    if len(rows) >= MIN_KERNEL_EDGES:
        return _sum_with_kernels(rows, cols, weights, shape, add_reverses=False).matrix
    ends = tuple(np.ascontiguousarray(end, np.int32) for end in (rows, cols))
    return sp.coo_array((np.ones(len(rows)) if weights is None else weights, ends), shape).tocsr()


def sum_with_transpose(rows: Array, cols: Array, weights: Array | None, size: int) -> SymmetricSum:
    """Sum the edges into a square matrix A, and return A + Aᵀ. The weights must be positive."""
    if len(rows) >= MIN_KERNEL_EDGES:
        return _sum_with_kernels(rows, cols, weights, (size, size), add_reverses=True)
    arcs = edges_to_csr(rows, cols, weights, (size, size))
    transpose = arcs.T.tocsr()
    total = arcs + transpose
    is_symmetric = total.nnz == arcs.nnz and np.allclose(
        arcs.data, transpose.data, rtol=assembly.SYMMETRY_RTOL, atol=0
    )
    return SymmetricSum(total, arcs.nnz, int(np.count_nonzero(arcs.diagonal())), is_symmetric)


def _sum_with_kernels(
    rows: Array, cols: Array, weights: Array | None, shape: tuple[int, int], add_reverses: bool
) -> SymmetricSum:
    """Distribute the edges into buckets of rows, then sort and merge each bucket, in parallel.

    Without ``add_reverses`` the result's ``matrix`` is A itself, and no other field is meant for
    use.
    """
    row_bits, col_bits = (int(size - 1).bit_length() for size in shape)
    shift = max(0, row_bits - _BUCKET_BITS)
    rows, cols = run(lambda ends: read_only(np.ascontiguousarray(ends, np.int32)), (rows, cols))
    weights = read_only(np.empty(0) if weights is None else weights)
    edges = assembly.Edges(rows, cols, weights, add_reverses, shift, col_bits)
    chunks = spans(len(rows), MIN_KERNEL_EDGES)
    bucket_starts, cursors = _plan_buckets((rows, cols) if add_reverses else (rows,), shift, chunks)

    n_keys = int(bucket_starts[-1])
    bytes_per_entry = 12 if len(weights) else 4  # an int32 column, and perhaps a float64 weight
    memory.require(n_keys * bytes_per_entry, f"the matrix of {len(rows):,} edges")
    row_lengths = np.zeros(shape[0], np.int64)
    indices = np.empty(n_keys, np.int32)
    entries = _WeightBuffer(n_keys)
    totals = np.zeros(3, np.int64)  # arcs, loops and asymmetric entries

    rounds = row_chunks(bucket_starts, min(_MAX_ROUNDS, math.ceil(len(chunks) / _CHUNKS_PER_ROUND)))
    capacity = max(int(bucket_starts[stop] - bucket_starts[start]) for start, stop in rounds)
    keys, values = np.empty(capacity, np.int64), np.empty(capacity if len(weights) else 0)
    # The merged weights overwrite the keys, which the sort has copied: fresh memory is slow.
    data = keys.view(np.float64)

    def fill(start: int, stop: int, chunk: int) -> None:
        round_cursors = cursors[chunk] - bucket_starts[start]
        assembly.fill_buckets(edges, start, stop, round_cursors, keys, values, *chunks[chunk])

    def sort_and_merge(out_indices: Array, bucket: slice) -> tuple[int, int, int, int]:
        current = keys[bucket], values[bucket]
        scratch = [(np.empty_like(current[0]), np.empty_like(current[1])) for _ in range(2)]
        digit_cursors = np.empty(1 << assembly.DIGIT_BITS, np.uint64)
        # Bit 0 only marks a reversed copy, and the bits above these are equal within a bucket.
        for step, bit in enumerate(range(1, 1 + max(shift + col_bits, 1), assembly.DIGIT_BITS)):
            assembly.sort_by_digit(*current, bit, digit_cursors, *scratch[step % 2])
            current = scratch[step % 2]
        return assembly.merge_repeats(
            *current, col_bits, row_lengths, out_indices[bucket], data[bucket]
        )

    for start, stop in rounds:
        report_reading(f"sorting {len(rows):,} edges: {int(bucket_starts[start]) / n_keys:.0%}")
        run(partial(fill, start, stop), range(len(chunks)))
        bounds = (bucket_starts[start : stop + 1] - bucket_starts[start]).tolist()
        buckets = [slice(*pair) for pair in pairwise(bounds)]
        free_indices = indices[entries.size :]
        counts = np.array(run(partial(sort_and_merge, free_indices), buckets))
        totals += counts[:, 1:].sum(axis=0)
        # Merging has left a gap at the end of each bucket.
        bucket_sizes = counts[:, 0].tolist()
        compact_segments(free_indices, buckets, bucket_sizes)
        n_entries = compact_segments(data, buckets, bucket_sizes)
        entries.append(data[:n_entries])

    indptr = indptr_from_lengths(row_lengths).astype(
        np.int32 if entries.size <= MAX_VERTICES else np.int64
    )
    matrix = sp.csr_array((entries.to_array(), indices[: entries.size], indptr), shape=shape)
    n_arcs, n_loops, n_asymmetric = totals.tolist()
    return SymmetricSum(matrix, n_arcs, n_loops, not n_asymmetric)


def _plan_buckets(
    row_arrays: tuple[Array, ...], shift: int, chunks: list[tuple[int, int]]
) -> tuple[Array, Array]:
    """Count the keys of each bucket ``row >> shift``, and give each chunk its own share of it.

    Returns
    -------
    bucket_starts : ndarray of shape (n_buckets + 1,)
        Where each bucket starts among all the keys.
    cursors : ndarray of shape (n_chunks + 1, n_buckets)
        Where each chunk of edges writes its first key of each bucket.
    """
    cursors = np.zeros((len(chunks) + 1, 1 << _BUCKET_BITS), np.uint64)

    def count(chunk: int) -> None:
        for rows in row_arrays:
            assembly.count_buckets(rows, shift, cursors[chunk + 1], *chunks[chunk])

    run(count, range(len(chunks)))
    np.cumsum(cursors, axis=0, out=cursors)
    bucket_starts = indptr_from_lengths(cursors[-1])
    return bucket_starts, cursors + bucket_starts[:-1]


class _WeightBuffer:
    """The weights of the entries so far. While all are equal, they are one broadcast number."""

    def __init__(self, capacity: int) -> None:
        self.size = 0
        self._capacity = capacity
        self._data: Array = np.broadcast_to(1.0, capacity)

    @property
    def _is_uniform(self) -> bool:
        return not self._data.flags.writeable  # a broadcast array is read-only

    def append(self, weights: Array) -> None:
        if len(weights) and not self.size:
            self._data = np.broadcast_to(weights[0].item(), self._capacity)
        if self._is_uniform and (weights != self._data[0]).any():
            common_weight = self._data[0]
            self._data = np.empty(self._capacity)
            self._data[: self.size] = common_weight
        if not self._is_uniform:
            self._data[self.size : self.size + len(weights)] = weights
        self.size += len(weights)

    def to_array(self) -> Array:
        return self._data[: self.size]
