"""Choosing a block model's prior and stopping point by the choosing edges."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._graphs.table import Table
from .._runtime.parallel import run
from .block_model import BlockModel

_PRIORS = 2.0 ** np.linspace(-5, 7, 16)  # pseudo-edges; the kernel tries 16 at once
_LEAST_STEPS = 4  # from k-means, the likelihood often dips at the second step and then rises
_MOST_STEPS = 200
_JUDGED = 100_000  # entries, which compare two fits of one graph to about 0.001
_TOL = 1e-3  # the least gain of a step, as a share of the KL; scores are read to three places


@dataclass(frozen=True)
class Trained:
    """A model for each fold, and their mean log D on the choosing edges.

    ``gain`` is the share of that which each of the last steps added.
    """

    models: list[BlockModel]
    prior: float = 1.0
    steps: int = 0
    likelihood: float = -np.inf
    gain: float = np.inf

    @property
    def rank(self) -> int:
        return self.models[0].rank

    def continued(self, choose: list[Table], most_steps: int = _MOST_STEPS) -> "Trained":
        """Step all the models in place, with the prior that predicts best, while they gain."""
        models, prior, steps, likelihood = self.models, self.prior, self.steps, self.likelihood
        gain = self.gain
        # Two sides that take turns are judged after every third step, which is not a leap.
        least_stride, tol = (2, _TOL) if models[0].symmetric else (3, 2 * _TOL)
        while steps < most_steps:
            stride = 1 if steps < 2 else max(least_stride, steps // 3)
            run(partial(BlockModel.advance, steps=stride, prior=prior), models)
            steps += stride
            before, (likelihood, prior) = likelihood, _best_prior(models, choose)
            gain = (likelihood - before) / stride / max(abs(likelihood), 1e-12)
            if gain <= tol and steps >= _LEAST_STEPS:
                break
        for model in models:
            model.set_prior(prior)
        return Trained(models, prior, steps, likelihood, gain)


def _best_prior(models: list[BlockModel], choose: list[Table]) -> tuple[float, float]:
    """Return the best mean log D over the priors, and its prior, on a parabola between them."""
    curve, weight = np.zeros(len(_PRIORS)), 0.0
    for model, table in zip(models, choose, strict=True):
        chunks = table.csr.chunks[:: max(1, table.csr.nnz // _JUDGED)]
        curve += model.likelihoods(table.csr, chunks, _PRIORS)
        weight += sum(table.row_sums[start:stop].sum() for start, stop in chunks)
    curve /= weight
    best = int(curve.argmax())
    if not 0 < best < len(curve) - 1:
        return float(curve[best]), float(_PRIORS[best])
    rise, fall = curve[best] - curve[best - 1], curve[best] - curve[best + 1]
    offset = (rise - fall) / (2 * (rise + fall))
    prior = _PRIORS[best] * (_PRIORS[1] / _PRIORS[0]) ** offset
    return float(curve[best] + offset * (rise - fall) / 4), float(prior)
