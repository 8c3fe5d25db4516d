"""Non-negative matrix factorisation by multiplicative updates.

The factors are held as padded blocks: ``left`` is W, and ``right`` is the transpose of H.

References
----------
Lee and Seung, "Algorithms for non-negative matrix factorization", NIPS, 2001.
"""

import itertools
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
from ._start import initialise_from_svd

# A user's start is normalised unless its scale is within this factor of the scale that fits the
# matrix. A higher limit risks overflow, and a lower one discards the scale of more starts.
_MAX_INIT_SCALE_RATIO = 1e4
# The iterations between evaluations of the KL loss, each of which costs a pass over the edges.
# A longer interval saves passes, but notices convergence later.
_KL_LOSS_INTERVAL = 5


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
    """Find non-negative factors ``W`` and ``H`` with ``matrix ≈ W @ H``.

    The method is multiplicative updates, which never increase the loss.
    The results are float32 for a float32 matrix, and float64 otherwise.

    Parameters
    ----------
    matrix : sparse matrix or array-like of shape (n_rows, n_cols)
        Its entries must be finite and not negative.
    rank : int
        The number of components.
    loss : {"frobenius", "kl"}, default="frobenius"
        The squared error, or the generalised Kullback-Leibler divergence.
    max_iter : int, default=200
        The maximum number of iterations. Each updates both factors once.
    tol : float, default=1e-4
        Stop when an iteration lowers the loss by less than this share of the total decrease since
        the first iteration. With 0, exactly ``max_iter`` iterations are run.
    init : tuple of (W, H), default=None
        The factors to start from, which are not changed. By default the start comes from a rough
        SVD. An entry that starts at 0 stays at 0.
    random_state : int, numpy.random.Generator, numpy.random.RandomState or None, default=0
        The seed of the SVD for the default start.
    n_jobs : int, default=None
        The number of threads. By default every available core is used.

    Returns
    -------
    W : ndarray of shape (n_rows, rank)
        The factors of the rows.
    H : ndarray of shape (rank, n_cols)
        The factors of the columns.

    Warns
    -----
    ConvergenceWarning
        If ``max_iter`` is reached before ``tol``.

    See Also
    --------
    randomized_svd : A low-rank factorisation whose factors may be negative.

    Examples
    --------
    A matrix with two blocks has an exact factorisation of rank 2.

    >>> import fastfmod as fm
    >>> matrix = [[2, 4, 0], [1, 2, 0], [0, 0, 3]]
    >>> W, H = fm.linalg.nmf(matrix, 2)
    >>> W.shape, H.shape
    ((3, 2), (2, 3))
    >>> (W @ H).round(1).tolist()
    [[2.0, 4.0, 0.0], [1.0, 2.0, 0.0], [0.0, 0.0, 3.0]]
    """
    loss = checks.one_of("loss", loss, ("frobenius", "kl"))
    tol = checks.number_between("tol", tol, 0)
    max_iter = checks.whole_number("max_iter", max_iter)
    rng = checks.generator(random_state)
    with threads(n_jobs):
        operand = Operand.of(matrix, signed=False)
        rank = checks.rank_within(rank, operand.csr.shape)
        if init is None:
            left, right = initialise_from_svd(operand, rank, loss, rng)
        else:
            left, right = _prepare_init(init, operand, rank)
        factorise(operand, left, right, loss, max_iter, tol)
        left, right = (tall.strip_padding(x, rank, math.sqrt(operand.scale)) for x in (left, right))
        return left, right.T


def _prepare_init(init: tuple[Any, Any], operand: Operand, rank: int) -> tuple[Array, Array]:
    """Check a user's start, and copy it into blocks at the scale of the rescaled matrix."""
    n_rows, n_cols = operand.csr.shape
    factors = [np.asarray(factor) for factor in init]
    if [factor.shape for factor in factors] != [(n_rows, rank), (rank, n_cols)]:
        raise ValueError(f"init must be (W, H), of shapes {(n_rows, rank)} and {(rank, n_cols)}")
    if not all(factor.min() >= 0 and np.isfinite(factor.max()) for factor in factors):
        raise ValueError("init has a negative, NaN or infinite entry: start from non-negative ones")
    W, H = factors
    _check_zeros(W, "W", "row", operand.csr)
    _check_zeros(H.T, "H", "column", operand.transposed)
    # A start far from the matrix's scale would overflow, so it is divided by its own maximum.
    # That does no harm, because the fit depends only on the proportions within each factor.
    factor_scale = math.sqrt(operand.scale)
    divisors = [float(W.max()), float(H.max())]
    if all(1 / _MAX_INIT_SCALE_RATIO < x / factor_scale < _MAX_INIT_SCALE_RATIO for x in divisors):
        divisors = [factor_scale, factor_scale]
    left, right = W / np.float64(divisors[0]), H / np.float64(divisors[1])
    dtype = operand.csr.data.dtype
    return tall.padded(left, dtype), tall.padded(right.T, dtype)


