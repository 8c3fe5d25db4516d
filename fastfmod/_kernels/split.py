"""Louvain's method on one community at a time, on a copy of its edges that fits the cache.

The matrices and the masses are those that ``moves.py`` describes.
"""

import numpy as np

from . import links
from .hashing import mix
from .jit import Array, inline, kernel
from .vector import prefetch
from .weights import stride_of

_ONE = np.uint64(1)
_LINE = (0,)
_LEAST_SWEEP_SHARE = 0.05  # of the gain so far; later sweeps only fit the noise
_CYCLES = 2  # of merging and moving again; the second mends groups that the first cut in two

Matrix = tuple[Array, Array, Array]


@inline
def _inside(matrix: Matrix, members: Array, places: Array, first: int, out: Matrix) -> float:
    """Copy the entries among these members, whose places start at ``first``. Return their sum."""
    (indptr, indices, data), size = matrix, np.uint32(len(members))
    stride, written = stride_of(data), np.uint64(0)
    for place in range(len(members)):
        prefetch(indptr, members[min(place + 16, len(members) - 1)] >> 4, _LINE)
        soon = members[min(place + 8, len(members) - 1)]
        prefetch(indices, np.int64(indptr[soon]) >> 4, _LINE)
        vertex, out[0][place] = members[place], written
        row, at = indptr[vertex], written
        count = indptr[vertex + _ONE] - row
        for slot in range(count):  # apart from the sifting, so that the places are fetched at once
            out[1][at + slot] = np.uint32(places[indices[row + slot]] - first)
        for slot in range(count):
            other = out[1][at + slot]
            out[1][written], out[2][written * stride] = other, data[(row + slot) * stride]
            written += np.uint64((other < size) & (other != place))
    out[0][size], total = written, 0.0
    for edge in range(written * stride):
        total += out[2][edge]
    return total if stride else np.float64(written) * data[0]


@inline
def _move(
    matrix: Matrix, masses: Array, scale: float, labels: Array, order: Array, space: Matrix
) -> float:
    """Move single vertices while that raises Q, and return the gain."""
    (indptr, indices, data), (sums, seen, active) = matrix, space
    totals, total = np.zeros_like(masses), 0.0
    room = links.space_of(sums, len(labels))
    for vertex in range(np.uint64(len(labels))):
        totals[labels[vertex], 0] += masses[vertex, 0]
        totals[labels[vertex], 1] += masses[vertex, 1]
        active[vertex] = 1
    while True:
        gained = 0.0
        for vertex in order:
            if not active[vertex]:
                continue
            active[vertex], first, last = 0, indptr[vertex], indptr[vertex + _ONE]
            count = last - first
            for slot in range(count):
                seen[slot] = labels[indices[first + slot]]
            own, out, into = labels[vertex], masses[vertex, 0], masses[vertex, 1]
            best, most, stay = links.choose(
                seen, count, data, first, own, 0.0, (out, into), scale, totals, room
            )
            if best != own:
                totals[own, 0] -= out
                totals[own, 1] -= into
                totals[best, 0] += out
                totals[best, 1] += into
                labels[vertex] = best
                gained += most - stay
                for edge in range(first, last):
                    active[indices[edge]] |= labels[indices[edge]] != best
        total += gained
        if gained <= _LEAST_SWEEP_SHARE * total:
            return total


@inline
def _grouped(labels: Array) -> tuple[Array, int]:
    """Number the labels without gaps. Return the vertices by label, and the number of labels."""
    starts, count = np.zeros(len(labels) + 2, np.uint32), 0
    numbers, members = np.zeros_like(labels), np.empty_like(labels)
    for vertex in range(np.uint64(len(labels))):
        count += numbers[labels[vertex]] == 0
        number = numbers[labels[vertex]] = numbers[labels[vertex]] or np.uint32(count)
        labels[vertex] = number - 1
        starts[number] += 1
    for label in range(count):
        starts[label + 1] += starts[label]
    for vertex in range(np.uint64(len(labels))):
        members[starts[labels[vertex]]] = vertex
        starts[labels[vertex]] += 1
    return members, count


@inline
def _contracted(
    matrix: Matrix, masses: Array, labels: Array, space: Matrix
) -> tuple[Matrix, Array]:
    """Return the matrix and the masses of the groups, whose labels lose their gaps."""
    (indptr, indices, data), (sums, seen, _), (members, size) = matrix, space, _grouped(labels)
    room, stride = np.int64(indptr[len(labels)]) + 2, stride_of(data)
    out = np.zeros(size + 1, np.uint64), np.empty(room, np.uint32), np.empty(room, np.float32)
    totals, written, count = np.zeros((size, 2)), np.uint64(0), np.uint64(0)
    for place, vertex in enumerate(members):
        own = labels[vertex]
        totals[own, 0] += masses[vertex, 0]
        totals[own, 1] += masses[vertex, 1]
        for edge in range(indptr[vertex], indptr[vertex + _ONE]):
            label = labels[indices[edge]]
            before = sums[label]
            seen[count], sums[label] = label, before + data[edge * stride]
            count += np.uint64(before == 0)
        if place + 1 == len(members) or labels[members[place + 1]] != own:
            for slot in range(count):
                out[1][written], out[2][written] = seen[slot], sums[seen[slot]]
                written += np.uint64(seen[slot] != own)
                sums[seen[slot]] = 0
            out[0][own + 1], count = written, np.uint64(0)
    return out, totals


