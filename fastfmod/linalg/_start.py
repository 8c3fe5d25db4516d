"""Initialising the NMF from a truncated SVD, by a variant of NNDSVD."""

from dataclasses import replace

import numpy as np

from .._graphs import tall
from .._graphs.csr import Csr
from .._kernels.jit import Array
from .._runtime.warnings import warn
from ._deflation import INITIAL_PASSES, svd_with_deflation
from ._operand import Operand
from ._subspace import Side, Subspace

# The passes of the rough SVD. More give a better start, and take longer.
_SVD_PASSES = 10
# The offset that keeps the start away from 0 shrinks once the heaviest component is this many times
# the lightest. With a higher ratio a heavy part of the matrix may capture the light components.
# With a lower one the start is nearer 0, from where multiplicative updates move slowly.
_FULL_OFFSET_RATIO_FROBENIUS = 3
# The KL loss gives light parts more weight, so it tolerates a larger offset.
_FULL_OFFSET_RATIO_KL = 1000
# The typical degree is the mean, but at most this many times the geometric mean. Real graphs stay
# under this ratio. A lower one would affect them, and a higher one lets a heavy part dominate.
_MAX_MEAN_RATIO = 30
# The rows per component, from each side, that the rotation is fitted on.
# More represent the matrix better, and take longer.
_ROWS_PER_COMPONENT = 64
# The Procrustes steps that improve the rotation. More leave less to clip, and take longer.
_PROCRUSTES_STEPS = 20


