"""Degree-preserving edge swaps, on a hash set of the pairs (linear probing)."""

import numpy as np

from .hashing import STEP, mix, pair_key
from .jit import Array, inline, kernel

EMPTY = np.uint64(2**64 - 1)
_ONE = np.uint64(1)


@inline
def _key(first: int, second: int, undirected: bool) -> np.uint64:
    return pair_key(second, first) if undirected and second < first else pair_key(first, second)


@inline
def _slot(table: Array, key: np.uint64) -> np.uint64:
    """Where the key is, or would go."""
    mask = np.uint64(len(table) - 1)
    slot = mix(key) & mask
    while table[slot] != EMPTY and table[slot] != key:
        slot = (slot + _ONE) & mask
    return slot


@inline
def _remove(table: Array, key: np.uint64) -> None:
    mask = np.uint64(len(table) - 1)
    hole = _slot(table, key)
    slot = (hole + _ONE) & mask
    while table[slot] != EMPTY:
        if (slot - mix(table[slot])) & mask >= (slot - hole) & mask:
            table[hole], hole = table[slot], slot
        slot = (slot + _ONE) & mask
    table[hole] = EMPTY


@kernel
def swap_edges(
    first: Array,
    second: Array,
    both_ways: int,
    bipartite: bool,
    table: Array,
    seed: np.uint64,
    start: int,
    stop: int,
) -> None:
    """Make tries ``start`` to ``stop`` at trading the second ends of two edges, in place.

    The first ``both_ways`` edges have no direction, and trade only with each other. A trade that
    would repeat a pair or make a loop is not made. ``table`` is the hash set: all ``EMPTY`` at try
    0, and a power of two of at least two slots an edge. Without any slot, pairs may repeat.
    """
    count, undirected = len(first), both_ways > 0
    for edge in range(count if start == 0 and len(table) else 0):
        key = _key(first[edge], second[edge], undirected)
        table[_slot(table, key)] = key
    for step in range(start, stop):
        draw = mix(seed + np.uint64(step) * STEP)
        edge = step % count
        low, high = (0, both_ways) if edge < both_ways else (both_ways, count)
        other = low + np.int64((draw >> np.uint64(32)) * np.uint64(high - low) >> np.uint64(32))
        a, b, c, d = first[edge], second[edge], first[other], second[other]
        if edge < both_ways and draw & _ONE:
            c, d = d, c
        if not bipartite and (a == d or c == b):
            continue
        if len(table):
            one, two = _key(a, d, undirected), _key(c, b, undirected)
            if one == two or table[_slot(table, one)] == one or table[_slot(table, two)] == two:
                continue
            for old, new in ((_key(a, b, undirected), one), (_key(c, d, undirected), two)):
                _remove(table, old)
                table[_slot(table, new)] = new
        second[edge], first[other], second[other] = d, c, b
