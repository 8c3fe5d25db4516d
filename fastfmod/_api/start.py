"""The partition that a search starts from, matched to a graph that may have changed."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._graphs.graph import Graph
from .._kernels.jit import Array
from .._partition.groups import count_of, renumbered
from .._partition.numbering import LEFT_OUT
from .._read.labels import Labelling, codes_of, joined, labellings
from .labelled import Labelled


@dataclass(frozen=True)
class Start:
    """``initial``, on the graph's vertices.

    Attributes:
        known: Whether it gives each vertex a community.
        values: The labels that it gives those.
        every_value: All of its labels, those of vertices that the graph lacks included.
    """

    known: Array
    values: Array
    every_value: Array

    @classmethod
    def of(cls, graph: Graph, initial: Any) -> "Start":
        sides = labellings(graph, initial)
        places = list(map(Labelling.places, sides, graph._vertices))
        known = np.concatenate(places) >= 0
        if not known.any() and len(sides[0].values):
            raise ValueError(
                f"initial shares no vertex with the graph: it has {sides[0].vertices.describe()}, "
                f"and the graph has {graph._vertices[0].describe()}"
            )
        values = joined([side.values[x[x >= 0]] for side, x in zip(sides, places, strict=True)])
        # A result's vertices that were left out are in no community, nor are they in its column.
        placed = values != (LEFT_OUT if isinstance(initial, Labelled) else "-1")
        known[known] = placed
        return cls(known, values[placed], joined([side.values for side in sides]))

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
        if every.dtype.kind in "OU" and all(str(x).removeprefix("-").isdecimal() for x in every):
            every = every.astype(np.int64)  # digits as text, as in a column of AnnData
        if every.dtype.kind not in "iu" or every.min(initial=0) < LEFT_OUT:
            raise ValueError(
                "keep_numbers needs initial's communities to be whole numbers from 0, or -1 for "
                "none: number them, or leave keep_numbers out"
            )
        numbers = np.full(len(self.known), LEFT_OUT)
        numbers[self.known] = self.values.astype(np.int64)
        return numbers, int(every.max(initial=0)) + 1
