"""Taking a graph's isolated vertices out before the work, and putting them back after it.

``linked`` is always a mask of the other vertices, with a bipartite graph's rows first.
"""

from typing import Any

import numpy as np

from .._kernels.jit import Array
from .graph import Graph


def linked_vertices(graph: Graph) -> Array:
    rows, columns = graph._row_sums > 0, graph._col_sums > 0
    return np.append(rows, columns) if graph.kind == "bipartite" else rows | columns


def without_isolated(graph: Graph, linked: Array) -> Graph:
    if linked.all():
        return graph
    (rows, columns), matrix = graph._sides(linked), graph._matrix
    indices = (np.cumsum(columns, dtype=matrix.indices.dtype) - 1)[matrix.indices]
    indptr = np.append(matrix.indptr[:-1][rows], matrix.indptr[-1])
    rest = type(matrix)((matrix.data, indices, indptr), (rows.sum(), columns.sum()))
    return Graph(rest, graph.kind, graph.row_names[rows], graph.col_names[columns])


def with_isolated(values: Array, linked: Array, fill: Any) -> Array:
    """Return a value for every vertex, with ``fill`` for the isolated ones."""
    if len(values) == len(linked):
        return values
    whole = np.empty((len(linked), *values.shape[1:]), values.dtype)
    whole[linked], whole[~linked] = values, fill
    return whole


def labels_with_isolated(labels: Array, linked: Array) -> Array:
    """Return a label for every vertex. Each isolated one is a community, after all the others."""
    alone = np.arange(len(linked) - len(labels)) + (int(labels.max()) + 1)
    return with_isolated(labels, linked, alone)


def positions_among_linked(linked: Array) -> Array:
    """Return each vertex's position without the isolated ones, and -1 for those."""
    return np.where(linked, np.cumsum(linked, dtype=np.int32) - 1, np.int32(-1))
