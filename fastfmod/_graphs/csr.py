"""A sparse matrix in the one form that kernels take."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp

from .._kernels import structure
from .._kernels.jit import Array
from .._runtime.parallel import resolve_jobs, run, run_spans

Result = TypeVar("Result")
MOST_VERTICES = 2**31 - 1
_ROW_COST = 4  # a row costs about as much as this many edges


def read_only(array: Array) -> Array:
    """A read-only view. Numba compiles anew for each flag, so kernels see only this one."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def compact(data: Array) -> Array:
    """Return the one number that a broadcast array repeats, or else the array."""
    return data if data.strides[0] else data[:1]


def row_chunks(indptr: Array, count: int | None = None) -> list[tuple[int, int]]:
    """Spans of rows of about equal work. By default they depend on the matrix alone."""
    rows = len(indptr) - 1
    work = int(indptr[-1]) + _ROW_COST * rows
    if count is None:
        count = -(-work // min(max(work // 16, 1 << 16), 1 << 19))
    if count <= 1:
        return [(0, rows)]
    grid = np.arange(0, rows, max(1, rows // (64 * count)))
    done = indptr[grid].astype(np.int64) + _ROW_COST * grid
    cuts = grid[np.searchsorted(done, np.arange(count) * (work / count), side="right") - 1]
    return list(pairwise([*np.unique(cuts).tolist(), rows]))


class Csr:
    """Read-only CSR arrays: uint64 offsets, uint32 indices, and float32 or float64 weights.

    Unsigned indices spare Numba its wrap-around check. Equal weights may be given as one number,
    and then take no memory: ``data`` repeats it for NumPy, and ``weights`` holds it for kernels.
    """

    def __init__(self, indptr: Array, indices: Array, data: Array, shape: tuple[int, int]) -> None:
        self.indptr = read_only(indptr.astype(np.uint64, copy=False))
        narrow = indices.itemsize == 4
        self.indices = read_only(indices.view(np.uint32) if narrow else indices.astype(np.uint32))
        self.weights = read_only(compact(data))
        self.data = np.broadcast_to(self.weights, self.indices.shape)
        self.shape = shape

    @classmethod
    def of(cls, matrix: Any) -> "Csr":
        """From a SciPy CSR matrix that is known to be valid."""
        return cls(matrix.indptr, matrix.indices, matrix.data, matrix.shape)

    @property
    def nnz(self) -> int:
        return len(self.indices)

    @property
    def is_uniform(self) -> bool:
        """Whether one number stands for all the weights."""
        return len(self.weights) == 1

    @property
    def arrays(self) -> tuple[Array, Array, Array]:
        return self.indptr, self.indices, self.weights

    @cached_property
    def chunks(self) -> list[tuple[int, int]]:
        return row_chunks(self.indptr)

    def map(self, kernel: Callable[..., Result], *arguments: Any) -> list[Result]:
        """``kernel(indptr, indices, data, *arguments, start, stop)`` on each chunk, in parallel."""
        return run_spans(kernel, self.chunks, *self.arrays, *arguments)

    def with_data(self, data: Array) -> "Csr":
        return Csr(self.indptr, self.indices, data, self.shape)

    def divided(self, unit: float, dtype: Any) -> "Csr":
        """The weights in multiples of ``unit``, as ``dtype``."""
        if unit == 1 and self.data.dtype == dtype:
            return self
        if self.is_uniform:
            return self.with_data(np.divide(self.weights, unit, dtype=np.float64).astype(dtype))
        data = np.empty(self.nnz, dtype)

        def divide(rows: tuple[int, int]) -> None:
            edges = self.edges(*rows)
            with np.errstate(over="ignore"):  # NumPy 1.26 reports its idle SIMD lanes
                np.divide(self.data[edges], unit, out=data[edges], dtype=np.float64)

        run(divide, self.chunks)
        return self.with_data(data)

    def stacked(self, count: int) -> "Csr":
        """The block-diagonal matrix of this many copies."""
        firsts = np.arange(count, dtype=np.uint32)[:, None] * np.uint32(self.shape[1])
        data = self.weights if self.is_uniform else np.tile(self.data, count)
        shape = count * self.shape[0], count * self.shape[1]
        return Csr(
            offsets(np.tile(self.lengths(), count)), (firsts + self.indices).ravel(), data, shape
        )

    def edges(self, start: int, stop: int) -> slice:
        return slice(int(self.indptr[start]), int(self.indptr[stop]))

    def rows(self, start: int, stop: int) -> "Csr":
        indptr, edges = self.indptr[start : stop + 1] - self.indptr[start], self.edges(start, stop)
        return Csr(indptr, self.indices[edges], self.data[edges], (stop - start, self.shape[1]))

    def lower_triangle(self, start: int, stop: int) -> tuple["Csr", Array]:
        """These rows' entries up to the diagonal, and where those on it are."""
        part = self.rows(start, stop)
        indptr, indices, data, loops = map(np.empty_like, (*part.arrays, part.indptr))
        count = structure.lower_triangle(*part.arrays, start, indptr, indices, data, loops)
        return Csr(indptr, indices[: indptr[-1]], data[: indptr[-1]], part.shape), loops[:count]

    def lengths(self) -> Array:
        return np.diff(self.indptr.view(np.int64))

    def column_lengths(self) -> Array:
        return np.bincount(self.indices.view(np.int32), minlength=self.shape[1]).astype(np.float64)

    def row_indices(self, start: int = 0, stop: int | None = None) -> Array:
        """The row of each entry."""
        stop = self.shape[0] if stop is None else stop
        lengths = np.diff(self.indptr[start : stop + 1]).astype(np.intp)
        return np.repeat(np.arange(start, stop), lengths)

    def column_sums(self) -> Array:
        sums = np.zeros(self.shape[1])
        structure.add_column_sums(self.indices, self.weights, sums)
        return sums

    def transposed(self) -> "Csr":
        """The same for any number of parts, so here that may follow the thread count."""
        parts = row_chunks(self.indptr, min(resolve_jobs(None), len(self.chunks), 8))
        cursors = np.zeros((len(parts) + 1, self.shape[1]), np.uint64)
        pattern, each = (self.indptr, self.indices), range(len(parts))
        run(lambda i: structure.count_columns(*pattern, cursors[i + 1], *parts[i]), each)
        for i in each:
            cursors[i + 1] += cursors[i]
        indptr = offsets(cursors[-1])
        cursors += indptr[:-1]
        out = np.empty_like(self.indices), np.empty_like(self.weights)
        run(lambda i: structure.scatter_columns(*self.arrays, cursors[i], *out, *parts[i]), each)
        return Csr(indptr, *out, self.shape[::-1])

    def to_scipy(self, copy: bool = True) -> Any:
        """A writable matrix. Without ``copy`` it takes these arrays over, which must be our own."""
        index = np.int32 if self.nnz <= MOST_VERTICES else np.int64
        arrays = self.data, self.indices.view(np.int32), self.indptr.view(np.int64)
        if copy or self.is_uniform:
            data, indices = arrays[0].copy(), arrays[1].astype(index)
        else:
            data, indices = self.weights.view(), arrays[1].astype(index, copy=False)
            data.flags.writeable = indices.flags.writeable = True
        return sp.csr_array((data, indices, arrays[2].astype(index)), shape=self.shape)


def offsets(lengths: Array) -> Array:
    """The ``indptr`` of rows with these lengths."""
    indptr = np.zeros(len(lengths) + 1, np.uint64)
    np.cumsum(lengths.astype(np.uint64, copy=False), out=indptr[1:])
    return indptr


def pack(array: Array, bounds: Sequence[slice], counts: Sequence[int]) -> int:
    """Move the first ``count`` items of each slice together, in place. Return their number."""
    end = 0
    for room, count in zip(bounds, counts, strict=True):
        if end != room.start:
            array[end : end + count] = array[room.start : room.start + count]
        end += count
    return end


def packed(array: Array, bounds: Sequence[slice], counts: Sequence[int]) -> Array:
    """The same for an array that owns its memory, and gives the rest back. Use no older view."""
    array.resize((pack(array, bounds, counts), *array.shape[1:]), refcheck=False)
    return array
