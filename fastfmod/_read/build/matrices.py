"""Inputs that are matrices already, with or without names."""

from collections.abc import Sequence
from typing import Any

from ..._graphs.graph import Graph
from ..._kernels.jit import Array


def from_table(
    matrix: Any, row_names: Array, col_names: Array, kind: str | None, notes: Sequence[str] = ()
) -> Graph:
    """A labelled matrix. It is bipartite unless its rows and columns have the same names."""
    for side, names in ("row", row_names), ("column", col_names):
        seen = set()
        for name in names.tolist():
            if name in seen:
                raise ValueError(f"the table has two {side}s named {name!r}: rename or merge them")
            seen.add(name)
    same = seen == set(row_names.tolist())
    if kind == "bipartite" or (kind is None and not same):
        why = [] if kind else ["Bipartite, because the rows and columns have different names."]
        return Graph(matrix, "bipartite", row_names, col_names, [*notes, *why])
    if not same:
        raise ValueError(
            f"a table of kind {kind} needs the same names on its rows and columns: "
            "correct them, or set kind to bipartite"
        )
    places = {name: place for place, name in enumerate(col_names.tolist())}
    order = [places[name] for name in row_names.tolist()]
    return from_matrix(matrix[:, order], kind, notes, row_names)


def from_matrix(
    matrix: Any, kind: str | None, notes: Sequence[str] = (), names: Array | None = None
) -> Graph:
    """A matrix as given, with a note on the kind that its shape and symmetry gave it."""
    graph = Graph(matrix, kind, names, None, notes)
    if kind is None:
        why = {"undirected": "symmetric", "directed": "not symmetric", "bipartite": "not square"}
        graph.notes += (f"{graph.kind.capitalize()}, because the matrix is {why[graph.kind]}.",)
    return graph


def weighed(graph: Graph, weight: str | None) -> Graph:
    """Apply the ``weight`` option to a matrix, whose weights have no name."""
    if weight == "weight":
        return graph
    if weight is not None:
        raise ValueError(f"a matrix has no attribute {weight!r}: leave weight unset")
    notes = *graph.notes, "Weights are ignored: every entry counts as 1."
    return Graph(graph.matrix.sign(), graph.kind, graph._row_names, graph._col_names, notes)
