"""Converting a partition of named vertices to sets, a table, or attributes of a graph."""

from itertools import compress, pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._graphs.vertices import Vertices, match_vertices
from .._kernels.jit import Array
from .._partition.numbering import LEFT_OUT
from .._read.labelling import Labelling, is_range, joined_names
from .._read.labels import encode_labels
from .._read.objects import vertices_of
from .._read.values import is_instance_of
from .._runtime.checks import one_of
from .._runtime.warnings import warn


class Labelled:
    """The methods that every result with a label for each vertex has.

    A bipartite graph has two sides, its rows and its columns. Any other graph has one.
    """

    labels: Array
    col_labels: Array
    # Whether each side's vertices have names of their own. None in a result stored before 0.4.0.
    _has_names: tuple[bool, ...] | None

    def _names(self) -> list[Array]:
        """Return the names of the vertices, with one array for each side."""
        raise NotImplementedError

    def sets(self, side: str | None = None, *, overlap: bool = False) -> list[set[Any]]:
        """Return each community as a set of vertex names, as NetworkX does.

        Parameters
        ----------
        side : {"row", "col"}, default=None
            The side of a bipartite graph to list. By default, each set holds both sides.
            Unnamed columns are then numbered after the rows, as in NetworkX.
            If the two sides share a name, every name becomes a pair such as ``("row", name)``.
        overlap : bool, default=False
            Whether a vertex may be in other communities besides its own. At a level of
            :func:`multiscale`, it joins those where it has more neighbours than chance gives.
            In a :class:`Score`, it joins those in which its membership is above 0.15.
            A result of :func:`communities` has no overlaps, and raises an error.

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
        labels, side_names = self._all_labels(), self._names()
        vertices = np.flatnonzero(labels != LEFT_OUT)
        left_out = np.flatnonzero(labels == LEFT_OUT)
        communities = labels[vertices]
        if overlap:
            further_vertices, further_communities = self._further_memberships()
            vertices = np.append(vertices, further_vertices)
            communities = np.append(communities, further_communities)
        communities = encode_labels(communities)  # Kept numbers may be huge.
        is_used = np.bincount(communities) > 0
        if side is None:
            names, start = joined_names(side_names), 0
        else:
            names = side_names[0 if one_of("side", side, ("row", "col")) == "row" else -1]
            start = 0 if side == "row" else len(labels) - len(names)
        entries = np.ones(len(vertices), bool), (vertices, communities)
        matrix = sp.csc_array(entries, (len(labels), len(is_used)))[start : start + len(names)]
        members = names[matrix.indices].tolist()
        bounds = compress(pairwise(matrix.indptr.tolist()), is_used.tolist())
        left_out = left_out[(start <= left_out) & (left_out < start + len(names))] - start
        return [set(members[i:j]) for i, j in bounds] + [{x} for x in names[left_out].tolist()]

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

    def _further_memberships(self) -> tuple[Array, Array]:
        """Return positions in ``_all_labels``, and for each a further community of that vertex."""
        raise ValueError("a partition has no overlaps: use a level of multiscale, or f_modularity")

    def _labellings(self) -> list[Labelling]:
        """Return one labelling for each side."""
        side_names = self._names()
        if self._has_names is None:
            # An old result does not say whether 0, 1, 2, … are names or positions.
            sides = [
                Vertices.from_names(names, may_be_positions=is_range(names)) for names in side_names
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
        names, labels = joined_names(self._names()), self._all_labels()
        own_names = None if self._has_names == (False, False) else names
        return Labelling(Vertices(len(names), own_names, may_be_positions=is_range(names)), labels)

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


class Partition(Labelled):
    """A result that is one partition, and so fits a table of two columns."""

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
