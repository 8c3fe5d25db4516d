"""A canonical form of a contingency table, which does not depend on its labels' names or order."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._kernels.jit import Array

# The rounds of hashing. Each costs a pass over the cells, and separates labels whose
# neighbourhoods differ one step further away.
_N_ROUNDS = 3


def canonical_table(counts: Any) -> Any:
    """Return the table in a canonical order and orientation, without empty rows or columns.

    The rows and the columns are sorted by a hash of their neighbourhoods (colour refinement, as in
    the Weisfeiler-Lehman test). The fit draws its random numbers by position, so this is what makes
    the estimate independent of the labels' names and order.
    """
    cells = counts.tocoo()
    # ``ids`` and ``hashes`` each hold one array for the rows and one for the columns.
    ids = [np.unique(index, return_inverse=True)[1] for index in (cells.row, cells.col)]
    hashes = [np.zeros(side_ids.max() + 1, np.uint64) for side_ids in ids]
    count_hashes = _mix_bits(cells.data.astype(np.uint64))
    for _ in range(_N_ROUNDS):
        # Each cell adds a hash of its count and its column to its row, and vice versa.
        messages = [_mix_bits(hashes[side][ids[side]] ^ count_hashes) for side in (1, 0)]
        for side in 0, 1:
            np.add.at(hashes[side], ids[side], messages[side])
    rows, columns = (
        np.argsort(np.argsort(hashes[side], kind="stable")).astype(np.int32)[ids[side]]
        for side in (0, 1)
    )
    table = sp.csr_array((cells.data, (rows, columns)))
    return min(table, table.T.tocsr(), key=_sort_key)


def _sort_key(table: Any) -> tuple[Any, ...]:
    return table.shape, *(part.tobytes() for part in (table.indptr, table.indices, table.data))


def _mix_bits(bits: Array) -> Array:
    """Hash each uint64 by xor-shifts and multiplications."""
    for _ in range(2):
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    return bits ^ (bits >> np.uint64(31))
