"""Build a ``Graph`` from an input that lists its vertices: a graph object, GML, Pajek and so on."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._graphs.graph_data import GraphData
from ..._kernels.jit import Array
from .assembly import edges_to_csr
from .edges import RawEdges
from .names import Ends

TWO_SIDES_NOTE = "The vertices are marked with two sides: to use them, set kind to bipartite."
# Whether a vertex is on the second side of a bipartite graph, by its attribute as lower-case text.
_IS_SECOND_SIDE = {"0": False, "0.0": False, "false": False, "1": True, "1.0": True, "true": True}


def from_network(
    ends: Ends,
    weights: Array | None,
    kind: str | None,
    notes: Sequence[str],
    directed: bool | Array | None,
    sides: Sequence[Any] = (),
) -> GraphData:
    """Build the graph of edges whose ends are positions in one list of vertices.

    ``sides`` holds each vertex's side of a bipartite graph, if the input marks it.
    The other arguments are those of ``RawEdges``.
    An input that says whether it is directed is trusted to list an undirected edge only once.
    """
    marks = [_IS_SECOND_SIDE.get(str(side).lower()) for side in sides]
    is_second = np.array(marks, bool) if set(marks) == {False, True} else None
    has_two_sides = is_second is not None and (is_second[ends.rows] != is_second[ends.cols]).all()
    if kind == "bipartite":
        ends = _split_sides(ends, _infer_sides(ends) if is_second is None else is_second)
    elif kind is None and has_two_sides:
        notes = [*notes, TWO_SIDES_NOTE]
    return RawEdges(
        ends, weights, kind, list(notes), directed, may_list_twice=directed is None
    ).graph()


def _infer_sides(ends: Ends) -> Array:
    """Return whether each vertex is on the second side, judged from the edges alone.

    If no vertex is both a source and a target, the targets are the second side.
    Otherwise it is the vertices at an odd distance from vertex 0, and the graph must be connected.
    """
    from scipy.sparse.csgraph import shortest_path

    size = len(ends.row_names)
    is_target = np.zeros(size, bool)
    is_target[ends.cols] = True
    if not is_target[ends.rows].any():
        return is_target
    matrix = edges_to_csr(ends.rows, ends.cols, None, (size, size))
    distances = shortest_path(matrix, directed=False, unweighted=True, indices=0)
    if np.isinf(distances).any():
        raise ValueError(
            "the graph is not connected, so its two sides are ambiguous: give each vertex an "
            "attribute 'bipartite' of 0 or 1"
        )
    return distances % 2 == 1


def _split_sides(ends: Ends, is_second: Array) -> Ends:
    """Number each side separately, and turn every edge to run from the first side to the second."""
    rows, cols, names, _ = ends
    is_reversed = is_second[rows]
    within_side = np.flatnonzero(is_reversed == is_second[cols])
    if within_side.size:
        edge = names.item(rows[within_side[0]]), names.item(cols[within_side[0]])
        raise ValueError(
            f"the graph is not bipartite: edge {edge!r} joins two vertices of one side; "
            "remove it, or leave kind unset"
        )
    codes = np.where(is_second, np.cumsum(is_second), np.cumsum(~is_second)) - 1
    rows, cols = np.where(is_reversed, cols, rows), np.where(is_reversed, rows, cols)
    return Ends(codes[rows], codes[cols], names[~is_second], names[is_second])
