"""The steps of a modularity search, on a symmetric CSR matrix.

Each vertex has two ``masses``, out and in, and each community their ``totals``. A vertex is worth
its link to a community less ``scale`` × (out × total in + in × total out), which is Newman's,
Leicht and Newman's or Barber's gain. ``data`` holds one number when all weights are equal.
``sums`` is a thread's accumulator, all 0 between vertices, and ``seen`` lists its entries in use.
A vertex adds its ``counts`` to its community's size; one number there stands for all, too.
"""

import numpy as np

from . import links
from .jit import Array, inline, kernel
from .vector import fetch, prefetch
from .weights import stride_of

_ONE = np.uint64(1)
_AHEAD = 16
_CACHED = 250_000  # vertices; the state of more is worth fetching ahead
_LINE = (0,)


@inline
def fetch_ahead(
    indptr: Array, indices: Array, data: Array, queue: Array, place: int, stop: int
) -> None:
    """Rows are visited in random order, which the processor cannot foresee."""
    prefetch(indptr, queue[min(place + 2 * _AHEAD, stop - 1)] >> 4, _LINE)
    line = np.int64(indptr[queue[min(place + _AHEAD, stop - 1)]]) >> 4
    weights = line if len(data) > 1 else 0
    prefetch(indices, line, _LINE)
    prefetch(indices, line + 1, _LINE)
    prefetch(data, weights, _LINE)
    prefetch(data, weights + 1, _LINE)


@inline
def _fetch_around(
    indptr: Array,
    indices: Array,
    labels: Array,
    totals: Array,
    counts: Array,
    spacing: np.uint64,
    queue: Array,
    place: int,
    stop: int,
) -> None:
    """The labels of a later vertex's neighbours, and the sums that a sooner one's labels name."""
    vertex = queue[min(place + 8, stop - 1)]
    fetch(labels, vertex)
    for edge in range(indptr[vertex], indptr[vertex + _ONE]):
        fetch(labels, indices[edge])
    vertex = queue[min(place + 4, stop - 1)]
    fetch(counts, labels[vertex] * spacing)
    fetch(totals, 2 * labels[vertex])
    for edge in range(indptr[vertex], indptr[vertex + _ONE]):
        label = labels[indices[edge]]
        fetch(counts, label * spacing)
        fetch(totals, 2 * label)


@inline
def _rise(totals: Array, out: float, into: float, old: int, new: int) -> float:
    """How much a move adds to the product of masses inside the communities."""
    gap_in, gap_out = totals[new, 1] - totals[old, 1], totals[new, 0] - totals[old, 0]
    return out * (gap_in + into) + into * (gap_out + out)


@inline
def _add(sums: Array, seen: Array, count: np.uint64, label: int, weight: float) -> np.uint64:
    """Without a branch: whether a label is new cannot be predicted."""
    before = sums[label]
    seen[count] = label
    sums[label] = before + weight
    return count + np.uint64(before == 0)


@inline
def _transfer(
    masses: Array, totals: Array, sizes: Array, vertex: int, size: int, old: int, new: int
) -> None:
    for side in range(2):
        totals[old, side] -= masses[vertex, side]
        totals[new, side] += masses[vertex, side]
    sizes[old] -= size
    sizes[new] += size


