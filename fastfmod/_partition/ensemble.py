"""An ensemble search: make several quick runs, contract what they agree on, and search again.

The groups of vertices that every run keeps together are called core groups.
This finds a higher Q than the same work spent on one run, whose early merges are hard to undo.

References
----------
Ovelgönne and Geyer-Schulz, "An ensemble learning strategy for graph clustering", 10th DIMACS
Implementation Challenge, 2013.
"""

from dataclasses import replace
from functools import reduce
from itertools import chain
from typing import NamedTuple

import numpy as np

from .._kernels.jit import Array
from .._runtime.parallel import run
from .labels import intersect_partitions, labels_of_parts, renumber_in_place, singletons
from .network import Network
from .optimiser import Optimiser

# The matrix entries that the runs of one round may read.
# A higher value buys Q with time, by giving larger graphs more runs.
_ENTRIES_PER_ROUND = 16_000_000
# The next three estimate work, in matrix entries read. Raising one acts like a lower budget.
# A quick run reads the matrix about this many times.
_PASSES_PER_RUN = 10
# A quick run followed by a Leiden cycle reads the matrix about this many times.
_PASSES_PER_RUN_AND_CYCLE = 20
# Visiting a vertex costs about as much as reading this many entries.
_ENTRIES_PER_VERTEX = 3
# The fewest runs in a round. It takes two to form core groups, and more would slow large graphs.
_MIN_RUNS = 2
# The most runs in a round. More cost time, and fewer leave more mistakes inside the core groups.
_MAX_RUNS = 8
# On a large graph, one Louvain run is enough if its final moves gained less Q than this.
# A lower value spends an ensemble on more graphs, and a higher one loses Q on unclear ones.
_MIN_GAIN_FOR_ENSEMBLE = 1e-3
# A small network's core groups are contracted again while that keeps under this share of the
# vertices. A higher value repeats searches that gain little, and a lower one stops sooner.
_MAX_SIZE_RATIO = 0.9
# The most Leiden cycles that end a round on a small graph. More cost time, and fewer cost Q.
_FINAL_CYCLES = 2
# From this mean degree on, moving whole parts adds little to moving single vertices, so a large
# graph's first round ends without a Leiden cycle. A higher value costs time, and a lower one Q.
_HIGH_MEAN_DEGREE = 24
# Runs of up to this many matrix entries in all are made as one, on copies of the network side by
# side. With fewer they spend their time in Python, and with more they leave a thread idle.
_MAX_STACKED_ENTRIES = 1 << 16


class _ScoredPartition(NamedTuple):
    quality: float
    labels: Array


