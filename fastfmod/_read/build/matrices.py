"""Inputs that are matrices already, with or without names."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._graphs.graph import Graph
from ..._kernels.jit import Array
from ..._runtime.warnings import warn
from .spellings import distinct, matched, nearly_matched
from .symmetry import LEAST_ONE_WAY, evened, is_triangle


def from_table(
    matrix: Any, row_names: Array, col_names: Array, kind: str | None, notes: Sequence[str] = ()
) -> Graph:
    """A labelled matrix. It is bipartite unless its rows and columns have the same names."""
    row_names, col_names = distinct(row_names, "row"), distinct(col_names, "column")
    order = None if kind == "bipartite" else matched(row_names, col_names)
    if order is not None:
        return from_matrix(matrix[:, order], kind, notes, row_names)
    if kind not in (None, "bipartite"):
        raise ValueError(
            f"a table of kind {kind} needs the same names on its rows and columns: "
            "correct them, or set kind to bipartite"
        )
    if kind is None and nearly_matched(row_names, col_names):
        warn(
            "the rows and columns have nearly the same names, yet were read as two sets of "
            "vertices: give both the same names, or set kind to bipartite"
        )
    why = [] if kind else ["Bipartite, because the rows and columns have different names."]
    return Graph(matrix, "bipartite", row_names, col_names, [*notes, *why])


def from_matrix(
    matrix: Any, kind: str | None, notes: Sequence[str] = (), names: Array | None = None
) -> Graph:
    """As ``oriented``, with a note on the kind that its shape and symmetry gave it."""
    graph = oriented(matrix, kind, notes, names)
    if kind is None:
        why = {"undirected": "symmetric", "directed": "not symmetric", "bipartite": "not square"}
        graph.notes += (f"{graph.kind.capitalize()}, because the matrix is {why[graph.kind]}.",)
    return graph


def oriented(
    matrix: Any, kind: str | None, notes: Sequence[str] = (), names: Array | None = None
) -> Graph:
    """A matrix as given, unless rounding or a missing half hides that it is undirected."""
    graph = Graph(matrix, None if kind == "undirected" else kind, names, None, notes)
    matrix = graph.matrix
    if graph.kind == "directed" and kind != "directed":
        if (even := evened(matrix)) is not None:
            note = "Averaged the two directions, which differ only by rounding."
            return Graph(even, "undirected", names, None, [*notes, note])
        if is_triangle(matrix):
            if kind == "undirected":
                whole = matrix + (sp.tril(matrix, -1) + sp.triu(matrix, 1)).T
                return Graph(whole, kind, names, None, [*notes, "Mirrored the matrix's triangle."])
            doubt = (
                "matrix is a triangle, which looks like half of an undirected graph, but was read "
                "as directed: set kind to undirected, or to directed if it is"
            )
            graph.notes += (f"The {doubt}.",)
            if matrix.nnz - np.count_nonzero(matrix.diagonal()) >= LEAST_ONE_WAY:
                warn(f"the {doubt}")
    return graph if kind in (None, graph.kind) else Graph(matrix, kind, names)  # which says why not


def weighed(graph: Graph, weight: str | None) -> Graph:
    """Apply the ``weight`` option to a matrix, whose weights have no name."""
    if weight == "weight":
        return graph
    if weight is not None:
        raise ValueError(f"a matrix has no attribute {weight!r}: leave weight unset")
    notes = *graph.notes, "Weights are ignored: every entry counts as 1."
    matrix = graph._matrix
    ones = np.broadcast_to(matrix.dtype.type(1), matrix.nnz)
    pattern = sp.csr_array((ones, matrix.indices, matrix.indptr), matrix.shape)
    return Graph(pattern, graph.kind, graph._row_names, graph._col_names, notes)
