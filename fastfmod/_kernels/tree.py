"""The steps of growing a tree, on the matrices that ``moves.py`` describes."""

import numpy as np

from .jit import Array, inline, kernel
from .moves import fetch_ahead
from .weights import stride_of

_ONE = np.uint64(1)
_BARRED = 1e300


@inline
def _weigh(communities: Array, label: int, odds: float) -> None:
    volume, size = communities[label, 0], communities[label, 1]
    communities[label, 2] = np.log1p(odds / max(volume, 1e-300))
    communities[label, 3] = np.log(max(size, 0.5))


@kernel
def settle(
    indptr: Array,
    indices: Array,
    data: Array,
    volumes: Array,
    odds: float,
    count_size: float,
    parents: Array,
    labels: Array,
    communities: Array,
    active: Array,
    order: Array,
    at_once: bool,
    sums: Array,
    seen: Array,
    start: int,
    stop: int,
) -> int:
    """Count the active vertices that are likelier in a sibling of their community.

    ``at_once`` moves them and wakes their neighbours; otherwise they alone stay active. A row of
    ``communities`` has a share of the volume, a size, what a link to it adds to the log-likelihood,
    and the logarithm of the size, which is the prior. ``count_size`` is one observation's weight.
    Vertices come from ``order``, and threads that move those of different parents never meet.
    """
    stride, moved, worths = stride_of(data), 0, np.empty(len(labels))
    for place in range(start, stop):
        vertex = order[place]
        if not active[vertex]:
            continue
        fetch_ahead(indptr, indices, data, order, place, stop)
        first, last, own = indptr[vertex], indptr[vertex + _ONE], labels[vertex]
        count, most = last - first, -np.inf
        for slot in range(count):
            seen[slot] = labels[indices[first + slot]]
        for slot in range(count):  # a label's last visit has its whole link
            label = seen[slot]
            link = sums[label] + data[(first + slot) * stride]
            sums[label] = link
            worth = link * communities[label, 2] + count_size * communities[label, 3]
            worth = min(worth, _BARRED - 2 * _BARRED * (parents[label] != parents[own]))
            worths[slot], most = worth, max(worth, most)
        best, stay = own, sums[own] * communities[own, 2] + count_size * communities[own, 3]
        for slot in range(count):
            sums[seen[slot]] = 0
        for slot in range(count if most > stay else np.uint64(0)):
            best = seen[slot] if worths[slot] == most else best
        moved += best != own
        if at_once and best != own:
            labels[vertex] = best
            for label, sign in ((own, -1), (best, 1)):
                communities[label, 0] += sign * volumes[vertex]
                communities[label, 1] += sign
                _weigh(communities, label, odds)
            for slot in range(count):
                if parents[seen[slot]] == parents[own] and seen[slot] != best:
                    active[indices[first + slot]] = 1
        active[vertex] = best != own and not at_once
    return moved
