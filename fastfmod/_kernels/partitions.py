"""Sums over the blocks of a partition. Labels are uint32."""

import numpy as np

from .jit import Array, inline, kernel
from .weights import stride_of

_ONE = np.uint64(1)


@inline
def _inside(
    indptr: Array, indices: Array, data: Array, row: int, label: int, columns: Array
) -> float:
    matches, weight = 0, 0.0
    if len(data) == 1:  # counting is quicker than adding floats
        for edge in range(indptr[row], indptr[row + _ONE]):
            matches += columns[indices[edge]] == label
        return matches * np.float64(data[0])
    for edge in range(indptr[row], indptr[row + _ONE]):
        weight += np.float64(data[edge]) * (columns[indices[edge]] == label)
    return weight


@kernel
def weight_inside(
    indptr: Array, indices: Array, data: Array, rows: Array, columns: Array, start: int, stop: int
) -> float:
    """The weight of the entries whose ends share a label. One weight in ``data`` stands for all."""
    inside = 0.0
    for row in range(np.uint64(start), np.uint64(stop)):
        inside += _inside(indptr, indices, data, row, rows[row], columns)
    return inside


@kernel
def weight_inside_by_row(
    indptr: Array,
    indices: Array,
    data: Array,
    rows: Array,
    columns: Array,
    out: Array,
    start: int,
    stop: int,
) -> None:
    """The same for each row."""
    for row in range(np.uint64(start), np.uint64(stop)):
        out[row] = _inside(indptr, indices, data, row, rows[row], columns)


@kernel
def renumber(labels: Array, numbers: Array) -> int:
    """Close the gaps between labels, in place and in order. ``numbers`` starts as zeros."""
    for vertex in range(len(labels)):
        numbers[labels[vertex]] = 1
    count = 0
    for label in range(len(numbers)):
        used = numbers[label]
        numbers[label] = count
        count += used
    for vertex in range(len(labels)):
        labels[vertex] = numbers[labels[vertex]]
    return count


@kernel
def add_weights(labels: Array, weights: Array, totals: Array) -> None:
    for vertex in range(len(labels)):
        totals[labels[vertex]] += weights[vertex]


@kernel
def add_masses(labels: Array, masses: Array, counts: Array, totals: Array, sizes: Array) -> None:
    for vertex in range(len(labels)):
        label = labels[vertex]
        totals[label, 0] += masses[vertex, 0]
        totals[label, 1] += masses[vertex, 1]
        sizes[label] += counts[vertex if len(counts) > 1 else 0]


@kernel
def absorb(
    first: Array, second: Array, min_size: int, max_size: int, sizes: Array, pinned: Array
) -> Array:
    """Merge these pairs of groups in turn, where one is too small and the two not too large.

    Two ``pinned`` groups never merge. Returns each group's leader, which has the merged size.
    """
    leaders = np.arange(len(sizes), dtype=np.uint32)
    for pair in range(len(first)):
        one, other = _leader(leaders, first[pair]), _leader(leaders, second[pair])
        wanted = one != other and min(sizes[one], sizes[other]) < min_size
        if wanted and sizes[one] + sizes[other] <= max_size and not (pinned[one] and pinned[other]):
            leaders[other] = one
            sizes[one] += sizes[other]
            pinned[one] |= pinned[other]
    for group in range(len(sizes)):
        leaders[group] = _leader(leaders, np.uint32(group))
    return leaders


@inline
def _leader(leaders: Array, group: np.uint32) -> np.uint32:
    while leaders[group] != group:
        leaders[group] = leaders[leaders[group]]
        group = leaders[group]
    return group


@kernel
def group(
    indptr: Array, labels: Array, order: Array, members: Array, starts: Array, entries: Array
) -> None:
    """Sort ``order`` by label, stably, into ``members``.

    ``starts`` and ``entries`` begin as zeros, and end as the number of vertices and of matrix
    entries before each label. ``starts`` has one more place than that needs, as working room.
    """
    for vertex in range(len(labels)):
        starts[labels[vertex] + 2] += 1
        entries[labels[vertex] + 1] += indptr[vertex + 1] - indptr[vertex]
    for label in range(1, len(entries)):
        starts[label + 1] += starts[label]
        entries[label] += entries[label - 1]
    for vertex in order:
        cursor = labels[vertex] + _ONE
        members[starts[cursor]] = vertex
        starts[cursor] += 1


@kernel
def block_sums(
    indptr: Array,
    indices: Array,
    data: Array,
    factor: float,
    rows: Array,
    columns: Array,
    members: Array,
    slots: Array,
    pairs: Array,
    sums: Array,
    start: int,
    stop: int,
) -> int:
    """List the occupied blocks of these whole row groups. Returns their number.

    ``pairs`` gets each block's two labels, and ``sums`` the sum of its weights times ``factor``
    and of their squares. ``slots`` remembers where a column label was last listed; it is checked
    before it is believed, so it never needs clearing.
    """
    count, stride = 0, stride_of(data)
    for place in range(start, stop):
        vertex = members[place]
        row = rows[vertex]
        for edge in range(indptr[vertex], indptr[vertex + _ONE]):
            column, weight = columns[indices[edge]], data[edge * stride] * factor
            slot = slots[column]
            if slot >= count or pairs[slot, 0] != row or pairs[slot, 1] != column:
                slot = slots[column] = count
                pairs[slot, 0], pairs[slot, 1], sums[slot, 0], sums[slot, 1] = row, column, 0, 0
                count += 1
            sums[slot, 0] += weight
            sums[slot, 1] += weight * weight
    return count
