"""Degree-preserving edge swaps. A hash set with linear probing holds the current pairs."""

import numpy as np

from .hashing import KEY_INCREMENT, pair_key, splitmix64
from .jit import Array, inline, kernel

EMPTY_SLOT = np.uint64(2**64 - 1)
_ONE = np.uint64(1)


@inline
def _edge_key(first: int, second: int, undirected: bool) -> np.uint64:
    """Pack an edge into one integer, which ignores the direction if ``undirected``."""
    return pair_key(second, first) if undirected and second < first else pair_key(first, second)


@inline
def _find_slot(table: Array, key: np.uint64) -> np.uint64:
    """Return the slot that holds ``key``, or the empty slot where it would be inserted."""
    mask = np.uint64(len(table) - 1)
    slot = splitmix64(key) & mask
    while table[slot] != EMPTY_SLOT and table[slot] != key:
        slot = (slot + _ONE) & mask
    return slot


@inline
def _remove(table: Array, key: np.uint64) -> None:
    """Delete ``key``, and shift later keys back so that probing still finds them."""
    mask = np.uint64(len(table) - 1)
    hole = _find_slot(table, key)
    slot = (hole + _ONE) & mask
    while table[slot] != EMPTY_SLOT:
        # A key moves back into the hole unless that would put it before its home slot.
        if (slot - splitmix64(table[slot])) & mask >= (slot - hole) & mask:
            table[hole], hole = table[slot], slot
        slot = (slot + _ONE) & mask
    table[hole] = EMPTY_SLOT


@kernel
def swap_edges(
    first: Array,
    second: Array,
    n_undirected: int,
    bipartite: bool,
    table: Array,
    seed: np.uint64,
    start: int,
    stop: int,
) -> None:
    """Run attempts ``start`` to ``stop`` of the swap (a, b), (c, d) → (a, d), (c, b).

    A swap that would repeat a pair or create a self-loop is skipped. The first ``n_undirected``
    edges have no direction, and swap only with each other.

    Shapes: ``first`` and ``second`` are (edges,), and hold the two ends of each edge. ``table`` is
    the hash set. Its length is a power of two with at least two slots per edge, and it must be all
    ``EMPTY_SLOT`` before attempt 0. With a table of length 0, pairs may repeat.
    Writes ``first``, ``second`` and ``table``.
    """
    count, undirected = len(first), n_undirected > 0
    if start == 0 and len(table):
        for edge in range(count):
            key = _edge_key(first[edge], second[edge], undirected)
            table[_find_slot(table, key)] = key
    for step in range(start, stop):
        draw = splitmix64(seed + np.uint64(step) * KEY_INCREMENT)
        edge = step % count
        # The partner is a random edge of the same group, undirected or directed.
        low, high = (0, n_undirected) if edge < n_undirected else (n_undirected, count)
        other = low + np.int64((draw >> np.uint64(32)) * np.uint64(high - low) >> np.uint64(32))
        a, b, c, d = first[edge], second[edge], first[other], second[other]
        if edge < n_undirected and draw & _ONE:
            c, d = d, c
        if not bipartite and (a == d or c == b):
            continue
        if len(table):
            key_ad, key_cb = _edge_key(a, d, undirected), _edge_key(c, b, undirected)
            if (
                key_ad == key_cb
                or table[_find_slot(table, key_ad)] == key_ad
                or table[_find_slot(table, key_cb)] == key_cb
            ):
                continue
            for old, new in (
                (_edge_key(a, b, undirected), key_ad),
                (_edge_key(c, d, undirected), key_cb),
            ):
                _remove(table, old)
                table[_find_slot(table, new)] = new
        second[edge], first[other], second[other] = d, c, b
