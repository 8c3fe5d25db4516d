"""Splitting a CSR matrix into a kept and a held-out part, by a hash of each pair."""

import numpy as np

from .hashing import KEY_INCREMENT, pair_key, splitmix64, uniform
from .jit import Array, inline, kernel
from .weights import stride_of

_ONE = np.uint64(1)
# Up to this count, each event of a pair gets its own draw. Above it, the number that is held out
# comes from the normal approximation to the binomial. Higher is more exact, but takes longer.
_MAX_EXACT_EVENTS = 2000


@inline
def _hash_pair(
    first: np.uint64, second: np.uint64, unordered_pairs: bool, seed: np.uint64
) -> np.uint64:
    """Hash a pair of vertex ids. With ``unordered_pairs``, (u, v) and (v, u) get the same hash."""
    low, high = (min(first, second), max(first, second)) if unordered_pairs else (first, second)
    return splitmix64(seed + pair_key(low, high) * KEY_INCREMENT)


@inline
def _to_uniform(key: np.uint64) -> float:
    """Convert a hash to a uniform number in [0, 1)."""
    return np.int64(key >> np.uint64(32)) / 2.0**32


@inline
def _count_held_out_events(count: float, key: np.uint64, low: float, high: float) -> float:
    """Count how many of a pair's ``count`` events draw a uniform number in [low, high)."""
    if count > _MAX_EXACT_EVENTS:
        key, share = key + np.uint64(low * 2.0**32) * KEY_INCREMENT, high - low
        # The Box-Muller transform.
        normal = np.sqrt(-2 * np.log(uniform(key))) * np.cos(
            2 * np.pi * uniform(key + KEY_INCREMENT)
        )
        return np.rint(count * share + normal * np.sqrt(count * share * (1 - share)))
    held = 0
    for event in range(np.int64(count)):
        fraction = _to_uniform(splitmix64(key + np.uint64(event) * KEY_INCREMENT))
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
    unordered_pairs: bool,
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
    """Split rows ``start`` to ``stop`` of a CSR matrix into a kept and a held-out part.

    An entry is held out if its uniform number is in [low, low + share), where ``lows`` has one
    low for each fold of the stack. The number is a hash of the ids of the entry's row and column,
    or of their positions if the ids are empty. So a matrix and its transpose (passed with
    ``transposed``) are split alike and, with ``unordered_pairs``, so are both directions of a pair.

    If ``event_weight`` is above 0, the weights are counts and each event is drawn separately, so
    an entry may appear in both parts. A self-loop's event weighs ``loop_weight`` times as much.

    Shapes: ``row_ids`` is (rows,) and ``col_ids`` is (columns,), or both are empty. ``lengths`` is
    (2, rows), and ``kept_sums`` and ``held_sums`` are (rows,). The four arrays of output entries
    must each fit all entries of the range, except that a data array of length 1 stands for equal
    weights.

    Writes the entries of both parts from position 0, their row sums, and their row lengths
    (``lengths[0]`` kept, ``lengths[1]`` held out). Returns both parts' numbers of entries.
    """
    n_kept = n_held = np.uint64(0)
    stride, out_stride = stride_of(data), stride_of(kept_data)
    fold_size = len(kept_sums) // len(lows)
    for row in range(np.uint64(start), np.uint64(stop)):
        kept_row_start, held_row_start = n_kept, n_held
        kept_sum, held_sum = 0.0, 0.0
        low = lows[np.int64(row) // fold_size]
        row_id = np.uint64(row_ids[row]) if len(row_ids) else row
        for edge in range(indptr[row], indptr[row + _ONE]):
            column, kept = indices[edge], np.float64(data[edge * stride])
            col_id = np.uint64(col_ids[column] if len(col_ids) else column)
            first, second = (col_id, row_id) if transposed else (row_id, col_id)
            key = _hash_pair(first, second, unordered_pairs, seed)
            if event_weight:
                count = np.rint(kept / event_weight)
                copies = loop_weight if row == column else 1
                n_events = np.floor(count / copies)
                held = copies * _count_held_out_events(n_events, key, low, low + share)
                is_kept, is_held = held < count, held > 0
                kept, held = (count - held) * event_weight, held * event_weight
            else:
                is_held = (low <= _to_uniform(key)) & (_to_uniform(key) < low + share)
                is_kept, held = not is_held, kept
            # Write to both parts, and advance only in those that take the entry.
            # A branch on a random draw would often be mispredicted.
            kept_indices[n_kept], kept_data[n_kept * out_stride] = column, kept
            held_indices[n_held], held_data[n_held * out_stride] = column, held
            n_kept, n_held = n_kept + np.uint64(is_kept), n_held + np.uint64(is_held)
            kept_sum, held_sum = kept_sum + kept * is_kept, held_sum + held * is_held
        lengths[0, row], lengths[1, row] = n_kept - kept_row_start, n_held - held_row_start
        kept_sums[row], held_sums[row] = kept_sum, held_sum
    return np.int64(n_kept), np.int64(n_held)


@kernel
def pair_uniforms(
    first: Array, second: Array, unordered_pairs: bool, seed: np.uint64, out: Array
) -> None:
    """Write to ``out[i]`` the uniform number that ``split`` gives the ids (first[i], second[i]).

    All three arrays are (pairs,).
    """
    for pair in range(len(out)):
        key = _hash_pair(np.uint64(first[pair]), np.uint64(second[pair]), unordered_pairs, seed)
        out[pair] = _to_uniform(key)
