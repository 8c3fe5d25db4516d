"""Sums over the communities of a partition, and bookkeeping on its labels.

Labels are uint32.
A is ``matrix``, of shape (n, m).
"""

import numpy as np

from .jit import Array, inline, kernel
from .matrix import Matrix, stride_of

_ONE = np.uint64(1)


@inline
def _row_weight_inside(
    indptr: Array, indices: Array, data: Array, row: int, label: int, col_labels: Array
) -> float:
    """Return the weight of the entries of one row whose column has the given label."""
    n_inside, weight = 0, 0.0
    if len(data) == 1:  # Counting is quicker than adding floats.
        for edge in range(indptr[row], indptr[row + _ONE]):
            n_inside += col_labels[indices[edge]] == label
        return n_inside * np.float64(data[0])
    for edge in range(indptr[row], indptr[row + _ONE]):
        weight += np.float64(data[edge]) * (col_labels[indices[edge]] == label)
    return weight


@kernel
def weight_inside(
    matrix: Matrix, row_labels: Array, col_labels: Array, start: int, stop: int
) -> float:
    """Return Σ A[i, j] · [row_labels[i] = col_labels[j]], over rows ``start`` to ``stop``.

    ``row_labels`` has shape (n,), and ``col_labels`` (m,). Writes nothing.
    """
    indptr, indices, data = matrix
    inside = 0.0
    for row in range(np.uint64(start), np.uint64(stop)):
        inside += _row_weight_inside(indptr, indices, data, row, row_labels[row], col_labels)
    return inside


@kernel
def weight_inside_by_row(
    matrix: Matrix, row_labels: Array, col_labels: Array, out: Array, start: int, stop: int
) -> None:
    """Write out[i] = Σ_j A[i, j] · [row_labels[i] = col_labels[j]], for start ≤ i < stop.

    ``row_labels`` and ``out`` have shape (n,), and ``col_labels`` (m,).
    """
    indptr, indices, data = matrix
    for row in range(np.uint64(start), np.uint64(stop)):
        out[row] = _row_weight_inside(indptr, indices, data, row, row_labels[row], col_labels)


@kernel
def renumber(labels: Array, new_labels: Array) -> int:
    """Renumber the labels in use as 0, 1, 2, …, in their order, and return how many there are.

    Writes ``labels`` (n,) and the scratch ``new_labels`` (max label + 1,), which starts as zeros.
    """
    for vertex in range(len(labels)):
        new_labels[labels[vertex]] = 1
    n_used = 0
    for label in range(len(new_labels)):
        is_used = new_labels[label]
        new_labels[label] = n_used
        n_used += is_used
    for vertex in range(len(labels)):
        labels[vertex] = new_labels[labels[vertex]]
    return n_used


@kernel
def add_weights(labels: Array, weights: Array, sums: Array) -> None:
    """Do sums[labels[v]] += weights[v] for each vertex v.

    ``labels`` and ``weights`` have shape (n,). Writes ``sums`` (k,).
    """
    for vertex in range(len(labels)):
        sums[labels[vertex]] += weights[vertex]


@kernel
def add_degrees_and_sizes(
    labels: Array, degrees: Array, vertex_sizes: Array, degree_sums: Array, sizes: Array
) -> None:
    """Do degree_sums[c] += degrees[v] and sizes[c] += vertex_sizes[v], with c = labels[v].

    ``degrees`` has shape (n, 2), and ``vertex_sizes`` (n,), or (1,) if all are equal.
    Writes ``degree_sums`` (k, 2) and ``sizes`` (k,).
    """
    for vertex in range(len(labels)):
        label = labels[vertex]
        degree_sums[label, 0] += degrees[vertex, 0]
        degree_sums[label, 1] += degrees[vertex, 1]
        sizes[label] += vertex_sizes[vertex if len(vertex_sizes) > 1 else 0]


