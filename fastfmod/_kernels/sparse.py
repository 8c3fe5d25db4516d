"""Passes over a CSR matrix that gather one dense row for each edge."""

import numpy as np

from . import neighbours as near
from . import vector as vec
from .folds import folds_in, rows_in
from .jit import Array, kernel
from .vector import Width
from .weights import stride_of


@kernel
def multiply(
    indptr: Array,
    indices: Array,
    data: Array,
    dense: Array,
    out: Array,
    row_scales: Array,
    pull: Array,
    shift: Array,
    scale: float,
    subtract: bool,
    width: Width,
    moment: Array,
    start: int,
    stop: int,
) -> None:
    """out = scale · row_scales ∘ (sparse @ dense − pull shiftᵀ), less the old ``out`` if asked.

    That is one step of a Chebyshev recurrence on a scaled, sparse-minus-rank-one matrix.
    ``moment`` gets pullᵀ out, which is the next step's ``shift``. Both have a row for each fold.
    """
    stride, size = stride_of(data), len(out) // len(shift)
    for fold in folds_in(size, start, stop):
        offset, pulled = vec.load(shift, fold, width), vec.zeros(dense, width)
        for row in rows_in(fold, size, start, stop):
            total = offset * -pull[row]
            edge, end = indptr[row], indptr[row + np.uint64(1)]
            near.stream(indices, data, edge)
            while edge < end:
                total += vec.load(dense, indices[edge], width) * data[edge * stride]
                edge = near.advance(dense, indices, edge, width)
            total *= scale * row_scales[row]
            if subtract:
                total -= vec.load(out, row, width)
            vec.store(out, row, total)
            pulled += total * pull[row]
        vec.store(moment, fold, vec.widen(pulled))


@kernel
def edge_values(
    indptr: Array,
    indices: Array,
    left: Array,
    right: Array,
    width: Width,
    out: Array,
    start: int,
    stop: int,
) -> None:
    """(left @ rightᵀ) at these rows' edges, written from ``out[0]`` on."""
    first = indptr[start]
    for row in range(np.uint64(start), np.uint64(stop)):
        mine = vec.load(left, row, width)
        edge, end = indptr[row], indptr[row + np.uint64(1)]
        while edge < end:
            out[edge - first] = vec.total(mine * vec.load(right, indices[edge], width))
            edge = near.advance(right, indices, edge, width)


@kernel
def kl_update(
    indptr: Array,
    indices: Array,
    data: Array,
    mine: Array,
    other: Array,
    scales: Array,
    tiny: float,
    width: Width,
    sums: Array,
    start: int,
    stop: int,
) -> None:
    """mine ∘= scales ∘ ((sparse / (mine otherᵀ)) @ other), the multiplicative KL update.

    ``scales`` is (1, width), and ``sums`` gets the new column sums.
    """
    total = vec.zeros(sums, width)
    for row in range(np.uint64(start), np.uint64(stop)):
        factors, shares = vec.load(mine, row, width), vec.zeros(mine, width)
        edge, end = indptr[row], indptr[row + np.uint64(1)]
        near.stream(indices, data, edge)
        while edge < end:
            group = near.gather(other, indices, edge, width)
            ratios = near.weights(data, edge, end) / (near.dots(other, group, factors) + tiny)
            shares += near.combine(other, group, ratios, width)
            edge += near.GROUP
        shares *= factors * vec.load(scales, 0, width)
        total += vec.widen(shares)
        vec.store(mine, row, vec.if_above(shares, tiny, shares, 0))  # subnormals are slow
    vec.store(sums, 0, total)


@kernel
def frobenius_update(
    indptr: Array,
    indices: Array,
    data: Array,
    mine: Array,
    other: Array,
    other_gram: Array,
    tiny: float,
    width: Width,
    start: int,
    stop: int,
) -> float:
    """mine ∘= (sparse @ other) / (mine @ other_gram). Returns ⟨sparse, mine otherᵀ⟩ after it."""
    overlap, stride = 0.0, stride_of(data)
    for row in range(np.uint64(start), np.uint64(stop)):
        wanted = even = odd = vec.zeros(mine, width)
        edge, end = indptr[row], indptr[row + np.uint64(1)]
        near.stream(indices, data, edge)
        while edge < end:
            wanted += vec.load(other, indices[edge], width) * data[edge * stride]
            edge = near.advance(other, indices, edge, width)
        for k in range(0, vec.LANES * len(width), 2):
            even += vec.load(other_gram, k, width) * mine[row, k]
            odd += vec.load(other_gram, k + 1, width) * mine[row, k + 1]
        updated = vec.load(mine, row, width) * wanted / vec.at_least(even + odd, tiny * tiny)
        vec.store(mine, row, vec.if_above(updated, tiny, updated, 0))
        overlap += vec.total(updated * wanted)
    return overlap
