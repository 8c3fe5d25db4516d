"""What happened to each community between two graphs, and which vertices moved."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._graphs.graph_data import GraphData
from .._graphs.isolated import has_edges_mask
from .._kernels.jit import Array
from .._partition.labels import intersect_partitions, labels_of_parts
from .._partition.numbering import LEFT_OUT, match_communities
from .alignment import induced_edges, normalise_weights

# The old community, the new community, and the name of what happened.
Event = tuple[int, int, str]

# Communities with fewer vertices get no event. A lower limit would report stray vertices and pairs.
_MIN_COMMUNITY_SIZE = 3
# A vertex has moved only if each graph prefers its own label for it by more than this many edges.
# A label that wins by one edge is often wrong, and a wider margin misses vertices of low degree.
_MOVE_MARGIN = 1.5
# A community has vanished if the share of its vertices that stay is at most this fraction of the
# whole graph's share. It is above 0 because a few vertices may have had the wrong label.
# A higher value would end communities that have only shrunk.
_VANISHED_FRACTION = 0.1


@dataclass(frozen=True)
class PartitionedGraph:
    """One of two compared graphs, with its partition.

    Attributes
    ----------
    labels : ndarray of uint32
        The community of each vertex.
    shared : ndarray
        The positions of the vertices that the other graph has too, in an order common to both.
    """

    graph: GraphData
    labels: Array
    shared: Array

    @cached_property
    def has_edges(self) -> Array:
        """Whether each vertex has an edge."""
        return has_edges_mask(self.graph)

    @cached_property
    def sizes(self) -> Array:
        """The number of vertices with edges in each community."""
        return np.bincount(self.labels, self.has_edges)


def vanished_communities(one: PartitionedGraph, other: PartitionedGraph) -> Array:
    """Return the communities of ``one`` of which almost no vertex has an edge in ``other``."""
    stays = one.has_edges[one.shared] & other.has_edges[other.shared]
    n_staying = np.bincount(one.labels[one.shared], stays, len(one.sizes))
    overall_share = n_staying.sum() / one.sizes.sum()
    has_vanished = n_staying <= _VANISHED_FRACTION * overall_share * one.sizes
    return np.flatnonzero((one.sizes >= _MIN_COMMUNITY_SIZE) & has_vanished)


def find_events(old: PartitionedGraph, new: PartitionedGraph, differ: bool) -> list[Event]:
    """Return an event for each community that is kept, merged, split, ended or born.

    Old communities have merged if most of each lies in the same new community. A split is the
    reverse. Unless the graphs ``differ`` significantly, merges and splits are taken for noise of
    the search, and a community ends or is born only if its vertices leave or arrive.
    """
    vanished, arrived = vanished_communities(old, new), vanished_communities(new, old)
    old_labels, new_labels = old.labels[old.shared], new.labels[new.shared]
    stays = old.has_edges[old.shared] & new.has_edges[new.shared]
    stays &= ~np.isin(old_labels, vanished) & ~np.isin(new_labels, arrived)
    old_labels, new_labels = old_labels[stays], new_labels[stays]

    events: list[Event] = []
    if differ:
        events += _merges_and_splits(old_labels, new_labels, old.sizes, new.sizes)
    unmatched_old = _large_communities(old) - {before for before, _, _ in events}
    unmatched_new = _large_communities(new) - {after for _, after, _ in events}
    for before, after in np.transpose(match_communities(old_labels, new_labels)).tolist():
        if before in unmatched_old and after in unmatched_new:
            events.append((before, after, "kept"))
            unmatched_old.remove(before)
            unmatched_new.remove(after)
    ended = unmatched_old if differ else vanished.tolist()
    born = unmatched_new if differ else arrived.tolist()
    events += [(before, LEFT_OUT, "ended") for before in ended]
    events += [(LEFT_OUT, after, "born") for after in born]
    return events


def _large_communities(partitioned: PartitionedGraph) -> set[int]:
    return set(np.flatnonzero(partitioned.sizes >= _MIN_COMMUNITY_SIZE).tolist())


def _merges_and_splits(
    old_labels: Array, new_labels: Array, old_sizes: Array, new_sizes: Array
) -> list[Event]:
    """Return the merges and the splits, given both labels of the vertices that stay."""
    # A cell is a nonempty entry of the contingency table of the two partitions.
    cells = intersect_partitions(old_labels, new_labels)
    overlaps = np.bincount(cells)
    before, after = labels_of_parts(old_labels, cells), labels_of_parts(new_labels, cells)
    is_large = np.minimum(old_sizes[before], new_sizes[after]) >= _MIN_COMMUNITY_SIZE

    def cells_that_join(part_sizes: Array, wholes: Array) -> Array:
        """Return the cells that hold most of a part, where the whole has several such cells."""
        majorities = np.flatnonzero(is_large & (2 * overlaps > part_sizes))
        joined_into = wholes[majorities]
        return majorities[np.bincount(joined_into)[joined_into] > 1]

    merges = cells_that_join(old_sizes[before], after)
    splits = cells_that_join(new_sizes[after], before)
    events = [(int(before[cell]), int(after[cell]), "merged") for cell in merges]
    return events + [(int(before[cell]), int(after[cell]), "split") for cell in splits]


def find_moved(
    old: PartitionedGraph, new: PartitionedGraph, events: list[Event], power: float
) -> Array:
    """Return a mask of the shared vertices that moved to another community.

    A vertex has moved if no event leads from its old label to its new one, and the edges of both
    graphs confirm it: in each graph, it has stronger edges to its community of that graph than
    to its community of the other. The weights are raised to ``power`` first.
    """
    old_labels = old.labels[old.shared].astype(np.int64)
    new_labels = new.labels[new.shared].astype(np.int64)
    # Each pair of an old and a new label is packed into one integer.
    explained = [
        before << 32 | after for before, after, _ in events if LEFT_OUT not in (before, after)
    ]
    moved = ~np.isin(old_labels << 32 | new_labels, explained)
    for partitioned, sign in (old, 1), (new, -1):
        u, v, weights = induced_edges(partitioned.graph, partitioned.shared)
        at_candidate = np.flatnonzero(moved[u] | moved[v])
        u, v = u[at_candidate], v[at_candidate]
        weights = normalise_weights(weights, power)[0][at_candidate]
        # This is +1 for an edge inside an old community only, and −1 inside a new one only.
        favours_old = 1.0 * (old_labels[u] == old_labels[v]) - (new_labels[u] == new_labels[v])
        votes = sign * favours_old * weights
        moved &= sum(np.bincount(end, votes, len(moved)) for end in (u, v)) > _MOVE_MARGIN
    return moved
