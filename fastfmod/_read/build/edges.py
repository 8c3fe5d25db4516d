"""Build a ``Graph`` from a list of edges, and decide its kind. An arc is a directed edge."""

from typing import Any, NamedTuple

import numpy as np

from ..._graphs.csr import Csr
from ..._graphs.graph_data import GraphData
from ..._graphs.matrix_checks import describe_bad_weight
from ..._kernels.jit import Array
from ..._runtime.output import format_count
from ..._runtime.warnings import warn
from . import assembly
from .names import Ends
from .symmetry import has_ordered_ends, symmetrise_if_close

# Sorted weights are suspected of being times only if they increase at least this often.
# A lower value warns of short lists that are sorted by chance; a higher one misses short logs.
_MIN_INCREASES = 20


class RawEdges(NamedTuple):
    """The edges of a table, row by row, before they are summed into a matrix.

    Attributes
    ----------
    ends : Ends
        The two ends of each edge, and the names of the vertices.
    weights : ndarray of shape (n_edges,) or None
        None gives every edge the weight 1.
    kind : str or None
        The caller's choice, which overrides ``directed``.
    notes : list of str
        The notes so far.
    directed : bool, ndarray of shape (n_edges,) or None
        What the input says about the direction of all its edges, or of each. None if it is silent.
    may_list_twice : bool
        Whether a list that has every edge in both directions, with equal weights, means an
        undirected graph whose edges are each listed twice.
    times : ndarray of shape (n_edges,) or None
        Each edge's time, if the caller asked for it.
    """

    ends: Ends
    weights: Array | None
    kind: str | None
    notes: list[str]
    directed: bool | Array | None = None
    may_list_twice: bool = True
    times: Array | None = None

    def graph(self) -> GraphData:
        """Sum the edges, whatever their times. An undirected self-loop adds twice its weight."""
        ends, weights, kind, notes, directed, may_list_twice, _ = self
        notes = list(notes)
        if weights is not None:
            _check_weights(ends, weights)
            n_zeros = len(weights) - int(np.count_nonzero(weights))
            if n_zeros:
                notes.append(f"Left out {format_count(n_zeros, 'edge')} of weight 0.")
                kept = weights > 0
                ends = ends._replace(rows=ends.rows[kept], cols=ends.cols[kept])
                weights = weights[kept]
                if isinstance(directed, np.ndarray):
                    directed = directed[kept]
        if isinstance(directed, np.ndarray):
            if directed.any() and not directed.all() and kind in (None, "directed"):
                notes.append("Some edges are directed, so each undirected one became two arcs.")
                ends, weights = _append_reverses(ends, weights, ~directed)
            directed = bool(directed.any())
        rows, cols, row_names, col_names = ends
        shape = len(row_names), len(row_names if col_names is None else col_names)
        matrix = None
        if col_names is not None:
            kind = "bipartite"
        elif kind != "directed" or directed is False:
            edges = RawEdges(ends, weights, kind, notes, directed, may_list_twice)
            matrix, kind, n_repeats = _decide_kind(edges)
        if matrix is None:
            matrix = assembly.edges_to_csr(rows, cols, weights, shape)
            n_repeats = len(rows) - matrix.nnz
        if n_repeats:
            notes.append(
                f"Merged {format_count(n_repeats, 'repeated edge')}, adding up their weights."
            )
        return GraphData(matrix, kind, row_names, col_names, notes)

    def result(self) -> "GraphData | RawEdges":
        """Return the graph, or the edges themselves if they are still to be cut by their times."""
        return self.graph() if self.times is None else self


def positive_part(weights: Array, notes: list[str]) -> Array:
    """Return the weights of a signed graph, with 0 for the negative ones."""
    n_negative = int(np.count_nonzero(weights < 0))
    if n_negative:
        notes.append(f"Set {format_count(n_negative, 'negative weight')} to 0, as asked.")
    return np.maximum(weights, 0)


def warn_if_weights_look_like_times(weights: Array | None) -> None:
    """Warn if the weights from an unnamed third column never decrease, as the times of a log do."""
    if weights is None or len(weights) < _MIN_INCREASES:
        return
    # The first thousand usually rule it out, which saves a pass over all the weights.
    is_sorted = all((x[1:] >= x[:-1]).all() for x in (weights[:1000], weights))
    if is_sorted and np.count_nonzero(np.diff(weights)) >= _MIN_INCREASES:
        warn(
            "the third column only ever rises, as times do, but was read as weights: give the log "
            "to track with time=2, or ignore the column with weight=None"
        )


