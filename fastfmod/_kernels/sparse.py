"""Passes over a CSR matrix A (n, m) that read one row of a dense block for each edge."""

from typing import NamedTuple

import numpy as np
from numba import njit

from . import neighbours as near, vector as vec
from .folds import folds_in, rows_in
from .jit import Array, kernel
from .matrix import Matrix, stride_of
from .vector import Width


class Operator(NamedTuple):
    """The matrix scale · diag(row_scales) (A − u vᵀ), without A and v. ``rank_one`` is u."""

    row_scales: Array
    rank_one: Array
    scale: float


@kernel
def multiply(
    matrix: Matrix,
    block: Array,
    out: Array,
    operator: Operator,
    block_projection: Array,
    subtract: bool,
    width: Width,
    out_projection: Array,
    start: int,
    stop: int,
) -> None:
    """Compute out = scale · diag(row_scales) (A − u vᵀ) block, minus the old out if ``subtract``.

    This is one step of a Chebyshev recurrence on a scaled, sparse-minus-rank-one matrix.
    Each fold has its own rank-one term.

    ``block`` is (m, k). ``row_scales`` and ``rank_one``, which is u, are (n,).
    ``block_projection`` (n_folds, k) is vᵀ block, so v itself is not needed.
    Writes rows ``start`` to ``stop`` of ``out`` (n, k), and those rows' part of uᵀ out to
    ``out_projection`` (n_folds, k). The next step takes the sum of the parts as its input.
    """
    indptr, indices, data = matrix
    row_scales, rank_one, scale = operator
    stride = stride_of(data)
    fold_size = len(out) // len(block_projection)
    for fold in folds_in(fold_size, start, stop):
        fold_projection = vec.load(block_projection, fold, width)
        new_projection = vec.zeros(block, width)
        for row in rows_in(fold, fold_size, start, stop):
            total = fold_projection * -rank_one[row]
            edge, edge_stop = indptr[row], indptr[row + np.uint64(1)]
            near.prefetch_edges(indices, data, edge)
            while edge < edge_stop:
                total += vec.load(block, indices[edge], width) * data[edge * stride]
                edge = near.next_edge(block, indices, edge, width)
            total *= scale * row_scales[row]
            if subtract:
                total -= vec.load(out, row, width)
            vec.store(out, row, total)
            new_projection += total * rank_one[row]
        vec.store(out_projection, fold, vec.widen(new_projection))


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
    """Compute (left @ rightᵀ)[u, v] at each edge (u, v) of the rows ``start`` to ``stop``.

    ``left`` is (n, k) and ``right`` is (m, k).
    Writes ``out``, which has one entry for each edge of those rows only.
    """
    first_edge = indptr[start]
    for row in range(np.uint64(start), np.uint64(stop)):
        left_row = vec.load(left, row, width)
        edge, edge_stop = indptr[row], indptr[row + np.uint64(1)]
        while edge < edge_stop:
            out[edge - first_edge] = vec.total(left_row * vec.load(right, indices[edge], width))
            edge = near.next_edge(right, indices, edge, width)


# Numba inlines this itself. Left to LLVM, the update takes a quarter longer at rank 64.
@njit(inline="always")
def _kl_gains(
    indptr: Array,
    indices: Array,
    data: Array,
    row: int,
    vector: Array,
    fixed: Array,
    tiny: float,
    width: Width,
) -> Array:
    """Return (A[row] / (fixed @ vector + tiny)) @ fixed, as a vector."""
    gains = vec.zeros(fixed, width)
    edge, edge_stop = indptr[row], indptr[row + np.uint64(1)]
    while edge < edge_stop:
        group = near.gather(fixed, indices, edge, width)
        ratios = near.weights(data, edge, edge_stop) / (near.dots(fixed, group, vector) + tiny)
        gains += near.combine(fixed, group, ratios, width)
        edge += near.GROUP_SIZE
    return gains


