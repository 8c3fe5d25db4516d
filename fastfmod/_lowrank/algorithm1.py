"""Algorithm 1 of the paper: a low-rank approximation of D*."""

import numpy as np

from .._graphs import tall
from .._graphs.table import Table
from .._kernels.jit import Array
from .._measure.dual import evaluate
from .._measure.null import distinguisher
from .._runtime.warnings import warn
from ..linalg._nmf import factorise
from ..linalg._operand import Operand
from ..linalg._start import nonnegative_start
from ..linalg._svd import GrowingSvd
from .fitted import Fitted, Request

PAPER_THETA = 0.9
_FIRST_RANK = 8
_FAR_BELOW = -0.05  # an approximation of a maximum that is at least 0 may miss it by a little
_SVD_TOL, _POLISH_PASSES = 1e-8, 200
_NMF_TOL, _NMF_ITERATIONS = 1e-6, 2000


def fit(table: Table, request: Request, solver: str, theta: float) -> Fitted:
    optimum, zeros = distinguisher(table)
    if zeros:
        warn(
            f"J is 0 at {zeros} entries, edges whose two ends have no other edge; there D* = F/ε "
            "swamps Algorithm 1: remove those edges, or use the default solver"
        )
    operand = Operand.of(optimum.to_scipy(), signed=False)
    svd = GrowingSvd(operand, request.rng, _SVD_TOL, max_iter=1000)
    rank, capped, evidence = request.rank, False, None
    if rank is None:
        shares = _residual_shares(svd, operand, theta, request)
        rank, capped = len(shares), bool(shares[-1] >= theta)
        evidence = "residual share", shares, theta
        if capped:
            warn(f"the rule at theta={theta:g} meets max_rank={rank}: raise max_rank or theta")
        elif rank == 1:
            warn(
                f"the rule at theta={theta:g} picks rank 1, which scores about 0 whatever the "
                "structure: lower theta, give rank, or leave theta out for the default solver"
            )
    request.report(f"factorising D* at rank {rank}")
    svd.polish(rank, _POLISH_PASSES)
    vectors, values, right = svd.triplets(rank)
    left, right = tall.padded(vectors * values, np.float64), tall.padded(right, np.float64)
    if solver == "nmf":
        nonnegative_start(left, right, rank)
        factorise(operand, left, right, "frobenius", _NMF_ITERATIONS, _NMF_TOL)
    left *= operand.unit
    dual = evaluate(table, left, right, rank, request.f)
    if dual.value < _FAR_BELOW and rank > 1 and not zeros:
        warn(
            f"Algorithm 1 scores {dual.value:.3g}, far below the 0 of no structure, as it can on a "
            "sparse graph with plain communities: leave theta and solver out for the default solver"
        )
    return Fitted(left, right, rank, capped, dual, signed=solver == "svd", evidence=evidence)


def _residual_shares(svd: GrowingSvd, operand: Operand, theta: float, request: Request) -> Array:
    """‖D* − D_k‖² / ‖D*‖² from k = 1 up to the first below ``theta``, or to the cap."""
    energy, size = operand.csr.data @ operand.csr.data, min(operand.csr.shape)
    most, count = min(request.max_rank, size), _FIRST_RANK
    while True:
        count = min(count, most)
        request.report(f"finding {count} singular values of D*")
        shares = np.maximum(1 - np.cumsum(svd.values(count) ** 2) / energy, 0)
        if count == size:
            shares[-1] = 0
        if shares[-1] < theta or count == most:
            return shares[: 1 + np.count_nonzero(shares >= theta)]
        # No later value is larger than the last, which bounds the rank from below.
        last = (shares[-2] if count > 1 else 1) - shares[-1]
        count = max(2 * count, count + int((shares[-1] - theta) / max(last, 1e-9)))
