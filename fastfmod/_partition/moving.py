"""Local moving: vertices change community one by one while that raises Q."""

from functools import partial

import numpy as np

from .._kernels import moves
from .._kernels.jit import Array
from .._runtime.parallel import resolve_jobs, run, spans
from .groups import count_of, singletons
from .tier import Tier

_BATCHES = 16  # a vertex decides without seeing the moves of one neighbour in this many
_CHURN = 0.5  # the share of the vertices that move in a sweep
_LEAST_SHARED = 1 << 15  # fewer entries than this are not worth waking a thread
_MOST_IN_A_CALL = 1 << 22  # entries; Ctrl-C is seen between calls


def visiting_order(tier: Tier, rng: np.random.Generator) -> Array:
    """A random order. On a large tier each batch rises, to read the matrix from front to back."""
    if not is_shared_out(tier):
        return rng.permutation(tier.size).astype(np.uint32)
    batch = rng.integers(_BATCHES, size=tier.size, dtype=np.uint8)
    return np.argsort(batch, kind="stable").astype(np.uint32)


def is_shared_out(tier: Tier) -> bool:
    """Whether the tier is large enough for its vertices to move in parallel batches."""
    return tier.csr.nnz >= _BATCHES * _LEAST_SHARED


class Mover:
    """A partition of one tier while its vertices move.

    It starts from singletons, or takes over ``labels``. With ``fixed``, no community is founded
    or emptied.
    """

    def __init__(self, tier: Tier, labels: Array | None, fixed: bool = False) -> None:
        self.tier = tier
        self.labels = singletons(tier.size) if labels is None else labels
        spare = 0 if labels is None else count_of(labels)
        self.active = np.ones(tier.size, np.uint8)
        self._queue = np.empty(tier.size, np.uint32)
        # While most vertices move, waking everyone is cheaper than waking their neighbours.
        self._churning = labels is None
        self._state = (
            tier.masses,
            tier.scale,
            self.labels,
            *tier.totals(self.labels, spare + tier.size),
            -spare if fixed else spare,
            self.active,
            self._queue,
            np.empty(tier.size, np.uint32),
            np.empty(tier.size),
        )

    def sweep(self, order: Array, serial: bool = False) -> float:
        """Visit the active vertices once, and return the gain in Q.

        The vertices of a large batch choose in parallel, all from the same state, and then move
        in order. So the result does not depend on how the batch was shared out.
        """
        tier, gain = self.tier, 0.0
        shared, before = is_shared_out(tier), self.labels.copy()
        wake = serial or not shared or not self._churning
        for start, stop in spans(tier.size, -(-tier.size // _BATCHES) if shared else tier.size):
            count, entries = moves.take_active(
                tier.csr.indptr, order[start:stop], self.active, self._queue
            )
            if serial or not shared or entries < _LEAST_SHARED:
                gain += tier.call(moves.sweep, *self._state, True, wake, start=0, stop=count)
                continue
            shares = min(2 * resolve_jobs(None), 2 * entries // _LEAST_SHARED)
            shares = max(shares, entries // _MOST_IN_A_CALL)
            run(partial(self._propose, wake), spans(count, -(-count // shares)))
            gain += moves.commit(*self._state, count)
        if not wake:
            self.active[:] = 1
            self._churning = bool(np.mean(before != self.labels) > _CHURN)
        return gain / tier.unit

    def _propose(self, wake: bool, span: tuple[int, int]) -> None:
        self.tier.call(moves.sweep, *self._state, False, wake, start=span[0], stop=span[1])
