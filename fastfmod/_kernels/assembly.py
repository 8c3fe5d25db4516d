"""Sort a list of edges into CSR order, in buckets of rows that fit the cache."""

import numpy as np

from .jit import Array, kernel

DIGIT_BITS = 11
CLOSE = 1e-12  # the two directions' weights are equal if they differ by no more than this share


@kernel
def count_buckets(rows: Array, shift: int, counts: Array, start: int, stop: int) -> None:
    for edge in range(np.uint64(start), np.uint64(stop)):
        counts[np.uint64(rows[edge] >> shift)] += np.uint64(1)


@kernel
def fill_buckets(
    rows: Array,
    cols: Array,
    weights: Array,
    mirror: bool,
    shift: int,
    col_bits: int,
    low: int,
    high: int,
    cursors: Array,
    keys: Array,
    values: Array,
    start: int,
    stop: int,
) -> None:
    """A key holds the row, the column, and a last bit that is 1 for an edge's ``mirror`` image.

    Only the buckets from ``low`` up to ``high`` are filled. Without weights, no ``values`` are.
    """
    for edge in range(np.uint64(start), np.uint64(stop)):
        row, column = np.int64(rows[edge]), np.int64(cols[edge])
        for image in range(2):
            bucket = np.uint64(row >> shift)
            if bucket - np.uint64(low) < np.uint64(high - low):
                place = cursors[bucket]
                cursors[bucket] = place + np.uint64(1)
                keys[place] = (((row << col_bits) | column) << 1) | image
                if len(weights):
                    values[place] = weights[edge]
            if not mirror:
                break
            row, column = column, row


@kernel
def sort_by_digit(
    keys: Array, values: Array, shift: int, cursors: Array, out_keys: Array, out_values: Array
) -> None:
    """One stable pass of a radix sort. ``values`` may be empty."""
    mask = (1 << DIGIT_BITS) - 1
    for digit in range(mask + 1):
        cursors[digit] = 0
    for edge in range(len(keys)):
        cursors[np.uint64((keys[edge] >> shift) & mask)] += np.uint64(1)
    total = np.uint64(0)
    for digit in range(mask + 1):
        cursors[digit], total = total, total + cursors[digit]
    for edge in range(len(keys)):
        slot = np.uint64((keys[edge] >> shift) & mask)
        place = cursors[slot]
        cursors[slot] = place + np.uint64(1)
        out_keys[place] = keys[edge]
        if len(values):
            out_values[place] = values[edge]


@kernel
def merge_repeats(
    keys: Array, values: Array, col_bits: int, lengths: Array, indices: Array, data: Array
) -> tuple[int, int, int, int]:
    """Sum the keys of each cell into an entry, and count the entries of each row.

    Returns the number of entries, and of those that hold an edge and not only mirror images,
    that are loops, and whose edges and images differ in weight.
    """
    count = row_start = edge = np.uint64(0)
    arcs = loops = unequal = 0
    last_row, one = -1, np.uint64(1)
    while edge < len(keys):
        cell, forth, back = keys[edge] >> 1, 0.0, 0.0
        while edge < len(keys) and keys[edge] >> 1 == cell:
            value, image = values[edge] if len(values) else 1.0, keys[edge] & 1
            forth += value * (1 - image)
            back += value * image
            edge += one
        row, column = cell >> col_bits, cell & ((1 << col_bits) - 1)
        row_start, last_row = row_start if row == last_row else count, row
        indices[count], data[count] = column, forth + back
        count += one
        lengths[np.uint64(row)] = count - row_start
        arcs += forth > 0
        loops += row == column
        unequal += abs(forth - back) > CLOSE * back
    return np.int64(count), arcs, loops, unequal
