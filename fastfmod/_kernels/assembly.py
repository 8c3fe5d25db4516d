"""Kernels that sort a list of edges into CSR order and sum the repeated edges.

The edges are first distributed into buckets of consecutive rows, which fit the CPU's cache.
Each bucket is then radix-sorted and merged on its own.

An edge is sorted as one int64 key::

    key = (((row << col_bits) | column) << 1) | is_reverse

The last bit is 1 for the reversed copy of an edge, which is added when A + Aᵀ is built.
"""

from typing import NamedTuple

import numpy as np

from .jit import Array, kernel

# The bits that one pass of the radix sort orders.
# More bits need fewer passes, but each pass scatters its writes over more cache lines.
DIGIT_BITS = 11
# The weights of an edge's two directions count as equal within this relative difference.
# A higher value would hide real asymmetry; a lower one would take rounding for a direction.
SYMMETRY_RTOL = 1e-12


class Edges(NamedTuple):
    """A list of edges, and the layout of their keys. ``fill_buckets`` describes the fields."""

    rows: Array
    cols: Array
    weights: Array
    add_reverses: bool
    shift: int
    col_bits: int


@kernel
def count_buckets(rows: Array, shift: int, counts: Array, start: int, stop: int) -> None:
    """Add 1 to ``counts[rows[e] >> shift]`` for each edge e from ``start`` to ``stop``.

    ``rows`` has shape (n_edges,). Writes ``counts``, of shape (n_buckets,).
    """
    for edge in range(np.uint64(start), np.uint64(stop)):
        counts[np.uint64(rows[edge] >> shift)] += np.uint64(1)


@kernel
def fill_buckets(
    edges: Edges,
    bucket_start: int,
    bucket_stop: int,
    cursors: Array,
    keys: Array,
    values: Array,
    start: int,
    stop: int,
) -> None:
    """Put the key and the weight of each edge from ``start`` to ``stop`` in bucket row >> shift.

    The module's docstring gives the formula of a key.

    Parameters
    ----------
    rows, cols : ndarray of shape (n_edges,)
        The ends of each edge.
    weights : ndarray of shape (n_edges,) or (0,)
        If it is empty, ``values`` is not written.
    add_reverses : bool
        Whether each edge also gives a key for (column, row).
    bucket_start, bucket_stop : int
        The range of buckets to fill. Keys of other buckets are skipped.
    cursors : ndarray of shape (n_buckets,)
        The next free position of each bucket in ``keys``. Advanced in place.
    keys, values : ndarray of shape (n_keys,)
        Written at the cursors.
    """
    rows, cols, weights, add_reverses, shift, col_bits = edges
    for edge in range(np.uint64(start), np.uint64(stop)):
        row, column = np.int64(rows[edge]), np.int64(cols[edge])
        for is_reverse in range(2):
            bucket = np.uint64(row >> shift)
            # The unsigned difference wraps around, so one comparison tests both bounds.
            if bucket - np.uint64(bucket_start) < np.uint64(bucket_stop - bucket_start):
                position = cursors[bucket]
                cursors[bucket] = position + np.uint64(1)
                keys[position] = (((row << col_bits) | column) << 1) | is_reverse
                if len(weights):
                    values[position] = weights[edge]
            if not add_reverses:
                break
            row, column = column, row


@kernel
def sort_by_digit(
    keys: Array, values: Array, shift: int, cursors: Array, out_keys: Array, out_values: Array
) -> None:
    """Sort stably by the digit ``(key >> shift) % 2**DIGIT_BITS``: one pass of a radix sort.

    ``keys`` and ``values`` have shape (n_keys,), but ``values`` may be empty.
    Writes ``out_keys`` and ``out_values``, of the same shapes.
    Overwrites the scratch array ``cursors``, of shape (2**DIGIT_BITS,).
    """
    mask = (1 << DIGIT_BITS) - 1
    for digit in range(mask + 1):
        cursors[digit] = 0
    for edge in range(len(keys)):
        cursors[np.uint64((keys[edge] >> shift) & mask)] += np.uint64(1)
    total = np.uint64(0)
    for digit in range(mask + 1):
        cursors[digit], total = total, total + cursors[digit]
    for edge in range(len(keys)):
        key_digit = np.uint64((keys[edge] >> shift) & mask)
        position = cursors[key_digit]
        cursors[key_digit] = position + np.uint64(1)
        out_keys[position] = keys[edge]
        if len(values):
            out_values[position] = values[edge]


@kernel
def merge_repeats(
    keys: Array, values: Array, col_bits: int, row_lengths: Array, indices: Array, data: Array
) -> tuple[int, int, int, int]:
    """Merge the sorted keys of each (row, column) into one CSR entry.

    An entry's weight is forward + backward: the sums of the ``values`` of its keys whose last bit
    is 0 and 1.

    Parameters
    ----------
    keys, values : ndarray of shape (n_keys,)
        If ``values`` is empty, every key has weight 1.
    row_lengths : ndarray of shape (n_rows,)
        Written for each row that occurs: its number of entries.
    indices, data : ndarray of shape (n_keys,) or longer
        Written from the start: the column and the weight of each entry.

    Returns
    -------
    n_entries : int
    n_arcs : int
        The entries with forward > 0, which are not made of reversed copies alone.
    n_loops : int
        The entries on the diagonal.
    n_asymmetric : int
        The entries whose forward and backward differ by more than ``SYMMETRY_RTOL``.
    """
    n_entries = row_start = edge = np.uint64(0)
    n_arcs = n_loops = n_asymmetric = 0
    last_row = -1
    one = np.uint64(1)
    while edge < len(keys):
        cell = keys[edge] >> 1
        forward, backward = 0.0, 0.0
        while edge < len(keys) and keys[edge] >> 1 == cell:
            value = values[edge] if len(values) else 1.0
            is_reverse = keys[edge] & 1
            forward += value * (1 - is_reverse)
            backward += value * is_reverse
            edge += one
        row, column = cell >> col_bits, cell & ((1 << col_bits) - 1)
        row_start = row_start if row == last_row else n_entries
        last_row = row
        indices[n_entries], data[n_entries] = column, forward + backward
        n_entries += one
        row_lengths[np.uint64(row)] = n_entries - row_start
        n_arcs += forward > 0
        n_loops += row == column
        n_asymmetric += abs(forward - backward) > SYMMETRY_RTOL * backward
    return np.int64(n_entries), n_arcs, n_loops, n_asymmetric