def best_partition(
    network: Network,
    n_communities: int | None,
    effort: int,
    rng: np.random.Generator,
    initial: Array | None = None,
) -> Array:
    """Search for the partition of the highest Q, and return its connected communities.

    There are ``effort`` rounds, and the best partition so far takes part in each round's ensemble.
    ``initial`` holds labels to start from.
    """
    optimiser = Optimiser(rng, n_communities)
    run_cost = _PASSES_PER_RUN * (network.csr.nnz + _ENTRIES_PER_VERTEX * network.size)
    affordable_runs = _ENTRIES_PER_ROUND // run_cost
    n_runs = min(max(affordable_runs // 2 * 2, _MIN_RUNS), _MAX_RUNS)  # Always an even number.
    is_large = n_runs == _MIN_RUNS

    best_so_far: list[_ScoredPartition] = []  # It holds at most one partition.
    if initial is not None or not affordable_runs:
        if initial is None:
            labels = optimiser.first_partition(network)
        else:
            labels = optimiser.leiden(network, initial, _FINAL_CYCLES)
        if effort == 1 and (initial is not None or optimiser.gain < _MIN_GAIN_FOR_ENSEMBLE):
            return optimiser.make_connected(network, labels)
        best_so_far = [_score(network, optimiser.make_connected(network, labels))]

    for round_index in range(effort):
        is_first_round = round_index == 0
        # In the first round, a partition from above counts as one of the runs.
        n_new_runs = n_runs - len(best_so_far) if is_first_round else n_runs
        new_runs = _make_runs(network, Optimiser(rng, n_communities, is_large), n_new_runs)
        labels = _search_core_groups(network, [*best_so_far, *new_runs], optimiser)
        if not is_large or not is_first_round:
            labels = optimiser.leiden(network, labels, _FINAL_CYCLES)
        elif network.csr.nnz < _HIGH_MEAN_DEGREE * network.size:
            labels = optimiser.leiden(network, labels, 1)
        else:
            labels = optimiser.move_vertices(network, labels)
        candidate = _score(network, optimiser.make_connected(network, labels))
        best_so_far = [_best([*best_so_far, candidate])]
    return best_so_far[0].labels


def _score(network: Network, labels: Array) -> _ScoredPartition:
    return _ScoredPartition(network.quality(labels), labels)


def _make_runs(
    network: Network, like: Optimiser, n_runs: int, n_cycles: int = 0, start: Array | None = None
) -> list[_ScoredPartition]:
    """Find members of an ensemble, each followed by Leiden cycles. The first may have a start."""
    is_stacked = n_runs * network.csr.nnz <= _MAX_STACKED_ENTRIES and not like.n_communities
    n_copies = n_runs if is_stacked else 1
    stack = network.stacked(n_copies)
    rngs = [like.rng] if is_stacked else like.rng.spawn(n_runs)

    def search(index: int) -> list[_ScoredPartition]:
        optimiser = Optimiser(rngs[index], like.n_communities, like.quick)
        if start is None or index:
            labels = optimiser.first_partition(stack)
        elif is_stacked:
            others = optimiser.first_partition(stack)[network.size :]
            labels = renumber_in_place(np.append(start, others + np.uint32(network.size)))
        else:
            labels = start
        copies = optimiser.leiden(stack, labels, n_cycles).reshape(n_copies, -1)
        return [_score(network, renumber_in_place(labels)) for labels in copies]

    return list(chain.from_iterable(run(search, range(len(rngs)))))


def _best(partitions: list[_ScoredPartition]) -> _ScoredPartition:
    return max(partitions, key=lambda partition: partition.quality)


def _search_core_groups(
    network: Network, ensemble: list[_ScoredPartition], optimiser: Optimiser
) -> Array:
    """Contract the ensemble's core groups, search the smaller network, and return the best labels.

    This repeats for as long as the network shrinks enough.
    """
    # Members of equal quality are nearly always the same partition.
    distinct = {round(member.quality, 12): member.labels for member in ensemble}
    if len(distinct) == 1 and len(ensemble) > _MIN_RUNS:
        return ensemble[0].labels
    cores = reduce(intersect_partitions, distinct.values())
    cores = network.components(cores)
    coarse = network.contracted(cores)

    # The next ensemble has as many members: the best of this one, and new runs.
    start = labels_of_parts(_best(ensemble).labels, cores)
    is_cheap = _PASSES_PER_RUN_AND_CYCLE * len(ensemble) * coarse.csr.nnz <= _ENTRIES_PER_ROUND
    coarse_ensemble = _make_runs(coarse, optimiser, len(ensemble), int(is_cheap), start)

    if is_cheap:
        has_shrunk = coarse.size < _MAX_SIZE_RATIO * network.size
    else:
        has_shrunk = 2 * coarse.csr.nnz < network.csr.nnz
    if has_shrunk:
        return _search_core_groups(coarse, coarse_ensemble, optimiser)[cores]
    return _best(coarse_ensemble).labels[cores]


def best_partition_with_fixed(
    network: Network, initial: Array, fixed: Array, effort: int, rng: np.random.Generator
) -> Array:
    """Search from ``initial``, keeping the vertices listed in ``fixed`` grouped as they are there.

    Each community's fixed vertices are contracted into one pinned vertex.
    The other vertices may join it or leave it.
    """
    _, first_indices, groups = np.unique(initial[fixed], return_index=True, return_inverse=True)
    representatives = fixed[first_indices]
    parts = singletons(network.size)
    parts[fixed] = representatives[groups]
    parts = renumber_in_place(parts)
    coarse = replace(network, pinned=representatives).contracted(parts)
    return best_partition(coarse, None, effort, rng, labels_of_parts(initial, parts))[parts]
