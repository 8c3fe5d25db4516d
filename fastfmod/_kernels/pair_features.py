"""What a graph says of given pairs of vertices.

``rows`` and ``columns`` (pairs,) are the pairs' ends. Each kernel writes the entries from ``start``
to ``stop`` of its outputs. The indices of every CSR row must be sorted.
"""

from typing import NamedTuple

import numpy as np

from .jit import Array, inline, kernel

_ONE = np.uint64(1)


class Model(NamedTuple):
    """The block model, with the total weight of each row and each column."""

    row_memberships: Array
    col_memberships: Array
    row_strengths: Array
    col_strengths: Array
    sizes: Array
    prior: float


@inline
def _gallop(indices: Array, low: np.uint64, end: np.uint64, target: np.uint32) -> np.uint64:
    """Return the first position in [low, end) whose index is at least ``target``, or ``end``.

    This is an exponential search, so it is quick when that position is near ``low``.
    """
    high, step = low, _ONE
    while high < end and indices[high] < target:
        low, high, step = high + _ONE, high + step, step + step
    high = min(high, end)
    while low < high:
        middle = (low + high) >> _ONE
        if indices[middle] < target:
            low = middle + _ONE
        else:
            high = middle
    return low


@kernel
def find_entries(
    indptr: Array, indices: Array, rows: Array, columns: Array, out: Array, start: int, stop: int
) -> None:
    """Write to ``out`` (pairs,) the position of each pair among the CSR entries, or -1."""
    for pair in range(start, stop):
        end = indptr[rows[pair] + _ONE]
        entry = _gallop(indices, indptr[rows[pair]], end, columns[pair])
        out[pair] = np.int64(entry) if entry < end and indices[entry] == columns[pair] else -1


@kernel
def shared_neighbours(
    indptr: Array,
    indices: Array,
    rows: Array,
    columns: Array,
    counts: Array,
    allocations: Array,
    start: int,
    stop: int,
) -> None:
    """Write each pair's number of shared neighbours w, and its resource allocation Σ 1/degree(w).

    The matrix is symmetric. ``counts`` and ``allocations`` (pairs,) are written, and are 0 for a
    vertex paired with itself.
    """
    for pair in range(start, stop):
        small, large = rows[pair], columns[pair]
        if indptr[small + _ONE] - indptr[small] > indptr[large + _ONE] - indptr[large]:
            small, large = large, small
        count, allocation = 0, 0.0
        position, end = indptr[large], indptr[large + _ONE]
        for entry in range(indptr[small], indptr[small + _ONE]):
            neighbour = indices[entry]
            position = _gallop(indices, position, end, neighbour)
            if position == end or small == large:
                break
            if indices[position] == neighbour:
                count += 1
                allocation += 1 / np.float64(indptr[neighbour + _ONE] - indptr[neighbour])
                position += _ONE
        counts[pair], allocations[pair] = count, allocation


@inline
def _leave_out(
    memberships: Array,
    strength: float,
    vote: Array,
    weight: float,
    sizes: Array,
    prior: float,
    out: Array,
) -> None:
    """Write to ``out`` one vertex's memberships without an edge's vote."""
    total = 1e-30
    for k in range(len(out)):
        votes = memberships[k] * (strength + prior) - prior * sizes[k]
        out[k] = max(votes - weight * vote[k], 0)
        total += out[k]
    remaining = max(strength - weight, 0)
    scale, pseudo_edges = min(remaining / total, 1), prior + max(remaining - total, 0)
    inverse_total = 1 / (remaining + prior)
    for k in range(len(out)):
        out[k] = (out[k] * scale + pseudo_edges * sizes[k]) * inverse_total


@kernel
def leave_one_out_ratios(
    model: Model,
    rows: Array,
    columns: Array,
    weights: Array,
    vote_factors: Array,
    out: Array,
    start: int,
    stop: int,
) -> None:
    """Write to ``out`` (pairs,) the block model's D at these edges, as if each were absent.

    The memberships θ and φ are (vertices, at least rank), and ``sizes`` (rank,) is π. An edge of
    weight w has voted p ∝ θᵢ φⱼ / π. Each end gives that vote back c times, where c is the pair's
    entry of ``vote_factors`` (pairs,). Its other votes are then scaled down, or topped up with π,
    to the strength r = strength − w that it has left:

        votes = max((strength + prior) θ − prior π − c w p, 0)
        θ' = (min(r / Σ votes, 1) votes + (prior + max(r − Σ votes, 0)) π) / (r + prior)
        D = Σ θ'ᵢ φ'ⱼ / π
    """
    row_memberships, col_memberships, row_strengths, col_strengths, sizes, prior = model
    rank = len(sizes)
    vote, left, right = np.empty(rank), np.empty(rank), np.empty(rank)
    inverse_sizes = np.empty(rank)
    for k in range(rank):
        inverse_sizes[k] = 1 / sizes[k]
    for pair in range(start, stop):
        row, column, total = rows[pair], columns[pair], 0.0
        for k in range(rank):
            vote[k] = row_memberships[row, k] * inverse_sizes[k] * col_memberships[column, k]
            total += vote[k]
        for k in range(rank):
            vote[k] *= vote_factors[pair] / total
        weight = weights[pair]
        _leave_out(row_memberships[row], row_strengths[row], vote, weight, sizes, prior, left)
        _leave_out(
            col_memberships[column], col_strengths[column], vote, weight, sizes, prior, right
        )
        ratio = 0.0
        for k in range(rank):
            ratio += left[k] * right[k] * inverse_sizes[k]
        out[pair] = ratio
