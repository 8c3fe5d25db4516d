"""Recognise undirected graphs that look directed, because of rounding or a missing half.

Each test starts on a sample of the edges, which is enough to rule out most directed graphs.
A matrix here must be CSR, with sorted indices and no duplicate entries.
"""

from typing import Any

import numpy as np

from ..._kernels.jit import Array
from .names import Ends

# Edges that all run one way give a warning only if there are at least this many.
# A lower value warns of small graphs that do so by chance; a higher one misses small triangles.
MIN_ONE_WAY_EDGES = 10
# Two weights differ only by rounding if they are within this many machine epsilons, relatively.
# A higher value would hide real asymmetry; a lower one would take rounding for a direction.
_MAX_ROUNDING_ULPS = 32


def symmetrise_if_close(matrix: Any) -> Any:
    """Return (A + Aᵀ) / 2 if A and Aᵀ differ only by rounding, and otherwise None."""
    rows, cols, weights = _sample_entries(matrix)
    if not _differ_by_rounding(weights, matrix[cols, rows]):
        return None
    transpose = matrix.T.tocsr()
    same_pattern = np.array_equal(matrix.indptr, transpose.indptr)
    same_pattern = same_pattern and np.array_equal(matrix.indices, transpose.indices)
    if not same_pattern or not _differ_by_rounding(matrix.data, transpose.data, reject_counts=True):
        return None
    transpose.data = matrix.data / 2 + transpose.data / 2
    return transpose


def _differ_by_rounding(forward: Array, backward: Array, reject_counts: bool = False) -> bool:
    """Tell whether rounding explains every difference between two arrays of weights.

    With ``reject_counts``, arrays of whole numbers give False, since counts are not rounded.
    """
    with np.errstate(over="ignore"):
        is_float32 = (forward.astype(np.float32) == forward).all()
    difference = np.abs(forward - backward)
    # Terms that cancel leave an error in proportion to the typical weight, even in a small weight.
    typical = np.median(forward[:: len(forward) // 1000 + 1])
    rtol = _MAX_ROUNDING_ULPS * np.finfo(np.float32 if is_float32 else np.float64).eps
    if not (difference <= rtol * np.maximum(forward, typical)).all():
        return False
    return not (reject_counts and all((w == np.floor(w)).all() for w in (forward, backward)))


def is_triangular(matrix: Any) -> bool:
    """Tell whether a matrix has no entry above its diagonal, or none below."""
    rows, cols, _ = _sample_entries(matrix)
    if (rows < cols).any() and (rows > cols).any():
        return False
    rows = np.flatnonzero(np.diff(matrix.indptr))
    first_cols = matrix.indices[matrix.indptr[rows]]
    last_cols = matrix.indices[matrix.indptr[rows + 1] - 1]
    return bool((first_cols >= rows).all() or (last_cols <= rows).all())


def _sample_entries(matrix: Any) -> tuple[Array, Array, Array]:
    """Return the rows, the columns and the weights of up to 64 evenly spaced entries."""
    entries = np.arange(0, matrix.nnz, matrix.nnz // 64 + 1, dtype=matrix.indptr.dtype)
    rows = np.searchsorted(matrix.indptr, entries, "right") - 1
    return rows, matrix.indices[entries], matrix.data[entries]


def has_ordered_ends(ends: Ends) -> bool:
    """Tell whether nearly every edge has its lower name first, or nearly every edge its higher.

    Up to 2,000 evenly spaced edges are tested. One of them, or 5%, may be exceptions.
    """
    step = len(ends.rows) // 2000 + 1
    sides = (map(str, ends.row_names[side[::step]].tolist()) for side in (ends.rows, ends.cols))
    pairs = [(source, target) for source, target in zip(*sides, strict=True) if source != target]
    n_alphabetical = sum(a < b for a, b in pairs)
    n_numerical = sum((len(a), a) < (len(b), b) for a, b in pairs)
    n_exceptions = min(min(count, len(pairs) - count) for count in (n_alphabetical, n_numerical))
    return len(pairs) >= MIN_ONE_WAY_EDGES and n_exceptions <= max(1, len(pairs) / 20)
