"""Binary min-heaps, which keep the pairs of the highest scores."""

from typing import NamedTuple

from .jit import Array, inline


class Heaps(NamedTuple):
    """Heaps of one size. ``scores`` (heaps, size) starts at -inf; ``pairs`` is (heaps, size, 2)."""

    scores: Array
    pairs: Array


@inline
def replace_lowest(heaps: Heaps, heap: int, score: float, row: int, column: int) -> None:
    """Put a pair into one heap, in the place of its root."""
    scores, pairs = heaps
    slot, size = 0, scores.shape[1]
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        if child + 1 < size and scores[heap, child + 1] < scores[heap, child]:
            child += 1
        if scores[heap, child] >= score:
            break
        scores[heap, slot] = scores[heap, child]
        pairs[heap, slot, 0], pairs[heap, slot, 1] = pairs[heap, child, 0], pairs[heap, child, 1]
        slot = child
    scores[heap, slot], pairs[heap, slot, 0], pairs[heap, slot, 1] = score, row, column
