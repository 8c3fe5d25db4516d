"""Validating a user's matrix and converting it to canonical CSR.

A matrix that is already canonical needs only one pass.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._kernels import structure
from .._kernels.jit import Array
from .._kernels.matrix import Matrix
from .._runtime.parallel import run_spans
from .csr import MAX_VERTICES, Csr, indptr_from_lengths, read_only, row_chunks, unbroadcast

_SIGNED_GRAPH_HINT = (
    "; of a signed graph, keep the positive part, as positive=True or --positive does for a file"
)


@dataclass(frozen=True)
class MatrixStats:
    """The statistics that one pass over a matrix collects."""

    row_sums: Array
    min_weight: float  # The smallest stored weight.
    max_weight: float  # The largest stored weight.
    has_whole_weights: bool  # Whether every weight is a whole number.
    n_loops: int  # The number of entries on the diagonal.
    symmetric: bool  # Decided by a 64-bit hash of all the entries.

    def wrap_matrix(self, matrix: Any) -> Csr:
        """Wrap the matrix that these statistics describe, with a single weight if all are equal."""
        csr = Csr.of(matrix)
        return csr.with_data(csr.data[:1]) if self.min_weight == self.max_weight else csr


def validate_matrix(
    matrix: Any, *, signed: bool = False, describe_entry: Callable[[int, int], str] | None = None
) -> tuple[Any, MatrixStats]:
    """Validate a matrix and convert it to canonical CSR.

    Parameters
    ----------
    matrix : sparse matrix or array-like
        Its entries must be finite. It is never changed.
    signed : bool, default=False
        Whether to allow negative entries.
    describe_entry : callable, default=None
        Maps a row and a column to the words for that entry in an error message.

    Returns
    -------
    matrix : csr_array
        It has float weights, sorted indices, no duplicates and no stored zeros.
        It shares memory with an input that already has that form.
    stats : MatrixStats
        The statistics of the result.
    """
    matrix = _as_csr(matrix)
    stats, is_canonical = _compute_stats(matrix)
    if not np.isfinite(stats.row_sums).all() or (stats.min_weight < 0 and not signed):
        _raise_for_invalid_weight(matrix, signed, describe_entry or _describe_by_position)
    if is_canonical and (stats.min_weight > 0 or matrix.data.all()):
        return matrix, stats
    # Both branches copy. Any duplicates are summed in float64.
    matrix = matrix.copy() if is_canonical else matrix.astype(np.float64)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return validate_matrix(matrix, signed=signed, describe_entry=describe_entry)


def _describe_by_position(row: int, column: int) -> str:
    return f"entry ({row}, {column})"


def _as_csr(matrix: Any) -> Any:
    """Convert a matrix to a float ``csr_array``, which may still have duplicates or bad indices."""
    if isinstance(matrix, np.ma.MaskedArray) and np.ma.is_masked(matrix):
        raise ValueError("the matrix has masked entries: fill them first, with 0 for no edge")
    if not sp.issparse(matrix):
        matrix = np.asarray(matrix)
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"a matrix must hold real numbers, not {matrix.dtype}: convert it first")
    if matrix.ndim != 2:
        raise ValueError(f"a matrix must have 2 dimensions, not {matrix.ndim}")
    if max(matrix.shape) > MAX_VERTICES:
        raise ValueError(
            f"a matrix of shape {matrix.shape} has more than {MAX_VERTICES:,} rows or columns: "
            "number the vertices from 0, or pass an edge table"
        )
    dtype = np.float32 if matrix.dtype == np.float32 else np.float64
    if not sp.issparse(matrix):
        return sp.csr_array(matrix.astype(dtype, copy=False))
    if matrix.format == "csr":
        return _rebuild_csr(matrix, dtype, matrix.shape)
    if matrix.format == "csc":
        transpose = _rebuild_csr(matrix, dtype, matrix.shape[::-1])
        _compute_stats(transpose)  # This checks the indices, which SciPy's conversion would trust.
        return transpose.T.tocsr()
    # Building a new COO matrix checks the coordinates.
    # Duplicates are summed as floats, so that a type such as int8 cannot overflow.
    coo = matrix.tocoo()
    data = coo.data.astype(dtype, copy=False)
    merged = sp.coo_array((data, (coo.row, coo.col)), shape=matrix.shape).tocsr()
    if merged.nnz == len(data) or not (data < 0).any():
        return merged
    # Keep the duplicates apart, because their sum could hide a negative weight.
    order = np.argsort(coo.row, kind="stable")
    indptr = indptr_from_lengths(np.bincount(coo.row, minlength=matrix.shape[0])).astype(np.int64)
    return sp.csr_array((data[order], coo.col[order], indptr), shape=matrix.shape)


def _rebuild_csr(matrix: Any, dtype: Any, shape: tuple[int, int]) -> Any:
    """Check ``indptr``, and build a new ``csr_array`` on the same arrays.

    The new object has none of the input's cached flags, such as ``has_sorted_indices``.
    """
    indptr, indices, data = matrix.indptr, matrix.indices, matrix.data
    if (
        len(indptr) != shape[0] + 1
        or indptr[0] != 0
        or indptr[-1] > min(len(indices), len(data))
        or (indptr[1:] < indptr[:-1]).any()
    ):
        raise ValueError("the sparse matrix is corrupt: its indptr does not rise from 0 to nnz")
    nnz = indptr[-1]
    return sp.csr_array((data[:nnz].astype(dtype, copy=False), indices[:nnz], indptr), shape=shape)


def _compute_stats(matrix: Any) -> tuple[MatrixStats, bool]:
    """Return a CSR matrix's statistics, and whether each row's indices increase strictly.

    Raise a ``ValueError`` if an index is out of range.
    """
    n_rows, n_cols = matrix.shape
    indptr = read_only(matrix.indptr.astype(np.uint64))
    row_sums = np.empty(n_rows)
    arrays = indptr, read_only(matrix.indices), read_only(unbroadcast(matrix.data))
    per_chunk = run_spans(structure.summarise_rows, row_chunks(indptr), Matrix(*arrays), row_sums)
    minima, maxima, integral, canonical, max_indices, loop_counts, asymmetries = zip(
        *per_chunk, strict=True
    )
    is_canonical = all(canonical)
    if matrix.nnz:
        # The kernel reports a negative index as out of order, so canonical rows have none.
        if is_canonical:
            extreme_indices = 0, max(max_indices)
        else:
            extreme_indices = matrix.indices.min(), matrix.indices.max()
        for index in extreme_indices:
            if not 0 <= index < n_cols:
                raise ValueError(
                    f"the sparse matrix is corrupt: the index {index} points outside its shape; "
                    "build it again from its coordinates"
                )
    symmetric = n_rows == n_cols and sum(map(int, asymmetries)) % 2**64 == 0
    stats = MatrixStats(
        row_sums, min(minima), max(maxima), all(integral), sum(loop_counts), symmetric
    )
    return stats, is_canonical


def _raise_for_invalid_weight(
    matrix: Any, signed: bool, describe_entry: Callable[[int, int], str]
) -> None:
    """Raise a ``ValueError`` that names the first invalid weight, or else reports an overflow."""
    is_invalid = ~np.isfinite(matrix.data)
    if not signed:
        is_invalid |= matrix.data < 0
    if not is_invalid.any():
        raise ValueError("the weights' sum overflows to infinity: divide them by a common factor")
    edge = np.argmax(is_invalid)
    row = int(np.searchsorted(matrix.indptr, edge, side="right")) - 1
    problem = describe_bad_weight(matrix.data[edge], signed)
    raise ValueError(f"{describe_entry(row, int(matrix.indices[edge]))} has {problem}")


def describe_bad_weight(weight: float, signed: bool = False) -> str:
    """Say what is wrong with a weight and how to fix it, in words that follow "the edge has"."""
    hint = ""
    if np.isnan(weight):
        problem = "a NaN"
    elif np.isinf(weight):
        problem = "an infinite"
    else:
        problem = "a negative"
        hint = _SIGNED_GRAPH_HINT
    rule = "finite" if signed else "finite and not negative"
    return f"{problem} weight ({weight:g}); weights must be {rule}: remove or correct it{hint}"
