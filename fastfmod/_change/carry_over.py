"""Carrying a partition over to a neighbouring window, when the two do not differ significantly."""

import numpy as np

from .._graphs.graph_data import GraphData
from .._graphs.isolated import has_edges_mask
from .._kernels.jit import Array
from .._partition.labels import count_labels, intersect_partitions, labels_of_parts
from .._partition.numbering import LEFT_OUT
from .events import PartitionedGraph, vanished_communities


def carry_labels_over(old: PartitionedGraph, new: PartitionedGraph, next_label: int) -> Array:
    """Return labels for the new graph that continue the old graph's communities.

    A vertex stays in its community, unless that community has vanished. A new vertex joins the
    community to which most of its weight leads. A community of new vertices only gets a new label,
    from ``next_label`` on.
    """
    labels = np.full(len(new.labels), LEFT_OUT)
    labels[new.shared] = old.labels[old.shared]
    # A vertex that was isolated had no real community. If it has gained edges, it counts as new.
    gained_edges = (old.sizes[old.labels[old.shared]] == 0) & new.has_edges[new.shared]
    labels[new.shared[gained_edges]] = LEFT_OUT
    labels[np.isin(labels, vanished_communities(old, new))] = LEFT_OUT

    is_born = np.isin(new.labels, vanished_communities(new, old)) & (labels == LEFT_OUT)
    labels[is_born] = next_label + np.unique(new.labels[is_born], return_inverse=True)[1]
    _propagate_labels(new.graph, labels)

    # Vertices with no path to a labelled one are grouped as in the new graph's own partition.
    unreached = labels == LEFT_OUT
    next_label = max(next_label, count_labels(labels))
    labels[unreached] = next_label + np.unique(new.labels[unreached], return_inverse=True)[1]
    return labels


def _propagate_labels(graph: GraphData, labels: Array) -> None:
    """Give each unlabelled vertex the label with the most weight among its neighbours, in place.

    This repeats until no unlabelled vertex has a labelled neighbour.
    """
    if not (has_edges_mask(graph) & (labels == LEFT_OUT)).any():
        return
    csr = graph.csr
    col_offset = len(labels) - graph.stored.shape[1]  # This is 0 unless the graph is bipartite.
    rows, columns = csr.row_indices(), csr.indices + np.int64(col_offset)
    # List every edge in both directions.
    vertices, neighbours = np.append(rows, columns), np.append(columns, rows)
    weights = np.tile(csr.data, 2)
    while True:
        pending = labels[vertices] == LEFT_OUT
        vertices, neighbours, weights = vertices[pending], neighbours[pending], weights[pending]
        can_vote = labels[neighbours] != LEFT_OUT
        if not can_vote.any():
            return
        receivers = vertices[can_vote].astype(np.uint32)
        votes = labels[neighbours[can_vote]].astype(np.uint32)
        # One cell for each pair of a vertex and a label.
        cells = intersect_partitions(receivers, votes)
        # Rounding to float32 keeps ties tied, whatever the unit of the weights.
        sums = np.bincount(cells, weights[can_vote] / weights.max()).astype(np.float32)
        # The cells are written in rising order of weight, so each vertex ends with its heaviest.
        order = np.argsort(sums, kind="stable")
        labels[labels_of_parts(receivers, cells)[order]] = labels_of_parts(votes, cells)[order]
