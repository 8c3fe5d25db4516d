"""Passes over a CSR matrix that gather one dense row for each edge."""

import numpy as np

from . import neighbours as near
from . import vector as vec
from .jit import Array, kernel
from .vector import Width
from .weights import stride_of

_MOST_GROWTH = 2.0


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
    ``moment`` gets pullᵀ out, which is the next step's ``shift``.
    """
    stride = stride_of(data)
    offset, pulled = vec.load(shift, 0, width), vec.zeros(dense, width)
    for row in range(np.uint64(start), np.uint64(stop)):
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
    vec.store(moment, 0, vec.widen(pulled))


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
    out: Array,
    terms: Array,
    normalise: bool,
    leap: bool,
    tiny: float,
    width: Width,
    sums: Array,
    start: int,
    stop: int,
) -> None:
    """One multiplicative update for the KL loss of sparse ≈ mine diag(terms[0]) otherᵀ.

    Each edge's weight is shared among the columns by how much of it they explain. A row of
    ``out`` is its shares plus the prior ``terms[1]``, times ``terms[2]`` or, if ``normalise``,
    scaled to sum to 1. ``sums`` gets the shares' column sums. ``out`` may be ``mine``.
    A ``leap`` goes three times as far, in the logarithm.
    """
    link, prior = vec.load(terms, 0, width), vec.load(terms, 1, width)
    all_shares = vec.zeros(sums, width)
    for row in range(np.uint64(start), np.uint64(stop)):
        linked = vec.load(mine, row, width) * link
        shares = vec.zeros(mine, width)
        edge, end = indptr[row], indptr[row + np.uint64(1)]
        near.stream(indices, data, edge)
        while edge < end:
            group = near.gather(other, indices, edge, width)
            ratios = near.weights(data, edge, end) / (near.dots(other, group, linked) + tiny)
            shares += near.combine(other, group, ratios, width)
            edge += near.GROUP
        shares *= linked
        counted = shares
        shares = (shares + prior) * vec.load(terms, 2, width)
        if normalise:
            shares *= np.float32(1) / vec.total(shares)
        if leap:
            growth = shares / vec.at_least(vec.load(mine, row, width), tiny)
            growth = vec.at_least(vec.if_above(growth, _MOST_GROWTH, _MOST_GROWTH, growth), 0.5)
            shares *= growth * growth
            shares *= np.float32(1) / vec.total(shares)
            counted = shares * vec.total(counted)
        all_shares += vec.widen(counted)
        vec.store(out, row, vec.if_above(shares, tiny, shares, 0))  # subnormals are slow
    vec.store(sums, 0, all_shares)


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
