"""The chance of each vertex's label given its neighbours', on the matrices of ``moves.py``."""

import numpy as np

from .jit import Array, kernel
from .weights import stride_of

_ONE = np.uint64(1)


@kernel
def of_labels(
    indptr: Array,
    indices: Array,
    data: Array,
    labels: Array,
    parents: Array,
    strengths: Array,
    sizes: Array,
    parent_sizes: Array,
    trust: Array,
    count_size: float,
    out: Array,
    sums: Array,
    seen: Array,
    start: int,
    stop: int,
) -> None:
    """out[i] = the posterior chance of labels[i], among the communities that have its parent.

        chance(k) ∝ sizes[k] · Π (1 + trust[j] · strengths[k]) ^ (weight / count_size)

    The product is over the neighbours j in community k. ``parents``, ``strengths`` and ``sizes``
    have an entry for each community. ``sums`` is all 0 between vertices, and ``seen`` is room.
    """
    stride = stride_of(data)
    for vertex in range(np.uint64(start), np.uint64(stop)):
        own, count, most = labels[vertex], 0, 0.0
        for edge in range(indptr[vertex], indptr[vertex + _ONE]):
            other = indices[edge]
            label = labels[other]
            if other != vertex and parents[label] == parents[own]:
                gain = data[edge * stride] / count_size * np.log1p(trust[other] * strengths[label])
                seen[count] = label
                count += sums[label] == 0 and gain > 0
                sums[label] += gain
                most = max(most, sums[label])
        unlinked = np.exp(-most)
        total, chance = parent_sizes[parents[own]] * unlinked, np.exp(sums[own] - most)
        for slot in range(count):
            label = seen[slot]
            total += sizes[label] * (np.exp(sums[label] - most) - unlinked)
            sums[label] = 0
        out[vertex] = sizes[own] * chance / total