def initialise_from_svd(
    operand: Operand, rank: int, loss: str, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return non-negative blocks with matrix ≈ left @ rightᵀ, made from a rough SVD.

    The KL loss weighs an entry relative to its row and column sums, so for that loss the SVD is of
    the matrix scaled by those sums.
    """
    if loss == "frobenius" or not operand.csr.nnz:

        def finish(space: Subspace, n_wanted: int) -> None:
            space.refine(_SVD_PASSES - INITIAL_PASSES)

        triplets = svd_with_deflation(operand, rank, rng, finish)
        left, right = _rotate_to_nonnegative(*triplets, rank)
        return nonnegative_start(left, right, rank, full_offset_ratio=_FULL_OFFSET_RATIO_FROBENIUS)
    col_side = replace(Side.plain(operand.transposed), scales=_inverse_col_sums(operand.csr))
    row_side = col_side
    if operand.csr is not operand.transposed:
        row_side = replace(Side.plain(operand.csr), scales=_inverse_col_sums(operand.transposed))
    space = Subspace(row_side, col_side, rank, rng)
    space.refine(_SVD_PASSES)
    _warn_if_light_columns_are_lost(operand, space.values[:rank])
    left, right = _rotate_to_nonnegative(space.left, space.values, space.right, rank)
    _scale_rows(left, row_side.weights)
    _scale_rows(right, col_side.weights)
    return nonnegative_start(left, right, rank, full_offset_ratio=_FULL_OFFSET_RATIO_KL)


def _warn_if_light_columns_are_lost(operand: Operand, values: Array) -> None:
    """Warn if both the singular values and the column sums span more than the precision holds."""
    col_sums = operand.csr.column_sums()
    # The values are computed from their squares, so they have only about half of the digits.
    precision = np.finfo(operand.csr.data.dtype).eps ** 0.6
    if (
        values[-1] <= precision * values[0]
        and col_sums[col_sums > 0].min() < precision * col_sums.max()
    ):
        warn(
            "the lightest columns are lost in the rounding of the heaviest, so the NMF may miss "
            "them: use float64, scale the columns, or give init"
        )


def _inverse_col_sums(csr: Csr) -> Array:
    """Return 1 / (column sum + typical column sum), where heavy columns cannot set the typical."""
    col_sums = csr.column_sums()
    positive = col_sums[col_sums > 0]
    typical = min(positive.mean(), _MAX_MEAN_RATIO * np.exp(np.log(positive).mean()))
    floor = col_sums.max() * np.finfo(csr.data.dtype).eps ** 2  # Keeps products of scales finite.
    return (1 / (col_sums + max(typical, floor))).astype(csr.data.dtype)


def _scale_rows(block: Array, scales: Array) -> None:
    """Multiply each row of a block by its scale, in place."""
    tall.map_chunks(
        lambda rows: np.multiply(block[rows], scales[rows, None], out=block[rows]), block
    )


def _rotate_to_nonnegative(
    left: Array, values: Array, right: Array, rank: int
) -> tuple[Array, Array]:
    """Turn the blocks U·s and V into U·√s·R and V·√s·R, as non-negative as a rotation R can make.

    Singular vectors of about equal value are arbitrary mixtures of the parts that NMF looks for,
    and updates that start from mixtures can lose a part for good.
    The rotation leaves the blocks' product unchanged. It is fitted on each block's longest rows.
    """
    roots = np.sqrt(values[:rank])
    is_above_noise = values[:rank] > 10 * np.finfo(left.dtype).eps * values[0]
    left_scales = np.divide(1, roots, out=np.zeros(rank), where=is_above_noise)
    right_scales = roots * (left_scales > 0)
    points = np.vstack([_longest_rows(left, left_scales), _longest_rows(right, right_scales)])
    # Start with the axes near the most independent points, found by successive projection.
    residuals = points.copy()
    anchors = []
    for _ in range(rank):
        anchor = np.argmax(np.einsum("ij,ij->i", residuals, residuals))
        anchors.append(anchor)
        direction = residuals[anchor] / max(np.linalg.norm(residuals[anchor]), 1e-300)
        residuals -= np.outer(residuals @ direction, direction)
    rotation = _nearest_orthogonal(points[anchors].T)
    # Each Procrustes step rotates the points towards their own non-negative parts.
    for _ in range(_PROCRUSTES_STEPS):
        rotation = _nearest_orthogonal(points.T @ np.maximum(points @ rotation, 0))
    return (
        tall.transform(left, left_scales[:, None] * rotation),
        tall.transform(right, right_scales[:, None] * rotation),
    )


def _longest_rows(block: Array, scales: Array) -> Array:
    """Return the rows of ``block[:, :len(scales)] * scales`` that have the largest norms."""
    rank = len(scales)
    squared_scales = np.zeros(block.shape[1], block.dtype)
    squared_scales[:rank] = scales**2
    squared_norms = np.concatenate(
        tall.map_chunks(lambda rows: np.dot(block[rows] ** 2, squared_scales), block)
    )
    count = min(len(block), _ROWS_PER_COMPONENT * rank)
    longest = np.sort(np.argpartition(squared_norms, -count)[-count:])
    return block[longest, :rank] * scales


def _nearest_orthogonal(matrix: Array) -> Array:
    """Return the orthogonal matrix that is nearest in the Frobenius norm."""
    u, _, vt = np.linalg.svd(matrix)
    return u @ vt


def nonnegative_start(
    left: Array, right: Array, rank: int, *, full_offset_ratio: float | None = None
) -> tuple[Array, Array]:
    """Make blocks with matrix ≈ left @ rightᵀ non-negative, in place, as a start for the NMF.

    A *component* is a column of ``left`` with the same column of ``right``. Each keeps its positive
    or its negative part, whichever is larger, as in NNDSVD (Boutsidis and Gallopoulos).
    The mean entry is then added as an offset, because multiplicative updates never move a 0.

    If ``full_offset_ratio`` is given, the offset shrinks in two cases. One is when the heaviest
    component is over that many times the lightest, which a heavy part of the matrix would otherwise
    capture. The other is when almost nothing had to be clipped.
    """
    left_sums, left_squares = _sums_by_sign(left)
    right_sums, right_squares = _sums_by_sign(right)
    # This is 1 where a component keeps its negative part. At a symmetric matrix's negative
    # eigenvalues the two parts tie, and the exponent keeps rounding from deciding.
    keeps_negative = np.argmax(left_squares**1.001 * right_squares, axis=0)
    left_norms, right_norms = np.sqrt(left_squares.sum(axis=0)), np.sqrt(right_squares.sum(axis=0))
    sizes = left_norms * right_norms
    is_component = np.arange(left.shape[1]) < rank  # The other columns are padding.
    is_used = is_component & (sizes > 0)
    offset_scale = 1.0
    if full_offset_ratio and is_used.any():
        clipped_share = (left_squares.min(axis=0)[is_used] / left_norms[is_used] ** 2).max()
        offset_scale = min(
            1,
            full_offset_ratio * sizes[is_used].min() / sizes[is_used].max(),
            30 * clipped_share**0.5 + 1e-6,
        )
    for block, sums, norms, other_norms in (
        (left, left_sums, left_norms, right_norms),
        (right, right_sums, right_norms, left_norms),
    ):
        # These scales give the two columns of each component the same norm.
        scales = np.sqrt(np.divide(other_norms, norms, out=np.zeros(len(norms)), where=is_used))
        offset = offset_scale * (scales @ np.choose(keeps_negative, sums)) / (len(block) * rank)
        _clip_and_offset(block, np.where(keeps_negative, -scales, scales), offset * is_component)
    return left, right


def _sums_by_sign(block: Array) -> Array:
    """Return each column's sums of magnitudes, and then its sums of squares, split by sign.

    Each of the two has shape (2, k), with the positive entries' sums before the negative entries'.
    """

    def chunk_sums(rows: slice) -> list[list[Array]]:
        parts = np.maximum(block[rows], 0), np.maximum(-block[rows], 0)
        ones = np.ones(len(parts[0]), block.dtype)
        return [[np.dot(ones, part) for part in parts], [np.dot(ones, part**2) for part in parts]]

    return np.array(tall.map_chunks(chunk_sums, block), np.float64).sum(axis=0)


def _clip_and_offset(block: Array, scales: Array, offsets: Array) -> None:
    """Compute ``block = max(block * scales, 0) + offsets``, in place."""
    scales, offsets = scales.astype(block.dtype), offsets.astype(block.dtype)
    tall.map_chunks(
        lambda rows: np.add(np.maximum(block[rows] * scales, 0), offsets, out=block[rows]), block
    )
