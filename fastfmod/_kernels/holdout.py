"""Splitting edges into a training and a held-out part, and judging a fit on the held-out one."""

import numpy as np

from . import neighbours as near
from . import vector as vec
from .hashing import STEP, mix, pair_key, uniform
from .jit import Array, inline, kernel
from .vector import Width


@inline
def _binomial(count: float, share: float, key: np.uint64) -> float:
    """By geometric skips, or from the normal law once the mean is in the hundreds."""
    if count > 2000:
        normal = np.sqrt(-2 * np.log(uniform(key))) * np.cos(2 * np.pi * uniform(key + STEP))
        return np.rint(count * share + normal * np.sqrt(count * share * (1 - share)))
    drawn, per_unit = -1.0, 1 / np.log1p(-share)
    while count >= 0:
        key += STEP
        count -= np.ceil(np.log(uniform(key)) * per_unit)
        drawn += 1
    return drawn


@kernel
def split(
    indptr: Array,
    indices: Array,
    data: Array,
    undirected: bool,
    flipped: bool,
    thin: bool,
    share: float,
    unit: float,
    seed: np.uint64,
    lengths: Array,
    sums: Array,
    kept_indices: Array,
    kept_data: Array,
    held_indices: Array,
    held_data: Array,
    start: int,
    stop: int,
) -> tuple[int, int]:
    """Keep each entry, or each unit of it if ``thin``, or hold it out with chance ``share``.

    The draw is a hash of the pair, so both directions of an undirected edge agree, and so do a
    matrix and its (``flipped``) transpose. Weights are written in multiples of ``unit``, and the
    rows' ``lengths`` and ``sums`` for the kept part, then the held. Returns both parts' sizes.
    """
    limit, one = np.uint64(share * 2.0**64), np.uint64(1)
    kept_at = held_at = np.uint64(0)
    for row in range(np.uint64(start), np.uint64(stop)):
        kept_from, held_from = kept_at, held_at
        kept_sum = held_sum = 0.0
        for edge in range(indptr[row], indptr[row + one]):
            column, weight = np.uint64(indices[edge]), np.float64(data[edge])
            low, high = (min(row, column), max(row, column)) if undirected else (row, column)
            key = mix(seed + (pair_key(high, low) if flipped else pair_key(low, high)) * STEP)
            if thin:
                copies = 2 if undirected and row == column else 1
                held = copies * _binomial(np.floor(weight / copies), share, key)
                is_kept, is_held = held < weight, held > 0
                kept, held = (weight - held) / unit, held / unit
            else:
                is_kept, is_held = key >= limit, key < limit
                kept = held = weight / unit
            # Both are written and one is kept, since a branch on a random draw is mispredicted.
            kept_indices[kept_at], kept_data[kept_at] = column, kept
            held_indices[held_at], held_data[held_at] = column, held
            kept_at, held_at = kept_at + np.uint64(is_kept), held_at + np.uint64(is_held)
        for at in range(held_from, held_at):
            held_sum += held_data[at]
        for at in range(kept_from, kept_at):
            kept_sum += kept_data[at]
        lengths[0, row], lengths[1, row] = kept_at - kept_from, held_at - held_from
        sums[0, row], sums[1, row] = kept_sum, held_sum
    return np.int64(kept_at), np.int64(held_at)


@kernel
def agreement(
    indptr: Array,
    indices: Array,
    data: Array,
    left: Array,
    right: Array,
    centres: Array,
    counts: bool,
    width: Width,
    out: Array,
    start: int,
    stop: int,
) -> None:
    """For each pair of centred columns (x, y): out[0] = xᵀ T y and out[1] = Σ x² y² v.

    The variance v of an entry is T for ``counts`` and T² otherwise.
    """
    left_centre, right_centre = vec.load(centres, 0, width), vec.load(centres, 1, width)
    products, variances = vec.zeros(out, width), vec.zeros(out, width)
    for row in range(np.uint64(start), np.uint64(stop)):
        x = vec.load(left, row, width) - left_centre
        product, variance = vec.zeros(left, width), vec.zeros(left, width)
        edge, end = indptr[row], indptr[row + np.uint64(1)]
        near.stream(indices, data, edge)
        while edge < end:
            y = vec.load(right, indices[edge], width) - right_centre
            weighted = y * data[edge]
            product += weighted
            variance += weighted * (y if counts else weighted)
            edge = near.advance(right, indices, edge, width)
        products += vec.widen(product * x)
        variances += vec.widen(variance * x * x)
    vec.store(out, 0, products)
    vec.store(out, 1, variances)


@kernel
def likelihood_by_prior(
    indptr: Array,
    indices: Array,
    data: Array,
    left: Array,
    right: Array,
    link: Array,
    row_degrees: Array,
    col_degrees: Array,
    prior: float,
    priors: Array,
    width: Width,
    out: Array,
    start: int,
    stop: int,
) -> None:
    """Σ T log D for 16 ``priors`` at once, from memberships that were made with ``prior``.

    Changing the prior scales a vertex's distance from the mean membership by
    (degree + prior) / (degree + new prior), and so D − 1 by the product of its two ends' factors.
    """
    candidates, scales = vec.load(priors, 0, (0,)), vec.load(link, 0, width)
    likelihood = vec.zeros(out, (0,))
    for row in range(np.uint64(start), np.uint64(stop)):
        mine = vec.load(left, row, width) * scales
        my_degree = np.float32(row_degrees[row])
        row_sum = vec.zeros(priors, (0,))
        edge, end = indptr[row], indptr[row + np.uint64(1)]
        near.stream(indices, data, edge)
        while edge < end:
            degree = np.float32(col_degrees[indices[edge]])
            excess = vec.total(mine * vec.load(right, indices[edge], width)) - np.float32(1)
            excess *= (my_degree + prior) * (degree + prior)
            d = excess / ((candidates + my_degree) * (candidates + degree)) + 1
            row_sum += vec.log(vec.at_least(d, 1e-7)) * data[edge]
            edge = near.advance(right, indices, edge, width)
        likelihood += vec.widen(row_sum)
    vec.store(out, 0, likelihood)
