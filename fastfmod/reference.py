"""The paper in dense NumPy: the oracle of every kernel and the baseline of the benchmarks.

Wang, Guo, Huang and Kong, "Modularity and Mutual Information in Networks: Two Sides of the Same
Coin". Everything here forms n×m matrices and checks nothing. ``B`` is a dense matrix of weights.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = [
    "dual_sum",
    "f_modularity",
    "multiscale",
    "mutual_information",
    "nmf",
    "null_model",
    "optimal_distinguisher",
    "residual_shares",
]

_Matrix = NDArray[np.float64]
_FLOOR = 1e-12
_TINY = 1e-300

# name: (gain, cost), which are ∂f(D) and f*(∂f(D))
_DUAL: dict[str, tuple[Any, Any]] = {
    "tvd": (lambda D: np.sign(np.log(D)), lambda D: np.sign(np.log(D))),
    "kl": (lambda D: np.log(D) + 1, lambda D: D),
    "pearson": (lambda D: 2 * (D - 1), lambda D: D**2 - 1),
    "js": (lambda D: np.log(2 * D / (1 + D)), lambda D: np.log((1 + D) / 2)),
    "hellinger": (lambda D: 1 - 1 / np.sqrt(D), lambda D: np.sqrt(D) - 1),
}


def _dense(B: Any) -> _Matrix:
    return np.asarray(B.toarray() if hasattr(B, "toarray") else B, dtype=np.float64)


def _frequencies(B: ArrayLike) -> _Matrix:
    B = _dense(B)
    return B / B.sum()


def _dual(F: _Matrix, J: _Matrix, D: _Matrix, f: str) -> float:
    gain, cost = _DUAL[f]
    D = D if f == "pearson" else np.maximum(D, _FLOOR)
    return float(np.sum(gain(D) * F - cost(D) * J))


def null_model(B: ArrayLike) -> _Matrix:
    """J: the chance that two different edges give a row and a column."""
    B = _dense(B)
    same_edge = B if (np.floor(B) == B).all() else B**2
    J = np.outer(B.sum(axis=1), B.sum(axis=0)) - same_edge
    return J / J.sum()


def optimal_distinguisher(B: ArrayLike) -> _Matrix:
    """D* = F / max(J, ε), with an ε below every J that is not 0."""
    F = _frequencies(B)
    return F / np.maximum(null_model(B), 1e-6 * F[F > 0].min() ** 2)


def dual_sum(B: ArrayLike, P: ArrayLike, Q: ArrayLike, f: str = "js") -> float:
    """Σ gain(D)·F − cost(D)·J at D = P Qᵀ."""
    return _dual(_frequencies(B), null_model(B), _dense(P) @ _dense(Q).T, f)


def mutual_information(B: ArrayLike, f: str = "kl") -> float:
    """The plug-in f-mutual information of a table: the dual sum at D = F / (a bᵀ)."""
    F = _frequencies(B)
    product = np.outer(F.sum(axis=1), F.sum(axis=0))
    return _dual(F, product, F / np.maximum(product, _TINY), f)


def residual_shares(D: ArrayLike) -> _Matrix:
    """‖D − D_k‖² / ‖D‖² for k = 1, 2, …"""
    energy = np.linalg.svd(_dense(D), compute_uv=False) ** 2
    return np.maximum(1 - np.cumsum(energy) / energy.sum(), 0)


def nmf(
    X: ArrayLike,
    W: ArrayLike,
    H: ArrayLike,
    loss: str = "frobenius",
    iterations: int = 200,
    tol: float = 0,
) -> tuple[_Matrix, _Matrix]:
    """Lee and Seung's multiplicative updates of X ≈ W H, from the given start.

    Frobenius updates stop early once one gains under ``tol`` of the gain since the first.
    """
    X, W, H = _dense(X), _dense(W), _dense(H)
    losses = []  # ‖X − W H‖² − ‖X‖²
    for _ in range(iterations):
        if loss == "frobenius":
            W = W * (X @ H.T) / np.maximum(W @ (H @ H.T), _TINY)
            WtX, WtW = W.T @ X, W.T @ W
            H = H * WtX / np.maximum(WtW @ H, _TINY)
            losses.append(np.sum(H * (WtW @ H - 2 * WtX)))
            if tol and losses[1:] and losses[-2] - losses[-1] <= tol * (losses[0] - losses[-1]):
                break
        else:
            W = W * ((X / np.maximum(W @ H, _TINY)) @ H.T) / np.maximum(H.sum(axis=1), _TINY)
            H = H * (W.T @ (X / np.maximum(W @ H, _TINY))) / np.maximum(W.sum(0), _TINY)[:, None]
    return W, H


def f_modularity(
    B: ArrayLike,
    f: str = "js",
    *,
    theta: float = 0.9,
    rank: int | None = None,
    max_rank: int | None = None,
) -> float:
    """Algorithm 1. A given ``rank`` replaces the threshold rule."""
    D = optimal_distinguisher(B)
    U, s, Vt = np.linalg.svd(D, full_matrices=False)
    if rank is None:
        shares = 1 - np.cumsum(s**2) / np.sum(s**2)
        rank = min(1 + int(np.sum(shares >= theta)), max_rank or len(s), len(s))
    W, H = U[:, :rank] * np.sqrt(s[:rank]), np.sqrt(s[:rank, None]) * Vt[:rank]
    if f != "pearson":
        # Start from each pair's larger non-negative part, lifted off 0 where updates would stick.
        plus, minus = (
            np.linalg.norm(np.maximum(sign * W, 0), axis=0) ** 1.001  # to break exact ties
            * np.linalg.norm(np.maximum(sign * H, 0), axis=1)
            for sign in (1, -1)
        )
        signs = np.where(plus >= minus, 1, -1)
        W, H = np.maximum(W * signs, 0), np.maximum(H * signs[:, None], 0)
        W, H = nmf(D, W + W.mean(), H + H.mean(), iterations=2000, tol=1e-6)
    return dual_sum(B, W, H.T, f)


def multiscale(
    train: ArrayLike,
    held: ArrayLike,
    partitions: list[tuple[ArrayLike, ArrayLike]],
    f: str = "kl",
    *,
    terms: tuple[ArrayLike, ...] = (),
    choose: ArrayLike | None = None,
    tied: bool | None = None,
) -> tuple[float, _Matrix]:
    """The dual sum of the multiscale mixture on the ``held`` edges, and its D.

    Each partition, a pair of row and column labels, gives a hard and a near term; ``terms`` are
    further ones. Their weights are fitted to the edges ``choose``. Without those they are fitted to
    ``held``, and the sum leans a little high. With ``tied``, a pair's two directions are one
    observation; by default they are if ``held`` is symmetric.
    """
    train, held = _dense(train), _dense(held)
    chosen = _frequencies(held if choose is None else choose)
    whole = _frequencies(train + held + (0 if choose is None else _dense(choose)))
    train = train / train[train > 0].mean()
    parts = [np.ones(held.shape), *map(_dense, terms)]
    for labels in partitions:
        count = 1 + max(np.max(side) for side in labels)
        rows, columns = (np.eye(count)[np.asarray(side)] for side in labels)
        near = _near(train, rows, columns), _near(train.T, columns, rows)
        for theta, phi in ((rows, columns), near):
            sizes = np.sqrt((train.sum(axis=1) @ theta) * (train.sum(axis=0) @ phi)) / train.sum()
            parts.append(theta @ (phi / np.where(sizes > 0, sizes, np.inf)).T)
    scaled = np.array([D / (whole.sum(axis=1) @ D @ whole.sum(axis=0)) for D in parts])
    values, weights = scaled[:, chosen > 0], np.full(len(parts), 1 / len(parts))
    for _ in range(500):
        weights *= values @ (chosen[chosen > 0] / (weights @ values))
    D = np.tensordot(weights, scaled, 1)
    tied = np.array_equal(held, held.T) if tied is None else tied
    return _dual(_frequencies(held), _held_out_null(held, tied), D, f), D


def _held_out_null(held: _Matrix, tied: bool) -> _Matrix:
    """J of held-out pairs. One that has both directions also gives (u, u) and (v, v)."""
    same_pair = held**2
    if tied:
        same_pair += np.diag((held * held.T).sum(axis=1) - np.diag(same_pair))
    J = np.outer(held.sum(axis=1), held.sum(axis=0)) - same_pair
    return J / J.sum()


def _near(train: _Matrix, own: _Matrix, others: _Matrix) -> _Matrix:
    """Each row's weight in its heaviest communities, scaled to sum to 1."""
    weights = train @ others + own / 2
    count = np.clip(np.count_nonzero(train, axis=1) // 3, 8, 48)[:, None]
    kept = weights * (np.argsort(np.argsort(-weights, axis=1, kind="stable"), axis=1) < count)
    return kept / kept.sum(axis=1, keepdims=True)
