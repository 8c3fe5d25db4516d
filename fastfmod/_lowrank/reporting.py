"""A mixture's scores: on held-out edges, on its own, and the estimate between the two."""

import math
from collections.abc import Sequence

import numpy as np

from .._evidence.splits import Split
from .._measure.divergences import KL, Divergence
from .._measure.dual import ROUGH, Dual, evaluate, evaluate_each
from .mixture import Mixture

_TRUST = 0.1  # of the training sums, in the ratio of f's sum to KL's


def trial(
    mixtures: Sequence[Mixture], splits: Sequence[Split], f: Divergence
) -> tuple[Dual, float]:
    """The dual sum on the held-out edges, averaged over the splits, and the estimate."""
    fs, sums, errors = list(dict.fromkeys([f, KL])), [], []
    for mixture, split in zip(mixtures, splits, strict=True):
        model = *mixture.factors(split.train), mixture.rank, fs, ROUGH
        held, seen = evaluate_each(split.test, *model), evaluate_each(split.train, *model)
        sums.append([dual.value for dual in (held[0], seen[0], held[-1], seen[-1])])
        stderr = held[0].stderr * (1 if split.test.undirected else math.sqrt(split.redundancy))
        errors.append(math.hypot(stderr, held[0].sampling_error / 4))
    shares = np.array([split.test.total for split in splits])
    shares /= shares.sum()
    means = (shares @ sums).tolist()
    return Dual(means[0], stderr=float(np.linalg.norm(shares * errors))), _estimate(*means)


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


def held_out_kl(mixtures: Sequence[Mixture], splits: Sequence[Split]) -> Dual:
    duals = [
        evaluate(split.test, *mixture.factors(split.train), mixture.rank, KL)
        for mixture, split in zip(mixtures, splits, strict=True)
    ]
    values, errors = np.transpose([(dual.value, dual.stderr) for dual in duals])
    return Dual(float(values.mean()), stderr=float(np.linalg.norm(errors)) / len(duals))
