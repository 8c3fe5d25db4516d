"""The edges' part of the dual sum's gradient."""

import numpy as np

from . import neighbours as near
from . import vector as vec
from .jit import Array, kernel
from .vector import Width


@kernel
def add_neighbours(
    indptr: Array,
    indices: Array,
    slopes: Array,
    other: Array,
    width: Width,
    out: Array,
    start: int,
    stop: int,
) -> None:
    """out += sparse @ other on these rows, whose entries are ``slopes`` from ``slopes[0]`` on."""
    first = indptr[start]
    for row in range(np.uint64(start), np.uint64(stop)):
        total = vec.load(out, row, width)
        edge, end = indptr[row], indptr[row + np.uint64(1)]
        while edge < end:
            total += vec.load(other, indices[edge], width) * slopes[edge - first]
            edge = near.advance(other, indices, edge, width)
        vec.store(out, row, total)
