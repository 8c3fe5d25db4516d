"""What became of each community, and which vertices moved."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._graphs.graph import Graph
from .._graphs.isolated import linked_vertices
from .._kernels.jit import Array
from .._partition.groups import coarsened, overlaid
from .._partition.numbering import LEFT_OUT, matches
from .pairs import among, evened

Event = tuple[int, int, str]

_LEAST_SIZE = 3  # vertices; a stray one or a pair is no event
_MARGIN = 1.5  # edges, in each graph; a label that wins by one edge is often wrong
# A community has ended if its vertices stay at under this share of the whole graph's rate.
# It is not 0, since a few of them may have had the wrong label.
_ENDED_SHARE = 0.1


@dataclass(frozen=True)
class Side:
    """One of two graphs, its uint32 labels, and the positions of the vertices that both have."""

    graph: Graph
    labels: Array
    places: Array

    @cached_property
    def linked(self) -> Array:
        return linked_vertices(self.graph)

    @cached_property
    def sizes(self) -> Array:
        """Each community's number of vertices that have edges."""
        return np.bincount(self.labels, self.linked)


def departed(ours: Side, theirs: Side) -> Array:
    """Return our communities of which next to no vertex has an edge in the other graph."""
    stays = ours.linked[ours.places] & theirs.linked[theirs.places]
    staying = np.bincount(ours.labels[ours.places], stays, len(ours.sizes))
    usual = staying.sum() / ours.sizes.sum()
    has_ended = staying <= _ENDED_SHARE * usual * ours.sizes
    return np.flatnonzero((ours.sizes >= _LEAST_SIZE) & has_ended)


def events(old: Side, new: Side, differ: bool) -> list[Event]:
    """Return a row for each community that goes on, merges, splits, begins or ends.

    Communities merge if most of each lies in one of the second graph's, and split in reverse.
    Unless the graphs ``differ``, any such change is the search's noise, and a community ends or
    begins only with its vertices.
    """
    sizes, gone = (old.sizes, new.sizes), (departed(old, new), departed(new, old))
    first, second = old.labels[old.places], new.labels[new.places]
    stay = old.linked[old.places] & new.linked[new.places]
    stay &= ~np.isin(first, gone[0]) & ~np.isin(second, gone[1])
    first, second = first[stay], second[stay]
    cells = overlaid(first, second)
    shared, ends = np.bincount(cells), (coarsened(first, cells), coarsened(second, cells))
    large = (sizes[0][ends[0]] >= _LEAST_SIZE) & (sizes[1][ends[1]] >= _LEAST_SIZE)
    rows: list[Event] = []
    for side, name in enumerate(("merged", "split") if differ else ()):
        flows = np.flatnonzero(large & (2 * shared > sizes[side][ends[side]]))
        joint = ends[1 - side][flows]
        several = flows[np.bincount(joint)[joint] > 1]
        rows += [(int(ends[0][x]), int(ends[1][x]), name) for x in several]
    left = [
        set(np.flatnonzero(sizes[side] >= _LEAST_SIZE).tolist()) - {row[side] for row in rows}
        for side in (0, 1)
    ]
    for before, after in np.transpose(matches(first, second)).tolist():
        if before in left[0] and after in left[1]:
            rows.append((before, after, "kept"))
            left[0].remove(before)
            left[1].remove(after)
    ended, born = left if differ else (each.tolist() for each in gone)
    return rows + [(x, LEFT_OUT, "ended") for x in ended] + [(LEFT_OUT, x, "born") for x in born]


def moved(old: Side, new: Side, rows: list[Event], power: float) -> Array:
    """Return whether each shared vertex left its community's course, by the word of both graphs.

    The weights are raised to ``power``.
    """
    own = [side.labels[side.places].astype(np.int64) for side in (old, new)]
    courses = [before << 32 | after for before, after, _ in rows if LEFT_OUT not in (before, after)]
    strays = ~np.isin(own[0] << 32 | own[1], courses)
    for side, sign in (old, 1), (new, -1):
        first, second, weights = among(side.graph, side.places)
        near = np.flatnonzero(strays[first] | strays[second])
        first, second, weights = first[near], second[near], evened(weights, power)[0][near]
        leaning = 1.0 * (own[0][first] == own[0][second]) - (own[1][first] == own[1][second])
        votes = sign * leaning * weights
        strays &= sum(np.bincount(end, votes, len(strays)) for end in (first, second)) > _MARGIN
    return strays
