"""Splitting edges into a training and a held-out part, and judging a fit on the held-out one."""

import numpy as np

from . import neighbours as near
from . import vector as vec
from .hashing import STEP, mix, pair_key, uniform
from .jit import Array, inline, kernel
from .vector import Width
from .weights import stride_of


@inline
def _key(row: np.uint64, column: np.uint64, tied: bool, seed: np.uint64) -> np.uint64:
    low, high = (min(row, column), max(row, column)) if tied else (row, column)
    return mix(seed + pair_key(low, high) * STEP)


@inline
def _fold(key: np.uint64, folds: int) -> np.int64:
    return np.int64((key >> np.uint64(32)) * np.uint64(folds) >> np.uint64(32))


@inline
def _units_in_fold(count: float, key: np.uint64, fold: int, folds: int) -> float:
    """One by one, or from the normal law once the mean is in the hundreds."""
    if count > 2000:
        key += np.uint64(fold) * STEP * np.uint64(2)
        normal = np.sqrt(-2 * np.log(uniform(key))) * np.cos(2 * np.pi * uniform(key + STEP))
        return np.rint((count + normal * np.sqrt(count * (folds - 1))) / folds) * (fold < folds)
    drawn = 0
    for unit in range(int(count)):
        drawn += int(_fold(mix(key + np.uint64(unit) * STEP), folds) == fold)
    return float(drawn)


@kernel
def split(
    indptr: Array,
    indices: Array,
    data: Array,
    flipped: bool,
    loop_weight: int,
    keep_loops: bool,
    quantum: float,
    unit: float,
    tied: bool,
    seed: np.uint64,
    fold: int,
    folds: int,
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
    """Hold out the entries that fall in ``fold``, and keep the rest. Returns both parts' sizes.

    With a ``quantum`` above 0 the weights are counts of that size, and each count goes by itself.
    The draw is a hash of the pair, so a matrix and its (``flipped``) transpose agree and, if
    ``tied``, both directions of a pair. ``loop_weight`` is what one loop adds to the diagonal.
    Weights are written in multiples of ``unit``, and the rows' ``lengths`` for the kept part, then
    the held. Where the outputs have room for one weight, that stands for all.
    """
    one, scale = np.uint64(1), (quantum if quantum else 1.0) / unit
    kept_at = held_at = np.uint64(0)
    stride, out_stride = stride_of(data), stride_of(kept_data)
    for row in range(np.uint64(start), np.uint64(stop)):
        kept_from, held_from = kept_at, held_at
        kept_sum = held_sum = 0.0
        for edge in range(indptr[row], indptr[row + one]):
            column, weight = np.uint64(indices[edge]), np.float64(data[edge * stride])
            key = _key(column, row, tied, seed) if flipped else _key(row, column, tied, seed)
            if quantum:
                weight, copies = np.rint(weight / quantum), loop_weight if row == column else 1
                held = copies * _units_in_fold(np.floor(weight / copies), key, fold, folds)
                is_kept, is_held = held < weight, held > 0
                kept, held = (weight - held) * scale, held * scale
            else:
                is_held = _fold(key, folds) == fold
                is_kept = not is_held
                kept = held = weight * scale
            is_kept &= keep_loops | (row != column)
            # Both are written and one is kept, since a branch on a random draw is mispredicted.
            kept_indices[kept_at], kept_data[kept_at * out_stride] = column, kept
            held_indices[held_at], held_data[held_at * out_stride] = column, held
            kept_at, held_at = kept_at + np.uint64(is_kept), held_at + np.uint64(is_held)
        if out_stride:
            for at in range(held_from, held_at):
                held_sum += held_data[at]
            for at in range(kept_from, kept_at):
                kept_sum += kept_data[at]
        elif indptr[row] < indptr[row + one]:
            kept_sum = np.float64(kept_at - kept_from) * kept_data[0]
            held_sum = np.float64(held_at - held_from) * held_data[0]
        lengths[0, row], lengths[1, row] = kept_at - kept_from, held_at - held_from
        kept_sums[row], held_sums[row] = kept_sum, held_sum
    return np.int64(kept_at), np.int64(held_at)


@kernel
def in_fold(
    rows: Array, columns: Array, tied: bool, seed: np.uint64, fold: int, folds: int, out: Array
) -> None:
    """Mark the cells, empty or not, that :func:`split` holds out."""
    for cell in range(len(out)):
        key = _key(np.uint64(rows[cell]), np.uint64(columns[cell]), tied, seed)
        out[cell] = _fold(key, folds) == fold


@kernel
def agreement(
    indptr: Array,
    indices: Array,
    data: Array,
    left: Array,
    right: Array,
    centres: Array,
    diagonal: Array,
    counts: bool,
    width: Width,
    out: Array,
    start: int,
    stop: int,
) -> None:
    """For each pair of centred columns (x, y): out[0] = xᵀ T y and out[1] = Σ x² y² v.

    The variance v of an entry is T for ``counts`` and T² otherwise. Unless ``diagonal`` is empty,
    T has those weights on its diagonal wherever they lower the product.
    """
    stride = stride_of(data)
    left_centre, right_centre = vec.load(centres, 0, width), vec.load(centres, 1, width)
    products, variances = vec.zeros(out, width), vec.zeros(out, width)
    for row in range(np.uint64(start), np.uint64(stop)):
        x = vec.load(left, row, width) - left_centre
        product, variance = vec.zeros(left, width), vec.zeros(left, width)
        edge, end = indptr[row], indptr[row + np.uint64(1)]
        near.stream(indices, data, edge)
        while edge < end:
            y = vec.load(right, indices[edge], width) - right_centre
            weighted = y * data[edge * stride]
            product += weighted
            variance += weighted * (y if counts else weighted)
            edge = near.advance(right, indices, edge, width)
        products += vec.widen(product * x)
        variances += vec.widen(variance * x * x)
        if len(diagonal):
            shunning = (right_centre - vec.load(right, row, width)) * x
            products -= vec.widen(vec.at_least(shunning, 0) * diagonal[row])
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
    likelihood, stride = vec.zeros(out, (0,)), stride_of(data)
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
            row_sum += vec.log(vec.at_least(d, 1e-7)) * data[edge * stride]
            edge = near.advance(right, indices, edge, width)
        likelihood += vec.widen(row_sum)
    vec.store(out, 0, likelihood)


@kernel
def partition_agreement(
    indptr: Array,
    indices: Array,
    data: Array,
    rows: Array,
    columns: Array,
    row_shares: Array,
    col_shares: Array,
    chance: float,
    counts: bool,
    start: int,
    stop: int,
) -> tuple[float, float]:
    """As :func:`agreement`, for the centred indicator that both ends have one label."""
    product, variance, stride = 0.0, 0.0, stride_of(data)
    for row in range(start, stop):
        label = rows[row]
        for edge in range(indptr[row], indptr[row + 1]):
            other = columns[indices[edge]]
            x = np.float64(label == other) - col_shares[label] - row_shares[other] + chance
            weight = data[edge * stride]
            product += weight * x
            variance += weight * x * x * (1.0 if counts else weight)
    return product, variance
