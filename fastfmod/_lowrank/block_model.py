"""D as a blend of communities, fitted by KL multiplicative updates with a prior.

Rows and columns have memberships θ and φ that sum to 1, and communities have sizes π:
D = θ diag(1/π) φᵀ. A vertex's memberships are its edges' shares plus ``prior`` pseudo-edges
spread like π, which keeps D above 0 and pulls poorly known vertices towards D = 1.
"""

import numpy as np

from .._graphs import tall
from .._graphs.csr import Csr
from .._graphs.table import Table
from .._kernels import dense, holdout
from .._kernels.jit import Array
from .._kernels.vector import width_of
from .._runtime.parallel import run_spans

_SMOOTHING = 0.3  # spread evenly over a starting membership


class BlockModel:
    """``rows`` is θ and ``columns`` is φ: one and the same block in a symmetric model."""

    def __init__(self, table: Table, rows: Array, columns: Array, sizes: Array) -> None:
        self.table, self.rows, self.columns = table, rows, columns
        self.sizes = self._next_sizes = _proper(sizes)
        self.prior = 0.0  # in the table's weights
        self._spare: Array | None = None

    @classmethod
    def from_labels(
        cls,
        table: Table,
        labels: Array,
        rank: int,
        of_rows: bool,
        symmetric: bool,
    ) -> "BlockModel":
        """Start from a partition of one side; the other side learns from it in the first step."""
        degrees = table.row_sums if of_rows else table.col_sums
        choices = tall.padded((np.eye(rank) + _SMOOTHING / rank) / (1 + _SMOOTHING), np.float32)
        sizes = np.bincount(labels, degrees, rank) @ choices[:, :rank]
        known = tall.empty(len(labels), rank, np.float32)
        tall.each_span(lambda at: choices.take(labels[at], 0, known[at], "clip"), known)
        if symmetric:
            return cls(table, known, known, sizes)
        blank = np.broadcast_to(_proper(sizes), (table.csr.shape[of_rows], rank))
        other = tall.padded(blank, np.float32)
        model = cls(table, *((known, other) if of_rows else (other, known)), sizes)
        model._update(not of_rows, model._terms(table.quantum or 1.0))
        return model

    def on(self, table: Table) -> "BlockModel":
        """A copy that goes on to learn from another table."""
        rows = tall.padded(self.rows, np.float32)
        columns = rows if self.symmetric else tall.padded(self.columns, np.float32)
        return BlockModel(table, rows, columns, self._next_sizes)

    @property
    def rank(self) -> int:
        return len(self.sizes)

    @property
    def symmetric(self) -> bool:
        return self.rows is self.columns

    def step(self, prior: float, leap: bool = False) -> None:
        """Update every membership once, with this many pseudo-edges.

        A ``leap`` overshoots, which speeds a slow drift up. A plain step must follow it.
        """
        self.sizes, self.prior = self._next_sizes, prior * (self.table.quantum or 1)
        terms = self._terms(self.prior)
        if self.symmetric:
            out = self._spare
            out = tall.empty(len(self.rows), self.rank, np.float32) if out is None else out
            shares = tall.kl_update(
                self.table.csr, self.rows, self.rows, out, terms, normalise=True, leap=leap
            )
            self._spare, self.rows, self.columns = self.rows, out, out
        else:
            shares = self._update(True, terms, leap) + self._update(False, terms, leap)
        self._next_sizes = _proper(shares[: self.rank])

    def advance(self, steps: int, prior: float) -> None:
        """Two sides that take turns drift slowly, so all their steps but every third leap."""
        for left in reversed(range(steps)):
            self.step(prior, leap=not self.symmetric and left % 3 > 0)

    def likelihoods(self, csr: Csr, chunks: list[tuple[int, int]], priors: Array) -> Array:
        """Σ T log D on these rows of T, had the last step used each of these 16 priors."""
        train = self.table
        link = tall.padded(1 / self.sizes[None], np.float32)
        priors = (priors[None] * (train.quantum or 1)).astype(np.float32)
        model = self.rows, self.columns, link, train.row_sums, train.col_sums
        operands = *csr.arrays, *model, np.float32(self.prior), priors
        kernel, width = holdout.likelihood_by_prior, width_of(self.rows)
        return tall.summed(kernel, chunks, priors.shape, *operands, width)[0]

    def set_prior(self, prior: float) -> None:
        """Make the memberships what the last step would have made them with this prior."""
        old, self.prior = self.prior, prior * (self.table.quantum or 1)
        sizes = tall.padded(self.sizes[None], np.float32)
        sides = (self.rows, self.table.row_sums), (self.columns, self.table.col_sums)
        for block, degrees in sides[: 1 if self.symmetric else 2]:
            arguments = block, degrees, sizes, old, self.prior, width_of(block)
            run_spans(dense.swap_prior, tall.row_spans(block), *arguments)

    def factors(self, table: Table, degrees: Table) -> tuple[Array, Array]:
        """Blocks with D = left rightᵀ, largest community first. The next step may spoil them.

        The communities' sizes are those in ``table``, and D has a mean of 1 under ``degrees``.
        """
        sizes = np.sqrt(np.maximum(self._size_products(table), 1e-18))
        mean = sizes.sum() if degrees is table else self._size_products(degrees) @ (1 / sizes)
        order = np.argsort(-sizes, kind="stable")
        scales = (sizes[order] * mean) ** -0.5
        left = tall.rearranged(self.rows, order, scales, self._spare)
        return left, left if self.symmetric else tall.rearranged(self.columns, order, scales)

    def labels(self, kind: str) -> Array:
        """Each vertex's strongest community; in a bipartite graph, the rows' and the columns'."""
        sides = [self.rows] if self.symmetric else [self.rows, self.columns]
        if kind != "bipartite" and not self.symmetric:
            out, into = self.table.row_sums[:, None], self.table.col_sums[:, None]
            sides = [self.rows * out.astype(np.float32) + self.columns * into.astype(np.float32)]
        return np.concatenate([side.argmax(axis=1) for side in sides]).astype(np.uint32)

    def _size_products(self, table: Table) -> Array:
        """Return each community's share of the row sums times its share of the column sums."""
        a, b = table.margins
        down = tall.column_sums(self.rows, a)[: self.rank]
        return down * (down if self.symmetric else tall.column_sums(self.columns, b)[: self.rank])

    def _terms(self, prior: float) -> Array:
        return np.array([1 / self.sizes, prior * self.sizes, np.ones(self.rank)])

    def _update(self, rows: bool, terms: Array, leap: bool = False) -> Array:
        mine, other = (self.rows, self.columns) if rows else (self.columns, self.rows)
        csr = self.table.csr if rows else self.table.transposed
        return tall.kl_update(csr, mine, other, mine, terms, normalise=True, leap=leap)


def _proper(sizes: Array) -> Array:
    """Shares that sum to 1. A community that has died keeps a trace, so that 1/π is finite."""
    sizes = np.maximum(sizes / sizes.sum(), 1e-9)
    return sizes / sizes.sum()
