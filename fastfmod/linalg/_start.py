"""A non-negative start for NMF, from a truncated SVD."""

from dataclasses import replace

import numpy as np

from .._graphs import tall
from .._graphs.csr import Csr
from .._kernels.jit import Array
from .._runtime.warnings import warn
from ._operand import Operand
from ._stages import FIRST_PASSES, staged
from ._subspace import Side, Subspace

_PASSES = 10
_GENTLE, _GENTLE_KL = 3, 1000  # the KL loss weighs light parts more, so it bears a higher lift
_SKEW = 30  # a mean over its geometric mean; the degrees of real graphs stay under this
_SAMPLE_PER_COLUMN, _ROUNDS = 64, 20


def spectral_start(
    operand: Operand, rank: int, loss: str, rng: np.random.Generator
) -> tuple[Array, Array]:
    """From a rough SVD. The KL loss weighs an entry by its margins, and so does the SVD for it."""
    if loss == "frobenius" or not operand.csr.nnz:
        blocks = staged(operand, rank, rng, lambda space, _: space.refine(_PASSES - FIRST_PASSES))
        return nonnegative_start(*_turned(*blocks, rank), rank, gentle=_GENTLE)
    columns = replace(Side.plain(operand.transposed), scales=_by_margin(operand.csr))
    rows = columns
    if operand.csr is not operand.transposed:
        rows = replace(Side.plain(operand.csr), scales=_by_margin(operand.transposed))
    space = Subspace(rows, columns, rank, rng)
    space.refine(_PASSES)
    _warn_if_lost(operand, space.values[:rank])
    left, right = _turned(space.left, space.values, space.right, rank)
    _scale_rows(left, rows.weights)
    _scale_rows(right, columns.weights)
    return nonnegative_start(left, right, rank, gentle=_GENTLE_KL)


def _warn_if_lost(operand: Operand, values: Array) -> None:
    margins = operand.csr.column_sums()
    reach = np.finfo(operand.csr.data.dtype).eps ** 0.6  # the values come from their squares
    if values[-1] <= reach * values[0] and margins[margins > 0].min() < reach * margins.max():
        warn(
            "the lightest columns are lost in the rounding of the heaviest, so the NMF may miss "
            "them: use float64, scale the columns, or give init"
        )


def _by_margin(csr: Csr) -> Array:
    """Return 1 / (margin + typical margin), where a heavy part cannot set what is typical."""
    margins = csr.column_sums()
    used = margins[margins > 0]
    typical = min(used.mean(), _SKEW * np.exp(np.log(used).mean()))
    least = margins.max() * np.finfo(csr.data.dtype).eps ** 2  # keeps the scales' products finite
    return (1 / (margins + max(typical, least))).astype(csr.data.dtype)


def _scale_rows(block: Array, scales: Array) -> None:
    tall.each_span(lambda at: np.multiply(block[at], scales[at, None], block[at]), block)


def _turned(left: Array, values: Array, right: Array, rank: int) -> tuple[Array, Array]:
    """Rotate both blocks, keeping their product, to be as non-negative as they can.

    Singular vectors of about equal value are arbitrary mixtures of the parts that NMF looks for,
    and updates that start from mixtures can lose a part for good. The rotation is found on each
    side's longest rows: from their most independent ones, then by Procrustes steps.
    """
    roots = np.sqrt(values[:rank])
    inverse = np.divide(
        1,
        roots,
        out=np.zeros(rank),
        where=values[:rank] > 10 * np.finfo(left.dtype).eps * values[0],
    )
    scalings = (left, inverse), (right, roots * (inverse > 0))
    points = np.vstack([_longest_rows(block, scales) for block, scales in scalings])
    rest, anchors = points.copy(), []
    for _ in range(rank):
        anchors.append(np.argmax(np.einsum("ij,ij->i", rest, rest)))
        direction = rest[anchors[-1]] / max(np.linalg.norm(rest[anchors[-1]]), 1e-300)
        rest -= np.outer(rest @ direction, direction)
    rotation = _nearest_rotation(points[anchors].T)
    for _ in range(_ROUNDS):
        rotation = _nearest_rotation(points.T @ np.maximum(points @ rotation, 0))
    left, right = (tall.transform(block, by[:, None] * rotation) for block, by in scalings)
    return left, right


def _longest_rows(block: Array, scales: Array) -> Array:
    squares = np.zeros(block.shape[1], block.dtype)
    squares[: len(scales)] = scales**2
    lengths = np.concatenate(tall.each_span(lambda at: np.dot(block[at] ** 2, squares), block))
    count = min(len(block), _SAMPLE_PER_COLUMN * len(scales))
    return block[np.sort(np.argpartition(lengths, -count)[-count:]), : len(scales)] * scales


def _nearest_rotation(matrix: Array) -> Array:
    u, _, vt = np.linalg.svd(matrix)
    return u @ vt


def nonnegative_start(
    left: Array, right: Array, rank: int, *, gentle: float | None = None
) -> tuple[Array, Array]:
    """Turn blocks with ``matrix ≈ left @ rightᵀ`` into a start, in place.

    Each pair of columns keeps its larger non-negative part (Boutsidis and Gallopoulos), and is
    lifted by the mean entry, away from 0, where multiplicative updates would stick. A ``gentle``
    lift shrinks once the heaviest pair is that many times the lightest, which a heavy part of the
    matrix would else capture, and all but vanishes where nothing had to be clipped.
    """
    (left_sums, left_squares), (right_sums, right_squares) = map(_signed_parts, (left, right))
    # The power breaks the tie at a symmetric matrix's negative eigenvalues, or rounding would.
    negative = np.argmax(left_squares**1.001 * right_squares, axis=0)
    norms = [np.sqrt(squares.sum(axis=0)) for squares in (left_squares, right_squares)]
    used = (np.arange(left.shape[1]) < rank) & (norms[0] * norms[1] > 0)
    gentleness = 1.0
    if gentle and used.any():
        sizes = (norms[0] * norms[1])[used]
        clipped = (left_squares.min(axis=0)[used] / norms[0][used] ** 2).max()
        gentleness = min(1, gentle * sizes.min() / sizes.max(), 30 * clipped**0.5 + 1e-6)
    for block, sums, mine, other in ((left, left_sums, *norms), (right, right_sums, *norms[::-1])):
        scales = np.sqrt(np.divide(other, mine, out=np.zeros(len(mine)), where=used))
        lift = gentleness * (scales @ np.choose(negative, sums)) / (len(block) * rank)
        _clip(block, np.where(negative, -scales, scales), lift * (np.arange(len(used)) < rank))
    return left, right


def _signed_parts(block: Array) -> Array:
    """Each column's sum and sum of squares, over its positive and over its negative entries."""

    def parts(rows: slice) -> list[list[Array]]:
        halves = np.maximum(block[rows], 0), np.maximum(-block[rows], 0)
        ones = np.ones(len(halves[0]), block.dtype)
        return [[np.dot(ones, half) for half in halves], [np.dot(ones, half**2) for half in halves]]

    return np.array(tall.each_span(parts, block), np.float64).sum(axis=0)


def _clip(block: Array, scales: Array, lift: Array) -> None:
    scales, lift = scales.astype(block.dtype), lift.astype(block.dtype)
    tall.each_span(
        lambda rows: np.add(np.maximum(block[rows] * scales, 0), lift, out=block[rows]), block
    )
