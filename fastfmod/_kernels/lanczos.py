"""The extreme eigenvalues of many small matrices, by Lanczos' method."""

import numpy as np

from .jit import Array, inline, kernel


@inline
def _greatest(diagonal: Array, beside: Array, count: int, sign: float) -> float:
    """Bisect for the top eigenvalue of ``sign`` times a tridiagonal matrix of norm under 1."""
    low, high = -1.0, 1.0
    for _ in range(22):
        middle, pivot, step = (low + high) / 2, 1.0, 0
        while step < count and pivot > 0:  # middle is above them all if every pivot is positive
            pivot = middle - sign * diagonal[step] - beside[step] * beside[step] / pivot
            step += 1
        low, high = (low, middle) if pivot > 0 else (middle, high)
    return high


@kernel
def extremes(
    rows: Array,
    columns: Array,
    weights: Array,
    pulls: Array,
    vectors: Array,
    tridiagonal: Array,
    out: Array,
) -> None:
    """out = the greatest eigenvalue and minus the least, for each of some symmetric matrices.

    Matrix g is S + Sᵀ, where S = entries − pulls[g, 0] pulls[g, 1]ᵀ, and its entries are in row g
    of ``rows``, ``columns`` and ``weights``. Its norm is under 1. ``vectors`` is (3, size): a start
    and working room. ``tridiagonal`` is (2, steps). Lost orthogonality only repeats values, so it
    does no harm to the extreme ones.
    """
    size, diagonal, beside = vectors.shape[1], tridiagonal[0], tridiagonal[1]
    for graph in range(len(out)):
        now, before, steps = vectors[1], vectors[2], 0
        for i in range(size):
            now[i], before[i] = vectors[0, i], 0
        while steps < len(diagonal):
            norm = down = across = along = 0.0
            for i in range(size):
                norm += now[i] * now[i]
                down += now[i] * pulls[graph, 0, i]
                across += now[i] * pulls[graph, 1, i]
            norm = np.sqrt(norm)
            if norm < 1e-7:
                break
            scale = 1 / norm
            for i in range(size):
                pulled = pulls[graph, 0, i] * across + pulls[graph, 1, i] * down
                now[i], before[i] = now[i] * scale, -norm * before[i] - pulled * scale
            for entry in range(weights.shape[1]):
                row, column = np.uint64(rows[graph, entry]), np.uint64(columns[graph, entry])
                before[row] += weights[graph, entry] * now[column]
                before[column] += weights[graph, entry] * now[row]
            for i in range(size):
                along += before[i] * now[i]
            for i in range(size):
                before[i] -= along * now[i]
            diagonal[steps], beside[steps] = along, norm if steps else 0.0
            now, before, steps = before, now, steps + 1
        for end in range(2):
            out[graph, end] = _greatest(diagonal, beside, steps, 1.0 - 2 * end)
