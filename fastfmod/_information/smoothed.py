"""The full table, smoothed towards independence by absolute discounting.

D is a mixture of the constant 1 and of several plug-in ratios, each with a different discount
subtracted from every count. The mixing weights maximise the leave-one-out likelihood.
D is constant on the empty cells, so every sum takes one pass over the nonempty ones.

References
----------
Ney, Essen and Kneser, "On structuring probabilistic dependences in stochastic language modelling",
Computer Speech and Language, 1994.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._kernels.jit import Array
from .._measure.divergences import D_FLOOR, Divergence
from .._measure.mixing import likeliest_weights

# The discounts, one for each component. More would fit the table more closely, at a cost in memory.
_DISCOUNTS = np.array([0.0, 1.0, 2.0, 4.0])
# The tolerance for the mixing weights, in nats per sample. A smaller one takes more iterations.
MIXING_TOLERANCE = 1e-8


def discount_counts(counts: Array) -> Array:
    """Return max(count − discount, 0), with one row for each discount."""
    return np.maximum(counts - _DISCOUNTS[:, None], 0)


class SmoothedTable:
    """The smoothed D of a table of counts. Its arrays have one entry for each nonempty cell."""

    def __init__(self, counts: Any) -> None:
        cells = counts.tocoo()
        total = counts.sum()
        row_sums, col_sums = counts.sum(axis=1)[cells.row], counts.sum(axis=0)[cells.col]
        self._frequencies = cells.data / total
        self._null = row_sums * col_sums / total**2
        is_full = counts.nnz == np.prod(counts.shape)
        self._null_of_empty = 0.0 if is_full else max(1 - self._null.sum(), 0)

        reduced = discount_counts(cells.data)
        reduced_totals = np.maximum(reduced.sum(axis=1, keepdims=True), 1)
        in_sample = reduced / reduced_totals / self._null

        # The same ratios, with one sample of the cell left out ("loo" is leave-one-out).
        # If a label occurs only once, nothing is left to predict its sample from, and D is 1.
        repeats = (row_sums > 1) & (col_sums > 1)
        loo_null = (row_sums[repeats] - 1) * (col_sums[repeats] - 1) / (total - 1) ** 2
        loo_totals = np.maximum(reduced_totals - np.minimum(reduced[:, repeats], 1), 1)
        loo = np.maximum(reduced[:, repeats] - 1, 0) / loo_totals / loo_null

        weights = likeliest_weights([1.0, *loo], cells.data[repeats], MIXING_TOLERANCE)
        self._ratio_of_empty = weights[0]
        self._in_sample = weights[0] + weights[1:] @ in_sample
        self._held_out = np.ones(len(cells.data))
        self._held_out[repeats] = weights[0] + weights[1:] @ loo

    def dual_sums(self, f: Divergence) -> tuple[float, float]:
        """Return the in-sample dual sum and the leave-one-out dual sum."""
        in_sample = np.maximum(self._in_sample, D_FLOOR)
        held_out = np.maximum(self._held_out, D_FLOOR)
        cost = self._null_mean(f.cost, in_sample, max(self._ratio_of_empty, D_FLOOR))
        return (
            float(self._frequencies @ f.gain(in_sample)) - cost,
            float(self._frequencies @ f.gain(held_out)) - cost,
        )

    def plug_in(self, f: Divergence) -> float:
        """Return the plug-in estimate, Σ J f(F / J), without any smoothing."""
        return self._null_mean(f.f, np.maximum(self._frequencies / self._null, D_FLOOR), D_FLOOR)

    def _null_mean(
        self, function: Callable[[Array], Array], ratios: Array, ratio_of_empty: float
    ) -> float:
        """Return Σ J function(D) over all cells, given D at the nonempty and at the empty ones."""
        of_nonempty = self._null @ function(ratios)
        return float(of_nonempty + self._null_of_empty * function(np.array([ratio_of_empty]))[0])
