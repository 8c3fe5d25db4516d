"""Pairs of vertex names in any accepted form, as positions in a graph."""

from collections.abc import Collection, Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from .._graphs.graph import Graph
from .._graphs.vertices import Vertices, match_by_name
from .._kernels.jit import Array
from .._runtime.parallel import run
from .build.names import encode, number_ends
from .values import frame_titles

_FORMS = "a list of (source, target) pairs, an array of two columns, or a table"


def pair_positions(graph: Graph, pairs: Any) -> tuple[Array, Array]:
    """Return the uint32 row and column of each pair. An unknown name is an error."""
    columns = _two_columns(pairs)
    try:
        sources, targets = run(encode, columns)
    except TypeError as error:
        raise TypeError(f"each end of a pair must be one vertex name: {error}") from None
    ends = number_ends(sources, targets, graph.kind == "bipartite")
    if ends.col_names is None:
        positions = _positions(ends.row_names, graph._vertices[0], "the graph has")
        return positions[ends.rows], positions[ends.cols]
    row_vertices, col_vertices = graph._vertices
    rows = _positions(ends.row_names, row_vertices, "a pair starts with a row, and the rows are")
    cols = _positions(
        ends.col_names, col_vertices, "a pair ends with a column, and the columns are"
    )
    return rows[ends.rows], cols[ends.cols]


def _two_columns(pairs: Any) -> tuple[Any, Any]:
    """Return the names of the pairs' first ends, and those of their second ends."""
    if (titles := _column_titles(pairs)) is not None:
        if "source" in titles and "target" in titles:
            titles = ["source", "target"]
        if len(titles) != 2:
            raise ValueError(f"pairs has the columns {titles}: name two of them source and target")
        sources, targets = pairs[titles[0]], pairs[titles[1]]
        if len(sources) != len(targets) or getattr(sources, "ndim", 1) != 1:
            raise ValueError("the two columns of pairs must each have one name for every pair")
        return sources, targets
    if isinstance(pairs, np.ndarray) and pairs.ndim == 2:
        if pairs.shape[1] != 2:
            raise ValueError(f"pairs has the shape {pairs.shape}: give a row of two names for each")
        return pairs[:, 0], pairs[:, 1]
    if isinstance(pairs, str | bytes) or not isinstance(pairs, Iterable):
        raise TypeError(f"pairs must be {_FORMS}, not {type(pairs).__name__}")
    pairs = list(pairs)
    if not set(map(type, pairs)) <= {tuple, list} or set(map(len, pairs)) != {2}:
        for pair in pairs:
            if isinstance(pair, str | bytes) or not isinstance(pair, Collection) or len(pair) != 2:
                raise ValueError(f"{pair!r} is not a pair of two names: pairs must be {_FORMS}")
    cells = np.fromiter(chain.from_iterable(pairs), object, 2 * len(pairs))
    return cells[::2], cells[1::2]


def _column_titles(pairs: Any) -> list[Any] | None:
    """Return the titles of a frame or of a dict of columns, or None for anything else."""
    # NetworkX's edge views are mappings too, from pairs.
    if isinstance(pairs, Mapping) and all(isinstance(key, str) for key in pairs):
        return list(pairs) or None
    return frame_titles(pairs)


def _positions(names: Array, vertices: Vertices, description: str) -> Array:
    """Return the position of each of some distinct names among the vertices."""
    positions = match_by_name(names, vertices.names_or_positions)
    if len(unknown := np.flatnonzero(positions < 0)):
        raise ValueError(
            f"unknown vertex {names.item(unknown[0])!r} in pairs ({len(unknown):,} in all): "
            f"{description} {vertices.describe()}"
        )
    return positions.astype(np.uint32)
