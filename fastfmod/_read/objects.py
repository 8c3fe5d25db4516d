"""Graphs and tables of other libraries. A library that the caller has not imported is not used."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._graphs.graph import Graph
from .._kernels.jit import Array
from .build.columns import Choice, choose, names_edges, weight_note
from .build.edges import from_edges
from .build.matrices import from_table, weighed
from .build.names import Ends, ends_of, name_array
from .build.networks import from_network


def from_object(anything: Any, kind: str | None, weight: str | None) -> Graph | None:
    """None if it belongs to none of these libraries."""

    def is_a(module: str, *classes: str) -> bool:
        library = sys.modules.get(module)
        return any(isinstance(anything, getattr(library, name, ())) for name in classes)

    if is_a("networkx", "Graph"):
        return _from_networkx(anything, kind, weight)
    if is_a("igraph", "Graph"):
        return _from_igraph(anything, kind, weight)
    if is_a("pandas", "DataFrame"):
        return _from_pandas(anything, kind, weight)
    if is_a("polars", "DataFrame", "LazyFrame"):
        frame = anything.lazy().collect()
        return from_columns(frame.columns, lambda i: frame.to_series(i).to_numpy(), kind, weight)
    if is_a("pyarrow", "Table", "RecordBatch"):
        return from_columns(
            anything.column_names, lambda i: arrow_values(anything.column(i)), kind, weight
        )
    return None


def arrow_values(column: Any) -> Array:
    if hasattr(column.type, "index_type"):  # a dictionary array would lose its nulls
        column = column.cast(column.type.value_type)
    return column.to_numpy(zero_copy_only=False)


def _from_networkx(graph: Any, kind: str | None, weight: str | None) -> Graph:
    places = {node: place for place, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    rows, cols = (np.array([places[edge[end]] for edge in edges], np.int32) for end in (0, 1))
    ends = Ends(rows, cols, name_array(places))
    found = weight is not None and any(weight in edge[2] for edge in edges)
    values = [edge[2].get(weight, 1) for edge in edges] if found else None
    sides = [side for _, side in graph.nodes(data="bipartite")]
    weights, notes = _edge_weights(ends, values, weight)
    return from_network(ends, weights, kind, notes, graph.is_directed(), sides)


def _from_igraph(graph: Any, kind: str | None, weight: str | None) -> Graph:
    known = graph.vs.attributes()
    names = graph.vs["name"] if "name" in known else range(graph.vcount())
    shared = len(set(names)) < len(names)
    pairs = np.array(graph.get_edgelist(), np.int32).reshape(-1, 2)
    ends = Ends(pairs[:, 0], pairs[:, 1], name_array(range(len(names)) if shared else names))
    values = None
    if weight in graph.es.attributes():
        values = [1 if value is None else value for value in graph.es[weight]]
    sides = next((graph.vs[name] for name in ("bipartite", "type") if name in known), ())
    weights, notes = _edge_weights(ends, values, weight)
    notes += ["Vertices share names, so they are numbered instead."] * shared
    return from_network(ends, weights, kind, notes, graph.is_directed(), sides)


def _edge_weights(
    ends: Ends, values: Sequence[Any] | None, weight: str | None
) -> tuple[Array | None, list[str]]:
    if values is not None:
        names = ends.row_names
        weights = _floats(
            values, lambda i: f"edge {names.item(ends.rows[i]), names.item(ends.cols[i])}"
        )
        return weights, weight_note(weight, "attribute")
    if weight not in (None, "weight") and len(ends.rows):
        raise ValueError(f"no edge has the attribute {weight!r}: correct weight, or set it to None")
    return None, []


def _floats(values: Sequence[Any] | Array, where: Callable[[int], str]) -> Array:
    if isinstance(values, np.ndarray) and values.dtype.kind != "O":
        if values.dtype.kind not in "biuf":
            raise TypeError(f"weights must be real numbers, not {values.dtype}: convert them first")
        return values.astype(np.float64, copy=False)
    weights = np.empty(len(values))
    for place, value in enumerate(values):
        try:
            weights[place] = float(value)
        except (TypeError, ValueError, OverflowError):
            raise ValueError(
                f"{where(place)} has the weight {value!r}, which is not a number: correct it, "
                "or set weight to None"
            ) from None
    return weights


def _from_pandas(frame: Any, kind: str | None, weight: str | None) -> Graph:
    header = [str(name) for name in frame.columns]
    numeric = all(dtype.kind in "biuf" for dtype in frame.dtypes)
    if numeric and weight in (None, "weight") and not names_edges(header):
        rows, cols = name_array(frame.index.tolist()), name_array(frame.columns.tolist())
        square = len(rows) == len(cols) and set(rows.tolist()) == set(cols.tolist())
        if square or rows.dtype == object or frame.columns.name is not None:
            matrix = frame.to_numpy(np.float64, na_value=np.nan)
            if header in (["0", "1"], ["0", "1", "2"]) and square and (matrix != matrix.T).any():
                raise ValueError(
                    "this frame may be a matrix or a list of edges: pass an array, or name its "
                    "columns source, target and weight"
                )
            return weighed(from_table(matrix, rows, cols, kind), weight)

    def values(place: int) -> Array:
        column = frame.iloc[:, place]
        return column.to_numpy(object, na_value=None) if column.hasnans else column.to_numpy()

    return from_columns(header, values, kind, weight)


def from_columns(
    header: Sequence[str],
    values: Callable[[int], Array],
    kind: str | None,
    weight: str | None,
    columns: Choice | None = None,
) -> Graph:
    """A table of edges, of which ``values`` gives one column."""
    if len(header) < 2:
        raise ValueError(f"a table of edges needs two columns, and this one has {len(header)}")
    notes: list[str] = []
    if list(header) == ["0", "1", "2"] and columns is None and weight == "weight":
        columns = 0, 1, 2
    chosen = choose(header, columns, weight, notes)
    first, second = (_vertices(header[end], values(end)) for end in (chosen.source, chosen.target))
    alike = first.dtype.kind == second.dtype.kind
    if not alike and kind != "bipartite" and {first.dtype.kind, second.dtype.kind} == {"i", "O"}:
        notes.append("One column holds integers and the other objects: 1 and '1' are different.")
    pairs = np.empty(2 * len(first), np.result_type(first, second) if alike else object)
    pairs[::2], pairs[1::2] = first, second
    weights = None
    if chosen.weight is not None:
        weights = _floats(values(chosen.weight), lambda row: f"row {row} of the table")
    return from_edges(ends_of(pairs, kind == "bipartite"), weights, kind, notes)


def _vertices(title: str, names: Array) -> Array:
    missing = names != names
    if names.dtype == object:
        missing |= np.equal(names, np.array(None))
    if missing.any():
        raise ValueError(
            f"row {np.argmax(missing)} of the table has no vertex in the column {title!r}: "
            "fill it in, or drop the row"
        )
    if names.dtype.kind == "f" and ((np.abs(names) < 2**53) & (names == np.floor(names))).all():
        return names.astype(np.int64)
    return names
