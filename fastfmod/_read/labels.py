"""Labels in any accepted form, checked and turned into small whole numbers."""

from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from .._graphs.graph import Graph
from .._kernels.jit import Array
from .._runtime.checks import is_missing
from .._runtime.warnings import warn
from .build.spellings import composed
from .values import array_of, is_a, values_of

_FORMS = "an array in row order, a mapping from vertex names, or a list of vertex sets"


def listed(graph: Graph, labels: Any) -> Array:
    """Each vertex's label, with a bipartite graph's rows first."""
    rows, columns = graph._matrix.shape
    labels = _of_clustering(labels, graph)
    if graph.kind != "bipartite":
        return _in_order(labels, graph._row_names, rows, "vertices")
    if not is_pair(labels):
        raise ValueError(
            f"a bipartite graph needs a pair (row labels, column labels), each {_FORMS}"
        )
    first = _in_order(labels[0], graph._row_names, rows, "rows")
    second = _in_order(labels[1], graph._col_names, columns, "columns")
    alike = first.dtype.kind == second.dtype.kind
    return np.concatenate([first, second], dtype=None if alike else object)


def is_pair(labels: Any) -> bool:
    return isinstance(labels, tuple | list) and len(labels) == 2 and all(map(_is_group, labels))


def named(labels: Any, has_names: bool) -> tuple[Array, Array] | None:
    """Return the names and their labels, if these are in a form that names the vertices.

    A series does so only for a graph that ``has_names``.
    """
    if isinstance(labels, Mapping) or (has_names and _has_named_index(labels)):
        pairs = list(labels.items())
    elif isinstance(labels, list | tuple) and labels and all(map(_is_group, labels)):
        pairs = [(name, label) for label, group in enumerate(labels) for name in group]
    else:
        return None
    return array_of([name for name, _ in pairs]), array_of([label for _, label in pairs])


def _of_clustering(labels: Any, graph: Graph) -> Any:
    """Other libraries' partitions hold the positions of vertices, not their names."""
    if is_a(labels, "networkit", "Partition"):
        return np.array(labels.getVector(), np.uint64)[graph.row_names.astype(np.intp)]
    if is_a(labels, "igraph", "VertexDendrogram"):
        labels = labels.as_clustering()
    if not is_a(labels, "igraph", "Clustering", "Cover"):
        return labels
    theirs: Any = getattr(labels, "graph", None)
    known = theirs.vs.attributes() if theirs is not None else []
    names = next((theirs.vs[key] for key in ("name", "_nx_name") if key in known), range(labels.n))
    groups = _by_name(((i, k) for k, group in enumerate(labels) for i in group), None, labels.n)
    by_name = dict(zip(map(str, names), groups.tolist(), strict=True))
    sides = [graph.row_names, graph.col_names][: 1 + (graph.kind == "bipartite")]
    ours = [[str(name) for name in side.tolist()] for side in sides]
    unnamed = graph._row_names is None or len(by_name) < labels.n
    if unnamed or sorted(by_name) != sorted(name for side in ours for name in side):
        return groups if len(sides) == 1 else np.split(groups, [len(sides[0])])
    found = [[by_name[name] for name in side] for side in ours]
    return found[0] if len(found) == 1 else found


def _is_group(item: Any) -> bool:
    return isinstance(item, Iterable) and not isinstance(item, str | bytes)


def _in_order(labels: Any, names: Array | None, size: int, what: str) -> Array:
    """One label for each vertex of one side, none of them missing."""
    if not _is_group(labels):
        raise TypeError(f"labels must be {_FORMS}, not {type(labels).__name__}")
    if isinstance(labels, Mapping) or (names is not None and _has_named_index(labels)):
        values = _by_name(labels.items(), names, size)
    elif hasattr(labels, "__array__"):
        values = np.asarray(values_of(labels))
        if is_a(labels, "pandas", "Series"):
            _doubt_order(labels.index, names, size)
        if np.ma.is_masked(labels):
            values = np.where(labels.mask, np.array(None), values)
        elif values.dtype == object and values.ndim == 1 and any(map(_is_group, values[:1])):
            return _in_order(values.tolist(), names, size, what)
    else:
        items = list(labels)
        if items and all(map(_is_group, items)):
            pairs = ((name, label) for label, group in enumerate(items) for name in group)
            values = _by_name(pairs, names, size)
        elif isinstance(labels, Set):
            raise TypeError(f"a single set has no order: labels must be {_FORMS}")
        else:
            values = array_of(items)
    if values.ndim != 1:
        raise ValueError(f"labels must have 1 dimension, not shape {values.shape}: pass {_FORMS}")
    if len(values) != size:
        raise ValueError(
            f"labels has length {len(values):,}, but the graph has {size:,} {what}: "
            "give one label for each"
        )
    _reject_missing(values, names)
    return values


def _has_named_index(labels: Any) -> bool:
    return is_a(labels, "pandas", "Series") and not is_a(labels.index, "pandas", "RangeIndex")


def _doubt_order(index: Any, names: Array | None, size: int) -> None:
    """A series is taken in row order here, though its index may name the vertices in another."""
    if len(index) != size or index.dtype.kind not in "iu":
        return
    try:
        ours = np.arange(size) if names is None else names.astype(np.int64)
    except (TypeError, ValueError, OverflowError):
        return
    theirs = index.to_numpy()
    if (theirs != ours).any() and (np.sort(theirs) == np.sort(ours)).all():
        warn(
            "the labels were taken in row order, but their index names the vertices in another: "
            "pass labels.to_dict() to go by name, or labels.to_numpy() to go by position"
        )


def _by_name(pairs: Iterable[tuple[Any, Any]], names: Array | None, size: int) -> Array:
    listed = list(range(size)) if names is None else names.tolist()
    places = {name: place for place, name in enumerate(listed)}
    absent = object()
    values = [absent] * size
    for name, label in pairs:
        try:
            place = places[name] if name in places else places.get(composed(str(name)))
        except TypeError:
            raise TypeError(f"{name!r} cannot name a vertex: labels must be {_FORMS}") from None
        if place is None:
            raise ValueError(
                f"unknown vertex {name!r} in labels: the graph's names are like {listed[:3]}"
            )
        if values[place] is not absent:
            raise ValueError(f"vertex {name!r} is labelled twice: put it in one community")
        values[place] = label
    left = [name for name, label in zip(listed, values, strict=True) if label is absent]
    if left:
        raise ValueError(
            f"vertex {left[0]!r} is missing from labels ({len(left):,} in all): "
            "give every vertex a community"
        )
    return array_of(values)


def _reject_missing(values: Array, names: Array | None) -> None:
    if values.dtype.kind in "biuSU":
        return
    missing = [*map(is_missing, values)] if values.dtype.kind in "OT" else values != values
    for place in np.flatnonzero(missing)[:1].tolist():
        name = place if names is None else names.item(place)
        raise ValueError(
            f"the label of vertex {name!r} is missing ({values[place]}): "
            "give every vertex a community"
        )


def codes_of(values: Array) -> Array:
    if values.dtype.kind in "biu" and (
        not len(values) or 0 <= values.min() <= values.max() < len(values)
    ):
        return values.astype(np.uint32)
    if values.dtype != object:
        return np.unique(values, return_inverse=True)[1].astype(np.uint32)
    codes: dict[Any, int] = {}
    try:
        return np.array([codes.setdefault(label, len(codes)) for label in values], np.uint32)
    except TypeError as error:
        raise TypeError(
            f"each label must be one hashable value, such as a number: {error}"
        ) from None
