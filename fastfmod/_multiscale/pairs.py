"""Pairs of vertices that stand for all pairs, under a product of margins."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._kernels.jit import Array
from .terms import SparseTerm, Term


@dataclass(frozen=True)
class Pairs:
    """``values`` has a row for the constant and for each term, and ``strata`` has the number of
    pairs that were drawn from each source."""

    values: Array
    weights: Array
    strata: Array | None

    @classmethod
    def drawn(cls, terms: Sequence[Term], mixing: Array, a: Array, b: Array, count: int) -> "Pairs":
        """Draw about ``count`` pairs, or take all if there are no more.

        Pairs drawn by degree hardly ever fall in a small community, so half of them come from the
        sparse terms, and each weighs less by as much as that made it likelier.
        """
        down, across = (np.flatnonzero(side).astype(np.uint32) for side in (a, b))
        if len(down) * len(across) <= count:
            rows, columns = np.repeat(down, len(across)), np.tile(across, len(down))
            return cls(values_at(terms, rows, columns), a[rows] * b[columns], None)
        rng = np.random.default_rng(0)  # fixed, so that the sum is a function of its arguments
        counts, means = np.zeros(len(mixing), np.int64), np.ones(len(mixing))
        counts[0] = count // 2
        ends = [
            (rng.choice(down, counts[0], p=a[down]), rng.choice(across, counts[0], p=b[across]))
        ]
        for j, term in enumerate(terms, 1):
            if isinstance(term, SparseTerm) and (mean := term.mean(a, b)) > 0:
                counts[j], means[j] = math.ceil(count / 2 * mixing[j] / mixing.sum()), mean
                ends.append(term.draw(a, b, counts[j], rng))
        values = values_at(terms, *map(np.concatenate, zip(*ends, strict=True)))
        return cls(values, 1 / ((counts / means) @ values), counts[counts > 0])

    def sum(self, costs: Array) -> tuple[float, float]:
        """Return Σ a b cost over all pairs, and its standard error."""
        terms = costs * self.weights
        parts = [] if self.strata is None else np.split(terms, np.cumsum(self.strata)[:-1])
        return float(terms.sum()), math.sqrt(sum(len(part) * part.var() for part in parts))


def values_at(terms: Sequence[Term], rows: Array, columns: Array) -> Array:
    """Return a row of values for the constant and for each term."""
    return np.array([np.ones(len(rows)), *(term.at(rows, columns) for term in terms)])
