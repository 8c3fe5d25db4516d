"""Kernels that update the memberships of a block model, D = θ diag(1/π) φᵀ.

The graph is a CSR ``matrix``, with the folds on its diagonal.
Each kernel handles the rows from ``start`` to ``stop``.

θ and φ are the memberships of the rows and of the columns. They are (vertices, width), and each
row sums to 1. ``sizes`` (folds, width) holds π, the communities' shares of the total degree, with
0 in the padding columns. ``inverse_sizes`` holds 1/π in the same layout.
``prior`` is the total weight of the pseudo-edges that each vertex gets, in proportion to π.
"""

from typing import NamedTuple

import numpy as np

from . import neighbours as near, vector as vec
from .folds import folds_in, rows_in
from .jit import Array, inline, kernel
from .matrix import Matrix, stride_of
from .scratch import aligned_block
from .vector import Width

_ONE = np.uint64(1)
# The largest factor by which over-relaxation may raise a membership beyond the plain update.
# A higher limit lets small memberships grow in fewer passes, but overshoots more.
_MAX_GROWTH = 2.0
# Over-relaxation has half its strength at a degree of this many priors. Hubs converge slowly and
# need it, while two neighbours of low degree would swap their memberships back and forth.
_RELAXATION_PRIORS = np.float32(5)
# Each stage of the leave-one-out update runs on this many edges before the next stage starts, so
# that the CPU can overlap the edges' work. A larger batch needs more cache for its scratch rows.
_BATCH_SIZE = 32
# The scratch array has one row for each edge of a batch, followed by these four rows.
_RATIOS = _BATCH_SIZE  # θ / π
_SCALED_RATIOS = _BATCH_SIZE + 1  # (degree + prior) θ / π
_RATIOS_BY_SIZE = _BATCH_SIZE + 2  # θ / π²
_PSEUDO_EDGES = _BATCH_SIZE + 3  # prior · π


class Votes(NamedTuple):
    """The labels that the edges vote for, and how. See ``from_labels``."""

    labels: Array
    other_labels: Array
    own_share: float
    smoothing: float


class Side(NamedTuple):
    """The memberships and the degrees of the rows, or of the columns."""

    memberships: Array
    degrees: Array


class Rule(NamedTuple):
    """π and 1/π, and the options of ``update``."""

    sizes: Array
    inverse_sizes: Array
    prior: np.float32
    max_left_out: np.float32
    over_relax: bool


@kernel
def from_labels(
    matrix: Matrix,
    votes: Votes,
    sizes: Array,
    prior: float,
    width: Width,
    out: Array,
    sums: Array,
    start: int,
    stop: int,
) -> None:
    """Compute initial memberships, in which each edge votes for the labels of its two ends.

    The row's own label gets ``own_share`` of each edge's weight, and the column's gets the rest:

        θᵢ = (prior π + votesᵢ) / (degreeᵢ + prior)
        out[i] = (1 − smoothing) θᵢ + smoothing π

    ``labels`` is (rows,) and ``other_labels`` is (columns,). The kernel writes ``out``
    (rows, width) and ``sums`` (folds, width), the degree-weighted column sums of ``out``.
    """
    indptr, indices, data = matrix
    labels, other_labels, own_share, smoothing = votes
    stride = stride_of(data)
    fold_size = len(out) // len(sizes)
    for fold in folds_in(fold_size, start, stop):
        total = vec.zeros(sums, width)
        for row in rows_in(fold, fold_size, start, stop):
            vec.store(out, row, vec.load(sizes, fold, width) * prior)
            degree = 0.0
            for edge in range(indptr[row], indptr[row + _ONE]):
                out[row, other_labels[indices[edge]]] += data[edge * stride] * (1 - own_share)
                degree += data[edge * stride]
            out[row, labels[row]] += degree * own_share
            memberships = vec.load(out, row, width) * (1 / (degree + prior))
            memberships = memberships * (1 - smoothing) + vec.load(sizes, fold, width) * smoothing
            vec.store(out, row, memberships)
            total += vec.widen(memberships * degree)
        vec.store(sums, fold, total)


@inline
def _leave_one_out_vote(
    other: Array,
    column: int,
    removed: float,
    col_total: float,
    prior: float,
    width: Width,
    scratch: Array,
    slot: int,
) -> float:
    """Write one edge's leave-one-out vote to ``scratch[slot]``, and return the vote's sum.

    The vote is the q of ``update``, up to a constant factor. ``removed`` is w / D, and
    ``col_total`` is 1 / b: the column's degree plus the prior.
    """
    total = vec.zeros(scratch, (0,))
    for piece in range(len(width)):
        phi = vec.load_piece(other, column, piece, width)
        own_vote = vec.load_piece(scratch, _RATIOS_BY_SIZE, piece, width) * phi * removed
        row_part = vec.load_piece(scratch, _SCALED_RATIOS, piece, width) - own_vote
        row_part = vec.maximum(row_part, prior)
        col_part = phi * (col_total - vec.load_piece(scratch, _RATIOS, piece, width) * removed)
        col_part = vec.maximum(col_part, vec.load_piece(scratch, _PSEUDO_EDGES, piece, width))
        vote = row_part * col_part
        vec.store_piece(scratch, slot, piece, width, vote)
        total += vote
    return vec.total(total)


