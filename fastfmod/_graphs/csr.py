"""Sparse matrices in the one CSR layout that the kernels accept."""

from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp

from .._kernels import structure
from .._kernels.jit import Array
from .._kernels.matrix import Matrix
from .._runtime.lazy import lazy
from .._runtime.parallel import resolve_jobs, run, run_spans

Result = TypeVar("Result")

MAX_VERTICES = 2**31 - 1  # Every index must fit in an int32.
# The fixed work of a row, counted in edges. A wrong value makes the chunks' run times uneven.
_ROW_COST = 4
# The number of chunks to aim for. More balance the threads better, and fewer cost less to schedule.
_TARGET_CHUNKS = 16
# The smallest chunk size, in edges. Lower, small graphs use more threads but pay to wake them.
_MIN_WORK_PER_CHUNK = 1 << 16
# The largest chunk size, in edges. Higher means fewer tasks, but larger temporaries in each.
_MAX_WORK_PER_CHUNK = 1 << 19
# Candidate boundaries for each chunk. More give more equal chunks, and take longer to search.
_CANDIDATES_PER_CHUNK = 64
# The most tasks in a transpose. More can use more threads, but each needs a counter per column.
_MAX_TRANSPOSE_CHUNKS = 8


def read_only(array: Array) -> Array:
    """Return a read-only, contiguous view of an array.

    Numba compiles separately for writable and read-only arrays, so inputs are always made the same.
    """
    view = np.ascontiguousarray(array).view()
    view.setflags(write=False)
    return view


def unbroadcast(data: Array) -> Array:
    """Reduce a broadcast 1-D array to the one element that it repeats. Return others unchanged."""
    return data if data.strides[0] else data[:1]


