"""Passes that inspect or rearrange a CSR matrix. One number in ``data`` stands for all."""

import numpy as np

from .hashing import STEP, mix, pair_key
from .jit import Array, kernel
from .weights import stride_of


@kernel
def survey(
    indptr: Array, indices: Array, data: Array, row_sums: Array, start: int, stop: int
) -> tuple[float, float, bool, bool, int, int, np.uint64]:
    """Fill ``row_sums`` and describe the rows, in one pass that follows no index.

    Returns the least and greatest weight, whether all are whole, whether each row's indices
    rise strictly, the greatest index, the number of diagonal entries, and a hash that sums to 0
    over a symmetric matrix.
    """
    least, greatest, whole, rising = np.inf, -np.inf, True, True
    top, loops, imbalance, stride = 0, 0, np.uint64(0), stride_of(data)
    for row in range(start, stop):
        row_sum, previous = 0.0, -1
        for edge in range(indptr[row], indptr[row + 1]):
            column, weight = np.int64(indices[edge]), np.float64(data[edge * stride])
            row_sum += weight
            least = weight if weight < least else least
            greatest = weight if weight > greatest else greatest
            whole &= weight == np.floor(weight)
            rising &= column > previous
            previous = column
            side = np.int64(column > row) - np.int64(column < row)
            loops += side == 0
            pair = pair_key(min(row, column), max(row, column)) * STEP
            pair ^= pair >> np.uint64(29)
            imbalance += np.uint64(side) * mix(pair + np.float64(weight).view(np.uint64))
        top = max(top, previous)
        row_sums[row] = row_sum
    return least, greatest, whole, rising, top, loops, imbalance


@kernel
def find_loops(indptr: Array, indices: Array, places: Array, out_indptr: Array) -> None:
    """List the diagonal's entries in ``places``, and write the offsets of the rows without them."""
    count = out_indptr[0] = np.uint64(0)
    for row in range(len(indptr) - 1):
        for edge in range(indptr[row], indptr[row + 1]):
            if indices[edge] == row:
                places[count] = edge
                count += np.uint64(1)
        out_indptr[row + 1] = indptr[row + 1] - count


@kernel
def count_columns(indptr: Array, indices: Array, counts: Array, start: int, stop: int) -> None:
    for edge in range(indptr[start], indptr[stop]):
        counts[indices[edge]] += np.uint64(1)


@kernel
def scatter_columns(
    indptr: Array,
    indices: Array,
    data: Array,
    cursors: Array,
    out_indices: Array,
    out_data: Array,
    start: int,
    stop: int,
) -> None:
    """Write these rows' entries into the transpose, each at its column's cursor."""
    stride = stride_of(data)
    for row in range(start, stop):
        for edge in range(indptr[row], indptr[row + 1]):
            column = indices[edge]
            place = cursors[column]
            cursors[column] = place + np.uint64(1)
            out_indices[place] = row
            if stride or not place:
                out_data[place] = data[edge * stride]


@kernel
def add_columns(indices: Array, data: Array, sums: Array) -> None:
    stride = stride_of(data)
    for edge in range(np.uint64(len(indices))):
        sums[indices[edge]] += data[edge * stride]


@kernel
def distinguish(
    indptr: Array,
    indices: Array,
    data: Array,
    row_sums: Array,
    col_sums: Array,
    total: float,
    event_weight: float,
    scale: float,
    floor: float,
    out: Array,
    start: int,
    stop: int,
) -> int:
    """out = F / max(J, floor) at each edge; returns how often the floor was met.

    ``event_weight`` is the weight of one count, or 0 if each entry is one observation.
    """
    floored, stride = 0, stride_of(data)
    for row in range(start, stop):
        a = row_sums[row] / total
        for edge in range(indptr[row], indptr[row + 1]):
            frequency = data[edge * stride] / total
            same = frequency * (event_weight / total if event_weight else frequency)
            null = (a * (col_sums[indices[edge]] / total) - same) * scale
            floored += null < floor
            out[edge] = frequency / max(null, floor)
    return floored


@kernel
def lower_triangle(
    indptr: Array,
    indices: Array,
    data: Array,
    first_row: int,
    out_indptr: Array,
    out_indices: Array,
    out_data: Array,
    loops: Array,
) -> int:
    """Copy each row up to the diagonal. ``loops`` lists the diagonal's places; returns how many."""
    place, count, one = np.uint64(0), 0, np.uint64(1)
    out_indptr[0], stride = 0, stride_of(data)
    for row in range(len(indptr) - 1):
        edge, end = indptr[row], indptr[row + 1]
        while edge < end and indices[edge] <= first_row + row:
            out_indices[place], out_data[place * stride] = indices[edge], data[edge * stride]
            edge, place = edge + one, place + one
        if edge > indptr[row] and indices[edge - one] == first_row + row:
            loops[count] = place - one
            count += 1
        out_indptr[row + 1] = place
    return count
