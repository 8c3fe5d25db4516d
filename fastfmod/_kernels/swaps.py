"""Degree-preserving edge swaps, with a hash set of the current pairs.

The set is a block with a row, or *bucket*, of 16 slots. A slot holds 0, or the *fingerprint* of an
edge: a whole number below 2²⁴. So one vector comparison searches a bucket, without a branch.
Two edges with one bucket and one fingerprint make a swap seem to repeat a pair, about once in a
million. So does a full bucket. That swap is skipped, which does no harm.
"""

import numpy as np

from . import vector as vec
from .hashing import KEY_INCREMENT, pair_key, splitmix64
from .jit import Array, inline, kernel

_ONE, _HALF = np.uint64(1), np.uint64(32)
_WIDTH = (0,)
# A swap's buckets are fetched this many attempts early, and its partner twice as many.
# Fewer leave them in flight, and more evict them.
_AHEAD = 8


@inline
def _place(table: Array, first: int, second: int, undirected: bool) -> tuple[int, float]:
    """Return an edge's bucket and its fingerprint. They ignore its direction if ``undirected``."""
    key = pair_key(first, second)
    key = splitmix64(min(key, pair_key(second, first)) if undirected else key)
    fingerprint = np.float32(np.int32(key & np.uint64(2**24 - 1)) | 1)
    return (key >> _HALF) * np.uint64(len(table)) >> _HALF, fingerprint


@inline
def _nearest_slot(table: Array, bucket: int, value: float) -> np.uint32:
    """Return the first slot of a bucket that holds ``value``, if there is one."""
    gaps = vec.load(table, bucket, _WIDTH) - value
    return np.uint32(vec.argmax(0 - gaps * gaps))


@inline
def _replace(table: Array, bucket: int, old: float, new: float) -> None:
    table[bucket, _nearest_slot(table, bucket, old)] = new


@inline
def _can_add(table: Array, bucket: int, fingerprint: float) -> bool:
    """Return whether a bucket lacks an edge, and has its last two slots free."""
    is_new = table[bucket, _nearest_slot(table, bucket, fingerprint)] != fingerprint
    return is_new & (table[bucket, vec.LANES - 2] == 0) & (table[bucket, vec.LANES - 1] == 0)


@inline
def _partner(edge: int, n_edges: int, n_undirected: int, key: np.uint64) -> tuple[int, int]:
    """Draw an edge of the same group, undirected or directed, and which of its ends comes first."""
    draw = splitmix64(key + np.uint64(edge) * KEY_INCREMENT)
    low, high = (0, n_undirected) if edge < n_undirected else (n_undirected, n_edges)
    offset = (draw >> _HALF) * np.uint64(high - low) >> _HALF
    return np.uint64(low) + offset, draw & np.uint64(edge < n_undirected)


@kernel
def insert_edges(ends: Array, undirected: bool, table: Array) -> bool:
    """Put the edges ``ends`` (edges, 2) into an empty ``table``. Return whether they all fit."""
    for edge in range(len(ends)):
        later = min(edge + 2 * _AHEAD, len(ends) - 1)
        vec.prefetch(table, _place(table, ends[later, 0], ends[later, 1], undirected)[0], _WIDTH)
        bucket, fingerprint = _place(table, ends[edge, 0], ends[edge, 1], undirected)
        if table[bucket, vec.LANES - 2]:
            return False
        _replace(table, bucket, 0, fingerprint)
    return True


@kernel
def swap_edges(
    ends: Array,
    n_undirected: int,
    bipartite: bool,
    table: Array,
    seed: np.uint64,
    start: int,
    stop: int,
) -> int:
    """Run attempts ``start`` to ``stop`` of the swap (a, b), (c, d) → (a, d), (c, b).

    The edges take turns as (a, b), and each time get a random partner.
    A swap that would repeat a pair or create a self-loop is skipped. The first ``n_undirected``
    edges have no direction, and swap only with each other.

    ``ends`` is (edges, 2). ``table`` is their hash set. If it is empty, pairs may repeat.
    Writes both, and returns the number of swaps that were made.
    """
    count, undirected, n_made = len(ends), n_undirected > 0, 0
    edge = start % count - 1
    for step in range(start, stop):
        edge = edge + 1 if edge + 1 < count else 0
        key = seed + np.uint64(step - edge) * KEY_INCREMENT  # the same throughout a sweep
        other, _ = _partner(min(edge + 2 * _AHEAD, count - 1), count, n_undirected, key)
        vec.prefetch_element(ends, other + other)
        later = min(edge + _AHEAD, count - 1)
        other, end = _partner(later, count, n_undirected, key)
        a, b, c, d = ends[later, 0], ends[later, 1], ends[other, end], ends[other, _ONE - end]
        vec.prefetch(table, _place(table, a, b, undirected)[0], _WIDTH)
        vec.prefetch(table, _place(table, c, d, undirected)[0], _WIDTH)
        vec.prefetch(table, _place(table, a, d, undirected)[0], _WIDTH)
        vec.prefetch(table, _place(table, c, b, undirected)[0], _WIDTH)

        other, end = _partner(edge, count, n_undirected, key)
        a, b, c, d = ends[edge, 0], ends[edge, 1], ends[other, end], ends[other, _ONE - end]
        if not bipartite and (a == d or c == b):
            continue
        if len(table):
            ad, cb = _place(table, a, d, undirected), _place(table, c, b, undirected)
            if ad == cb or not _can_add(table, *ad) & _can_add(table, *cb):
                continue
            ab, cd = _place(table, a, b, undirected), _place(table, c, d, undirected)
            _replace(table, ab[0], ab[1], 0)
            _replace(table, cd[0], cd[1], 0)
            _replace(table, ad[0], 0, ad[1])
            _replace(table, cb[0], 0, cb[1])
        ends[edge, 1], ends[other, 0], ends[other, 1] = d, c, b
        n_made += 1
    return n_made
