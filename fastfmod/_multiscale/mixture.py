"""D as a mixture of terms, whose weights the validation edges decide."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._holdout.score import Cells
from .._holdout.split import Split
from .._holdout.validation import Validation
from .._kernels.jit import Array
from .._measure.divergences import KL, TVD, Divergence, floored
from .._measure.mixing import likeliest_weights
from .._runtime.parallel import run
from .pairs import Pairs, values_at
from .terms import Term

_NEGLIGIBLE = 1e-3  # a term of less weight is not worth keeping
_IDLE = 5e-4  # nats; scores are read to three places
_ASCENT_STEPS = 25
_PAIRS = 1 << 16  # priced in a sampled sum, whose error is then a small part of the standard error


@dataclass(frozen=True)
class Mixture:
    """D = weights[0] + Σ weights[j] terms[j − 1]."""

    terms: Sequence[Term]
    weights: Array

    @classmethod
    def of(cls, terms: Sequence[Term], weights: Array) -> "Mixture":
        """Leave out the terms that have no weight."""
        used = np.flatnonzero(weights[1:])
        return cls([terms[j] for j in used.tolist()], weights[[0, *(used + 1)]])

    def at(self, rows: Array, columns: Array) -> Array:
        """Return D at these pairs of uint32 positions."""
        values = np.full(len(rows), self.weights[0])
        for weight, term in zip(self.weights[1:], self.terms, strict=True):
            values += weight * term.at(rows, columns).astype(np.float64)
        return values

    def at_any(self, rows: Array, columns: Array) -> Array:
        """Return D at these pairs of positions. It is 1 at -1, which is an isolated vertex."""
        values = self.at(*(np.maximum(side, 0).astype(np.uint32) for side in (rows, columns)))
        return np.where((rows < 0) | (columns < 0), 1.0, values)

    def mean_costs(self, f: Divergence, a: Array, b: Array, error: float) -> tuple[Array, float]:
        if f is KL:
            means = run(lambda term: term.means(a, b), self.terms)
            return self.weights @ np.array([np.ones(round(a.sum())), *means]), 0.0
        pairs = Pairs.drawn(self.terms, self.weights, (a, b), _PAIRS)
        return pairs.sums(f.cost(floored(f, self.weights @ pairs.values)))


def mixing_weights(edges: Validation, values: Sequence[Array], start: Array | None = None) -> Array:
    """Return the likeliest weights of the constant and of terms with these values."""
    size = len(edges.weights)
    mixing = likeliest_weights([1.0, *values], edges.weights * size, _IDLE / 10, 1.0, start)
    mixing[1:] *= mixing[1:] > _NEGLIGIBLE
    return mixing / mixing.sum()


def mixed_likelihood(edges: Validation, values: Sequence[Array]) -> float:
    """Return the mean log D of the best mixture of terms with these values."""
    return edges.likelihood(_blend(mixing_weights(edges, values), values))


def useful_terms(edges: Validation, values: Sequence[Array]) -> list[int]:
    """Return the terms that are left when those that the rest can do without are dropped."""
    mixing = mixing_weights(edges, values)
    used, best = np.flatnonzero(mixing[1:]).tolist(), edges.likelihood(_blend(mixing, values))
    for term in sorted(used, key=lambda term: mixing[term + 1]):
        others = [other for other in used if other != term]
        rest = [values[other] for other in others]
        without = mixing_weights(edges, rest, mixing[[0, *(other + 1 for other in others)]])
        if edges.likelihood(_blend(without, rest)) >= best - _IDLE:
            used = others
    return used


def _blend(mixing: Array, values: Sequence[Array]) -> Array:
    constant, *weights = mixing.astype(np.float32)
    return sum((weight * x for weight, x in zip(weights, values, strict=True) if weight), constant)


def adapted(mixture: Mixture, split: Split, f: Divergence) -> Mixture:
    """Return the mixture after multiplicative updates of f's sum on the validation edges.

    Pearson needs this: it pays the square of D, which is huge in a small community.
    """
    if f in (KL, TVD):  # TVD has no slope to climb
        return mixture
    weights, table = mixture.weights, split.raw.validation
    cells = Cells.of(table, split.observations.tied)
    pairs = Pairs.drawn(mixture.terms, weights, table.margins, _PAIRS // 2)
    edges, others = values_at(mixture.terms, cells.rows, cells.columns), pairs.values

    def curvature(ratios: Array) -> Array:
        return (f.gain(ratios * 1.001) - f.gain(ratios)) / (0.001 * ratios)

    for _ in range(_ASCENT_STEPS):
        here, there = weights @ edges, weights @ others
        up = edges @ ((cells.frequencies + cells.coincidences * here) * curvature(here))
        down = others @ (pairs.weights * there * curvature(there))
        weights = weights * np.clip((up + 1e-300) / (down + 1e-300), 0.2, 2)
        weights[0] = max(weights[0], 1e-6)
    return Mixture(mixture.terms, weights)
