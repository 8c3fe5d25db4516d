"""A matrix whose weights are all equal holds only one of them."""

import numpy as np

from .jit import Array, inline


@inline
def stride_of(data: Array) -> np.uint64:
    """An entry's weight is ``data[edge * stride]``."""
    return np.uint64(len(data) > 1)
