"""``as_graph``: the one door for every kind of input."""

from typing import Any

from ._graph import Graph


def as_graph(anything: Any, kind: str | None = None, weight: str | None = "weight") -> Graph:
    """Check and convert a graph once, to use it many times."""
    if isinstance(anything, Graph):
        if kind in (None, anything.kind):
            return anything
        return Graph(anything.matrix, kind, anything._row_names, anything._col_names)
    return Graph(anything, kind)
