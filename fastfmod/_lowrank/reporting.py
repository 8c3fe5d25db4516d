"""A mixture's scores: on held-out edges, on its own, and the estimate between the two."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._evidence.splits import Split
from .._graphs.table import Table
from .._kernels.jit import Array
from .._measure.divergences import KL, Divergence, floored
from .._measure.dual import ROUGH, Dual, evaluate, evaluate_each
from .block_model import BlockModel

_CELLS = 250_000  # of more, a tenth is a fair sample
_TRUST = 0.1  # of the training sums, in the ratio of f's sum to KL's


@dataclass(frozen=True)
class Trial:
    """``sums`` has the held-out and the training sum, for each of ``fs``: f, and KL.

    ``cells`` are those that were held out of a small, dense table.
    """

    held_out: Dual
    fs: list[Divergence]
    sums: Array
    cells: Any

    def estimate(self, table: Table, left: Array, right: Array) -> float:
        """Given the fit of all edges, which does not depend on the cells that were drawn."""
        sums = self.sums
        if self.cells is not None:
            ratios = (left @ right.T).astype(np.float64)
            sums = sums - [_luck(self.cells.toarray() > 0, table, ratios, f) for f in self.fs]
        return _estimate(*sums[0].tolist(), *sums[-1].tolist())


def trial(mixtures: Sequence[BlockModel], splits: Sequence[Split], f: Divergence) -> Trial:
    """The dual sums, averaged over the splits."""
    fs, sums, errors = list(dict.fromkeys([f, KL])), [], []
    for mixture, split in zip(mixtures, splits, strict=True):
        model = *mixture.factors(split.train), mixture.rank, fs, ROUGH
        held, seen = evaluate_each(split.test, *model), evaluate_each(split.train, *model)
        sums.append([(x.value, y.value) for x, y in zip(held, seen, strict=True)])
        stderr = held[0].stderr * (1 if split.test.undirected else math.sqrt(split.redundancy))
        errors.append(math.hypot(stderr, held[0].sampling_error / 4))
    shares = np.array([split.test.total for split in splits])
    shares /= shares.sum()
    means, few = np.tensordot(shares, sums, 1), math.prod(splits[0].test.csr.shape) <= _CELLS
    held_out = Dual(float(means[0, 0]), stderr=float(np.linalg.norm(shares * errors)))
    return Trial(held_out, fs, means, splits[0].cells if few and len(splits) == 1 else None)


def _luck(held: Array, table: Table, ratios: Array, f: Divergence) -> Array:
    """What the model expects each part's sum to gain from the cells that it was dealt, of which
    more or fewer than their share lie inside the communities."""
    (a, b), ratios = table.margins, floored(f, ratios)
    costs, expected = f.cost(ratios), a[:, None] * ratios * b
    effects = f.gain(ratios) - (costs @ b)[:, None] - a @ costs
    if not held.diagonal().any():
        np.fill_diagonal(expected, 0)
    means = [np.average(effects, weights=expected * part + 1e-300) for part in (held, ~held, 1)]
    return np.subtract(means[:2], means[2])


def _estimate(held: float, seen: float, held_kl: float, seen_kl: float) -> float:
    """KL's sum on the training edges is too high by about as much as the held-out one is too low.

    Another f may gain more from the edges that the fit has learnt by heart, so its held-out sum is
    raised by no more than the same share as KL's.
    """
    rise = (seen - held) / 2
    if rise > 0 and seen_kl > max(held_kl, 0):
        ratio = (max(held, 0) + _TRUST * seen) / (max(held_kl, 0) + _TRUST * seen_kl)
        rise = min(rise, max(ratio, 0) * (seen_kl - held_kl) / 2)
    return max(0.0, held + rise)


def held_out_kl(mixtures: Sequence[BlockModel], splits: Sequence[Split]) -> Dual:
    duals = [
        evaluate(split.test, *mixture.factors(split.train), mixture.rank, KL)
        for mixture, split in zip(mixtures, splits, strict=True)
    ]
    values, errors = np.transpose([(dual.value, dual.stderr) for dual in duals])
    return Dual(float(values.mean()), stderr=float(np.linalg.norm(errors)) / len(duals))
