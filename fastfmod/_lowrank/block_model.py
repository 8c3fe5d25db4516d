"""D as a blend of communities, fitted by leave-one-out multiplicative updates.

Rows and columns have memberships θ and φ that sum to 1, and communities have sizes π:
D = θ diag(1/π) φᵀ. A vertex's memberships are its edges' votes plus a prior of pseudo-edges spread
like π. That keeps D above 0, and pulls poorly known vertices towards D = 1.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from .._graphs import tall
from .._graphs.csr import Csr
from .._graphs.isolated import with_isolated
from .._graphs.table import Table
from .._kernels import memberships
from .._kernels.jit import Array
from .._kernels.vector import width_of
from .._runtime.parallel import run_spans
from .product import LowRank
from .starts import Start

# The pseudo-edges during the fit, for each community and in all. Fewer overfit, and more blur.
_PRIOR_EACH, _MOST_PRIOR = 0.1, 2.0
# A start from one side is mostly flat, since updates are slow to raise a membership from near 0.
_SMOOTHING = 0.9
_LEAST_SIZE = 1e-9  # a community that has died keeps a trace, so that 1/π is finite


@dataclass(frozen=True)
class BlockModel:
    """The model of each fold of a stacked table.

    Attributes:
        blocks: θ and φ. In a symmetric model they are the same block.
        sizes: π, with a row for each fold and 0 in the spare columns.
        prior: The number of pseudo-edges that the memberships hold.
        side: The block that the next update changes: 0 for the rows', 1 for the columns'.
    """

    table: Table
    blocks: tuple[Array, Array]
    sizes: Array
    rank: int
    prior: float
    side: int = 0

    @classmethod
    def of(cls, table: Table, start: Start) -> "BlockModel":
        """Return the model in which each edge votes for the labels of its ends."""
        side = int(start.labels[0] is None)
        labels, rank, prior = start.labels[side], start.rank, _training_prior(start.rank)
        folds = [tall.by_fold(x, table.n_folds) for x in (labels, _side_of(table, side)[1])]
        sizes = _sizes(np.array(list(map(np.bincount, folds[0], folds[1], repeat(rank)))), rank)
        blank = (np.zeros(size, np.uint32) for size in table.csr.shape)
        own = [zeros if x is None else x for x, zeros in zip(start.labels, blank, strict=True)]

        def votes(side: int, share: float, smoothing: float = 0.0) -> tuple[Array, Array]:
            options = own[side], own[1 - side], share, sizes, prior * _edge_weight(table), smoothing
            return _pass(memberships.from_labels, table, side, rank, *options)

        if start.labels[1 - side] is not None:
            rows, after = votes(0, 0.5)
            columns, after = (rows, after) if start.symmetric else votes(1, 0.5)
            return cls(table, (rows, columns), after, rank, prior)
        # The other side learns from the labels, and then the labelled side learns from it.
        first, (second, after) = votes(side, 1.0, _SMOOTHING)[0], votes(1 - side, 0.0)
        blocks = (second, first) if side else (first, second)
        return cls(table, blocks, after, rank, prior, side).updated()

    @property
    def symmetric(self) -> bool:
        return self.blocks[0] is self.blocks[1]

    @property
    def passes_per_round(self) -> int:
        """The number of passes that update every membership."""
        return 1 if self.symmetric else 2

    @cached_property
    def product(self) -> LowRank:
        links = np.divide(1, self.sizes, out=np.zeros_like(self.sizes), where=self.sizes > 0)
        return LowRank(*self.blocks, links, self.rank)

    def on(self, table: Table) -> "BlockModel":
        """Return a model that goes on to learn from another table, which may have fewer folds."""
        rows, columns = (x[:size] for x, size in zip(self.blocks, table.csr.shape, strict=True))
        blocks = rows, rows if self.symmetric else columns
        return replace(self, table=table, blocks=blocks, sizes=self.sizes[: table.n_folds])

    def with_isolated(self, linked: tuple[Array, Array]) -> "BlockModel":
        """Return one fold's model for all the vertices. An isolated one's memberships are π."""
        if all(side.all() for side in linked):
            return self
        sides = zip(self.blocks[: self.passes_per_round], linked, strict=False)
        blocks = [tall.padded(with_isolated(*side, self.sizes[0]), np.float32) for side in sides]
        return replace(self, blocks=(blocks[0], blocks[-1]))

    def updated(self) -> "BlockModel":
        """Return the model after a leave-one-out pass over the edges. The sides take turns."""
        # Two sides that alternate converge slowly, so their updates are over-relaxed.
        left_out = self.table.event_weight or np.inf
        return self._updated(_training_prior(self.rank), left_out, not self.symmetric)

    def refitted(self) -> "BlockModel":
        """Return the model after a plain update of each side, in which edges confirm themselves."""
        model = self._updated(self.prior, 0.0, False)
        return model if self.symmetric else model._updated(self.prior, 0.0, False)

    def ratios_by_prior(self, rows: Array, columns: Array, priors: Array) -> Array:
        """Return what D at these pairs would be after ``with_prior``, with a row for each prior.

        A prior scales a vertex's distance from π, and so D − 1 by the product of two such scales.
        """
        degrees = self.table.row_sums[rows], self.table.col_sums[columns]
        first, second = ((x / _edge_weight(self.table)).astype(np.float32) for x in degrees)
        excess = (self.product.at(rows, columns) - 1) * (first + self.prior) * (second + self.prior)
        priors = priors[:, None]
        return np.maximum(1 + excess / ((first + priors) * (second + priors)), 1e-7)

    def with_prior(self, prior: float) -> "BlockModel":
        """Return the model that the last updates would have made with this prior.

        It takes over this model's blocks, and changes them.
        """
        weights = self.prior * _edge_weight(self.table), prior * _edge_weight(self.table)
        for side, block in enumerate(self.blocks[: self.passes_per_round]):
            arguments = block, _side_of(self.table, side)[1], self.sizes, *weights, width_of(block)
            run_spans(memberships.change_prior, tall.row_spans(block), *arguments)
        return replace(self, prior=prior)

    def labels(self, kind: str) -> Array:
        """Return each vertex's strongest community, numbered on from fold to fold."""
        sides = list(self.blocks[: 1 if self.symmetric else 2])
        if kind != "bipartite" and not self.symmetric:
            out, into = self.table.row_sums[:, None], self.table.col_sums[:, None]
            sides = [sides[0] * out.astype(np.float32) + sides[1] * into.astype(np.float32)]
        firsts = self.rank * np.arange(self.table.n_folds)[:, None]
        each = (firsts + side.argmax(axis=1).reshape(len(firsts), -1) for side in sides)
        return np.concatenate([side.ravel() for side in each]).astype(np.uint32)

    def _updated(self, prior: float, left_out: float, over_relax: bool) -> "BlockModel":
        table, side = self.table, self.side
        mine, other = self.blocks[side], self.blocks[1 - side]
        degrees = _side_of(table, side)[1], _side_of(table, 1 - side)[1]
        options = np.float32(prior * _edge_weight(table)), np.float32(left_out), over_relax
        arguments = mine, other, *degrees, self.sizes, self.product.links, *options
        new, sizes = _pass(memberships.update, table, side, self.rank, *arguments)
        blocks = (new, new) if self.symmetric else (other, new) if side else (new, other)
        return BlockModel(table, blocks, sizes, self.rank, prior, 0 if self.symmetric else 1 - side)


