"""Non-negative matrix factorisation by multiplicative updates."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._graphs import tall
from .._graphs.csr import Csr
from .._kernels import sparse
from .._kernels.jit import Array
from .._kernels.vector import width_of
from .._runtime import checks
from .._runtime.parallel import run, threads
from .._runtime.warnings import ConvergenceWarning, warn
from ._operand import Operand
from ._start import spectral_start

_FAR = 1e4
_KL_CHECK = 5  # iterations between measurements of the KL loss, which cost a pass


def nmf(
    matrix: Any,
    rank: int,
    *,
    loss: str = "frobenius",
    max_iter: int = 200,
    tol: float = 1e-4,
    init: tuple[Any, Any] | None = None,
    random_state: checks.Seed = 0,
    n_jobs: int | None = None,
) -> tuple[Array, Array]:
    """Non-negative ``W, H`` with ``matrix ≈ W @ H``. No update raises the loss.

    Results are float32 for a float32 matrix and float64 otherwise.

    Args:
        matrix: Any SciPy sparse matrix or NumPy array of finite, non-negative numbers.
        rank: The columns of ``W`` and the rows of ``H``.
        loss: ``"frobenius"`` or ``"kl"`` (the generalised Kullback-Leibler divergence).
        max_iter: The most updates of both factors. Meeting it before ``tol`` gives a
            :class:`ConvergenceWarning`.
        tol: Stop once an iteration gains less than this share of all that has been gained.
            With 0, exactly ``max_iter`` iterations are run.
        init: A starting ``(W, H)``, which is not changed. By default the start comes from a
            rough SVD.
        random_state: The seed of that SVD.
        n_jobs: Threads; by default every available core.
    """
    loss = checks.one_of("loss", loss, ("frobenius", "kl"))
    tol = checks.number_between("tol", tol, 0)
    max_iter, rng = checks.whole_number("max_iter", max_iter), checks.generator(random_state)
    with threads(n_jobs):
        operand = Operand.of(matrix, signed=False)
        rank = checks.rank_within(rank, operand.csr.shape)
        if init is None:
            left, right = spectral_start(operand, rank, loss, rng)
        else:
            left, right = _given_start(init, operand, rank)
        factorise(operand, left, right, loss, max_iter, tol)
        root = math.sqrt(operand.unit)
        return tall.trimmed(left, rank, root), tall.trimmed(right, rank, root).T


def _given_start(init: tuple[Any, Any], operand: Operand, rank: int) -> tuple[Array, Array]:
    (rows, columns), root = operand.csr.shape, math.sqrt(operand.unit)
    factors = [np.asarray(factor) for factor in init]
    if [factor.shape for factor in factors] != [(rows, rank), (rank, columns)]:
        raise ValueError(f"init must be (W, H), of shapes {(rows, rank)} and {(rank, columns)}")
    if not all(factor.min() >= 0 and np.isfinite(factor.max()) for factor in factors):
        raise ValueError("init has a negative, NaN or infinite entry: start from non-negative ones")
    _check_zeros(factors, operand)
    # A start far from the matrix's scale would overflow, and only its shape matters to the fit.
    sizes = [float(factor.max()) for factor in factors]
    near = all(1 / _FAR < size / root < _FAR for size in sizes)
    left, right = (
        x / np.float64(root if near else size) for x, size in zip(factors, sizes, strict=True)
    )
    dtype = operand.csr.data.dtype
    return tall.padded(left, dtype), tall.padded(right.T, dtype)


def _check_zeros(factors: list[Array], operand: Operand) -> None:
    """Multiplicative updates never move a zero."""
    cure = "add a small positive number, or leave init out"
    sides = ("W", "row", factors[0], operand.csr), ("H", "column", factors[1].T, operand.transposed)
    for name, line, factor, csr in sides:
        if not factor.any():
            raise ValueError(f"init's {name} is all zeros, and updates would leave it so: {cure}")
        stuck = np.flatnonzero(~factor.any(axis=1) & (csr.lengths() > 0))
        dead = np.flatnonzero(~factor.any(axis=0))
        for what, places in ((line, stuck), ("component", dead)):
            if len(places):
                warn(
                    f"{what} {places[0]} of init's {name} is all zeros ({len(places):,} in all), "
                    f"and updates will leave it so: {cure}"
                )


def factorise(
    operand: Operand, left: Array, right: Array, loss: str, max_iter: int, tol: float
) -> None:
    """Update the blocks in place towards ``operand.csr ≈ left @ rightᵀ``."""
    steps = _kl(operand, left, right, tol > 0) if loss == "kl" else _frobenius(operand, left, right)
    noise = 8 * np.finfo(left.dtype).eps
    history: list[tuple[int, float]] = []
    for iteration, value in zip(range(max_iter), steps, strict=False):
        if tol and value is not None:
            if history:
                earlier, before = history[-1]
                least = tol * (iteration - earlier) * (history[0][1] - value)
                if before - value <= least + noise * abs(value):
                    return
            history.append((iteration, value))
    if tol:
        warn(
            f"the NMF did not reach tol={tol:g} in {max_iter} iterations: raise max_iter or tol",
            ConvergenceWarning,
        )


def _frobenius(operand: Operand, left: Array, right: Array) -> Iterator[float | None]:
    """Yield after each iteration the squared loss, less the constant ‖matrix‖²."""
    ones = np.ones(max(operand.csr.shape), left.dtype)

    def update(csr: Csr, mine: Array, other: Array, gram: Array) -> float:
        options = tall.padded(gram, mine.dtype), tall.tiny(mine), width_of(mine)
        return sum(csr.map(sparse.frobenius_update, mine, other, *options))

    right_gram = tall.gram(right, ones)
    while True:
        update(operand.csr, left, right, right_gram)
        left_gram = tall.gram(left, ones)
        overlap = update(operand.transposed, right, left, left_gram)
        right_gram = tall.gram(right, ones)
        yield float(np.sum(left_gram * right_gram)) - 2 * overlap


def _kl(operand: Operand, left: Array, right: Array, measure: bool) -> Iterator[float | None]:
    """Yield after each iteration None or, now and then, the loss less a constant."""
    csr = operand.csr

    def update(csr: Csr, mine: Array, other: Array, other_sums: Array) -> Array:
        scales = np.divide(1, other_sums, out=np.zeros(len(other_sums)), where=other_sums > 0)
        return tall.kl_update(csr, mine, other, scales)

    def log_likelihood(rows: tuple[int, int]) -> float:
        logs = np.log(tall.edge_values(csr, left, right, *rows) + tall.tiny(left))
        return float(csr.data[csr.edges(*rows)] @ logs.astype(np.float64))

    sums = tall.column_sums(right, np.ones(len(right), right.dtype))
    while True:
        for step in range(_KL_CHECK):
            sums = update(operand.transposed, right, left, update(csr, left, right, sums))
            # An update keeps Σ W H = Σ matrix, so only the logarithms change.
            yield -sum(run(log_likelihood, csr.chunks)) if measure and not step else None
