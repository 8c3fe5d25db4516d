"""The dual sum Σ gain(D)·F − cost(D)·J, which f-modularity maximises over D.

With J = (a bᵀ − C) / (1 − ΣC), where C is nonzero only at the edges, the sum is

    Σ gain(D)·F − (Σ a bᵀ·cost(D) − Σ C·cost(D)) / (1 − ΣC).

Only Σ a bᵀ·cost(D) runs over all pairs of vertices. The other terms take one pass over the edges.

References
----------
Wang, Guo, Huang and Kong, "Modularity and mutual information in networks: two sides of the same
coin".
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._graphs import tall
from .._graphs.csr import read_only
from .._graphs.table import Table
from .._kernels import dual_terms
from .._kernels.jit import Array
from .._runtime.parallel import run
from .divergences import BUILT_IN_DIVERGENCES, Divergence, clip_to_floor
from .pair_sums import DEFAULT_PRECISION, AllPairs, Precision

# Scores are read to three decimals, so no work is spent on a smaller difference.
RESOLUTION = 0.001


@dataclass(frozen=True)
class DualSum:
    """A dual sum and its uncertainty.

    Attributes
    ----------
    value : float
        The dual sum.
    sampling_error : float
        A bound on the error that comes from sampling pairs, or 0 if the sum is exact.
    stderr : float
        The standard error of the value as a mean over edges, or 0 if it was not estimated.
    fold_values : tuple of float
        For a held-out sum, the value in each fold.
    """

    value: float
    sampling_error: float = 0.0
    stderr: float = 0.0
    fold_values: tuple[float, ...] = ()


def compute_dual_sums(
    table: Table,
    left: Array,
    right: Array,
    rank: int,
    divergences: Sequence[Divergence],
    precision: Precision = DEFAULT_PRECISION,
    *,
    signed: bool = False,
) -> list[DualSum]:
    """Compute the dual sum at D = left @ rightᵀ for several divergences, in one pass over edges.

    ``left`` and ``right`` are padded blocks, of which the first ``rank`` columns are in use.
    Pass ``signed=True`` if they may have negative entries.
    """
    # If both F and D are symmetric, it is enough to visit the lower triangle.
    is_symmetric = left is right and table.undirected
    weight_args = table.total, table.event_weight or 0.0, table.event_weight is not None

    def sum_chunk(chunk: tuple[int, int]) -> list[Array]:
        if is_symmetric:
            csr, loop_positions = table.csr.lower_triangle(*chunk)
        else:
            csr, loop_positions = table.csr.rows(*chunk), None
        values = tall.edge_values(csr, left[slice(*chunk)], right, 0, csr.shape[0])
        return [sum_edge_terms(f, csr.weights, values, loop_positions) for f in divergences]

    def sum_edge_terms(
        f: Divergence, weights: Array, values: Array, loop_positions: Array | None
    ) -> Array:
        """Return Σ F·gain, Σ C and Σ C·cost over one chunk, given D at its edges."""
        # A custom divergence always gets float64.
        is_built_in = BUILT_IN_DIVERGENCES.get(f.name) is f
        values = clip_to_floor(f, values if is_built_in else values.astype(np.float64))
        gains = np.asarray(f.gain(values), values.dtype)
        costs = np.asarray(f.cost(values), values.dtype)
        sums = np.array(dual_terms.edge_terms(weights, gains, costs, *weight_args))
        if loop_positions is None:
            return sums
        # Each entry of the lower triangle stands for two, except those on the diagonal.
        weight_positions = loop_positions if len(weights) > 1 else np.zeros_like(loop_positions)
        loop_weights = read_only(weights[weight_positions])
        loop_sums = dual_terms.edge_terms(
            loop_weights, gains[loop_positions], costs[loop_positions], *weight_args
        )
        return 2 * sums - loop_sums

    pairs = AllPairs(left, right, *table.margins, rank, np.ones(left.shape[1], left.dtype))
    edge_sums = np.sum(run(sum_chunk, table.csr.chunks), axis=0)
    results = []
    for f, (gain, coincidence, coincidence_cost) in zip(divergences, edge_sums, strict=True):
        scale = 1 / (1 - coincidence)
        cost, error = pairs.mean_cost(f, precision, signed)
        results.append(
            DualSum(float(gain - (cost - coincidence_cost) * scale), float(error * scale))
        )
    return results
