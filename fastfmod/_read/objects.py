"""Graph objects of other libraries."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from .._graphs.graph import Graph
from .._kernels.jit import Array
from .._runtime.checks import is_missing
from .build.columns import attribute_notes, listed
from .build.edges import counted
from .build.matrices import from_matrix, weighed
from .build.names import Ends, name_array
from .build.networks import from_network
from .pairs import from_view
from .values import floats, is_a

_SHARED = "Vertices share names, so they are numbered instead."


def reader_of(anything: Any) -> Callable[[Any, str | None, str | None], Graph] | None:
    """None if it belongs to none of these libraries."""
    for module, classes, reader in (
        ("networkx", ["Graph"], _from_networkx),
        ("networkx.classes.reportviews", ["OutEdgeView", "OutEdgeDataView"], from_view),
        ("igraph", ["Graph"], _from_igraph),
        ("networkit", ["Graph"], _from_networkit),
        ("anndata", ["AnnData"], _from_anndata),
    ):
        if is_a(anything, module, *classes):
            return reader
    return None


def _from_networkx(graph: Any, kind: str | None, weight: str | None) -> Graph:
    places = {node: place for place, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    rows, cols = (np.array([places[edge[end]] for edge in edges], np.int32) for end in (0, 1))
    ends = Ends(rows, cols, name_array(places))
    found = weight is not None and any(weight in edge[2] for edge in edges)
    values = [edge[2].get(weight, 1) for edge in edges] if found else None
    sides = [side for _, side in graph.nodes(data="bipartite")]
    weights, notes = _edge_weights(ends, values, weight, (key for x in edges for key in x[2]))
    return from_network(ends, weights, kind, notes, graph.is_directed(), sides)


def _from_igraph(graph: Any, kind: str | None, weight: str | None) -> Graph:
    known = graph.vs.attributes()
    names = graph.vs["name"] if "name" in known else range(graph.vcount())
    shared = len(set(names)) < len(names)
    pairs = np.array(graph.get_edgelist(), np.int32).reshape(-1, 2)
    ends = Ends(pairs[:, 0], pairs[:, 1], name_array(range(len(names)) if shared else names))
    values, unset = None, 0
    if weight in graph.es.attributes():  # None and NaN both mean that it is not set
        values = [1 if is_missing(value) else value for value in graph.es[weight]]
        unset = sum(map(is_missing, graph.es[weight]))
    sides = next((graph.vs[name] for name in ("bipartite", "type") if name in known), ())
    weights, notes = _edge_weights(ends, values, weight, graph.es.attributes())
    notes += [f"Gave the weight 1 to {counted(unset, 'edge')} without one."] * (unset > 0)
    return from_network(ends, weights, kind, notes + [_SHARED] * shared, graph.is_directed(), sides)


def _from_networkit(graph: Any, kind: str | None, weight: str | None) -> Graph:
    if weight not in (None, "weight"):
        raise ValueError("NetworKit's weights have no name: leave weight unset")
    nodes = np.fromiter(graph.iterNodes(), np.int64)  # those removed leave gaps
    edges = np.fromiter(graph.iterEdgesWeights(), np.dtype((np.float64, 3)))
    rows, cols = np.searchsorted(nodes, edges[:, :2].T.astype(np.int64)).astype(np.int32)
    weights = edges[:, 2].copy() if weight and graph.isWeighted() else None
    return from_network(Ends(rows, cols, nodes), weights, kind, [], graph.isDirected())


def _from_anndata(data: Any, kind: str | None, weight: str | None) -> Graph:
    """``weight`` may name another matrix of ``obsp``."""
    usual = data.uns.get("neighbors", {}).get("connectivities_key", "connectivities")
    key = usual if weight in (None, "weight") else weight
    if key not in data.obsp:
        others = f", or set weight to one of {listed(list(data.obsp))}" if len(data.obsp) else ""
        raise ValueError(
            f"the AnnData has no neighbour graph obsp[{key!r}]: run scanpy.pp.neighbors{others}"
        )
    names = list(data.obs_names)
    shared = len(set(names)) < len(names)
    notes = [f"The graph is obsp[{key!r}].", *[_SHARED] * shared]
    own = name_array(range(len(names)) if shared else names)
    matrix = data.obsp[key]
    graph = (
        Graph(matrix, kind, own, own, notes)
        if kind == "bipartite"
        else from_matrix(matrix, kind, notes, own)
    )
    return weighed(graph, weight and "weight")


def _edge_weights(
    ends: Ends, values: Sequence[Any] | None, weight: str | None, attributes: Iterable[Any]
) -> tuple[Array | None, list[str]]:
    notes = attribute_notes(attributes, weight) if len(ends.rows) else []
    if values is None:
        return None, notes
    name = ends.row_names.item
    return floats(values, lambda i: f"edge {name(ends.rows[i]), name(ends.cols[i])}"), notes
