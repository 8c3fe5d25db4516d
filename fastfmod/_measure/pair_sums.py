"""The sum Σ a_u b_v cost(D_uv) over all pairs of vertices, without forming the matrix D.

It has a closed form for some divergences. For the others it is computed, or sampled, in *tiles*
of 64 columns. D is left diag(scales) rightᵀ, where ``left`` and ``right`` are padded blocks.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._graphs import tall
from .._kernels import dual_terms
from .._kernels.dual_terms import TILE_SIZE
from .._kernels.jit import Array
from .._kernels.vector import width_of
from .._runtime.parallel import run, spans
from .divergences import D_FLOOR, HELLINGER, JS, KL, PEARSON, TVD, Divergence, clip_to_floor

_KERNEL_CODES = {
    TVD: dual_terms.TVD,
    KL: dual_terms.KL,
    JS: dual_terms.JS,
    HELLINGER: dual_terms.HELLINGER,
}
# The number of standard errors in a reported bound on the sampling error.
# A higher number is exceeded less often, and needs more samples for the same bound.
STDERRS_IN_BOUND = 4
# The tiles of the first sample. More estimate the error better, but may be more than is needed.
_INITIAL_TILES = 128
# The limit on sampled tiles. A lower one saves time, but misses the target error more often.
_MAX_TILES = 1 << 15
# The tiles in one sampling task. More cost less to schedule, and fewer balance the threads better.
_TILES_PER_TASK = 64
# The number of rows times tiles in one task of the exact sum. It trades the same.
_ROW_TILES_PER_TASK = 1 << 14


@dataclass(frozen=True)
class Precision:
    """How accurately to sum the cost over all pairs, where it has no closed form."""

    # The most pairs for which the sum is exact. With more, pairs are sampled.
    exact_pairs: float
    # The target for the bound on the sampling error. Half the error takes four times the samples.
    error: float = 0.0018


# A higher limit gives exact sums on larger graphs, in time proportional to the number of pairs.
DEFAULT_PRECISION = Precision(1e8)

# The precision of the sums during a fit. A smaller error would only take longer, since a fit varies
# as much with the seed.
FIT_PRECISION = Precision(exact_pairs=4e6, error=0.004)


class AllPairs(NamedTuple):
    """D = left diag(scales) rightᵀ at all pairs, with the margins a and b that weigh them."""

    left: Array
    right: Array
    a: Array
    b: Array
    rank: int
    scales: Array

    def mean_cost(
        self, f: Divergence, precision: Precision, signed: bool = False
    ) -> tuple[float, float]:
        """Return Σ a_u b_v cost(D_uv) over all pairs, and a bound on its sampling error."""
        # KL's closed form ignores the floor, so it needs factors that cannot make D negative.
        if f is PEARSON or (f is KL and not signed):
            return self._closed_form(f), 0.0
        if len(self.left) * len(self.right) <= precision.exact_pairs:
            return self._exact(f), 0.0
        return self._sampled(f, precision.error)

    def _closed_form(self, f: Divergence) -> float:
        """Compute the sum from the factors' moments, for KL (cost D) or Pearson (cost D² − 1)."""
        left, right, a, b, _, scales = self
        if f is PEARSON:
            terms = tall.gram(left, a) * np.outer(scales, scales) * tall.gram(right, b)
            return float(np.sum(terms)) - 1
        left_means = tall.column_sums(left, a)
        right_means = left_means if left is right and a is b else tall.column_sums(right, b)
        return float(left_means * scales @ right_means)

    def _exact(self, f: Divergence) -> float:
        """Compute the sum by visiting every pair."""
        left, right, a, b, rank, scales = self
        left = left * scales
        # The tasks split the columns, so make the columns the longer side.
        if len(left) > len(right):
            left, right = right, left
            a, b = b, a
        a = a.astype(left.dtype)

        def sum_columns(chunk: tuple[int, int]) -> float:
            start, stop = chunk
            n_tiles = math.ceil((stop - start) / TILE_SIZE)
            # The last tile is filled up with copies of the last column, which get weight 0.
            columns = np.arange(start, start + n_tiles * TILE_SIZE)
            col_weights = np.where(columns < len(b), b.take(columns, mode="clip"), 0)
            col_factors = right.take(columns, axis=0, mode="clip")
            return float(
                _tile_costs(f, left, a, col_factors, col_weights, rank, paired=False).sum()
            )

        tiles_per_task = max(1, _ROW_TILES_PER_TASK // len(left))
        return sum(run(sum_columns, spans(len(right), TILE_SIZE * tiles_per_task)))

    def _sampled(self, f: Divergence, target_error: float) -> tuple[float, float]:
        """Estimate the sum by sampling, and return it with a bound on its error.

        Each sample is a tile of 64 rows by 64 columns, drawn in proportion to their degrees.
        A tile gives 4,096 pairs for 128 random reads from memory.
        The tiles' means are nearly independent, so their spread gives the standard error.
        Tiles are added until the bound is at most ``target_error``, or their limit is reached.
        """
        left, right, a, b, rank, scales = self
        rng = np.random.default_rng(
            0
        )  # A fixed seed makes the dual sum a function of its arguments.
        row_cdf = np.cumsum(a)
        col_cdf = row_cdf if a is b else np.cumsum(b)

        def sample_tiles(task_rng: np.random.Generator) -> Array:
            rows = _stratified_sample(row_cdf, task_rng)
            columns = _stratified_sample(col_cdf, task_rng)
            weights = np.full(len(rows), 1 / TILE_SIZE)
            row_factors, col_factors = left.take(rows, 0) * scales, right.take(columns, 0)
            row_weights = weights.astype(left.dtype)
            return _tile_costs(f, row_factors, row_weights, col_factors, weights, rank, paired=True)

        tile_means = np.empty(0)
        n_wanted = _INITIAL_TILES
        while True:
            n_tasks = math.ceil((n_wanted - len(tile_means)) / _TILES_PER_TASK)
            tile_means = np.concatenate([tile_means, *run(sample_tiles, rng.spawn(n_tasks))])
            error = STDERRS_IN_BOUND * float(tile_means.std()) / len(tile_means) ** 0.5
            if (
                not error > target_error or len(tile_means) >= _MAX_TILES
            ):  # A NaN also stops the loop.
                return float(tile_means.mean()), error
            # The error falls as 1 / √tiles. Take 10% more than that predicts.
            n_wanted = min(int(1.1 * len(tile_means) * (error / target_error) ** 2), _MAX_TILES)


def _stratified_sample(cdf: Array, rng: np.random.Generator) -> Array:
    """Draw the vertices for one task, one from each stratum of equal weight, in random order."""
    n_samples = _TILES_PER_TASK * TILE_SIZE
    points = (np.arange(n_samples) + rng.random(n_samples)) * (cdf[-1] / n_samples)
    return rng.permutation(np.searchsorted(cdf[:-1], points, side="right"))


def _tile_costs(
    f: Divergence, left: Array, a: Array, right: Array, b: Array, rank: int, *, paired: bool
) -> Array:
    """Return Σ a_u b_v cost(D_uv) for each tile of 64 consecutive rows v of ``right``.

    The sum is over all rows u of ``left`` or, if ``paired``, over the 64 with the tile's positions.
    """
    n_tiles = len(right) // TILE_SIZE
    b = b.reshape(-1, TILE_SIZE)
    tiles = tall.empty(n_tiles * rank, TILE_SIZE, left.dtype)
    tile_factors = tiles.reshape(n_tiles, rank, TILE_SIZE)
    tile_factors[:] = right.reshape(n_tiles, TILE_SIZE, -1)[:, :, :rank].transpose(0, 2, 1)
    out = np.empty(n_tiles)
    if f in _KERNEL_CODES:
        code, width = _KERNEL_CODES[f], width_of(tiles)
        dual_terms.tile_costs(code, D_FLOOR, left, a, tiles, b, rank, paired, width, out)
        return out
    # A custom divergence has no kernel, so NumPy does the same work.
    for tile in range(n_tiles):
        rows = slice(tile * TILE_SIZE, (tile + 1) * TILE_SIZE) if paired else slice(None)
        values = (left[rows, :rank] @ tile_factors[tile]).astype(np.float64)
        out[tile] = a[rows] @ f.cost(clip_to_floor(f, values)) @ b[tile]
    return out
