"""Pairs of vertices that stand for all pairs, under the held-out edges' degree product."""

import math
from dataclasses import dataclass

import numpy as np

from .._kernels.jit import Array
from .held import Held
from .terms import SparseTerm


@dataclass(frozen=True)
class Pairs:
    """``values`` has a row for each term, and ``strata`` the number drawn from each source."""

    values: Array
    weights: Array
    strata: Array | None

    @classmethod
    def drawn(
        cls, held: Held, used: Array, mixing: Array, count: int, rng: np.random.Generator
    ) -> "Pairs":
        """All pairs, if there are no more than ``count``.

        Pairs drawn by degree hardly ever fall in a small community, so half of them come from the
        sparse terms, and each weighs less by as much as that made it likelier.
        """
        a, b = held.split.test.margins
        terms = [held.terms[j] for j in used]
        down, across = (np.flatnonzero(side).astype(np.uint32) for side in (a, b))

        def values_at(rows: Array, columns: Array) -> Array:
            ones = np.ones(len(rows), np.float32)
            return np.array([x.term.at(rows, columns) * x.scale if x.term else ones for x in terms])

        if len(down) * len(across) <= count:
            rows, columns = np.repeat(down, len(across)), np.tile(across, len(down))
            return cls(values_at(rows, columns), a[rows] * b[columns], None)
        counts, means = np.zeros(len(terms), np.int64), np.ones(len(terms))
        counts[0] = count // 2
        ends = [
            (rng.choice(down, counts[0], p=a[down]), rng.choice(across, counts[0], p=b[across]))
        ]
        for j, (term, _, _, mean) in enumerate(terms):
            if isinstance(term, SparseTerm) and mean > 0:
                counts[j], means[j] = math.ceil(count / 2 * mixing[j] / mixing.sum()), mean
                ends.append(term.draw(a, b, counts[j], rng))
        values = values_at(*map(np.concatenate, zip(*ends, strict=True)))
        return cls(values, 1 / ((counts / means) @ values), counts[counts > 0])

    def sum(self, costs: Array) -> tuple[float, float]:
        """Σ a b cost over all pairs, and its standard error."""
        terms = costs * self.weights
        parts = [] if self.strata is None else np.split(terms, np.cumsum(self.strata)[:-1])
        return float(terms.sum()), math.sqrt(sum(len(part) * part.var() for part in parts))
