"""Meeting limits on size by moving vertices across borders, at the least cost in Q.

Each community pays a price for every vertex that it has too many or too few, and its price rises
while it does. So the cheapest moves come first, and a fault that no neighbour can take up is passed
on until it reaches room (the breakout method of Morris, 1993).
"""

from dataclasses import dataclass

import numpy as np

from .._kernels import borders
from .._kernels.jit import Array
from .groups import count_of, renumbered
from .network import Network

_FIRST_PRICE, _RISE = 0.05, 1.2  # of the mean link; in each sweep. Slower rises cost less Q.
_MOST_SWEEPS, _PATIENCE = 2000, 100  # in all; without progress, by when a price outbids any link
_POLISHING_SWEEPS = 10
# Early sweeps also seek a higher Q: at most this many, which read at most this many entries in all.
_EXPLORING_SWEEPS, _BUDGET = 300, 10_000_000


@dataclass(frozen=True)
class Limits:
    """The sizes that a community may have, and what else must hold.

    Attributes:
        counted: Whether the number of communities must stay.
        connected: Whether each must stay connected.
        strict: Whether none may grow too large even on the way.
    """

    least: int
    most: int
    counted: bool = False
    connected: bool = True
    strict: bool = False

    def misplaced(self, sizes: Array) -> int:
        """Return the number of vertices in too small a community, or too many in a large one."""
        return int(sizes[sizes < self.least].sum() + np.maximum(sizes - self.most, 0).sum())

    def faults(self, sizes: Array) -> Array:
        lacking = np.maximum(self.least - sizes, 0)
        return np.maximum(
            sizes - self.most, lacking if self.counted else np.minimum(lacking, sizes)
        )


def balanced(network: Network, labels: Array, limits: Limits, rng: np.random.Generator) -> Array:
    """Return the labels with the fewest misplaced vertices that were found, and then the best Q."""
    labels, count, nnz = labels.copy(), count_of(labels), max(network.csr.nnz, 1)
    totals, sizes = network.totals(labels, count)
    first_price = _FIRST_PRICE * 2 * network.unit / nnz
    prices, sweep = np.full(count, first_price), _Sweep(network, limits, rng)
    best, record = labels.copy(), (limits.misplaced(sizes), 0.0)
    least_faults, waited, loss = np.inf, 0, 0.0
    for done in range(_MOST_SWEEPS):
        explores = done < min(_EXPLORING_SWEEPS, _BUDGET // nnz)
        if not explores and (not record[0] or waited > _PATIENCE):
            break
        loss -= sweep(labels, totals, sizes, prices, everywhere=explores)
        if (now := (limits.misplaced(sizes), loss)) < record:
            best, record = labels.copy(), now
        faults = limits.faults(sizes)
        waited = 0 if faults.sum() < least_faults else waited + 1
        least_faults = min(least_faults, faults.sum())
        # Once the limits hold, low prices let the search leave this partition for a better one.
        prices = np.where(faults, prices * _RISE, prices if faults.any() else first_price)
    totals, sizes = network.totals(best, count)
    # No move may now add to a fault. A community that stays too small counts as full, and free.
    prices = np.where(sizes < limits.least, 0, 1e6 * network.unit)
    sizes[sizes < limits.least] = limits.most
    for _ in range(_POLISHING_SWEEPS):
        if not sweep(best, totals, sizes, prices, everywhere=True):
            break
    return renumbered(best)


class _Sweep:
    """One visit to every vertex, with the working room that all sweeps share."""

    def __init__(self, network: Network, limits: Limits, rng: np.random.Generator) -> None:
        self._network, self._limits, self._rng = network, limits, rng
        self._ranks = np.empty(network.size * limits.connected, np.int64)
        self._group, self._taken = np.empty(network.size, np.uint32), np.zeros(network.size, bool)
        self._pinned = np.zeros(network.size, bool)
        self._pinned[[] if network.pinned is None else network.pinned] = True

    def __call__(
        self, labels: Array, totals: Array, sizes: Array, prices: Array, everywhere: bool
    ) -> float:
        network, limits = self._network, self._limits
        order = self._rng.permutation(network.size).astype(np.uint32)
        if limits.connected:  # other roots let other vertices leave alone
            borders.rank_members(*network.arrays[:2], labels, order, self._ranks, self._group)
            order = order[::-1].copy()  # a root would take its whole community along
        bounds = np.array([limits.least, limits.most, not limits.counted])
        ceiling = limits.most if limits.strict else network.size
        state = (
            labels,
            totals,
            sizes,
            bounds,
            prices,
            ceiling,
            everywhere,
            self._ranks,
            self._pinned,
        )
        model = *network.arrays, network.masses, network.scale
        with network.scratch.borrowed() as space:
            room = self._group, self._taken, *space
            return borders.sweep(*model, *state, order, *room)
