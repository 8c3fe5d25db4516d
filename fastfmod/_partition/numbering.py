"""Matching the communities of two partitions, so that a community can keep its number."""

import numpy as np

from .._kernels.jit import Array
from .labels import count_labels, intersect_partitions, labels_of_parts

LEFT_OUT = -1  # The label of a vertex that is in no community.
# Two communities can match only if their Jaccard index is above this.
# The largest part of a threefold split still passes. A higher value would give that part a new
# number, and a lower one would match communities that have little in common.
_MIN_JACCARD = 0.25


def separate_left_out(codes: Array, left_out: Array) -> Array:
    """Give each vertex in the mask ``left_out`` a label of its own, and return the labels.

    The uint32 array ``codes`` is changed in place.
    """
    if left_out.any():
        codes[left_out] = count_labels(codes) + np.arange(np.count_nonzero(left_out))
    return codes


def match_communities(first: Array, second: Array) -> tuple[Array, Array]:
    """Find the communities of two partitions that are each other's best match, by Jaccard index.

    Returns each matched pair's label in ``first``, and its label in ``second``.
    """
    pairs = intersect_partitions(first, second)
    overlaps = np.bincount(pairs)
    pair_labels = labels_of_parts(first, pairs), labels_of_parts(second, pairs)
    size_sums = sum(np.bincount(labels, overlaps)[labels] for labels in pair_labels)
    jaccard = overlaps / (size_sums - overlaps)
    candidates = np.flatnonzero(jaccard > _MIN_JACCARD)
    ranked = candidates[np.argsort(-jaccard[candidates], kind="stable")]
    # A community's best pair is the first one in the ranking that has its label.
    best_pairs = [ranked[np.unique(labels[ranked], return_index=True)[1]] for labels in pair_labels]
    mutual = np.intersect1d(best_pairs[0], best_pairs[1])
    return pair_labels[0][mutual], pair_labels[1][mutual]


def inherit_numbers(labels: Array, old: Array, next_number: int) -> Array:
    """Return a number for each community: that of the old one that it matches, or a new one.

    ``old`` holds each vertex's old number, or ``LEFT_OUT``. New numbers start at ``next_number``.
    """
    numbers = np.full(count_labels(labels), LEFT_OUT)
    has_old = old != LEFT_OUT
    if has_old.any():
        old_numbers, old_labels = np.unique(old[has_old], return_inverse=True)
        matched_new, matched_old = match_communities(labels[has_old], old_labels.astype(np.uint32))
        numbers[matched_new] = old_numbers[matched_old]
    unmatched = numbers == LEFT_OUT
    numbers[unmatched] = next_number + np.arange(unmatched.sum())
    return numbers


def keep_fixed_numbers(n_communities: int, fixed_labels: Array, fixed_numbers: Array) -> Array:
    """Return a number for each community, so that the fixed vertices keep their old numbers.

    ``fixed_labels`` and ``fixed_numbers`` hold each fixed vertex's community and its old number.
    The other communities take the remaining numbers in order.
    If the old numbers would leave a gap, the result is just 0, 1, 2, ….
    """
    numbers = np.arange(n_communities)
    if len(fixed_labels) and fixed_numbers.max() < n_communities:
        numbers[np.setdiff1d(numbers, fixed_labels)] = np.setdiff1d(numbers, fixed_numbers)
        numbers[fixed_labels] = fixed_numbers
    return numbers