@kernel
def kl_update(
    matrix: Matrix,
    factor: Array,
    fixed: Array,
    scales: Array,
    tiny: float,
    width: Width,
    col_sums: Array,
    start: int,
    stop: int,
) -> None:
    """Apply NMF's multiplicative update for the KL loss to one factor.

    factor ← factor ∘ scales ∘ ((A / (factor @ fixedᵀ + tiny)) @ fixed)

    ``fixed`` (m, k) is the other factor, and ``scales`` is (1, k).
    Writes rows ``start`` to ``stop`` of ``factor`` (n, k), and their column sums to ``col_sums``
    (1, k). Entries up to ``tiny`` are stored as 0, because subnormal numbers are slow.
    """
    indptr, indices, data = matrix
    totals = vec.zeros(col_sums, width)
    for row in range(np.uint64(start), np.uint64(stop)):
        old_row = vec.load(factor, row, width)
        near.prefetch_edges(indices, data, indptr[row])
        new_row = _kl_gains(indptr, indices, data, row, old_row, fixed, tiny, width)
        new_row *= old_row * vec.load(scales, 0, width)
        totals += vec.widen(new_row)
        vec.store(factor, row, vec.where_above(new_row, tiny, new_row, 0))
    vec.store(col_sums, 0, totals)


@kernel
def fit_rows(
    matrix: Matrix,
    factor: Array,
    fixed: Array,
    prior: Array,
    n_updates: int,
    width: Width,
    start: int,
    stop: int,
) -> None:
    """Update each row of ``factor`` several times, while its neighbours' rows are in the cache.

    factor ← factor ∘ ((A / (factor @ fixedᵀ)) @ fixed) + prior, scaled to a sum of 1 in each row

    ``fixed`` (m, k) is the other factor, and ``prior`` is (1, k).
    Writes rows ``start`` to ``stop`` of ``factor`` (n, k).
    """
    indptr, indices, data = matrix
    for row in range(np.uint64(start), np.uint64(stop)):
        shares = vec.load(factor, row, width)
        for _ in range(n_updates):
            gains = _kl_gains(indptr, indices, data, row, shares, fixed, 1e-150, width)
            shares = shares * gains + vec.load(prior, 0, width)
            shares *= 1 / vec.total(shares)
        vec.store(factor, row, shares)


@kernel
def frobenius_update(
    matrix: Matrix,
    factor: Array,
    fixed: Array,
    fixed_gram: Array,
    tiny: float,
    width: Width,
    start: int,
    stop: int,
) -> float:
    """Apply NMF's multiplicative update for the Frobenius loss to one factor.

    factor ← factor ∘ (A @ fixed) / (factor @ fixed_gram)

    ``fixed`` (m, k) is the other factor, and ``fixed_gram`` (k, k) is fixedᵀ fixed.
    Writes rows ``start`` to ``stop`` of ``factor`` (n, k). Entries up to ``tiny`` are stored as 0.
    Returns Σ A ∘ (factor @ fixedᵀ) over those rows after the update, which the loss needs.
    """
    indptr, indices, data = matrix
    inner_product = 0.0
    stride = stride_of(data)
    for row in range(np.uint64(start), np.uint64(stop)):
        numerator = even = odd = vec.zeros(factor, width)
        edge, edge_stop = indptr[row], indptr[row + np.uint64(1)]
        near.prefetch_edges(indices, data, edge)
        while edge < edge_stop:
            numerator += vec.load(fixed, indices[edge], width) * data[edge * stride]
            edge = near.next_edge(fixed, indices, edge, width)
        for k in range(0, vec.LANES * len(width), 2):
            even += vec.load(fixed_gram, k, width) * factor[row, k]
            odd += vec.load(fixed_gram, k + 1, width) * factor[row, k + 1]
        new_row = vec.load(factor, row, width) * numerator / vec.maximum(even + odd, tiny * tiny)
        vec.store(factor, row, vec.where_above(new_row, tiny, new_row, 0))
        inner_product += vec.total(new_row * numerator)
    return inner_product
