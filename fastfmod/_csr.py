"""A sparse matrix in the one form that kernels take, and the checks that bring it there."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp

from ._kernels import structure
from ._kernels.jit import Array
from ._parallel import resolve_jobs, run, run_spans

Result = TypeVar("Result")
MOST_VERTICES = 2**31 - 1
_ROW_COST = 4  # a row costs about as much as this many edges


def frozen(array: Array) -> Array:
    """A read-only view. Numba compiles anew for each flag, so kernels see only this one."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def row_chunks(indptr: Array, count: int | None = None) -> list[tuple[int, int]]:
    """Spans of rows of about equal work. By default they depend on the matrix alone."""
    rows = len(indptr) - 1
    work = int(indptr[-1]) + _ROW_COST * rows
    if count is None:
        count = -(-work // min(max(work // 32, 1 << 15), 1 << 18))
    if count <= 1:
        return [(0, rows)]
    grid = np.arange(0, rows, max(1, rows // (64 * count)))
    done = indptr[grid].astype(np.int64) + _ROW_COST * grid
    cuts = grid[np.searchsorted(done, np.arange(count) * (work / count), side="right") - 1]
    return list(pairwise([*np.unique(cuts).tolist(), rows]))


class Csr:
    """Read-only CSR arrays: uint64 offsets, uint32 indices, and float32 or float64 weights.

    Unsigned indices spare Numba its wrap-around check.
    """

    def __init__(self, indptr: Array, indices: Array, data: Array, shape: tuple[int, int]) -> None:
        self.indptr = frozen(indptr.astype(np.uint64, copy=False))
        narrow = indices.itemsize == 4
        self.indices = frozen(indices.view(np.uint32) if narrow else indices.astype(np.uint32))
        self.data = frozen(data)
        self.shape = shape

    @classmethod
    def of(cls, matrix: Any) -> "Csr":
        """From a SciPy CSR matrix that is known to be valid."""
        return cls(matrix.indptr, matrix.indices, matrix.data, matrix.shape)

    @property
    def nnz(self) -> int:
        return len(self.indices)

    @cached_property
    def chunks(self) -> list[tuple[int, int]]:
        return row_chunks(self.indptr)

    def map(self, kernel: Callable[..., Result], *arguments: Any) -> list[Result]:
        """``kernel(indptr, indices, data, *arguments, start, stop)`` on each chunk, in parallel."""
        return run_spans(kernel, self.chunks, self.indptr, self.indices, self.data, *arguments)

    def with_data(self, data: Array) -> "Csr":
        return Csr(self.indptr, self.indices, data, self.shape)

    def divided(self, unit: float, dtype: Any) -> "Csr":
        """The weights in multiples of ``unit``, as ``dtype``."""
        if unit == 1 and self.data.dtype == dtype:
            return self
        data = np.empty(self.nnz, dtype)

        def divide(rows: tuple[int, int]) -> None:
            edges = self.edges(*rows)
            with np.errstate(over="ignore"):  # NumPy 1.26 reports its idle SIMD lanes
                np.divide(self.data[edges], unit, out=data[edges], dtype=np.float64)

        run(divide, self.chunks)
        return self.with_data(data)

    def edges(self, start: int, stop: int) -> slice:
        return slice(int(self.indptr[start]), int(self.indptr[stop]))

    def rows(self, start: int, stop: int) -> "Csr":
        indptr, edges = self.indptr[start : stop + 1] - self.indptr[start], self.edges(start, stop)
        return Csr(indptr, self.indices[edges], self.data[edges], (stop - start, self.shape[1]))

    def lower_triangle(self, start: int, stop: int) -> tuple["Csr", Array]:
        """These rows' entries up to the diagonal, and where those on it are."""
        part = self.rows(start, stop)
        arrays = part.indptr, part.indices, part.data
        indptr, indices, data, loops = map(np.empty_like, (*arrays, part.indptr))
        count = structure.lower_triangle(*arrays, start, indptr, indices, data, loops)
        return Csr(indptr, indices[: indptr[-1]], data[: indptr[-1]], part.shape), loops[:count]

    def row_indices(self, start: int = 0, stop: int | None = None) -> Array:
        """The row of each entry."""
        stop = self.shape[0] if stop is None else stop
        lengths = np.diff(self.indptr[start : stop + 1]).astype(np.intp)
        return np.repeat(np.arange(start, stop), lengths)

    def column_sums(self) -> Array:
        sums = np.zeros(self.shape[1])
        structure.add_columns(self.indices, self.data, sums)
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
        out = np.empty_like(self.indices), np.empty_like(self.data)
        run(
            lambda i: structure.scatter_columns(*pattern, self.data, cursors[i], *out, *parts[i]),
            each,
        )
        return Csr(indptr, *out, self.shape[::-1])

    def to_scipy(self) -> Any:
        """A writable copy."""
        index = np.int32 if self.nnz <= MOST_VERTICES else np.int64
        arrays = self.data.copy(), self.indices.astype(index), self.indptr.astype(index)
        return sp.csr_array(arrays, shape=self.shape)


def offsets(lengths: Array) -> Array:
    """The ``indptr`` of rows with these lengths."""
    indptr = np.zeros(len(lengths) + 1, np.uint64)
    np.cumsum(lengths.astype(np.uint64, copy=False), out=indptr[1:])
    return indptr


def packed(array: Array, bounds: Sequence[slice], counts: Sequence[int]) -> Array:
    """Move the first ``count`` items of each slice together, in place."""
    end = 0
    for room, count in zip(bounds, counts, strict=True):
        if end != room.start:
            array[end : end + count] = array[room.start : room.start + count]
        end += count
    return array[:end] if 8 * end > 7 * len(array) else array[:end].copy()


@dataclass(frozen=True)
class Survey:
    """What one pass over a matrix learns."""

    row_sums: Array
    least: float
    greatest: float
    whole: bool
    loops: int
    symmetric: bool  # by a 64-bit hash of every entry


def checked(
    matrix: Any, *, signed: bool = False, entry: Callable[[int, int], str] | None = None
) -> tuple[Any, Survey]:
    """Any matrix as a float ``csr_array`` with sorted indices, no repeats and no stored zeros.

    One that is already so shares its memory with the result; none is ever changed. Entries must
    be finite and, unless ``signed``, not negative. ``entry`` words a position for an error.
    """
    matrix = _as_csr(matrix)
    survey, rising = _survey(matrix)
    if not np.isfinite(survey.row_sums).all() or (survey.least < 0 and not signed):
        _reject_weight(matrix, signed, entry or (lambda row, column: f"entry ({row}, {column})"))
    if rising and (survey.least > 0 or matrix.data.all()):
        return matrix, survey
    matrix = matrix.copy() if rising else matrix.astype(np.float64)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return checked(matrix, signed=signed, entry=entry)


def _as_csr(matrix: Any) -> Any:
    if isinstance(matrix, np.ma.MaskedArray) and np.ma.is_masked(matrix):
        raise ValueError("the matrix has masked entries: fill them first, with 0 for no edge")
    if not sp.issparse(matrix):
        matrix = np.asarray(matrix)
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"a matrix must hold real numbers, not {matrix.dtype}: convert it first")
    if matrix.ndim != 2:
        raise ValueError(f"a matrix must have 2 dimensions, not {matrix.ndim}")
    if max(matrix.shape) > MOST_VERTICES:
        raise ValueError(
            f"a matrix of shape {matrix.shape} has more than {MOST_VERTICES:,} rows or columns: "
            "number the vertices from 0, or pass an edge table"
        )
    dtype = np.float32 if matrix.dtype == np.float32 else np.float64
    if not sp.issparse(matrix):
        return sp.csr_array(matrix.astype(dtype, copy=False))
    if matrix.format == "csr":
        return _rewrapped(matrix, dtype, matrix.shape)
    if matrix.format == "csc":
        flipped = _rewrapped(matrix, dtype, matrix.shape[::-1])
        _survey(flipped)  # SciPy would follow bad indices
        return flipped.T.tocsr()
    # Building it anew checks the coordinates. Repeats are summed as floats: int8 cannot overflow.
    entries = matrix.tocoo()
    row, column, data = entries.row, entries.col, entries.data.astype(dtype, copy=False)
    merged = sp.coo_array((data, (row, column)), shape=matrix.shape).tocsr()
    if merged.nnz == len(data) or not (data < 0).any():
        return merged
    order = np.argsort(row, kind="stable")  # keep the repeats, so that no sum hides a sign
    indptr = offsets(np.bincount(row, minlength=matrix.shape[0])).astype(np.int64)
    return sp.csr_array((data[order], column[order], indptr), shape=matrix.shape)


def _rewrapped(matrix: Any, dtype: Any, shape: tuple[int, int]) -> Any:
    """A new ``csr_array`` on the same arrays, so that no flag of the caller's is trusted."""
    indptr, indices, data = matrix.indptr, matrix.indices, matrix.data
    if (
        len(indptr) != shape[0] + 1
        or indptr[0] != 0
        or indptr[-1] > min(len(indices), len(data))
        or (indptr[1:] < indptr[:-1]).any()
    ):
        raise ValueError("the sparse matrix is corrupt: its indptr does not rise from 0 to nnz")
    arrays = data[: indptr[-1]].astype(dtype, copy=False), indices[: indptr[-1]], indptr
    return sp.csr_array(arrays, shape=shape)


def _survey(matrix: Any) -> tuple[Survey, bool]:
    indptr, sums = frozen(matrix.indptr.astype(np.uint64)), np.empty(matrix.shape[0])
    arrays = indptr, frozen(matrix.indices), frozen(matrix.data), sums
    parts = run_spans(structure.survey, row_chunks(indptr), *arrays)
    least, greatest, whole, rising, top, loops, imbalance = zip(*parts, strict=True)
    ends = (0, max(top)) if all(rising) else (matrix.indices.min(), matrix.indices.max())
    for index in ends if matrix.nnz else ():
        if not 0 <= index < matrix.shape[1]:
            raise ValueError(
                f"the sparse matrix is corrupt: the index {index} points outside its shape; "
                "build it again from its coordinates"
            )
    symmetric = matrix.shape[0] == matrix.shape[1] and sum(map(int, imbalance)) % 2**64 == 0
    return Survey(sums, min(least), max(greatest), all(whole), sum(loops), symmetric), all(rising)


def _reject_weight(matrix: Any, signed: bool, entry: Callable[[int, int], str]) -> None:
    bad = np.flatnonzero(~np.isfinite(matrix.data) | ((matrix.data < 0) & (not signed)))
    if not len(bad):
        raise ValueError("the weights' sum overflows to infinity: divide them by a common factor")
    row = int(np.searchsorted(matrix.indptr, bad[0], side="right")) - 1
    weight = matrix.data[bad[0]]
    fault = "a NaN" if np.isnan(weight) else "an infinite" if np.isinf(weight) else "a negative"
    raise ValueError(
        f"{entry(row, int(matrix.indices[bad[0]]))} has {fault} weight ({weight:g}); weights must "
        f"be finite{'' if signed else ' and not negative'}: remove or correct it"
    )
