"""One order for a table of counts, which does not depend on its labels' names or order."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._kernels.jit import Array

_ROUNDS = 3  # of the hash; each tells apart labels that differ one step further away


def canonical(counts: Any) -> Any:
    """Order each side by a hash of its surroundings, and take the lesser of the two orientations.

    The fit draws random numbers by position, so this is what makes names and order irrelevant.
    Empty rows and columns are left out.
    """
    cells = counts.tocoo()
    ends = [np.unique(end, return_inverse=True)[1] for end in (cells.row, cells.col)]
    counts = _scrambled(cells.data.astype(np.uint64))
    colours = [np.zeros(end.max() + 1, np.uint64) for end in ends]
    for _ in range(_ROUNDS):
        views = [_scrambled(colours[side][ends[side]] ^ counts) for side in (1, 0)]
        for colour, end, view in zip(colours, ends, views, strict=True):
            np.add.at(colour, end, view)
    rows, columns = (
        np.argsort(np.argsort(colour, kind="stable")).astype(np.int32)[end]
        for colour, end in zip(colours, ends, strict=True)
    )
    table = sp.csr_array((cells.data, (rows, columns)))
    return min(table, table.T.tocsr(), key=_fingerprint)


def _fingerprint(table: Any) -> tuple[Any, ...]:
    return table.shape, *(part.tobytes() for part in (table.indptr, table.indices, table.data))


def _scrambled(bits: Array) -> Array:
    for _ in range(2):
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    return bits ^ (bits >> np.uint64(31))
