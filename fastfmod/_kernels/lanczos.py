"""Golub-Kahan bidiagonalisation, for the top singular value of many small matrices."""

import numpy as np

from .jit import Array, kernel


@kernel
def bidiagonalise(
    rows: Array,
    columns: Array,
    weights: Array,
    row_pull: Array,
    col_pull: Array,
    left: Array,
    right: Array,
    norms: Array,
) -> None:
    """Fill ``norms[1:]`` with α₁, β₁, α₂, … for entries − row_pull col_pullᵀ.

    ``right`` is the start and ``left`` is 0. Lost orthogonality only repeats values, so it does
    no harm to the top one.
    """
    for step in range(len(norms)):
        norm = along = 0.0
        for i in range(len(right)):
            norm += right[i] * right[i]
            along += right[i] * col_pull[i]
        norm = np.sqrt(norm)
        if norm < 1e-9:
            return
        norms[step] = norm
        for i in range(len(right)):
            right[i] /= norm
        for i in range(len(left)):
            left[i] = -norm * left[i] - row_pull[i] * (along / norm)
        for entry in range(len(weights)):
            left[np.uint64(rows[entry])] += weights[entry] * right[np.uint64(columns[entry])]
        left, right, rows, columns = right, left, columns, rows
        row_pull, col_pull = col_pull, row_pull
