"""Converting a partition of named vertices to sets, a table, or attributes of a graph."""

from typing import Any

import numpy as np

from .._graphs.vertices import Vertices, match_vertices
from .._kernels.jit import Array
from .._partition.numbering import LEFT_OUT
from .._read.labelling import Labelling
from .._read.objects import vertices_of
from .._read.values import array_of, is_instance_of
from .._runtime.checks import one_of
from .._runtime.warnings import warn


class Labelled:
    """The methods that ``Communities`` and ``Multiscale.Level`` share.

    A bipartite graph has two sides, its rows and its columns. Any other graph has one.
    """

    labels: Array
    col_labels: Array
    # Whether each side's vertices have names of their own. None in a result stored before 0.4.0.
    _has_names: tuple[bool, ...] | None

    def _names(self) -> list[Array]:
        """Return the names of the vertices, with one array for each side."""
        raise NotImplementedError

    def sets(self, side: str | None = None) -> list[set[Any]]:
        """Return each community as a set of vertex names, as NetworkX does.

        Parameters
        ----------
        side : {"row", "col"}, default=None
            The side of a bipartite graph to list. By default, each set holds both sides.
            Unnamed columns are then numbered after the rows, as in NetworkX.
            If the two sides share a name, every name becomes a pair such as ``("row", name)``.

        Returns
        -------
        list of set
            The communities, in the order of their numbers.
            Each vertex that was left out follows as a set of its own, so the sets cover the graph.

        Examples
        --------
        >>> import networkx as nx
        >>> import fastfmod as fm
        >>> result = fm.communities(nx.path_graph("abcd"))
        >>> [sorted(names) for names in result.sets()]
        [['a', 'b'], ['c', 'd']]
        """
        if side is None:
            names, labels = self._all_names_and_labels()
        else:
            names, labels = self.table(side).values()
        numbers = np.unique(self._all_labels())
        members: dict[int, set[Any]] = {number: set() for number in numbers.tolist()}
        for name, label in zip(names.tolist(), labels.tolist(), strict=True):
            members[label].add(name)
        members.pop(LEFT_OUT, None)
        left_out = [{name} for name in names[labels == LEFT_OUT].tolist()]
        return [*members.values(), *left_out]

    def table(self, side: str = "row") -> dict[str, Array]:
        """Return a table with the community of each vertex.

        Parameters
        ----------
        side : {"row", "col"}, default="row"
            The vertices to list. The two sides differ only in a bipartite graph.

        Returns
        -------
        dict of ndarray
            The columns ``name`` and ``community``, in a form that ``pandas.DataFrame`` accepts.

        Examples
        --------
        >>> import networkx as nx
        >>> import fastfmod as fm
        >>> table = fm.communities(nx.path_graph("abcd")).table()
        >>> table["name"].tolist(), table["community"].tolist()
        (['a', 'b', 'c', 'd'], [0, 0, 1, 1])
        """
        if one_of("side", side, ("row", "col")) == "row":
            return {"name": self._names()[0], "community": self.labels}
        return {"name": self._names()[-1], "community": self.col_labels}

    def annotate(self, target: Any, key: str = "community") -> None:
        """Write each vertex's community onto a NetworkX graph, an igraph graph or an AnnData.

        Vertices are matched by name.
        They are matched by position if the result or the target has no names, or repeats a name.
        A vertex that is not in this result is treated as left out, with a warning.

        Parameters
        ----------
        target : networkx.Graph, igraph.Graph or anndata.AnnData
            The object to change in place.
            A graph gets a vertex attribute of plain integers, with -1 for a vertex left out.
            An AnnData gets a categorical column in ``obs``, which is empty for a cell left out.
        key : str, default="community"
            The name of the attribute or the column.

        Examples
        --------
        >>> import networkx as nx
        >>> import fastfmod as fm
        >>> graph = nx.path_graph("abcd")
        >>> fm.communities(graph).annotate(graph)
        >>> nx.get_node_attributes(graph, "community")
        {'a': 0, 'b': 0, 'c': 1, 'd': 1}
        """
        if is_instance_of(target, "networkx", "Graph"):
            for node, label in zip(target, self._labels_for(target).tolist(), strict=True):
                target.nodes[node][key] = label
        elif is_instance_of(target, "igraph", "Graph"):
            target.vs[key] = self._labels_for(target).tolist()
        elif is_instance_of(target, "anndata", "AnnData"):
            import pandas as pd

            labels = self._labels_for(target)
            numbers = np.unique(labels[labels != LEFT_OUT])
            codes = np.where(labels == LEFT_OUT, -1, np.searchsorted(numbers, labels))
            target.obs[key] = pd.Categorical.from_codes(codes, list(map(str, numbers.tolist())))
        else:
            raise TypeError(
                f"annotate takes a NetworkX graph, an igraph graph or an AnnData, not "
                f"{type(target).__name__}: use table() for anything else"
            )

    def _all_labels(self) -> Array:
        """Return a new array of every vertex's label. A bipartite graph's rows come first."""
        if len(self._names()) == 1:
            return np.array(self.labels)
        return np.concatenate([self.labels, self.col_labels])

    def _all_names_and_labels(self) -> tuple[Array, Array]:
        """Return every vertex's name and label. Names are made to differ between the sides."""
        side_names, labels = self._names(), self._all_labels()
        if len(side_names) == 1:
            return side_names[0], labels
        if all(map(_is_range, side_names)):
            return np.arange(len(labels)), labels
        row_names, col_names = (names.tolist() for names in side_names)
        if not set(row_names).isdisjoint(col_names):
            row_names = [("row", name) for name in row_names]
            col_names = [("col", name) for name in col_names]
        return array_of(row_names + col_names), labels

    def _labellings(self) -> list[Labelling]:
        """Return one labelling for each side."""
        side_names = self._names()
        if self._has_names is None:
            # An old result does not say whether 0, 1, 2, … are names or positions.
            sides = [
                Vertices.from_names(names, may_be_positions=_is_range(names))
                for names in side_names
            ]
        else:
            sides = [
                Vertices(len(names), names if has_names else None)
                for names, has_names in zip(side_names, self._has_names, strict=True)
            ]
        return list(map(Labelling, sides, (self.labels, self.col_labels)))

    def _labelling(self) -> Labelling:
        """Return a single labelling of all vertices, with both sides of a bipartite graph."""
        sides = self._labellings()
        if len(sides) == 1:
            return sides[0]
        names, labels = self._all_names_and_labels()
        own_names = None if self._has_names == (False, False) else names
        return Labelling(Vertices(len(names), own_names, may_be_positions=_is_range(names)), labels)

    def _labels_for(self, target: Any) -> Array:
        """Return the label of each vertex of ``target``, or ``LEFT_OUT`` if it is unknown."""
        result_vertices, labels, _ = self._labelling()
        target_vertices = vertices_of(target)
        if len(self._names()) == 2 and result_vertices.names is not None:
            # The two sides of a bipartite igraph graph without names are named by its vertex ids.
            target_vertices = target_vertices.or_positions()
        indices = match_vertices(target_vertices, result_vertices)
        if target_vertices.size and (indices < 0).all():
            raise ValueError(
                f"the target's vertices, such as {target_vertices.name(0)!r}, are not this "
                f"result's {result_vertices.describe()}: pass the graph that it came from"
            )
        unknown = np.flatnonzero(indices < 0)
        if len(unknown):
            warn(
                f"vertex {target_vertices.name(unknown[0])!r} is not in this result "
                f"({len(unknown):,} in all), so it has no community"
            )
        return np.where(indices < 0, LEFT_OUT, labels[indices])


def _is_range(names: Array) -> bool:
    """Return whether the names are just 0, 1, 2, …."""
    return np.array_equal(names, np.arange(len(names)))
