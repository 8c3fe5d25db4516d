"""Σ a_u b_v cost(D_uv) over all pairs, without forming D: by moments, exactly or by sampling."""

import numpy as np

from .._graphs import tall
from .._kernels import pairs
from .._kernels.jit import Array
from .._kernels.pairs import TILE_SIZE
from .._kernels.vector import width_of
from .._runtime.parallel import run, spans
from .divergences import FLOOR, HELLINGER, JS, KL, PEARSON, TVD, Divergence, floored

_CODES = {TVD: pairs.TVD, KL: pairs.KL, JS: pairs.JS, HELLINGER: pairs.HELLINGER}
BOUND = 4  # standard errors in a reported sampling error
_FIRST_TILES, _MOST_TILES, _TASK_TILES = 128, 1 << 15, 64


def by_moments(f: Divergence, left: Array, links: Array, right: Array, a: Array, b: Array) -> float:
    """KL's cost is D and Pearson's is D² − 1."""
    if f is PEARSON:
        return float(np.sum(tall.gram(left, a) * np.outer(links, links) * tall.gram(right, b))) - 1
    down = tall.column_sums(left, a)
    return float(down * links @ (down if left is right and a is b else tall.column_sums(right, b)))


def exactly(f: Divergence, left: Array, right: Array, a: Array, b: Array, rank: int) -> float:
    if len(left) > len(right):  # tasks are cut along the columns
        left, right, a, b = right, left, b, a
    a = a.astype(left.dtype)

    def task(columns: tuple[int, int]) -> float:
        chosen = np.arange(
            columns[0], columns[0] + -(-(columns[1] - columns[0]) // TILE_SIZE) * TILE_SIZE
        )
        weights = np.where(chosen < len(b), b.take(chosen, mode="clip"), 0)
        tiles = right.take(chosen, axis=0, mode="clip")
        return float(_tile_costs(f, left, a, tiles, weights, rank, paired=False).sum())

    return sum(run(task, spans(len(right), TILE_SIZE * max(1, (1 << 14) // len(left)))))


def by_sampling(
    f: Divergence,
    left: Array,
    links: Array,
    right: Array,
    a: Array,
    b: Array,
    rank: int,
    goal: float,
) -> tuple[float, float]:
    """The sum and a bound on its error, from random tiles of rows and columns drawn by degree.

    A tile prices 4,096 pairs for 128 trips to memory, and the tiles' means are as good as
    independent, so their spread gives the error. Tiles are added until it is under ``goal``.
    """
    rng = np.random.default_rng(0)  # fixed, so that the dual sum is a function of its arguments
    limits = [np.cumsum(a)] * 2 if a is b else [np.cumsum(a), np.cumsum(b)]

    def task(rng: np.random.Generator) -> Array:
        rows, columns = (_draw(side, rng) for side in limits)
        weights = np.full(len(rows), 1 / TILE_SIZE)
        arguments = left.take(rows, 0) * links, weights.astype(left.dtype), right.take(columns, 0)
        return _tile_costs(f, *arguments, weights, rank, paired=True)

    means, wanted = np.empty(0), _FIRST_TILES
    while True:
        tasks = rng.spawn(-(-(wanted - len(means)) // _TASK_TILES))
        means = np.concatenate([means, *run(task, tasks)])
        error = BOUND * float(means.std()) / len(means) ** 0.5
        if not error > goal or len(means) >= _MOST_TILES:
            return float(means.mean()), error
        wanted = min(int(1.1 * len(means) * (error / goal) ** 2), _MOST_TILES)


def _draw(limits: Array, rng: np.random.Generator) -> Array:
    """One vertex from each of many equal strata of the weight, in random order."""
    count = _TASK_TILES * TILE_SIZE
    points = (np.arange(count) + rng.random(count)) * (limits[-1] / count)
    return rng.permutation(np.searchsorted(limits[:-1], points, side="right"))


def _tile_costs(
    f: Divergence, left: Array, a: Array, right: Array, b: Array, rank: int, *, paired: bool
) -> Array:
    """Each tile of ``right`` against all of ``left`` or, if ``paired``, its own tile of it."""
    count, b = len(right) // TILE_SIZE, b.reshape(-1, TILE_SIZE)
    tiles = tall.empty(count * rank, TILE_SIZE, left.dtype)
    stacked = tiles.reshape(count, rank, TILE_SIZE)
    stacked[:] = right.reshape(count, TILE_SIZE, -1)[:, :, :rank].transpose(0, 2, 1)
    out = np.empty(count)
    if f in _CODES:
        operands = left, a, tiles, b, rank, paired, width_of(tiles)
        pairs.tile_costs(_CODES[f], FLOOR, *operands, out, 0, count)
        return out
    for tile in range(count):
        rows = slice(tile * TILE_SIZE, (tile + 1) * TILE_SIZE) if paired else slice(None)
        values = (left[rows, :rank] @ stacked[tile]).astype(np.float64)
        out[tile] = a[rows] @ f.cost(floored(f, values)) @ b[tile]
    return out
