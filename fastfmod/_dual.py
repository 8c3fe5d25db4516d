"""The dual sum, Σ gain(D)·F − cost(D)·J."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, overload

import numpy as np

from . import _blocks, _pair_sums
from ._checks import one_of
from ._csr import frozen
from ._divergences import BUILT_IN, KL, PEARSON, Divergence, divergence_of, floored
from ._input import as_graph
from ._kernels import pairs
from ._kernels.jit import Array
from ._parallel import run, threads
from ._table import Table


@dataclass(frozen=True)
class Care:
    """Every pair is priced up to ``exact_pairs``; beyond, pairs are sampled down to ``error``."""

    exact_pairs: float
    error: float = 0.0018


FINE = Care(1e8)
ROUGH = Care(4e6, 0.004)  # for sums on a split of the edges, whose own noise is greater
_METHODS = {"auto": FINE, "exact": Care(math.inf), "sample": Care(0)}


@dataclass(frozen=True)
class Dual:
    """A dual sum, a bound on its sampling error, and its standard error as a mean over edges."""

    value: float
    sampling_error: float = 0.0
    stderr: float = 0.0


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
    divergence, care = divergence_of(f), _METHODS[one_of("method", method, _METHODS)]
    with threads(n_jobs):
        table = Table.of(as_graph(graph))
        P, Q = _checked_factors(P, Q, table.csr.shape)
        dtype = np.float32 if P.dtype == Q.dtype == np.float32 else np.float64
        blocks = _blocks.padded(P, dtype), _blocks.padded(Q, dtype)
        signed = bool(min(P.min(), Q.min()) < 0)
        with np.errstate(over="ignore", invalid="ignore"):
            dual = evaluate(table, *blocks, P.shape[1], divergence, care, signed=signed)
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


def evaluate(
    table: Table,
    left: Array,
    right: Array,
    rank: int,
    f: Divergence,
    care: Care = FINE,
    *,
    signed: bool = False,
) -> Dual:
    """The dual sum at D = left rightᵀ. ``signed`` factors may be negative."""
    built_in, halve = BUILT_IN.get(f.name) is f, left is right and table.undirected
    units = table.total, table.quantum or 0.0, table.quantum is not None

    def edge_sums(rows: tuple[int, int]) -> Array:
        csr, loops = table.csr.lower_triangle(*rows) if halve else (table.csr.rows(*rows), None)
        values = _blocks.edge_values(csr, left[slice(*rows)], right, 0, csr.shape[0])
        values = floored(f, values if built_in else values.astype(np.float64))
        terms = csr.data, *(np.asarray(term(values), values.dtype) for term in (f.gain, f.cost))
        sums = np.array(pairs.edge_terms(*terms, *units))
        if loops is None:
            return sums
        on_diagonal = frozen(terms[0][loops]), terms[1][loops], terms[2][loops]
        return 2 * sums - pairs.edge_terms(*on_diagonal, *units)

    # Summing the margins is serial, so it runs beside the edges.
    by_moments = f is PEARSON or (f is KL and not signed)
    sampled = not by_moments and len(left) * len(right) > care.exact_pairs
    tasks: list[Callable[[], Any]] = [partial(_margins, table, cumulative=sampled)]
    tasks += [partial(edge_sums, rows) for rows in table.csr.chunks]
    margins, *sums = run(lambda task: task(), tasks)
    gain, same, same_cost, *moments = np.sum(sums, axis=0)
    error, scale = 0.0, 1 / (1 - same)
    if sampled:
        cost, error = _pair_sums.by_sampling(f, left, right, margins, rank, care.error)
    elif by_moments:
        cost = _pair_sums.by_moments(f, left, right, margins[0], margins[1])
    else:
        cost = _pair_sums.exactly(f, left, right, margins[0], margins[1], rank)
    variance = moments[1] - 2 * gain * moments[0] + gain**2 * same
    stderr = math.sqrt(max(variance, 0) * scale * (2 if table.undirected else 1))
    return Dual(float(gain - (cost - same_cost) * scale), float(error * scale), stderr)


def _margins(table: Table, cumulative: bool) -> list[Array]:
    """a and b, or their running sums."""
    sides = [table.row_sums] if table.undirected else [table.row_sums, table.col_sums]
    margins = [(np.cumsum(sums) if cumulative else sums) / table.total for sums in sides]
    return [margins[0], margins[-1]]
