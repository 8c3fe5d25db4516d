"""Pairs of vertex names in any accepted form, as positions in a graph."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from .._graphs.graph import Graph
from .._graphs.vertices import Vertices, match_by_name
from .._kernels.jit import Array
from .values import array_of, frame_titles, to_numpy

_FORMS = "a list of (source, target) pairs, an array of two columns, or a table"


def pair_positions(graph: Graph, pairs: Any) -> tuple[Array, Array]:
    """Return the uint32 row and column of each pair. An unknown name is an error."""
    sources, targets = _two_columns(pairs)
    if graph.kind != "bipartite":
        row_hint = col_hint = "the graph has"
    else:
        row_hint = "a pair starts with a row, and the rows are"
        col_hint = "a pair ends with a column, and the columns are"
    rows, columns = graph._vertices[0], graph._vertices[-1]
    return _positions(sources, rows, row_hint), _positions(targets, columns, col_hint)


def _two_columns(pairs: Any) -> tuple[Array, Array]:
    """Return the names of the pairs' first ends, and those of their second ends."""
    if (titles := _column_titles(pairs)) is not None:
        if "source" in titles and "target" in titles:
            titles = ["source", "target"]
        if len(titles) != 2:
            raise ValueError(f"pairs has the columns {titles}: name two of them source and target")
        sources, targets = to_numpy(pairs[titles[0]]), to_numpy(pairs[titles[1]])
        if sources.shape != targets.shape or sources.ndim != 1:
            raise ValueError("the two columns of pairs must each have one name for every pair")
        return sources, targets
    if isinstance(pairs, np.ndarray) and pairs.ndim == 2:
        if pairs.shape[1] != 2:
            raise ValueError(f"pairs has the shape {pairs.shape}: give a row of two names for each")
        return pairs[:, 0], pairs[:, 1]
    if isinstance(pairs, str | bytes) or not isinstance(pairs, Iterable):
        raise TypeError(f"pairs must be {_FORMS}, not {type(pairs).__name__}")
    source_names, target_names = [], []
    for pair in pairs:
        if isinstance(pair, str | bytes) or not isinstance(pair, Collection) or len(pair) != 2:
            raise ValueError(f"{pair!r} is not a pair of two names: pairs must be {_FORMS}")
        source, target = pair
        source_names.append(source)
        target_names.append(target)
    return array_of(source_names), array_of(target_names)


def _column_titles(pairs: Any) -> list[Any] | None:
    """Return the titles of a frame or of a dict of columns, or None for anything else."""
    # NetworkX's edge views are mappings too, from pairs.
    if isinstance(pairs, Mapping) and all(isinstance(key, str) for key in pairs):
        return list(pairs) or None
    return frame_titles(pairs)


def _positions(names: Array, vertices: Vertices, description: str) -> Array:
    """Return the position of each name, which may repeat, among the vertices."""
    if names.dtype.kind in "iuU":
        distinct, codes = np.unique(names, return_inverse=True)
    else:
        numbers: dict[Any, int] = {}
        try:
            codes = np.array([numbers.setdefault(x, len(numbers)) for x in names.tolist()], np.intp)
        except TypeError as error:
            raise TypeError(f"each end of a pair must be one vertex name: {error}") from None
        distinct = array_of(list(numbers))
    known = np.arange(vertices.size) if vertices.names is None else vertices.names
    positions = match_by_name(distinct, known)
    if len(unknown := np.flatnonzero(positions < 0)):
        raise ValueError(
            f"unknown vertex {distinct.item(unknown[0])!r} in pairs ({len(unknown):,} in all): "
            f"{description} {vertices.describe()}"
        )
    return positions.astype(np.uint32)[codes]
