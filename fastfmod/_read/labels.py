"""Check labels in any accepted form, and put them in the order of a graph's vertices.

A *side* is one set of vertices: a bipartite graph has two, and any other graph has one.
"""

import os
from collections.abc import Mapping, Sequence, Set
from typing import Any

import numpy as np

from .._graphs.graph_data import GraphData
from .._graphs.vertices import Vertices
from .._kernels.jit import Array
from .._runtime.checks import is_missing
from .._runtime.warnings import warn
from .files.label_columns import read_label_columns
from .label_tables import (
    PROBABILITY_TITLE,
    LabelTable,
    columns_of,
    find_vertex_title,
    is_side_column,
)
from .labelling import Labelling, both_sides
from .objects import vertices_of
from .values import array_of, encode_items, is_collection, is_instance_of, to_numpy

_LABEL_FORMS = "an array in row order, a mapping from vertex names, or a list of vertex sets"
_SUBSET_FORMS = "a list of vertex names, or a Boolean array in row order"

_CLUSTERINGS = [
    ("cdlib", "NodeClustering"),
    ("igraph", "Clustering", "Cover", "VertexDendrogram"),
    ("infomap", "Infomap", "Result"),
    ("networkit", "Partition", "Cover"),
]


def labels_in_graph_order(
    graph: GraphData, labels: Any, may_lack: Array | None = None
) -> tuple[Array, Array]:
    """Return the label of each vertex, and a mask of those in ``may_lack`` that have none.

    A bipartite graph's rows come first.
    """
    sides = to_labellings(graph, labels, partial=may_lack is not None)
    masks = (False, False) if may_lack is None else graph.split_sides(may_lack)
    indices = list(map(Labelling.match, sides, graph.vertices, masks))
    values = [side.values[found] for side, found in zip(sides, indices, strict=True)]
    return concatenate_sides(values), np.concatenate(indices) < 0


def concatenate_sides(sides: list[Array]) -> Array:
    """Concatenate the arrays of one or two sides, as objects if their kinds of dtype differ."""
    same_kind = sides[0].dtype.kind == sides[-1].dtype.kind
    return np.concatenate(sides, dtype=None if same_kind else object)


def split_table(
    sides: Sequence[Vertices], table: Any, is_single: bool = True, partial: bool = False
) -> dict[Any, Any] | None:
    """Return each column of labels of a file or a frame, by its title; or None for other input.

    ``sides`` are the vertices to match, or none to take the table's own.
    ``is_single`` says that it is one partition, and not a candidate in each column.
    With ``partial``, the table may have vertices that the graph lacks, and lack some that it has.
    """
    if isinstance(table, str | os.PathLike):
        file_columns, notes = read_label_columns(table, sides, partial)
        for note in notes:
            warn(f"{os.fspath(table)}: {note}")
        return dict(file_columns)
    columns = columns_of(table)
    if columns is None or (title := find_vertex_title(columns, sides, is_single)) is None:
        return columns
    names = to_numpy(columns.pop(title))
    arrays = [(title, _column_to_array(column)) for title, column in columns.items()]
    frame, notes = LabelTable(names, arrays, np.arange(len(names)), "row"), []
    rows = frame.match(sides or [Vertices.from_names(names)], partial, notes)
    for note in notes:
        warn(note)
    return {
        title: frame.labels(values, rows)
        for title, values in arrays
        if not (PROBABILITY_TITLE.fullmatch(str(title)) and values.dtype.kind == "f")
        and not is_side_column(title, values)
    }


def _only_column(columns: dict[Any, Any]) -> Any:
    if len(columns) != 1 and "community" not in columns:
        raise ValueError(f"the labels have the columns {list(columns)}: keep one beside the names")
    return columns.get("community", next(iter(columns.values())))


