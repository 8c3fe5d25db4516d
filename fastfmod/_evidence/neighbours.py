"""Recognising a graph of nearest neighbours, in which even one cloud of points has structure."""

import numpy as np

from .._graphs.graph import FROM_ANNDATA, Graph

_FEWEST_NEIGHBOURS = 3
_AT_THE_FLOOR = 0.02  # of the vertices; in a random graph far fewer have the least degree
_FEWEST_ON_THE_FLOOR = 10  # so few have it in any small graph


def is_neighbour_graph(graph: Graph) -> bool:
    """Return whether the graph came from AnnData, or has the degrees of nearest neighbours.

    Each point chooses equally many others, and is chosen by few or by many. Made undirected,
    the degrees pile up on that floor.
    """
    if any(note.startswith(FROM_ANNDATA) for note in graph.notes):
        return True
    degrees = graph._csr.lengths()
    degrees = degrees[degrees > 0]
    least = int(degrees.min())
    if graph.kind == "bipartite" or least < _FEWEST_NEIGHBOURS:
        return False
    if not graph._undirected:
        return bool(degrees.max() == least and graph._csr.column_lengths().max() > least + 1)
    on_floor = np.count_nonzero(degrees == least)
    is_piled = max(_AT_THE_FLOOR * len(degrees), _FEWEST_ON_THE_FLOOR) < on_floor < len(degrees) / 2
    return bool(is_piled and degrees.max() > 1.5 * least)
