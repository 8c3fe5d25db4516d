"""Public access to the parts of f-modularity: the dual sum, the null model J, and D*."""

import math
from typing import Any, Literal, overload

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._graphs import tall
from .._graphs.table import Table
from .._kernels.jit import Array
from .._measure.divergences import Divergence, divergence_of
from .._measure.dual import compute_dual_sums
from .._measure.null import distinguisher, null_operator
from .._measure.pair_sums import DEFAULT_PRECISION, Precision
from .._read.dispatch import data_of
from .._runtime.checks import one_of
from .._runtime.parallel import threads

_PRECISION_BY_METHOD = {
    "auto": DEFAULT_PRECISION,
    "exact": Precision(math.inf),
    "sample": Precision(0),
}


@overload
def dual_sum(
    graph: Any,
    P: Any,
    Q: Any,
    f: str | Divergence = ...,
    *,
    method: str = ...,
    return_error: Literal[False] = ...,
    n_jobs: int | None = ...,
) -> float: ...
@overload
def dual_sum(
    graph: Any,
    P: Any,
    Q: Any,
    f: str | Divergence = ...,
    *,
    method: str = ...,
    return_error: Literal[True],
    n_jobs: int | None = ...,
) -> tuple[float, float]: ...
def dual_sum(
    graph: Any,
    P: Any,
    Q: Any,
    f: str | Divergence = "js",
    *,
    method: str = "auto",
    return_error: bool = False,
    n_jobs: int | None = None,
) -> float | tuple[float, float]:
    """Evaluate the objective of f-modularity for given low-rank factors.

    The dual sum is ``sum(gain(D) * F - cost(D) * J)`` over all pairs of vertices, at
    ``D = P @ Q.T``. F is the graph's matrix divided by its total, J is the null model, and the
    divergence defines ``gain`` and ``cost``. Entries of D are raised to at least 1e-12, except
    under Pearson's divergence. D is never formed as a whole.

    Parameters
    ----------
    graph : graph-like
        Anything that :func:`as_graph` accepts.
    P : array-like of shape (n_rows, rank)
        The factors of the graph's rows.
    Q : array-like of shape (n_cols, rank)
        The factors of the graph's columns. D is computed in float32 if both ``P`` and ``Q`` are
        float32, and otherwise in float64.
    f : {"js", "kl", "pearson", "hellinger", "tvd"} or Divergence, default="js"
        The divergence.
    method : {"auto", "exact", "sample"}, default="auto"
        How to sum the cost over all pairs: by visiting every pair, or by sampling pairs.
        ``"auto"`` is exact up to 10⁸ pairs. Pearson, and KL with non-negative factors, have a
        closed form, which is always used.
    return_error : bool, default=False
        Whether to return a bound on the sampling error too.
    n_jobs : int, default=None
        The number of threads. By default every available core is used.

    Returns
    -------
    value : float
        The dual sum. It is 0 if D is 1 everywhere.
    sampling_error : float
        Four standard errors of the sampled sum, or 0 if the sum is exact. It is returned only if
        ``return_error`` is true.

    See Also
    --------
    f_modularity : Find the factors that maximise the dual sum.
    null_model : The matrix J.

    Examples
    --------
    Two separate cliques, and a D that is 2 inside each and 0 between them. The KL dual sum is
    close to log 2.

    >>> import numpy as np
    >>> import fastfmod as fm
    >>> cliques = np.kron(np.eye(2), np.ones((20, 20)))
    >>> P = np.repeat(np.eye(2), 20, axis=0)
    >>> print(f"{fm.dual_sum(cliques, P, 2 * P, f='kl'):.2f}")
    0.69
    """
    divergence = divergence_of(f)
    precision = _PRECISION_BY_METHOD[one_of("method", method, _PRECISION_BY_METHOD)]
    with threads(n_jobs):
        table = Table.of(data_of(graph))
        P, Q = _check_factors(P, Q, table.csr.shape)
        dtype = np.float32 if P.dtype == Q.dtype == np.float32 else np.float64
        blocks = tall.padded(P, dtype), tall.padded(Q, dtype)
        signed = bool(min(P.min(), Q.min()) < 0)
        with np.errstate(over="ignore", invalid="ignore"):
            (dual,) = compute_dual_sums(
                table, *blocks, P.shape[1], [divergence], precision, signed=signed
            )
    if not math.isfinite(dual.value):
        raise ValueError("the dual sum overflows: scale P and Q so that P @ Q.T is near 1")
    return (dual.value, dual.sampling_error) if return_error else dual.value


