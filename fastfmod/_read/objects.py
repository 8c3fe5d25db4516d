"""Convert the graph objects of NetworkX, igraph, NetworKit and AnnData."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from .._graphs.graph_data import ANNDATA_NOTE_PREFIX, GraphData
from .._graphs.vertices import Vertices
from .._kernels.jit import Array
from .._runtime.checks import is_missing
from .._runtime.output import format_count
from .build.columns import attribute_notes, quote_names
from .build.matrices import apply_weight_option, from_matrix
from .build.names import Ends
from .build.networks import from_network
from .edge_arrays import from_edge_view
from .values import array_of, is_instance_of, to_numpy, to_weights

_REPEATED_NAMES_NOTE = "Vertices share names, so they are numbered instead."


def find_reader(obj: Any) -> Callable[[Any, str | None, str | None], GraphData] | None:
    """Return the function ``reader(object, kind, weight)`` for a graph object, or None."""
    for module, classes, reader in (
        ("networkx", ["Graph"], _from_networkx),
        ("networkx.classes.reportviews", ["OutEdgeView", "OutEdgeDataView"], from_edge_view),
        ("igraph", ["Graph"], _from_igraph),
        ("networkit", ["Graph"], _from_networkit),
        ("anndata", ["AnnData"], _from_anndata),
    ):
        if is_instance_of(obj, module, *classes):
            return reader
    return None


def vertices_of(source: Any) -> Vertices:
    """Return the vertices of a NetworkX graph, an igraph graph, an AnnData or a pandas Series."""
    if is_instance_of(source, "networkx", "Graph"):
        return Vertices.from_names(array_of(source))
    if is_instance_of(source, "anndata", "AnnData"):
        return Vertices.from_names(array_of(source.obs_names))
    if is_instance_of(source, "igraph", "Graph"):
        keys = [key for key in ("name", "_nx_name") if key in source.vs.attributes()]
        return Vertices(source.vcount(), array_of(source.vs[keys[0]]) if keys else None)
    index = source.index
    is_range = is_instance_of(index, "pandas", "RangeIndex")
    if is_range and (index.start, index.step) == (0, 1):  # the default index holds positions
        return Vertices(len(index))
    names = to_numpy(index) if index.dtype.kind in "iu" else array_of(index.tolist())
    return Vertices.from_names(names, may_be_positions=is_range)


def neighbour_graph_key(data: Any) -> str:
    """Return the key in an AnnData's ``obsp`` under which scanpy stored the neighbour graph."""
    return data.uns.get("neighbors", {}).get("connectivities_key", "connectivities")


def _drop_names(graph: GraphData) -> GraphData:
    """Remove names that are only the positions of the vertices in the original object.

    A bipartite graph keeps them, since they say where each row and each column came from.
    """
    return graph if graph.kind == "bipartite" else graph.with_names(None, None)


def _from_networkx(graph: Any, kind: str | None, weight: str | None) -> GraphData:
    code_of = {node: code for code, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    rows = np.array([code_of[source] for source, _, _ in edges], np.int32)
    cols = np.array([code_of[target] for _, target, _ in edges], np.int32)
    ends = Ends(rows, cols, array_of(code_of))
    has_weights = weight is not None and any(weight in data for _, _, data in edges)
    values = [data.get(weight, 1) for _, _, data in edges] if has_weights else None
    sides = [side for _, side in graph.nodes(data="bipartite")]
    attributes = (key for _, _, data in edges for key in data)
    weights, notes = _weights_and_notes(ends, values, weight, attributes)
    return from_network(ends, weights, kind, notes, graph.is_directed(), sides)


def _from_igraph(graph: Any, kind: str | None, weight: str | None) -> GraphData:
    vertices = vertices_of(graph)
    names = vertices.distinct_names
    pairs = np.array(graph.get_edgelist(), np.int32).reshape(-1, 2)
    ends = Ends(pairs[:, 0], pairs[:, 1], np.arange(vertices.size) if names is None else names)
    values, n_unset = None, 0
    if weight in graph.es.attributes():  # None and NaN both mean that an edge's weight is not set
        values = [1 if is_missing(value) else value for value in graph.es[weight]]
        n_unset = sum(map(is_missing, graph.es[weight]))
    side_keys = [key for key in ("bipartite", "type") if key in graph.vs.attributes()]
    sides = graph.vs[side_keys[0]] if side_keys else ()
    weights, notes = _weights_and_notes(ends, values, weight, graph.es.attributes())
    if n_unset:
        notes.append(f"Gave the weight 1 to {format_count(n_unset, 'edge')} without one.")
    if names is not vertices.names:
        notes.append(_REPEATED_NAMES_NOTE)
    result = from_network(ends, weights, kind, notes, graph.is_directed(), sides)
    return _drop_names(result) if names is None else result


def _from_networkit(graph: Any, kind: str | None, weight: str | None) -> GraphData:
    if weight not in (None, "weight"):
        raise ValueError("NetworKit's weights have no name: leave weight unset")
    nodes = np.fromiter(graph.iterNodes(), np.int64)  # removed nodes leave gaps in the ids
    edges = np.fromiter(graph.iterEdgesWeights(), np.dtype((np.float64, 3)))
    rows, cols = np.searchsorted(nodes, edges[:, :2].T.astype(np.int64)).astype(np.int32)
    weights = edges[:, 2].copy() if weight and graph.isWeighted() else None
    result = from_network(Ends(rows, cols, nodes), weights, kind, [], graph.isDirected())
    return _drop_names(result) if len(nodes) == graph.upperNodeIdBound() else result


def _from_anndata(data: Any, kind: str | None, weight: str | None) -> GraphData:
    """Convert the neighbour graph, or the other matrix of ``obsp`` that ``weight`` names."""
    key = neighbour_graph_key(data) if weight in (None, "weight") else weight
    if key not in data.obsp:
        hint = f", or set weight to one of {quote_names(list(data.obsp))}" if len(data.obsp) else ""
        raise ValueError(
            f"the AnnData has no neighbour graph obsp[{key!r}]: run scanpy.pp.neighbors{hint}"
        )
    names = vertices_of(data).distinct_names
    notes = [f"{ANNDATA_NOTE_PREFIX}[{key!r}]."]
    if names is None:
        notes.append(_REPEATED_NAMES_NOTE)
    if kind == "bipartite":
        graph = GraphData(data.obsp[key], kind, names, names, notes)
    else:
        graph = from_matrix(data.obsp[key], kind, notes, names)
    # A name in `weight` has chosen the matrix, whose own weights are then kept.
    return apply_weight_option(graph, "weight" if weight else weight)


def _weights_and_notes(
    ends: Ends, values: Sequence[Any] | None, weight: str | None, attributes: Iterable[Any]
) -> tuple[Array | None, list[str]]:
    """Return ``values`` as weights, and the notes on which edge attributes were used."""
    notes = attribute_notes(attributes, weight) if len(ends.rows) else []
    if values is None:
        return None, notes
    name = ends.row_names.item
    return to_weights(values, lambda i: f"edge {name(ends.rows[i]), name(ends.cols[i])}"), notes