def row_chunks(indptr: Array, n_chunks: int | None = None) -> list[tuple[int, int]]:
    """Split the rows into (start, stop) chunks of about equal work.

    By default the chunks depend only on the matrix, and not on the number of threads.
    """
    n_rows = len(indptr) - 1
    work = int(indptr[-1]) + _ROW_COST * n_rows
    if n_chunks is None:
        chunk_size = min(max(work // _TARGET_CHUNKS, _MIN_WORK_PER_CHUNK), _MAX_WORK_PER_CHUNK)
        n_chunks = (work + chunk_size - 1) // chunk_size
    if n_chunks <= 1:
        return [(0, n_rows)]
    candidates = np.arange(0, n_rows, max(1, n_rows // (_CANDIDATES_PER_CHUNK * n_chunks)))
    work_before = indptr[candidates].astype(np.int64) + _ROW_COST * candidates
    targets = np.arange(n_chunks) * (work / n_chunks)
    starts = candidates[np.searchsorted(work_before, targets, side="right") - 1]
    return list(pairwise([*np.unique(starts).tolist(), n_rows]))


class Csr:
    """A read-only CSR matrix, with unsigned indices so that Numba skips its check for negatives.

    If all weights are equal they may be given as one number, and then take no memory.

    Attributes
    ----------
    indptr : uint64 array of shape (n_rows + 1,)
        Where each row's entries start.
    indices : uint32 array of shape (nnz,)
        The column of each entry.
    weights : float32 or float64 array of shape (nnz,) or (1,)
        The weights as the kernels take them.
    shape : tuple of int
        The numbers of rows and columns.
    """

    def __init__(self, indptr: Array, indices: Array, data: Array, shape: tuple[int, int]) -> None:
        self.indptr = read_only(indptr.astype(np.uint64, copy=False))
        is_32_bit = indices.itemsize == 4
        unsigned = indices.view(np.uint32) if is_32_bit else indices.astype(np.uint32)
        self.indices = read_only(unsigned)
        self.weights = read_only(unbroadcast(data))
        self.shape = shape

    @classmethod
    def of(cls, matrix: Any) -> "Csr":
        """Wrap a SciPy CSR matrix that is known to be valid."""
        return cls(matrix.indptr, matrix.indices, matrix.data, matrix.shape)

    @lazy
    def data(self) -> Array:
        """The weights, broadcast to one for each entry, for use with NumPy."""
        return (
            np.broadcast_to(self.weights, self.indices.shape) if self.is_uniform else self.weights
        )

    @property
    def nnz(self) -> int:
        return len(self.indices)

    @property
    def is_uniform(self) -> bool:
        """Whether one stored number stands for all the weights."""
        return len(self.weights) == 1

    @property
    def arrays(self) -> Matrix:
        """The matrix as a kernel takes it."""
        return Matrix(self.indptr, self.indices, self.weights)

    @lazy
    def chunks(self) -> list[tuple[int, int]]:
        """The (start, stop) ranges of rows that each make one parallel task."""
        return row_chunks(self.indptr)

    def map(self, kernel: Callable[..., Result], *arguments: Any) -> list[Result]:
        """Run ``kernel(matrix, *arguments, start, stop)`` on chunks in parallel."""
        return run_spans(kernel, self.chunks, self.arrays, *arguments)

    def with_data(self, data: Array) -> "Csr":
        """Return a matrix with the same sparsity pattern and the given weights."""
        return Csr(self.indptr, self.indices, data, self.shape)

    def divided(self, divisor: float, dtype: Any) -> "Csr":
        """Return the matrix divided by a number. The division is in float64, whatever ``dtype``."""
        if divisor == 1 and self.data.dtype == dtype:
            return self
        if self.is_uniform:
            return self.with_data(np.divide(self.weights, divisor, dtype=np.float64).astype(dtype))
        data = np.empty(self.nnz, dtype)

        def divide_chunk(chunk: tuple[int, int]) -> None:
            edges = self.entry_slice(*chunk)
            with np.errstate(over="ignore"):  # NumPy 1.26 reports overflow in unused SIMD lanes.
                np.divide(self.data[edges], divisor, out=data[edges], dtype=np.float64)

        run(divide_chunk, self.chunks)
        return self.with_data(data)

    def stacked(self, n_copies: int) -> "Csr":
        """Return the block-diagonal matrix of ``n_copies`` copies."""
        col_offsets = np.arange(n_copies, dtype=np.uint32)[:, None] * np.uint32(self.shape[1])
        indptr = indptr_from_lengths(np.tile(self.row_lengths(), n_copies))
        indices = (col_offsets + self.indices).ravel()
        data = self.weights if self.is_uniform else np.tile(self.data, n_copies)
        return Csr(indptr, indices, data, (n_copies * self.shape[0], n_copies * self.shape[1]))

    def entry_slice(self, start: int, stop: int) -> slice:
        """Return the slice of ``indices`` and ``data`` that holds a range of rows."""
        return slice(int(self.indptr[start]), int(self.indptr[stop]))

    def rows(self, start: int, stop: int) -> "Csr":
        """Return a range of rows as a matrix that shares this one's indices and weights."""
        indptr = self.indptr[start : stop + 1] - self.indptr[start]
        edges = self.entry_slice(start, stop)
        return Csr(indptr, self.indices[edges], self.data[edges], (stop - start, self.shape[1]))

    def lower_triangle(self, start: int, stop: int) -> tuple["Csr", Array]:
        """Return a range of rows without the entries above the diagonal.

        Also return the positions of the diagonal entries in the result's ``indices``.
        """
        chunk = self.rows(start, stop)
        indptr, indices, data = map(np.empty_like, chunk.arrays)
        loop_positions = np.empty_like(chunk.indptr)
        n_loops = structure.lower_triangle(
            chunk.arrays, start, Matrix(indptr, indices, data), loop_positions
        )
        nnz = indptr[-1]
        return Csr(indptr, indices[:nnz], data[:nnz], chunk.shape), loop_positions[:n_loops]

    def row_lengths(self) -> Array:
        """Return the number of entries in each row."""
        return np.diff(self.indptr.view(np.int64))

    def column_lengths(self) -> Array:
        """Return the number of entries in each column, as floats."""
        return np.bincount(self.indices.view(np.int32), minlength=self.shape[1]).astype(np.float64)

    def row_indices(self, start: int = 0, stop: int | None = None) -> Array:
        """Return the row of each entry in a range of rows, by default all."""
        stop = self.shape[0] if stop is None else stop
        row_lengths = np.diff(self.indptr[start : stop + 1]).astype(np.intp)
        return np.repeat(np.arange(start, stop), row_lengths)

    def column_sums(self) -> Array:
        sums = np.zeros(self.shape[1])
        structure.add_column_sums(self.indices, self.weights, sums)
        return sums

    def transposed(self) -> "Csr":
        """Return the transpose, by a parallel counting sort of the entries."""
        # The result is the same for any chunks, so here their number may follow the thread count.
        n_chunks = min(resolve_jobs(None), len(self.chunks), _MAX_TRANSPOSE_CHUNKS)
        chunks = row_chunks(self.indptr, n_chunks)
        cursors = np.zeros((len(chunks) + 1, self.shape[1]), np.uint64)

        def count(i: int) -> None:
            structure.count_columns(self.indptr, self.indices, cursors[i + 1], *chunks[i])

        run(count, range(len(chunks)))
        # Turn the counts into cursors[i, column]: where chunk i writes its first entry of a column.
        for i in range(len(chunks)):
            cursors[i + 1] += cursors[i]
        indptr = indptr_from_lengths(cursors[-1])
        cursors += indptr[:-1]
        indices, data = np.empty_like(self.indices), np.empty_like(self.weights)

        def scatter(i: int) -> None:
            structure.scatter_columns(self.arrays, cursors[i], indices, data, *chunks[i])

        run(scatter, range(len(chunks)))
        return Csr(indptr, indices, data, self.shape[::-1])

    def to_scipy(self, copy: bool = True) -> Any:
        """Return a writable SciPy ``csr_array``.

        With ``copy=False`` it takes over this matrix's arrays, which must not belong to the user.
        """
        index_dtype = np.int32 if self.nnz <= MAX_VERTICES else np.int64
        if copy or self.is_uniform:
            data = self.data.copy()
            indices = self.indices.view(np.int32).astype(index_dtype)
        else:
            data = self.weights.view()
            indices = self.indices.view(np.int32).astype(index_dtype, copy=False)
            data.flags.writeable = indices.flags.writeable = True
        indptr = self.indptr.view(np.int64).astype(index_dtype)
        return sp.csr_array((data, indices, indptr), shape=self.shape)


def bipartite_adjacency(csr: Csr, transposed: Csr) -> Csr:
    """Return the adjacency matrix [[0, B], [Bᵀ, 0]] of a biadjacency matrix B."""
    size = sum(csr.shape)
    return Csr(
        np.concatenate([csr.indptr, transposed.indptr[1:] + csr.indptr[-1]]),
        np.concatenate([csr.indices + np.uint32(csr.shape[0]), transposed.indices]),
        csr.weights if csr.is_uniform else np.concatenate([csr.data, transposed.data]),
        (size, size),
    )


def one_hot(labels: Array, n_labels: int) -> Csr:
    """Return the matrix that has a 1 in each row, in the column of its label."""
    indptr = np.arange(len(labels) + 1, dtype=np.uint64)
    return Csr(indptr, labels, np.ones(1, np.float32), (len(labels), n_labels))


def csr_from_chunks(
    fill: Callable[[int, Matrix], int], capacities: list[int], shape: tuple[int, int]
) -> Csr:
    """Build a float32 matrix in parallel, from chunks of at most ``capacities`` entries each.

    ``fill(chunk, out)`` writes a chunk's entries to the front of ``out``, and returns their number.
    It writes the length of each of its rows to that row's place in ``out.indptr``.
    """
    lengths = np.zeros(shape[0], np.uint64)
    indices, data = np.empty(sum(capacities), np.uint32), np.empty(sum(capacities), np.float32)
    slices = [slice(*bounds) for bounds in pairwise(accumulate(capacities, initial=0))]
    counts = run(
        lambda i: fill(i, Matrix(lengths, indices[slices[i]], data[slices[i]])), range(len(slices))
    )
    indices, data = (compact_and_shrink(x, slices, counts) for x in (indices, data))
    return Csr(indptr_from_lengths(lengths), indices, data, shape)


def indptr_from_lengths(row_lengths: Array) -> Array:
    """Return the ``indptr`` of a CSR matrix with the given number of entries in each row."""
    indptr = np.zeros(len(row_lengths) + 1, np.uint64)
    np.cumsum(row_lengths.astype(np.uint64, copy=False), out=indptr[1:])
    return indptr


def compact_segments(array: Array, segments: Sequence[slice], counts: Sequence[int]) -> int:
    """Close the gaps between partly filled segments of an array, in place.

    The first ``counts[i]`` items of each ``segments[i]`` move to the front of the array, in order.
    Return their total number.
    """
    size = 0
    for segment, count in zip(segments, counts, strict=True):
        if size != segment.start:
            array[size : size + count] = array[segment.start : segment.start + count]
        size += count
    return size


def compact_and_shrink(array: Array, segments: Sequence[slice], counts: Sequence[int]) -> Array:
    """Close the gaps between partly filled segments of an array, and free the unused memory.

    The array must own its memory. It is resized in place, which invalidates every view of it.
    """
    array.resize((compact_segments(array, segments, counts), *array.shape[1:]), refcheck=False)
    return array
