"""Read edges that are given as two arrays of ends, or as a collection of tuples."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from .._graphs.graph_data import GraphData
from .._kernels.jit import Array
from .._runtime.parallel import run
from .._runtime.warnings import warn
from .build.columns import attribute_notes
from .build.edges import RawEdges, warn_if_weights_look_like_times
from .build.names import Ends, encode, number_ends
from .build.spellings import merge_spellings
from .values import Coded, array_of, first_missing, to_weights

_ADVICE = "for a list of edges use from_edges(sources, targets, weights)"
# The tuples that are examined to tell edges from the rows of a matrix.
# More give more evidence, but each is checked in Python.
_SAMPLE_ROWS = 1000


def ends_from_columns(
    columns: Sequence[tuple[str, Any]], kind: str | None, notes: list[str]
) -> Ends:
    """Check the columns of sources and of targets, and number their vertices.

    Each of the two ``columns`` is a heading, for an error, and a column of any library.
    """
    sources, targets = run(lambda column: _vertex_column(*column), columns)
    ends = number_ends(sources, targets, kind == "bipartite")
    return merge_spellings(ends, notes)


def _vertex_column(heading: str, column: Any) -> Coded | Array:
    """Encode a column, and check that no name is missing."""
    try:
        column = encode(column)
    except TypeError as error:
        raise TypeError(f"a vertex must be hashable, as numbers and strings are: {error}") from None
    if (row := first_missing(column)) is not None:
        raise ValueError(f"row {row} has no vertex in {heading!r}: fill it in, or drop the row")
    if isinstance(column, Coded):
        return column._replace(names=_whole_floats_as_integers(column.names))
    return _whole_floats_as_integers(column)


def _whole_floats_as_integers(names: Array) -> Array:
    """Return floats as int64 if all are whole, and below 2**53, beyond which digits are lost."""
    if not len(names):
        return np.empty(0, np.int64)
    if names.dtype == object and isinstance(names[0], float) and all(map(_is_real, names)):
        names = names.astype(float) if max(map(abs, names)) < 2**53 else names
    if names.dtype.kind == "f" and ((np.abs(names) < 2**53) & (names == np.floor(names))).all():
        return names.astype(np.int64)
    return names


def _is_real(value: Any) -> bool:
    return isinstance(value, Real | np.bool_)


def as_edge_tuples(items: Any) -> list[Any] | None:
    """Return a collection as a list of edges, or None if it is a matrix or anything else.

    A mapping from pairs to values, such as a Counter, gives edges (source, target, value).
    """
    if hasattr(items, "nnz"):  # a sparse matrix
        return None
    if isinstance(items, Mapping):
        if items and all(isinstance(key, tuple) and len(key) == 2 for key in items):
            return [(*key, value) for key, value in items.items()]
        return None
    if isinstance(items, np.ndarray) and items.dtype.kind in "OU" and items.ndim:
        items = items.tolist()
    elif hasattr(items, "__array__") or not isinstance(items, Iterable):
        return None
    rows = items if isinstance(items, list) else list(items)
    if not rows or not all(isinstance(row, tuple | list | set | frozenset) for row in rows):
        return None
    if hasattr(rows[0], "_fields"):  # named tuples
        return rows
    first = list(rows[0])
    has_attributes = bool(first) and isinstance(first[-1], Mapping)
    max_length = 4 if has_attributes else 3  # a multigraph has a key before the attributes
    if not 2 <= len(first) <= max_length:
        return None

    # Only a list or a tuple of equally long rows of numbers can also be a matrix.
    if not all(_is_real(cell) for row in rows[:_SAMPLE_ROWS] for cell in row):
        return rows
    if not isinstance(items, list | tuple) or len(set(map(len, rows))) > 1:
        return rows
    return None if isinstance(rows[0], list) or _are_matrix_rows(rows) else rows


def _are_matrix_rows(rows: list[Any]) -> bool:
    """Guess whether tuples of two or three numbers are the rows of a matrix, and not edges."""
    if not isinstance(rows[0], tuple):
        return False
    cells = np.array(rows[:_SAMPLE_ROWS], float)
    ends = cells[:, :2]
    is_square = cells.shape[0] == cells.shape[1]
    is_adjacency = is_square and (cells == cells.T).all() and not cells.diagonal().any()
    if is_adjacency or (ends != np.floor(ends)).any():
        return True
    # Self-loops, repeated pairs and weights of 0 are unusual in a short list of edges.
    pairs = {frozenset(pair) for pair in ends.tolist() if pair[0] != pair[1]}
    is_unusual = len(pairs) < len(ends) or not cells[:, 2:].all()
    if is_unusual and len(rows) < _SAMPLE_ROWS and (is_square or np.isin(cells, (0, 1)).all()):
        warn(f"these tuples were read as the rows of a matrix, so pass an array; {_ADVICE}")
        return True
    return False


def from_tuples(
    rows: Sequence[Any], kind: str | None, weight: str | None, directed: bool | None = None
) -> GraphData:
    """Build a graph from tuples of two ends, followed by nothing, a weight or a dict of attributes.

    ``directed`` is what the source of the tuples says about their direction, if anything.
    """
    rows = [tuple(row) for row in rows]
    values = []
    has_weight_attribute = False
    for i, row in enumerate(rows):
        if len(row) > 2 and isinstance(row[-1], Mapping):
            value = row[-1].get(weight)
            has_weight_attribute |= value is not None
        elif len(row) in (2, 3):
            value = row[2] if len(row) == 3 else None
        else:
            raise ValueError(f"item {i} is {row!r}: an edge is two ends and perhaps a weight")
        values.append(1 if value is None else value)
    mappings = (row[-1] for row in rows if len(row) > 2 and isinstance(row[-1], Mapping))
    attributes = (key for data in mappings for key in data if data[key] is not None)
    notes = attribute_notes(attributes, weight)
    weights = None if weight is None else to_weights(values, lambda i: f"edge {rows[i][:2]!r}")
    if weights is not None and not has_weight_attribute:
        if _look_like_multigraph_keys(rows, weights):
            warn(
                "the third items were read as weights, but look like a multigraph's keys: "
                "set weight to None"
            )
        warn_if_weights_look_like_times(weights)
    columns = [(f"place {end}", array_of([row[end] for row in rows])) for end in (0, 1)]
    ends = ends_from_columns(columns, kind, notes)
    return RawEdges(ends, weights, kind, notes, directed, may_list_twice=directed is None).graph()


def _look_like_multigraph_keys(rows: Sequence[Any], weights: Array) -> bool:
    """Tell whether the first edge of every pair has the weight 0, as NetworkX's keys would."""
    if weights.all():
        return False
    first_weights = dict(zip((row[:2] for row in reversed(rows)), weights[::-1], strict=True))
    return not any(first_weights.values())


def from_edge_view(view: Any, kind: str | None, weight: str | None) -> GraphData:
    """Build a graph from NetworkX's ``G.edges``, whose class tells whether it is directed."""
    class_name = type(view).__name__
    has_keys = "Multi" in class_name and bool(view.keys)
    rows = [(*row[:2], *row[3:]) for row in view] if has_keys else list(view)
    return from_tuples(rows, kind, weight, directed=class_name.startswith(("In", "Out")))


def warn_if_edge_array(matrix: Any) -> None:
    """Warn if a dense matrix has the shape and the whole numbers of a list of edges."""
    if hasattr(matrix, "nnz"):
        return
    cells = np.asarray(matrix)
    if cells.dtype.kind not in "iuf" or cells.ndim != 2:
        return
    n_rows, n_cols = cells.shape
    if n_rows == n_cols or min(n_rows, n_cols) not in (2, 3):
        return
    ends = cells[:, :2] if n_rows > n_cols else cells[:2]
    if ends.max() > 1 and (ends == np.floor(ends)).all():
        warn(
            f"this {n_rows:,}×{n_cols:,} array was read as a matrix: {_ADVICE}, "
            "or set kind to bipartite if it is one"
        )
