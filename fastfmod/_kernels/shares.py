"""Sparse factors: each vertex's shares in a few of very many communities, as CSR rows."""

import numpy as np

from . import vector as vec
from .jit import Array, kernel
from .vector import Width
from .weights import stride_of

FEW, EDGES_EACH, MOST = 8, 3, 48  # a vertex keeps a share for so many edges, within these bounds
_ONE = np.uint64(1)


@kernel
def of_neighbours(
    indptr: Array,
    indices: Array,
    data: Array,
    own: Array,
    others: Array,
    own_weight: float,
    lengths: Array,
    out_labels: Array,
    out_shares: Array,
    sums: Array,
    seen: Array,
    start: int,
    stop: int,
) -> int:
    """Each row's weight in its heaviest communities, scaled to sum to 1.

    ``own`` labels the rows and ``others`` the columns. ``sums`` is all 0 between rows. Returns the
    number of shares written.
    """
    at, stride = np.uint64(0), stride_of(data)
    for row in range(np.uint64(start), np.uint64(stop)):
        seen[0], sums[own[row]], count = own[row], own_weight, _ONE
        for edge in range(indptr[row], indptr[row + _ONE]):
            label = others[indices[edge]]
            before = sums[label]
            seen[count], sums[label] = label, before + data[edge * stride] + np.float32(1e-30)
            count += np.uint64(before == 0)
        allowed = np.int64(indptr[row + _ONE] - indptr[row]) // EDGES_EACH
        kept = min(count, np.uint64(min(max(allowed, FEW), MOST)))
        end, least = at + kept, at
        for slot in range(kept):
            out_labels[at + slot], out_shares[at + slot] = seen[slot], sums[seen[slot]]
            least = at + slot if sums[seen[slot]] < out_shares[least] else least
            sums[seen[slot]] = 0
        for slot in range(kept, count):
            label = seen[slot]
            weight, sums[label] = sums[label], 0
            if weight > out_shares[least]:
                out_labels[least], out_shares[least] = label, weight
                for place in range(at, end):
                    least = place if out_shares[place] < out_shares[least] else least
        total = np.float32(0)
        for place in range(at, end):
            total += out_shares[place]
        scale = np.float32(1) / total
        for place in range(at, end):
            out_shares[place] *= scale
        lengths[row], at = kept, end
    return np.int64(at)


@kernel
def community_sums(
    indptr: Array, labels: Array, shares: Array, firsts: Array, seconds: Array, out: Array
) -> None:
    """out += sharesᵀ [firsts, seconds]."""
    stride = stride_of(shares)
    for row in range(np.uint64(len(firsts))):
        first, second = firsts[row], seconds[row]
        if first == 0 and second == 0:
            continue
        for place in range(indptr[row], indptr[row + _ONE]):
            out[labels[place], 0] += first * shares[place * stride]
            out[labels[place], 1] += second * shares[place * stride]


@kernel
def products(
    row_indptr: Array,
    row_labels: Array,
    row_shares: Array,
    col_indptr: Array,
    col_labels: Array,
    col_shares: Array,
    link: Array,
    rows: Array,
    columns: Array,
    out: Array,
    spread: Array,
    start: int,
    stop: int,
) -> None:
    """out = (θ diag(link) φᵀ)[rows, columns]. ``spread`` holds one row of θ, and ends as all 0."""
    down, across = stride_of(row_shares), stride_of(col_shares)
    for pair in range(start, stop):
        vec.prefetch(col_indptr, columns[min(pair + 24, stop - 1)] >> 4, (0,))
        line = np.int64(col_indptr[columns[min(pair + 12, stop - 1)]]) >> 4
        vec.prefetch(col_labels, line, (0,))
        vec.prefetch(col_shares, line if across else 0, (0,))
        row, column, value = rows[pair], columns[pair], np.float32(0)
        first, last = row_indptr[row], row_indptr[row + _ONE]
        if pair == start or rows[pair - 1] != row:
            for mine in range(first, last):
                spread[row_labels[mine]] = row_shares[mine * down] * link[row_labels[mine]]
        for theirs in range(col_indptr[column], col_indptr[column + _ONE]):
            value += spread[col_labels[theirs]] * col_shares[theirs * across]
        out[pair] = value
        if pair + 1 == stop or rows[pair + 1] != row:
            for mine in range(first, last):
                spread[row_labels[mine]] = 0


@kernel
def dense_products(
    left: Array,
    right: Array,
    links: Array,
    width: Width,
    rows: Array,
    columns: Array,
    out: Array,
    start: int,
    stop: int,
) -> None:
    """out = (left diag(links) rightᵀ)[rows, columns]. ``links`` has a row for each fold."""
    size = np.uint32(len(left) // len(links))
    for pair in range(start, stop):
        later = min(pair + 8, stop - 1)
        vec.prefetch(left, rows[later], width)
        vec.prefetch(right, columns[later], width)
        mine = vec.load(left, rows[pair], width) * vec.load(links, rows[pair] // size, width)
        out[pair] = vec.total(mine * vec.load(right, columns[pair], width))