@kernel
def merge_small_pairs(
    first: Array, second: Array, min_size: int, max_size: int, sizes: Array, pinned: Array
) -> Array:
    """Try to merge each pair of communities (first[i], second[i]) in turn, by union-find.

    A pair merges if one is under ``min_size``, the two together are within ``max_size``, and at
    most one is pinned.

    Writes ``sizes`` (k,) and ``pinned`` (k,), which end up valid at the root of each merged set.
    Returns the root of each community's set, with shape (k,).
    """
    roots = np.arange(len(sizes), dtype=np.uint32)
    for pair in range(len(first)):
        one, other = _find_root(roots, first[pair]), _find_root(roots, second[pair])
        is_needed = one != other and min(sizes[one], sizes[other]) < min_size
        if (
            is_needed
            and sizes[one] + sizes[other] <= max_size
            and not (pinned[one] and pinned[other])
        ):
            roots[other] = one
            sizes[one] += sizes[other]
            pinned[one] |= pinned[other]
    for community in range(len(sizes)):
        roots[community] = _find_root(roots, np.uint32(community))
    return roots


@inline
def _find_root(parents: Array, item: np.uint32) -> np.uint32:
    """Return the root of an item's set in a union-find forest, and halve the path to it."""
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item


@kernel
def counting_sort(
    indptr: Array, labels: Array, order: Array, members: Array, starts: Array, entry_starts: Array
) -> None:
    """Sort the rows listed in ``order`` (n,) by label, stably.

    Writes three arrays, of which the last two must start as zeros:

    members : (n,)
        The sorted rows.
    starts : (k + 2,)
        starts[c] is the number of rows with a label under c, for c ≤ k. The last item is scratch.
    entry_starts : (k + 1,)
        entry_starts[c] is the number of matrix entries in those rows.
    """
    for vertex in range(len(labels)):
        starts[labels[vertex] + 2] += 1
        entry_starts[labels[vertex] + 1] += indptr[vertex + 1] - indptr[vertex]
    for label in range(1, len(entry_starts)):
        starts[label + 1] += starts[label]
        entry_starts[label] += entry_starts[label - 1]
    # starts[c + 1] is the write cursor of label c, so it ends up at the start of label c + 1.
    for vertex in order:
        cursor = labels[vertex] + _ONE
        members[starts[cursor]] = vertex
        starts[cursor] += 1


@kernel
def block_sums(
    matrix: Matrix,
    factor: float,
    row_labels: Array,
    col_labels: Array,
    members: Array,
    blocks: Array,
    sums: Array,
    slots: Array,
    start: int,
    stop: int,
) -> int:
    """List the non-empty blocks of the rows ``members[start:stop]``, and return their number.

    A block is the set of entries that have one row label and one column label.
    ``members`` (n,) lists the rows by label, and its range must hold whole communities.
    Writes three arrays:

    blocks : (at least the number of blocks, 2)
        The row label and the column label of each block.
    sums : the same shape
        Σ w and Σ w² over each block, where w = factor · A[i, j].
    slots : (number of column labels,)
        Scratch that holds the block in which each column label was last seen.
        An entry is checked before it is used, so the array never needs clearing.
    """
    indptr, indices, data = matrix
    n_blocks = 0
    stride = stride_of(data)
    for position in range(start, stop):
        vertex = members[position]
        row_label = row_labels[vertex]
        for edge in range(indptr[vertex], indptr[vertex + _ONE]):
            col_label = col_labels[indices[edge]]
            weight = data[edge * stride] * factor
            slot = slots[col_label]
            if slot >= n_blocks or blocks[slot, 0] != row_label or blocks[slot, 1] != col_label:
                slot = slots[col_label] = n_blocks
                blocks[slot, 0], blocks[slot, 1] = row_label, col_label
                sums[slot, 0], sums[slot, 1] = 0, 0
                n_blocks += 1
            sums[slot, 0] += weight
            sums[slot, 1] += weight * weight
    return n_blocks
