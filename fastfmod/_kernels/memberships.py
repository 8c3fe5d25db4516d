"""Updates of a block model D = θ diag(1/π) φᵀ, on a stacked CSR matrix.

θ and φ are (vertices, width) memberships whose rows sum to 1. ``sizes`` (folds, width) has π, with
0 in the spare columns, and ``links`` has 1/π. A ``prior`` is the weight of the pseudo-edges
that each vertex gets, spread like π.
"""

import numpy as np

from . import neighbours as near
from . import vector as vec
from .folds import folds_in, rows_in
from .jit import Array, inline, kernel
from .vector import Width
from .weights import stride_of

_ONE = np.uint64(1)
_MOST_GROWTH = 2.0  # of a membership, by over-relaxation
_BATCH = 32  # edges; each step runs on a batch of them, so that it does not wait for the one before
# The rows of the working array after the batch: θ / π, θ / (a π), θ / π² and prior · π.
_RATIOS, _STRENGTH, _LINKED, _PSEUDO = range(_BATCH, _BATCH + 4)


@kernel
def from_labels(
    indptr: Array,
    indices: Array,
    data: Array,
    labels: Array,
    other_labels: Array,
    own_share: float,
    sizes: Array,
    prior: float,
    smoothing: float,
    width: Width,
    out: Array,
    sums: Array,
    start: int,
    stop: int,
) -> None:
    """out = memberships in which each edge votes for the labels of its two ends.

    The row's own label gets ``own_share`` of each vote, and then a share ``smoothing`` is spread
    like π. ``sums`` (folds, width) gets the memberships' column sums, weighted by degree.
    """
    stride, size = stride_of(data), len(out) // len(sizes)
    for fold in folds_in(size, start, stop):
        total = vec.zeros(sums, width)
        for row in rows_in(fold, size, start, stop):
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
def _vote(
    other: Array,
    column: int,
    removed: float,
    strength: float,
    prior: float,
    width: Width,
    work: Array,
    slot: int,
) -> float:
    """Write an edge's q, up to a factor, to ``work[slot]``, and return its sum.

    ``removed`` is w / D, and ``strength`` is 1 / b.
    """
    total = vec.zeros(work, (0,))
    for piece in range(len(width)):
        theirs = vec.load_piece(other, column, piece, width)
        own_vote = vec.load_piece(work, _LINKED, piece, width) * theirs * removed
        first = vec.at_least(vec.load_piece(work, _STRENGTH, piece, width) - own_vote, prior)
        second = theirs * (strength - vec.load_piece(work, _RATIOS, piece, width) * removed)
        vote = first * vec.at_least(second, vec.load_piece(work, _PSEUDO, piece, width))
        vec.store_piece(work, slot, piece, width, vote)
        total += vote
    return vec.total(total)


@kernel
def update(
    indptr: Array,
    indices: Array,
    data: Array,
    mine: Array,
    other: Array,
    degrees: Array,
    other_degrees: Array,
    sizes: Array,
    links: Array,
    prior: float,
    most_weight: float,
    over_relax: bool,
    width: Width,
    out: Array,
    sums: Array,
    start: int,
    stop: int,
) -> None:
    """out = one multiplicative KL update of θ = ``mine``, given φ = ``other``.

    An edge (i, j) votes p = θᵢ φⱼ / (π Dᵢⱼ) for the communities. Its own vote is first taken out of
    both ends, so that it cannot confirm itself. With a = 1 / (degreeᵢ + prior), b the same for j,
    and w the edge's weight up to ``most_weight``:

        q = max(θᵢ − a w p, a prior π) · max(φⱼ − b w p, b prior π) / π
        θᵢ ← a (prior π + Σⱼ weight · q / Σq)

    A ``most_weight`` of 0 gives the plain update. ``over_relax`` goes twice as far, in the
    logarithm. ``sums`` (folds, width) gets the memberships' column sums, weighted by degree.
    """
    stride, size = stride_of(data), len(out) // len(sizes)
    work = np.empty((_BATCH + 4, out.shape[1]), np.float32)
    numbers = np.empty((_BATCH, 2), np.float32)
    for fold in folds_in(size, start, stop):
        total = vec.zeros(sums, width)
        vec.store(work, _PSEUDO, vec.load(sizes, fold, width) * prior)
        for row in rows_in(fold, size, start, stop):
            ratios = vec.load(mine, row, width) * vec.load(links, fold, width)
            vec.store(work, _RATIOS, ratios)
            vec.store(work, _STRENGTH, ratios * (degrees[row] + prior))
            vec.store(work, _LINKED, ratios * vec.load(links, fold, width))
            edge, end = indptr[row], indptr[row + _ONE]
            near.stream(indices, data, edge)
            memberships = vec.zeros(out, width)
            while edge < end and not most_weight:
                group = near.gather(other, indices, edge, width)
                scales = near.weights(data, edge, end) / near.dots(other, group, ratios)
                memberships += near.combine(other, group, scales, width)
                edge += near.GROUP
            vec.store(out, row, memberships * ratios + vec.load(work, _PSEUDO, width))
            while edge < end:
                first, last = edge, min(edge + np.uint64(_BATCH), end)
                ratios = vec.load(work, _RATIOS, width)
                while edge < last:
                    theirs, weight = vec.load(other, indices[edge], width), data[edge * stride]
                    numbers[edge - first, 0] = min(weight, most_weight) / vec.total(ratios * theirs)
                    numbers[edge - first, 1] = other_degrees[indices[edge]] + prior
                    edge = near.advance(other, indices, edge, width)
                for slot in range(last - first):
                    column, weight = indices[first + slot], data[(first + slot) * stride]
                    removed, strength = numbers[slot, 0], numbers[slot, 1]
                    votes = _vote(other, column, removed, strength, prior, width, work, slot)
                    numbers[slot, 0] = weight / votes
                memberships = vec.load(out, row, width)
                for slot in range(last - first):
                    memberships += vec.load(work, slot, width) * numbers[slot, 0]
                vec.store(out, row, memberships)
            step = 1 / (degrees[row] + prior)
            memberships = vec.load(out, row, width) * step
            if over_relax:
                growth = memberships / vec.at_least(vec.load(mine, row, width), 1e-20)
                memberships *= vec.if_above(growth, _MOST_GROWTH, _MOST_GROWTH, growth)
                memberships = vec.at_least(memberships, vec.load(work, _PSEUDO, width) * step)
                memberships *= np.float32(1) / vec.total(memberships)
            vec.store(out, row, memberships)
            total += vec.widen(memberships * degrees[row])
        vec.store(sums, fold, total)


@kernel
def change_prior(
    rows: Array,
    degrees: Array,
    sizes: Array,
    old: float,
    new: float,
    width: Width,
    start: int,
    stop: int,
) -> None:
    """Turn rows = (votes + old π) / (degree + old) into the same with ``new``, in place."""
    size = len(rows) // len(sizes)
    for fold in folds_in(size, start, stop):
        spread = vec.load(sizes, fold, width)
        for row in rows_in(fold, size, start, stop):
            votes = vec.load(rows, row, width) * (degrees[row] + old) - spread * old
            memberships = vec.at_least(votes, 0) + spread * new
            vec.store(rows, row, memberships * (np.float32(1) / vec.total(memberships)))
