"""The dense fit's scores beside the held-out one: on all edges, and the estimate between them."""

from .._graphs.table import Table
from .._holdout.split import Split
from .._kernels.jit import Array
from .._measure.divergences import KL, Divergence
from .._measure.dual import Dual, evaluate_each
from .block_model import BlockModel

_TRUST = 0.1  # of the training sums, in the ratio of f's sum to KL's; it steadies a faint ratio
_MORE_STEPS = 4


def estimate(seen: float, held: float, seen_kl: float, held_kl: float) -> float:
    """Return an estimate of the f-mutual information, from the sums of f and of KL.

    KL's sum on edges that the fit has seen is too high by about as much as the held-out one is too
    low. Another f may gain more from edges learnt by heart, so its held-out sum is raised by no
    more than the same share as KL's.
    """
    rise = (seen - held) / 2
    if rise > 0 and seen_kl > max(held_kl, 0):
        ratio = (max(held, 0) + _TRUST * seen) / (max(held_kl, 0) + _TRUST * seen_kl)
        rise = min(rise, max(ratio, 0) * (seen_kl - held_kl) / 2)
    return max(0.0, held + rise)


def on_all_edges(
    model: BlockModel, prior: float, split: Split, f: Divergence
) -> tuple[Array, Array, Dual, Dual]:
    """Return the factors, and the dual sums of f and of KL on the graph as given.

    If a few heavy edges or the loops sink f's, the model goes on to learn those too.
    """
    table = Table.of(split.graph)

    def evaluated() -> tuple[Array, Array, Dual, Dual]:
        left, right = model.factors(table, table)
        duals = evaluate_each(table, left, right, model.rank, list(dict.fromkeys([f, KL])))
        return left, right, duals[0], duals[-1]

    if (found := evaluated())[2].value > 0:
        return found
    model.table = table.rescaled(table.total / table.csr.nnz, None)
    model.advance(_MORE_STEPS, prior)
    return evaluated()