def _decide_kind(edges: RawEdges) -> tuple[Any, str, int]:
    """Decide whether the edges are directed, and add a note that says why.

    Returns
    -------
    matrix : csr_array or None
        The symmetric matrix, or None if the edges are arcs, which the caller must then sum.
    kind : str
    n_repeats : int
        The number of repeated edges that were merged into ``matrix``.
    """
    ends, weights, kind, notes, directed, may_list_twice, _ = edges
    if kind is None and directed and not may_list_twice:
        notes.append("Directed, as the input says.")
        return None, "directed", 0
    size = len(ends.row_names)
    matrix, n_arcs, n_loops, is_symmetric = assembly.sum_with_transpose(
        ends.rows, ends.cols, weights, size
    )
    # Count the linked pairs of distinct vertices, and those that are listed in both directions.
    n_pairs = (matrix.nnz - n_loops) // 2
    n_reciprocal = (2 * n_arcs - matrix.nnz - n_loops) // 2
    n_repeats = len(ends.rows) - n_arcs

    if n_reciprocal and (may_list_twice or directed):
        if n_reciprocal == n_pairs and not is_symmetric:  # the weights may differ only by rounding
            arcs = assembly.edges_to_csr(ends.rows, ends.cols, weights, (size, size))
            is_symmetric = symmetrise_if_close(arcs) is not None
        if is_symmetric:
            notes.append("Every edge is listed in both directions, and is one undirected edge.")
            _halve_off_diagonal(matrix, n_loops)
            return matrix, kind or "undirected", n_repeats

    if kind is None and (directed or (directed is None and n_reciprocal)):
        if directed:
            notes.append("Directed, as the input says.")
            return None, "directed", 0
        reason = (
            f"{n_reciprocal:,} of {format_count(n_pairs, 'pair')} are listed in both directions"
        )
        if n_reciprocal == n_pairs:
            reason += ", with unequal weights"
        notes.append(f"Directed, because {reason}; set kind to change that.")
        if n_reciprocal <= max(1, n_pairs / 20) and has_ordered_ends(ends):
            warn(
                "nearly every edge has its ends in order, which looks like half of an undirected "
                f"graph, but {format_count(n_reciprocal, 'pair')} listed both ways made it "
                "directed: set kind to undirected, or to directed if it is"
            )
        return None, "directed", 0

    if kind is None and directed is None:
        notes.append("Undirected, because no edge is listed in both directions; set kind if not.")
        if n_pairs > 1 and _are_disjoint(ends.rows, ends.cols, size):
            notes.append("No vertex is in both columns: for two sides, set kind to bipartite.")
    elif kind is None:
        notes.append("Undirected, as the input says.")
    return matrix, kind or "undirected", n_repeats + n_reciprocal


def _halve_off_diagonal(matrix: Any, n_loops: int) -> None:
    """Replace the matrix's ``data`` with an array in which the off-diagonal entries are halved."""
    csr = Csr.of(matrix)
    if n_loops:
        matrix.data = np.where(csr.indices == csr.row_indices(), csr.data, csr.data / 2)
    else:
        matrix.data = np.broadcast_to(csr.weights / 2, csr.nnz) if csr.is_uniform else csr.data / 2


def _are_disjoint(rows: Array, cols: Array, size: int) -> bool:
    """Tell whether no vertex is in both ``rows`` and ``cols``."""
    is_row = np.zeros(size, bool)
    # The first edges usually share a vertex, which saves a pass over all of them.
    for edges in (slice(1 << 16), slice(None)):
        is_row[rows[edges]] = True
        if is_row[cols[edges]].any():
            return False
    return True


def _check_weights(ends: Ends, weights: Array) -> None:
    """Raise ValueError for the first weight that is negative or not finite.

    This must come before repeated edges are summed, because a sum can hide a negative weight.
    """
    if not len(weights) or (weights.min() >= 0 and weights.max() < np.inf):
        return
    first_bad = int(np.argmin((weights >= 0) & (weights < np.inf)))
    col_names = ends.row_names if ends.col_names is None else ends.col_names
    edge = ends.row_names.item(ends.rows[first_bad]), col_names.item(ends.cols[first_bad])
    raise ValueError(f"edge {edge!r} has {describe_bad_weight(weights[first_bad])}")


def _append_reverses(ends: Ends, weights: Array | None, mask: Array) -> tuple[Ends, Array | None]:
    """Return the ends and the weights, followed by the reverse of each edge in ``mask``."""
    rows, cols = np.append(ends.rows, ends.cols[mask]), np.append(ends.cols, ends.rows[mask])
    weights = None if weights is None else np.append(weights, weights[mask])
    return ends._replace(rows=rows, cols=cols), weights
