"""The full table, smoothed towards independence by what best predicts each left-out sample.

D is a mixture of 1 and of the plug-in ratios with a discount taken off every count. It is
constant on the empty cells, so every sum is one pass over the others.
"""

from typing import Any

import numpy as np

from .._kernels.jit import Array
from .._measure.divergences import FLOOR, Divergence
from .._measure.mixing import likeliest_weights

_DISCOUNTS = np.array([0.0, 1.0, 2.0, 4.0])
TOLERANCE = 1e-8  # of the mixing weights, in nats for each sample


def discounted(counts: Array) -> Array:
    """A row of counts for each discount."""
    return np.maximum(counts - _DISCOUNTS[:, None], 0)


class SmoothedTable:
    def __init__(self, counts: Any) -> None:
        cells, total = counts.tocoo(), counts.sum()
        count = cells.data
        row, column = counts.sum(axis=1)[cells.row], counts.sum(axis=0)[cells.col]
        self._frequencies, self._null = count / total, row * column / total**2
        self._empty = 0.0 if counts.nnz == np.prod(counts.shape) else max(1 - self._null.sum(), 0)
        kept = discounted(count)
        masses = np.maximum(kept.sum(axis=1, keepdims=True), 1)
        seen = kept / masses / self._null
        # A label that occurs once leaves nothing to predict its sample from: there D is 1.
        known = (row > 1) & (column > 1)
        null = (row[known] - 1) * (column[known] - 1) / (total - 1) ** 2
        others = np.maximum(masses - np.minimum(kept[:, known], 1), 1)
        unseen = np.maximum(kept[:, known] - 1, 0) / others / null
        weights = likeliest_weights([1.0, *unseen], count[known], TOLERANCE)
        self._background = weights[0]
        self._seen = weights[0] + weights[1:] @ seen
        self._held_out = np.ones(len(count))
        self._held_out[known] = weights[0] + weights[1:] @ unseen

    def dual_sums(self, f: Divergence) -> tuple[float, float]:
        """On the samples that D was made from, and with each left out in turn."""
        seen, held_out = np.maximum(self._seen, FLOOR), np.maximum(self._held_out, FLOOR)
        cost = self._null_mean(f.cost, seen, max(self._background, FLOOR))
        return (
            float(self._frequencies @ f.gain(seen)) - cost,
            float(self._frequencies @ f.gain(held_out)) - cost,
        )

    def plug_in(self, f: Divergence) -> float:
        return self._null_mean(f.f, np.maximum(self._frequencies / self._null, FLOOR), FLOOR)

    def _null_mean(self, function: Any, filled: Array, empty: float) -> float:
        return float(self._null @ function(filled) + self._empty * function(np.array([empty]))[0])
