"""``as_graph`` and ``from_edges``: recognise the type of an input, and pass it to its reader."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Set, ValuesView
from itertools import chain, islice
from typing import Any, cast

import numpy as np
from scipy.sparse import issparse

from .._graphs.graph import Graph, unwrap, wrap
from .._graphs.graph_data import KINDS, GraphData
from .._runtime.checks import one_of
from .._runtime.progress import reporting
from .build.columns import check_columns
from .build.edges import RawEdges
from .build.matrices import apply_weight_option, from_table, matrix_to_graph
from .edge_arrays import as_edge_tuples, ends_from_columns, from_tuples, warn_if_edge_array
from .frames import frame_of, from_frame
from .objects import find_reader
from .parts import from_parts, is_in_parts
from .times import TimeColumn
from .values import to_numpy, to_weights


def as_graph(anything: Any, kind: str | None = None, weight: str | None = "weight") -> Graph:
    """Check and convert a graph once, to use it many times.

    Whatever was assumed about the input is recorded in the graph's ``notes``.

    Parameters
    ----------
    anything : matrix, graph object, table, edges or path
        Any of these:

        - A SciPy sparse matrix or a NumPy array. A CSR matrix of floats that needs no cleaning is
          not copied.
        - A NetworkX, igraph or NetworKit graph, or an AnnData with a neighbour graph.
        - A collection of edges, as tuples ``(source, target)`` or ``(source, target, weight)``.
        - A pandas, Polars or Arrow table that holds edges or a labelled matrix.
        - An Arrow dataset or a Dask frame of edges.
        - A :class:`Graph`.
        - A path or an open file, which is passed to :func:`read_graph`.
    kind : {"undirected", "directed", "bipartite"} or None, default=None
        By default a symmetric matrix is undirected, any other square matrix is directed, and the
        rest are bipartite. A graph object keeps its own kind. A list of edges is judged as in
        :func:`from_edges`.
    weight : str or None, default="weight"
        The edge attribute or the column that holds the weights, or None to ignore the weights.
        In a table the default also finds other usual names, such as "count".

    Returns
    -------
    graph : Graph
        The checked graph.

    See Also
    --------
    from_edges : Build a graph from arrays of sources and targets, or from chunks of edges.
    read_graph : Read a file, with options for its format.

    Examples
    --------
    >>> import fastfmod as fm
    >>> graph = fm.as_graph([("a", "b", 3), ("b", "c", 1)])
    >>> print(graph.kind, graph.n_edges, graph.row_names.tolist())
    undirected 2 ['a', 'b', 'c']
    >>> graph.matrix.toarray().tolist()
    [[0.0, 3.0, 0.0], [3.0, 0.0, 1.0], [0.0, 1.0, 0.0]]

    A matrix that is not square is bipartite.

    >>> import numpy as np
    >>> fm.as_graph(np.ones((4, 5))).kind
    'bipartite'
    """
    data = data_of(anything, kind, weight)
    return anything if isinstance(anything, Graph) and data is unwrap(anything) else wrap(data)


def data_of(anything: Any, kind: str | None = None, weight: str | None = "weight") -> GraphData:
    """Return the internal form of what ``as_graph`` makes."""
    return cast(GraphData, read_input(anything, kind, weight))


def read_input(
    anything: Any,
    kind: str | None = None,
    weight: str | None = "weight",
    time: TimeColumn | None = None,
    **options: Any,
) -> GraphData | RawEdges:
    """Convert any input to a graph or, if ``time`` is given, to its edges with their times.

    ``options`` are those of ``read_graph``. A table in memory takes only ``columns``, and any other
    object takes none.
    """
    if kind is not None:
        one_of("kind", kind, KINDS)
    frame = frame_of(anything)
    in_parts = is_in_parts(anything)
    if frame is None and not in_parts and _is_file(anything) and not find_reader(anything):
        from .files import read_file

        return read_file(anything, kind=kind, weight=weight, time=time, **options)
    columns = None
    if frame is not None or in_parts or time:
        columns = check_columns(options.pop("columns", None), weight)
    if options:
        option = next(iter(options))
        raise ValueError(f"{option} does not apply to a {type(anything).__name__}: leave it unset")

    if frame is not None:
        return from_frame(frame, kind, weight, columns, time=time)
    if in_parts or time:
        parts = anything if in_parts else _log_parts(anything)
        return from_parts(parts, kind, weight, columns, time)
    if isinstance(anything, Graph):
        anything = unwrap(anything)
    if isinstance(anything, GraphData):
        if kind not in (None, anything.kind):
            anything = _change_kind(anything, kind)
        return apply_weight_option(anything, weight)
    if reader := find_reader(anything):
        return reader(anything, kind, weight)

    items = list(anything) if isinstance(anything, Iterator) else anything
    _reject_several_graphs(items)
    edges = as_edge_tuples(items)
    if edges is not None:
        if hasattr(edges[0], "_fields"):  # named tuples are the rows of a table
            return from_parts([edges], kind, weight)
        return from_tuples(edges, kind, weight)
    if anything is None or (isinstance(anything, dict | set | Iterator) and not issparse(anything)):
        raise TypeError(
            f"cannot make a graph of {type(anything).__name__}: pass a matrix, a graph object, "
            "tuples or a table of edges, or a path"
        )
    if kind != "bipartite":
        warn_if_edge_array(anything)
    return apply_weight_option(matrix_to_graph(anything, kind), weight)


def from_edges(
    sources: Any,
    targets: Any = None,
    weights: Any = None,
    *,
    kind: str | None = None,
    progress: bool | Callable[[str], None] = False,
) -> Graph:
    """Build a graph from the two ends of each edge.

    The weights of repeated edges add up.

    Parameters
    ----------
    sources : array-like of shape (n_edges,), or chunks of edges
        The first vertex of each edge, as a list, an array or a column of any hashable names.
        Integers are put in numerical order, and other names in order of first appearance.

        Without ``targets``, this argument holds the whole edges, and is read one part at a time.
        It is then an iterable of chunks, a folder of Parquet files, an Arrow dataset or a Dask
        frame. A chunk is a table, a tuple of two or three columns, or an array with an edge in
        each row.
    targets : array-like of shape (n_edges,) or None, default=None
        The second vertex of each edge.
    weights : array-like of shape (n_edges,) or None, default=None
        The weight of each edge, which is 1 by default. It requires ``targets``.
    kind : {"undirected", "directed", "bipartite"} or None, default=None
        By default the graph is undirected if no edge is given in both directions, or if every edge
        is, with equal weights. Otherwise it is directed.
    progress : bool or callable, default=False
        Whether to report the progress of a long read in parts on stderr. A function is called with
        each message instead.

    Returns
    -------
    graph : Graph
        The checked graph.

    See Also
    --------
    as_graph : Convert a matrix, a graph object or a table.
    read_graph : Read a file.

    Examples
    --------
    >>> import fastfmod as fm
    >>> graph = fm.from_edges(["a", "a", "b"], ["b", "b", "c"], [1, 2, 5])
    >>> print(graph.kind, graph.row_names.tolist())
    undirected ['a', 'b', 'c']
    >>> graph.matrix.toarray().tolist()
    [[0.0, 3.0, 0.0], [3.0, 0.0, 5.0], [0.0, 5.0, 0.0]]

    Here the edges come in two chunks, each a tuple of sources and targets.

    >>> chunks = [([0, 1], [1, 2]), ([2, 3], [3, 0])]
    >>> print(fm.from_edges(chunks).n_edges)
    4
    """
    if kind is not None:
        one_of("kind", kind, KINDS)
    if targets is None:
        with reporting(progress):
            return wrap(_from_chunks(sources, weights, kind))
    columns = {"sources": sources, "targets": targets}
    if weights is not None:
        columns["weights"] = weights
    for name, column in columns.items():
        if isinstance(column, str | bytes | Set | Mapping) or not isinstance(column, Iterable):
            raise TypeError(f"{name} must be a list, array or column, not {type(column).__name__}")
        columns[name] = column if hasattr(column, "__array__") else to_numpy(column)
    shapes = {name: getattr(x, "shape", None) or (len(x),) for name, x in columns.items()}
    if len(shapes["sources"]) != 1 or len(set(shapes.values())) > 1:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"the shapes are {listed}: give each one value for every edge")
    notes: list[str] = []
    ends = ends_from_columns(list(columns.items())[:2], kind, notes)
    values = None if weights is None else to_weights(to_numpy(columns["weights"]), "edge {}".format)
    return wrap(RawEdges(ends, values, kind, notes).graph())


def _reject_several_graphs(items: Any) -> None:
    """Raise TypeError if the input is a collection whose first item is a graph of its own."""
    is_array = isinstance(items, np.ndarray) and items.ndim > 0
    may_hold_graphs = is_array and (items.ndim > 2 or items.dtype.kind in "OU")
    if isinstance(items, Mapping) and not issparse(items):  # SciPy's DOK format is a dict
        items = items.values()
    if not may_hold_graphs and not isinstance(items, list | tuple | set | ValuesView):
        return
    if any(map(_is_whole_graph, islice(items, 1))):
        raise TypeError(
            "these are several graphs, and one is needed: give each a call of its own, or pass "
            "them to track; from_edges joins the parts of one table"
        )


def _is_whole_graph(item: Any) -> bool:
    """Tell whether an item is a graph, a table or a file, and so not an edge or a matrix's row."""
    if isinstance(item, list):
        return len(item) > 3 and all(isinstance(cell, tuple | list) for cell in item[:4])
    is_table = len(getattr(item, "shape", ())) == 2 or is_in_parts(item)
    return isinstance(item, Graph) or find_reader(item) is not None or is_table or _is_file(item)


