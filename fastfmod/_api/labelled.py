"""What every partition of named vertices can be turned into."""

from typing import Any

import numpy as np

from .._graphs.vertices import Vertices, matched
from .._kernels.jit import Array
from .._partition.numbering import LEFT_OUT
from .._read.labels import Labelling
from .._read.objects import vertices_of
from .._read.values import array_of, is_a
from .._runtime.checks import one_of
from .._runtime.warnings import warn


class Labelled:
    """The methods that ``Communities`` and ``Multiscale.Level`` share."""

    labels: Array
    col_labels: Array
    _has_names: tuple[bool, ...] | None  # for each side; None in a result stored before 0.4.0

    def _names(self) -> list[Array]:
        """Return the rows' names and, in a bipartite graph, the columns'."""
        raise NotImplementedError

    def sets(self, side: str | None = None) -> list[set[Any]]:
        """Return a set of names for each community, by rising number.

        Each vertex that was left out is a set of its own at the end, so the sets cover the graph.

        Args:
            side: ``"row"`` or ``"col"``, for one side of a bipartite graph. By default a set has
                both. Unnamed columns are then numbered after the rows, as in NetworkX, and if the
                sides share a name, each is a pair such as ``("row", name)``.
        """
        names, labels = self._all() if side is None else self.table(side).values()
        numbers = np.unique(self._all_labels())
        groups: dict[int, set[Any]] = {number: set() for number in numbers.tolist()}
        for name, label in zip(names.tolist(), labels.tolist(), strict=True):
            groups[label].add(name)
        groups.pop(LEFT_OUT, None)
        return [*groups.values(), *({name} for name in names[labels == LEFT_OUT].tolist())]

    def table(self, side: str = "row") -> dict[str, Array]:
        """Return the columns ``name`` and ``community``, for ``side`` ``"row"`` or ``"col"``."""
        if one_of("side", side, ("row", "col")) == "row":
            return {"name": self._names()[0], "community": self.labels}
        return {"name": self._names()[-1], "community": self.col_labels}

    def annotate(self, target: Any, key: str = "community") -> None:
        """Write each vertex's community onto a NetworkX graph, an igraph graph or an AnnData.

        Vertices are matched by name, or by position where one of the two has no names or its names
        repeat. Graphs get plain integers. An AnnData gets a categorical column in ``obs``, empty
        where a cell was left out. A vertex that this result does not know gets -1, with a warning.
        """
        if is_a(target, "networkx", "Graph"):
            for node, label in zip(target, self._labels_of(target).tolist(), strict=True):
                target.nodes[node][key] = label
        elif is_a(target, "igraph", "Graph"):
            target.vs[key] = self._labels_of(target).tolist()
        elif is_a(target, "anndata", "AnnData"):
            import pandas as pd

            labels = self._labels_of(target)
            numbers = np.unique(labels[labels != LEFT_OUT])
            codes = np.where(labels == LEFT_OUT, -1, np.searchsorted(numbers, labels))
            target.obs[key] = pd.Categorical.from_codes(codes, list(map(str, numbers.tolist())))
        else:
            raise TypeError(
                f"annotate takes a NetworkX graph, an igraph graph or an AnnData, not "
                f"{type(target).__name__}: use table() for anything else"
            )

    def _all_labels(self) -> Array:
        return np.concatenate([self.labels, self.col_labels][: len(self._names())])

    def _all(self) -> tuple[Array, Array]:
        """Return a distinct name and the label of every vertex, on both sides."""
        sides, labels = self._names(), self._all_labels()
        if len(sides) == 1:
            return sides[0], labels
        if all(map(_is_numbering, sides)):
            return np.arange(len(labels)), labels
        rows, columns = (side.tolist() for side in sides)
        if not set(rows).isdisjoint(columns):
            rows, columns = [("row", x) for x in rows], [("col", x) for x in columns]
        return array_of(rows + columns), labels

    def _labellings(self) -> list[Labelling]:
        """Return the vertices and the labels of each side."""
        sides = self._names()
        if self._has_names is None:  # then 0, 1, 2, … may be names or positions
            each = [Vertices.named(names, doubtful=_is_numbering(names)) for names in sides]
        else:
            pairs = zip(sides, self._has_names, strict=True)
            each = [Vertices(len(names), names if named else None) for names, named in pairs]
        return list(map(Labelling, each, (self.labels, self.col_labels)))

    def _labelling(self) -> Labelling:
        """Return the vertices and the labels of both sides together."""
        if len(sides := self._labellings()) == 1:
            return sides[0]
        names, labels = self._all()
        known = None if self._has_names == (False, False) else names
        return Labelling(Vertices(len(names), known, doubtful=_is_numbering(names)), labels)

    def _labels_of(self, target: Any) -> Array:
        (ours, labels, _), theirs = self._labelling(), vertices_of(target)
        if len(self._names()) == 2 and ours.names is not None:
            theirs = theirs.or_positions()  # igraph's ids name the two sides of its graphs
        places = matched(theirs, ours)
        if theirs.size and (places < 0).all():
            raise ValueError(
                f"the target's vertices, such as {theirs.name(0)!r}, are not this result's "
                f"{ours.describe()}: pass the graph that it came from"
            )
        if len(unknown := np.flatnonzero(places < 0)):
            warn(
                f"vertex {theirs.name(unknown[0])!r} is not in this result ({len(unknown):,} in "
                "all), so it has no community"
            )
        return np.where(places < 0, LEFT_OUT, labels[places])


def _is_numbering(names: Array) -> bool:
    return np.array_equal(names, np.arange(len(names)))
