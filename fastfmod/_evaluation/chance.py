"""The p-value of a held-out score, under the null model of the test for structure."""

import math

import numpy as np

from .._evidence.saturation import Saturation
from .._evidence.significance import normal_upper_tail
from .._holdout.score import Model
from .._holdout.split import Split
from .._multiscale.pair_sampling import draw_from_margins

ROUNDING = 1e-6  # A KL below this is the rounding error of float32 sums.


class SaturationBias:
    """What the saturation of hubs adds to a model's held-out KL, by a sample of pairs."""

    def __init__(self, split: Split) -> None:
        self._excess = None
        if saturation := Saturation.of(split):
            # The ratios are near 1, so this many pairs add little to the score's own error.
            count = split.test.csr.nnz
            self._pairs = draw_from_margins(split.margins, count, np.random.default_rng(0))
            ratios = saturation.at(*self._pairs)
            self._excess = ratios - ratios.mean()

    def of(self, model: Model) -> float:
        """Return the bias. Weights need not saturate, so it is never negative."""
        if self._excess is None:
            return 0.0
        return max(float(np.mean(self._excess * np.log(model.at(*self._pairs)))), 0)


def p_value(kl: float, sample_size: float) -> float:
    """Return a bound on the chance of so high a held-out KL, if only the degrees matter.

    The KL times the number of independent test edges is a log-likelihood ratio. The root of twice
    that is at most a standard normal number, whatever the model is. ``sample_size`` is that of one
    turn, because the two turns are not independent where there is no structure.
    """
    return normal_upper_tail(math.sqrt(2 * sample_size * kl)) if kl > ROUNDING else 1.0
