"""Scratch that a kernel allocates for itself."""

import numpy as np

from .jit import Array, inline
from .vector import LANES


@inline
def aligned_block(n_rows: int, n_cols: int) -> Array:
    """Return an uninitialised float32 block that starts on a cache line.

    Numba aligns to half a line only, so that every other run would split each vector in two.
    """
    buffer = np.empty(n_rows * n_cols + LANES, np.float32)
    start = -(np.int64(buffer.ctypes.data) // 4) % LANES
    return buffer[start : start + n_rows * n_cols].reshape(n_rows, n_cols)
