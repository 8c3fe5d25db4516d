"""Inputs that list their vertices: graph objects, and formats such as GML and Pajek."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._graphs.graph import Graph
from ..._kernels.jit import Array
from .assembly import summed
from .edges import from_ends
from .names import Ends

_SIDES = {"0": False, "0.0": False, "false": False, "1": True, "1.0": True, "true": True}


def from_network(
    ends: Ends,
    weights: Array | None,
    kind: str | None,
    notes: Sequence[str],
    directed: bool | Array | None,
    sides: Sequence[Any] = (),
) -> Graph:
    """A graph that says whether it is directed lists an undirected edge once.

    ``sides`` holds each vertex's side of a bipartite graph, where the input marks it.
    """
    marks = [_SIDES.get(str(side).lower()) for side in sides]
    second = np.array(marks, bool) if set(marks) == {False, True} else None
    if kind == "bipartite":
        ends = _split(ends, _two_sides(ends) if second is None else second)
    elif kind is None and second is not None and (second[ends.rows] != second[ends.cols]).all():
        note = "The vertices are marked with two sides: to use them, set kind to bipartite."
        notes = [*notes, note]
    return from_ends(ends, weights, kind, notes, directed=directed, mirrored=directed is None)


def _two_sides(ends: Ends) -> Array:
    """Whether each vertex is on the second side, where the edges leave no choice."""
    from scipy.sparse.csgraph import shortest_path

    second = np.zeros(len(ends.row_names), bool)
    second[ends.cols] = True
    if not second[ends.rows].any():
        return second
    matrix = summed(ends.rows, ends.cols, None, (len(second), len(second)))
    steps = shortest_path(matrix, directed=False, unweighted=True, indices=0)
    if np.isinf(steps).any():
        raise ValueError(
            "the graph is not connected, so its two sides are ambiguous: give each vertex an "
            "attribute 'bipartite' of 0 or 1"
        )
    return steps % 2 == 1


def _split(ends: Ends, second: Array) -> Ends:
    rows, cols, names, _ = ends
    flipped = second[rows]
    if (within := np.flatnonzero(flipped == second[cols])).size:
        edge = names.item(rows[within[0]]), names.item(cols[within[0]])
        raise ValueError(
            f"the graph is not bipartite: edge {edge!r} joins two vertices of one side; "
            "remove it, or leave kind unset"
        )
    places = np.where(second, np.cumsum(second), np.cumsum(~second)) - 1
    rows, cols = np.where(flipped, cols, rows), np.where(flipped, rows, cols)
    return Ends(places[rows], places[cols], names[~second], names[second])
