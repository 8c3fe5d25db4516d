"""Matching the communities of two partitions, and keeping their numbers."""

import numpy as np

from .._kernels.jit import Array
from .groups import coarsened, count_of, overlaid

LEFT_OUT = -1
_RELATED = 0.25  # of the vertices in either; the larger part of a threefold split still has this


def each_alone(codes: Array, left_out: Array) -> Array:
    """Return these uint32 labels with a new one for each vertex that was left out, in place."""
    if left_out.any():
        codes[left_out] = count_of(codes) + np.arange(np.count_nonzero(left_out))
    return codes


def matches(first: Array, second: Array) -> tuple[Array, Array]:
    """Return the pairs of communities that are related, and are each other's best match."""
    pairs = overlaid(first, second)
    shared, ends = np.bincount(pairs), (coarsened(first, pairs), coarsened(second, pairs))
    sizes = sum(np.bincount(side, shared)[side] for side in ends)
    jaccard = shared / (sizes - shared)
    related = np.flatnonzero(jaccard > _RELATED)
    ranked = related[np.argsort(-jaccard[related], kind="stable")]
    best = [ranked[np.unique(side[ranked], return_index=True)[1]] for side in ends]
    mutual = np.intersect1d(best[0], best[1])
    return ends[0][mutual], ends[1][mutual]


def inherited(labels: Array, old: Array, next_number: int) -> Array:
    """Return a number for each community: that of the old one that it matches, or a new one.

    ``old`` has ``LEFT_OUT`` for a vertex that had none, and new numbers start at ``next_number``.
    """
    numbers, known = np.full(count_of(labels), LEFT_OUT), old != LEFT_OUT
    if known.any():
        old_numbers, before = np.unique(old[known], return_inverse=True)
        new, was = matches(labels[known], before.astype(np.uint32))
        numbers[new] = old_numbers[was]
    fresh = numbers == LEFT_OUT
    numbers[fresh] = next_number + np.arange(fresh.sum())
    return numbers


def around_fixed(count: int, fixed: Array, wanted: Array) -> Array:
    """Return numbers in order, but the ``wanted`` ones for the fixed if that leaves no gap."""
    numbers = np.arange(count)
    if len(fixed) and wanted.max() < count:
        numbers[np.setdiff1d(numbers, fixed)] = np.setdiff1d(numbers, wanted)
        numbers[fixed] = wanted
    return numbers
