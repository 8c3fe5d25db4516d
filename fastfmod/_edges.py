"""Build a ``Graph`` from a list of edges, and decide its kind."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ._assembly import rows_of, summed, with_transpose
from ._graph import Graph
from ._kernels.jit import Array
from ._names import Ends


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def from_edges(
    ends: Ends,
    weights: Array | None,
    kind: str | None,
    notes: Sequence[str] = (),
    *,
    directed: bool | Array | None = None,
    mirrored: bool = True,
) -> Graph:
    """Sum the edges into a matrix. An undirected self-loop adds twice its weight.

    ``directed`` is what the input says of itself, or of each edge; ``kind`` overrides it. With
    ``mirrored``, a list that holds every edge in both directions holds each undirected edge twice.
    """
    notes = list(notes)
    if weights is not None:
        _check_weights(ends, weights)
        if zeros := len(weights) - int(np.count_nonzero(weights)):
            notes.append(f"Left out {counted(zeros, 'edge')} of weight 0.")
            kept = weights > 0
            ends, weights = Ends(ends.rows[kept], ends.cols[kept], *ends[2:]), weights[kept]
            directed = directed[kept] if isinstance(directed, np.ndarray) else directed
    if isinstance(directed, np.ndarray):
        if directed.any() and not directed.all() and kind in (None, "directed"):
            notes.append("Some edges are directed, so each undirected one became two arcs.")
            ends, weights = _with_reverses(ends, weights, ~directed)
        directed = bool(directed.any())
    rows, cols, row_names, col_names = ends
    shape = len(row_names), len(row_names if col_names is None else col_names)
    matrix = summed(rows, cols, weights, shape)
    repeats = len(rows) - matrix.nnz
    if col_names is not None:
        kind = "bipartite"
    elif kind != "directed" or directed is False:
        matrix, kind, merged = _oriented(matrix, kind, directed, mirrored, notes)
        repeats += merged
    if repeats:
        notes.append(f"Merged {counted(repeats, 'repeated edge')}, adding up their weights.")
    return Graph(matrix, kind, row_names, col_names, notes)


def _oriented(
    arcs: Any, kind: str | None, directed: bool | None, mirrored: bool, notes: list[str]
) -> tuple[Any, str, int]:
    """The matrix, its kind, and how many more repeats were merged."""
    if kind is None and directed and not mirrored:
        notes.append("Directed, as the input says.")
        return arcs, "directed", 0
    reverse, both = with_transpose(arcs)
    loops = int(np.count_nonzero(arcs.diagonal()))
    mutual = (2 * arcs.nnz - both.nnz - loops) // 2
    pairs = (both.nnz - loops) // 2
    twice = 0 < mutual == pairs and np.allclose(arcs.data, reverse.data, rtol=1e-12, atol=0)
    if twice and (mirrored or directed):
        notes.append("Every edge is listed in both directions, and is one undirected edge.")
        both.data[both.indices != rows_of(both) if loops else slice(None)] /= 2
        return both, kind or "undirected", 0
    if kind is None and (directed or (directed is None and mutual)):
        share = f"{mutual:,} of {counted(pairs, 'pair')} are listed in both directions"
        share += ", with unequal weights" if mutual == pairs else ""
        why = "as the input says" if directed else f"because {share}; set kind to change that"
        notes.append(f"Directed, {why}.")
        return arcs, "directed", 0
    if kind is None and directed is None:
        notes.append("Undirected, because no edge is listed in both directions; set kind if not.")
        if pairs > 1 and not np.diff(arcs.indptr)[np.diff(reverse.indptr) > 0].any():
            notes.append("No vertex is in both columns: for two sides, set kind to bipartite.")
    elif kind is None:
        notes.append("Undirected, as the input says.")
    return both, kind or "undirected", mutual


def _check_weights(ends: Ends, weights: Array) -> None:
    """Before repeats are summed, because a sum can hide a negative weight."""
    if not len(weights) or (weights.min() >= 0 and weights.max() < np.inf):
        return
    bad = int(np.argmin((weights >= 0) & (weights < np.inf)))
    targets = ends.row_names if ends.col_names is None else ends.col_names
    edge = ends.row_names.item(ends.rows[bad]), targets.item(ends.cols[bad])
    raise ValueError(f"edge {edge!r} has {bad_weight(weights[bad])}")


def bad_weight(weight: float) -> str:
    fault = "a NaN" if np.isnan(weight) else "an infinite" if np.isinf(weight) else "a negative"
    return (
        f"{fault} weight ({weight:g}); weights must be finite and not negative: "
        "remove or correct it"
    )


def _with_reverses(ends: Ends, weights: Array | None, which: Array) -> tuple[Ends, Array | None]:
    rows, cols = np.append(ends.rows, ends.cols[which]), np.append(ends.cols, ends.rows[which])
    weights = None if weights is None else np.append(weights, weights[which])
    return Ends(rows, cols, *ends[2:]), weights


def from_network(
    ends: Ends,
    weights: Array | None,
    kind: str | None,
    notes: Sequence[str],
    directed: bool | Array,
    sides: Sequence[Any] = (),
) -> Graph:
    """For inputs that list their vertices and say whether they are directed.

    ``sides`` holds each vertex's side of a bipartite graph, where the input marks it.
    """
    marks = [_SIDES.get(str(side).lower()) for side in sides]
    second = np.array(marks, bool) if set(marks) == {False, True} else None
    if kind == "bipartite":
        ends = _split(ends, _two_sides(ends) if second is None else second)
    elif kind is None and second is not None and (second[ends.rows] != second[ends.cols]).all():
        notes = [
            *notes,
            "The vertices are marked with two sides: to use them, set kind to bipartite.",
        ]
    return from_edges(ends, weights, kind, notes, directed=directed, mirrored=False)


_SIDES = {"0": False, "0.0": False, "false": False, "1": True, "1.0": True, "true": True}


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


def from_table(
    matrix: Any, row_names: Array, col_names: Array, kind: str | None, notes: Sequence[str] = ()
) -> Graph:
    """A labelled matrix. It is bipartite unless its rows and columns have the same names."""
    for side, names in ("row", row_names), ("column", col_names):
        seen = set()
        for name in names.tolist():
            if name in seen:
                raise ValueError(f"the table has two {side}s named {name!r}: rename or merge them")
            seen.add(name)
    same = seen == set(row_names.tolist())
    if kind == "bipartite" or (kind is None and not same):
        why = [] if kind else ["Bipartite, because the rows and columns have different names."]
        return Graph(matrix, "bipartite", row_names, col_names, [*notes, *why])
    if not same:
        raise ValueError(
            f"a table of kind {kind} needs the same names on its rows and columns: "
            "correct them, or set kind to bipartite"
        )
    places = {name: place for place, name in enumerate(col_names.tolist())}
    order = [places[name] for name in row_names.tolist()]
    return from_matrix(matrix[:, order], kind, notes, row_names)


def from_matrix(
    matrix: Any, kind: str | None, notes: Sequence[str] = (), names: Array | None = None
) -> Graph:
    """A matrix as given, with a note on the kind that its shape and symmetry gave it."""
    graph = Graph(matrix, kind, names, None, notes)
    if kind is None:
        why = {"undirected": "symmetric", "directed": "not symmetric", "bipartite": "not square"}
        graph.notes += (f"{graph.kind.capitalize()}, because the matrix is {why[graph.kind]}.",)
    return graph


def weighed(graph: Graph, weight: str | None) -> Graph:
    """Apply the ``weight`` option to a matrix, whose weights have no name."""
    if weight == "weight":
        return graph
    if weight is not None:
        raise ValueError(f"a matrix has no attribute {weight!r}: leave weight unset")
    notes = *graph.notes, "Weights are ignored: every entry counts as 1."
    return Graph(graph.matrix.sign(), graph.kind, graph._row_names, graph._col_names, notes)
