"""``f_modularity``: check the arguments, choose a solver, and wrap its fit in a ``Score``."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.steps import MAX_RANK, score_low_rank
from .._graphs.graph_data import GraphData
from .._graphs.table import Table
from .._holdout.observations import HOLDOUT_CHOICES
from .._lowrank.factors import Factors
from .._lowrank.solver import FitOptions, SolverResult
from .._measure.divergences import PEARSON, Divergence, divergence_of
from .._read.dispatch import data_of
from .._runtime import checks
from .._runtime.parallel import threads, threads_for
from .._runtime.progress import reporting
from .score_result import Score

_SOLVERS = ("kl", "svd", "nmf", "direct")
_ALGORITHM_1_SOLVERS = ("svd", "nmf")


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
    """Measure how much community structure a graph has, beyond what its degrees explain.

    The function fits a low-rank model D of how much likelier each pair is to be linked than under
    the null model, and scores it with the f-divergence ``f``. By default, held-out edges decide
    whether there is any structure and choose the rank. A graph without structure gets rank 1 and
    a value of exactly 0.

    Parameters
    ----------
    graph : graph-like
        Anything that :func:`as_graph` accepts, such as a matrix, a NetworkX graph or a file's path.
    f : {"js", "kl", "pearson", "hellinger", "tvd"} or Divergence, default="js"
        The divergence. Scores are comparable only under the same ``f``. Note that
        :func:`multiscale` defaults to ``"kl"``.
    rank : int, default=None
        The number of overlapping communities. By default it is chosen from the graph. A given
        rank is fitted even if the graph has no structure.
    max_rank : int, default=64
        The highest rank that may be chosen.
    theta : float, default=None
        If given, run the paper's Algorithm 1. It takes the lowest rank whose approximation leaves
        less than this share of the squared norm. It must be in (0, 1], and excludes ``rank``.
    solver : {"kl", "direct", "svd", "nmf"}, default=None
        ``"kl"`` fits by multiplicative updates of the KL objective, whatever ``f`` is.
        ``"direct"`` continues from there by ascent on the objective of ``f`` itself. ``"svd"``
        (for Pearson only) and ``"nmf"`` run Algorithm 1, which holds no edges out. The default is
        ``"kl"``; with ``theta``, it is ``"svd"`` for Pearson and ``"nmf"`` otherwise.
    symmetric : bool, default=False
        If True, require D = P Pᵀ, which needs an undirected graph. Otherwise that form is used only
        if the structure is assortative, with like linked to like.
    holdout : {"auto", "edges", "pairs"}, default="auto"
        What one observation is. With ``"edges"``, the weights count independent events, which are
        held out one by one. With ``"pairs"``, a pair of vertices is held out with its whole weight,
        which is safe for any weights. ``"auto"`` means ``"pairs"``, except for a tiny table that
        looks like counts.
    random_state : int, Generator, RandomState or None, default=0
        The seed. One seed gives identical results with any number of threads.
    n_jobs : int, default=None
        The number of threads. By default, every available core is used, as with -1.
        -2 means all cores but one.
    progress : bool or callable, default=False
        If True, report each stage on stderr. A function is called with each stage's description.

    Returns
    -------
    Score
        The scores, the p-value, the rank, and each vertex's memberships.

    See Also
    --------
    multiscale : Measure the structure at all scales, with no limit on the number of communities.
    communities : Find a partition that maximises modularity.
    compare : Test whether two graphs have different structure.

    Examples
    --------
    Four planted communities are found:

    >>> import fastfmod as fm
    >>> graph = fm.datasets.planted(400, 4, 20, 0.1)
    >>> score = fm.f_modularity(graph)
    >>> print(score.rank, score.p_value <= 0.01)
    4 True
    >>> print(f"{score.value:.1f}")
    0.5

    A shuffle with the same degrees has no structure:

    >>> noise = fm.f_modularity(fm.datasets.shuffle(graph))
    >>> print(noise.rank, noise.value)
    1 0.0
    """
    divergence = divergence_of(f)
    rng = checks.generator(random_state)
    max_rank = checks.whole_number("max_rank", max_rank)
    solver = _resolve_solver(solver, divergence, rank, theta, symmetric, holdout)
    with threads(n_jobs), reporting(progress) as report:
        graph = data_of(graph)
        table = Table.of(graph)
        if rank is not None:
            rank = checks.rank_within(rank, table.csr.shape)
            if max_rank != MAX_RANK and rank > max_rank:
                raise ValueError(f"rank={rank} contradicts max_rank={max_rank}: leave one out")
        if symmetric and not table.undirected:
            raise ValueError(
                f"symmetric=True needs an undirected graph, not a {graph.kind} one: leave it out"
            )
        options = FitOptions(divergence, rank, max_rank, bool(symmetric), rng, report)
        if solver in _ALGORITHM_1_SOLVERS:
            from .._lowrank import algorithm1

            fitted = algorithm1.fit(table, options, solver, theta or algorithm1.PAPER_THETA)
        else:
            with threads_for(graph.n_edges):
                fitted = score_low_rank(graph, holdout, options)
        if solver == "direct":
            from .._lowrank import direct

            fitted = direct.maximise_dual_sum(table, fitted, options)
        return _build_score(graph, table, fitted, divergence, solver)


def _resolve_solver(
    solver: str | None,
    f: Divergence,
    rank: int | None,
    theta: float | None,
    symmetric: bool,
    holdout: str,
) -> str:
    """Return the solver to run. Raise ValueError if the arguments contradict each other."""
    checks.one_of("holdout", holdout, HOLDOUT_CHOICES)
    if theta is not None and not checks.number_between("theta", theta, 0, 1):
        raise ValueError("theta must be above 0: no rank has a residual share below 0")
    if solver is None and theta is None:
        solver = "kl"
    elif solver is None:
        solver = "svd" if f is PEARSON else "nmf"
    is_algorithm_1 = checks.one_of("solver", solver, _SOLVERS) in _ALGORITHM_1_SOLVERS
    if theta is not None and rank is not None:
        raise ValueError("theta contradicts rank, since theta chooses the rank: leave one out")
    if theta is not None and not is_algorithm_1:
        raise ValueError(
            f"theta contradicts solver={solver!r}, since it belongs to Algorithm 1: "
            "leave one out, or use solver='svd' or 'nmf'"
        )
    if is_algorithm_1 and (symmetric or holdout != "auto"):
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


def _build_score(
    graph: GraphData, table: Table, fitted: SolverResult, f: Divergence, solver: str
) -> Score:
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
        _memberships=fitted.memberships,
        _has_names=graph.has_names,
        _has_edges=fitted.has_edges,
    )
