"""Edges held by Python itself: two arrays of ends, or a collection of tuples."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from .._graphs.graph import Graph
from .._kernels.jit import Array
from .._runtime.checks import is_missing
from .._runtime.warnings import warn
from .build.columns import attribute_notes
from .build.edges import doubt_weights, from_ends
from .build.names import Ends, ends_of, ends_of_integers
from .build.spellings import settled
from .values import array_of, floats

_POINTER = "for a list of edges use from_edges(sources, targets, weights)"


def paired(sides: Sequence[tuple[str, Array]], kind: str | None, notes: list[str]) -> Ends:
    """From the two ends' titles and names."""
    first, second = (_vertices(*side) for side in sides)
    alike = first.dtype.kind == second.dtype.kind
    if {first.dtype.kind, second.dtype.kind} == {"i", "u"}:
        first, second = (x.astype(np.int64) if x.max() < 2**63 else x for x in (first, second))
        alike = first.dtype == second.dtype
    if alike and first.dtype.kind in "iu":
        return ends_of_integers(first, second, kind == "bipartite")
    pairs = np.empty(2 * len(first), np.result_type(first, second) if alike else object)
    pairs[::2], pairs[1::2] = first, second
    try:
        return settled(ends_of(pairs, kind == "bipartite"), notes)
    except TypeError as error:
        raise TypeError(f"a vertex must be hashable, as numbers and strings are: {error}") from None


def _vertices(title: str, names: Array) -> Array:
    if not len(names):
        return np.empty(0, np.int64)
    if names.dtype.kind in "iu" and not np.ma.is_masked(names):
        return np.asarray(names)
    missing = np.ma.getmaskarray(names)
    names = np.asarray(names)
    try:
        missing = missing | (names != names)
        if names.dtype == object:
            missing |= np.equal(names, np.array(None))
    except TypeError:  # pandas.NA
        missing = np.array([*map(is_missing, names)])
    if missing.any():
        raise ValueError(
            f"row {np.argmax(missing)} has no vertex in {title!r}: fill it in, or drop the row"
        )
    if names.dtype == object and isinstance(names[0], float) and all(map(_is_real, names)):
        names = names.astype(float) if max(map(abs, names)) < 2**53 else names
    if names.dtype.kind == "f" and ((np.abs(names) < 2**53) & (names == np.floor(names))).all():
        return names.astype(np.int64)
    return names


def _is_real(value: Any) -> bool:
    return isinstance(value, Real | np.bool_)


def edge_tuples(items: Any) -> list[Any] | None:
    """The items, if they are edges and not the rows of a matrix."""
    if hasattr(items, "nnz"):
        return None
    if isinstance(items, Mapping):
        pairs = all(isinstance(ends, tuple) and len(ends) == 2 for ends in items)
        return [(*ends, value) for ends, value in items.items()] if pairs and items else None
    if isinstance(items, np.ndarray) and items.dtype.kind in "OU" and items.ndim:
        items = items.tolist()
    elif hasattr(items, "__array__") or not isinstance(items, Iterable):
        return None
    rows = items if isinstance(items, list) else list(items)
    if not rows or not all(isinstance(row, tuple | list | set | frozenset) for row in rows):
        return None
    if hasattr(rows[0], "_fields"):
        return rows
    if not 1 < len(rows[0]) < 4 + isinstance([None, *rows[0]][-1], Mapping):
        return None
    if not all(_is_real(cell) for row in rows[:1000] for cell in row):
        return rows
    if not isinstance(items, list | tuple) or len(set(map(len, rows))) > 1:
        return rows
    return None if isinstance(rows[0], list) or _are_rows(rows) else rows


def _are_rows(rows: list[Any]) -> bool:
    """Whether tuples of numbers make better sense as a matrix."""
    if not isinstance(rows[0], tuple):
        return False
    cells = np.array(rows[:1000], float)
    ends, square = cells[:, :2], cells.shape[0] == cells.shape[1]
    hollow = square and (cells == cells.T).all() and not cells.diagonal().any()
    if hollow or (ends != np.floor(ends)).any():
        return True
    pairs = {frozenset(pair) for pair in ends.tolist() if pair[0] != pair[1]}
    odd = len(pairs) < len(ends) or not cells[:, 2:].all()  # loops, repeats or weights of 0
    if odd and len(rows) < 1000 and (square or np.isin(cells, (0, 1)).all()):
        warn(f"these tuples were read as the rows of a matrix, so pass an array; {_POINTER}")
        return True
    return False


def from_tuples(
    rows: Sequence[Any], kind: str | None, weight: str | None, directed: bool | None = None
) -> Graph:
    """Each is two ends and perhaps a weight, or ends in a mapping of attributes."""
    rows, notes = [tuple(row) for row in rows], list[str]()
    values, found = [], False
    for place, row in enumerate(rows):
        if len(row) > 2 and isinstance(row[-1], Mapping):
            value = row[-1].get(weight)
            found |= value is not None
        elif len(row) in (2, 3):
            value = row[2] if len(row) == 3 else None
        else:
            raise ValueError(f"item {place} is {row!r}: an edge is two ends and perhaps a weight")
        values.append(1 if value is None else value)
    mappings = (row[-1] for row in rows if len(row) > 2 and isinstance(row[-1], Mapping))
    notes += attribute_notes((k for x in mappings for k in x if x[k] is not None), weight)
    weights = None if weight is None else floats(values, lambda i: f"edge {rows[i][:2]!r}")
    if weights is not None and not found and _are_keys(rows, weights):
        warn(
            "the third items were read as weights, but look like a multigraph's keys: "
            "set weight to None"
        )
    if not found:
        doubt_weights(weights)
    sides = [(f"place {end}", array_of([row[end] for row in rows])) for end in (0, 1)]
    ends = paired(sides, kind, notes)
    return from_ends(ends, weights, kind, notes, directed=directed, mirrored=directed is None)


def _are_keys(rows: Sequence[Any], weights: Array) -> bool:
    """Whether every pair's first listing has a 0."""
    if weights.all():
        return False
    firsts = dict(zip((row[:2] for row in reversed(rows)), weights[::-1], strict=True))
    return not any(firsts.values())


def from_view(view: Any, kind: str | None, weight: str | None) -> Graph:
    """The edges of a NetworkX graph, whose class tells their direction."""
    name = type(view).__name__
    keyed = "Multi" in name and bool(view.keys)
    rows = [(*row[:2], *row[3:]) for row in view] if keyed else list(view)
    return from_tuples(rows, kind, weight, directed=name.startswith(("In", "Out")))


def warn_of_edges(matrix: Any) -> None:
    """Where a dense matrix has the shape and the whole numbers of a list of edges."""
    if hasattr(matrix, "nnz") or (cells := np.asarray(matrix)).dtype.kind not in "iuf":
        return
    if cells.ndim != 2 or cells.shape[0] == cells.shape[1] or min(cells.shape) not in (2, 3):
        return
    ends = cells[:, :2] if cells.shape[0] > cells.shape[1] else cells[:2]
    if ends.max() > 1 and (ends == np.floor(ends)).all():
        warn(
            f"this {cells.shape[0]:,}×{cells.shape[1]:,} array was read as a matrix: {_POINTER}, "
            "or set kind to bipartite if it is one"
        )
