"""Moving KL's mixing weights towards the best ones for another f.

Pearson needs this: it pays the square of D, which is huge in a small community.
"""

from collections.abc import Sequence

import numpy as np

from .._holdout.score import Cells
from .._holdout.split import Split
from .._kernels.jit import Array
from .._measure.divergences import KL, TVD, Divergence
from .mixture import Mixture
from .pairs import Pairs, values_at

_PAIRS, _STEPS = 1 << 15, 25  # as many pairs as there are edges to weigh the terms on


def adapted(mixtures: Sequence[Mixture], split: Split, f: Divergence) -> list[Mixture]:
    """Return each fold's mixture after multiplicative updates of f's sum on the choosing edges."""
    if f in (KL, TVD):  # TVD has no slope to climb
        return list(mixtures)
    weights, parts = mixtures[0].weights, []
    for mixture, fold in zip(mixtures, split.folds, strict=True):
        cells = Cells.of(fold.raw_choose, split.observations.tied)
        pairs = Pairs.drawn(
            mixture.terms, weights, *fold.raw_choose.margins, _PAIRS // len(mixtures)
        )
        at_cells = values_at(mixture.terms, cells.rows, cells.columns)
        parts.append((at_cells, cells.frequencies, cells.coincidences, pairs.values, pairs.weights))
    edges, frequencies, coincidences, others, null = map(np.hstack, zip(*parts, strict=True))

    def curvature(ratios: Array) -> Array:
        return (f.gain(ratios * 1.001) - f.gain(ratios)) / (0.001 * ratios)

    for _ in range(_STEPS):
        here, there = weights @ edges, weights @ others
        up = edges @ ((frequencies + coincidences * here) * curvature(here))
        down = others @ (null * there * curvature(there))
        weights = weights * np.clip(
            np.divide(up, down, out=np.ones(len(up)), where=down > 0), 0.2, 2
        )
        weights[0] = max(weights[0], 1e-6)
    return [Mixture(mixture.terms, weights) for mixture in mixtures]
