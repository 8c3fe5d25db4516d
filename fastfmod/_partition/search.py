"""A search for communities, within limits on their number and their sizes."""

from dataclasses import dataclass, replace

import numpy as np

from .._kernels.jit import Array
from .._runtime.warnings import warn
from .balancing import Limits, balanced
from .ensemble import best_around, best_partition
from .groups import count_of, renumbered, singletons
from .merging import into_largest, without_small
from .network import Network
from .numbering import LEFT_OUT
from .optimiser import Optimiser

_NONE = np.empty(0, np.int64)
# Further attempts to place the vertices that are left: at least, at most, and their entries in all.
_ATTEMPTS, _BUDGET = (2, 10), 200_000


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
        if self.count and (self.min_size > 1 or self.max_size):
            return self._counted(network, self.count)
        network = replace(network, max_size=self.max_size or 0)
        return self._grown(network, best_partition(network, self.count, self.effort, self.rng))

    def from_start(self, network: Network, start: Array, fixed: Array, gently: bool) -> Array:
        """Improve the start. ``gently`` takes it for nearly right, which is quicker."""
        if self.count:
            if not (self.allows(start) and count_of(start) == self.count):
                return self.afresh(network)
            labels = best_partition(network, self.count, self.effort, self.rng, start)
            return labels if self.allows(labels) else self._balanced(network, start)
        network, start = replace(network, max_size=self.max_size or 0), self.loosened(start, fixed)
        if len(fixed):
            labels = best_around(network, start, fixed, self.effort, self.rng)
        elif gently and self.effort == 1:
            labels = Optimiser(self.rng).updated(network, start)
        else:
            labels = best_partition(network, None, self.effort, self.rng, start)
        return self._grown(replace(network, pinned=fixed), labels)

    def within_limits(self, network: Network, labels: Array) -> Array:
        """Return the labels with only their communities of a wrong size changed, and neighbours."""
        network = replace(network, max_size=self.max_size or 0)
        return self._grown(network, self._split(network, labels) if self.max_size else labels)

    def _split(self, network: Network, labels: Array) -> Array:
        """Return the labels with the communities over ``max_size`` in connected parts."""
        start = self.loosened(labels, _NONE)
        return network.pieces(Optimiser(self.rng).louvain(network.within(labels), start))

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

    def placeable(self, network: Network) -> Array:
        """Return whether each vertex is in a connected component of at least ``min_size``."""
        components = network.pieces(np.zeros(network.size, np.uint32))
        return np.bincount(components)[components] >= self.min_size

    def _grown(self, network: Network, labels: Array) -> Array:
        """Merge the small communities. Where their neighbours have no room, move the borders."""
        if self.min_size == 1:
            return labels
        labels = without_small(network, labels, self.min_size)
        if not self.max_size or self.allows(labels):
            return labels
        components, sizes = network.pieces(np.zeros(network.size, np.uint32)), np.bincount(labels)
        if len(pinned := _pinned(network)):  # a group of fixed vertices may span several
            components = (np.bincount(components)[components] < self.min_size).astype(np.uint32)
            components[np.isin(labels, labels[pinned])] = 0
        is_faulty = np.bincount(components, sizes[labels] < self.min_size) > 0
        is_faulty &= np.bincount(components) > self.max_size
        for component in np.flatnonzero(is_faulty[: 1 if len(pinned) else None]):
            kept = np.flatnonzero(components == component)
            placed = self._placed(network.among(kept), renumbered(labels[kept]))
            labels[kept] = count_of(labels) + placed
        return renumbered(labels)

    def _placed(self, network: Network, labels: Array) -> Array:
        """Return one component's labels, with as few vertices in small communities as was found."""
        assert self.max_size
        limits = Limits(self.min_size, self.max_size, strict=True)

        def misplaced(labels: Array) -> int:
            return limits.misplaced(np.bincount(labels))

        best, size = balanced(network, labels, limits, self.rng), network.size
        attempts = int(np.clip(_BUDGET // max(network.csr.nnz, 1), *_ATTEMPTS))
        for _ in range(0 if len(_pinned(network)) else attempts):
            if misplaced(best) <= max(size - size // self.min_size * self.max_size, 0):
                break  # no number of communities could hold more
            # Settle on a number that can fit. Communities that are too large then pass vertices on.
            count = int(np.sum(np.bincount(best) >= self.min_size))
            count += round(2 * misplaced(best) / (self.min_size + self.max_size))
            count = min(max(count, -(-size // self.max_size)), size // self.min_size)
            trial = into_largest(replace(network, max_size=0), best, count)
            trial = balanced(network, trial, replace(limits, strict=False, counted=True), self.rng)
            trial = without_small(network, self._split(network, trial), self.min_size)
            best = min(best, balanced(network, trial, limits, self.rng), key=misplaced)
        return best

    def _balanced(self, network: Network, labels: Array, connected: bool = True) -> Array:
        """Move the borders of these communities. In a graph that is in pieces, they may be too."""
        sizes = self.min_size, self.max_size or network.size
        limits = Limits(*sizes, counted=True, connected=connected and network.connected)
        return balanced(network, labels, limits, self.rng)

    def _counted(self, network: Network, count: int) -> Array:
        """Return ``count`` communities within the limits, and the graph's smaller pieces."""
        labels = network.pieces(np.zeros(network.size, np.uint32))
        kept, most = np.flatnonzero(self.placeable(network)), self.max_size or network.size
        if not count * self.min_size <= len(kept) <= count * most:
            raise ValueError(
                f"n_communities={count} of {self.min_size} to {most:,} vertices cannot hold just "
                f"the {len(kept):,} in the graph's pieces of min_size: change one of the three"
            )
        large = network.among(kept)
        found = best_partition(large, count, self.effort, self.rng)
        if not self.allows(found):
            found = self._balanced(large, found)
        if not self.allows(found):
            found = self._balanced(large, found, connected=False)
            warn(
                f"no {count} connected communities were found within the limits on size, so some "
                "are in pieces: widen the limits to avoid that"
            )
        if not self.allows(found):
            raise ValueError(f"no {count} communities within the limits were found: widen them")
        labels[kept] = count_of(labels) + found
        return renumbered(labels)


def _pinned(network: Network) -> Array:
    return _NONE if network.pinned is None else network.pinned
