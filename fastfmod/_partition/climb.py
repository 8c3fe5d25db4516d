"""One run of the search: cycles of moving, refining and contracting."""

from dataclasses import replace

import numpy as np

from .._kernels.jit import Array
from .groups import coarsened, count_of, renumbered, singletons
from .merging import merged
from .moving import Mover, is_shared_out, visiting_order
from .tier import Tier

_MOST_SWEEPS = 50
_LEAST_SWEEP_SHARE = 0.01  # of the gain on this tier so far
_ENOUGH = 1e-3  # of Q; a quick run leaves smaller corrections of a large tier to later steps
_LEAST_SHRINKING = 0.95
_MOST_DOUBLINGS = 20


class Climb:
    """Raises Q towards a local maximum; with ``count``, among that many communities.

    Attributes:
        gain: What the last correction of the labels added to Q: a sign of what is left to gain.
    """

    def __init__(self, rng: np.random.Generator, count: int | None = None) -> None:
        self.rng, self.count = rng, count
        self.gain = 0.0

    def start(self, tier: Tier) -> Array:
        """A first partition."""
        if self.count is None:
            return self.louvain(tier)
        # Merging needs enough communities, and a random resolution varies what it starts from.
        scale = max(tier.scale, 1 / tier.unit) * self.rng.uniform(0.5, 1.5)
        for doubling in range(_MOST_DOUBLINGS):
            labels = self.louvain(replace(tier, scale=scale * 2**doubling))
            if count_of(labels) >= self.count:
                break
        else:
            labels = singletons(tier.size)
        return self.improved(tier, self.connected(tier, labels), 1)

    def improved(self, tier: Tier, labels: Array, cycles: int, least_gain: float = 1e-6) -> Array:
        """Up to this many Leiden cycles, while they gain."""
        for _ in range(cycles):
            labels = self._cycle(tier, labels.copy())
            if self.gain < least_gain:
                break
        return labels

    def moved(self, tier: Tier, labels: Array) -> Array:
        """The labels after moves of single vertices."""
        mover = Mover(tier, labels.copy(), fixed=self.count is not None)
        return self._settled(mover, visiting_order(tier, self.rng))

    def connected(self, tier: Tier, labels: Array) -> Array:
        """Part each community into its connected pieces, and merge any that are too many."""
        pieces = tier.pieces(labels)
        if self.count is None or count_of(pieces) == self.count:
            return pieces
        if count_of(labels) == self.count and not tier.connected:
            return labels
        return merged(tier, pieces, self.count)

    def louvain(self, tier: Tier, parts: Array | None = None) -> Array:
        """Louvain's method, with the vertices of each tier moved again on the way back down.

        It starts from single vertices, or from the contraction of ``parts``.
        """
        below: list[tuple[Tier, Array, Array]] = []
        if parts is not None:
            below.append((tier, parts, visiting_order(tier, self.rng)))
            tier = tier.contracted(parts)
        given = len(below)
        while True:
            order, self.gain = visiting_order(tier, self.rng), 0.0
            labels = self._settled(Mover(tier, None), order)
            shrinking = count_of(labels) / tier.size
            if is_shared_out(tier) and shrinking > _LEAST_SHRINKING and self.gain < _ENOUGH:
                if len(below) > given:  # that tier has just settled, and little has changed
                    labels = labels[below.pop()[1]]
                break
            if shrinking == 1:
                break
            below.append((tier, labels, order))
            tier = tier.contracted(labels)
        self.gain = 0.0
        for tier, parts, order in reversed(below):
            enough = _ENOUGH if is_shared_out(tier) else 0.0
            labels = self._settled(Mover(tier, labels[parts]), order, enough)
        return labels

    def _cycle(self, tier: Tier, labels: Array) -> Array:
        """Leiden's method: contracting parts of communities lets a whole part move."""
        self.gain, places = 0.0, singletons(tier.size)
        while True:
            order = visiting_order(tier, self.rng)
            labels = self._settled(Mover(tier, labels, fixed=self.count is not None), order)
            if count_of(labels) == tier.size:
                return labels[places]
            parts = tier.refined(labels, order)
            if count_of(parts) > _LEAST_SHRINKING * tier.size:
                parts = labels
            tier, places = tier.contracted(parts), parts[places]
            labels = coarsened(labels, parts)

    def _settled(self, mover: Mover, order: Array, enough: float = 0.0) -> Array:
        total = 0.0
        if mover.tier.pinned is not None:
            order = order[~np.isin(order, mover.tier.pinned)]
        for _ in range(_MOST_SWEEPS):
            gain = mover.sweep(order)
            total += gain
            if gain <= max(_LEAST_SWEEP_SHARE * total, enough):
                break
        self.gain += total
        return renumbered(mover.labels)
