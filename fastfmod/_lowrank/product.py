"""D as the product of two dense factors, in the form that the scorer takes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._graphs import tall
from .._graphs.csr import frozen
from .._graphs.table import Table
from .._kernels import shares
from .._kernels.jit import Array
from .._kernels.vector import width_of
from .._measure.divergences import Divergence
from .._measure.dual import ROUGH, mean_cost
from .._measure.pair_sums import BOUND
from .._runtime.parallel import run_spans, spans
from .block_model import BlockModel

PAIRS_AT_ONCE = 1 << 15


@dataclass(frozen=True)
class LowRank:
    """D = left rightᵀ, or with ``mirrored`` its mean with its transpose."""

    left: Array
    right: Array
    rank: int
    mirrored: bool = False

    @classmethod
    def of(cls, model: BlockModel, train: Table, degrees: Table) -> "LowRank":
        """Take the communities' sizes from ``train``, and give D a mean of 1 under ``degrees``."""
        return cls(*model.factors(train, degrees), model.rank)

    def at(self, rows: Array, columns: Array) -> Array:
        """Return D at these pairs of uint32 positions."""
        values = self._products(rows, columns)
        return (values + self._products(columns, rows)) / 2 if self.mirrored else values

    def mean(self, a: Array, b: Array) -> float:
        """Return the mean of D under the product of these margins."""
        return float(tall.column_sums(self.left, a) @ tall.column_sums(self.right, b))

    def mean_cost(self, f: Divergence, a: Array, b: Array) -> tuple[float, float]:
        cost, bound = mean_cost(f, self.left, self.right, a, b, self.rank, ROUGH)
        return cost, bound / BOUND

    def stored(self) -> tuple[Any, ...]:
        return "dense", self.left, self.right, self.mirrored

    def _products(self, rows: Array, columns: Array) -> Array:
        out = np.empty(len(rows), np.float32)
        arguments = self.left, self.right, width_of(self.left), frozen(rows), frozen(columns), out
        run_spans(shares.dense_products, spans(len(rows), PAIRS_AT_ONCE), *arguments)
        return out
