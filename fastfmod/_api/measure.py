"""The parts of the measure, one by one: the dual sum, J and D*."""

import math
from typing import Any, Literal, overload

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._graphs import tall
from .._graphs.table import Table
from .._kernels.jit import Array
from .._measure.divergences import Divergence, divergence_of
from .._measure.dual import FINE, Precision, evaluate
from .._measure.null import distinguisher, null_operator
from .._read.anything import as_graph
from .._runtime.checks import one_of
from .._runtime.parallel import threads

_METHODS = {"auto": FINE, "exact": Precision(math.inf), "sample": Precision(0)}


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
    """Σ gain(D)·F − cost(D)·J at D = P Qᵀ, which is floored at 1e-12 unless f is Pearson's.

    Args:
        graph: Anything that :func:`as_graph` takes.
        P: A row of factors for each row of the graph.
        Q: A row of factors for each column. Products are float32 if both factors are.
        f: ``"tvd"``, ``"kl"``, ``"pearson"``, ``"js"``, ``"hellinger"`` or a :class:`Divergence`.
        method: How to price all pairs where no closed form does (KL and Pearson have one):
            ``"exact"``, ``"sample"``, or ``"auto"``, which is exact up to 10⁸ pairs.
        return_error: Also return a bound on the sampling error: four standard errors, or 0.
        n_jobs: Threads; by default every available core.
    """
    divergence, precision = divergence_of(f), _METHODS[one_of("method", method, _METHODS)]
    with threads(n_jobs):
        table = Table.of(as_graph(graph))
        P, Q = _checked_factors(P, Q, table.csr.shape)
        dtype = np.float32 if P.dtype == Q.dtype == np.float32 else np.float64
        blocks = tall.padded(P, dtype), tall.padded(Q, dtype)
        signed = bool(min(P.min(), Q.min()) < 0)
        with np.errstate(over="ignore", invalid="ignore"):
            dual = evaluate(table, *blocks, P.shape[1], divergence, precision, signed=signed)
    if not math.isfinite(dual.value):
        raise ValueError("the dual sum overflows: scale P and Q so that P @ Q.T is near 1")
    return (dual.value, dual.sampling_error) if return_error else dual.value


def _checked_factors(P: Any, Q: Any, shape: tuple[int, int]) -> tuple[Array, Array]:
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
    """J, as a SciPy ``LinearOperator`` with ``toarray()``. Its entries sum to 1.

    J is the chance that two different edges give a row and a column. Whole weights are counts
    of edges; otherwise each entry is one edge, and J does not depend on the weights' scale.
    """
    with threads():
        return null_operator(Table.of(as_graph(graph)))


def optimal_distinguisher(graph: Any) -> Any:
    """D* = F / max(J, ε), as a ``csr_array`` with the graph's pattern.

    ε is a millionth of the least F², so it matters only where J is 0: at an edge whose two ends
    have no other edge.
    """
    with threads():
        return distinguisher(Table.of(as_graph(graph)))[0].to_scipy()
