"""Build a ``Graph`` from a list of edges, and decide its kind."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._graphs.csr import Csr
from ..._graphs.graph import Graph
from ..._graphs.survey import bad_weight
from ..._kernels.jit import Array
from ..._runtime.warnings import warn
from . import assembly
from .names import Ends
from .symmetry import evened, runs_one_way

_LEAST_RISES = 20  # a short list may be in the order of its weights by chance


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class Listing(NamedTuple):
    """A table's edges as it lists them: the arguments of ``from_ends``, and perhaps their times."""

    ends: Ends
    weights: Array | None
    kind: str | None
    notes: list[str]
    directed: bool | Array | None = None
    mirrored: bool = True
    times: Array | None = None

    def graph(self) -> Graph:
        return from_ends(*self[:4], directed=self.directed, mirrored=self.mirrored)

    def result(self) -> "Graph | Listing":
        """Return the graph, unless the edges are still to be cut by their times."""
        return self.graph() if self.times is None else self


def positive_part(weights: Array, notes: list[str]) -> Array:
    """Return the weights of a signed graph, with 0 for the negative ones."""
    count = int(np.count_nonzero(weights < 0))
    notes += [f"Set {counted(count, 'negative weight')} to 0, as asked."] * (count > 0)
    return np.maximum(weights, 0)


def doubt_weights(weights: Array | None) -> None:
    """Warn of an untitled third column that only ever rises."""
    if weights is None or len(weights) < _LEAST_RISES:
        return
    rises = all((x[1:] >= x[:-1]).all() for x in (weights[:1000], weights))
    if rises and np.count_nonzero(np.diff(weights)) >= _LEAST_RISES:
        warn(
            "the third column only ever rises, as times do, but was read as weights: give the log "
            "to track with time=2, or ignore the column with weight=None"
        )


def from_ends(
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
    if col_names is not None:
        matrix, kind = None, "bipartite"
    elif kind == "directed" and directed is not False:
        matrix = None
    else:
        matrix, kind, repeats = _oriented(ends, weights, kind, directed, mirrored, notes)
    if matrix is None:
        matrix = assembly.summed(rows, cols, weights, shape)
        repeats = len(rows) - matrix.nnz
    if repeats:
        notes.append(f"Merged {counted(repeats, 'repeated edge')}, adding up their weights.")
    return Graph(matrix, kind, row_names, col_names, notes)


def _oriented(
    ends: Ends,
    weights: Array | None,
    kind: str | None,
    directed: bool | None,
    mirrored: bool,
    notes: list[str],
) -> tuple[Any, str, int]:
    """The symmetric matrix or, if the edges are arcs, None; the kind; and the repeats merged."""
    if kind is None and directed and not mirrored:
        notes.append("Directed, as the input says.")
        return None, "directed", 0
    size = len(ends.row_names)
    both, arcs, loops, symmetric = assembly.mirrored(ends.rows, ends.cols, weights, size)
    mutual, pairs = (2 * arcs - both.nnz - loops) // 2, (both.nnz - loops) // 2
    repeats = len(ends.rows) - arcs
    if mutual and mutual == pairs and not symmetric and (mirrored or directed):
        symmetric = evened(assembly.summed(*ends[:2], weights, (size, size))) is not None
    if mutual and symmetric and (mirrored or directed):
        notes.append("Every edge is listed in both directions, and is one undirected edge.")
        _halve(both, loops)
        return both, kind or "undirected", repeats
    if kind is None and (directed or (directed is None and mutual)):
        share = f"{mutual:,} of {counted(pairs, 'pair')} are listed in both directions"
        share += ", with unequal weights" if mutual == pairs else ""
        why = "as the input says" if directed else f"because {share}; set kind to change that"
        notes.append(f"Directed, {why}.")
        if not directed and mutual <= max(1, pairs / 20) and runs_one_way(ends):
            warn(
                "nearly every edge has its ends in order, which looks like half of an undirected "
                f"graph, but {counted(mutual, 'pair')} listed both ways made it directed: set kind "
                "to undirected, or to directed if it is"
            )
        return None, "directed", 0
    if kind is None and directed is None:
        notes.append("Undirected, because no edge is listed in both directions; set kind if not.")
        if pairs > 1 and _are_apart(ends.rows, ends.cols, size):
            notes.append("No vertex is in both columns: for two sides, set kind to bipartite.")
    elif kind is None:
        notes.append("Undirected, as the input says.")
    return both, kind or "undirected", repeats + mutual


def _halve(matrix: Any, loops: int) -> None:
    """Halve the entries off the diagonal."""
    csr = Csr.of(matrix)
    if loops:
        matrix.data = np.where(csr.indices == csr.row_indices(), csr.data, csr.data / 2)
    else:
        matrix.data = np.broadcast_to(csr.weights / 2, csr.nnz) if csr.is_uniform else csr.data / 2


def _are_apart(rows: Array, cols: Array, size: int) -> bool:
    """Whether no vertex is in both. The first edges usually settle it."""
    is_row = np.zeros(size, bool)
    for some in (slice(1 << 16), slice(None)):
        is_row[rows[some]] = True
        if is_row[cols[some]].any():
            return False
    return True


def _check_weights(ends: Ends, weights: Array) -> None:
    """Before repeats are summed, because a sum can hide a negative weight."""
    if not len(weights) or (weights.min() >= 0 and weights.max() < np.inf):
        return
    bad = int(np.argmin((weights >= 0) & (weights < np.inf)))
    targets = ends.row_names if ends.col_names is None else ends.col_names
    edge = ends.row_names.item(ends.rows[bad]), targets.item(ends.cols[bad])
    raise ValueError(f"edge {edge!r} has {bad_weight(weights[bad])}")


def _with_reverses(ends: Ends, weights: Array | None, which: Array) -> tuple[Ends, Array | None]:
    rows, cols = np.append(ends.rows, ends.cols[which]), np.append(ends.cols, ends.rows[which])
    weights = None if weights is None else np.append(weights, weights[which])
    return Ends(rows, cols, *ends[2:]), weights
