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
                if parents[seen[slot]] == parents[own]:
                    active[indices[first + slot]] = 1
        active[vertex] = best != own and not at_once
    return moved


@kernel
def agglomerate(
    indptr: Array, indices: Array, data: Array, masses: Array, pairs: Array, weights: Array
) -> int:
    """Merge the linked groups with the highest link / product of masses, until none are linked.

    Each merge writes a vertex of both groups to ``pairs``, and their link and product to
    ``weights``. It follows chains of nearest neighbours, so the merges are not in order. Returns
    their number.
    """
    size = len(masses)
    owners, last, following = np.arange(size), np.arange(size), np.full(size, -1)
    chain, ratios, on_chain = np.empty(size, np.int64), np.zeros(size), np.zeros(size, np.bool_)
    sums, seen, merges = np.zeros(size), np.empty(size + 1, np.int64), 0
    for root in range(size):
        top = 0 if owners[root] == root else -1
        chain[0], on_chain[root] = root, True
        while top >= 0:
            group, count = chain[top], 0
            member = group
            while member >= 0:
                for edge in range(indptr[member], indptr[member + 1]):
                    other = owners[indices[edge]]
                    seen[count] = other
                    count += sums[other] == 0
                    sums[other] += data[edge]
                member = following[member]
            previous = chain[max(top - 1, 0)]
            out, into, link = masses[group, 0], masses[group, 1], sums[previous]
            best, highest = -1, ratios[top]
            for slot in range(count):
                other = seen[slot]
                ratio = sums[other] / (out * masses[other, 1] + into * masses[other, 0])
                sums[other] = 0
                if ratio > highest and not on_chain[other]:
                    best, highest = other, ratio
            if best >= 0:
                top += 1
                chain[top], ratios[top], on_chain[best] = best, highest, True
                continue
            if top:
                pairs[merges, 0], pairs[merges, 1], weights[merges, 0] = previous, group, link
                weights[merges, 1] = out * masses[previous, 1] + into * masses[previous, 0]
                merges += 1
                masses[previous, 0] += out
                masses[previous, 1] += into
                following[last[previous]], last[previous] = group, last[group]
                member = group
                while member >= 0:
                    owners[member], member = previous, following[member]
            if top > 1:  # the merged group may no longer be the nearest to the one before it
                on_chain[previous] = False
                top -= 1
            top -= 1
    return merges
