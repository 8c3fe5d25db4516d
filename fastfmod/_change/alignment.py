"""Aligning two graphs: the vertices that both have, and the pairs that are an edge in either."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._graphs.graph_data import GraphData
from .._graphs.vertices import Vertices, match_vertices
from .._holdout.weights import common_divisor
from .._kernels.jit import Array
from .._runtime.parallel import run
from .._runtime.warnings import warn
from .prepared import HELD_OUT_SHARE, MIN_COMPARED_EDGES, PreparedGraph, pair_uniforms

# An undirected graph with fewer vertices cannot have MIN_COMPARED_EDGES edges.
_MIN_SHARED_VERTICES = 8


class TooLittleOverlapError(ValueError):
    """Two graphs have too few vertices or edges in common to compare."""


@dataclass(frozen=True)
class AlignedPairs:
    """The pairs of shared vertices that are an edge in either graph, with both graphs' weights.

    An undirected pair is listed once. Self-loops are left out.

    Attributes
    ----------
    kind : str
        The kind of both graphs.
    positions : tuple of two ndarrays
        The positions of the shared vertices in each graph, with a bipartite graph's rows first.
    sources, targets : ndarray
        The two ends of each pair, as indices into the shared vertices.
    weights : tuple of two ndarrays
        Each graph's weights at the pairs, scaled so that the nonzero ones have a mean of 1.
    held_weights : tuple of two ndarrays
        The held-out part of ``weights``, on the same scale.
    uniforms : ndarray
        Each pair's uniform random number, from ``pair_uniforms``.
    power : float
        The exponent to which the weights were raised.
    """

    kind: str
    positions: tuple[Array, Array]
    sources: Array
    targets: Array
    weights: tuple[Array, Array]
    held_weights: tuple[Array, Array]
    uniforms: Array
    power: float

    @classmethod
    def of(cls, one: PreparedGraph, other: PreparedGraph) -> "AlignedPairs":
        """Align two graphs. Raise ``TooLittleOverlapError`` if they overlap too little."""
        graphs = one.graph, other.graph
        kind = one.graph.kind
        positions = shared_positions(*graphs)
        union = _complex_union(graphs, positions)
        weights = union.data.real.copy(), union.data.imag.copy()
        n_edges = min(np.count_nonzero(graph_weights) for graph_weights in weights)
        if n_edges < MIN_COMPARED_EDGES:
            raise TooLittleOverlapError(
                f"too few edges to compare: one graph has {n_edges} among the vertices that "
                f"both have, and the test needs {MIN_COMPARED_EDGES}"
            )
        sources, targets = (ends.astype(np.uint32) for ends in union.tocoo().coords)

        # Names that are equal but spelt differently, like 1 and 1.0, have different hashes.
        # The larger of a pair's two numbers then counts, so that neither graph has trained on a
        # pair that is held out here.
        hashes = [one.name_hashes[positions[0]], other.name_hashes[positions[1]]]
        if np.array_equal(hashes[0], hashes[1]):
            del hashes[1]
        uniforms = np.max(
            [pair_uniforms(kind, ids[sources], ids[targets], one.seed) for ids in hashes], axis=0
        )
        if one.holdout == "edges":
            rest = (union - _complex_union((one.train, other.train), positions))[sources, targets]
            held = rest.real, rest.imag
        else:
            held = (
                weights[0] * (uniforms < HELD_OUT_SHARE),
                weights[1] * (uniforms < HELD_OUT_SHARE),
            )

        # An exponent would distort the ratio of two counts, so counts (in any unit) get none.
        are_counts = all(common_divisor(graph.csr.weights) for graph in graphs)
        power = 1 if are_counts else min(one.power, other.power)
        caps = one.cap, other.cap
        (a, held_a), (b, held_b) = run(
            lambda i: normalise_weights(weights[i], power, caps[i], held[i]), (0, 1)
        )
        return cls(kind, positions, sources, targets, (a, b), (held_a, held_b), uniforms, power)

    @property
    def n_shared(self) -> int:
        """The number of vertices that both graphs have."""
        return len(self.positions[0])


def with_common_names(graphs: list[GraphData]) -> list[GraphData]:
    """Give each graph without names the names of the nearest earlier named graph, by position.

    Graphs before the first named one take its names. Pairs are held out by a hash of their names,
    so common names make every graph hold out the same pairs.
    """
    named = [graph for graph in graphs if any(graph.has_names)]
    if not named or all(all(graph.has_names) for graph in graphs):
        return graphs
    if any(not np.array_equal(graph.row_names, named[0].row_names) for graph in named):
        warn(
            "some graphs have no names, and the others differ in their vertices' order, so each "
            "was matched by position with the last one that has names: give all of them names"
        )
    last_named = named[0]
    result = []
    for graph in graphs:
        names = list(map(_own_or_copied_names, graph.vertices, last_named.vertices))
        result.append(graph.with_names(names[0], names[-1]))
        if any(graph.has_names):
            last_named = graph
    return result


def _own_or_copied_names(vertices: Vertices, source: Vertices) -> Array | None:
    """Return the names of ``vertices``, or if they have none, the matching names of ``source``."""
    if vertices.names is not None or source.names is None:
        return vertices.names
    positions = match_vertices(vertices, source)
    if vertices.size == source.size:
        return source.names[positions]
    # Sets of unequal size match only if the names are the positions.
    return np.arange(vertices.size)


def shared_positions(one: GraphData, other: GraphData) -> tuple[Array, Array]:
    """Return the positions in each graph of the vertices that both have.

    A bipartite graph's columns are numbered after its rows.
    """
    in_other, *col_matches = map(match_vertices, one.vertices, other.vertices)
    for columns in col_matches:  # Only a bipartite graph has a second set of vertices.
        in_other = np.append(in_other, np.where(columns < 0, -1, columns + len(other.row_names)))
    in_one = np.flatnonzero(in_other >= 0)
    if len(in_one) < _MIN_SHARED_VERTICES:
        raise TooLittleOverlapError(
            f"too few shared vertices to compare: {len(in_one)}, where the test needs "
            f"{_MIN_SHARED_VERTICES}; they are matched by name, and the names are like "
            f"{one.row_names[:3].tolist()} and {other.row_names[:3].tolist()}"
        )
    return in_one, in_other[in_one]


def _complex_union(graphs: tuple[GraphData, GraphData], positions: tuple[Array, Array]) -> Any:
    """Return the sparse matrix first + i · second, on the shared vertices.

    Its real and imaginary parts give the two graphs' weights on one sparsity pattern.
    """

    def submatrix(i: int) -> Any:
        sources, targets, weights = induced_edges(graphs[i], positions[i])
        size = len(positions[i])
        return sp.csr_array((weights, (sources, targets)), shape=(size, size))

    one, other = run(submatrix, (0, 1))
    return one + 1j * other


def induced_edges(graph: GraphData, positions: Array) -> tuple[Array, Array, Array]:
    """Return the sources, targets and weights of the edges among the vertices at ``positions``.

    The ends are indices into ``positions``. An undirected edge is listed once, and self-loops are
    left out.
    """
    new_ids = np.full(graph.n_vertices, -1, np.int32)
    new_ids[positions] = np.arange(len(positions))
    row_ids, col_ids = graph.split_sides(new_ids)
    sources = np.repeat(row_ids, graph.csr.row_lengths())
    targets = col_ids[graph.stored.indices]
    is_listed = sources < targets if graph.undirected else (sources != targets) & (targets >= 0)
    kept = np.flatnonzero(is_listed & (sources >= 0))
    return sources[kept], targets[kept], graph.stored.data[kept].astype(np.float64)


def normalise_weights(
    weights: Array, power: float, cap: float | None = None, *others: Array
) -> list[Array]:
    """Clip the weights at ``cap``, raise them to ``power``, and scale the nonzero ones' mean to 1.

    The arrays in ``others`` get the same treatment, with the scale of ``weights``.
    Return all the arrays in float32, with ``weights`` first.
    """
    largest = cap or weights.max()
    arrays = [np.minimum(x / largest, 1).astype(np.float32) for x in (weights, *others)]
    if power != 1:
        arrays = [(x > 0) * x ** np.float32(power) for x in arrays]  # 0 stays 0 at a power of 0.
    mean = np.float32(arrays[0].sum(dtype=np.float64) / np.count_nonzero(arrays[0]))
    return [x / mean for x in arrays]