def to_labellings(graph: GraphData, labels: Any, partial: bool = False) -> list[Labelling]:
    """Convert labels in any accepted form to one labelling for each side of the graph."""
    sides = graph.vertices
    if (columns := split_table(sides, labels, partial=partial)) is not None:
        labels = _only_column(columns)
    if hasattr(labels, "_labellings"):  # a result of this package
        result_sides = labels._labellings()
        if len(result_sides) > len(sides):
            raise ValueError("the labels are of a bipartite graph, and this one is not: set kind")
        if len(result_sides) < len(sides):  # one labelling serves both the rows and the columns
            return [result_sides[0], result_sides[0]]
        return list(result_sides)
    clustering = _from_clustering(labels, sides[0])
    if clustering is not None:
        if len(sides) == 1:
            return [clustering]
        # A clustering covers both sides at once. In a bipartite graph that came from igraph
        # without names, the vertices of both sides are named by their igraph ids.
        joined = Vertices.from_names(
            concatenate_sides([graph.row_names, graph.col_names]), may_be_positions=True
        )
        by_id = Labelling(clustering.vertices.or_positions(), clustering.values)
        return list(map(Labelling, sides, graph.split_sides(by_id.align_to(joined))))
    is_pair = isinstance(labels, tuple | list) and len(labels) == 2
    if len(sides) == 1:
        if is_pair and all(isinstance(side, dict) for side in labels):
            raise ValueError(
                "a pair of mappings labels the two sides of a bipartite graph, and this one is "
                "not: merge them, or use as_graph(graph, kind='bipartite')"
            )
        return [_check_labelling(labels, sides[0], "vertices")]
    if isinstance(labels, list) and labels and all(isinstance(x, Set) for x in labels):
        values = to_labelling(labels).align_to(both_sides(sides))
        return list(map(Labelling, sides, graph.split_sides(values)))
    if not is_pair or not all(map(is_collection, labels)):
        raise ValueError(
            f"a bipartite graph needs a pair (row labels, column labels), each {_LABEL_FORMS}"
        )
    return list(map(_check_labelling, labels, sides, ("rows", "columns")))


def _from_clustering(labels: Any, side: Vertices | None = None) -> Labelling | None:
    """Convert another library's result. Return None for anything else."""
    if is_instance_of(labels, "cdlib", "NodeClustering"):
        return to_labelling(labels.communities)
    if is_instance_of(labels, "infomap", "Infomap", "Result"):
        modules = labels.get_modules() if hasattr(labels, "get_modules") else labels.modules()
        names = labels.names
        return _keyed_labelling([names.get(id, id) for id in modules], list(modules.values()))
    if is_instance_of(labels, "networkit", "Partition"):
        values = np.array(labels.getVector(), np.uint64)
        ids = side.numbers if side else None
        # A partition also has entries for removed nodes, which leave gaps in the graph's ids.
        if side and ids is not None and len(ids) <= ids.max(initial=0) < len(values):
            return Labelling(side, values[ids])
        return Labelling(Vertices(len(values)), values)
    if is_instance_of(labels, "igraph", "VertexDendrogram"):
        labels = labels.as_clustering()
    if not is_instance_of(labels, "igraph", "Clustering", "Cover"):
        return None
    names = vertices_of(labels.graph).names if hasattr(labels, "graph") else None
    values = to_labelling(list(labels)).align_to(Vertices(labels.n))
    return Labelling(Vertices(labels.n, names, may_be_positions=True), values)


def is_clustering(labels: Any) -> bool:
    """Tell whether an object is another library's result."""
    return any(is_instance_of(labels, *classes) for classes in _CLUSTERINGS)


def to_labelling(labels: Any) -> Labelling:
    """Convert the labels of one side: an array or a column, a mapping, or sets of vertices."""
    if (columns := split_table((), labels)) is not None:
        labels = _only_column(columns)
    labels = _from_clustering(labels) or labels
    if isinstance(labels, Labelling):
        return labels
    if not is_collection(labels):
        raise TypeError(f"labels must be {_LABEL_FORMS}, not {type(labels).__name__}")
    if is_instance_of(labels, "networkx.classes.reportviews", "NodeDataView"):
        labels = dict(labels)
    if isinstance(labels, Mapping):
        return _keyed_labelling(list(labels), list(labels.values()))
    items = _column_to_array(labels) if hasattr(labels, "__array__") else array_of(list(labels))
    if items.ndim != 1:
        raise ValueError(
            f"labels must have 1 dimension, not shape {items.shape}: pass {_LABEL_FORMS}"
        )
    is_series = is_instance_of(labels, "pandas", "Series")
    vertices = vertices_of(labels) if is_series else Vertices(len(items))
    if vertices.names is None and len(items) and all(map(is_collection, items)):
        pairs = [(name, label) for label, community in enumerate(items) for name in community]
        return _keyed_labelling([name for name, _ in pairs], [label for _, label in pairs])
    if isinstance(labels, Set):
        raise TypeError(f"a single set has no order: labels must be {_LABEL_FORMS}")
    return Labelling(vertices, items)


