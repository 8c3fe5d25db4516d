"""Moving KL's mixing weights towards the best ones for another f.

Pearson needs this: it pays the square of D, which is huge in a small community.
"""

import numpy as np

from .._holdout.score import Cells
from .._holdout.split import Split
from .._kernels.jit import Array
from .._measure.divergences import KL, TVD, Divergence
from .mixture import Mixture
from .pairs import Pairs, values_at

_PAIRS, _STEPS = 1 << 15, 25  # as many pairs as there are edges to weigh the terms on


def adapted(mixture: Mixture, split: Split, f: Divergence) -> Mixture:
    """Return the mixture after multiplicative updates of f's sum on the validation edges."""
    if f in (KL, TVD):  # TVD has no slope to climb
        return mixture
    weights, table = mixture.weights, split.raw.validation
    cells = Cells.of(table, split.observations.tied)
    pairs = Pairs.drawn(mixture.terms, weights, table.margins, _PAIRS)
    edges, others = values_at(mixture.terms, cells.rows, cells.columns), pairs.values

    def curvature(ratios: Array) -> Array:
        return (f.gain(ratios * 1.001) - f.gain(ratios)) / (0.001 * ratios)

    for _ in range(_STEPS):
        here, there = weights @ edges, weights @ others
        up = edges @ ((cells.frequencies + cells.coincidences * here) * curvature(here))
        down = others @ (pairs.weights * there * curvature(there))
        weights = weights * np.clip(
            np.divide(up, down, out=np.ones(len(up)), where=down > 0), 0.2, 2
        )
        weights[0] = max(weights[0], 1e-6)
    return Mixture(mixture.terms, weights)
