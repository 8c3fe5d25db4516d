"""The dual sum and its gradient with respect to the factors.

The null model is J = (a bᵀ − C) / (1 − ΣC). Here a and b are the margins, and C is the chance of
drawing the same observation twice, which is nonzero only at the edges. So the dual sum is

    Σ over the edges of [gain(D) F + cost(D) C / (1 − ΣC)]  −  Σ a b cost(D) / (1 − ΣC)

The first sum takes a pass over the edges. The second runs over all pairs. For KL and Pearson it
follows from the factors' moments, and for any other f it is computed in tiles.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._graphs import tall
from ..._graphs.csr import Csr
from ..._graphs.table import Table
from ..._kernels.gradient import add_sparse_product
from ..._kernels.jit import Array
from ..._kernels.vector import width_of
from ..._measure.divergences import D_FLOOR, HELLINGER, JS, KL, PEARSON, Divergence, clip_to_floor
from ..._measure.pair_sums import FIT_PRECISION
from ..._runtime.parallel import run, spans

# The rows and columns of a tile. At this size its temporaries stay in the cache. Smaller tiles
# would spend more of their time in Python.
_TILE_SIZE = 400
# The tiles whose gradients are held at once. More keep more threads busy, and take more memory.
_TILES_PER_BATCH = 64
# A sample pairs each vertex with this many others for each column of its block. More partners give
# a less noisy gradient, in proportionally more time.
_PARTNERS_PER_RANK = 24
# The relative step of the finite difference for a user's own f. A longer step adds truncation
# error, and a shorter one adds rounding error.
_DIFFERENCE_STEP = float(np.finfo(float).eps) ** (1 / 3)

# cost′(D) for the built-in divergences. For every f, gain′(D) = cost′(D) / D.
_COST_DERIVATIVES: dict[Divergence, Callable[[Array], Array]] = {
    KL: np.ones_like,
    PEARSON: lambda d: 2 * d,
    JS: lambda d: 1 / (1 + d),
    HELLINGER: lambda d: 0.5 / np.sqrt(d),
}

# Some vertices, and the weight of each in the sum over pairs.
_Group = tuple[Array, Array]


class Objective:
    """The dual sum as a function of two float64 blocks. Call ``choose_pairs`` before using it.

    Attributes
    ----------
    symmetric : bool
        Whether the two blocks are the same array.
    a, b : ndarray
        The margins of the rows and of the columns.
    sampled : bool
        Whether the sum over all pairs is estimated from a sample.
    n_isolated_entries : int
        The number of entries at which J is 0, because their two ends have no other edge.
    """

    def __init__(self, table: Table, f: Divergence, rank: int, symmetric: bool) -> None:
        self.f = f
        self.symmetric = symmetric
        self.a, self.b = table.row_sums / table.total, table.col_sums / table.total
        self._table = table
        self._rank = rank
        self._null_scale = 1 / (1 - table.total_coincidence)
        self._uses_moments = f is KL or f is PEARSON
        self._n_partners = _PARTNERS_PER_RANK * tall.padded_width(rank)
        n_pairs = len(self.a) * len(self.b)
        sample_size = 2 * max(table.csr.shape) * self._n_partners
        is_large = n_pairs > max(FIT_PRECISION.exact_pairs, sample_size)
        self.sampled = is_large and not self._uses_moments
        self._tiles: list[tuple[_Group, _Group]] = []
        self._isolated_rows = self._find_isolated_entries(table.csr, self.a, self.b)
        self._isolated_cols = self._find_isolated_entries(table.transposed, self.b, self.a)
        self.n_isolated_entries = int(self._isolated_rows.sum())

    def choose_pairs(self, rng: np.random.Generator) -> None:
        """Choose the pairs that the next evaluations sum over, and cut them into tiles.

        The rows and the columns are each split into random groups, and the i-th group of rows is
        paired with the i-th group of columns. Without sampling, there is only one group.
        """
        if self._uses_moments:
            return
        n_groups = max(self._table.csr.shape) * 2 // self._n_partners if self.sampled else 1
        smaller_side = min(int(np.count_nonzero(margin)) for margin in (self.a, self.b))
        n_groups = max(1, min(n_groups, smaller_side // self._n_partners))
        row_groups = _random_groups(self.a, n_groups, rng)
        col_groups = _random_groups(self.b, n_groups, rng)
        # One pair in ``n_groups`` is in the sample, so the weights are multiplied by that number.
        self._tiles = [
            (row_tile, col_tile)
            for (vertices, weights), col_group in zip(row_groups, col_groups, strict=True)
            for row_tile in _cut_to_tile_size((vertices, weights * n_groups))
            for col_tile in _cut_to_tile_size(col_group)
        ]

    def __call__(self, left: Array, right: Array) -> tuple[float, Array]:
        """Return the dual sum and its gradient.

        The gradient has the rows of ``left`` followed by those of ``right``. If the objective is
        symmetric, it is the sum of the two instead.
        """
        table = self._table
        gradient = tall.empty(len(left) + len(right), self._rank, np.float64)
        left_gradient, right_gradient = gradient[: len(left)], gradient[len(left) :]
        all_pairs_cost = self._cost_by_moments if self._uses_moments else self._cost_by_tiles
        cost = all_pairs_cost(left, right, left_gradient, right_gradient)
        gradient *= -self._null_scale
        edge_sum = self._edge_sum(table.csr, self._isolated_rows, left, right, left_gradient)
        self._edge_sum(table.transposed, self._isolated_cols, right, left, right_gradient)
        if self.symmetric:
            gradient = left_gradient + right_gradient
        return edge_sum - self._null_scale * cost, gradient[:, : self._rank]

    def _find_isolated_entries(self, csr: Csr, row_margin: Array, col_margin: Array) -> Array:
        """Return a mask of the rows that have a single entry, at which J is 0."""
        rows = np.flatnonzero(np.diff(csr.indptr) == 1)
        columns = csr.indices[csr.indptr[rows]]
        coincidences = self._table.coincidences(row_margin[rows])
        is_isolated = np.zeros(len(row_margin), bool)
        is_isolated[rows] = row_margin[rows] * col_margin[columns] <= coincidences * (1 + 1e-9)
        return is_isolated

    def _cost_derivative(self, values: Array) -> Array:
        """Return cost′(D) at these values of D."""
        if self.f in _COST_DERIVATIVES:
            return _COST_DERIVATIVES[self.f](values)
        # Compute D · gain′(D) by a central difference, shifted if needed to stay above the floor.
        step = _DIFFERENCE_STEP
        low = np.maximum(values * (1 - step), D_FLOOR)
        return (self.f.gain(low + 2 * step * values) - self.f.gain(low)) / (2 * step)

    def _edge_sum(
        self, csr: Csr, is_isolated: Array, row_block: Array, col_block: Array, out: Array
    ) -> float:
        """Return the sum over the edges, and add its gradient for ``row_block`` to ``out``.

        In the rows where ``is_isolated`` holds, C is taken as 0, so that the sum has a maximum.
        """
        f, table = self.f, self._table

        def chunk_sum(rows: tuple[int, int]) -> float:
            values = clip_to_floor(f, tall.edge_values(csr, row_block, col_block, *rows))
            frequencies = np.divide(csr.data[csr.entry_slice(*rows)], table.total, dtype=np.float64)
            coincidences = table.coincidences(frequencies) * self._null_scale
            if self.n_isolated_entries:
                coincidences[is_isolated[csr.row_indices(*rows)]] = 0
            # Pearson's D may be 0, so it must not be a divisor.
            gain_derivative = 2 if f is PEARSON else self._cost_derivative(values) / values
            derivatives = gain_derivative * (frequencies + coincidences * values)
            operands = csr.indptr, csr.indices, derivatives, col_block, width_of(col_block), out
            add_sparse_product(*operands, *rows)
            return float(frequencies @ f.gain(values) + coincidences @ f.cost(values))

        return sum(run(chunk_sum, csr.chunks))

    def _cost_by_moments(
        self, left: Array, right: Array, left_out: Array, right_out: Array
    ) -> float:
        """Return Σ a b cost(D) for KL or Pearson, and write its gradient to the two outputs.

        KL's cost is D, which needs only the factors' means. Pearson's is D² − 1, which needs their
        Gram matrices.
        """
        a, b = self.a[:, None], self.b[:, None]
        if self.f is KL:
            left_mean, right_mean = tall.column_sums(left, self.a), tall.column_sums(right, self.b)
            left_out[:] = a * right_mean
            right_out[:] = b * left_mean
            return float(left_mean @ right_mean)
        left_gram, right_gram = tall.gram(left, self.a), tall.gram(right, self.b)
        np.multiply(tall.transform(left, 2 * right_gram), a, out=left_out)
        np.multiply(tall.transform(right, 2 * left_gram), b, out=right_out)
        return float(np.sum(left_gram * right_gram)) - 1

    def _cost_by_tiles(self, left: Array, right: Array, left_out: Array, right_out: Array) -> float:
        """Return Σ a b cost(D) over the chosen pairs, and write its gradient to the two outputs."""
        # A sample is noisy anyway, so float32 is enough, unless a finite difference is needed.
        dtype = np.float32 if self.sampled and self.f in _COST_DERIVATIVES else np.float64
        left, right = (block[:, : self._rank].astype(dtype) for block in (left, right))
        task = partial(self._tile_cost, left, right)
        left_out[:] = right_out[:] = 0.0
        total = 0.0
        for start, stop in spans(len(self._tiles), _TILES_PER_BATCH):
            tiles = self._tiles[start:stop]
            for tile, result in zip(tiles, run(task, tiles), strict=True):
                (rows, _), (columns, _) = tile
                cost, left_gradient, right_gradient = result
                total += cost
                left_out[rows, : self._rank] += left_gradient
                right_out[columns, : self._rank] += right_gradient
        return total

    def _tile_cost(
        self, left: Array, right: Array, tile: tuple[_Group, _Group]
    ) -> tuple[float, Array, Array]:
        """Return Σ a b cost(D) over one tile, and its gradients for the tile's rows and columns."""
        (rows, a), (columns, b) = tile
        left, right = left.take(rows, 0), right.take(columns, 0)
        a, b = a.astype(left.dtype), b.astype(left.dtype)
        values = left @ right.T
        np.maximum(values, D_FLOOR, out=values)
        derivatives = self._cost_derivative(values)
        return (
            float(a @ self.f.cost(values) @ b),
            a[:, None] * (derivatives @ (right * b[:, None])),
            b[:, None] * (derivatives.T @ (left * a[:, None])),
        )


def _random_groups(margin: Array, n_groups: int, rng: np.random.Generator) -> list[_Group]:
    """Split the vertices that have edges into random groups of about equal total weight.

    A vertex of high degree is copied into several groups, and its weight is divided among them.
    """
    copies = np.ceil(margin * np.count_nonzero(margin)).astype(np.intp).clip(max=n_groups)
    order = rng.permutation(len(margin))
    # The groups take entries in turn. A vertex's copies are adjacent, so no group gets two of them.
    sequence = np.repeat(order, copies[order])
    groups = (np.sort(sequence[offset::n_groups]) for offset in rng.permutation(n_groups))
    return [(vertices, margin[vertices] / copies[vertices]) for vertices in groups]


def _cut_to_tile_size(group: _Group) -> list[_Group]:
    """Cut a group into nearly equal parts of at most ``_TILE_SIZE`` vertices."""
    vertices, weights = group
    n_parts = math.ceil(len(vertices) / _TILE_SIZE)
    return list(
        zip(np.array_split(vertices, n_parts), np.array_split(weights, n_parts), strict=True)
    )
