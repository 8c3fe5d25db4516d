"""``links``: check the arguments, fit the link predictor, and wrap it."""

import copy
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from .._graphs.graph import wrap
from .._graphs.graph_data import MIN_EDGES, GraphData
from .._prediction.fit import LinkFit, count_non_edges, fit_predictor
from .._read.build.networks import TWO_SIDES_NOTE
from .._read.dispatch import data_of
from .._runtime import checks
from .._runtime.output import format_count
from .._runtime.parallel import threads
from .._runtime.progress import reporting
from .._runtime.warnings import warn
from .links_result import Links

# Below this AUC, a note warns. A higher value would warn of lists that are still useful.
_WEAK_AUC = 0.6


def links(
    graph: Any,
    *,
    random_state: checks.Seed = 0,
    n_jobs: int | None = None,
    progress: bool | Callable[[str], None] = False,
) -> Links:
    """Fit a model of which links are missing, and which edges are false.

    A pair's score weighs the communities of :func:`f_modularity`, the degrees of its ends, their
    shared neighbours, the walks of three steps between them and, in a directed graph, the reverse
    arc. Held-out edges set the weights.

    Parameters
    ----------
    graph : graph-like
        Anything that :func:`as_graph` takes. Its weights shape the communities, but the score is
        of whether a pair is an edge, and not of its weight.
    random_state : int, numpy.random.Generator or None, default=0
        The seed. One seed gives the same bits at any thread count.
    n_jobs : int, optional
        The number of threads, here and in the result's methods. By default, every available core.
    progress : bool or callable, default=False
        Whether to report each stage on stderr, or a function that gets each message.

    Returns
    -------
    Links
        It scores pairs, and lists each vertex's likeliest partners, the likeliest missing links
        and the least likely edges.

    Examples
    --------
    >>> import networkx as nx
    >>> import fastfmod as fm
    >>> graph = nx.caveman_graph(4, 8)  # four cliques of 8 vertices
    >>> graph.remove_edge(2, 5)
    >>> graph.add_edge(3, 20)
    >>> links = fm.links(graph)
    >>> missing, suspect = links.missing(1), links.suspect(1)
    >>> missing["source"].tolist(), missing["target"].tolist()
    ([2], [5])
    >>> suspect["source"].tolist(), suspect["target"].tolist()
    ([3], [20])
    """
    rng = checks.generator(random_state)
    with threads(n_jobs), reporting(progress) as report:
        given = data_of(graph)
        n_loops = given.n_loops
        if given.n_edges - n_loops < MIN_EDGES:
            raise ValueError(
                f"too few edges: links needs at least {MIN_EDGES} edges of positive weight "
                f"between different vertices, and the graph has {given.n_edges - n_loops}"
            )
        # The result keeps the graph, so it must not share the caller's matrix.
        graph = given.without_loops() if n_loops else copy.deepcopy(given)
        notes = []
        if graph.kind == "directed" and graph.stats.symmetric:
            graph = GraphData(graph.stored, "undirected", graph.own_row_names)
            notes.append("Every arc has its reverse, so the graph was taken as undirected.")
        if TWO_SIDES_NOTE in given.notes:
            warn(
                "the vertices are marked with two sides, so pairs within a side are easy to rule "
                "out, and the AUC is too high: pass as_graph(graph, kind='bipartite')"
            )
        fit = fit_predictor(graph, rng, report)
        fitted = {x.name: getattr(fit.predictor, x.name) for x in fields(fit.predictor)}
        return Links(
            recall=fit.recall,
            auc=fit.auc,
            kind=given.kind,
            n_edges=given.n_edges,
            notes=(*notes, *_notes(graph, fit, n_loops)),
            _fitted=fitted | {"graph": wrap(graph)},
            _n_jobs=n_jobs,
        )


def _notes(graph: GraphData, fit: LinkFit, n_loops: int) -> tuple[str, ...]:
    notes = []
    if n_loops:
        loops = format_count(n_loops, "self-loop was", "self-loops were")
        notes.append(f"{loops} left out. Neither list has a self-loop.")
    if not count_non_edges(graph):
        notes.append(
            "Every pair is an edge, so no link is missing and there is no AUC. If light edges "
            "stand for absent ones, remove them first."
        )
    elif fit.auc is None:
        notes.append(
            "There are too few edges, or too few other pairs, to learn from. So there is no AUC, "
            "and the features have their default weights."
        )
    elif fit.auc < _WEAK_AUC:
        notes.append(
            "Held-out edges score little higher than random pairs, so do not rely on either list."
        )
    if len(fit.predictor.sizes) == 1:
        notes.append("No community structure was found, so the scores do not use any.")
    return tuple(notes)
