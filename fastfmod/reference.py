"""The paper's formulas in dense NumPy, to test the kernels against and to time them against.

The paper is Wang, Guo, Huang and Kong, "Modularity and Mutual Information in Networks: Two Sides of
the Same Coin". These functions form n×m matrices, and do not check their arguments.

B is the matrix of weights, and F is B divided by its sum. a and b are the row and column sums of F.
J is the null model. D, the distinguisher, says how many times likelier an edge is than under J.

References
----------
Wang, Guo, Huang and Kong, "Modularity and mutual information in networks: two sides of the same
coin".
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
# D is clipped to this, so that its logarithm is finite. The fast code clips at the same value.
_MIN_D = 1e-12
# Denominators are clipped to this, so that 0 / 0 gives 0.
_TINY = 1e-300

# Each divergence's (gain, cost): the derivative f′(D), and the convex conjugate f*(f′(D)).
_GAIN_AND_COST: dict[str, tuple[Any, Any]] = {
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
    """Return Σ gain(D)·F − cost(D)·J. Only Pearson allows a D that is 0 or negative."""
    gain, cost = _GAIN_AND_COST[f]
    D = D if f == "pearson" else np.maximum(D, _MIN_D)
    return float(np.sum(gain(D) * F - cost(D) * J))


def null_model(B: ArrayLike) -> _Matrix:
    """Return the null model J.

    J[u, v] is the probability that, of two different edges drawn at random, the first has row u and
    the second has column v.

    Parameters
    ----------
    B : array-like or sparse matrix of shape (n, m)
        The non-negative weights.

    Returns
    -------
    ndarray of shape (n, m)
        J, which sums to 1.

    Examples
    --------
    >>> import fastfmod as fm
    >>> B = [[4, 1, 0], [1, 3, 1], [0, 1, 5]]
    >>> print(240 * fm.reference.null_model(B))
    [[21. 24. 30.]
     [24. 22. 29.]
     [30. 29. 31.]]
    """
    B = _dense(B)
    # Leave out the pairs that draw one observation twice: one count, or else one whole weight.
    same_edge = B if (np.floor(B) == B).all() else B**2
    J = np.outer(B.sum(axis=1), B.sum(axis=0)) - same_edge
    return J / J.sum()


def optimal_distinguisher(B: ArrayLike) -> _Matrix:
    """Return D* = F / max(J, ε), the D of any rank that maximises the dual sum.

    ε is a millionth of the smallest non-zero F², which is below every non-zero J.

    Parameters
    ----------
    B : array-like or sparse matrix of shape (n, m)
        The non-negative weights.

    Returns
    -------
    ndarray of shape (n, m)
        D*, which is 0 where there is no edge.

    Examples
    --------
    >>> import fastfmod as fm
    >>> B = [[4, 1, 0], [1, 3, 1], [0, 1, 5]]
    >>> print(fm.reference.optimal_distinguisher(B).round(2))
    [[2.86 0.62 0.  ]
     [0.62 2.05 0.52]
     [0.   0.52 2.42]]
    """
    F = _frequencies(B)
    return F / np.maximum(null_model(B), 1e-6 * F[F > 0].min() ** 2)


def dual_sum(B: ArrayLike, P: ArrayLike, Q: ArrayLike, f: str = "js") -> float:
    """Return the dual sum Σ gain(D)·F − cost(D)·J at D = P Qᵀ.

    Parameters
    ----------
    B : array-like or sparse matrix of shape (n, m)
        The non-negative weights.
    P : array-like of shape (n, rank)
        The row factors.
    Q : array-like of shape (m, rank)
        The column factors.
    f : {"js", "kl", "pearson", "hellinger", "tvd"}, default="js"
        The divergence.

    Returns
    -------
    float
        The dual sum. It is 0 at D = 1.

    Examples
    --------
    >>> import fastfmod as fm
    >>> B = [[4, 1, 0], [1, 3, 1], [0, 1, 5]]
    >>> P = [[1, 0], [0.5, 0.5], [0, 1]]
    >>> Q = [[2, 0.25], [1, 0.5], [0.25, 2]]
    >>> print(f"{fm.reference.dual_sum(B, P, Q, 'kl'):.4f}")
    0.3339
    """
    return _dual(_frequencies(B), null_model(B), _dense(P) @ _dense(Q).T, f)


def mutual_information(B: ArrayLike, f: str = "kl") -> float:
    """Return the plug-in f-mutual information of a table.

    This is the dual sum at D = F / (a bᵀ), with a bᵀ in place of J. It takes the observed
    frequencies for the true probabilities, so it is far too high on a sparse table.

    Parameters
    ----------
    B : array-like or sparse matrix of shape (n, m)
        The non-negative weights.
    f : {"js", "kl", "pearson", "hellinger", "tvd"}, default="kl"
        The divergence.

    Returns
    -------
    float
        The plug-in estimate. For KL, it is in nats.

    Examples
    --------
    >>> import fastfmod as fm
    >>> print(f"{fm.reference.mutual_information([[5, 0], [0, 5]]):.4f}")
    0.6931
    """
    F = _frequencies(B)
    product = np.outer(F.sum(axis=1), F.sum(axis=0))
    return _dual(F, product, F / np.maximum(product, _TINY), f)


def residual_shares(D: ArrayLike) -> _Matrix:
    """Return the share of the squared norm that the best approximation of each rank leaves.

    Parameters
    ----------
    D : array-like or sparse matrix of shape (n, m)
        Any matrix. Algorithm 1 uses D*.

    Returns
    -------
    ndarray of shape (min(n, m),)
        ‖D − Dₖ‖² / ‖D‖² for k = 1, 2, …, where Dₖ is the truncated SVD of rank k.

    Examples
    --------
    >>> import fastfmod as fm
    >>> print(fm.reference.residual_shares([[2, 0], [0, 1]]))
    [0.2 0. ]
    """
    squares = np.linalg.svd(_dense(D), compute_uv=False) ** 2
    return np.maximum(1 - np.cumsum(squares) / squares.sum(), 0)


def nmf(
    X: ArrayLike,
    W: ArrayLike,
    H: ArrayLike,
    loss: str = "frobenius",
    iterations: int = 200,
    tol: float = 0,
) -> tuple[_Matrix, _Matrix]:
    """Factorise X ≈ W H by Lee and Seung's multiplicative updates, from a given start.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n, m)
        The non-negative matrix.
    W : array-like of shape (n, rank)
        The starting left factor. It is not modified.
    H : array-like of shape (rank, m)
        The starting right factor. It is not modified.
    loss : {"frobenius", "kl"}, default="frobenius"
        The loss to minimise.
    iterations : int, default=200
        The most updates of both factors.
    tol : float, default=0
        Stop once an update lowers the loss by no more than this share of its whole fall since the
        first update. 0 never stops early. The KL loss ignores it.

    Returns
    -------
    W : ndarray of shape (n, rank)
        The left factor.
    H : ndarray of shape (rank, m)
        The right factor.

    Examples
    --------
    >>> import fastfmod as fm
    >>> W, H = fm.reference.nmf([[1, 2], [3, 6]], [[1], [1]], [[1, 1]])
    >>> print((W @ H).round(3))
    [[1. 2.]
     [3. 6.]]
    """
    X, W, H = _dense(X), _dense(W), _dense(H)
    losses = []  # ‖X − W H‖² − ‖X‖²
    for _ in range(iterations):
        if loss == "frobenius":
            W = W * (X @ H.T) / np.maximum(W @ (H @ H.T), _TINY)
            WtX, WtW = W.T @ X, W.T @ W
            H = H * WtX / np.maximum(WtW @ H, _TINY)
            losses.append(np.sum(H * (WtW @ H - 2 * WtX)))
            if tol and len(losses) > 1:
                last_gain, total_gain = losses[-2] - losses[-1], losses[0] - losses[-1]
                if last_gain <= tol * total_gain:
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
    """Run the paper's Algorithm 1: approximate D* at a low rank, and return its dual sum.

    The approximation is the truncated SVD for Pearson, and an NMF for any other ``f``.

    Parameters
    ----------
    B : array-like or sparse matrix of shape (n, m)
        The non-negative weights.
    f : {"js", "kl", "pearson", "hellinger", "tvd"}, default="js"
        The divergence.
    theta : float, default=0.9
        The rank is the lowest whose residual share is below this. See :func:`residual_shares`.
    rank : int, default=None
        The rank to use. If given, ``theta`` and ``max_rank`` are ignored.
    max_rank : int, default=None
        The highest rank that ``theta`` may choose. By default there is no limit.

    Returns
    -------
    float
        The dual sum, on the same edges that were fitted.

    Examples
    --------
    Given the true rank, the value is close to the truth:

    >>> import fastfmod as fm
    >>> table = fm.datasets.block_model(0.1)
    >>> print(f"{fm.datasets.true_information(table, 'js'):.2f}")
    0.28
    >>> print(f"{fm.reference.f_modularity(fm.datasets.sample(table), rank=5):.2f}")
    0.29
    """
    D = optimal_distinguisher(B)
    U, s, Vt = np.linalg.svd(D, full_matrices=False)
    if rank is None:
        shares = 1 - np.cumsum(s**2) / np.sum(s**2)
        rank = min(1 + int(np.sum(shares >= theta)), max_rank or len(s), len(s))
    W, H = U[:, :rank] * np.sqrt(s[:rank]), np.sqrt(s[:rank, None]) * Vt[:rank]
    if f != "pearson":
        # As in NNDSVD, start from the positive or the negative part of each pair of singular
        # vectors, whichever is larger.
        positive_norms, negative_norms = (
            np.linalg.norm(np.maximum(sign * W, 0), axis=0) ** 1.001  # The power breaks ties.
            * np.linalg.norm(np.maximum(sign * H, 0), axis=1)
            for sign in (1, -1)
        )
        signs = np.where(positive_norms >= negative_norms, 1, -1)
        W, H = np.maximum(W * signs, 0), np.maximum(H * signs[:, None], 0)
        # Add the means, because multiplicative updates cannot move an entry away from 0.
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
    """Fit the multiscale mixture of some partitions, and score it on held-out edges.

    Each partition gives two terms of the mixture. In the hard term, a vertex belongs to its own
    community. In the soft term, it belongs to the communities of its neighbours.

    Parameters
    ----------
    train : array-like or sparse matrix of shape (n, m)
        The training edges, from which the terms are built.
    held : array-like or sparse matrix of shape (n, m)
        The test edges, on which the mixture is scored.
    partitions : list of tuple
        Each partition's row labels and column labels, as integers from 0.
    f : {"js", "kl", "pearson", "hellinger", "tvd"}, default="kl"
        The divergence.
    terms : tuple of array-like, default=()
        More terms for the mixture, each a non-negative matrix of shape (n, m).
    choose : array-like or sparse matrix of shape (n, m), default=None
        The validation edges, to which the mixture weights are fitted. By default they are fitted to
        ``held``, which biases the score slightly upwards.
    tied : bool, default=None
        Whether (u, v) and (v, u) are one observation. By default they are if ``held`` is symmetric.

    Returns
    -------
    score : float
        The dual sum on ``held``.
    D : ndarray of shape (n, m)
        The fitted mixture.

    Examples
    --------
    Two separate communities score about log 2 nats:

    >>> import numpy as np
    >>> import fastfmod as fm
    >>> table = fm.datasets.block_model(0, size=100, n_communities=2)
    >>> train, held = (fm.datasets.sample(table, 2000, random_state=seed) for seed in (0, 1))
    >>> labels = np.arange(100) // 50
    >>> score, D = fm.reference.multiscale(train, held, [(labels, labels)])
    >>> print(f"{score:.2f}", D.shape)
    0.69 (100, 100)
    """
    train, held = _dense(train), _dense(held)
    validation = _frequencies(held if choose is None else choose)
    all_edges = _frequencies(train + held + (0 if choose is None else _dense(choose)))
    train = train / train[train > 0].mean()

    # The first term is the null model. The others from partitions are θ diag(1/π) φᵀ, with the
    # memberships θ of the rows and φ of the columns, and each community's share π of the volume.
    all_terms = [np.ones(held.shape), *map(_dense, terms)]
    for labels in partitions:
        n_communities = 1 + max(np.max(side) for side in labels)
        rows, columns = (np.eye(n_communities)[np.asarray(side)] for side in labels)
        soft = _soft_memberships(train, rows, columns), _soft_memberships(train.T, columns, rows)
        for theta, phi in ((rows, columns), soft):
            pi = np.sqrt((train.sum(axis=1) @ theta) * (train.sum(axis=0) @ phi)) / train.sum()
            all_terms.append(theta @ (phi / np.where(pi > 0, pi, np.inf)).T)
    # Scale each term to a mean of 1 under the degree product.
    scaled = np.array([D / (all_edges.sum(axis=1) @ D @ all_edges.sum(axis=0)) for D in all_terms])

    # Fit the mixture weights by EM.
    is_edge = validation > 0
    at_edges = scaled[:, is_edge]
    weights = np.full(len(all_terms), 1 / len(all_terms))
    for _ in range(500):
        weights *= at_edges @ (validation[is_edge] / (weights @ at_edges))
    D = np.tensordot(weights, scaled, 1)
    tied = np.array_equal(held, held.T) if tied is None else tied
    return _dual(_frequencies(held), _held_out_null(held, tied), D, f), D


def _held_out_null(held: _Matrix, tied: bool) -> _Matrix:
    """Return the null model J of held-out pairs, in which no observation is paired with itself.

    With ``tied``, (u, v) and (v, u) are one observation. Pairing its two directions would give the
    cells (u, u) and (v, v), so those products are removed too.
    """
    same_pair = held**2
    if tied:
        same_pair += np.diag((held * held.T).sum(axis=1) - np.diag(same_pair))
    J = np.outer(held.sum(axis=1), held.sum(axis=0)) - same_pair
    return J / J.sum()


def _soft_memberships(train: _Matrix, own: _Matrix, others: _Matrix) -> _Matrix:
    """Return each row's shares in the communities of its neighbours.

    ``own`` and ``others`` are the one-hot labels of the rows and of the columns. A row's own
    community gets half a pseudo-edge. A row keeps only its heaviest communities: one for every
    three neighbours, but at least 8 and at most 48.
    """
    weights = train @ others + own / 2
    n_kept = np.clip(np.count_nonzero(train, axis=1) // 3, 8, 48)[:, None]
    ranks = np.argsort(np.argsort(-weights, axis=1, kind="stable"), axis=1)
    kept = weights * (ranks < n_kept)
    return kept / kept.sum(axis=1, keepdims=True)