@kernel
def take_active(indptr: Array, order: Array, active: Array, queue: Array) -> tuple[int, int]:
    """Queue the active vertices of ``order``. Returns their number and that of their entries."""
    count, entries = 0, 0
    for vertex in order:
        queue[count] = vertex
        count += active[vertex]
        active[vertex] = 0
    for place in range(count):
        entries += np.int64(indptr[queue[place] + _ONE] - indptr[queue[place]])
    return count, entries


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
    counts: Array,
    max_size: int,
    spare: int,
    active: Array,
    queue: Array,
    targets: Array,
    changes: Array,
    at_once: bool,
    wake: bool,
    sums: Array,
    seen: Array,
    start: int,
    stop: int,
) -> float:
    """Find each queued vertex's best community, and ``wake`` the neighbours that it would leave.

    ``at_once`` makes each move and returns the gain. Otherwise the moves are left in ``targets``,
    with the change of link in ``changes``, and threads may share the arrays: they only set flags.
    A vertex may found community ``spare + vertex``; a negative one fixes their count at -spare.
    It joins none that would outgrow ``max_size``, unless that is 0.
    """
    stride, gained, space = stride_of(data), 0.0, links.space_of(sums, len(labels))
    for place in range(start, stop):
        fetch_ahead(indptr, indices, data, queue, place, stop)
        prefetch(masses, queue[min(place + _AHEAD, stop - 1)] >> 3, _LINE)
        if len(labels) > _CACHED:
            _fetch_around(
                indptr, indices, labels, totals, space[1], stride + _ONE, queue, place, stop
            )
        vertex, loop = queue[place], 0.0
        first, last = indptr[vertex], indptr[vertex + _ONE]
        count = last - first
        for slot in range(count):
            other = indices[first + slot]
            seen[slot] = labels[other]
            if other == vertex:
                loop = data[(first + slot) * stride]
        own, out, into = labels[vertex], masses[vertex, 0], masses[vertex, 1]
        size = counts[vertex if len(counts) > 1 else 0]
        for slot in range(count if max_size else np.uint64(0)):
            if sizes[seen[slot]] + size > max_size and seen[slot] != own:
                links.bar(data, seen[slot], space)
        best, most, stay = links.choose(
            seen, count, data, first, own, loop, (out, into), scale, totals, space
        )
        if spare < 0 and count == (loop > 0):  # a whole piece may even out the communities
            other = np.uint32(vertex % -spare)
            worth = -scale * (out * totals[other, 1] + into * totals[other, 0])
            best, most = other if worth > most else own, max(worth, most)
        if spare < 0:
            best = best if sizes[own] > size else own
        elif most < 0 and sizes[own] > size and sizes[spare + vertex] == 0:
            best, most = np.uint32(spare + vertex), 0.0
        targets[place] = best
        changes[place] = most - stay + scale * _rise(totals, out, into, own, best)
        if at_once:
            active[vertex] = 0
        if best == own:
            continue
        for edge in range(first, last if wake else first):
            other = indices[edge]
            if not active[other] and labels[other] != best:
                active[other] = 1
        if at_once:
            _transfer(masses, totals, sizes, vertex, size, own, best)
            labels[vertex] = best
            gained += most - stay
    return gained


@kernel
def commit(
    masses: Array,
    scale: float,
    labels: Array,
    totals: Array,
    sizes: Array,
    counts: Array,
    max_size: int,
    spare: int,
    active: Array,
    queue: Array,
    targets: Array,
    changes: Array,
    count: int,
) -> float:
    """Make the proposed moves that still gain after the earlier ones. Returns the gain."""
    gained = 0.0
    for place in range(count):
        later = min(place + _AHEAD, count - 1)
        prefetch(masses, queue[later] >> 3, _LINE)
        prefetch(totals, targets[later] >> 3, _LINE)
        prefetch(totals, labels[queue[later]] >> 3, _LINE)
        vertex, new = queue[place], targets[place]
        old = labels[vertex]
        if new == old:
            continue
        out, into = masses[vertex, 0], masses[vertex, 1]
        gain = changes[place] - scale * _rise(totals, out, into, old, new)
        deserted = sizes[new] == 0 and new != spare + vertex  # or two vertices could swap for ever
        size = counts[vertex if len(counts) > 1 else 0]
        full = 0 < max_size < sizes[new] + size
        if gain <= 0 or deserted or full or (spare < 0 and sizes[old] == size):
            active[vertex] = 1
            continue
        _transfer(masses, totals, sizes, vertex, size, old, new)
        labels[vertex] = new
        gained += gain
    return gained


@kernel
def refine(
    indptr: Array,
    indices: Array,
    data: Array,
    masses: Array,
    scale: float,
    labels: Array,
    members: Array,
    parts: Array,
    totals: Array,
    sizes: Array,
    sums: Array,
    seen: Array,
    start: int,
    stop: int,
) -> None:
    """Let each vertex that is still alone join the best part of its own community.

    A span of ``members`` holds whole communities, so threads never meet.
    """
    stride = stride_of(data)
    for place in range(start, stop):
        fetch_ahead(indptr, indices, data, members, place, stop)
        vertex, count = members[place], np.uint64(0)
        if sizes[vertex] > 1:
            continue
        for edge in range(indptr[vertex], indptr[vertex + _ONE]):
            other = indices[edge]
            if labels[other] == labels[vertex] and other != vertex:
                count = _add(sums, seen, count, parts[other], data[edge * stride])
        out, into = masses[vertex, 0], masses[vertex, 1]
        best, most = vertex, 0.0
        for slot in range(count):
            part = seen[slot]
            worth = sums[part] - scale * (out * totals[part, 1] + into * totals[part, 0])
            sums[part] = 0
            if worth > most:
                best, most = part, worth
        if best != vertex:
            _transfer(masses, totals, sizes, vertex, 1, vertex, best)
            parts[vertex] = best


