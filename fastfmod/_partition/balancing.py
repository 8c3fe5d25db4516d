"""Meeting limits on size by moving vertices between communities, at the least cost in Q.

Each community pays a penalty for every vertex that it has too many or too few.
Its penalty rises with each sweep in which it violates the limits, so the cheapest moves come first.
An excess that no neighbour has space for is passed on until it reaches a community that has.
This is the breakout method.

References
----------
Morris, "The breakout method for escaping from local minima", AAAI, 1993.
"""

from dataclasses import dataclass

import numpy as np

from .._kernels import balancing, moves
from .._kernels.jit import Array
from .labels import count_labels, renumber_in_place
from .network import Network

# The first penalty, as a share of the mean edge weight.
# A lower value takes more sweeps, and a higher one forces costly moves before cheap ones are tried.
_INITIAL_PENALTY = 0.05
# The factor by which a penalty rises in a sweep. A lower one costs less Q, and takes more sweeps.
_PENALTY_GROWTH = 1.2
# The most sweeps in all. A higher value costs time, and a lower one may leave vertices misplaced.
_MAX_SWEEPS = 2000
# The most sweeps without progress, by when a penalty outweighs any edge.
# A higher value wastes time on limits that cannot be met, and a lower one may give up too early.
_MAX_STALLED_SWEEPS = 100
# The most sweeps at the end, which raise Q within the limits. More cost time, and fewer cost Q.
_MAX_FINAL_SWEEPS = 10
# Up to this many first sweeps try every vertex, and go on after the limits hold, to find a higher
# Q. More cost time, and fewer cost Q.
_MAX_EXPLORING_SWEEPS = 300
# The most matrix entries that those sweeps read in all. It makes the same trade on large graphs.
_MAX_EXPLORING_ENTRIES = 10_000_000
# Where the limits are loose, a sweep counts as one more for each this many matrix entries, up to
# four. It makes the same trade.
_ENTRIES_PER_STEP = 100_000


@dataclass(frozen=True)
class SizeLimits:
    """The sizes that a community may have, and what else the moves must preserve.

    Attributes
    ----------
    min_size, max_size : int
        The fewest and the most vertices in a community.
    keep_count : bool
        Whether the number of communities must stay, so that none may be emptied.
    keep_connected : bool
        Whether each community must stay connected.
    strict_max : bool
        Whether no community may grow beyond ``max_size``, even for a while.
    """

    min_size: int
    max_size: int
    keep_count: bool = False
    keep_connected: bool = True
    strict_max: bool = False

    def count_misplaced(self, sizes: Array) -> int:
        """Count all vertices of the communities that are too small, and the large ones' excess."""
        return int(sizes[sizes < self.min_size].sum() + np.maximum(sizes - self.max_size, 0).sum())

    def violations(self, sizes: Array) -> Array:
        """Return how many vertices must join or leave each community for its size to be allowed."""
        shortfalls = np.maximum(self.min_size - sizes, 0)
        if not self.keep_count:
            shortfalls = np.minimum(shortfalls, sizes)  # It may take fewer moves to empty one.
        return np.maximum(sizes - self.max_size, shortfalls)


def balance_sizes(
    network: Network, labels: Array, limits: SizeLimits, rng: np.random.Generator
) -> Array:
    """Move vertices until the limits hold, or no more progress is made.

    Returns the labels with the fewest misplaced vertices that were found. Q breaks ties.
    """
    labels = labels.copy()
    n_labels = count_labels(labels)
    n_entries = max(network.csr.nnz, 1)
    n_exploring_sweeps = min(_MAX_EXPLORING_SWEEPS, _MAX_EXPLORING_ENTRIES // n_entries)
    is_loose = limits.max_size >= 2 * limits.min_size and not limits.keep_count
    pace = min(1 + n_entries / _ENTRIES_PER_STEP, 4) if is_loose else 1
    degree_sums, sizes = network.community_sums(labels, n_labels)
    initial_penalty = _INITIAL_PENALTY * 2 * network.total_weight / n_entries
    penalties = np.full(n_labels, initial_penalty)
    sweep = _PenalisedSweep(network, limits, rng)

    loss = 0.0  # The fall of Q since the start, times the total weight.
    best_labels, best_misplaced, best_loss = labels.copy(), limits.count_misplaced(sizes), loss
    min_violation, n_stalled = np.inf, 0.0
    for n_sweeps in range(_MAX_SWEEPS):
        is_exploring = n_sweeps < n_exploring_sweeps
        if not is_exploring and (best_misplaced == 0 or n_stalled > _MAX_STALLED_SWEEPS):
            break
        loss -= sweep(labels, degree_sums, sizes, penalties, visit_all=is_exploring)
        misplaced = limits.count_misplaced(sizes)
        if (misplaced, loss) < (best_misplaced, best_loss):
            best_labels, best_misplaced, best_loss = labels.copy(), misplaced, loss
        violations = limits.violations(sizes)
        n_stalled = 0 if violations.sum() < min_violation else n_stalled + pace
        min_violation = min(min_violation, violations.sum())
        if violations.any():
            penalties = np.where(violations, penalties * _PENALTY_GROWTH**pace, penalties)
        else:
            # The limits hold. Low penalties let the search leave this partition for a better one.
            penalties = np.full(n_labels, initial_penalty)

    # The final sweeps raise Q, under penalties so high that no move adds to a violation.
    # A community that is still too small is treated as full, and pays no penalty.
    degree_sums, sizes = network.community_sums(best_labels, n_labels)
    too_small = sizes < limits.min_size
    penalties = np.where(too_small, 0, 1e6 * network.total_weight)
    sizes[too_small] = limits.max_size
    for _ in range(_MAX_FINAL_SWEEPS):
        if not sweep(best_labels, degree_sums, sizes, penalties, visit_all=True):
            break
    return renumber_in_place(best_labels)


class _PenalisedSweep:
    """Runs the kernel ``penalised_sweep`` in a new random order each time, reusing its scratch."""

    def __init__(self, network: Network, limits: SizeLimits, rng: np.random.Generator) -> None:
        self._network = network
        self._limits = limits
        self._rng = rng
        self._groups = balancing.Groups(
            ranks=np.empty(network.size if limits.keep_connected else 0, np.int64),
            pinned=np.zeros(network.size, bool),
            group=np.empty(network.size, np.uint32),
            in_group=np.zeros(network.size, bool),
        )
        self._groups.pinned[network.pinned] = True

    def __call__(
        self, labels: Array, degree_sums: Array, sizes: Array, penalties: Array, visit_all: bool
    ) -> float:
        """Update the first three arrays, and return the change of Q times the total weight."""
        network, limits = self._network, self._limits
        csr, groups = network.csr, self._groups
        order = self._rng.permutation(network.size).astype(np.uint32)
        if limits.keep_connected:
            # Each sweep has new roots, so that different vertices can leave without dependants.
            balancing.breadth_first_ranks(
                csr.indptr, csr.indices, labels, order, groups.ranks, groups.group
            )
            # The roots are visited last, since a root would take its whole community along.
            order = order[::-1].copy()
        bounds = np.array([limits.min_size, limits.max_size, not limits.keep_count])
        hard_max_size = limits.max_size if limits.strict_max else network.size
        rules = balancing.Rules(bounds, penalties, hard_max_size, visit_all)
        partition = moves.Partition(labels, degree_sums, sizes)
        with network.scratch.borrow() as scratch:
            return balancing.penalised_sweep(
                csr.arrays, network.null_model, partition, rules, groups, order, scratch
            )