def _column_to_array(labels: Any) -> Array:
    """Convert an array or a column of labels. A masked label becomes None."""
    if np.ma.is_masked(labels):
        return np.where(labels.mask, np.array(None), np.asarray(labels))
    values = np.asarray(to_numpy(labels))
    # `annotate` writes labels as categories of digits, with an empty cell for the label -1.
    categories = getattr(getattr(labels, "dtype", None), "categories", ())
    if len(categories) and all(isinstance(x, str) and x.isdecimal() for x in categories):
        return np.where(labels.isna(), "-1", values)
    return values


def _keyed_labelling(names: list[Any], values: list[Any]) -> Labelling:
    """Pair names with labels, after a check that the names are hashable and distinct."""
    first_index: dict[Any, int] = {}
    for i, name in enumerate(names):
        try:
            if first_index.setdefault(name, i) != i:
                raise ValueError(f"vertex {name!r} is labelled twice: put it in one community")
        except TypeError:
            raise TypeError(
                f"{name!r} cannot name a vertex: labels must be {_LABEL_FORMS}"
            ) from None
    return Labelling(Vertices.from_names(array_of(names)), array_of(values), is_keyed=True)


def _check_labelling(labels: Any, side: Vertices, noun: str) -> Labelling:
    """Convert the labels of one side, and check that none is a missing value.

    Labels that are matched by position must also have the right length.
    ``noun`` is what an error calls the vertices of the side.
    """
    labelling = to_labelling(labels)
    vertices, values, is_keyed = labelling
    by_position = not is_keyed and (vertices.names is None or side.names is None)
    if by_position and len(values) != side.size:
        raise ValueError(
            f"labels has length {len(values):,}, but the graph has {side.size:,} {noun}: "
            "give one label for each"
        )
    is_null = [*map(is_missing, values)] if values.dtype.kind in "OT" else values != values
    missing = np.flatnonzero(is_null)
    if len(missing):
        name = (side if by_position else vertices).name(missing[0])
        raise ValueError(
            f"the label of vertex {name!r} is missing ({values[missing[0]]}): "
            "give every vertex a community"
        )
    return labelling


def subset_positions(graph: GraphData, option: str, vertices: Any) -> Array:
    """Return the sorted positions of a subset of vertices, given by names or by a Boolean mask.

    A bipartite graph takes a pair of subsets, and its columns are numbered after its rows.
    ``option`` is the name of the caller's argument, for an error.
    """
    if graph.kind != "bipartite":
        return _subset_of_side(option, vertices, graph.vertices[0])
    if not isinstance(vertices, tuple | list) or len(vertices) != 2:
        raise ValueError(
            f"{option} needs a pair (rows, columns) on a bipartite graph, each {_SUBSET_FORMS}"
        )
    row_side, col_side = graph.vertices
    rows = _subset_of_side(option, vertices[0], row_side)
    cols = _subset_of_side(option, vertices[1], col_side)
    return np.append(rows, cols + row_side.size)


def _subset_of_side(option: str, subset: Any, side: Vertices) -> Array:
    """Return the sorted positions of a subset of one side."""
    if not is_collection(subset):
        raise TypeError(f"{option} must be {_SUBSET_FORMS}, not {type(subset).__name__}")
    items = list(subset)
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != side.size:
            raise ValueError(
                f"{option} is a mask of length {len(items):,}, but there are {side.size:,} "
                "vertices: give one flag for each"
            )
        mask = subset if hasattr(subset, "shape") else items  # a Series keeps its index
        return np.flatnonzero(to_labelling(mask).align_to(side))
    names = list(dict.fromkeys(items))
    indices = _keyed_labelling(names, names).positions_of(side)
    unknown = np.setdiff1d(np.arange(len(names)), indices)
    if len(unknown):
        raise ValueError(f"unknown vertex {names[unknown[0]]!r} in {option}, of {side.describe()}")
    return np.flatnonzero(indices >= 0)


def encode_labels(values: Array) -> Array:
    """Convert labels to uint32 codes below ``len(values)``, so that equal labels have equal codes.

    Integers that are already in that range are kept, so the codes may have gaps.
    """
    are_integers = values.dtype.kind in "biu" and len(values)
    if are_integers and 0 <= values.min() <= values.max() < len(values):
        return values.astype(np.uint32)
    if values.dtype != object:
        return np.unique(values, return_inverse=True)[1].astype(np.uint32)
    try:
        return encode_items(values.tolist()).codes.view(np.uint32)
    except TypeError as error:
        raise TypeError(f"each label must be one hashable value, as a number is: {error}") from None
