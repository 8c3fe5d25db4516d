"""The dense fit's scores beside the held-out one: on all edges, and the estimate between them."""

from collections.abc import Sequence

import numpy as np

from .._graphs.table import Table
from .._holdout.split import Split
from .._kernels.jit import Array
from .._measure.divergences import KL, Divergence
from .._measure.dual import ROUGH, Dual, evaluate, evaluate_each
from .block_model import BlockModel
from .product import LowRank

_TRUST = 0.1  # of the training sums, in the ratio of f's sum to KL's; it steadies a faint ratio
_MORE_STEPS = 4


def estimate(
    models: Sequence[LowRank], split: Split, f: Divergence, held: float, held_kl: float
) -> float:
    """Return an estimate of the f-mutual information, given the held-out sums of f and of KL.

    KL's sum on the training edges is too high by about as much as the held-out one is too low.
    Another f may gain more from the edges that the fit has learnt by heart, so its held-out sum is
    raised by no more than the same share as KL's.
    """
    fs = list(dict.fromkeys([f, KL]))
    sums = [
        [dual.value for dual in evaluate_each(fold.raw_train, x.left, x.right, x.rank, fs, ROUGH)]
        for x, fold in zip(models, split.folds, strict=True)
    ]
    seen, seen_kl = np.mean(sums, axis=0)[[0, -1]].tolist()
    rise = (seen - held) / 2
    if rise > 0 and seen_kl > max(held_kl, 0):
        ratio = (max(held, 0) + _TRUST * seen) / (max(held_kl, 0) + _TRUST * seen_kl)
        rise = min(rise, max(ratio, 0) * (seen_kl - held_kl) / 2)
    return max(0.0, held + rise)


def on_all_edges(
    model: BlockModel, prior: float, split: Split, f: Divergence
) -> tuple[Array, Array, Dual]:
    """Return the factors and their dual sum on the graph as given.

    If a few heavy edges or the loops sink that sum, the model goes on to learn those too.
    """
    table = Table.of(split.graph)
    left, right = model.factors(table, table)
    dual = evaluate(table, left, right, model.rank, f)
    if dual.value > 0:
        return left, right, dual
    model.table = table.rescaled(table.total / table.csr.nnz, None)
    model.advance(_MORE_STEPS, prior)
    left, right = model.factors(table, table)
    return left, right, evaluate(table, left, right, model.rank, f)
