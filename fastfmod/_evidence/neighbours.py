"""Recognising a k-nearest-neighbour graph, in which even a single cloud of points has structure."""

import numpy as np

from .._graphs.graph_data import ANNDATA_NOTE_PREFIX, GraphData

# Lowering any of these limits recognises more such graphs, but also flags more ordinary ones.
# The smallest k that is recognised.
# Below it, molecules and other small geometric graphs have the same degrees.
_MIN_NEIGHBOURS = 5
# Over this share of the vertices must have the minimum degree. In a random graph far fewer do.
_MIN_SHARE_AT_MIN_DEGREE = 0.02
# So must more than this number, which any small graph can reach by chance.
_MIN_COUNT_AT_MIN_DEGREE = 10
# The least share of edges saved by mutual neighbours. Preferential attachment saves none.
_MIN_MUTUAL_SHARE = 0.05


def is_neighbour_graph(graph: GraphData) -> bool:
    """Return whether the graph came from AnnData, or has the degrees of a k-NN graph.

    In a directed k-NN graph every out-degree is k, while the in-degrees vary. In its undirected
    form no degree is below k, many are exactly k, and mutual neighbours share one edge.
    """
    if any(note.startswith(ANNDATA_NOTE_PREFIX) for note in graph.notes):
        return True
    degrees = graph.csr.row_lengths()
    degrees = degrees[degrees > 0]
    k = int(degrees.min())
    if graph.kind == "bipartite" or k < _MIN_NEIGHBOURS:
        return False
    if not graph.undirected:
        return bool(degrees.max() == k and graph.csr.column_lengths().max() > k + 1)
    if graph.n_edges > (1 - _MIN_MUTUAL_SHARE) * k * (len(degrees) - k):
        return False
    count_at_k = np.count_nonzero(degrees == k)
    min_count = max(_MIN_SHARE_AT_MIN_DEGREE * len(degrees), _MIN_COUNT_AT_MIN_DEGREE)
    # The upper limit on the count, and the spread of the degrees, rule out lattices.
    return bool(min_count < count_at_k < len(degrees) / 2 and degrees.max() > 1.5 * k)
