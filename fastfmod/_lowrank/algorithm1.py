"""Algorithm 1 of the paper: a low-rank approximation of the optimal distinguisher D* = F / J.

References
----------
Wang, Guo, Huang and Kong, "Modularity and mutual information in networks: two sides of the same
coin".
"""

import numpy as np

from .._graphs import tall
from .._graphs.table import Table
from .._kernels.jit import Array
from .._kernels.vector import LANES
from .._measure.dual import compute_dual_sums
from .._measure.null import distinguisher
from .._runtime.warnings import warn
from ..linalg._nmf import factorise
from ..linalg._operand import Operand
from ..linalg._start import nonnegative_start
from ..linalg._subspace import OVERSAMPLING
from ..linalg._svd import GrowingSvd
from .solver import FitOptions, SolverResult

# The paper's threshold on the residual share, which chooses the rank.
PAPER_THETA = 0.9
# A score below this gives a warning. The true maximum is at least 0, but an approximation may miss
# it slightly, so a limit of 0 would warn needlessly.
_WARN_BELOW = -0.05
# The tolerance of the SVD. A smaller one is more exact, and takes more passes.
_SVD_TOL = 1e-8
# The tolerance of the NMF. A smaller one is more exact, and takes more iterations.
_NMF_TOL = 1e-6
# The limit on the iterations of the SVD and of the NMF. A lower one may stop before convergence.
_MAX_ITERATIONS = 2000


def fit(table: Table, options: FitOptions, solver: str, theta: float) -> SolverResult:
    """Factorise D* by the ``solver`` "svd" or "nmf", and return the factors with their dual sum.

    Unless the options give a rank, it is the least one whose residual share is below ``theta``.
    """
    optimum, n_zeros = distinguisher(table)
    if n_zeros:
        warn(
            f"J is 0 at {n_zeros} entries, edges whose two ends have no other edge; there D* = F/ε "
            "swamps Algorithm 1: remove those edges, or use the default solver"
        )
    operand = Operand.of(optimum.to_scipy(), signed=False)
    svd = GrowingSvd(operand, options.rng, _SVD_TOL, max_iter=_MAX_ITERATIONS)

    rank = options.rank
    capped = False
    evidence = None
    if rank is None:
        shares = _residual_shares(svd, operand, theta, options)
        rank = len(shares)
        capped = bool(shares[-1] >= theta)
        evidence = "residual share", shares, theta
        if capped:
            warn(f"the rule at theta={theta:g} meets max_rank={rank}: raise max_rank or theta")
        elif rank == 1:
            warn(
                f"the rule at theta={theta:g} picks rank 1, which scores about 0 whatever the "
                "structure: lower theta, give rank, or leave theta out for the default solver"
            )

    options.report(f"factorising D* at rank {rank}")
    svd.polish(rank, _MAX_ITERATIONS // 10)
    vectors, values, right = svd.triplets(rank)
    left, right = tall.padded(vectors * values, np.float64), tall.padded(right, np.float64)
    if solver == "nmf":
        nonnegative_start(left, right, rank)
        factorise(operand, left, right, "frobenius", _MAX_ITERATIONS, _NMF_TOL)
    left *= operand.scale  # The operand is a rescaled copy of D*.
    (dual,) = compute_dual_sums(table, left, right, rank, [options.f])
    if dual.value < _WARN_BELOW and rank > 1 and not n_zeros:
        warn(
            f"Algorithm 1 scores {dual.value:.3g}, far below the 0 of no structure, as it can on a "
            "sparse graph with plain communities: leave theta and solver out for the default solver"
        )
    return SolverResult(left, right, rank, capped, dual, signed=solver == "svd", evidence=evidence)


def _residual_shares(svd: GrowingSvd, operand: Operand, theta: float, options: FitOptions) -> Array:
    """Return ‖D* − D_k‖² / ‖D*‖² for k = 1, 2, …, where D_k is the best rank-k approximation.

    The list ends with the first share below ``theta``, or at the maximum rank.
    """
    squared_norm = operand.csr.data @ operand.csr.data
    full_rank = min(operand.csr.shape)
    max_rank = min(options.max_rank, full_rank)
    count = LANES - OVERSAMPLING  # As many as the narrowest block holds.
    while True:
        count = min(count, max_rank)
        options.report(f"finding {count} singular values of D*")
        shares = np.maximum(1 - np.cumsum(svd.values(count) ** 2) / squared_norm, 0)
        if count == full_rank:
            shares[-1] = 0
        if shares[-1] < theta or count == max_rank:
            return shares[: 1 + np.count_nonzero(shares >= theta)]
        # No later singular value lowers the share by more than the last one did. That gives a
        # lower bound on the number that is still needed.
        last_drop = (shares[-2] if count > 1 else 1) - shares[-1]
        count = max(2 * count, count + int((shares[-1] - theta) / max(last_drop, 1e-9)))
