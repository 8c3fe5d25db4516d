"""Removing a graph's isolated vertices before a computation, and restoring them after it.

``has_edges`` is always a boolean mask of the vertices that are not isolated.
In a bipartite graph, the rows come before the columns.
"""

from typing import Any

import numpy as np

from .._kernels.jit import Array
from .graph_data import GraphData


def has_edges_mask(graph: GraphData) -> Array:
    """Return the mask of the vertices that have at least one edge."""
    row_mask, col_mask = graph.row_sums > 0, graph.col_sums > 0
    return np.append(row_mask, col_mask) if graph.kind == "bipartite" else row_mask | col_mask


def without_isolated(graph: GraphData, has_edges: Array) -> GraphData:
    """Return the graph without its isolated vertices. The others keep their order and names."""
    if has_edges.all():
        return graph
    matrix = graph.stored
    row_mask, col_mask = graph.split_sides(has_edges)
    indices = (np.cumsum(col_mask, dtype=matrix.indices.dtype) - 1)[matrix.indices]
    indptr = np.append(matrix.indptr[:-1][row_mask], matrix.indptr[-1])
    submatrix = type(matrix)((matrix.data, indices, indptr), (row_mask.sum(), col_mask.sum()))
    return GraphData(submatrix, graph.kind, graph.row_names[row_mask], graph.col_names[col_mask])


def with_isolated(values: Array, has_edges: Array, fill: Any) -> Array:
    """Expand the values of the vertices with edges to all vertices, with ``fill`` for the rest."""
    if len(values) == len(has_edges):
        return values
    result = np.empty((len(has_edges), *values.shape[1:]), values.dtype)
    result[has_edges] = values
    result[~has_edges] = fill
    return result


def labels_with_isolated(labels: Array, has_edges: Array) -> Array:
    """Expand labels to all vertices. Each isolated vertex gets a new community, numbered last."""
    new_labels = np.arange(len(has_edges) - len(labels)) + (int(labels.max()) + 1)
    return with_isolated(labels, has_edges, new_labels)


def positions_without_isolated(has_edges: Array) -> Array:
    """Return each vertex's position once the isolated ones are removed, or -1 if it is isolated."""
    return np.where(has_edges, np.cumsum(has_edges, dtype=np.int32) - 1, np.int32(-1))
