"""Some of a graph's vertices, by name or by a mask."""

from collections.abc import Iterable
from itertools import count, repeat
from typing import Any

import numpy as np

from .._graphs.graph import Graph
from .._kernels.hashing import STEP
from .._kernels.jit import Array
from .build.spellings import composed

_FORMS = "a list of vertex names, or a Boolean array in row order"


def positions(graph: Graph, option: str, vertices: Any) -> Array:
    """Their places, in rising order. A bipartite graph's columns follow its rows."""
    if graph.kind != "bipartite":
        return _of_side(option, vertices, graph.row_names)
    if not isinstance(vertices, tuple | list) or len(vertices) != 2:
        raise ValueError(
            f"{option} needs a pair (rows, columns) on a bipartite graph, each {_FORMS}"
        )
    rows, columns = map(_of_side, [option] * 2, vertices, (graph.row_names, graph.col_names))
    return np.append(rows, columns + len(graph.row_names))


def matched(names: Array, among: Array) -> Array:
    """Return each name's position among the others, or -1. The number 7 matches the text "7"."""
    if len(names) == len(among) and np.array_equal(names, among):
        return np.arange(len(names))
    found = _by_key(names, among)
    if found is None:
        places = dict(zip(among.tolist(), count()))
        found = np.fromiter(map(places.get, names.tolist(), repeat(-1)), np.int64, len(names))
    lost, unused = np.flatnonzero(found < 0), np.ones(len(among), bool)
    unused[found[found >= 0]] = False
    spelt = {composed(str(among.item(place))): place for place in np.flatnonzero(unused).tolist()}
    found[lost] = [spelt.pop(composed(str(name)), -1) for name in names[lost].tolist()]
    return found


def _by_key(names: Array, among: Array) -> Array | None:
    """Match whole numbers or texts by sorting their hashes, which is quicker than a dict."""
    if not len(among) or names.dtype.kind != among.dtype.kind or names.dtype.kind not in "iU":
        return None
    ours, theirs = _keys(names), _keys(among)
    asked, order = np.argsort(ours), np.argsort(theirs)
    found = np.empty(len(names), np.int64)
    found[asked] = order[np.searchsorted(theirs[order][:-1], ours[asked])]
    return np.where(among[found] == names, found, -1)


def _keys(names: Array) -> Array:
    if names.dtype.kind == "i":
        return names
    letters = np.ascontiguousarray(names).view(np.uint32).reshape(len(names), names.itemsize // 4)
    return np.einsum("ij,j->i", letters, np.cumprod(np.full(letters.shape[1], STEP)))


def _of_side(option: str, vertices: Any, names: Array) -> Array:
    if not isinstance(vertices, Iterable) or isinstance(vertices, str | bytes):
        raise TypeError(f"{option} must be {_FORMS}, not {type(vertices).__name__}")
    items = list(vertices)
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != len(names):
            raise ValueError(
                f"{option} is a mask of length {len(items):,}, but there are {len(names):,} "
                "vertices: give one flag for each"
            )
        return np.flatnonzero(items)
    places = {name: place for place, name in enumerate(names.tolist())}
    found = [places[name] if name in places else places.get(str(name)) for name in items]
    if None in found:
        raise ValueError(
            f"unknown vertex {items[found.index(None)]!r} in {option}: the graph's names are like "
            f"{names[:3].tolist()}"
        )
    return np.unique(np.array(found, np.int64))