def _check_zeros(factor: Array, name: str, axis_name: str, csr: Csr) -> None:
    """Reject a start that is all zeros, and warn of zero rows or components: updates keep zeros.

    ``factor`` has a row for each row of ``csr``. The two names are for the messages.
    """
    hint = "add a small positive number, or leave init out"
    if not factor.any():
        raise ValueError(f"init's {name} is all zeros, and updates would leave it so: {hint}")
    zero_rows = np.flatnonzero(~factor.any(axis=1) & (csr.row_lengths() > 0))
    zero_components = np.flatnonzero(~factor.any(axis=0))
    for noun, positions in ((axis_name, zero_rows), ("component", zero_components)):
        if len(positions):
            warn(
                f"{noun} {positions[0]} of init's {name} is all zeros ({len(positions):,} in all), "
                f"and updates will leave it so: {hint}"
            )


def factorise(
    operand: Operand, left: Array, right: Array, loss: str, max_iter: int, tol: float
) -> None:
    """Run multiplicative updates on the blocks, in place, towards operand.csr ≈ left @ rightᵀ."""
    if loss == "kl":
        losses = _iterate_kl(operand, left, right, compute_loss=tol > 0)
    else:
        losses = _iterate_frobenius(operand, left, right)
    relative_noise = 8 * np.finfo(left.dtype).eps
    history: list[tuple[int, float]] = []  # Each iteration whose loss is known, with that loss.
    for iteration, current_loss in zip(range(max_iter), losses, strict=False):
        if not tol or current_loss is None:
            continue
        if history:
            _, first_loss = history[0]
            last_iteration, last_loss = history[-1]
            min_decrease = tol * (iteration - last_iteration) * (first_loss - current_loss)
            if last_loss - current_loss <= min_decrease + relative_noise * abs(current_loss):
                return
        history.append((iteration, current_loss))
    if tol:
        warn(
            f"the NMF did not reach tol={tol:g} in {max_iter} iterations: raise max_iter or tol",
            ConvergenceWarning,
        )


def _iterate_frobenius(operand: Operand, left: Array, right: Array) -> Iterator[float | None]:
    """Update both blocks forever. After each iteration, yield the squared error less ‖matrix‖²."""
    ones = np.ones(max(operand.csr.shape), left.dtype)

    def update(csr: Csr, factor: Array, fixed: Array, fixed_gram: Array) -> float:
        """Update one factor, and return the inner product of the matrix with the new fit."""
        gram, least = tall.padded(fixed_gram, factor.dtype), tall.underflow_threshold(factor)
        return sum(csr.map(sparse.frobenius_update, factor, fixed, gram, least, width_of(factor)))

    right_gram = tall.gram(right, ones)
    while True:
        update(operand.csr, left, right, right_gram)
        left_gram = tall.gram(left, ones)
        inner_product = update(operand.transposed, right, left, left_gram)
        right_gram = tall.gram(right, ones)
        yield float(np.sum(left_gram * right_gram)) - 2 * inner_product


def _iterate_kl(
    operand: Operand, left: Array, right: Array, *, compute_loss: bool
) -> Iterator[float | None]:
    """Update both blocks forever. After each iteration, yield the loss up to a constant, or None.

    The loss is computed only if ``compute_loss``, and then only every few iterations.
    """
    csr = operand.csr

    def update(csr: Csr, factor: Array, fixed: Array, fixed_sums: Array) -> Array:
        """Update one factor, given the other's column sums, and return its own column sums."""
        scales = np.divide(1, fixed_sums, out=np.zeros(len(fixed_sums)), where=fixed_sums > 0)
        return tall.kl_update(csr, factor, fixed, scales)

    def log_likelihood(chunk: tuple[int, int]) -> float:
        logs = np.log(tall.edge_values(csr, left, right, *chunk) + tall.underflow_threshold(left))
        return float(csr.data[csr.entry_slice(*chunk)] @ logs.astype(np.float64))

    right_sums = tall.column_sums(right, np.ones(len(right), right.dtype))
    for iteration in itertools.count():
        left_sums = update(csr, left, right, right_sums)
        right_sums = update(operand.transposed, right, left, left_sums)
        if compute_loss and iteration % _KL_LOSS_INTERVAL == 0:
            # After an update W @ H has the same sum as the matrix, so only the log term varies.
            yield -sum(run(log_likelihood, csr.chunks))
        else:
            yield None
