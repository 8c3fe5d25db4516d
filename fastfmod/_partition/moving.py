"""Local moving: vertices change community one at a time, wherever that raises Q."""

import math

import numpy as np

from .._kernels import moves
from .._kernels.jit import Array
from .._runtime.parallel import resolve_jobs, run_spans, spans
from .labels import count_labels, singletons
from .network import Network

# A sweep of a large network has this many batches, in which a vertex cannot see the others' moves.
# With fewer batches more decisions are out of date, and with more the threads wait more often.
_N_BATCHES = 16
# While more than this share of the vertices move in a sweep, the next sweep visits them all.
# A higher value spends time on flagging neighbours, and a lower one on needless visits.
_REVISIT_ALL_SHARE = 0.5
# A batch with fewer matrix entries runs in the calling thread.
# A lower value wakes threads for too little work, and a higher one leaves them idle.
_MIN_PARALLEL_ENTRIES = 1 << 15
# About the most matrix entries that one kernel call reads. Ctrl-C is noticed only between calls,
# so a higher value delays it, and a lower one makes more calls.
_MAX_ENTRIES_PER_CALL = 1 << 22


def moves_in_parallel(n_vertices: int, n_entries: int) -> bool:
    """Return whether a network is large enough for its vertices to move in parallel batches.

    While its labels fit a core's cache, sharing them costs more than a second thread gains.
    """
    return n_entries + _N_BATCHES * n_vertices > _MAX_ENTRIES_PER_CALL


def visiting_order(network: Network, rng: np.random.Generator) -> Array:
    """Return a random order in which to visit the vertices.

    In a large network each batch is sorted, so that the matrix is read from front to back.
    """
    if network.csr.nnz < _N_BATCHES * _MIN_PARALLEL_ENTRIES:
        return rng.permutation(network.size).astype(np.uint32)
    batches = rng.integers(_N_BATCHES, size=network.size, dtype=np.uint8)
    return np.argsort(batches, kind="stable").astype(np.uint32)


class Mover:
    """The state of local moving on one network.

    Parameters
    ----------
    network : Network
        The network whose vertices move.
    labels : ndarray or None
        The starting partition, which is changed in place. None starts from singletons.
    keep_count : bool, default=False
        If True, no community is created or emptied.

    Attributes
    ----------
    labels : ndarray
        The current partition, whose labels may have gaps.
    active : ndarray
        A flag for each vertex that the next sweep will visit.
    """

    def __init__(self, network: Network, labels: Array | None, keep_count: bool = False) -> None:
        self.network = network
        self.labels = singletons(network.size) if labels is None else labels
        self.active = np.ones(network.size, np.uint8)
        self._queue = np.empty(network.size, np.uint32)
        self._most_are_moving = labels is None
        # Each vertex has one label in reserve, for a community of its own.
        first_empty = 0 if labels is None else count_labels(labels)
        degree_sums, sizes = network.community_sums(self.labels, first_empty + network.size)
        targets, link_changes = np.empty(network.size, np.uint32), np.empty(network.size)
        self._partition = moves.Partition(self.labels, degree_sums, sizes)
        first_empty = -first_empty if keep_count else first_empty
        self._limits = moves.Limits(network.vertex_sizes, network.max_size, first_empty)
        self._visits = moves.Visits(self.active, self._queue, targets, link_changes)

    def sweep(self, order: Array, serial: bool = False) -> float:
        """Visit the active vertices once, in ``order``, and return the gain in Q.

        The vertices of a large batch choose their moves in parallel, all from the same state.
        The moves are then made in order, so the result does not depend on the number of threads.
        With ``serial``, each move is made before the next vertex chooses.
        """
        network = self.network
        in_batches = moves_in_parallel(network.size, network.csr.nnz)
        parallel = in_batches and not serial
        # While most vertices move, it is cheaper to visit all than to flag the movers' neighbours.
        revisit_all = parallel and self._most_are_moving
        state = network.null_model, self._partition, self._limits, self._visits
        find_moves = network.bound(moves.find_moves, *state)
        old_labels = self.labels.copy() if revisit_all else None
        gain = 0.0
        batch_size = math.ceil(network.size / _N_BATCHES) if in_batches else network.size
        for start, stop in spans(network.size, batch_size):
            n_queued, n_entries = moves.queue_active(
                network.csr.indptr, order[start:stop], self.active, self._queue
            )
            if not parallel or n_entries < _MIN_PARALLEL_ENTRIES:
                gain += find_moves(moves.Mode(True, not revisit_all), 0, n_queued)
                continue
            n_chunks = min(resolve_jobs(None), 2 * n_entries // _MIN_PARALLEL_ENTRIES)
            n_chunks = max(n_chunks, n_entries // _MAX_ENTRIES_PER_CALL)
            chunks = spans(n_queued, math.ceil(n_queued / n_chunks))
            run_spans(find_moves, chunks, moves.Mode(False, not revisit_all))
            gain += moves.commit_moves(*state, n_queued)
        if revisit_all:
            self.active[:] = 1
            self._most_are_moving = bool(np.mean(old_labels != self.labels) > _REVISIT_ALL_SHARE)
        return gain / network.total_weight
