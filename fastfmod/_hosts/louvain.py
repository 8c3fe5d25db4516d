"""Louvain's method as published, one level at a time, as NetworkX's callers expect."""

from collections.abc import Callable, Iterator

import numpy as np

from .._kernels.jit import Array
from .._partition.labels import count_labels, renumber_in_place, singletons
from .._partition.moving import Mover
from .._partition.network import Network

# The sweeps over the vertices of one level. It only stops a level that fails to converge.
_MAX_SWEEPS = 1_000


def louvain_levels(
    network: Network, threshold: float, shuffle: Callable[[list[int]], None]
) -> Iterator[Array]:
    """Yield the labels after each level, until a level raises Q by no more than ``threshold``.

    ``shuffle`` permutes a list in place, and so sets the order in which vertices are visited.
    """
    labels = singletons(network.size)
    is_first_level = True
    while True:
        vertices = list(range(network.size))
        shuffle(vertices)
        order = np.array(vertices, np.uint32)
        mover = Mover(network, None)
        level_gain = 0.0
        for _ in range(_MAX_SWEEPS):
            mover.active[:] = 1  # Visit every vertex in every sweep, as NetworkX does.
            gain = mover.sweep(order, serial=True)
            level_gain += gain
            if not gain:
                break
        level_labels = renumber_in_place(mover.labels)
        if count_labels(level_labels) == network.size and not is_first_level:
            return  # Nothing was merged.
        labels = level_labels[labels]
        is_first_level = False
        yield labels
        if level_gain <= threshold:
            return
        network = network.contracted(level_labels)
