"""Moving vertices across borders to meet limits on size, on the matrices of ``moves.py``.

A community stays connected through ``ranks``: every member but the first has a neighbour of a lower
rank in it. A vertex that leaves takes along the members that would be left without one.
"""

import numpy as np

from .jit import Array, inline, kernel
from .weights import stride_of

_ONE = np.uint64(1)


@kernel
def rank_members(
    indptr: Array, indices: Array, labels: Array, roots: Array, ranks: Array, queue: Array
) -> None:
    """Write each vertex's place in a breadth-first search of its community to ``ranks``.

    A search starts at each of the ``roots`` that is not reached yet. They list every vertex.
    """
    ranks[:], done, count = -1, 0, 0
    for root in roots:
        if ranks[root] < 0:
            queue[count], ranks[root], count = root, count, count + 1
        while done < count:
            vertex, done = queue[done], done + 1
            for edge in range(indptr[vertex], indptr[vertex + _ONE]):
                other = indices[edge]
                if ranks[other] < 0 and labels[other] == labels[vertex]:
                    queue[count], ranks[other], count = other, count, count + 1


@inline
def _fault(size: int, limits: Array) -> int:
    """Return how many vertices a community has too many or too few.

    ``limits`` has the least size, the greatest, and whether a community may be emptied.
    """
    lacking = max(limits[0] - size, 0)
    return max(size - limits[1], min(lacking, size) if limits[2] else lacking)


@inline
def _followers(
    indptr: Array,
    indices: Array,
    labels: Array,
    ranks: Array,
    most: int,
    group: Array,
    taken: Array,
) -> int:
    """Add to ``group``, which has one vertex, those that must leave with it. Return their number.

    They are marked in ``taken``. It stops once there are more than ``most``.
    """
    own, count, done = labels[group[0]], 1, 0
    taken[group[0]] = True
    while done < count <= most:
        vertex, done = group[done], done + 1
        for edge in range(indptr[vertex], indptr[vertex + _ONE]):
            child = indices[edge]
            if labels[child] != own or taken[child] or ranks[child] < ranks[vertex]:
                continue
            for link in range(indptr[child], indptr[child + _ONE]):
                other = indices[link]
                if labels[other] == own and ranks[other] < ranks[child] and not taken[other]:
                    break
            else:
                group[count], taken[child], count = child, True, count + 1
    return count


@kernel
def sweep(
    indptr: Array,
    indices: Array,
    data: Array,
    masses: Array,
    scale: float,
    labels: Array,
    totals: Array,
    sizes: Array,
    limits: Array,
    prices: Array,
    ceiling: int,
    everywhere: bool,
    ranks: Array,
    pinned: Array,
    order: Array,
    group: Array,
    taken: Array,
    sums: Array,
    seen: Array,
) -> float:
    """Move each vertex where that raises Q − Σ prices · fault most. Return the change of Q · unit.

    Only vertices in or beside a fault move, unless ``everywhere``. No community grows beyond
    ``ceiling``. Without ``ranks``, communities may come apart, and the smallest is a neighbour of
    every vertex. It writes ``labels``, ``totals``, ``sizes`` and ``ranks``.
    ``taken`` and ``sums`` are all 0 between vertices; ``group`` and ``seen`` are room.
    """
    stride, gained, next_rank = stride_of(data), 0.0, len(labels)
    smallest = np.uint32(np.argmin(sizes))
    for vertex in order:
        own, is_on_border = labels[vertex], not len(ranks)
        is_wanted = everywhere or not len(ranks) or _fault(sizes[own], limits) > 0
        for edge in range(indptr[vertex], indptr[vertex + _ONE]):
            label = labels[indices[edge]]
            is_on_border |= label != own
            is_wanted |= sizes[label] < limits[0]
        if not (is_on_border and is_wanted):
            continue
        group[0], count = vertex, 1
        if len(ranks):
            count = _followers(indptr, indices, labels, ranks, ceiling, group, taken)
        taken[vertex] = True
        out, into, n_seen, n_reached, is_free = 0.0, 0.0, 0, 0, count <= ceiling
        for place in range(count if is_free else 0):
            member = group[place]
            out, into = out + masses[member, 0], into + masses[member, 1]
            is_free &= not pinned[member]
            for edge in range(indptr[member], indptr[member + _ONE]):
                label = labels[indices[edge]]
                if not taken[indices[edge]]:
                    seen[n_seen] = label
                    n_seen += sums[label] == 0
                    sums[label] += data[edge * stride]
            n_reached = n_reached if place else n_seen  # the group hangs on its first vertex
        if not len(ranks):
            seen[n_seen], n_seen, n_reached = smallest, n_seen + 1, n_seen + 1
        stay = sums[own] - scale * (out * (totals[own, 1] - into) + into * (totals[own, 0] - out))
        relief = prices[own] * (_fault(sizes[own], limits) - _fault(sizes[own] - count, limits))
        is_free &= sizes[own] > count or limits[2] > 0
        best, most, gain = own, 1e-9 * (out + into), 0.0
        for label in seen[: n_reached * is_free]:
            rise = sums[label] - scale * (out * totals[label, 1] + into * totals[label, 0]) - stay
            cost = _fault(sizes[label] + count, limits) - _fault(sizes[label], limits)
            worth = rise + (relief - prices[label] * cost)
            if worth > most and label != own and sizes[label] + count <= ceiling:
                best, most, gain = label, worth, rise
        for label in seen[:n_seen]:
            sums[label] = 0
        for member in group[:count]:
            taken[member] = False
            if best != own:
                labels[member] = best
                if len(ranks):
                    ranks[member], next_rank = next_rank, next_rank + 1
        if best != own:
            for label, sign in ((own, -1), (best, 1)):
                totals[label, 0] += sign * out
                totals[label, 1] += sign * into
                sizes[label] += sign * count
            gained += gain
            smallest = np.uint32(np.argmin(sizes)) if not len(ranks) else smallest
    return gained
