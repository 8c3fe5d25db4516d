"""Splitting a CSR matrix into a kept and a held-out part, by a hash of each pair."""

import numpy as np

from .hashing import STEP, mix, pair_key, uniform
from .jit import Array, inline, kernel
from .weights import stride_of

_ONE = np.uint64(1)
_MANY_EVENTS = 2000  # from here on, the normal law stands in for a draw for each event


@inline
def _hash(first: np.uint64, second: np.uint64, tied: bool, seed: np.uint64) -> np.uint64:
    low, high = (min(first, second), max(first, second)) if tied else (first, second)
    return mix(seed + pair_key(low, high) * STEP)


@inline
def _fraction(key: np.uint64) -> float:
    """A hash as a uniform number in [0, 1)."""
    return np.int64(key >> np.uint64(32)) / 2.0**32


@inline
def _events_held(count: float, key: np.uint64, low: float, high: float) -> float:
    """The number of a pair's events whose uniform number is in [low, high)."""
    if count > _MANY_EVENTS:
        key, share = key + np.uint64(low * 2.0**32) * STEP, high - low
        normal = np.sqrt(-2 * np.log(uniform(key))) * np.cos(2 * np.pi * uniform(key + STEP))
        return np.rint(count * share + normal * np.sqrt(count * share * (1 - share)))
    held = 0
    for event in range(np.int64(count)):
        fraction = _fraction(mix(key + np.uint64(event) * STEP))
        held += (low <= fraction) & (fraction < high)
    return np.float64(held)


@kernel
def split(
    indptr: Array,
    indices: Array,
    data: Array,
    row_ids: Array,
    col_ids: Array,
    transposed: bool,
    loop_weight: int,
    event_weight: float,
    tied: bool,
    seed: np.uint64,
    lows: Array,
    share: float,
    lengths: Array,
    kept_sums: Array,
    held_sums: Array,
    kept_indices: Array,
    kept_data: Array,
    held_indices: Array,
    held_data: Array,
    start: int,
    stop: int,
) -> tuple[int, int]:
    """Hold out the entries whose uniform number is in [low, low + share). Return both parts' sizes.

    The number is a hash of the two ends' ids, or of their positions if the ids are empty. So a
    matrix and its ``transposed`` agree and, if ``tied``, so do both directions of a pair. ``lows``
    has a bound for each fold of a stacked matrix. With an ``event_weight`` above 0 the weights are
    counts, and each event is drawn by itself; a loop's event has ``loop_weight`` times that weight.

    It writes both parts' entries and row sums, and their row lengths to ``lengths`` (2, rows).
    Outputs with room for one weight stand for equal weights.
    """
    kept_at = held_at = np.uint64(0)
    stride, out_stride, size = stride_of(data), stride_of(kept_data), len(kept_sums) // len(lows)
    for row in range(np.uint64(start), np.uint64(stop)):
        kept_from, held_from, kept_sum, held_sum = kept_at, held_at, 0.0, 0.0
        low, mine = lows[np.int64(row) // size], np.uint64(row_ids[row]) if len(row_ids) else row
        for edge in range(indptr[row], indptr[row + _ONE]):
            column, kept = indices[edge], np.float64(data[edge * stride])
            theirs = np.uint64(col_ids[column] if len(col_ids) else column)
            first, second = (theirs, mine) if transposed else (mine, theirs)
            key = _hash(first, second, tied, seed)
            if event_weight:
                count, copies = np.rint(kept / event_weight), loop_weight if row == column else 1
                held = copies * _events_held(np.floor(count / copies), key, low, low + share)
                is_kept, is_held = held < count, held > 0
                kept, held = (count - held) * event_weight, held * event_weight
            else:
                is_held = (low <= _fraction(key)) & (_fraction(key) < low + share)
                is_kept, held = not is_held, kept
            # Both are written and one is kept, since a branch on a random draw is mispredicted.
            kept_indices[kept_at], kept_data[kept_at * out_stride] = column, kept
            held_indices[held_at], held_data[held_at * out_stride] = column, held
            kept_at, held_at = kept_at + np.uint64(is_kept), held_at + np.uint64(is_held)
            kept_sum, held_sum = kept_sum + kept * is_kept, held_sum + held * is_held
        lengths[0, row], lengths[1, row] = kept_at - kept_from, held_at - held_from
        kept_sums[row], held_sums[row] = kept_sum, held_sum
    return np.int64(kept_at), np.int64(held_at)


@kernel
def fractions(first: Array, second: Array, tied: bool, seed: np.uint64, out: Array) -> None:
    """out = the uniform number that :func:`split` gives each of these pairs of ids."""
    for pair in range(len(out)):
        out[pair] = _fraction(_hash(np.uint64(first[pair]), np.uint64(second[pair]), tied, seed))
