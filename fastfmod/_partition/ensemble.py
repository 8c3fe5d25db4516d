"""Several runs, and searches of the small graph that is left when their agreements contract."""

from typing import NamedTuple

import numpy as np

from .._kernels.jit import Array
from .._parallel import run
from .climb import Climb
from .groups import count_of
from .level import Level

_BUDGET = 20_000_000  # matrix entries read, for each unit of effort
_MOST_RUNS = 4  # for each unit of effort
_TRIES = 2  # searches of each contracted graph
_LEAST_GAIN = 1e-9


class _Member(NamedTuple):
    quality: float
    labels: Array


def best_partition(level: Level, count: int | None, effort: int, rng: np.random.Generator) -> Array:
    """The best connected communities that this much effort finds."""
    budget = _BUDGET + (effort - 1) * max(_BUDGET, 40 * level.csr.nnz)
    first = Climb(rng, count)
    labels = first.run(level, None, budget)
    runs = min(budget // (2 * first.work), _MOST_RUNS * effort)
    if runs < 2:
        return labels

    def climb(stream: np.random.Generator) -> _Member:
        labels = Climb(stream, count).run(level, None, budget)
        return _Member(level.quality(labels), labels)

    members = [_Member(level.quality(labels), labels), *run(climb, _streams(rng, runs - 1))]
    for _ in range(3 * runs):
        members.sort(key=lambda member: -member.quality)
        if len(members) == 1:
            break
        child = _combined(level, members, count, rng)
        worst = members.pop()
        known = any(abs(child.quality - member.quality) < _LEAST_GAIN for member in members)
        if child.quality > worst.quality + _LEAST_GAIN and not known:
            members.append(child)
    best = max(members, key=lambda member: member.quality)
    labels = first.run(level, best.labels, budget)
    return labels if level.quality(labels) >= best.quality else best.labels


def _streams(rng: np.random.Generator, count: int) -> list[np.random.Generator]:
    return [np.random.default_rng(seed) for seed in rng.integers(2**63, size=count)]


def _combined(
    level: Level, members: list[_Member], count: int | None, rng: np.random.Generator
) -> _Member:
    cores = members[0].labels
    for member in members[1:]:
        keys = cores.astype(np.int64) * count_of(member.labels) + member.labels
        cores = np.unique(keys, return_inverse=True)[1].astype(np.uint32)
    cores = level.pieces(cores)
    small = level.contracted(cores)
    start = np.empty(small.size, np.uint32)
    start[cores] = members[0].labels
    tries = [Climb(rng, count).run(small, s, np.inf) for s in [start] + [None] * _TRIES]
    labels = max(tries, key=small.quality)[cores]
    return _Member(level.quality(labels), labels)
