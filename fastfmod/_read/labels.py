"""Labels in any accepted form, checked and put in the order of a graph's vertices."""

from collections.abc import Iterable, Mapping, Set
from typing import Any, NamedTuple

import numpy as np

from .._graphs.graph import Graph
from .._graphs.vertices import Vertices, matched
from .._kernels.jit import Array
from .._runtime.checks import is_missing
from .objects import vertices_of
from .values import array_of, is_a, values_of

_FORMS = "an array in row order, a mapping from vertex names, or a list of vertex sets"
_SUBSETS = "a list of vertex names, or a Boolean array in row order"


class Labelling(NamedTuple):
    """Some vertices and their labels.

    ``is_keyed`` marks a mapping or sets. They have no order, so their names stand for the
    ``row_names`` of a graph, which are numbers if it has no others.
    """

    vertices: Vertices
    values: Array
    is_keyed: bool = False

    def places(self, graph: Vertices) -> Array:
        """Return the position among the labels of each of a graph's vertices, or -1."""
        if self.is_keyed and graph.names is None:
            graph = Vertices.named(np.arange(graph.size))
        return matched(graph, self.vertices)

    def of_all(self, graph: Vertices) -> Array:
        """Return the labels of a graph's vertices, which must be just these."""
        places = self.places(graph)
        unused = np.ones(len(self.values) + 1, bool)  # the last entry takes the -1
        unused[places] = False
        for place in np.flatnonzero(unused[:-1])[:1]:
            name = self.vertices.name(place)
            raise ValueError(f"unknown vertex {name!r} in labels: there are {graph.describe()}")
        for place in np.flatnonzero(places < 0)[:1]:
            raise ValueError(
                f"vertex {graph.name(place)!r} is missing from labels ({np.sum(places < 0):,} in "
                "all): give every vertex a community"
            )
        return self.values[places]


def listed(graph: Graph, labels: Any) -> Array:
    """Return each vertex's label, with a bipartite graph's rows first."""
    return joined(list(map(Labelling.of_all, labellings(graph, labels), graph._vertices)))


def joined(sides: list[Array]) -> Array:
    alike = sides[0].dtype.kind == sides[-1].dtype.kind
    return np.concatenate(sides, dtype=None if alike else object)


def labellings(graph: Graph, labels: Any) -> list[Labelling]:
    """Return the labelling of each of the graph's sides."""
    sides = graph._vertices
    if hasattr(labels, "_labellings"):  # one of our results
        if len(found := labels._labellings()) > len(sides):
            raise ValueError("the labels are of a bipartite graph, and this one is not: set kind")
        return (found * 2)[: len(sides)]
    if (clustering := _of_clustering(labels, graph)) is not None:
        if len(sides) == 1:
            return [clustering]
        names = Vertices.named(joined([graph.row_names, graph.col_names]), doubtful=True)
        ids = clustering.vertices.or_positions()  # igraph's ids name the two sides of its graphs
        parts = graph._sides(Labelling(ids, clustering.values).of_all(names))
        return list(map(Labelling, sides, parts))
    if len(sides) == 1:
        return [_checked(labels, sides[0], "vertices")]
    if not isinstance(labels, tuple | list) or len(labels) != 2 or not all(map(_is_group, labels)):
        raise ValueError(
            f"a bipartite graph needs a pair (row labels, column labels), each {_FORMS}"
        )
    return list(map(_checked, labels, sides, ("rows", "columns")))


def _of_clustering(labels: Any, graph: Graph) -> Labelling | None:
    """Return the labels of NetworKit's partition, or of igraph's clustering."""
    if is_a(labels, "networkit", "Partition"):
        values, ids = np.array(labels.getVector(), np.uint64), graph._vertices[0].numbers
        if ids is not None and len(ids) <= ids.max(initial=0) < len(values):  # nodes were removed
            return Labelling(graph._vertices[0], values[ids])
        return Labelling(Vertices(len(values)), values)
    if is_a(labels, "igraph", "VertexDendrogram"):
        labels = labels.as_clustering()
    if not is_a(labels, "igraph", "Clustering", "Cover"):
        return None
    names = vertices_of(labels.graph).names if hasattr(labels, "graph") else None
    values = labelling_of(list(labels)).of_all(Vertices(labels.n))
    return Labelling(Vertices(labels.n, names, doubtful=True), values)


def _is_group(item: Any) -> bool:
    return isinstance(item, Iterable) and not isinstance(item, str | bytes)


