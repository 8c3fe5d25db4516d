"""One vertex's links to its neighbours' communities, and the best of those.

``labels`` has the community of each of its ``count`` entries, whose weights start at ``first``.
A ``space`` has ``sums``, which is all 0 between vertices, the same memory as 32-bit counts, and
room for a number for each entry. Equal weights are counted, which is quicker than adding floats
and takes half the cache.

No loop here branches on its data, or stores to a place that an earlier turn's sum decides: either
would make the processor wait for each label in turn.
"""

import numpy as np

from .jit import Array, inline

Space = tuple[Array, Array, Array]
_MARGIN = 1e-11  # a move must gain this share of the vertex's mass, so rounding moves nothing


@inline
def space_of(sums: Array, most_entries: int) -> Space:
    return sums, sums.view(np.int32), np.empty(most_entries)


@inline
def bar(data: Array, label: int, space: Space) -> None:
    """Keep the next choice from this community, which must be one of its labels."""
    if len(data) > 1:
        space[0][label] = -1e300
    else:
        space[1][label] = -(1 << 31)


@inline
def _most(
    labels: Array,
    count: np.uint64,
    data: Array | None,
    first: np.uint64,
    unit: float,
    sums: Array,
    totals: Array,
    costs: tuple[float, float],
    worths: Array,
) -> float:
    """Return the highest worth. A label's last visit has its whole link."""
    most = -np.inf
    for slot in range(count):
        label = labels[slot]
        link = sums[label] + (1 if data is None else data[first + slot])
        sums[label] = link
        worth = unit * link - (costs[0] * totals[label, 1] + costs[1] * totals[label, 0])
        worths[slot], most = worth, max(worth, most)
    return most


@inline
def _clear(sums: Array, labels: Array, count: np.uint64, own: int) -> None:
    sums[own] = 0
    for slot in range(count):
        sums[labels[slot]] = 0


@inline
def choose(
    labels: Array,
    count: np.uint64,
    data: Array,
    first: np.uint64,
    own: int,
    loop: float,
    masses: tuple[float, float],
    scale: float,
    totals: Array,
    space: Space,
) -> tuple[int, float, float]:
    """Return the best community, its worth, and that of staying. ``totals`` include the vertex."""
    (sums, counts, worths), (out, into) = space, masses
    costs = scale * out, scale * into
    if len(data) > 1:
        sums[own] = -loop
        most = _most(labels, count, data, first, 1.0, sums, totals, costs, worths)
        own_link = sums[own]
        _clear(sums, labels, count, own)
    else:
        unit, counts[own] = np.float64(data[0]) if count else 0.0, -np.int32(loop > 0)
        most = _most(labels, count, None, first, unit, counts, totals, costs, worths)
        own_link = unit * counts[own]
        _clear(counts, labels, count, own)
    stay = own_link - costs[0] * (totals[own, 1] - into) - costs[1] * (totals[own, 0] - out)
    if not most > stay + _MARGIN * (out + into):
        return own, stay + _MARGIN * (out + into), stay
    slot = np.uint64(0)
    while worths[slot] != most:
        slot += np.uint64(1)
    return labels[slot], most, stay