def _check_factors(P: Any, Q: Any, shape: tuple[int, int]) -> tuple[Array, Array]:
    """Convert the factors to arrays, and check their shapes and entries."""
    P, Q = np.asarray(P), np.asarray(Q)
    if not (P.ndim == Q.ndim == 2 and (len(P), len(Q)) == shape and P.shape[1] == Q.shape[1] > 0):
        raise ValueError(
            f"P and Q must have shapes ({shape[0]}, rank) and ({shape[1]}, rank), "
            f"not {P.shape} and {Q.shape}"
        )
    for name, factor in (("P", P), ("Q", Q)):
        if factor.dtype.kind not in "biuf" or not np.isfinite(factor).all():
            raise ValueError(f"{name} must hold finite, real numbers: remove any NaN or infinity")
    return P, Q


def null_model(graph: Any) -> LinearOperator:
    """Return the null model J, the distribution of edges that the degrees alone predict.

    ``J[u, v]`` is the probability that, of two different edges drawn at random, the first is in
    row u and the second in column v. Whole weights are taken as counts of edges. Otherwise each
    entry is one edge, drawn in proportion to its weight, and J does not depend on the weights'
    scale.

    Parameters
    ----------
    graph : graph-like
        Anything that :func:`as_graph` accepts.

    Returns
    -------
    J : scipy.sparse.linalg.LinearOperator of shape (n_rows, n_cols)
        Its entries sum to 1. It is stored as a rank-one matrix minus a sparse one, and its method
        ``toarray()`` returns the dense array.

    See Also
    --------
    optimal_distinguisher : The ratio of the observed frequencies to J.

    Examples
    --------
    >>> import numpy as np
    >>> import fastfmod as fm
    >>> J = fm.null_model([[3, 0], [0, 3]])
    >>> J.toarray().round(2).tolist()
    [[0.2, 0.3], [0.3, 0.2]]
    >>> (J @ np.ones(2)).round(2).tolist()
    [0.5, 0.5]
    """
    with threads():
        return null_operator(Table.of(data_of(graph)))


def optimal_distinguisher(graph: Any) -> Any:
    """Return D*, the ratio of each edge's observed frequency to the null model's.

    ``D* = F / max(J, ε)``, where F is the graph's matrix divided by its total and J is the null
    model. D* maximises the dual sum when the rank is not limited.

    ε is a millionth of the square of the smallest nonzero entry of F. It matters only where J is
    0, which is at an edge whose two ends have no other edge.

    Parameters
    ----------
    graph : graph-like
        Anything that :func:`as_graph` accepts.

    Returns
    -------
    D : scipy.sparse.csr_array of shape (n_rows, n_cols)
        It has the same sparsity pattern as the graph's matrix.

    See Also
    --------
    null_model : The matrix J.
    dual_sum : The objective that D* maximises.

    Examples
    --------
    Each diagonal entry has half of the weight, where the null model expects a fifth.

    >>> import fastfmod as fm
    >>> D = fm.optimal_distinguisher([[3, 0], [0, 3]])
    >>> D.toarray().round(2).tolist()
    [[2.5, 0.0], [0.0, 2.5]]
    """
    with threads():
        optimum, _ = distinguisher(Table.of(data_of(graph)))
        return optimum.to_scipy()
