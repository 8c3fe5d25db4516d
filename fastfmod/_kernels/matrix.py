"""The form in which a kernel takes a CSR matrix."""

from typing import NamedTuple

import numpy as np

from .jit import Array, inline


class Matrix(NamedTuple):
    """A CSR matrix with uint64 ``indptr`` and uint32 ``indices``.

    ``data`` has a weight for each entry, or a single weight if all are equal.
    """

    indptr: Array
    indices: Array
    data: Array


@inline
def stride_of(data: Array) -> np.uint64:
    """Return 0 if one weight stands for all, else 1. An edge's weight is data[edge * stride]."""
    return np.uint64(len(data) > 1)
