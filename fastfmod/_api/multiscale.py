"""``multiscale``: check the arguments, analyse the graph, and wrap the result."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.multiscale import MultiscaleAnalysis, ScoredLevel
from .._core.steps import MAX_RANK, score_multiscale
from .._graphs.csr import Csr, indptr_from_lengths
from .._graphs.graph_data import GraphData
from .._graphs.isolated import labels_with_isolated, with_isolated
from .._kernels.jit import Array
from .._lowrank.solver import FitOptions
from .._measure.divergences import Divergence, divergence_of
from .._multiscale.terms import store_in_place
from .._partition.labels import count_labels, labels_of_parts
from .._read.dispatch import data_of
from .._runtime import checks
from .._runtime.parallel import threads, threads_for
from .._runtime.progress import reporting
from .level_result import Level, shared_tree
from .multiscale_result import Multiscale


def multiscale(
    graph: Any,
    f: str | Divergence = "kl",
    *,
    holdout: str = "auto",
    random_state: checks.Seed = 0,
    n_jobs: int | None = None,
    progress: bool | Callable[[str], None] = False,
) -> Multiscale:
    """Measure all the community structure of a graph, and find the scales at which it lies.

    The function grows a tree of nested partitions, mixes them into one model, and scores that
    model on held-out edges. There is no limit on the number of communities. A graph without
    structure scores exactly 0 and has no levels.

    Parameters
    ----------
    graph : graph-like
        Anything that :func:`as_graph` accepts, such as a matrix, a NetworkX graph or a file's path.
    f : {"kl", "js", "pearson", "hellinger", "tvd"} or Divergence, default="kl"
        The divergence. With ``"kl"`` the score is in nats. Note that :func:`f_modularity` defaults
        to ``"js"``.
    holdout : {"auto", "edges", "pairs"}, default="auto"
        What one observation is. With ``"edges"``, the weights count independent events, which are
        held out one by one. With ``"pairs"``, a pair of vertices is held out with its whole weight,
        which is safe for any weights. ``"auto"`` means ``"pairs"``, except for a tiny table that
        looks like counts.
    random_state : int, Generator, RandomState or None, default=0
        The seed. One seed gives identical results with any number of threads. With the same seed,
        :func:`f_modularity` holds out the same edges, and agrees on whether there is structure.
    n_jobs : int, default=None
        The number of threads. By default, every available core is used, as with -1.
        -2 means all cores but one.
    progress : bool or callable, default=False
        If True, report each stage on stderr. A function is called with each stage's description.

    Returns
    -------
    Multiscale
        The held-out score, the p-value, and the levels from coarse to fine.

    See Also
    --------
    f_modularity : Fit overlapping communities, up to a limited rank.
    communities : Find a single partition that maximises modularity.

    Examples
    --------
    >>> import fastfmod as fm
    >>> graph = fm.datasets.planted(400, 4, 20, 0.1)  # four communities
    >>> result = fm.multiscale(graph)
    >>> [level.n_communities for level in result.levels]
    [4]
    >>> print(f"{result.held_out:.1f} nats")
    1.0 nats

    A shuffle with the same degrees has no structure:

    >>> noise = fm.multiscale(fm.datasets.shuffle(graph))
    >>> print(noise.held_out, noise.levels)
    0.0 []
    """
    divergence = divergence_of(f)
    rng = checks.generator(random_state)
    with threads(n_jobs), reporting(progress) as report:
        graph = data_of(graph)
        options = FitOptions(divergence, None, MAX_RANK, False, rng, report)
        with threads_for(graph.n_edges):
            analysis = score_multiscale(graph, holdout, options)
        constant, *weights = analysis.mixture.weights.tolist()
        return Multiscale(
            f=divergence.name,
            held_out=analysis.held_out.value,
            stderr=analysis.held_out.stderr,
            p_value=analysis.p_value,
            levels=_build_levels(graph, analysis),
            notes=analysis.notes,
            holdout=analysis.unit,
            kind=graph.kind,
            n_edges=graph.n_edges,
            row_names=graph.row_names,
            col_names=graph.col_names,
            _constant=constant,
            _places=None if analysis.has_edges.all() else analysis.positions(graph),
            _terms=[
                (weight, *store_in_place(term))
                for weight, term in zip(weights, analysis.mixture.terms, strict=True)
            ],
        )


def _build_levels(graph: GraphData, analysis: MultiscaleAnalysis) -> list[Level]:
    """Build the public levels, in which each isolated vertex is a community of its own."""
    if not analysis.network or not analysis.levels:
        return []
    has_edges = analysis.has_edges
    n_isolated = len(has_edges) - analysis.network.size
    tree = shared_tree(analysis)
    labels = [labels_with_isolated(level.labels, has_edges) for level in analysis.levels]
    names = [graph.row_names, graph.col_names] if graph.kind == "bipartite" else [graph.row_names]

    def append_isolated(values: Array, fill: float) -> Array:
        return np.append(values, np.full(n_isolated, fill))

    def build_level(depth: int, level: ScoredLevel) -> Level:
        assert level.memberships
        row_labels, col_labels = graph.split_sides(labels[depth].astype(np.int64))
        count = count_labels(labels[depth])
        row_has_edges = graph.split_sides(has_edges)[0]
        parents = (
            labels_of_parts(labels[depth - 1], labels[depth]).astype(np.int64) if depth else None
        )
        # The Bonferroni correction, for the communities that were tested.
        p_values = np.minimum(level.p_values * (count - n_isolated), 1)
        return Level(
            n_communities=count,
            resolution=level.resolution,
            held_out=level.held_out.value,
            labels=row_labels,
            col_labels=col_labels,
            memberships=_insert_isolated_rows(level.memberships, row_labels, row_has_edges, count),
            parents=parents,
            _stderr=level.held_out.stderr,
            _side_names=names,
            _evidence={
                "inside": append_isolated(level.inside_shares, 0),
                "held_out": append_isolated(level.community_scores, 0),
                "p_value": append_isolated(p_values, 1),
            },
            _tree=tree,
            _depth=depth,
            _has_names=graph.has_names,
            n_isolated=n_isolated,
        )

    return [build_level(depth, level) for depth, level in enumerate(analysis.levels)]


def _insert_isolated_rows(
    memberships: Csr, labels: Array, has_edges: Array, n_communities: int
) -> Any:
    """Return the memberships of all rows as SciPy CSR. An isolated row has 1 at its own label."""
    matrix = memberships.to_scipy(copy=False)
    shape = len(labels), n_communities
    if matrix.shape == shape:
        return matrix
    isolated = np.flatnonzero(~has_edges)
    positions = matrix.indptr[isolated - np.arange(len(isolated))]
    data = np.insert(matrix.data, positions, 1)
    indices = np.insert(matrix.indices, positions, labels[isolated])
    indptr = indptr_from_lengths(with_isolated(np.diff(matrix.indptr), has_edges, 1))
    return type(matrix)((data, indices, indptr.astype(matrix.indptr.dtype)), shape)
