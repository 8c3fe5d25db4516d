"""Finding singular values of very different sizes, in stages, by deflation.

In a single block, rounding errors in the largest values would swamp the smallest, and the
Chebyshev filter could have no useful degree. So the values that dominate the rest are converged
first. Their vectors are then *locked*: projected out of every later product with the matrix.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._graphs import tall
from .._kernels.jit import Array
from ._operand import Operand
from ._subspace import OVERSAMPLING, Side, Subspace

# The passes that each stage makes before it looks for dominant values.
# More estimate the values better, but must be repeated after every deflation.
INITIAL_PASSES = 4
# A value is dominant if it is over this many times the smallest wanted value.
# A lower ratio makes more stages. A higher one leaves a wider range, and more rounding, in each.
_DOMINANCE_RATIO = 12
# Dominant values are locked together only if they are over this share of the largest.
# A higher share makes more stages. A lower one locks less accurate vectors.
_MIN_LOCKED_SHARE = 0.03


def svd_with_deflation(
    operand: Operand, rank: int, rng: np.random.Generator, finish: Callable[[Subspace, int], None]
) -> tuple[Array, Array, Array]:
    """Estimate at least ``rank`` singular triplets, as the blocks U·s and V and the values s.

    The result is ``left, values, right``, as in a :class:`Subspace`.
    ``finish(subspace, n_wanted)`` is called to refine the last stage, unless only rounding errors
    are left in it.
    """
    row_side, col_side = Side.plain(operand.csr), Side.plain(operand.transposed)
    eps = float(np.finfo(operand.csr.data.dtype).eps)
    stages: list[tuple[Array, Array, Array]] = []
    n_wanted = rank
    noise_floor = 0.0
    while True:
        space = Subspace(row_side, col_side, n_wanted + OVERSAMPLING, rng)
        space.noise_floor = noise_floor
        space.refine(INITIAL_PASSES)
        largest, smallest = space.values[0], space.values[n_wanted - 1]
        threshold = max(_DOMINANCE_RATIO * smallest, _MIN_LOCKED_SHARE * largest)
        n_dominant = int(np.sum(space.values > threshold))
        if not n_dominant or largest < 10 * noise_floor:
            break
        # Each pass divides a dominant vector's error by at least the dominance ratio, so this many
        # reach machine precision.
        space.refine(math.ceil(-math.log(eps) / math.log(_DOMINANCE_RATIO)))
        if not stages:
            noise_floor = eps * space.values[0]
        stages.append(_leading_triplets(space, n_dominant))
        row_side = _lock_vectors(row_side, space.left[:, :n_dominant])
        col_side = _lock_vectors(col_side, space.right[:, :n_dominant])
        n_wanted -= n_dominant
    if largest > 10 * noise_floor:
        finish(space, n_wanted)
    if not stages:
        return space.left, space.values, space.right
    stages.append(_leading_triplets(space, n_wanted))
    left, values, right = map(np.hstack, zip(*stages, strict=True))
    return tall.padded(left, left.dtype), values, tall.padded(right, right.dtype)


def _leading_triplets(space: Subspace, count: int) -> tuple[Array, Array, Array]:
    return space.left[:, :count], space.values[:count], space.right[:, :count]


def _lock_vectors(side: Side, new_vectors: Array) -> Side:
    """Return the side with more vectors added to the orthonormal basis that it projects out."""
    vectors = new_vectors if side.locked is None else np.hstack([side.locked, new_vectors])
    basis = np.linalg.qr(vectors.astype(np.float64))[0].astype(new_vectors.dtype)
    return replace(side, locked=basis)
