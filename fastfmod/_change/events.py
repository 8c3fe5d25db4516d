"""What became of each community, and which vertices moved."""

import numpy as np

from .._kernels.jit import Array
from .._partition.groups import coarsened, overlaid
from .._partition.numbering import LEFT_OUT, matches
from .pairs import Pairs

Event = tuple[int, int, str]
REVERSED = {"kept": "kept", "merged": "split", "split": "merged", "born": "ended", "ended": "born"}

_LEAST_SIZE = 3  # vertices; a stray one or a pair is no event
_MARGIN = 1.5  # edges, in each graph; a label that wins by one edge is often wrong


def events(labels: tuple[Array, Array], places: tuple[Array, Array], differ: bool) -> list[Event]:
    """Return a row for each community that goes on, merges, splits, begins or ends.

    Communities merge if most of each lies in one of the second graph's, and split in reverse.
    Unless the graphs ``differ``, any such change is the search's noise.
    """
    sizes = [np.bincount(own) for own in labels]
    first, second = labels[0][places[0]], labels[1][places[1]]
    cells = overlaid(first, second)
    shared, ends = np.bincount(cells), (coarsened(first, cells), coarsened(second, cells))
    large = (sizes[0][ends[0]] >= _LEAST_SIZE) & (sizes[1][ends[1]] >= _LEAST_SIZE)
    rows: list[Event] = []
    for side, name in enumerate(("merged", "split") if differ else ()):
        flows = np.flatnonzero(large & (2 * shared > sizes[side][ends[side]]))
        joint = ends[1 - side][flows]
        rows += [
            (int(ends[0][x]), int(ends[1][x]), name) for x in flows[np.bincount(joint)[joint] > 1]
        ]
    left = [
        set(np.flatnonzero(sizes[side] >= _LEAST_SIZE).tolist()) - {row[side] for row in rows}
        for side in (0, 1)
    ]
    for old, new in np.transpose(matches(first, second)).tolist():
        if old in left[0] and new in left[1]:
            rows.append((old, new, "kept"))
            left[0].remove(old)
            left[1].remove(new)
    if differ:
        rows += [(old, LEFT_OUT, "ended") for old in left[0]]
        rows += [(LEFT_OUT, new, "born") for new in left[1]]
    return rows


def moved(labels: tuple[Array, Array], pairs: Pairs, rows: list[Event]) -> Array:
    """Return whether each shared vertex left its community's course, by the word of both graphs."""
    own = [side[places].astype(np.int64) for side, places in zip(labels, pairs.places, strict=True)]
    courses = [old << 32 | new for old, new, _ in rows if LEFT_OUT not in (old, new)]
    strays = ~np.isin(own[0] << 32 | own[1], courses)
    near = np.flatnonzero(strays[pairs.first] | strays[pairs.second])
    first, second = pairs.first[near], pairs.second[near]
    leaning = 1.0 * (own[0][first] == own[0][second]) - (own[1][first] == own[1][second])
    for weights, sign in zip(pairs.weights, (1, -1), strict=True):
        votes = sign * leaning * weights[near]
        strays &= sum(np.bincount(end, votes, len(strays)) for end in (first, second)) > _MARGIN
    return strays
