"""Graph objects of other libraries."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from .._graphs.graph import FROM_ANNDATA, Graph
from .._graphs.vertices import Vertices
from .._kernels.jit import Array
from .._runtime.checks import is_missing
from .build.columns import attribute_notes, listed
from .build.edges import counted
from .build.matrices import from_matrix, weighed
from .build.names import Ends, name_array
from .build.networks import from_network
from .pairs import from_view
from .values import array_of, floats, is_a, values_of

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


def vertices_of(thing: Any) -> Vertices:
    """Return those of a NetworkX graph, an igraph graph, an AnnData or a pandas series."""
    if is_a(thing, "networkx", "Graph"):
        return Vertices.named(name_array(thing))
    if is_a(thing, "anndata", "AnnData"):
        return Vertices.named(name_array(thing.obs_names))
    if is_a(thing, "igraph", "Graph"):
        keys = [key for key in ("name", "_nx_name") if key in thing.vs.attributes()]
        return Vertices(thing.vcount(), name_array(thing.vs[keys[0]]) if keys else None)
    index, is_range = thing.index, is_a(thing.index, "pandas", "RangeIndex")
    if is_range and (index.start, index.step) == (0, 1):  # the default index holds positions
        return Vertices(len(index))
    names = values_of(index) if index.dtype.kind in "iu" else array_of(index.tolist())
    return Vertices.named(names, doubtful=is_range)


def _without_names(graph: Graph) -> Graph:
    """A bipartite graph keeps its numbers, which say where in the object each vertex is."""
    return graph if graph.kind == "bipartite" else graph._with_names(None, None)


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
    known, vertices = graph.vs.attributes(), vertices_of(graph)
    names, pairs = vertices.distinct_names, np.array(graph.get_edgelist(), np.int32).reshape(-1, 2)
    ends = Ends(pairs[:, 0], pairs[:, 1], np.arange(vertices.size) if names is None else names)
    values, unset = None, 0
    if weight in graph.es.attributes():  # None and NaN both mean that it is not set
        values = [1 if is_missing(value) else value for value in graph.es[weight]]
        unset = sum(map(is_missing, graph.es[weight]))
    sides = next((graph.vs[name] for name in ("bipartite", "type") if name in known), ())
    weights, notes = _edge_weights(ends, values, weight, graph.es.attributes())
    notes += [f"Gave the weight 1 to {counted(unset, 'edge')} without one."] * (unset > 0)
    notes += [_SHARED] * (names is not vertices.names)
    found = from_network(ends, weights, kind, notes, graph.is_directed(), sides)
    return _without_names(found) if names is None else found


def _from_networkit(graph: Any, kind: str | None, weight: str | None) -> Graph:
    if weight not in (None, "weight"):
        raise ValueError("NetworKit's weights have no name: leave weight unset")
    nodes = np.fromiter(graph.iterNodes(), np.int64)  # those removed leave gaps
    edges = np.fromiter(graph.iterEdgesWeights(), np.dtype((np.float64, 3)))
    rows, cols = np.searchsorted(nodes, edges[:, :2].T.astype(np.int64)).astype(np.int32)
    weights = edges[:, 2].copy() if weight and graph.isWeighted() else None
    found = from_network(Ends(rows, cols, nodes), weights, kind, [], graph.isDirected())
    return _without_names(found) if len(nodes) == graph.upperNodeIdBound() else found


def _from_anndata(data: Any, kind: str | None, weight: str | None) -> Graph:
    """``weight`` may name another matrix of ``obsp``."""
    usual = data.uns.get("neighbors", {}).get("connectivities_key", "connectivities")
    key = usual if weight in (None, "weight") else weight
    if key not in data.obsp:
        others = f", or set weight to one of {listed(list(data.obsp))}" if len(data.obsp) else ""
        raise ValueError(
            f"the AnnData has no neighbour graph obsp[{key!r}]: run scanpy.pp.neighbors{others}"
        )
    names, matrix = vertices_of(data).distinct_names, data.obsp[key]
    notes = [f"{FROM_ANNDATA}[{key!r}].", *[_SHARED] * (names is None)]
    if kind == "bipartite":
        return weighed(Graph(matrix, kind, names, names, notes), weight and "weight")
    return weighed(from_matrix(matrix, kind, notes, names), weight and "weight")


def _edge_weights(
    ends: Ends, values: Sequence[Any] | None, weight: str | None, attributes: Iterable[Any]
) -> tuple[Array | None, list[str]]:
    notes = attribute_notes(attributes, weight) if len(ends.rows) else []
    if values is None:
        return None, notes
    name = ends.row_names.item
    return floats(values, lambda i: f"edge {name(ends.rows[i]), name(ends.cols[i])}"), notes
