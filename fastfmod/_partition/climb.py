"""One run of the search: cycles of moving, refining and contracting."""

from dataclasses import replace

import numpy as np

from .._kernels.jit import Array
from .groups import coarsened, count_of, renumbered, singletons
from .level import Level
from .merging import merged
from .moving import Mover, visiting_order

_MOST_SWEEPS = 50
_LEAST_SWEEP_SHARE = 0.01  # of the gain on this level so far
_LEAST_SHRINKING = 0.95
_MOST_DOUBLINGS = 20
_VERTEX_COST = 4  # in matrix entries
_STEP_COST = 5_000  # the Python around a step, likewise


class Climb:
    """Raises Q towards a local maximum; with ``count``, among that many communities.

    Attributes:
        work: The matrix entries read so far. Effort follows it and no clock, so results repeat.
        gain: What the last correction of the labels added to Q: a sign of what is left to gain.
    """

    def __init__(self, rng: np.random.Generator, count: int | None = None) -> None:
        self.rng, self.count = rng, count
        self.work, self.gain = 0, 0.0

    def start(self, level: Level) -> Array:
        """A first partition."""
        if self.count is None:
            return self._from_singletons(level)
        # Merging needs enough communities, and a random resolution varies what it starts from.
        scale = max(level.scale, 1 / level.unit) * self.rng.uniform(0.5, 1.5)
        for doubling in range(_MOST_DOUBLINGS):
            labels = self._from_singletons(replace(level, scale=scale * 2**doubling))
            if count_of(labels) >= self.count:
                break
        else:
            labels = singletons(level.size)
        return self.improved(level, self.connected(level, labels), 1)

    def improved(self, level: Level, labels: Array, cycles: int, least_gain: float = 1e-6) -> Array:
        """Up to this many Leiden cycles, while they gain."""
        for _ in range(cycles):
            labels = self._cycle(level, labels.copy())
            if self.gain < least_gain:
                break
        return labels

    def connected(self, level: Level, labels: Array) -> Array:
        """Part each community into its connected pieces, and merge any that are too many."""
        self._charge(level)
        pieces = level.pieces(labels)
        if self.count is None or count_of(pieces) == self.count:
            return pieces
        if count_of(labels) == self.count and not level.connected:
            return labels
        self._charge(level, 2)
        return merged(level, pieces, self.count)

    def _from_singletons(self, level: Level) -> Array:
        """Louvain's method, with the vertices of each level moved again on the way back down."""
        below: list[tuple[Level, Array, Array]] = []
        while True:
            order = visiting_order(level, self.rng)
            labels = self._settled(Mover(level, None), order)
            if count_of(labels) == level.size:
                break
            below.append((level, labels, order))
            self._charge(level)
            level = level.contracted(labels)
        self.gain = 0.0
        for level, parts, order in reversed(below):
            labels = self._settled(Mover(level, labels[parts]), order)
        return labels

    def _cycle(self, level: Level, labels: Array) -> Array:
        """Leiden's method: contracting parts of communities lets a whole part move."""
        self.gain, places = 0.0, singletons(level.size)
        while True:
            order = visiting_order(level, self.rng)
            labels = self._settled(Mover(level, labels, fixed=self.count is not None), order)
            if count_of(labels) == level.size:
                return labels[places]
            parts = level.refined(labels, order)
            if count_of(parts) > _LEAST_SHRINKING * level.size:
                parts = labels
            self._charge(level, 2)
            level, places = level.contracted(parts), parts[places]
            labels = coarsened(labels, parts)

    def _settled(self, mover: Mover, order: Array) -> Array:
        total = 0.0
        for _ in range(_MOST_SWEEPS):
            gain = mover.sweep(order)
            total += gain
            if gain <= _LEAST_SWEEP_SHARE * total:
                break
        self.gain += total
        self.work += mover.scanned + _VERTEX_COST * len(order) + 2 * _STEP_COST
        return renumbered(mover.labels)

    def _charge(self, level: Level, passes: int = 1) -> None:
        self.work += passes * (level.csr.nnz + _VERTEX_COST * level.size + _STEP_COST)
