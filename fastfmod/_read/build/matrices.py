"""Build a ``Graph`` from an input that is already a matrix, with or without names."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._graphs.graph_data import GraphData
from ..._kernels.jit import Array
from ..._runtime.warnings import warn
from .spellings import check_distinct_names, match_sides, sides_nearly_match
from .symmetry import MIN_ONE_WAY_EDGES, is_triangular, symmetrise_if_close

_REASON_FOR_KIND = {
    "undirected": "symmetric",
    "directed": "not symmetric",
    "bipartite": "not square",
}


def from_table(
    matrix: Any, row_names: Array, col_names: Array, kind: str | None, notes: Sequence[str] = ()
) -> GraphData:
    """Build the graph of a matrix whose rows and columns are named.

    It is bipartite unless the rows and the columns have the same names, in any order.
    """
    row_names = check_distinct_names(row_names, "row")
    col_names = check_distinct_names(col_names, "column")
    col_order = None if kind == "bipartite" else match_sides(row_names, col_names)
    if col_order is not None:
        return from_matrix(matrix[:, col_order], kind, notes, row_names)
    if kind not in (None, "bipartite"):
        raise ValueError(
            f"a table of kind {kind} needs the same names on its rows and columns: "
            "correct them, or set kind to bipartite"
        )
    if kind is None:
        if sides_nearly_match(row_names, col_names):
            warn(
                "the rows and columns have nearly the same names, yet were read as two sets of "
                "vertices: give both the same names, or set kind to bipartite"
            )
        notes = [*notes, "Bipartite, because the rows and columns have different names."]
    return GraphData(matrix, "bipartite", row_names, col_names, notes)


def from_matrix(
    matrix: Any, kind: str | None, notes: Sequence[str] = (), names: Array | None = None
) -> GraphData:
    """Call ``matrix_to_graph``. If the kind was inferred, add a note that says why."""
    graph = matrix_to_graph(matrix, kind, notes, names)
    if kind is None:
        reason = _REASON_FOR_KIND[graph.kind]
        graph.notes += (f"{graph.kind.capitalize()}, because the matrix is {reason}.",)
    return graph


def matrix_to_graph(
    matrix: Any, kind: str | None, notes: Sequence[str] = (), names: Array | None = None
) -> GraphData:
    """Build the graph of a matrix, and recognise an undirected graph that looks directed.

    Unless ``kind`` is "directed", a matrix that is symmetric up to rounding is averaged with its
    transpose. A triangular matrix is completed if ``kind`` is "undirected"; without a kind it stays
    directed, with a note.
    """
    graph = GraphData(matrix, None if kind == "undirected" else kind, names, None, notes)
    matrix = graph.matrix
    if graph.kind == "directed" and kind != "directed":
        symmetric = symmetrise_if_close(matrix)
        if symmetric is not None:
            note = "Averaged the two directions, which differ only by rounding."
            return GraphData(symmetric, "undirected", names, None, [*notes, note])
        if is_triangular(matrix):
            if kind == "undirected":
                full = matrix + (sp.tril(matrix, -1) + sp.triu(matrix, 1)).T
                note = "Mirrored the matrix's triangle."
                return GraphData(full, kind, names, None, [*notes, note])
            message = (
                "matrix is a triangle, which looks like half of an undirected graph, but was read "
                "as directed: set kind to undirected, or to directed if it is"
            )
            graph.notes += (f"The {message}.",)
            if matrix.nnz - np.count_nonzero(matrix.diagonal()) >= MIN_ONE_WAY_EDGES:
                warn(f"the {message}")
    if kind in (None, graph.kind):
        return graph
    return GraphData(matrix, kind, names)  # raises the error that says why it is not of this kind


def apply_weight_option(graph: GraphData, weight: str | None) -> GraphData:
    """Apply the option ``weight`` to the graph of a matrix, whose weights have no name.

    The default keeps the weights, None sets them all to 1, and any other name is an error.
    """
    if weight == "weight":
        return graph
    if weight is not None:
        raise ValueError(f"a matrix has no attribute {weight!r}: leave weight unset")
    notes = *graph.notes, "Weights are ignored: every entry counts as 1."
    matrix = graph.stored
    ones = np.broadcast_to(matrix.dtype.type(1), matrix.nnz)
    pattern = sp.csr_array((ones, matrix.indices, matrix.indptr), matrix.shape)
    return GraphData(pattern, graph.kind, graph.own_row_names, graph.own_col_names, notes)
