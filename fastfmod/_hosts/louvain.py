"""Louvain's method as published, one level at a time, as NetworkX's callers expect."""

from collections.abc import Callable, Iterator

import numpy as np

from .._kernels.jit import Array
from .._partition.groups import count_of, renumbered, singletons
from .._partition.moving import Mover
from .._partition.network import Network

_MOST_SWEEPS = 1_000


def louvain_levels(
    network: Network, threshold: float, shuffle: Callable[[list[int]], None]
) -> Iterator[Array]:
    """The labels after each level, until one gains no more Q than ``threshold``."""
    labels, first = singletons(network.size), True
    while True:
        listed = list(range(network.size))
        shuffle(listed)
        order, mover, total = np.array(listed, np.uint32), Mover(network, None), 0.0
        for _ in range(_MOST_SWEEPS):
            mover.active[:] = 1
            gain = mover.sweep(order, serial=True)
            total += gain
            if not gain:
                break
        parts = renumbered(mover.labels)
        if count_of(parts) == network.size and not first:
            return
        labels, first = parts[labels], False
        yield labels
        if total <= threshold:
            return
        network = network.contracted(parts)
