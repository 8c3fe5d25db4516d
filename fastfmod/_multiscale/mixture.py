"""D as a mixture of terms, whose weights the validation edges decide."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._holdout.validation import Validation
from .._kernels import shares
from .._kernels.jit import Array
from .._kernels.vector import LANES
from .._measure.divergences import KL, Divergence, floored
from .._runtime.parallel import run
from .pairs import Pairs
from .terms import Term

EM_STEPS = 80  # further ones move the score by under 0.001
_TAKE_OVER_STEPS = 4
_NEGLIGIBLE = 1e-3  # a term of less weight is not worth keeping
_IDLE = 5e-4  # nats; scores are read to three places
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

    def mean_costs(self, f: Divergence, a: Array, b: Array, error: float) -> tuple[Array, float]:
        if f is KL:
            means = run(lambda term: term.means(a, b), self.terms)
            return self.weights @ np.array([np.ones(round(a.sum())), *means]), 0.0
        pairs = Pairs.drawn(self.terms, self.weights, (a, b), _PAIRS)
        return pairs.sums(f.cost(floored(f, self.weights @ pairs.values)))


def mixing_weights(
    edges: Validation, values: Sequence[Array], steps: int = EM_STEPS, start: Array | None = None
) -> Array:
    """Return the likeliest weights of the constant and of terms with these values, by EM.

    The constant is credited with one more edge, which keeps D above 0.
    """
    size, count = len(edges.weights), len(values) + 1
    padded = np.zeros((count + 1, size + -size % LANES), np.float32)
    padded[0, :size], padded[1], padded[2:, :size] = edges.weights * size, 1, values or 0
    table = padded[1:].reshape(count, -1, LANES).transpose(1, 0, 2).reshape(-1, LANES)
    out = np.full(count, 1 / count, np.float32) if start is None else start.astype(np.float32)
    slopes = np.empty((count, LANES), np.float32)
    shares.mix(np.ascontiguousarray(table), padded[0].reshape(-1, LANES), steps, out, slopes)
    mixing = out.astype(np.float64)
    mixing[1:] *= mixing[1:] > _NEGLIGIBLE
    return mixing / mixing.sum()


def mixed_likelihood(edges: Validation, values: Sequence[Array], steps: int = EM_STEPS) -> float:
    """Return the mean log D of the best mixture of terms with these values."""
    return edges.likelihood(_blend(mixing_weights(edges, values, steps), values))


def useful_terms(edges: Validation, values: Sequence[Array]) -> list[int]:
    """Return the terms that are left when those that the rest can do without are dropped."""
    mixing = mixing_weights(edges, values)
    used, best = list(range(len(values))), edges.likelihood(_blend(mixing, values))
    for term in np.argsort(mixing[1:], kind="stable").tolist():
        without = mixing * (np.arange(len(mixing)) != term + 1)
        if mixing[term + 1]:  # the terms that are most like it take over its weight
            without = mixing_weights(edges, values, _TAKE_OVER_STEPS, without / without.sum())
        if not mixing[term + 1] or edges.likelihood(_blend(without, values)) >= best - _IDLE:
            mixing = without
            used.remove(term)
    return used


def _blend(mixing: Array, values: Sequence[Array]) -> Array:
    constant, *weights = mixing.astype(np.float32)
    return sum((weight * x for weight, x in zip(weights, values, strict=True) if weight), constant)
