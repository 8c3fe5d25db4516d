"""``as_graph``: the one door for every kind of input."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Set, ValuesView
from itertools import chain, islice
from typing import Any, cast

import numpy as np
from scipy.sparse import issparse

from .._graphs.graph import KINDS, Graph
from .._runtime.checks import one_of
from .._runtime.progress import reporting
from .build.columns import checked_columns
from .build.edges import Listing, from_ends
from .build.matrices import from_table, oriented, weighed
from .frames import frame_of, from_frame
from .objects import reader_of
from .pairs import edge_tuples, from_tuples, paired, warn_of_edges
from .parts import from_parts, is_in_parts
from .times import TimeColumn
from .values import floats, values_of


def as_graph(anything: Any, kind: str | None = None, weight: str | None = "weight") -> Graph:
    """Check and convert a graph once, to use it many times.

    Args:
        anything: A SciPy sparse matrix or a NumPy array; a NetworkX, igraph or NetworKit graph;
            an AnnData; edges as tuples; a pandas, Polars or Arrow table of edges or with a labelled
            matrix; an Arrow dataset or a Dask frame; a :class:`Graph`; or a path or open file for
            :func:`read_graph`. A clean CSR matrix of floats is not copied.
        kind: ``"undirected"``, ``"directed"`` or ``"bipartite"``. By default a symmetric matrix
            is undirected, another square one directed and the rest bipartite; a graph object
            keeps its kind; and a list of edges is judged as in :func:`read_graph`.
        weight: The edge attribute or column that holds the weights, or None to ignore them.
    """
    return cast(Graph, read(anything, kind, weight))


def read(
    anything: Any,
    kind: str | None = None,
    weight: str | None = "weight",
    time: TimeColumn | None = None,
    **options: Any,
) -> Graph | Listing:
    """Read any input, with the further ``options`` of ``read_graph``. ``time`` gives a listing."""
    if kind is not None:
        one_of("kind", kind, KINDS)
    frame, in_parts = frame_of(anything), is_in_parts(anything)
    if frame is None and not in_parts and _is_file(anything) and not reader_of(anything):
        from .files import read_file

        return read_file(anything, kind=kind, weight=weight, time=time, **options)
    columns = None
    if frame is not None or in_parts or time:
        columns = checked_columns(options.pop("columns", None), weight)
    for option in options:
        raise ValueError(f"{option} does not apply to a {type(anything).__name__}: leave it unset")
    if frame is not None:
        return from_frame(frame, kind, weight, columns, time=time)
    if in_parts or time:
        return from_parts(anything if in_parts else _parts(anything), kind, weight, columns, time)
    if isinstance(anything, Graph):
        if kind not in (None, anything.kind):
            anything = _as_kind(anything, kind)
        return weighed(anything, weight)
    if reader := reader_of(anything):
        return reader(anything, kind, weight)
    listed = list(anything) if isinstance(anything, Iterator) else anything
    _refuse_several(listed)
    if (rows := edge_tuples(listed)) is not None:
        if hasattr(rows[0], "_fields"):
            return from_parts([rows], kind, weight)
        return from_tuples(rows, kind, weight)
    if anything is None or (isinstance(anything, dict | set | Iterator) and not issparse(anything)):
        raise TypeError(
            f"cannot make a graph of {type(anything).__name__}: pass a matrix, a graph object, "
            "tuples or a table of edges, or a path"
        )
    if kind != "bipartite":
        warn_of_edges(anything)
    return weighed(oriented(anything, kind), weight)


def from_edges(
    sources: Any,
    targets: Any = None,
    weights: Any = None,
    *,
    kind: str | None = None,
    progress: bool | Callable[[str], None] = False,
) -> Graph:
    """A graph from the two ends of each edge. Repeated edges add up.

    Args:
        sources: Each edge's first vertex, as a list, an array or a column of any hashable names.
            Integers are put in numerical order, and other names in order of first appearance.
            Without ``targets`` it holds all the edges, and is read a part at a time: an iterable
            of chunks, a folder of Parquet files, an Arrow dataset or a Dask frame. A chunk is a
            table, a tuple of two or three columns, or an array with an edge in each row.
        targets: Each edge's second vertex.
        weights: Each edge's weight; by default 1.
        kind: ``"undirected"``, ``"directed"`` or ``"bipartite"``. By default the graph is
            undirected if no edge, or every edge, is given in both directions; else directed.
        progress: Report how far a long read is on stderr, or to this function.
    """
    if kind is not None:
        one_of("kind", kind, KINDS)
    if targets is None:
        with reporting(progress):
            return _from_whole_edges(sources, weights, kind)
    given = {"sources": sources, "targets": targets}
    given |= {} if weights is None else {"weights": weights}
    for name, column in given.items():
        if isinstance(column, str | bytes | Set | Mapping) or not isinstance(column, Iterable):
            raise TypeError(f"{name} must be a list, array or column, not {type(column).__name__}")
        given[name] = values_of(column)
    if given["sources"].ndim != 1 or len({column.shape for column in given.values()}) > 1:
        shapes = ", ".join(f"{name} {column.shape}" for name, column in given.items())
        raise ValueError(f"the shapes are {shapes}: give each one value for every edge")
    notes: list[str] = []
    ends = paired(list(given.items())[:2], kind, notes)
    values = None if weights is None else floats(given["weights"], lambda row: f"edge {row}")
    return from_ends(ends, values, kind, notes)


def _refuse_several(items: Any) -> None:
    is_array = isinstance(items, np.ndarray) and (items.ndim > 2 or items.dtype.kind in "OU")
    items = items.values() if isinstance(items, Mapping) and not issparse(items) else items
    if not (is_array and items.ndim) and not isinstance(items, list | tuple | set | ValuesView):
        return
    if any(map(_is_whole_graph, islice(items, 1))):
        raise TypeError(
            "these are several graphs, and one is needed: give each a call of its own, or pass "
            "them to track; from_edges joins the parts of one table"
        )


def _is_whole_graph(item: Any) -> bool:
    """Whether an item cannot be an edge, nor a row of a matrix."""
    if isinstance(item, list):
        return len(item) > 3 and all(isinstance(cell, tuple | list) for cell in item[:4])
    is_table = len(getattr(item, "shape", ())) == 2 or is_in_parts(item)
    return isinstance(item, Graph) or reader_of(item) is not None or is_table or _is_file(item)


def _is_file(item: Any) -> bool:
    return isinstance(item, str | os.PathLike) or hasattr(item, "read")


def _parts(log: Any) -> Iterable[Any]:
    """Return the parts of a log that is no frame and no file: itself, or its items."""
    is_listed = isinstance(log, Iterable) and not (issparse(log) or reader_of(log))
    first = next(items := iter(log if is_listed else ()), None)
    if isinstance(first, Graph | None) or issparse(first) or reader_of(first) or _is_file(first):
        raise TypeError(
            f"with time, track takes one table of edges or its parts, not this {type(log).__name__}"
            ": leave time out for a list of graphs"
        )
    if hasattr(log, "shape") or (isinstance(log, tuple) and getattr(first, "ndim", 0) == 1):
        return [log]
    if not isinstance(first, tuple | list) or np.ndim(first[0]):
        return chain([first], items)
    if isinstance(log, tuple) and isinstance(first, list):  # columns, as from_edges has them
        return [log]
    return [[edge if isinstance(edge, tuple) else tuple(edge) for edge in chain([first], items)]]


def _from_whole_edges(edges: Any, weights: Any, kind: str | None) -> Graph:
    if weights is not None:
        raise TypeError("weights needs targets: give all three, or put the weights in the parts")
    if isinstance(edges, str | os.PathLike) or is_in_parts(edges) or frame_of(edges) is not None:
        return as_graph(edges, kind)
    if not isinstance(edges, Iterable):
        raise TypeError(f"cannot read edges from {type(edges).__name__}: give parts, or targets")
    return cast(Graph, from_parts([edges] if hasattr(edges, "shape") else edges, kind, "weight"))


def _as_kind(graph: Graph, kind: str | None) -> Graph:
    if kind == "bipartite":
        return Graph(graph.matrix, kind, graph._row_names, graph._col_names)
    if graph.kind == "bipartite" and graph._row_names is not None:
        return from_table(graph.matrix, graph.row_names, graph.col_names, kind)
    return oriented(graph.matrix, kind, names=graph._row_names)
