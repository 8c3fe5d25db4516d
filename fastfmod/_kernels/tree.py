"""The steps of growing a tree, on the matrices that ``moves.py`` describes."""

import numpy as np

from .jit import Array, kernel

_ONE = np.uint64(1)


@kernel
def cut(
    indptr: Array,
    indices: Array,
    data: Array,
    labels: Array,
    members: Array,
    places: Array,
    lengths: Array,
    out_indices: Array,
    out_data: Array,
    start: int,
    stop: int,
) -> int:
    """Write these members' rows, with the entries inside their communities alone.

    ``places`` has each vertex's position among the members. Returns the number of entries.
    """
    stride, written = np.uint64(len(data) > 1), np.uint64(0)
    for place in range(start, stop):
        vertex, before = members[place], written
        label = labels[vertex]
        for edge in range(indptr[vertex], indptr[vertex + _ONE]):
            other = indices[edge]
            out_indices[written], out_data[written * stride] = places[other], data[edge * stride]
            written += np.uint64(labels[other] == label)
        lengths[place] = written - before
    return np.int64(written)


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
