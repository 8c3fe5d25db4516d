"""One run of the search: cycles of moving, refining and contracting."""

from dataclasses import replace

import numpy as np

from .._kernels.jit import Array
from .groups import count_of, renumbered, singletons
from .level import Level
from .merging import merged
from .moving import Mover, visiting_order

_MOST_SWEEPS = 50
_LEAST_SWEEP_GAIN = 1e-6
_LEAST_CYCLE_GAIN = 1e-5
_MOST_CYCLES = 30
_STEP_COST = 5_000  # the Python around a step takes as long as reading this many entries
_VERTEX_COST = 4
_MOST_DOUBLINGS = 20


class Climb:
    """Raises Q from a start to a local maximum; with ``count``, among that many communities.

    ``work`` counts the entries read. Effort follows it and never a clock, so results repeat.
    """

    def __init__(self, rng: np.random.Generator, count: int | None = None) -> None:
        self.rng, self.count, self.work = rng, count, 0

    def run(self, level: Level, labels: Array | None, budget: float) -> Array:
        """Connected communities. Cycles repeat while they gain and the budget lasts."""
        limit = self.work + budget
        if labels is None:
            labels = self._start(level)
        for _ in range(_MOST_CYCLES):
            if self.work >= limit:
                break
            labels, gain = self._cycle(level, labels, self.count is not None, refine=True)
            if gain < _LEAST_CYCLE_GAIN:
                break
        return self._connected(level, labels)

    def _start(self, level: Level) -> Array:
        if self.count is None:
            return self._cycle(level, None)[0]
        # Merging needs enough communities, and a random resolution varies what it starts from.
        finer = replace(level, scale=max(level.scale, 1 / level.unit) * self.rng.uniform(0.5, 1.5))
        for _ in range(_MOST_DOUBLINGS):
            labels = self._cycle(finer, None)[0]
            if count_of(labels) >= self.count:
                break
            finer = replace(finer, scale=2 * finer.scale)
        else:
            labels = singletons(level.size)
        return self._cycle(level, self._connected(level, labels), fixed=True)[0]

    def _connected(self, level: Level, labels: Array) -> Array:
        self._charge(level)
        pieces = level.pieces(labels)
        if self.count is None or count_of(pieces) == self.count:
            return pieces
        self._charge(level)
        self.work += 50 * _STEP_COST
        return max(
            (merged(level, pieces, self.count), *(() if level.connected else (labels,))),
            key=lambda option: level.quality(option) if count_of(option) == self.count else -np.inf,
        )

    def _cycle(
        self, level: Level, labels: Array | None, fixed: bool = False, refine: bool = False
    ) -> tuple[Array, float]:
        """Move and contract until nothing merges, then move again on the way back down.

        With ``refine`` it is the parts of the communities that are contracted, as in Leiden, so
        that a part can change community. Returns new labels and the gain in Q.
        """
        below: list[tuple[Level, Array, Array]] = []
        labels, gains = None if labels is None else labels.copy(), []
        while True:
            order = visiting_order(level, self.rng)
            labels, gain = self._settle(level, labels, order, fixed)
            gains.append(gain)
            count = count_of(labels)
            if count == level.size:
                break
            parts = level.refined(labels, order) if refine else labels
            if count_of(parts) > 0.95 * level.size:  # too slow a descent, or none
                parts = labels
            self._charge(level, 1 + refine)
            below.append((level, parts, order))
            level = level.contracted(parts)
            coarse = np.empty(level.size, np.uint32)
            coarse[parts] = labels
            labels = coarse if fixed or level.size > count else None
        for depth, (level, parts, order) in reversed(list(enumerate(below))):
            labels = labels[parts]
            if any(gains[depth + 1 :]) and (DOWN or not refine):
                labels, gain = self._settle(level, labels, order, fixed)
                gains[depth] += gain
        return labels, sum(gains)

    def _settle(
        self, level: Level, labels: Array | None, order: Array, fixed: bool
    ) -> tuple[Array, float]:
        mover, total = Mover(level, labels, fixed), 0.0
        for _ in range(_MOST_SWEEPS):
            gain = mover.sweep(order)
            total += gain
            if gain <= _LEAST_SWEEP_GAIN * min(1, 100 * total):
                break
        self.work += mover.scanned + _VERTEX_COST * level.size + 2 * _STEP_COST
        return renumbered(mover.labels), total

    def _charge(self, level: Level, passes: int = 1) -> None:
        self.work += passes * (level.csr.nnz + _VERTEX_COST * level.size + _STEP_COST)


DOWN = True
