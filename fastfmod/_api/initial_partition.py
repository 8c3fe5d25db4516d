"""The partition that a search starts from, matched to a graph whose vertices may have changed."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._graphs.graph_data import GraphData
from .._kernels.jit import Array
from .._partition.labels import count_labels, renumber_in_place
from .._partition.numbering import LEFT_OUT
from .._read.labels import Labelling, concatenate_sides, encode_labels, to_labellings
from .partitions import is_left_out


@dataclass(frozen=True)
class InitialPartition:
    """The argument ``initial`` of ``communities``, in the order of the graph's vertices.

    Attributes
    ----------
    has_label : ndarray of bool
        Whether ``initial`` puts each of the graph's vertices in a community.
    values : ndarray
        The labels of the vertices that have one, as the user gave them.
    all_values : ndarray
        Every label in ``initial``, including those of vertices that the graph lacks.
    """

    has_label: Array
    values: Array
    all_values: Array

    @classmethod
    def from_labels(cls, graph: GraphData, initial: Any) -> "InitialPartition":
        """Match labels in any accepted form to the graph's vertices."""
        sides = to_labellings(graph, initial, partial=True)
        # For each side, each vertex's position among the labels, or -1.
        side_indices = list(map(Labelling.positions_of, sides, graph.vertices))
        has_label = np.concatenate(side_indices) >= 0
        if not has_label.any() and len(sides[0].values):
            raise ValueError(
                f"initial shares no vertex with the graph: it has {sides[0].vertices.describe()}, "
                f"and the graph has {graph.vertices[0].describe()}"
            )
        pairs = zip(sides, side_indices, strict=True)
        values = concatenate_sides([side.values[indices[indices >= 0]] for side, indices in pairs])
        in_community = ~is_left_out(values, initial)
        has_label[has_label] = in_community
        return cls(
            has_label, values[in_community], concatenate_sides([side.values for side in sides])
        )

    def codes(self) -> Array:
        """Return a uint32 code for each vertex's label. A vertex without one gets its own code.

        Labels that are small whole numbers are their own codes, so there may be gaps.
        """
        given = encode_labels(self.values)
        codes = count_labels(given) + np.cumsum(~self.has_label, dtype=np.uint32) - np.uint32(1)
        codes[self.has_label] = given
        return codes

    def labels(self) -> Array:
        """Return the codes, renumbered without gaps."""
        return renumber_in_place(self.codes())

    def old_numbers(self) -> tuple[Array, int]:
        """Return each vertex's old number or ``LEFT_OUT``, and the number after the highest."""
        values = self.all_values
        if values.dtype.kind in "OU" and all(str(x).removeprefix("-").isdecimal() for x in values):
            values = values.astype(np.int64)  # An AnnData's column holds the numbers as text.
        if values.dtype.kind not in "iu" or values.min(initial=0) < LEFT_OUT:
            raise ValueError(
                "keep_numbers needs initial's communities to be whole numbers from 0, or -1 for "
                "none: number them, or leave keep_numbers out"
            )
        numbers = np.full(len(self.has_label), LEFT_OUT)
        numbers[self.has_label] = self.values.astype(np.int64)
        return numbers, int(values.max(initial=0)) + 1
