"""Splitting a CSR matrix into a kept and a held-out part, by a hash of each pair."""

from typing import NamedTuple

import numpy as np

from .folds import folds_in, rows_in
from .hashing import KEY_INCREMENT, pair_key, splitmix64, uniform
from .jit import Array, inline, kernel
from .matrix import stride_of

_ONE = np.uint64(1)
# Up to this count, each event of a pair gets its own draw. Above it, the number that is held out
# comes from the normal approximation to the binomial. Higher is more exact, but takes longer.
_MAX_EXACT_EVENTS = 2000


class Draws(NamedTuple):
    """The rule by which entries are held out.

    An entry is held out if its uniform number is in [low, low + share), where ``lows`` has one
    low for each fold of the stack. The number is a hash of the ids of the entry's row and column,
    or of their positions if the ids are empty. So a matrix and its transpose (passed with
    ``transposed``) are split alike and, with ``unordered_pairs``, so are both directions of a pair.

    If ``event_weight`` is above 0, the weights are counts and each event is drawn separately, so
    an entry may appear in both parts. A self-loop's event weighs ``loop_weight`` times as much.
    """

    row_ids: Array
    col_ids: Array
    transposed: bool
    loop_weight: int
    event_weight: float
    unordered_pairs: bool
    seed: np.uint64
    lows: Array
    share: float


class Part(NamedTuple):
    """One of the two parts of a range of rows.

    ``indices`` and ``data`` are written from position 0, and must fit all entries of the range.
    But ``data`` may be one weight that stands for all. The other two have an item for every row.
    """

    indices: Array
    data: Array
    row_lengths: Array
    row_sums: Array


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


@inline
def _end_row(part: Part, row: int, start: np.uint64, stop: np.uint64) -> None:
    """Write the length and the sum of a row whose entries run from ``start`` to ``stop``."""
    total = 0.0
    if len(part.data) == 1:
        total = np.int64(stop - start) * np.float64(part.data[0]) if stop > start else 0.0
    else:
        for entry in range(start, stop):
            total += part.data[entry]
    part.row_lengths[row], part.row_sums[row] = stop - start, total


@kernel
def split(
    matrix: tuple[Array, Array, Array], draws: Draws, kept: Part, held: Part, start: int, stop: int
) -> tuple[int, int]:
    """Split rows ``start`` to ``stop`` of a CSR matrix into a kept and a held-out part.

    Writes both parts, and returns their numbers of entries.
    """
    indptr, indices, data = matrix
    n_kept = n_held = np.uint64(0)
    stride, out_stride = stride_of(data), stride_of(kept.data)
    fold_size = len(kept.row_sums) // len(draws.lows)
    row_ids, col_ids, event_weight = draws.row_ids, draws.col_ids, draws.event_weight
    for fold in folds_in(fold_size, start, stop):
        low, high = draws.lows[fold], draws.lows[fold] + draws.share
        # The same bounds for the upper half of a hash, which saves converting it.
        first_held = np.uint64(np.ceil(low * 2.0**32))
        n_values_held = np.uint64(np.ceil(high * 2.0**32)) - first_held
        for row in rows_in(fold, fold_size, start, stop):
            kept_start, held_start = n_kept, n_held
            row_id = np.uint64(row_ids[row]) if len(row_ids) else row
            for edge in range(indptr[row], indptr[row + _ONE]):
                column = indices[edge]
                col_id = np.uint64(col_ids[column] if len(col_ids) else column)
                first, second = (col_id, row_id) if draws.transposed else (row_id, col_id)
                key = _hash_pair(first, second, draws.unordered_pairs, draws.seed)
                is_held = (key >> np.uint64(32)) - first_held < n_values_held
                is_kept = not is_held
                # Write to both parts, and advance only in those that take the entry.
                # A branch on a random draw would often be mispredicted.
                kept.indices[n_kept] = held.indices[n_held] = column
                if event_weight:
                    count = np.rint(np.float64(data[edge * stride]) / event_weight)
                    copies = draws.loop_weight if row == column else 1
                    n_out = copies * _count_held_out_events(
                        np.floor(count / copies), key, low, high
                    )
                    is_kept, is_held = n_out < count, n_out > 0
                    kept.data[n_kept * out_stride] = (count - n_out) * event_weight
                    held.data[n_held * out_stride] = n_out * event_weight
                elif stride:
                    kept.data[n_kept * out_stride] = held.data[n_held * out_stride] = data[edge]
                n_kept, n_held = n_kept + np.uint64(is_kept), n_held + np.uint64(is_held)
            _end_row(kept, row, kept_start, n_kept)
            _end_row(held, row, held_start, n_held)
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
