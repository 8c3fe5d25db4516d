"""Updates of a block model D = θ diag(1/π) φᵀ, on a stacked CSR matrix.

θ and φ are (vertices, width) memberships whose rows sum to 1. ``sizes`` (folds, width) has π, with
0 in the spare columns, and ``links`` has 1/π. A ``prior`` is the weight of the pseudo-edges
that each vertex gets, spread like π.
"""

import numpy as np

from . import neighbours as near
from . import vector as vec
from .folds import folds_in, rows_in
from .jit import Array, kernel
from .vector import Width
from .weights import stride_of

_ONE = np.uint64(1)
_MOST_GROWTH = 2.0  # of a membership, by over-relaxation
_BATCH = 32  # edges; each step runs on a batch of them, so that it does not wait for the one before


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
    batch, numbers = np.empty((_BATCH, out.shape[1]), np.float32), np.empty((_BATCH, 2), np.float32)
    for fold in folds_in(size, start, stop):
        total = vec.zeros(sums, width)
        link, pseudo = vec.load(links, fold, width), vec.load(sizes, fold, width) * prior
        for row in rows_in(fold, size, start, stop):
            ratios, votes = vec.load(mine, row, width) * link, pseudo
            strength, linked = ratios * (degrees[row] + prior), ratios * link
            edge, end = indptr[row], indptr[row + _ONE]
            near.stream(indices, data, edge)
            while edge < end and not most_weight:
                group = near.gather(other, indices, edge, width)
                scales = near.weights(data, edge, end) / near.dots(other, group, ratios)
                votes += near.combine(other, group, scales, width) * ratios
                edge += near.GROUP
            while edge < end:
                first, last = edge, min(edge + np.uint64(_BATCH), end)
                while edge < last:
                    ratio = vec.total(ratios * vec.load(other, indices[edge], width))
                    numbers[edge - first, 0] = min(data[edge * stride], most_weight) / ratio
                    numbers[edge - first, 1] = other_degrees[indices[edge]] + prior
                    edge = near.advance(other, indices, edge, width)
                for slot in range(last - first):
                    theirs, removed = (
                        vec.load(other, indices[first + slot], width),
                        numbers[slot, 0],
                    )
                    vote = vec.at_least(strength - linked * theirs * removed, prior)
                    vote *= vec.at_least(theirs * (numbers[slot, 1] - ratios * removed), pseudo)
                    vec.store(batch, slot, vote)
                    numbers[slot, 0] = data[(first + slot) * stride] / vec.total(vote)
                for slot in range(last - first):
                    votes += vec.load(batch, slot, width) * numbers[slot, 0]
            step = 1 / (degrees[row] + prior)
            memberships = votes * step
            if over_relax:
                growth = memberships * link / vec.at_least(ratios, 1e-12)
                memberships *= vec.if_above(growth, _MOST_GROWTH, _MOST_GROWTH, growth)
                memberships = vec.at_least(memberships, pseudo * step)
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
    out: Array,
    start: int,
    stop: int,
) -> None:
    """out = (votes + new π) / (degree + new), where rows = (votes + old π) / (degree + old)."""
    size = len(rows) // len(sizes)
    for fold in folds_in(size, start, stop):
        spread = vec.load(sizes, fold, width)
        for row in rows_in(fold, size, start, stop):
            votes = vec.load(rows, row, width) * (degrees[row] + old) - spread * old
            memberships = vec.at_least(votes, 0) + spread * new
            vec.store(out, row, memberships * (np.float32(1) / vec.total(memberships)))
