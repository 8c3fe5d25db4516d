"""Gibbs sampling of each vertex's place in a tree, on the matrices that ``moves.py`` describes.

The nodes of all levels share one numbering, in which 0 is the root. A pair's D is the sum, over
the nodes that hold both ends, of that depth's ``mixing`` weight over the node's volume.
"""

import numpy as np

from .hashing import STEP, uniform
from .jit import Array, inline, kernel
from .weights import stride_of

_ONE = np.uint64(1)
LINK, RATIO, WORTH, MASS, BELOW = range(5)  # the columns of ``space``


@inline
def _shift(volumes: Array, path: Array, amount: float) -> None:
    for node in path:
        volumes[node] += amount


@inline
def _weigh(
    seen: Array, nodes: Array, mixing: Array, volumes: Array, own: float, space: Array
) -> float:
    """Give each seen node the posterior mass that it adds to its parent's. Return the total.

    ``seen`` starts with the root, and has parents before their children.
    """
    space[0, RATIO], space[0, WORTH], most = mixing[0], 0.0, 0.0
    for node in seen[1:]:
        parent, depth = nodes[node, 0], nodes[node, 1]
        ratio = space[parent, RATIO] + mixing[depth] / (max(volumes[node], 0.0) + own)
        worth = space[parent, WORTH] + space[node, LINK] * np.log(ratio / space[parent, RATIO])
        space[node, RATIO], space[node, WORTH], most = ratio, worth, max(most, worth)
    for node in seen:
        space[node, WORTH] = np.exp(space[node, WORTH] - most)
        surplus = space[node, WORTH] - (space[nodes[node, 0], WORTH] if node else 0.0)
        space[node, MASS] = space[node, BELOW] = nodes[node, 2] * surplus
    for node in seen[:0:-1]:
        space[nodes[node, 0], BELOW] += space[node, BELOW]
    return space[0, BELOW]


@inline
def _chances(path: Array, nodes: Array, space: Array, total: float, out: Array) -> None:
    """Add the posterior chance of each node on this path to ``out``."""
    worth = space[0, WORTH]
    for depth, node in enumerate(path):
        is_seen = space[node, LINK] > 0
        out[depth] += (nodes[node, 2] * worth + is_seen * space[node, BELOW]) / total
        worth = space[node, WORTH] if is_seen else worth


@inline
def _credit(
    path: Array, links: float, mixing: Array, volumes: Array, space: Array, out: Array
) -> None:
    """Share a vertex's links among the depths that explain them, as EM does."""
    ratio = mixing[0]
    for depth, node in enumerate(path):
        ratio += mixing[depth + 1] / volumes[node]
    weighed, deeper = 0.0, 0.0
    for depth in range(len(path), 0, -1):
        node = path[depth - 1]
        weighed += (space[node, LINK] - deeper) / ratio
        out[depth] += weighed * mixing[depth] / volumes[node]
        ratio, deeper = max(ratio - mixing[depth] / volumes[node], mixing[0]), space[node, LINK]
    out[0] += weighed * mixing[0] + links - deeper


@kernel
def sample(
    indptr: Array,
    indices: Array,
    data: Array,
    shares: Array,
    count_size: float,
    nodes: Array,
    members: Array,
    given: Array,
    paths: Array,
    volumes: Array,
    mixing: Array,
    seed: np.uint64,
    chances: Array,
    credits: Array,
    space: Array,
    seen: Array,
    start: int,
    stop: int,
) -> None:
    """Draw each vertex's path anew, and add the chance of its ``given`` one to ``chances``.

    A row of ``nodes`` has a parent, a depth, a size and a start in ``members``. The sizes are the
    prior. ``shares`` and ``volumes`` are the vertices' and the nodes' shares of the volume.
    """
    stride = stride_of(data)
    for vertex in range(np.uint64(start), np.uint64(stop)):
        count, links = 1, 0.0
        for edge in range(indptr[vertex], indptr[vertex + _ONE]):
            weight = data[edge * stride] / count_size * (indices[edge] != vertex)
            links += weight
            for depth in range(paths.shape[1] if weight > 0 else 0):
                node = paths[indices[edge], depth]
                seen[count] = node
                count += space[node, LINK] == 0
                space[node, LINK] += weight
        own = max(shares[vertex], 1e-300)
        _shift(volumes, paths[vertex], -own)
        total = _weigh(seen[:count], nodes, mixing, volumes, own, space)
        _chances(given[vertex], nodes, space, total, chances[vertex])

        key = seed + STEP * np.uint64(2) * vertex
        left, place = uniform(key) * total - space[0, MASS], 0
        while left > 0 and place + 1 < count:
            place += 1
            left -= space[seen[place], MASS]
        size, first = nodes[seen[place], 2], nodes[seen[place], 3]
        model = members[first + np.int64(uniform(key + STEP) * size)]
        for depth in range(paths.shape[1]):
            node = paths[vertex, depth] = given[model, depth]
            volumes[node] = max(volumes[node], 0.0) + own
        _credit(paths[vertex], links, mixing, volumes, space, credits)
        for node in seen[:count]:
            space[node, LINK] = 0
