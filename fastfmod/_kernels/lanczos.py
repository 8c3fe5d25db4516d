"""The extreme eigenvalues of many small matrices, by Lanczos' method."""

import numpy as np

from .jit import Array, inline, kernel


@inline
def _largest_eigenvalue(diagonal: Array, off_diagonal: Array, count: int, sign: float) -> float:
    """Find the largest eigenvalue of ``sign`` · T by bisection.

    T is the symmetric tridiagonal matrix of size ``count``. Its norm must be under 1.
    """
    low, high = -1.0, 1.0
    for _ in range(22):
        middle = (low + high) / 2
        pivot, step = 1.0, 0
        # middle is above every eigenvalue if all pivots of middle · I − sign · T are positive.
        while step < count and pivot > 0:
            pivot = middle - sign * diagonal[step] - off_diagonal[step] * off_diagonal[step] / pivot
            step += 1
        low, high = (low, middle) if pivot > 0 else (middle, high)
    return high


@kernel
def extreme_eigenvalues(
    rows: Array,
    columns: Array,
    weights: Array,
    null_factors: Array,
    vectors: Array,
    tridiagonal: Array,
    out: Array,
) -> None:
    """Compute the largest and the smallest eigenvalue of each of several symmetric matrices.

    Matrix g is S + Sᵀ, where S = A − null_factors[g, 0] null_factors[g, 1]ᵀ, and A has the COO
    entries (rows[g], columns[g], weights[g]). Its norm must be under 1.

        out[g] = (largest eigenvalue, −smallest eigenvalue)

    The Lanczos vectors are not reorthogonalised. Lost orthogonality only repeats eigenvalues, which
    does not affect the extreme ones.

    Shapes: ``rows``, ``columns`` and ``weights`` are (graphs, entries), ``null_factors`` is
    (graphs, 2, size), ``vectors`` is (3, size) with the starting vector in row 0, ``tridiagonal``
    is (2, steps), and ``out`` is (graphs, 2).
    Writes ``out``, and uses ``tridiagonal`` and rows 1 and 2 of ``vectors`` as scratch.
    """
    size = vectors.shape[1]
    diagonal, off_diagonal = tridiagonal[0], tridiagonal[1]
    for graph in range(len(out)):
        current, previous = vectors[1], vectors[2]
        steps = 0
        for i in range(size):
            current[i], previous[i] = vectors[0, i], 0
        while steps < len(diagonal):
            norm = row_dot = col_dot = alpha = 0.0
            for i in range(size):
                norm += current[i] * current[i]
                row_dot += current[i] * null_factors[graph, 0, i]
                col_dot += current[i] * null_factors[graph, 1, i]
            norm = np.sqrt(norm)
            if norm < 1e-7:
                break
            scale = 1 / norm
            # Normalise current, and turn previous into the next Lanczos vector:
            # (S + Sᵀ) current − norm · previous − alpha · current.
            for i in range(size):
                null_part = (
                    null_factors[graph, 0, i] * col_dot + null_factors[graph, 1, i] * row_dot
                )
                current[i] *= scale
                previous[i] = -norm * previous[i] - null_part * scale
            for entry in range(weights.shape[1]):
                row, column = rows[graph, entry], columns[graph, entry]
                previous[row] += weights[graph, entry] * current[column]
                previous[column] += weights[graph, entry] * current[row]
            for i in range(size):
                alpha += previous[i] * current[i]
            for i in range(size):
                previous[i] -= alpha * current[i]
            diagonal[steps], off_diagonal[steps] = alpha, norm if steps else 0.0
            current, previous = previous, current
            steps += 1
        for end in range(2):
            out[graph, end] = _largest_eigenvalue(diagonal, off_diagonal, steps, 1.0 - 2 * end)
