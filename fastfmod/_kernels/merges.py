"""Kernels that merge the communities of D = θ diag(1/π) φᵀ, two at a time.

To merge community y into x is to add column y of θ, of φ and of π to column x, and to drop it.
"""

from typing import NamedTuple

import numpy as np

from .jit import Array, kernel
from .scratch import aligned_block

# The pairs that go through the merges together. More overflow the cache; fewer vectorise poorly.
_BATCH_SIZE = 80


class Merges(NamedTuple):
    """Each fold's sequence of merges, from K communities down to one.

    Attributes
    ----------
    pairs : uint32 array of shape (folds, K − 1, 2)
        The communities x and y of each merge.
    inverse_sizes : float32 array of shape (folds, K − 1, 3)
        1/π of x and of y before the merge, and of x after it.
    self_shares : float64 array of shape (folds, K)
        The share of D's mass that lies on its diagonal, after 0 to K − 1 merges.
    """

    pairs: Array
    inverse_sizes: Array
    self_shares: Array


@kernel
def order_merges(moments: Array, sizes: Array, out: Merges) -> None:
    """Merge the most similar two communities of each fold, until one is left.

    ``moments`` (folds, 3, K, K) holds G = θᵀ diag(a) θ, H = φᵀ diag(b) φ and θᵀ diag(a b) φ.
    G and H each give two communities a cosine. The pair that merges has the least

        π_x π_y / (π_x + π_y) · (1 − cos_G) (1 − cos_H)

    ``sizes`` (folds, K) holds π. The kernel writes ``out``, and uses up the other two arguments.
    """
    count = sizes.shape[1]
    inverse_norms = np.empty((2, count))
    for fold in range(len(sizes)):
        size, moment = sizes[fold], moments[fold]
        for step in range(count):
            out.self_shares[fold, step] = 0
            for x in range(count):
                if size[x] > 0:
                    out.self_shares[fold, step] += moment[2, x, x] / size[x]
                    for side in range(2):
                        inverse_norms[side, x] = 1 / np.sqrt(moment[side, x, x] + 1e-300)
            if step == count - 1:
                break

            least, kept, dropped = np.inf, 0, 0
            for x in range(count):
                for y in range(x + 1, count if size[x] > 0 else 0):
                    cost = size[x] * size[y] / (size[x] + size[y])
                    for side in range(2):
                        cosine = (
                            moment[side, x, y] * inverse_norms[side, x] * inverse_norms[side, y]
                        )
                        cost *= 1 - cosine
                    if size[y] > 0 and not cost >= least:
                        least, kept, dropped = cost, x, y

            out.pairs[fold, step, 0], out.pairs[fold, step, 1] = kept, dropped
            out.inverse_sizes[fold, step, 0] = 1 / size[kept]
            out.inverse_sizes[fold, step, 1] = 1 / size[dropped]
            size[kept], size[dropped] = size[kept] + size[dropped], 0
            out.inverse_sizes[fold, step, 2] = 1 / size[kept]
            for matrix in range(3):
                for k in range(count):
                    moment[matrix, kept, k] += moment[matrix, dropped, k]
                for k in range(count):
                    moment[matrix, k, kept] += moment[matrix, k, dropped]


@kernel
def trace_merges(
    merges: Merges,
    theta: Array,
    phi: Array,
    inverse_sizes: Array,
    rows: Array,
    columns: Array,
    out: Array,
) -> None:
    """Follow D at the pairs (rows[i], columns[i]) through the merges of their folds.

    A merge replaces two terms of D = Σ θ φ / π by one, so each takes the same short time.
    ``theta`` and ``phi`` are (vertices of the stack, width), and ``inverse_sizes`` (folds, width)
    holds 1/π. The kernel writes D after 0 to K − 1 merges to the rows of ``out`` (K, pairs).
    """
    count, fold_size = len(out), len(theta) // len(inverse_sizes)
    # The memberships of both ends of a batch of pairs, with a row for each community.
    left = aligned_block(count, _BATCH_SIZE)
    right = aligned_block(count, _BATCH_SIZE)
    start = stop = np.uint64(0)
    while stop < len(rows):
        start, fold = stop, rows[stop] // fold_size
        while stop < len(rows) and stop - start < _BATCH_SIZE and rows[stop] // fold_size == fold:
            for k in range(np.uint64(count)):
                left[k, stop - start] = theta[rows[stop], k]
                right[k, stop - start] = phi[columns[stop], k]
            out[0, stop] = 0
            stop += np.uint64(1)
        for k in range(count):
            for i in range(stop - start):
                out[0, start + i] += left[k, i] * right[k, i] * inverse_sizes[fold, k]
        for step in range(count - 1):
            x, y = merges.pairs[fold, step, 0], merges.pairs[fold, step, 1]
            of_x, of_y = merges.inverse_sizes[fold, step, 0], merges.inverse_sizes[fold, step, 1]
            of_both = merges.inverse_sizes[fold, step, 2]
            for i in range(stop - start):
                old_terms = left[x, i] * right[x, i] * of_x + left[y, i] * right[y, i] * of_y
                left[x, i] += left[y, i]
                right[x, i] += right[y, i]
                new_term = left[x, i] * right[x, i] * of_both
                out[step + 1, start + i] = out[step, start + i] + (new_term - old_terms)
