"""The dual sum with its gradient: a pass over the edges, and moments or tiles for all pairs."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._graphs import tall
from ..._graphs.csr import Csr
from ..._graphs.table import Table
from ..._kernels import gradient
from ..._kernels.jit import Array
from ..._kernels.vector import width_of
from ..._measure.divergences import FLOOR, HELLINGER, JS, KL, PEARSON, Divergence, floored
from ..._runtime.parallel import run, spans

_EXACT_PAIRS = 4e6  # up to here, every step prices every pair
_TILE = 192  # rows and columns; a tile's temporaries stay in the cache
_BATCH = 64  # tiles whose gradients are held at once
_LEAST_PARTNERS, _PARTNERS_PER_COLUMN = 384, 24  # of a vertex, in a sample of pairs
_STEP = 1e-5  # relative, for the slope of a user's cost

# cost′(D). The gain's slope is this over D.
_COST_SLOPES: dict[Divergence, Callable[[Array], Array]] = {
    KL: np.ones_like,
    PEARSON: lambda d: 2 * d,
    JS: lambda d: 1 / (1 + d),
    HELLINGER: lambda d: 0.5 / np.sqrt(d),
}

_Group = tuple[Array, Array]  # vertices, and the weight of each


class Objective:
    """Call it with float64 blocks. ``tied`` means that both are one and the same."""

    def __init__(self, table: Table, f: Divergence, rank: int, tied: bool) -> None:
        self._table, self.f, self._rank, self.tied = table, f, rank, tied
        self.a, self.b = table.row_sums / table.total, table.col_sums / table.total
        self._scale = 1 / (1 - table.coincidence)
        self._by_moments = f is KL or f is PEARSON
        self._partners = max(_LEAST_PARTNERS, _PARTNERS_PER_COLUMN * rank)
        pairs, sample = len(self.a) * len(self.b), 2 * max(table.csr.shape) * self._partners
        self.sampled = not self._by_moments and pairs > max(_EXACT_PAIRS, sample)
        self._tiles: list[tuple[_Group, _Group]] = []
        self._lone = self._lone_rows(table.csr, self.a, self.b)
        self._lone_columns = self._lone_rows(table.transposed, self.b, self.a)
        self.lone_entries = int(self._lone.sum())

    def draw_pairs(self, rng: np.random.Generator) -> None:
        """Choose the pairs to price: all, or those inside random groups of rows and columns."""
        if self._by_moments:
            return
        count = max(self._table.csr.shape) * 2 // self._partners if self.sampled else 1
        fewest = min(int(np.count_nonzero(degrees)) for degrees in (self.a, self.b))
        count = max(1, min(count, fewest // self._partners))
        rows, columns = (_groups(degrees, count, rng) for degrees in (self.a, self.b))
        self._tiles = [
            (row_tile, column_tile)
            for (vertices, weights), column_group in zip(rows, columns, strict=True)
            for row_tile in _cut((vertices, weights * count))
            for column_tile in _cut(column_group)
        ]

    def __call__(self, left: Array, right: Array) -> tuple[float, Array]:
        """The dual sum, and its gradient for the rows and, unless tied, the columns below them."""
        size, table = len(left), self._table
        slope = tall.empty(size + len(right), self._rank, np.float64)
        sides = slope[:size], slope[size:]
        cost = (self._moments if self._by_moments else self._tiled)(left, right, *sides)
        slope *= -self._scale
        gain = self._edges(table.csr, self._lone, left, right, sides[0])
        self._edges(table.transposed, self._lone_columns, right, left, sides[1])
        slope = sides[0] + sides[1] if self.tied else slope
        return gain - self._scale * cost, slope[:, : self._rank]

    def _lone_rows(self, csr: Csr, mine: Array, other: Array) -> Array:
        """Whether each row has a single entry, at which J is 0."""
        single = np.flatnonzero(np.diff(csr.indptr) == 1)
        same = self._table.coincidences(mine[single])
        lone = np.zeros(len(mine), bool)
        lone[single] = mine[single] * other[csr.indices[csr.indptr[single]]] <= same * (1 + 1e-9)
        return lone

    def _cost_slope(self, values: Array) -> Array:
        if self.f in _COST_SLOPES:
            return _COST_SLOPES[self.f](values)
        # D · gain′(D), as a difference that stays above the floor.
        low = np.maximum(values * (1 - _STEP), FLOOR)
        return (self.f.gain(low + 2 * _STEP * values) - self.f.gain(low)) / (2 * _STEP)

    def _edges(self, csr: Csr, lone: Array, mine: Array, other: Array, out: Array) -> float:
        """Σ gain·F + cost·C over the edges. Its gradient for ``mine`` is added to ``out``."""
        f, table = self.f, self._table

        def task(rows: tuple[int, int]) -> float:
            values = floored(f, tall.edge_values(csr, mine, other, *rows))
            frequencies = np.divide(csr.data[csr.edges(*rows)], table.total, dtype=np.float64)
            same = table.coincidences(frequencies) * self._scale
            if self.lone_entries:
                same[lone[csr.row_indices(*rows)]] = 0
            gain_slope = 2 if f is PEARSON else self._cost_slope(values) / values
            slopes = gain_slope * (frequencies + same * values)
            operands = csr.indptr, csr.indices, slopes, other, width_of(other), out
            gradient.add_neighbours(*operands, *rows)
            return float(frequencies @ f.gain(values) + same @ f.cost(values))

        return sum(run(task, csr.chunks))

    def _moments(self, left: Array, right: Array, left_out: Array, right_out: Array) -> float:
        """Σ a b cost(D), writing its gradient, where the cost is D or D² − 1."""
        a, b = self.a[:, None], self.b[:, None]
        if self.f is KL:
            means = tall.column_sums(left, self.a), tall.column_sums(right, self.b)
            left_out[:], right_out[:] = a * means[1], b * means[0]
            return float(means[0] @ means[1])
        grams = tall.gram(left, self.a), tall.gram(right, self.b)
        np.multiply(tall.transform(left, 2 * grams[1]), a, out=left_out)
        np.multiply(tall.transform(right, 2 * grams[0]), b, out=right_out)
        return float(np.sum(grams[0] * grams[1])) - 1

    def _tiled(self, left: Array, right: Array, left_out: Array, right_out: Array) -> float:
        """The same for any cost, on the pairs that were drawn."""
        dtype = np.float32 if self.sampled and self.f in _COST_SLOPES else np.float64
        left, right = (side[:, : self._rank].astype(dtype) for side in (left, right))
        task = partial(self._tile, left, right)
        left_out[:] = right_out[:] = total = 0.0
        for start, stop in spans(len(self._tiles), _BATCH):
            tiles = self._tiles[start:stop]
            for (rows, columns), (cost, *slopes) in zip(tiles, run(task, tiles), strict=True):
                total += cost
                left_out[rows[0], : self._rank] += slopes[0]
                right_out[columns[0], : self._rank] += slopes[1]
        return total

    def _tile(
        self, left: Array, right: Array, tile: tuple[_Group, _Group]
    ) -> tuple[float, Array, Array]:
        (rows, a), (columns, b) = tile
        left, right, a, b = left[rows], right[columns], a.astype(left.dtype), b.astype(left.dtype)
        values = floored(self.f, left @ right.T)
        slopes = self._cost_slope(values)
        return (
            float(a @ self.f.cost(values) @ b),
            a[:, None] * (slopes @ (right * b[:, None])),
            b[:, None] * (slopes.T @ (left * a[:, None])),
        )


def _groups(degrees: Array, count: int, rng: np.random.Generator) -> list[_Group]:
    """Deal the vertices into groups. A hub joins several, so that the groups weigh the same."""
    copies = np.ceil(degrees * np.count_nonzero(degrees)).astype(np.intp).clip(max=count)
    order = rng.permutation(len(degrees))
    dealt = np.repeat(order, copies[order])  # a vertex's copies are adjacent, so never in one group
    hands = (np.sort(dealt[hand::count]) for hand in rng.permutation(count))
    return [(hand, degrees[hand] / copies[hand]) for hand in hands]


def _cut(group: _Group) -> list[_Group]:
    count = -(-len(group[0]) // _TILE)
    return list(zip(*(np.array_split(part, count) for part in group), strict=True))
