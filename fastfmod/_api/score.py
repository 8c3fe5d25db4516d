"""``f_modularity``: check the arguments, choose a solver, and wrap its fit in a ``Score``."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.steps import MAX_RANK, score_low_rank
from .._graphs.graph import Graph
from .._graphs.table import Table
from .._holdout.observations import UNITS
from .._lowrank.factors import Factors
from .._lowrank.fitted import Fitted, Request
from .._measure.divergences import PEARSON, Divergence, divergence_of
from .._read.anything import as_graph
from .._runtime import checks
from .._runtime.parallel import threads
from .._runtime.progress import reporting
from .score_result import Score

_SOLVERS = ("kl", "svd", "nmf", "direct")
_ALGORITHM_1 = ("svd", "nmf")


def f_modularity(
    graph: Any,
    f: str | Divergence = "js",
    *,
    rank: int | None = None,
    max_rank: int = MAX_RANK,
    theta: float | None = None,
    solver: str | None = None,
    symmetric: bool = False,
    holdout: str = "auto",
    random_state: checks.Seed = 0,
    n_jobs: int | None = None,
    progress: bool | Callable[[str], None] = False,
) -> Score:
    """How much community structure a graph has, beyond what its degrees explain.

    Args:
        graph: Anything that :func:`as_graph` takes.
        f: ``"js"``, ``"kl"``, ``"pearson"``, ``"hellinger"``, ``"tvd"`` or a :class:`Divergence`.
        rank: The number of overlapping communities. By default the graph decides, and noise gets
            rank 1 and a value of exactly 0.
        max_rank: The most that the graph may decide on.
        theta: Run the paper's Algorithm 1, with this threshold on the residual share.
        solver: ``"kl"`` (the default estimator), ``"direct"`` (that, then ascent on f's own
            objective), or Algorithm 1 by ``"svd"`` (Pearson only) or ``"nmf"``.
        symmetric: Insist on D = P Pᵀ, for an undirected graph. Otherwise that form is used only
            where the structure is like with like.
        holdout: What one observation is: ``"edges"`` (each unit of a count), ``"pairs"`` (a pair
            of vertices with its whole weight) or ``"auto"``.
        random_state: The seed. One seed gives the same bits at any thread count.
        n_jobs: Threads; by default every available core.
        progress: Report each stage on stderr, or to this function.
    """
    divergence, rng = divergence_of(f), checks.generator(random_state)
    max_rank = checks.whole_number("max_rank", max_rank)
    solver = _settle_solver(solver, divergence, rank, theta, symmetric, holdout)
    with threads(n_jobs), reporting(progress) as report:
        graph = as_graph(graph)
        table = Table.of(graph)
        if rank is not None:
            rank = checks.rank_within(rank, table.csr.shape)
            if max_rank != MAX_RANK and rank > max_rank:
                raise ValueError(f"rank={rank} contradicts max_rank={max_rank}: leave one out")
        if symmetric and not table.undirected:
            raise ValueError(
                f"symmetric=True needs an undirected graph, not a {graph.kind} one: leave it out"
            )
        request = Request(divergence, rank, max_rank, bool(symmetric), rng, report)
        if solver in _ALGORITHM_1:
            from .._lowrank import algorithm1

            fitted = algorithm1.fit(table, request, solver, theta or algorithm1.PAPER_THETA)
        else:
            fitted = score_low_rank(graph, holdout, request)
        if solver == "direct":
            from .._lowrank import direct

            fitted = direct.climb(table, fitted, request)
        return _score(graph, table, fitted, divergence, solver)


def _settle_solver(
    solver: str | None,
    f: Divergence,
    rank: int | None,
    theta: float | None,
    symmetric: bool,
    holdout: str,
) -> str:
    """The solver to run, if the arguments agree."""
    checks.one_of("holdout", holdout, UNITS)
    if theta is not None and not checks.number_between("theta", theta, 0, 1):
        raise ValueError("theta must be above 0: no rank has a residual share below 0")
    if solver is None:
        solver = "kl" if theta is None else "svd" if f is PEARSON else "nmf"
    paper = checks.one_of("solver", solver, _SOLVERS) in _ALGORITHM_1
    if theta is not None and rank is not None:
        raise ValueError("theta contradicts rank, since theta chooses the rank: leave one out")
    if theta is not None and not paper:
        raise ValueError(
            f"theta contradicts solver={solver!r}, since it belongs to Algorithm 1: "
            "leave one out, or use solver='svd' or 'nmf'"
        )
    if paper and (symmetric or holdout != "auto"):
        option = "symmetric=True" if symmetric else f"holdout={holdout!r}"
        raise ValueError(
            f"{option} contradicts Algorithm 1 (theta, or solver='svd' or 'nmf'), which has no "
            "such option: leave one out"
        )
    if solver == "svd" and f is not PEARSON:
        raise ValueError(
            f"solver='svd' contradicts f={f.name!r}: it can make D negative, which only "
            "f='pearson' allows; use solver='nmf'"
        )
    if solver == "direct" and f.name == "tvd":
        raise ValueError(
            "solver='direct' contradicts f='tvd', which has no slope to climb: "
            "use communities(), which maximises it over partitions"
        )
    return solver


def _score(graph: Graph, table: Table, fitted: Fitted, f: Divergence, solver: str) -> Score:
    factors = Factors.of(fitted, table)
    one_way = None
    if graph.kind == "directed":
        sends, receives = table.row_sums > 0, table.col_sums > 0
        one_way = np.flatnonzero(receives > sends), np.flatnonzero(sends > receives)
    return Score(
        f=f.name,
        value=fitted.dual.value,
        estimate=fitted.estimate,
        held_out=fitted.held_out.value if fitted.held_out else None,
        stderr=fitted.held_out.stderr if fitted.held_out else None,
        sampling_error=fitted.dual.sampling_error,
        p_value=fitted.p_value,
        rank=fitted.rank,
        rank_capped=fitted.capped,
        solver=solver,
        holdout=fitted.unit,
        kind=graph.kind,
        n_edges=graph.n_edges,
        row_factors=factors.rows,
        col_factors=factors.columns,
        row_names=graph.row_names,
        col_names=graph.col_names,
        notes=fitted.notes,
        _means=None if fitted.signed else factors.means,
        _one_way=one_way,
        _evidence=fitted.evidence,
    )
