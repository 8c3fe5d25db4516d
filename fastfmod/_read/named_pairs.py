"""Pairs of vertex names in any accepted form, as positions in a graph."""

from collections.abc import Collection, Mapping
from itertools import chain
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._graphs.graph import Graph
from .._graphs.graph_data import GraphData
from .._graphs.vertices import Vertices, match_by_name
from .._kernels.jit import Array
from .._runtime.parallel import run
from .build.names import as_coded, encode, number_ends
from .values import array_of, frame_titles, is_collection

_FORMS = "a list of (source, target) pairs, an array of two columns, or a table"


def pair_positions(
    graph: GraphData, pairs: Any, allows_unknown: bool = False
) -> tuple[Array, Array]:
    """Return the row and the column of each pair. An unknown name is an error, or else -1."""
    columns = _two_columns(pairs)
    try:
        sources, targets = run(encode, columns)
    except TypeError as error:
        raise TypeError(f"each end of a pair must be one vertex name: {error}") from None
    ends = number_ends(sources, targets, graph.kind == "bipartite")

    def locate(names: Array, side: int, description: str) -> Array:
        vertices = graph.vertices[side]
        positions = match_by_name(names, vertices.names_or_positions)
        if not allows_unknown:
            _refuse_unknown(names, positions, "pairs", f"{description} {vertices.describe()}")
        return positions

    if ends.col_names is None:
        rows = cols = locate(ends.row_names, 0, "the graph has")
    else:
        rows = locate(ends.row_names, 0, "a pair starts with a row, and the rows are")
        cols = locate(ends.col_names, 1, "a pair ends with a column, and the columns are")
    return rows[ends.rows], cols[ends.cols]


def pair_matrix(graph: GraphData, pairs: Any) -> Any:
    """Return the pairs whose ends are both known, as a Boolean CSR array of the graph's shape."""
    if isinstance(pairs, Graph):
        rows, columns = pairs.matrix.nonzero()
        pairs = {"source": pairs.row_names[rows], "target": pairs.col_names[columns]}
    ends = np.array(pair_positions(graph, pairs, allows_unknown=True))
    if ends.size and (ends < 0).all():
        raise ValueError(f"no pair names any of the graph's {graph.vertices[0].describe()}")
    ends = ends[:, (ends >= 0).all(axis=0)]
    if graph.undirected:
        ends = np.hstack([ends, ends[::-1]])
    return sp.csr_array((np.ones(ends.shape[1], bool), ends), graph.stored.shape)


def vertex_positions(vertices: Vertices, names: Any) -> Array:
    """Return the uint32 position of each of some names."""
    if not is_collection(names):
        raise TypeError(f"vertices must be a list of names, such as [{names!r}]")
    names = array_of(list(names))
    positions = np.array([vertices.position_of.get(name, -1) for name in names.tolist()], np.int64)
    if (positions < 0).any():
        codes, distinct = as_coded(encode(names))
        positions = match_by_name(distinct, vertices.names_or_positions)[codes]
    _refuse_unknown(names, positions, "vertices", f"the rows are {vertices.describe()}")
    return positions.astype(np.uint32)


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
    if not is_collection(pairs):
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


def _refuse_unknown(names: Array, positions: Array, argument: str, known: str) -> None:
    if len(unknown := np.flatnonzero(positions < 0)):
        raise ValueError(
            f"unknown vertex {names.item(unknown[0])!r} in {argument} ({len(unknown):,} in all): "
            f"{known}"
        )
