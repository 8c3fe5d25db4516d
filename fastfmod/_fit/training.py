"""Starting, training and shrinking mixtures, with held-out edges as the judge."""

from dataclasses import dataclass

import numpy as np

from .._kernels.jit import Array
from .._table import Table
from . import kmeans
from .mixture import Mixture
from .spectrum import Spectrum

_PRIORS = 2.0 ** np.linspace(-3, 7, 16)  # pseudo-edges; the kernel tries 16 at once
_FIRST_PRIOR = 1.0
_LEAST_STEPS, _MOST_STEPS = 4, 200  # the held-out KL often dips at the second step, then rises
_TOL = 1e-3  # the least gain of a step, as a share of the held-out KL
_LEAST_HALF = 4  # below this, the held-out KL is too noisy to overrule the test of the vectors
_PROMISING = 0.97  # a merged mixture is trained only if it keeps this share of the held-out KL
_MARGIN = 0.005  # and kept only if it gains this share
_CONTRARY = 0.2  # above this share of unlike-with-unlike structure, P = Q cannot hold


@dataclass(frozen=True)
class Trained:
    """One mixture for each split, and their pooled held-out KL."""

    mixtures: list[Mixture]
    held_out: float
    prior: float
    steps: int


def suits_symmetry(spectrum: Spectrum, rank: int) -> bool:
    if not spectrum.table.undirected:
        return False
    energy = spectrum.values[: rank - 1] ** 2
    return bool(energy[spectrum.signs()[: rank - 1] < 0].sum() <= _CONTRARY * energy.sum())


def start(spectrum: Spectrum, rank: int, symmetric: bool, rng: np.random.Generator) -> Mixture:
    """Cluster the side that has more edges to a vertex, and so the clearer embedding."""
    table, values = spectrum.table, spectrum.values
    of_rows = np.count_nonzero(table.row_sums) < np.count_nonzero(table.col_sums) or symmetric
    scales: Array = (np.arange(len(values)) < rank - 1) * 1.0
    if symmetric:
        scales *= spectrum.signs() > 0
    sides = (spectrum.left, table.row_sums), (spectrum.right, table.col_sums)
    block, degrees = sides[not of_rows]
    labels = kmeans.cluster(block, scales if of_rows else scales * values, degrees, rank, rng)
    return Mixture.from_labels(table, labels, rank, of_rows=bool(of_rows), symmetric=symmetric)


def _judge(mixtures: list[Mixture], tests: list[Table]) -> tuple[float, float]:
    """The best pooled held-out KL over the priors, and its prior, on a parabola between them."""
    pairs = zip(mixtures, tests, strict=True)
    curve = np.sum([mixture.likelihoods(test, _PRIORS) for mixture, test in pairs], axis=0)
    curve /= sum(test.total for test in tests)
    best = int(curve.argmax())
    if not 0 < best < len(curve) - 1:
        return float(curve[best]), float(_PRIORS[best])
    rise, fall = curve[best] - curve[best - 1], curve[best] - curve[best + 1]
    offset = (rise - fall) / (2 * (rise + fall))
    prior = _PRIORS[best] * (_PRIORS[1] / _PRIORS[0]) ** offset
    return float(curve[best] + offset * (rise - fall) / 4), float(prior)


def train(mixtures: list[Mixture], tests: list[Table], prior: float = _FIRST_PRIOR) -> Trained:
    """Step all the mixtures together, with the prior that predicts best, while they gain."""
    held_out, steps = -np.inf, 0
    while tests and steps < _MOST_STEPS:
        stride = 1 if steps < 2 else max(2, steps // 3)
        for mixture in mixtures * stride:
            mixture.step(prior)
        steps += stride
        before, (held_out, prior) = held_out, _judge(mixtures, tests)
        if steps >= _LEAST_STEPS and held_out - before <= _TOL * stride * abs(held_out):
            break
    for mixture in mixtures:
        mixture.set_prior(prior)
    return Trained(mixtures, held_out, prior, max(steps, _LEAST_STEPS))


def shrink(trained: Trained, test: Table) -> Trained:
    """Halve the rank for as long as that clearly predicts better."""
    margin = _MARGIN * abs(trained.held_out)
    while (rank := trained.mixtures[0].rank // 2) >= _LEAST_HALF:
        merged = trained.mixtures[0].merged(rank)
        at_once, prior = _judge([merged], [test])
        if at_once < _PROMISING * trained.held_out:
            break
        smaller = train([merged], [test], prior)
        if smaller.held_out <= trained.held_out + margin:
            break
        trained = smaller
    return trained
