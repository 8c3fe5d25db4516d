"""Reading the weights of a CSR matrix, which stores a single weight if all are equal."""

import numpy as np

from .jit import Array, inline


@inline
def stride_of(data: Array) -> np.uint64:
    """Return 0 if one weight stands for all, else 1. An edge's weight is data[edge * stride]."""
    return np.uint64(len(data) > 1)
