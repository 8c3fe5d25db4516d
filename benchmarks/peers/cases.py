"""The single steps that are timed beside a peer, each with its check of equal accuracy."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from . import rivals

SVD_ERROR = 1e-3  # the largest relative error of a singular value
Q_TOLERANCE = 0.002  # how far our Q may be below a peer's, since both searches are random

# Takes the quality of our result and of each of the peer's settings. Returns a description, and
# whether ours is as accurate.
Accuracy = Callable[[float, list[float]], tuple[str, bool]]


@dataclass(frozen=True)
class Case:
    """A step's peer. A setting of the peer counts only if its error is at most ``max_error``."""

    peer: rivals.Peer
    accuracy: Accuracy
    max_error: float = math.inf


def _error_under(limit: float, ours: float, _: list[float]) -> tuple[str, bool]:
    return f"error {ours:.1e}, at most {limit:g}", ours <= limit


def _no_higher_loss(ours: float, theirs: list[float]) -> tuple[str, bool]:
    losses = " / ".join(f"{loss:,.0f}" for loss in theirs)
    return f"loss {ours:,.0f}; theirs, by start, {losses}", ours <= min(theirs)


def _agrees(tolerance: float, ours: float, theirs: list[float]) -> tuple[str, bool]:
    gap = max(abs(ours / other - 1) for other in theirs)
    return f"{ours:.8g}; differs by {gap:.1e}, at most {tolerance:g}", gap <= tolerance


# The keys are names of steps in suite/steps.py.
CASES = {
    "modularity": Case(rivals.igraph_modularity, partial(_agrees, 1e-12)),
    "product": Case(rivals.scipy_product, partial(_error_under, 1e-4)),
    "nmf_kl": Case(partial(rivals.sklearn_nmf, "kullback-leibler"), _no_higher_loss),
    "nmf_frobenius": Case(partial(rivals.sklearn_nmf, "frobenius"), _no_higher_loss),
    "svd": Case(rivals.truncated_svds, partial(_error_under, SVD_ERROR), SVD_ERROR),
    "dual_sum": Case(rivals.reference("dual_sum"), partial(_agrees, 1e-4)),
    "algorithm1_svd": Case(rivals.reference("algorithm1_svd"), partial(_agrees, 1e-4)),
    "algorithm1_nmf": Case(rivals.reference("algorithm1_nmf"), partial(_agrees, 1e-4)),
    "read": Case(rivals.pandas_read, partial(_agrees, 0)),
}