@kernel
def flood(
    indptr: Array,
    indices: Array,
    data: Array,
    labels: Array,
    members: Array,
    unreached: Array,
    pieces: Array,
    queue: Array,
    start: int,
    stop: int,
) -> None:
    """Name each connected piece of these whole communities after one of its vertices.

    ``unreached`` starts as a copy of the labels. Other threads change it only for their own
    communities, from one value that is not ours to another.
    """
    reached, head, tail = np.uint32(0xFFFFFFFF), start, start
    for place in range(start, stop):
        root = members[place]
        if unreached[root] == reached:
            continue
        label = labels[root]
        unreached[root], pieces[root], queue[tail] = reached, root, root
        tail += 1
        while head < tail < stop:
            fetch_ahead(indptr, indices, data, queue, head, tail)
            vertex = queue[head]
            head += 1
            for edge in range(indptr[vertex], indptr[vertex + _ONE]):
                other = indices[edge]
                if unreached[other] == label:
                    unreached[other], pieces[other], queue[tail] = reached, root, other
                    tail += 1


@kernel
def induce(
    indptr: Array,
    indices: Array,
    data: Array,
    members: Array,
    places: Array,
    starts: Array,
    out_indptr: Array,
    out_indices: Array,
    out_data: Array,
    weights: Array,
    start: int,
    stop: int,
) -> None:
    """Copy the edges inside communities ``start`` to ``stop`` to ``out_*``, without loops.

    ``members`` lists the vertices by community, ``places`` is its inverse, and ``starts`` has each
    community's first place. The copy numbers its vertices from 0, in the order of ``members``.
    ``weights`` gets the sum of each community's entries, from ``weights[0]`` on.
    """
    stride, written, offset = stride_of(data), np.uint64(0), starts[start]
    for community in range(start, stop):
        low, high, weight = starts[community] - offset, starts[community + 1] - offset, 0.0
        for vertex in range(low, high):
            fetch_ahead(indptr, indices, data, members, offset + vertex, len(members))
            first, row = indptr[members[offset + vertex]], written
            count = indptr[members[offset + vertex] + _ONE] - first
            for slot in range(count):  # a loop of its own, so that the loads overlap
                out_indices[row + slot] = np.uint32(places[indices[first + slot]] - offset)
            for slot in range(count):
                other, entry = out_indices[row + slot], data[(first + slot) * stride]
                is_inside = (low <= other) & (other < high) & (other != vertex)
                out_indices[written], out_data[written * stride] = other, entry
                written += np.uint64(is_inside)
            for edge in range(row * stride, written * stride):
                weight += out_data[edge]
            out_indptr[vertex + _ONE] = written
        entries = out_indptr[high] - out_indptr[low]
        weights[community - start] = weight if stride or not entries else entries * data[0]


@kernel
def contract(
    indptr: Array,
    indices: Array,
    data: Array,
    labels: Array,
    members: Array,
    lengths: Array,
    out_indices: Array,
    out_data: Array,
    sums: Array,
    seen: Array,
    start: int,
    stop: int,
) -> int:
    """Write a row for each of these whole communities, without its loop. Returns the entries."""
    stride, written, count = stride_of(data), np.uint64(0), np.uint64(0)
    for place in range(start, stop):
        fetch_ahead(indptr, indices, data, members, place, stop)
        vertex = members[place]
        for edge in range(indptr[vertex], indptr[vertex + _ONE]):
            count = _add(sums, seen, count, labels[indices[edge]], data[edge * stride])
        own = labels[vertex]
        if place + 1 < stop and labels[members[place + 1]] == own:
            continue
        before = written
        for slot in range(count):
            label = seen[slot]
            if label != own:
                out_indices[written], out_data[written] = label, sums[label]
                written += _ONE
            sums[label] = 0
        lengths[own], count = written - before, np.uint64(0)
    return written