def _is_file(item: Any) -> bool:
    return isinstance(item, str | os.PathLike) or hasattr(item, "read")


def _log_parts(log: Any) -> Iterable[Any]:
    """Return edges with times, given as neither a data frame nor a file, as parts of a table."""
    has_items = isinstance(log, Iterable) and not (issparse(log) or find_reader(log))
    items = iter(log if has_items else ())
    first = next(items, None)
    if isinstance(first, Graph | None) or issparse(first) or find_reader(first) or _is_file(first):
        raise TypeError(
            f"with time, track takes one table of edges or its parts, not this {type(log).__name__}"
            ": leave time out for a list of graphs"
        )
    if hasattr(log, "shape") or (isinstance(log, tuple) and getattr(first, "ndim", 0) == 1):
        return [log]  # one array, or one tuple of columns
    if not isinstance(first, tuple | list) or np.ndim(first[0]):
        return chain([first], items)  # each item is a part
    if isinstance(log, tuple) and isinstance(first, list):
        return [log]  # one tuple of columns that are lists
    # Each item is an edge.
    return [[edge if isinstance(edge, tuple) else tuple(edge) for edge in chain([first], items)]]


def _from_chunks(edges: Any, weights: Any, kind: str | None) -> GraphData:
    """Build the graph for a call of ``from_edges`` without ``targets``."""
    if weights is not None:
        raise TypeError("weights needs targets: give all three, or put the weights in the parts")
    if isinstance(edges, str | os.PathLike) or is_in_parts(edges) or frame_of(edges) is not None:
        return data_of(edges, kind)
    if not isinstance(edges, Iterable):
        raise TypeError(f"cannot read edges from {type(edges).__name__}: give parts, or targets")
    parts = [edges] if hasattr(edges, "shape") else edges
    return cast(GraphData, from_parts(parts, kind, "weight"))


def _change_kind(graph: GraphData, kind: str | None) -> GraphData:
    """Build a graph of another kind from the same matrix and names."""
    if kind == "bipartite":
        return GraphData(graph.matrix, kind, graph.own_row_names, graph.own_col_names)
    if graph.kind == "bipartite" and graph.own_row_names is not None:
        return from_table(graph.matrix, graph.row_names, graph.col_names, kind)
    return matrix_to_graph(graph.matrix, kind, names=graph.own_row_names)
