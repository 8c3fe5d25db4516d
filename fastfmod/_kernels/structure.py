"""Passes that inspect or rearrange a CSR matrix of shape (n, m)."""

import numpy as np

from .hashing import KEY_INCREMENT, pair_key, splitmix64
from .jit import Array, kernel
from .matrix import Matrix, stride_of


@kernel
def summarise_rows(
    matrix: Matrix, row_sums: Array, start: int, stop: int
) -> tuple[float, float, bool, bool, int, int, np.uint64]:
    """Sum the rows ``start`` to ``stop`` into ``row_sums`` (n,), and return their statistics.

    No array is indexed by ``indices``, so the pass is safe on a matrix with invalid indices.

    Returns
    -------
    min_weight, max_weight : float
        The range of the weights.
    all_integers : bool
        Whether every weight is a whole number.
    is_canonical : bool
        Whether the indices of each row increase strictly.
    max_index : int
        The largest index, provided that ``is_canonical`` is true.
    n_loops : int
        The number of entries on the diagonal.
    asymmetry : np.uint64
        The hashes of the entries above the diagonal minus those of the entries below it.
        Over all rows of a symmetric matrix, this sums to 0 modulo 2⁶⁴.
    """
    indptr, indices, data = matrix
    min_weight, max_weight = np.inf, -np.inf
    all_integers = is_canonical = True
    max_index = n_loops = 0
    asymmetry = np.uint64(0)
    stride = stride_of(data)
    for row in range(start, stop):
        row_sum = 0.0
        previous_column = -1
        for edge in range(indptr[row], indptr[row + 1]):
            column, weight = np.int64(indices[edge]), np.float64(data[edge * stride])
            row_sum += weight
            min_weight = weight if weight < min_weight else min_weight
            max_weight = weight if weight > max_weight else max_weight
            all_integers &= weight == np.floor(weight)
            is_canonical &= column > previous_column
            previous_column = column
            sign = np.int64(column > row) - np.int64(column < row)
            n_loops += sign == 0
            key = pair_key(min(row, column), max(row, column)) * KEY_INCREMENT
            key ^= key >> np.uint64(29)
            asymmetry += np.uint64(sign) * splitmix64(key + np.float64(weight).view(np.uint64))
        max_index = max(max_index, previous_column)
        row_sums[row] = row_sum
    return min_weight, max_weight, all_integers, is_canonical, max_index, n_loops, asymmetry


@kernel
def count_columns(indptr: Array, indices: Array, counts: Array, start: int, stop: int) -> None:
    """Add to ``counts`` (m,) each column's number of entries in the rows ``start`` to ``stop``."""
    for edge in range(indptr[start], indptr[stop]):
        counts[indices[edge]] += np.uint64(1)


@kernel
def scatter_columns(
    matrix: Matrix, cursors: Array, out_indices: Array, out_data: Array, start: int, stop: int
) -> None:
    """Copy the entries of the rows ``start`` to ``stop`` into the transpose.

    ``cursors`` (m,) has the next free position for each column, and is advanced.
    Writes ``out_indices`` and ``out_data``, which have the shapes of ``indices`` and ``data``.
    """
    indptr, indices, data = matrix
    stride = stride_of(data)
    for row in range(start, stop):
        for edge in range(indptr[row], indptr[row + 1]):
            column = indices[edge]
            position = cursors[column]
            cursors[column] = position + np.uint64(1)
            out_indices[position] = row
            # A weight that stands for all edges is written only once, at position 0.
            if stride or not position:
                out_data[position] = data[edge * stride]


@kernel
def add_column_sums(indices: Array, data: Array, col_sums: Array) -> None:
    """Add each column's total weight to ``col_sums`` (m,)."""
    stride = stride_of(data)
    for edge in range(np.uint64(len(indices))):
        col_sums[indices[edge]] += data[edge * stride]


@kernel
def optimal_distinguisher(
    matrix: Matrix,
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
    """Compute D* = F / max(J, floor) at each edge, and return how often J was below the floor.

    F is weight / total, and J = scale · (a bᵀ − C).
    a and b are ``row_sums`` (n,) and ``col_sums`` (m,), divided by the total.
    C is F · event_weight / total. If each entry is one observation, ``event_weight`` is 0 and C
    is F². Writes ``out`` (nnz,) at the edges of the rows ``start`` to ``stop``.
    """
    indptr, indices, data = matrix
    n_floored = 0
    stride = stride_of(data)
    for row in range(start, stop):
        a = row_sums[row] / total
        for edge in range(indptr[row], indptr[row + 1]):
            frequency = data[edge * stride] / total
            coincidence = frequency * (event_weight / total if event_weight else frequency)
            null = (a * (col_sums[indices[edge]] / total) - coincidence) * scale
            n_floored += null < floor
            out[edge] = frequency / max(null, floor)
    return n_floored


@kernel
def lower_triangle(matrix: Matrix, first_row: int, out: Matrix, loop_positions: Array) -> int:
    """Copy the entries on and below the diagonal, and return how many are on it.

    The input is the rows of a larger matrix from ``first_row`` on, with sorted indices.
    Writes ``out``, whose arrays have the shapes of the input.
    Also writes the diagonal entries' positions in the output to ``loop_positions`` (≥ n,).
    """
    indptr, indices, data = matrix
    out_indptr, out_indices, out_data = out
    one = np.uint64(1)
    stride = stride_of(data)
    position = np.uint64(0)
    n_loops = 0
    out_indptr[0] = 0
    for row in range(len(indptr) - 1):
        edge, edge_stop = indptr[row], indptr[row + 1]
        while edge < edge_stop and indices[edge] <= first_row + row:
            out_indices[position], out_data[position * stride] = indices[edge], data[edge * stride]
            edge, position = edge + one, position + one
        if edge > indptr[row] and indices[edge - one] == first_row + row:
            loop_positions[n_loops] = position - one
            n_loops += 1
        out_indptr[row + 1] = position
    return n_loops
