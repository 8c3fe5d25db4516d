"""A search in which some vertices keep their groups."""

from dataclasses import replace

import numpy as np

from .._kernels.jit import Array
from .ensemble import best_partition
from .groups import coarsened, renumbered, singletons
from .network import Network


def best_around(
    network: Network, start: Array, fixed: Array, effort: int, rng: np.random.Generator
) -> Array:
    """Each group's ``fixed`` vertices become one anchor, which others may join or leave."""
    _, first, groups = np.unique(start[fixed], return_index=True, return_inverse=True)
    parts = singletons(network.size)
    parts[fixed] = fixed[first][groups]
    parts = renumbered(parts)
    anchored = replace(network, pinned=fixed[first]).contracted(parts)
    return best_partition(anchored, None, effort, rng, coarsened(start, parts))[parts]