@inline
def _shuffled(size: int, seed: np.uint64) -> Array:
    order = np.empty(size, np.uint32)
    for place in range(np.uint64(size)):
        other = (mix(seed + place) >> np.uint64(32)) * (place + _ONE) >> np.uint64(32)
        order[place] = order[other]
        order[other] = place
    return order


@inline
def _louvain(matrix: Matrix, masses: Array, scale: float, seed: np.uint64, space: Matrix) -> Array:
    """Return labels from Louvain's method, after which single vertices have moved again."""
    labels, order = np.arange(len(masses), dtype=np.uint32), _shuffled(len(masses), seed)
    _move(matrix, masses, scale, labels, order, space)
    for _ in range(_CYCLES):
        (coarse, totals), merged = _contracted(matrix, masses, labels, space), False
        while len(totals) > 1:
            groups = np.arange(len(totals), dtype=np.uint32)
            if not _move(coarse, totals, scale, groups, _shuffled(len(totals), seed), space):
                break
            (coarse, totals), merged = _contracted(coarse, totals, groups, space), True
            for vertex in range(np.uint64(len(labels))):
                labels[vertex] = groups[labels[vertex]]
        if not merged or len(totals) == 1:
            break
        _move(matrix, masses, scale, labels, order, space)
    return labels


@inline
def _pieces(matrix: Matrix, labels: Array, queue: Array) -> tuple[Array, int, float]:
    """Return the connected pieces of the groups, their number, and the entries' sum inside them."""
    (indptr, indices, data), unreached = matrix, np.uint32(0xFFFFFFFF)
    pieces, count, inside, stride = np.full_like(labels, unreached), 0, 0.0, stride_of(data)
    for root in range(len(labels)):
        if pieces[root] != unreached:
            continue
        pieces[root], queue[0], head, tail = count, root, 0, 1
        while head < tail:
            vertex, head = queue[head], head + 1
            for edge in range(indptr[vertex], indptr[vertex + _ONE]):
                other = indices[edge]
                together = labels[other] == labels[root]
                new = together & (pieces[other] == unreached)
                inside += data[edge * stride] * together
                pieces[other], queue[tail] = np.uint32(count) if new else pieces[other], other
                tail += new
        count += 1
    return pieces, count, inside


@kernel
def split(
    indptr: Array,
    indices: Array,
    data: Array,
    masses: Array,
    scale: float,
    members: Array,
    places: Array,
    starts: Array,
    entries: Array,
    seed: np.uint64,
    children: Array,
    facts: Array,
    start: int,
    stop: int,
) -> None:
    """Partition each of these communities into connected ``children``, numbered from 0 in each.

    ``members`` lists the vertices by community, from ``starts``, and ``places`` is its inverse.
    A community's row of ``facts`` comes in with the most resolution that it may get, or 0 to skip
    it. It leaves with the resolution used, the number of children, the share of the weight that is
    inside them, and the share that chance would put there. Its own resolution is the limit: there
    it adds 0 to Q, as a whole graph does at 1, and above it even a clique falls apart.
    """
    most, room = 0, 0
    for group in range(start, stop):
        most = max(most, np.int64(starts[group + 1] - starts[group]) + 1)
        room = max(room, np.int64(entries[group + 1] - entries[group]) + 1)
    weights = np.empty(room + 1 if len(data) > 1 else 1, np.float32)
    matrix = np.empty(most, np.uint64), np.empty(room, np.uint32), weights
    space = np.zeros(most), np.empty(most, np.uint32), np.empty(most, np.uint8)
    for group in range(start, stop):
        if not facts[group, 0]:
            continue
        vertices = members[starts[group] : starts[group + 1]]
        weight = _inside((indptr, indices, data), vertices, places, starts[group], matrix)
        own_masses, out, into = np.empty((len(vertices), 2)), 0.0, 0.0
        for place, vertex in enumerate(vertices):
            own_masses[place, 0], own_masses[place, 1] = masses[vertex, 0], masses[vertex, 1]
            out, into = out + masses[vertex, 0], into + masses[vertex, 1]
        resolution = min(facts[group, 0], weight / 2 / (scale * out * into))
        labels = _louvain(matrix, own_masses, scale * resolution, mix(seed + vertices[0]), space)
        pieces, count, inside = _pieces(matrix, labels, space[1])
        totals, chance = np.zeros((count, 2)), 0.0
        for place, vertex in enumerate(vertices):
            children[vertex] = pieces[place]
            totals[pieces[place], 0] += own_masses[place, 0]
            totals[pieces[place], 1] += own_masses[place, 1]
        for child in range(count):
            chance += totals[child, 0] * totals[child, 1] / (out * into)
        facts[group, 0], facts[group, 1] = resolution, count
        facts[group, 2], facts[group, 3] = inside / weight, chance
