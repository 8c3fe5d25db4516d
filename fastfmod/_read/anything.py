"""``as_graph``: the one door for every kind of input."""

import os
from collections.abc import Iterator
from typing import Any

from scipy.sparse import issparse

from .._graphs.graph import KINDS, Graph
from .._runtime.checks import one_of
from .build.matrices import from_table, weighed
from .objects import from_object


def as_graph(anything: Any, kind: str | None = None, weight: str | None = "weight") -> Graph:
    """Check and convert a graph once, to use it many times.

    Args:
        anything: A SciPy sparse matrix, a NumPy array, a NetworkX or igraph graph, a pandas,
            Polars or Arrow table of edges, a labelled pandas matrix, a :class:`Graph`, or a path
            or open file for :func:`read_graph`. A clean CSR matrix of floats is not copied.
        kind: ``"undirected"``, ``"directed"`` or ``"bipartite"``. By default a symmetric matrix
            is undirected, another square one directed and the rest bipartite; a graph object
            keeps its kind; and a list of edges is judged as in :func:`read_graph`.
        weight: The edge attribute or column that holds the weights, or None to ignore them.
    """
    if kind is not None:
        one_of("kind", kind, KINDS)
    if isinstance(anything, Graph):
        if kind not in (None, anything.kind):
            anything = _as_kind(anything, kind)
        return weighed(anything, weight)
    if (graph := from_object(anything, kind, weight)) is not None:
        return graph
    if isinstance(anything, str | os.PathLike) or hasattr(anything, "read"):
        from .files import read_graph

        return read_graph(anything, kind=kind, weight=weight)
    if anything is None or (isinstance(anything, dict | set | Iterator) and not issparse(anything)):
        raise TypeError(
            f"cannot make a graph of {type(anything).__name__}: pass a matrix, a NetworkX or "
            "igraph graph, a table of edges or a path"
        )
    graph = Graph(anything, kind)
    if kind is None and graph.matrix.shape[0] > 3 and graph.matrix.shape[1] in (2, 3):
        graph.notes += ("Taken as a matrix; a list of edges must be a data frame or a file.",)
    return weighed(graph, weight)


def _as_kind(graph: Graph, kind: str | None) -> Graph:
    names = graph._row_names, graph._col_names
    if graph.kind == "bipartite" and names[0] is not None:
        return from_table(graph.matrix, graph.row_names, graph.col_names, kind)
    return Graph(graph.matrix, kind, *names)
