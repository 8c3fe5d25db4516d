"""D as a mixture of terms, whose weights the choosing edges decide."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._graphs.table import Table
from .._kernels import shares
from .._kernels.jit import Array
from .._kernels.vector import LANES
from .._measure.divergences import KL, Divergence, floored
from .._runtime.parallel import run
from .pairs import Pairs
from .terms import Term

EM_STEPS = 80  # further ones move the score by under 0.001
_ENOUGH = 32_000  # edges to weigh the terms on; so do further ones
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

    def mean_cost(self, f: Divergence, a: Array, b: Array) -> tuple[float, float]:
        if f is KL:
            return float(self.weights @ [1, *run(lambda term: term.mean(a, b), self.terms)]), 0.0
        pairs = Pairs.drawn(self.terms, self.weights, a, b, _PAIRS)
        return pairs.sum(f.cost(floored(f, self.weights @ pairs.values)))


class Sample:
    """Enough of every fold's choosing edges to weigh terms on. An undirected edge stands once.

    Attributes:
        weights: Those of the edges, with a mean of 1.
    """

    def __init__(self, tables: Sequence[Table]) -> None:
        self._ends, weights = [], []
        stride = -(-sum(x.csr.nnz // (1 + x.undirected) + 1 for x in tables) // _ENOUGH)
        for table in tables:
            rows, columns = table.csr.row_indices(), table.csr.indices
            kept = np.flatnonzero((rows >= columns) | (not table.undirected))[::stride]
            self._ends.append((rows[kept].astype(np.uint32), columns[kept]))
            weights.append(table.csr.data[kept])
        self.weights = np.concatenate(weights)
        self.weights /= self.weights.mean()
        self._padded = np.pad(self.weights, (0, -len(self.weights) % LANES)).reshape(-1, LANES)

    def values(self, each_folds: Sequence[Term]) -> Array:
        """Return a term's D at the edges."""
        return np.concatenate([x.at(*ends) for x, ends in zip(each_folds, self._ends, strict=True)])

    def mixed(self, values: Sequence[Array], steps: int = EM_STEPS) -> Array:
        """Return the likeliest weights of the constant and of terms with these values, by EM.

        The constant is credited with one more edge, which keeps D above 0.
        """
        count, blocks = len(values) + 1, len(self._padded)
        table, row = (
            np.ones((blocks, count, LANES), np.float32),
            np.ones(blocks * LANES, np.float32),
        )
        for term, each in enumerate(values, 1):
            row[: len(each)] = each
            table[:, term] = row.reshape(blocks, LANES)
        out, pulls = np.full(count, 1 / count, np.float32), np.empty((count, LANES), np.float32)
        shares.mix(table.reshape(-1, LANES), self._padded, steps, out, pulls)
        mixing = out.astype(np.float64)
        mixing[1:] *= mixing[1:] > _NEGLIGIBLE
        return mixing / mixing.sum()

    def likelihood(self, values: Sequence[Array], steps: int = EM_STEPS) -> float:
        """Return the mean log D of the best mixture of terms with these values."""
        return self._mean_log(_blend(self.mixed(values, steps), values))

    def useful(self, values: Sequence[Array]) -> list[int]:
        """Return the terms that are left when those that the rest can do without are dropped."""
        mixing = self.mixed(values)
        used, best = list(range(len(values))), self._mean_log(_blend(mixing, values))
        for term in np.argsort(mixing[1:], kind="stable").tolist():
            without = mixing * (np.arange(len(mixing)) != term + 1)
            if self._mean_log(_blend(without / without.sum(), values)) >= best - _IDLE:
                mixing = without / without.sum()
                used.remove(term)
        return used

    def _mean_log(self, ratios: Array) -> float:
        return float(np.mean(np.log(ratios) * self.weights, dtype=np.float64))


def _blend(mixing: Array, values: Sequence[Array]) -> Array:
    constant, *weights = mixing.astype(np.float32)
    return sum((weight * x for weight, x in zip(weights, values, strict=True) if weight), constant)
