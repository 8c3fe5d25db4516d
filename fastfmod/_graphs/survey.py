"""Checking a caller's matrix and bringing it to clean CSR, in one pass where it is clean."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._kernels import structure
from .._kernels.jit import Array
from .._runtime.parallel import run_spans
from .csr import MOST_VERTICES, Csr, compact, offsets, read_only, row_chunks

_SIGNED = (
    "; of a signed graph, keep the positive part, as positive=True or --positive does for a file"
)


@dataclass(frozen=True)
class Survey:
    """What one pass over a matrix learns."""

    row_sums: Array
    least: float
    greatest: float
    whole: bool
    loops: int
    symmetric: bool  # by a 64-bit hash of every entry

    def csr_of(self, matrix: Any) -> Csr:
        """Return the surveyed matrix for the kernels, with one weight if all are equal."""
        csr = Csr.of(matrix)
        return csr.with_data(csr.data[:1]) if self.least == self.greatest else csr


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
    indptr, sums = read_only(matrix.indptr.astype(np.uint64)), np.empty(matrix.shape[0])
    arrays = indptr, read_only(matrix.indices), read_only(compact(matrix.data)), sums
    parts = run_spans(structure.summarise_rows, row_chunks(indptr), *arrays)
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
    fault = bad_weight(matrix.data[bad[0]], signed)
    raise ValueError(f"{entry(row, int(matrix.indices[bad[0]]))} has {fault}")


def bad_weight(weight: float, signed: bool = False) -> str:
    """Return the fault of a weight, and its cure."""
    fault = "a NaN" if np.isnan(weight) else "an infinite" if np.isinf(weight) else "a negative"
    rule = "finite" if signed else "finite and not negative"
    signs = _SIGNED * (fault == "a negative")
    return f"{fault} weight ({weight:g}); weights must be {rule}: remove or correct it{signs}"
