"""Local moving: vertices change community one by one while that raises Q."""

from functools import partial

import numpy as np

from .._kernels import moves
from .._kernels.jit import Array
from .._runtime.parallel import resolve_jobs, run, spans
from .groups import count_of, singletons
from .network import Network

_BATCHES = 16  # a vertex decides without seeing the moves of one neighbour in this many
_CHURN = 0.5  # the share of the vertices that move in a sweep
_LEAST_SHARED = 1 << 15  # fewer entries than this are not worth waking a thread
_MOST_IN_A_CALL = 1 << 22  # entries; Ctrl-C is seen between calls


def visiting_order(network: Network, rng: np.random.Generator) -> Array:
    """A random order. Each batch of a large network rises, to read the matrix front to back."""
    if not is_shared_out(network):
        return rng.permutation(network.size).astype(np.uint32)
    batch = rng.integers(_BATCHES, size=network.size, dtype=np.uint8)
    return np.argsort(batch, kind="stable").astype(np.uint32)


def is_shared_out(network: Network) -> bool:
    """Whether the network is large enough for its vertices to move in parallel batches."""
    return network.csr.nnz >= _BATCHES * _LEAST_SHARED


class Mover:
    """A partition of one network while its vertices move.

    It starts from singletons, or takes over ``labels``. With ``fixed``, no community is founded
    or emptied.
    """

    def __init__(self, network: Network, labels: Array | None, fixed: bool = False) -> None:
        self.network = network
        self.labels = singletons(network.size) if labels is None else labels
        spare = 0 if labels is None else count_of(labels)
        self.active = np.ones(network.size, np.uint8)
        self._queue = np.empty(network.size, np.uint32)
        # While most vertices move, waking everyone is cheaper than waking their neighbours.
        self._churning = labels is None
        self._state = (
            network.masses,
            network.scale,
            self.labels,
            *network.totals(self.labels, spare + network.size),
            network.counts,
            network.max_size,
            -spare if fixed else spare,
            self.active,
            self._queue,
            np.empty(network.size, np.uint32),
            np.empty(network.size),
        )

    def sweep(self, order: Array, serial: bool = False) -> float:
        """Visit the active vertices once, and return the gain in Q.

        The vertices of a large batch choose in parallel, all from the same state, and then move
        in order. So the result does not depend on how the batch was shared out.
        """
        network, gain = self.network, 0.0
        shared, before = is_shared_out(network), self.labels.copy()
        wake = serial or not shared or not self._churning
        batch_size = -(-network.size // _BATCHES) if shared else network.size
        for start, stop in spans(network.size, batch_size):
            batch = order[start:stop]
            count, entries = moves.take_active(network.csr.indptr, batch, self.active, self._queue)
            if serial or not shared or entries < _LEAST_SHARED:
                gain += network.call(moves.sweep, *self._state, True, wake, start=0, stop=count)
                continue
            shares = min(resolve_jobs(None), 2 * entries // _LEAST_SHARED)
            shares = max(shares, entries // _MOST_IN_A_CALL)
            run(partial(self._propose, wake), spans(count, -(-count // shares)))
            gain += moves.commit(*self._state, count)
        if not wake:
            self.active[:] = 1
            self._churning = bool(np.mean(before != self.labels) > _CHURN)
        return gain / network.unit

    def _propose(self, wake: bool, span: tuple[int, int]) -> None:
        self.network.call(moves.sweep, *self._state, False, wake, start=span[0], stop=span[1])
