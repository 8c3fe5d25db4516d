"""The partition that a search starts from, matched to a graph that may have changed."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._graphs.graph import Graph
from .._kernels.jit import Array
from .._partition.groups import count_of, renumbered
from .._partition.numbering import LEFT_OUT
from .._read.labels import codes_of, is_pair, listed, named
from .._read.vertices import matched
from .._runtime.checks import is_missing
from .labelled import Labelled


@dataclass(frozen=True)
class Start:
    """``initial``, on the graph's vertices.

    Attributes:
        known: Whether it has each vertex.
        values: The labels that it gives those.
        every_value: All of its labels, those of vertices that the graph lacks included.
    """

    known: Array
    values: Array
    every_value: Array

    @classmethod
    def of(cls, graph: Graph, initial: Any) -> "Start":
        ours = [graph.row_names, graph.col_names][: 1 + (graph.kind == "bipartite")]
        if not (theirs := _named_sides(initial, graph)):
            values = listed(graph, initial)
            return cls(np.ones(len(values), bool), values, values)
        each = zip(ours, theirs, strict=True)
        found = [(matched(own, names), labels) for own, (names, labels) in each]
        known = np.concatenate([places >= 0 for places, _ in found])
        if not known.any() and len(theirs[0][0]):
            raise ValueError(
                f"initial shares no vertex with the graph: its names are like "
                f"{theirs[0][0][:3].tolist()}, and the graph's like {ours[0][:3].tolist()}"
            )
        values = np.concatenate([labels[places[places >= 0]] for places, labels in found])
        return cls(known, values, np.concatenate([labels for _, labels in theirs]))

    def codes(self) -> Array:
        """Return whole numbers for the labels. A new vertex starts alone."""
        known = codes_of(self.values)
        codes = count_of(known) + np.cumsum(~self.known, dtype=np.uint32) - np.uint32(1)
        codes[self.known] = known
        return codes

    def labels(self) -> Array:
        return renumbered(self.codes())

    def numbers(self) -> tuple[Array, int]:
        """Return each vertex's old number or ``LEFT_OUT``, and the first number that is free."""
        every = self.every_value
        if every.dtype.kind not in "iu" or every.min(initial=0) < LEFT_OUT:
            raise ValueError(
                "keep_numbers needs initial's communities to be whole numbers from 0, or -1 for "
                "none: number them, or leave keep_numbers out"
            )
        numbers = np.full(len(self.known), LEFT_OUT)
        numbers[self.known] = self.values
        return numbers, int(every.max(initial=0)) + 1


def _named_sides(initial: Any, graph: Graph) -> list[tuple[Array, Array]] | None:
    """Return each side's names and labels, or None where ``initial`` goes by position."""
    n_sides, has_names = 1 + (graph.kind == "bipartite"), graph._row_names is not None
    if isinstance(initial, Labelled):
        names, values = initial._names(), (initial.labels, initial.col_labels)
        if len(names) < n_sides:
            names = names * 2
        elif len(names) > n_sides:
            raise ValueError("initial is of a bipartite graph, and this one is not: set kind")
        if not has_names and tuple(map(len, values)) == graph._matrix.shape:
            names = [np.arange(len(side)) for side in names]
        each = zip(names, values, strict=False)
        return [(x, y) if LEFT_OUT not in y else (x[y >= 0], y[y >= 0]) for x, y in each]
    if n_sides == 2 and not is_pair(initial):
        return None
    given = initial if n_sides == 2 else [initial]
    sides = [side for labels in given if (side := named(labels, has_names))]
    for vertices, labels in sides:
        if len(set(vertices.tolist())) < len(vertices):
            return None  # the strict reader names the vertex that is labelled twice
        if labels.dtype == object and any(map(is_missing, labels)):
            return None
    return sides if len(sides) == n_sides else None
