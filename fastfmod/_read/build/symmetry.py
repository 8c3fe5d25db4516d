"""Undirected graphs that look directed. A sample of the edges rules out most of those that are."""

from typing import Any

import numpy as np

from ..._kernels.jit import Array
from .names import Ends

LEAST_ONE_WAY = 10  # fewer edges may all run one way by chance
_ULPS = 32


def evened(matrix: Any) -> Any:
    """The mean of a clean CSR matrix and its transpose, if only rounding parts them; else None."""
    rows, cols, some = _sample(matrix)
    if not _are_close(some, matrix[cols, rows]):
        return None
    back = matrix.T.tocsr()
    same = np.array_equal(matrix.indptr, back.indptr) and (matrix.indices == back.indices).all()
    if not same or not _are_close(matrix.data, back.data, counts=True):
        return None
    back.data = matrix.data / 2 + back.data / 2
    return back


def _are_close(forth: Array, back: Array, counts: bool = False) -> bool:
    """Sums that cancel leave an error of the typical weight's size. ``counts`` must be equal."""
    with np.errstate(over="ignore"):
        single = (forth.astype(np.float32) == forth).all()
    gap, typical = np.abs(forth - back), np.median(forth[:: len(forth) // 1000 + 1])
    share = _ULPS * np.finfo(np.float32 if single else np.float64).eps
    close = (gap <= share * np.maximum(forth, typical)).all()
    return bool(close and not (counts and all((w == np.floor(w)).all() for w in (forth, back))))


def is_triangle(matrix: Any) -> bool:
    """Whether a clean CSR matrix has nothing above its diagonal, or nothing below."""
    rows, cols, _ = _sample(matrix)
    if (rows < cols).any() and (rows > cols).any():
        return False
    rows = np.flatnonzero(np.diff(matrix.indptr))
    first, last = matrix.indices[matrix.indptr[rows]], matrix.indices[matrix.indptr[rows + 1] - 1]
    return bool((first >= rows).all() or (last <= rows).all())


def _sample(matrix: Any) -> tuple[Array, Array, Array]:
    places = np.arange(0, matrix.nnz, matrix.nnz // 64 + 1, dtype=matrix.indptr.dtype)
    rows = np.searchsorted(matrix.indptr, places, "right") - 1
    return rows, matrix.indices[places], matrix.data[places]


def runs_one_way(ends: Ends) -> bool:
    """Whether nearly every edge has its lower name first, or nearly every edge its higher."""
    step = len(ends.rows) // 2000 + 1
    sides = (map(str, ends.row_names[side[::step]].tolist()) for side in ends[:2])
    pairs = [(one, other) for one, other in zip(*sides, strict=True) if one != other]
    rising = sum(a < b for a, b in pairs), sum((len(a), a) < (len(b), b) for a, b in pairs)
    against = min(min(count, len(pairs) - count) for count in rising)
    return len(pairs) >= LEAST_ONE_WAY and against <= max(1, len(pairs) / 20)
