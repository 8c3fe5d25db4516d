"""The one form that labels are given, whatever form they came in."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._graphs.vertices import Vertices, match_vertices
from .._kernels.jit import Array
from .values import array_of


class Labelling(NamedTuple):
    """Some vertices and their labels.

    Attributes
    ----------
    vertices : Vertices
        The vertices that have labels, in the order of ``values``.
    values : ndarray of shape (vertices.size,)
        The labels.
    is_keyed : bool
        Whether the labels came as a mapping or as sets. These have no order, so their names are
        always matched to a graph's ``row_names``, which are 0, 1, 2, … if it has no others.
    """

    vertices: Vertices
    values: Array
    is_keyed: bool = False

    def positions_of(self, side: Vertices) -> Array:
        """Return the position in ``values`` of each vertex of ``side``, or -1 if it has none."""
        if self.is_keyed and side.names is None:
            refuse_ids_from_one(self.vertices, side)
            side = Vertices.from_names(side.names_or_positions)
        return match_vertices(side, self.vertices)

    def align_to(self, side: Vertices) -> Array:
        """Return the label of each vertex of ``side``."""
        return self.values[self.match(side)]

    def match(self, side: Vertices, may_lack: Any = False) -> Array:
        """Return ``positions_of(side)``, or raise if a label has no vertex or a vertex no label.

        ``may_lack`` is a mask of the vertices that need no label, or one flag for all.
        """
        indices = self.positions_of(side)
        is_unused = np.ones(len(self.values) + 1, bool)  # the extra entry absorbs the index -1
        is_unused[indices] = False
        unknown = np.flatnonzero(is_unused[:-1])
        if len(unknown):
            name = self.vertices.name(unknown[0])
            raise ValueError(f"unknown vertex {name!r} in labels: there are {side.describe()}")
        unlabelled = np.flatnonzero((indices < 0) > may_lack)
        if len(unlabelled):
            raise ValueError(
                f"vertex {side.name(unlabelled[0])!r} is missing from labels ({len(unlabelled):,} "
                "in all): give every vertex a community"
            )
        return indices


def refuse_ids_from_one(ids: Vertices, side: Vertices) -> None:
    """Raise ValueError if the labels count 1 to n, where a graph without names counts from 0."""
    numbers = ids.numbers if side.names is None and ids.size == side.size else None
    if numbers is not None and np.array_equal(np.sort(numbers), np.arange(1, side.size + 1)):
        raise ValueError(
            "the labels count the vertices from 1, but a matrix's rows count from 0, even from a "
            "Matrix Market file: subtract 1, or give the labels alone, in row order"
        )


def both_sides(sides: Sequence[Vertices]) -> Vertices:
    """Return all vertices of a graph, with the names that a result's ``sets`` gives them."""
    if len(sides) == 1:
        return sides[0]
    return Vertices.from_names(joined_names([side.names_or_positions for side in sides]))


def joined_names(side_names: list[Array]) -> Array:
    """Return the names of all vertices, made to differ between the sides of a bipartite graph."""
    if len(side_names) == 1:
        return side_names[0]
    if all(map(is_range, side_names)):
        return np.arange(sum(map(len, side_names)))
    row_names, col_names = (names.tolist() for names in side_names)
    if not set(row_names).isdisjoint(col_names):
        row_names = [("row", name) for name in row_names]
        col_names = [("col", name) for name in col_names]
    return array_of(row_names + col_names)


def is_range(names: Array) -> bool:
    """Return whether the names are just 0, 1, 2, …."""
    return np.array_equal(names, np.arange(len(names)))