def _training_prior(rank: int) -> float:
    return min(_PRIOR_EACH * rank, _MOST_PRIOR)


def _edge_weight(table: Table) -> float:
    """Return the weight of one observation."""
    return table.event_weight or 1.0


def _side_of(table: Table, side: int) -> tuple[Csr, Array]:
    """Return the matrix whose rows are that side's vertices, and their degrees."""
    return (table.transposed, table.col_sums) if side else (table.csr, table.row_sums)


def _pass(
    kernel: Callable[..., None], table: Table, side: int, rank: int, *arguments: Any
) -> tuple[Array, Array]:
    """Run a kernel that writes one side's memberships. Return those, and the communities' sizes."""
    csr = _side_of(table, side)[0]
    out = tall.empty(csr.shape[0], rank, np.float32)
    shape, operands = (table.n_folds, out.shape[1]), (*csr.arrays, *arguments, width_of(out), out)
    return out, _sizes(tall.summed(kernel, csr.chunks, shape, *operands), rank)


def _sizes(sums: Array, rank: int) -> Array:
    sizes = np.zeros((len(sums), tall.padded_width(rank)), np.float32)
    sizes[:, :rank] = np.maximum(sums[:, :rank] / sums.sum(axis=1, keepdims=True), _LEAST_SIZE)
    return sizes
