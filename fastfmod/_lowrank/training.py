"""Choosing a mixture's prior and stopping point, with held-out edges as the judge."""

from dataclasses import dataclass

import numpy as np

from .._graphs.table import Table
from .block_model import BlockModel

_PRIORS = 2.0 ** np.linspace(-3, 7, 16)  # pseudo-edges; the kernel tries 16 at once
_FIRST_PRIOR = 1.0
_LEAST_STEPS, _MOST_STEPS = 4, 200  # the held-out KL often dips at the second step, then rises
_JUDGED = 190_000  # held-out entries are enough to compare two fits on
_TOL = 1e-3  # the least gain of a step, as a share of the held-out KL


@dataclass(frozen=True)
class Trained:
    """One mixture for each split, and their pooled held-out KL."""

    mixtures: list[BlockModel]
    held_out: float
    prior: float
    steps: int
    patient: bool


def _judge(mixtures: list[BlockModel], tests: list[Table]) -> tuple[float, float]:
    """The best pooled held-out KL over the priors, and its prior, on a parabola between them."""
    curve, weight = np.zeros(len(_PRIORS)), 0.0
    for mixture, test in zip(mixtures, tests, strict=True):
        chunks = test.csr.chunks[:: max(1, test.csr.nnz // _JUDGED)]
        curve += mixture.likelihoods(test.csr, chunks, _PRIORS)
        weight += sum(test.row_sums[start:stop].sum() for start, stop in chunks)
    curve /= weight
    best = int(curve.argmax())
    if not 0 < best < len(curve) - 1:
        return float(curve[best]), float(_PRIORS[best])
    rise, fall = curve[best] - curve[best - 1], curve[best] - curve[best + 1]
    offset = (rise - fall) / (2 * (rise + fall))
    prior = _PRIORS[best] * (_PRIORS[1] / _PRIORS[0]) ** offset
    return float(curve[best] + offset * (rise - fall) / 4), float(prior)


def train(
    mixtures: list[BlockModel],
    tests: list[Table],
    prior: float = _FIRST_PRIOR,
    *,
    patient: bool = True,
    most_steps: int = _MOST_STEPS,
) -> Trained:
    """Step all the mixtures together, with the prior that predicts best, while they gain."""
    held_out, steps = -np.inf, 0
    while tests and steps < most_steps:
        stride = 1 if steps < 2 else max(2 if mixtures[0].symmetric else 3, steps // 3)
        for mixture in mixtures:
            mixture.advance(stride, prior)
        steps += stride
        before, (held_out, prior) = held_out, _judge(mixtures, tests)
        tol = _TOL if mixtures[0].symmetric else 2 * _TOL
        if held_out - before <= tol * stride * abs(held_out) and (
            steps >= _LEAST_STEPS or not patient
        ):
            break
    for mixture in mixtures:
        mixture.set_prior(prior)
    return Trained(mixtures, held_out, prior, max(steps, _LEAST_STEPS), patient)
