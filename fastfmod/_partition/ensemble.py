"""Several quick runs, then a search of the small graph that is left when their agreements contract.

This finds a higher Q than the same work spent on one run, whose early merges are hard to undo.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._kernels.jit import Array
from .._runtime.parallel import run
from .groups import coarsened, overlaid, renumbered, singletons
from .network import Network
from .optimiser import Optimiser

_BUDGET = 16_000_000  # matrix entries that a round's quick runs may read
_RUN_COST, _VERTEX_COST = 10, 3  # a quick run reads a matrix about so often; a vertex in entries
_LEAST_RUNS, _MOST_RUNS = 2, 8
_CLEAR = 1e-3  # where a correction gains less Q than this, a large graph gets no further one
_CYCLE_COST = 20  # a quick run and a Leiden cycle read a matrix about this many times
_FINAL_CYCLES = 2
_WELL_LINKED = 24  # a mean degree; from here on, moving whole parts adds little to single moves


class _Member(NamedTuple):
    quality: float
    labels: Array


def best_partition(
    network: Network,
    count: int | None,
    effort: int,
    rng: np.random.Generator,
    start: Array | None = None,
) -> Array:
    """Connected communities, from ``effort`` rounds that each start with the best so far."""
    optimiser = Optimiser(rng, count)
    affordable = _BUDGET // (_RUN_COST * (network.csr.nnz + _VERTEX_COST * network.size))
    runs, best = min(max(affordable // 2 * 2, _LEAST_RUNS), _MOST_RUNS), []
    if start is not None or not affordable:
        labels = (
            optimiser.start(network)
            if start is None
            else optimiser.improved(network, start, _FINAL_CYCLES)
        )
        if effort == 1 and (start is not None or optimiser.gain < _CLEAR):
            return optimiser.connected(network, labels)
        best = [_scored(network, optimiser.connected(network, labels))]
    quick_run = partial(_quick_run, network, count, runs == _LEAST_RUNS)
    for turn in range(effort):
        seeds = rng.integers(2**63, size=runs - len(best) + (turn > 0)).tolist()
        labels = _combined(network, [*best, *run(quick_run, seeds)], optimiser)
        if runs > _LEAST_RUNS:
            labels = optimiser.improved(network, labels, _FINAL_CYCLES)
        elif turn or network.csr.nnz < _WELL_LINKED * network.size:
            labels = optimiser.improved(network, labels, 1 + bool(turn))
        else:
            labels = optimiser.moved(network, labels)
        found = _scored(network, optimiser.connected(network, labels))
        best = [max([*best, found], key=lambda member: member.quality)]
    return best[0].labels


def _scored(network: Network, labels: Array) -> _Member:
    return _Member(network.quality(labels), labels)


def _quick_run(network: Network, count: int | None, hurried: bool, seed: int) -> _Member:
    return _scored(network, Optimiser(np.random.default_rng(seed), count, hurried).start(network))


def _best(members: list[_Member]) -> Array:
    return max(members, key=lambda member: member.quality).labels


def _combined(network: Network, members: list[_Member], optimiser: Optimiser) -> Array:
    """Contract the cores that every member keeps together, search again, and repeat."""
    cores = members[0].labels
    for member in members[1:]:
        cores = overlaid(cores, member.labels)
    cores = network.pieces(cores)
    small = network.contracted(cores)
    cheap = _CYCLE_COST * len(members) * small.csr.nnz <= _BUDGET
    starts = [coarsened(_best(members), cores), *(optimiser.start(small) for _ in members[1:])]
    tries = [_scored(small, optimiser.improved(small, start, int(cheap))) for start in starts]
    shrinking = small.size < 0.9 * network.size if cheap else 2 * small.csr.nnz < network.csr.nnz
    if shrinking:
        return _combined(small, tries, optimiser)[cores]
    return _best(tries)[cores]


def best_around(
    network: Network, start: Array, fixed: Array, effort: int, rng: np.random.Generator
) -> Array:
    """Each group's ``fixed`` vertices become one anchor, which others may join or leave."""
    _, first, groups = np.unique(start[fixed], return_index=True, return_inverse=True)
    parts = singletons(network.size)
    parts[fixed] = fixed[first][groups]
    parts = renumbered(parts)
    anchored = replace(network, pinned=fixed[first]).contracted(parts)
    return best_partition(anchored, None, effort, rng, coarsened(start, parts))[parts]
