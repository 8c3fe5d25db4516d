"""Sort a list of edges into CSR order, in buckets of rows that fit the cache."""

import numpy as np

from .jit import Array, kernel

DIGIT_BITS = 11


@kernel
def count_buckets(rows: Array, shift: int, counts: Array, start: int, stop: int) -> None:
    for edge in range(np.uint64(start), np.uint64(stop)):
        counts[np.uint64(rows[edge] >> shift)] += np.uint64(1)


@kernel
def fill_buckets(
    rows: Array,
    cols: Array,
    weights: Array,
    shift: int,
    col_bits: int,
    cursors: Array,
    keys: Array,
    values: Array,
    start: int,
    stop: int,
) -> None:
    """A key holds the row above the column. Without weights, ``values`` is left alone."""
    for edge in range(np.uint64(start), np.uint64(stop)):
        bucket = np.uint64(rows[edge] >> shift)
        place = cursors[bucket]
        cursors[bucket] = place + np.uint64(1)
        keys[place] = (np.int64(rows[edge]) << col_bits) | cols[edge]
        if len(weights):
            values[place] = weights[edge]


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
) -> int:
    """Sum runs of equal keys into entries, count them in their rows, and return how many."""
    count, previous = 0, -1
    for edge in range(len(keys)):
        key, value = keys[edge], values[edge] if len(values) else 1.0
        if key == previous:
            data[count - 1] += value
        else:
            indices[count], data[count] = key & ((1 << col_bits) - 1), value
            lengths[key >> col_bits] += 1
            count, previous = count + 1, key
    return count


@kernel
def add_rows(
    indptr: Array,
    indices: Array,
    data: Array,
    other_indptr: Array,
    other_indices: Array,
    other_data: Array,
    lengths: Array,
    out_indices: Array,
    out_data: Array,
    start: int,
    stop: int,
) -> int:
    """Add these rows of two sorted matrices, and return the count of entries written."""
    count, one = np.uint64(0), np.uint64(1)
    for row in range(start, stop):
        left, right, before = indptr[row], other_indptr[row], count
        left_end, right_end = indptr[row + 1], other_indptr[row + 1]
        while (left < left_end) & (right < right_end):
            # No branch on the comparison, which is as good as random.
            takes, other_takes = (
                indices[left] <= other_indices[right],
                other_indices[right] <= indices[left],
            )
            out_indices[count] = min(indices[left], other_indices[right])
            out_data[count] = data[left] * takes + other_data[right] * other_takes
            left, right, count = (
                left + np.uint64(takes),
                right + np.uint64(other_takes),
                count + one,
            )
        for edge in range(left, left_end):
            out_indices[count], out_data[count] = indices[edge], data[edge]
            count += one
        for edge in range(right, right_end):
            out_indices[count], out_data[count] = other_indices[edge], other_data[edge]
            count += one
        lengths[row] = count - before
    return np.int64(count)
