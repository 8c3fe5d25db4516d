"""The pairs that either of two graphs links, among the vertices that both have."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._graphs.graph import Graph
from .._graphs.vertices import Vertices, matched
from .._holdout.weights import count_unit
from .._kernels.jit import Array
from .._runtime.parallel import run
from .._runtime.warnings import warn
from .portrait import HELD, LEAST_EDGES, Portrait, lots

_LEAST_VERTICES = 8  # fewer cannot have that many pairs


class TooLittleShared(ValueError):
    """Two graphs have too few vertices or edges in common to compare."""


@dataclass(frozen=True)
class Pairs:
    """An undirected pair stands once, and a loop not at all.

    Attributes:
        places: For each graph, the shared vertices' positions, with a bipartite graph's rows first.
        first: Each pair's first end among the shared vertices, as ``second`` is its other.
        weights: Each graph's weights at the pairs, with a mean of 1 where they are not 0.
        held: The same, of the held-out observations alone.
        lots: Each pair's uniform number.
        power: The power to which the weights were raised.
    """

    kind: str
    places: tuple[Array, Array]
    first: Array
    second: Array
    weights: tuple[Array, Array]
    held: tuple[Array, Array]
    lots: Array
    power: float

    @classmethod
    def of(cls, one: Portrait, other: Portrait) -> "Pairs":
        graphs, kind = (one.graph, other.graph), one.graph.kind
        places = shared(*graphs)
        union = _union(graphs, places)
        weights = union.data.real.copy(), union.data.imag.copy()
        counts = [np.count_nonzero(own) for own in weights]
        if min(counts) < LEAST_EDGES:
            raise TooLittleShared(
                f"too few edges to compare: one graph has {min(counts)} among the vertices that "
                f"both have, and the test needs {LEAST_EDGES}"
            )
        first, second = (ends.astype(np.uint32) for ends in union.tocoo().coords)
        keys = [x.keys[own] for x, own in zip((one, other), places, strict=True)]
        # Names that are equal but spelt apart, like 1 and 1.0, have two keys.
        keys = keys[: 2 - np.array_equal(keys[0], keys[1])]
        drawn = np.max([lots(kind, own[first], own[second], one.seed) for own in keys], axis=0)
        if one.holdout == "edges":
            rest = (union - _union((one.train, other.train), places))[first, second]
            held = rest.real, rest.imag
        else:
            held = weights[0] * (drawn < HELD), weights[1] * (drawn < HELD)
        # A power would spoil the ratio of two counts, in any unit, so only strengths are tempered.
        are_counts = all(count_unit(graph._csr.weights) for graph in graphs)
        power = 1 if are_counts else min(one.power, other.power)
        caps = [x.cap for x in (one, other)]
        (a, held_a), (b, held_b) = run(
            lambda i: evened(weights[i], power, caps[i], held[i]), (0, 1)
        )
        return cls(kind, places, first, second, (a, b), (held_a, held_b), drawn, power)

    @property
    def n_shared(self) -> int:
        return len(self.places[0])


def with_common_names(graphs: list[Graph]) -> list[Graph]:
    """Give each graph without names those of the nearest earlier one that has them, by position.

    The hold-out goes by a hash of the names, so it then takes the same pairs from both.
    """
    named = [graph for graph in graphs if any(graph._has_names)]
    if not named or all(all(graph._has_names) for graph in graphs):
        return graphs
    if any(not np.array_equal(x.row_names, named[0].row_names) for x in named):
        warn(
            "some graphs have no names, and the others differ in their vertices' order, so each "
            "was matched by position with the last one that has names: give all of them names"
        )
    last, found = named[0], []
    for graph in graphs:
        names = list(map(_borrowed_names, graph._vertices, last._vertices))
        found.append(graph._with_names(names[0], names[-1]))
        last = graph if any(graph._has_names) else last
    return found


def _borrowed_names(ours: Vertices, theirs: Vertices) -> Array | None:
    if ours.names is not None or theirs.names is None:
        return ours.names
    places = matched(ours, theirs)
    # Of unequal size, the two match only if the names are the positions.
    return theirs.names[places] if ours.size == theirs.size else np.arange(ours.size)


def shared(one: Graph, other: Graph) -> tuple[Array, Array]:
    """Return the positions in each graph of the vertices that both have."""
    found, *columns = map(matched, one._vertices, other._vertices)
    for places in columns:
        found = np.append(found, np.where(places < 0, -1, places + len(other.row_names)))
    if len(ours := np.flatnonzero(found >= 0)) < _LEAST_VERTICES:
        raise TooLittleShared(
            f"too few shared vertices to compare: {len(ours)}, where the test needs "
            f"{_LEAST_VERTICES}; they are matched by name, and the names are like "
            f"{one.row_names[:3].tolist()} and {other.row_names[:3].tolist()}"
        )
    return ours, found[ours]


def _union(graphs: tuple[Graph, Graph], places: tuple[Array, Array]) -> Any:
    """Return one matrix, with the first graph as its real part and the second as its imaginary."""

    def matrix(side: int) -> Any:
        first, second, weights = among(graphs[side], places[side])
        return sp.csr_array((weights, (first, second)), shape=(len(places[side]),) * 2)

    one, other = run(matrix, (0, 1))
    return one + 1j * other


def among(graph: Graph, places: Array) -> tuple[Array, Array, Array]:
    """Return the ends and the weights of the edges among these vertices, numbered in that order."""
    numbers = np.full(len(graph._joined(graph._row_sums, graph._col_sums)), -1, np.int32)
    numbers[places] = np.arange(len(places))
    (rows, columns), matrix = graph._sides(numbers), graph._matrix
    first, second = np.repeat(rows, graph._csr.lengths()), columns[matrix.indices]
    apart = first < second if graph._undirected else (first != second) & (second >= 0)
    kept = np.flatnonzero(apart & (first >= 0))
    return first[kept], second[kept], matrix.data[kept].astype(np.float64)


def evened(weights: Array, power: float, cap: float | None = None, *more: Array) -> list[Array]:
    """Return the weights up to ``cap`` and raised to ``power``, with a mean of 1 where not 0.

    ``more`` has further weights, which are scaled alike.
    """
    greatest = cap or weights.max()
    each = [np.minimum(x / greatest, 1).astype(np.float32) for x in (weights, *more)]
    if power != 1:
        each = [(x > 0) * x ** np.float32(power) for x in each]
    mean = np.float32(each[0].sum(dtype=np.float64) / np.count_nonzero(each[0]))
    return [x / mean for x in each]
