"""Singular values of very different sizes, found in stages.

In one block, rounding in the greatest would drown the least, and the filter could have no useful
degree. So those that tower over the rest are settled first, and then taken out of the matrix.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._graphs import tall
from .._kernels.jit import Array
from ._operand import Operand
from ._subspace import SPARE, Side, Subspace

FIRST_PASSES = 4
_TOWERING = 12  # times the least wanted value
_ALIKE = 0.03  # of the greatest: the values that are settled together


def staged(
    operand: Operand, rank: int, rng: np.random.Generator, finish: Callable[[Subspace, int], None]
) -> tuple[Array, Array, Array]:
    """The ``left``, ``values`` and ``right`` of a :class:`Subspace`, for at least this rank.

    ``finish`` works on the last stage, of which so many values are wanted.
    """
    rows, columns = Side.plain(operand.csr), Side.plain(operand.transposed)
    eps = float(np.finfo(operand.csr.data.dtype).eps)
    done: list[tuple[Array, Array, Array]] = []
    while True:
        space = Subspace(rows, columns, rank + SPARE, rng)
        space.floor = eps * done[0][1][0] if done else 0.0
        space.refine(FIRST_PASSES)
        top, least = space.values[0], space.values[rank - 1]
        count = int(np.sum(space.values > max(_TOWERING * least, _ALIKE * top)))
        if not count or top < 10 * space.floor:
            break
        # Each pass gains the ratio to the block's least value, which is at least _TOWERING.
        space.refine(math.ceil(-math.log(eps) / math.log(_TOWERING)))
        done.append((space.left[:, :count], space.values[:count], space.right[:, :count]))
        rows = replace(rows, locked=_basis(rows, done[-1][0]))
        columns = replace(columns, locked=_basis(columns, done[-1][2]))
        rank -= count
    if top > 10 * space.floor:
        finish(space, rank)
    if not done:
        return space.left, space.values, space.right
    done.append((space.left[:, :rank], space.values[:rank], space.right[:, :rank]))
    left, values, right = map(np.hstack, zip(*done, strict=True))
    return tall.padded(left, left.dtype), values, tall.padded(right, right.dtype)


def _basis(side: Side, more: Array) -> Array:
    vectors = more if side.locked is None else np.hstack([side.locked, more])
    return np.linalg.qr(vectors.astype(np.float64))[0].astype(more.dtype)
