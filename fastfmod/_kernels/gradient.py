"""The kernel for the part of the dual sum's gradient that comes from the edges."""

import numpy as np

from . import neighbours as near, vector as vec
from .jit import Array, kernel
from .vector import Width


@kernel
def add_sparse_product(
    indptr: Array,
    indices: Array,
    values: Array,
    other: Array,
    width: Width,
    out: Array,
    start: int,
    stop: int,
) -> None:
    """Add a sparse-dense product to the rows from ``start`` to ``stop`` of ``out``.

        out[i] += Σⱼ value(i, j) · other[j]

    The sparse matrix has the CSR pattern ``indptr`` and ``indices``. ``values`` holds the entries
    of this chunk alone, so ``values[0]`` belongs to the edge ``indptr[start]``.
    ``other`` is (columns, width). Only ``out`` (rows, width) is written.
    """
    first_edge = indptr[start]
    for row in range(np.uint64(start), np.uint64(stop)):
        total = vec.load(out, row, width)
        edge, row_stop = indptr[row], indptr[row + np.uint64(1)]
        while edge < row_stop:
            total += vec.load(other, indices[edge], width) * values[edge - first_edge]
            edge = near.next_edge(other, indices, edge, width)
        vec.store(out, row, total)
