"""One run of the search: cycles of moving, refining and contracting."""

from dataclasses import replace

import numpy as np

from .._kernels.jit import Array
from .groups import coarsened, count_of, renumbered, singletons
from .merging import merged
from .moving import Mover, visiting_order
from .network import Network

_MOST_SWEEPS = 50
# Moving stops once a sweep adds under this share of the gain so far: in a thorough and a quick run.
_THOROUGH, _QUICK = 0.01, 0.05
_NEGLIGIBLE, _MANY = 1e-3, 1 << 19  # of Q, which is read to three places; matrix entries
_LEAST_SHRINKING = 0.95
_FINER = 8  # times the resolution; at 3, Q under a tight max_size is up to 0.03 lower
_MOST_DOUBLINGS = 20


class Optimiser:
    """Raises Q towards a local maximum; with ``count``, among that many communities.

    A ``quick`` one is for partitions that will be improved. It stops moving vertices early, and
    does not move them again on the way back down.

    Attributes:
        gain: What the last correction of the labels added to Q: a sign of what is left to gain.
    """

    def __init__(
        self, rng: np.random.Generator, count: int | None = None, quick: bool = False
    ) -> None:
        self.rng, self.count, self.quick = rng, count, quick
        self.gain = 0.0

    def start(self, network: Network) -> Array:
        """A first partition."""
        if self.count is None and network.max_size:
            # Left alone, hubs fill their communities with whatever comes first.
            parts = self.louvain(replace(network, scale=_FINER * network.scale))
            return self.louvain(network, parts)
        if self.count is None:
            return self.louvain(network)
        # Merging needs enough communities, and a random resolution varies what it starts from.
        scale = max(network.scale, 1 / network.unit) * self.rng.uniform(0.5, 1.5)
        for doubling in range(_MOST_DOUBLINGS):
            labels = self.louvain(replace(network, scale=scale * 2**doubling))
            if count_of(labels) >= self.count:
                break
        else:
            labels = singletons(network.size)
        return self.improved(network, self.connected(network, labels), 1)

    def improved(self, network: Network, labels: Array, cycles: int) -> Array:
        """Up to this many Leiden cycles, while they gain."""
        for _ in range(cycles):
            labels = self._cycle(network, labels.copy())
            if self.gain < 1e-6:
                break
        return labels

    def updated(self, network: Network, labels: Array) -> Array:
        """Return connected communities after vertices have moved, and communities split or merged.

        Parts do not move between communities, which would renumber many vertices to gain little.
        """
        labels = self.moved(network, labels)
        parts = network.refined(labels, singletons(network.size))
        coarse, labels = network.contracted(parts), coarsened(labels, parts)
        labels = coarse.pieces(self._cycle(coarse.within(labels), labels))
        top = coarse.contracted(labels)
        return top.pieces(self.louvain(top))[labels][parts]

    def moved(self, network: Network, labels: Array) -> Array:
        """The labels after moves of single vertices."""
        mover = Mover(network, labels.copy(), fixed=self.count is not None)
        order = visiting_order(network, self.rng)
        return self._settled(mover, order, _negligible(network) * self.quick)

    def connected(self, network: Network, labels: Array) -> Array:
        """Part each community into its connected pieces, and merge any that are too many."""
        pieces = network.pieces(labels)
        if self.count is None or count_of(pieces) == self.count:
            return pieces
        if count_of(labels) == self.count and not network.connected:
            return labels
        return merged(network, pieces, self.count)

    def louvain(self, network: Network, parts: Array | None = None) -> Array:
        """Louvain's method, with the vertices of each network moved again on the way back down.

        It starts from single vertices, or from the contraction of ``parts``.
        """
        below: list[tuple[Network, Array, Array]] = []
        if parts is not None:
            below.append((network, parts, visiting_order(network, self.rng)))
            network = network.contracted(parts)
        given = len(below)
        while True:
            order, self.gain = visiting_order(network, self.rng), 0.0
            labels = self._settled(Mover(network, None), order)
            shrinking = count_of(labels) / network.size
            if shrinking > _LEAST_SHRINKING and self.gain < _negligible(network):
                if len(below) > given:  # that network has just settled, and little has changed
                    labels = labels[below.pop()[1]]
                break
            if shrinking == 1:
                break
            if len(below) > given and 2 * network.csr.nnz > below[-1][0].csr.nnz:
                # This network is little smaller than the one below, and not worth its memory.
                network, parts, order = below.pop()
                labels = labels[parts]
            below.append((network, labels, order))
            network = network.contracted(labels)
        self.gain = 0.0
        for network, parts, order in reversed(below):
            labels = labels[parts]
            if not self.quick:
                labels = self._settled(Mover(network, labels), order, _negligible(network))
        return labels

    def _cycle(self, network: Network, labels: Array) -> Array:
        """Leiden's method: contracting parts of communities lets a whole part move."""
        self.gain, places = 0.0, singletons(network.size)
        while True:
            order = visiting_order(network, self.rng)
            labels = self._settled(Mover(network, labels, fixed=self.count is not None), order)
            if count_of(labels) == network.size:
                return labels[places]
            parts = network.refined(labels, order)
            if count_of(parts) > _LEAST_SHRINKING * network.size:
                parts = labels
            network, places = network.contracted(parts), parts[places]
            labels = coarsened(labels, parts)

    def _settled(self, mover: Mover, order: Array, enough: float = 0.0) -> Array:
        total = 0.0
        if mover.network.pinned is not None:
            order = order[~np.isin(order, mover.network.pinned)]
        for _ in range(_MOST_SWEEPS):
            gain = mover.sweep(order)
            total += gain
            if gain <= max((_QUICK if self.quick else _THOROUGH) * total, enough):
                break
        self.gain += total
        return renumbered(mover.labels)


def _negligible(network: Network) -> float:
    """Return the gain in Q that is not worth another pass, which costs less on a small network."""
    return _NEGLIGIBLE * min(1, network.csr.nnz / _MANY)
