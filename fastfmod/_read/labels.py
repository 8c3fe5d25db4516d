"""Labels in any accepted form, checked and turned into small whole numbers."""

import sys
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from .._graphs.graph import Graph
from .._kernels.jit import Array
from .._runtime.checks import is_missing

_FORMS = "an array in row order, a mapping from vertex names, or a list of vertex sets"


def encoded(graph: Graph, labels: Any) -> tuple[Array, Array]:
    """The uint32 codes of the rows and of the columns; equal labels get equal codes."""
    rows, columns = graph.matrix.shape
    bipartite = graph.kind == "bipartite"
    if not bipartite:
        codes = _codes([_in_order(labels, graph._row_names, rows, "vertices")])
        return codes, codes
    if not isinstance(labels, tuple | list) or len(labels) != 2 or not all(map(_is_group, labels)):
        raise ValueError(
            f"a bipartite graph needs a pair (row labels, column labels), each {_FORMS}"
        )
    row_labels = _in_order(labels[0], graph._row_names, rows, "rows")
    codes = _codes([row_labels, _in_order(labels[1], graph._col_names, columns, "columns")])
    return codes[:rows], codes[rows:]


def _is_group(item: Any) -> bool:
    return isinstance(item, Iterable) and not isinstance(item, str | bytes)


def _in_order(labels: Any, names: Array | None, size: int, what: str) -> Array:
    """One label for each vertex of one side, none of them missing."""
    if not _is_group(labels):
        raise TypeError(f"labels must be {_FORMS}, not {type(labels).__name__}")
    if isinstance(labels, Mapping) or (names is not None and _has_named_index(labels)):
        values = _by_name(labels.items(), names, size)
    elif hasattr(labels, "__array__"):
        values = np.asarray(labels)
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
            values = _array_of(items)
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
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(labels, pandas.Series):
        return False
    return not isinstance(labels.index, pandas.RangeIndex)


def _array_of(items: list[Any]) -> Array:
    """NumPy alone would make 1 and "1" one string."""
    if set(map(type, items)) == {int} and -(2**63) <= min(items) <= max(items) < 2**63:
        return np.array(items, np.int64)
    return np.fromiter(items, object, len(items))


def _by_name(pairs: Iterable[tuple[Any, Any]], names: Array | None, size: int) -> Array:
    listed = list(range(size)) if names is None else names.tolist()
    places = {name: place for place, name in enumerate(listed)}
    absent = object()
    values = [absent] * size
    for name, label in pairs:
        try:
            place = places[name] if name in places else places.get(str(name))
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
    return _array_of(values)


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


def _codes(sides: list[Array]) -> Array:
    if len({side.dtype.kind for side in sides}) > 1:
        sides = [side.astype(object) for side in sides]
    values = sides[0] if len(sides) == 1 else np.concatenate(sides)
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