def labelling_of(labels: Any) -> Labelling:
    """Return labels of any form that has one side."""
    if not _is_group(labels):
        raise TypeError(f"labels must be {_FORMS}, not {type(labels).__name__}")
    if isinstance(labels, Mapping):
        return _keyed(list(labels), list(labels.values()))
    items = _column(labels) if hasattr(labels, "__array__") else array_of(list(labels))
    if items.ndim != 1:
        raise ValueError(f"labels must have 1 dimension, not shape {items.shape}: pass {_FORMS}")
    vertices = vertices_of(labels) if is_a(labels, "pandas", "Series") else Vertices(len(items))
    if vertices.names is None and len(items) and all(map(_is_group, items)):
        pairs = [(name, label) for label, group in enumerate(items) for name in group]
        return _keyed([name for name, _ in pairs], [label for _, label in pairs])
    if isinstance(labels, Set):
        raise TypeError(f"a single set has no order: labels must be {_FORMS}")
    return Labelling(vertices, items)


def _column(labels: Any) -> Array:
    """In the categorical column that ``annotate`` writes, an empty cell is the label -1."""
    if np.ma.is_masked(labels):
        return np.where(labels.mask, np.array(None), np.asarray(labels))
    values = np.asarray(values_of(labels))
    categories = getattr(getattr(labels, "dtype", None), "categories", ())
    if len(categories) and all(isinstance(x, str) and x.isdecimal() for x in categories):
        return np.where(labels.isna(), "-1", values)
    return values


def _keyed(names: list[Any], values: list[Any]) -> Labelling:
    seen: dict[Any, int] = {}
    for place, name in enumerate(names):
        try:
            if seen.setdefault(name, place) != place:
                raise ValueError(f"vertex {name!r} is labelled twice: put it in one community")
        except TypeError:
            raise TypeError(f"{name!r} cannot name a vertex: labels must be {_FORMS}") from None
    return Labelling(Vertices.named(array_of(names)), array_of(values), is_keyed=True)


def _checked(labels: Any, graph: Vertices, what: str) -> Labelling:
    """Return the labelling, unless it has gaps, or goes by position and has the wrong length."""
    vertices, values, is_keyed = found = labelling_of(labels)
    by_position = not is_keyed and (vertices.names is None or graph.names is None)
    if by_position and len(values) != graph.size:
        raise ValueError(
            f"labels has length {len(values):,}, but the graph has {graph.size:,} {what}: "
            "give one label for each"
        )
    missing = [*map(is_missing, values)] if values.dtype.kind in "OT" else values != values
    for place in np.flatnonzero(missing)[:1]:
        raise ValueError(
            f"the label of vertex {(graph if by_position else vertices).name(place)!r} is missing "
            f"({values[place]}): give every vertex a community"
        )
    return found


def positions(graph: Graph, option: str, vertices: Any) -> Array:
    """Return the rising positions of some vertices. A bipartite graph's columns follow its rows."""
    if graph.kind != "bipartite":
        return _of_side(option, vertices, graph._vertices[0])
    if not isinstance(vertices, tuple | list) or len(vertices) != 2:
        raise ValueError(
            f"{option} needs a pair (rows, columns) on a bipartite graph, each {_SUBSETS}"
        )
    rows, columns = map(_of_side, [option] * 2, vertices, graph._vertices)
    return np.append(rows, columns + graph._vertices[0].size)


def _of_side(option: str, some: Any, graph: Vertices) -> Array:
    if not _is_group(some):
        raise TypeError(f"{option} must be {_SUBSETS}, not {type(some).__name__}")
    items = list(some)
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != graph.size:
            raise ValueError(
                f"{option} is a mask of length {len(items):,}, but there are {graph.size:,} "
                "vertices: give one flag for each"
            )
        return np.flatnonzero(labelling_of(some if hasattr(some, "shape") else items).of_all(graph))
    names = list(dict.fromkeys(items))
    places = _keyed(names, names).places(graph)
    for place in np.setdiff1d(np.arange(len(names)), places)[:1]:
        raise ValueError(f"unknown vertex {names[place]!r} in {option}, of {graph.describe()}")
    return np.flatnonzero(places >= 0)


def codes_of(values: Array) -> Array:
    is_whole = values.dtype.kind in "biu" and len(values)
    if is_whole and 0 <= values.min() <= values.max() < len(values):
        return values.astype(np.uint32)
    if values.dtype != object:
        return np.unique(values, return_inverse=True)[1].astype(np.uint32)
    codes: dict[Any, int] = {}
    try:
        return np.array([codes.setdefault(label, len(codes)) for label in values], np.uint32)
    except TypeError as error:
        raise TypeError(f"each label must be one hashable value, as a number is: {error}") from None
