"""A search for communities, within limits on their number and their sizes."""

from dataclasses import dataclass, replace

import numpy as np

from .._kernels.jit import Array
from .ensemble import best_around, best_partition
from .groups import count_of, renumbered, singletons
from .merging import merged, without_small
from .network import Network
from .numbering import LEFT_OUT
from .optimiser import MOST_DOUBLINGS, Optimiser

_NONE = np.empty(0, np.int64)


@dataclass(frozen=True)
class Search:
    """What is asked for. A community that cannot reach ``min_size`` is left out at the end."""

    count: int | None
    min_size: int
    max_size: int | None
    effort: int
    rng: np.random.Generator

    def allows(self, labels: Array) -> bool:
        sizes = np.bincount(labels)
        return bool(np.all((self.min_size <= sizes) & (sizes <= (self.max_size or len(labels)))))

    def afresh(self, network: Network) -> Array:
        network = replace(network, max_size=self.max_size or 0)
        if self.count and self.min_size > 1:
            return self._counted(network, self.count)
        return self._grown(network, best_partition(network, self.count, self.effort, self.rng))

    def from_start(self, network: Network, start: Array, fixed: Array, gently: bool) -> Array:
        """Improve the start. ``gently`` takes it for nearly right, which is quicker."""
        if self.count and not (self.allows(start) and count_of(start) == self.count):
            return self.afresh(network)
        network, start = replace(network, max_size=self.max_size or 0), self.loosened(start, fixed)
        if len(fixed):
            labels = best_around(network, start, fixed, self.effort, self.rng)
        elif gently and self.effort == 1 and not self.count:
            labels = Optimiser(self.rng).updated(network, start)
        else:
            labels = best_partition(network, self.count, self.effort, self.rng, start)
        if self.count and not self.allows(labels):
            return start
        return self._grown(replace(network, pinned=fixed), labels)

    def within_limits(self, network: Network, labels: Array) -> Array:
        """Return the labels with only their communities of a wrong size changed."""
        network = replace(network, max_size=self.max_size or 0)
        if self.max_size:
            optimiser, start = Optimiser(self.rng), self.loosened(labels, _NONE)
            labels = network.pieces(optimiser.louvain(network.within(labels), start))
        return self._grown(network, labels)

    def loosened(self, start: Array, fixed: Array) -> Array:
        """Return the start with its communities over ``max_size`` broken up, but for the fixed."""
        loose = np.bincount(start)[start] > (self.max_size or len(start))
        loose[fixed] = False
        return renumbered(np.where(loose, count_of(start) + singletons(len(start)), start))

    def without_left_out(self, labels: Array, fixed: Array = _NONE) -> Array:
        """Return int64 labels, with ``LEFT_OUT`` in the communities that are too small."""
        small = np.bincount(labels)[labels] < self.min_size
        if small[fixed].any():
            raise ValueError(
                f"a group of fixed vertices cannot reach min_size={self.min_size}: fix more "
                "vertices in it, or lower min_size"
            )
        return np.where(small, LEFT_OUT, labels.astype(np.int64))

    def _grown(self, network: Network, labels: Array) -> Array:
        return labels if self.min_size == 1 else without_small(network, labels, self.min_size)

    def _counted(self, network: Network, count: int) -> Array:
        """Return ``count`` communities that are large enough, and the graph's smaller pieces."""
        labels = network.pieces(np.zeros(network.size, np.uint32))
        kept = np.flatnonzero(np.bincount(labels)[labels] >= self.min_size)
        if len(kept) < count * self.min_size:
            raise ValueError(
                f"n_communities={count} of min_size={self.min_size} need more than the "
                f"{len(kept):,} vertices in the graph's pieces of that size: lower one"
            )
        large = network.among(kept)
        found = best_partition(large, count, self.effort, self.rng)
        if not self.allows(found):
            found = _merged_from_large(large, count, self.min_size, self.rng)
        labels[kept] = count_of(labels) + found
        return renumbered(labels)


def _merged_from_large(
    network: Network, count: int, min_size: int, rng: np.random.Generator
) -> Array:
    """Raise the resolution until enough communities are large enough. Merging keeps them so."""
    for doubling in range(MOST_DOUBLINGS):
        scale = max(network.scale, 1 / network.unit) * 2**doubling
        labels = network.pieces(Optimiser(rng).louvain(replace(network, scale=scale)))
        labels = without_small(network, labels, min_size)
        if count_of(labels) >= count and np.bincount(labels).min() >= min_size:
            return merged(network, labels, count)
    raise ValueError(
        f"no {count} communities of at least min_size={min_size} were found: lower one of the two"
    )
