"""The rows of the table: which step meets which peer, how fast it must be, and how accurate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..suite import quality
from ..suite.inputs import RANK, Inputs
from . import rivals

SVD_ERROR = 1e-3
Q_SLACK = 0.002
# The steps whose time follows the width of the vectors, where their peers' does not.
VECTOR_BOUND = ("product", "nmf_kl", "nmf_frobenius", "svd")

# From our result, its quality and that of each peer's setting: the wording, and whether it holds.
Accuracy = Callable[[Any, float, list[float]], tuple[str, bool]]


@dataclass(frozen=True)
class Target:
    """``speedup`` is the least ratio of the peer's time to ours.

    A peer's setting counts only if its quality is at most ``most_error``. That quality is
    measured as the step's is, unless ``peer_quality`` says otherwise.
    """

    step: str
    peer: rivals.Peer
    speedup: float
    accuracy: Accuracy
    most_error: float = float("inf")
    peer_quality: Callable[[Inputs, Any], float] | None = None


def _error_under(limit: float, _: Any, ours: float, theirs: list[float]) -> tuple[str, bool]:
    return f"error {ours:.1e}, at most {limit:g}", ours <= limit


def _no_higher_loss(_: Any, ours: float, theirs: list[float]) -> tuple[str, bool]:
    losses = " / ".join(f"{loss:,.0f}" for loss in theirs)
    return f"loss {ours:,.0f}; theirs, by start, {losses}", ours <= min(theirs)


def _agrees(share: float, _: Any, ours: float, theirs: list[float]) -> tuple[str, bool]:
    gap = max(abs(ours / other - 1) for other in theirs)
    return f"{ours:.8g}; differs by {gap:.1e}, at most {share:g}", gap <= share


def _as_high_q(_: Any, ours: float, theirs: list[float]) -> tuple[str, bool]:
    return f"Q {ours:.4f}; their best {max(theirs):.4f}", ours >= max(theirs) - Q_SLACK


def _true_rank(score: Any, ours: float, theirs: list[float]) -> tuple[str, bool]:
    return f"rank {score.rank} of {RANK}; estimate off by {ours:.1%}", score.rank == RANK


def _against_reference(step: str, speedup: float, share: float) -> Target:
    return Target(step, rivals.reference(step), speedup, partial(_agrees, share))


def _whole_score(peer: rivals.Peer, speedup: float) -> Target:
    return Target("score", peer, speedup, _true_rank, peer_quality=quality.modularity)


TARGETS = {
    "product": Target("product", rivals.scipy_product, 8, partial(_error_under, 1e-4)),
    "nmf_kl": Target(
        "nmf_kl", partial(rivals.sklearn_nmf, "kullback-leibler"), 50, _no_higher_loss
    ),
    "nmf_frobenius": Target(
        "nmf_frobenius", partial(rivals.sklearn_nmf, "frobenius"), 6, _no_higher_loss
    ),
    "svd": Target("svd", rivals.truncated_svds, 3, partial(_error_under, SVD_ERROR), SVD_ERROR),
    "dual_sum": _against_reference("dual_sum", 20, 1e-4),
    "algorithm1_svd": _against_reference("algorithm1_svd", 50, 1e-4),
    "algorithm1_nmf": _against_reference("algorithm1_nmf", 50, 1e-4),
    "score_leiden": _whole_score(rivals.igraph_leiden, 4),
    "score_plm": _whole_score(rivals.networkit_plm, 0.5),
    "modularity": Target("modularity", rivals.igraph_modularity, 2, partial(_agrees, 1e-12)),
    "communities_leiden": Target("communities", rivals.igraph_leiden, 8, _as_high_q),
    "communities_plm": Target("communities", rivals.networkit_plm, 1, _as_high_q),
    "read": Target("read", rivals.pandas_read, 1, partial(_agrees, 0)),
}