@kernel
def update(
    matrix: Matrix,
    rows: Side,
    columns: Side,
    rule: Rule,
    width: Width,
    out: Array,
    sums: Array,
    start: int,
    stop: int,
) -> None:
    """Compute one leave-one-out multiplicative KL update of the rows' θ, given the columns' φ.

    An edge (i, j) votes p = θᵢ φⱼ / (π Dᵢⱼ) for the communities. That vote is first subtracted from
    both ends, so that the edge cannot confirm itself. With a = 1 / (degreeᵢ + prior), b the same
    for j, and w = min(the edge's weight, ``max_left_out``):

        q = max(θᵢ − a w p, a prior π) · max(φⱼ − b w p, b prior π) / π
        out[i] = a (prior π + Σⱼ weight · q / Σq)

    Without the subtractions, this is the plain multiplicative update. ``over_relax`` up to doubles
    the step in log θ, and normalises the row again.

    The kernel writes ``out`` (rows, width) and ``sums`` (folds, width), the degree-weighted column
    sums of ``out``.
    """
    indptr, indices, data = matrix
    current, degrees = rows
    other, other_degrees = columns
    sizes, inverse_sizes, prior, max_left_out, over_relax = rule
    stride = stride_of(data)
    fold_size = len(out) // len(sizes)
    scratch = aligned_block(_BATCH_SIZE + 4, out.shape[1])
    # Two numbers for each edge of a batch: w / D (later weight / Σq), and 1 / b.
    scalars = np.empty((_BATCH_SIZE, 2), np.float32)
    for fold in folds_in(fold_size, start, stop):
        total = vec.zeros(sums, width)
        vec.store(scratch, _PSEUDO_EDGES, vec.load(sizes, fold, width) * prior)
        for row in rows_in(fold, fold_size, start, stop):
            degree = np.float32(degrees[row])
            ratios = vec.load(current, row, width) * vec.load(inverse_sizes, fold, width)
            vec.store(scratch, _RATIOS, ratios)
            vec.store(scratch, _SCALED_RATIOS, ratios * (degree + prior))
            vec.store(scratch, _RATIOS_BY_SIZE, ratios * vec.load(inverse_sizes, fold, width))
            edge, row_stop = indptr[row], indptr[row + _ONE]
            near.prefetch_edges(indices, data, edge)
            vec.store(out, row, vec.load(scratch, _PSEUDO_EDGES, width))
            while edge < row_stop:
                batch_start, batch_stop = edge, min(edge + np.uint64(_BATCH_SIZE), row_stop)
                ratios = vec.load(scratch, _RATIOS, width)
                while edge < batch_stop:
                    phi = vec.load(other, indices[edge], width)
                    weight = data[edge * stride]
                    left_out = min(weight, max_left_out)
                    scalars[edge - batch_start, 0] = left_out / vec.total(ratios * phi)
                    scalars[edge - batch_start, 1] = other_degrees[indices[edge]] + prior
                    edge = near.next_edge(other, indices, edge, width)
                for slot in range(batch_stop - batch_start):
                    column = indices[batch_start + slot]
                    weight = data[(batch_start + slot) * stride]
                    removed, col_total = scalars[slot, 0], scalars[slot, 1]
                    vote_sum = _leave_one_out_vote(
                        other, column, removed, col_total, prior, width, scratch, slot
                    )
                    scalars[slot, 0] = weight / vote_sum
                memberships = vec.load(out, row, width)
                for slot in range(batch_stop - batch_start):
                    memberships += vec.load(scratch, slot, width) * scalars[slot, 0]
                vec.store(out, row, memberships)
            normaliser = np.float32(1) / (degree + prior)
            memberships = vec.load(out, row, width) * normaliser
            if over_relax:
                growth = memberships / vec.maximum(vec.load(current, row, width), 1e-20)
                growth = vec.where_above(growth, _MAX_GROWTH, _MAX_GROWTH, growth)
                strength = degree / (degree + _RELAXATION_PRIORS * prior)
                memberships *= (growth - 1) * strength + 1
                floor = vec.load(scratch, _PSEUDO_EDGES, width) * normaliser
                memberships = vec.maximum(memberships, floor)
                memberships *= np.float32(1) / vec.total(memberships)
            vec.store(out, row, memberships)
            total += vec.widen(memberships * degree)
        vec.store(sums, fold, total)


@kernel
def change_prior(
    rows: Array,
    degrees: Array,
    sizes: Array,
    old_prior: float,
    new_prior: float,
    width: Width,
    start: int,
    stop: int,
) -> None:
    """Replace the prior in the memberships ``rows`` (vertices, width), in place.

    On entry, rows = (votes + old_prior π) / (degree + old_prior), with ``degrees`` (vertices,).
    On exit, each row is max(votes, 0) + new_prior π, scaled to a sum of 1.
    """
    fold_size = len(rows) // len(sizes)
    for fold in folds_in(fold_size, start, stop):
        shares = vec.load(sizes, fold, width)
        for row in rows_in(fold, fold_size, start, stop):
            votes = vec.load(rows, row, width) * (degrees[row] + old_prior) - shares * old_prior
            memberships = vec.maximum(votes, 0) * np.float32(degrees[row] > 0) + shares * new_prior
            vec.store(rows, row, memberships * (np.float32(1) / vec.total(memberships)))
