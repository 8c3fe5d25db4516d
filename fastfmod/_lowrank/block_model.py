"""A model of overlapping communities, fitted by leave-one-out multiplicative updates.

The model is D = θ diag(1/π) φᵀ. The rows of θ and φ are the memberships of the row and column
vertices, and each sums to 1. π holds the communities' sizes, as shares of the total degree.

Each edge *votes*: it divides its weight among the communities, as in the E-step of EM. A vertex's
memberships are the sum of its edges' votes, plus a prior of pseudo-edges in proportion to π.
The prior keeps D above 0, and shrinks D towards 1 at vertices with few edges.

A ``side`` is 0 for the rows and 1 for the columns.

References
----------
Ball, Karrer and Newman, "Efficient and principled method for detecting communities in networks",
Physical Review E, 2011.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._graphs import tall
from .._graphs.csr import Csr
from .._graphs.isolated import with_isolated
from .._graphs.table import Table
from .._holdout.validation import ValidationSample
from .._kernels import memberships
from .._kernels.jit import Array
from .._kernels.vector import width_of
from .._runtime.parallel import run_spans
from .merging import Communities, Merges, merged_labels, vertex_moments
from .product import LowRank
from .starts import Start

# A vertex's pseudo-edges during training, for each community. Fewer overfit, and more blur the
# communities.
_PRIOR_PER_COMMUNITY = 0.1
# The limit on their total, so that at a high rank they do not outweigh a vertex's real edges.
_MAX_TRAINING_PRIOR = 2.0
# If only one side has initial labels, this share of its memberships starts in proportion to π.
# It is high because multiplicative updates are slow to raise a membership from near 0.
# At 1, nothing would be left of the labels.
_INITIAL_SMOOTHING = 0.9
# A community that has lost all its members keeps this size, so that 1/π is finite.
_MIN_SIZE = 1e-9


@dataclass
class BlockModel:
    """One model for each fold of a stack.

    Attributes
    ----------
    table : Table
        The edges that the updates learn from.
    blocks : tuple of two ndarrays
        θ and φ. In a symmetric model they are the same array.
    sizes : ndarray of shape (folds, width)
        π, with 0 in the padding columns.
    prior : float
        The number of pseudo-edges that each vertex's memberships include.
    next_side : int
        The side that the next update changes.
    """

    table: Table
    blocks: tuple[Array, Array]
    sizes: Array
    rank: int
    prior: float
    next_side: int = 0

    @classmethod
    def of(cls, table: Table, start: Start) -> "BlockModel":
        """Build the initial model, in which each edge votes for the labels of its ends."""
        rank = start.rank
        prior = _training_prior(rank)
        labelled_side = start.side or 0
        other_side = 1 - labelled_side
        fold_labels = tall.by_fold(start.labels[labelled_side], table.n_folds)
        fold_degrees = tall.by_fold(_oriented(table, labelled_side)[1], table.n_folds)
        volumes = [np.bincount(fold_labels[i], fold_degrees[i], rank) for i in range(table.n_folds)]
        label_sizes = normalise_sizes(np.array(volumes), rank)
        labels = start.labels
        prior_weight = prior * table.observation_weight

        def vote(side: int, own_share: float, smoothing: float = 0.0) -> tuple[Array, Array]:
            votes = memberships.Votes(labels[side], labels[1 - side], own_share, smoothing)
            return _run_pass(
                memberships.from_labels, table, side, rank, votes, label_sizes, prior_weight
            )

        if start.side is None:
            rows, sizes = vote(0, own_share=0.5)
            columns = rows
            if not start.symmetric:
                columns, sizes = vote(1, own_share=0.5)
            return cls(table, (rows, columns), sizes, rank, prior)

        # The side without labels takes its memberships from its neighbours' labels.
        # One update then lets the labelled side learn from those memberships.
        labelled, _ = vote(labelled_side, own_share=1.0, smoothing=_INITIAL_SMOOTHING)
        other, sizes = vote(other_side, own_share=0.0)
        blocks = (labelled, other) if labelled_side == 0 else (other, labelled)
        return cls(table, blocks, sizes, rank, prior, labelled_side).updated()

    @property
    def symmetric(self) -> bool:
        return self.blocks[0] is self.blocks[1]

    @property
    def passes_per_round(self) -> int:
        """The number of updates that it takes to change every membership once."""
        return 1 if self.symmetric else 2

    @property
    def product(self) -> LowRank:
        """The model's D. It shares the model's blocks."""
        return LowRank.of(*self.blocks, self.sizes, self.rank)

    @property
    def _distinct_blocks(self) -> tuple[Array, ...]:
        return self.blocks[:1] if self.symmetric else self.blocks

    def with_table(self, table: Table) -> "BlockModel":
        """Return the same memberships, ready to learn from another table.

        If that table has fewer folds, only the first folds are kept.
        """
        n_rows, n_cols = table.csr.shape
        rows = self.blocks[0][:n_rows]
        columns = rows if self.symmetric else self.blocks[1][:n_cols]
        return replace(self, table=table, blocks=(rows, columns), sizes=self.sizes[: table.n_folds])

    def with_isolated(self, has_edges: tuple[Array, Array]) -> "BlockModel":
        """Extend a model of one fold to the isolated vertices, whose memberships are π.

        ``has_edges`` has a mask for the rows and one for the columns: the vertices that have edges.
        """
        if all(mask.all() for mask in has_edges):
            return self
        blocks = [
            tall.padded(with_isolated(block, mask, self.sizes[0]), np.float32)
            for block, mask in zip(self._distinct_blocks, has_edges, strict=False)
        ]
        return replace(self, blocks=(blocks[0], blocks[-1]))

    def updated(self) -> "BlockModel":
        """Return the model after one leave-one-out update. Successive calls alternate the sides."""
        return self._update_side(_training_prior(self.rank), over_relax=True)

    def refit_in_place(self, leaves_out: bool = True) -> None:
        """Update each side once, with the training prior, since a smaller one is noisy.

        Without ``leaves_out`` it is the plain update, in which an edge confirms itself.
        """
        prior, model = self.prior, self
        self.set_prior_in_place(_training_prior(self.rank))
        for _ in range(self.passes_per_round):
            model = model._update_side(model.prior, False, leaves_out)
        self.blocks, self.sizes = model.blocks, model.sizes
        self.set_prior_in_place(prior)

    def ratios(self, edges: ValidationSample) -> Array:
        """Return D at the validation edges."""
        return self.product.at(edges.rows, edges.columns)

    def communities(self, edges: ValidationSample, keeps_diagonal: bool) -> Communities:
        """Return the communities as merging needs them."""
        moments = vertex_moments(self.table, self.blocks, self.rank, keeps_diagonal)
        return Communities(self.product, self.sizes, moments, edges.rows, edges.columns)

    def merged(self, merges: Merges, rank: int) -> "BlockModel":
        """Return the model after as many of the merges as leave ``rank`` communities."""
        joins = np.eye(rank, dtype=np.float32)[merged_labels(merges, rank)]
        blocks = [tall.transform(block, joins) for block in self._distinct_blocks]
        sizes = normalise_sizes((self.sizes[:, None, : self.rank] @ joins)[:, 0], rank)
        return replace(self, blocks=(blocks[0], blocks[-1]), sizes=sizes, rank=rank)

    def set_prior_in_place(self, prior: float) -> None:
        """Change the memberships to those that the last updates would give with another prior."""
        weight = self.table.observation_weight
        for side, block in enumerate(self._distinct_blocks):
            degrees = _oriented(self.table, side)[1]
            arguments = block, degrees, self.sizes, self.prior * weight, prior * weight
            run_spans(memberships.change_prior, tall.row_spans(block), *arguments, width_of(block))
        self.prior = prior

    def labels(self, kind: str) -> Array:
        """Return each vertex's strongest community. The labels of fold i start at i · rank.

        A bipartite graph has the labels of all its rows first. In other graphs, a vertex's row and
        column memberships are combined, weighted by its out-degree and its in-degree.
        """
        blocks = self._distinct_blocks
        if kind != "bipartite" and not self.symmetric:
            out_degrees = self.table.row_sums[:, None].astype(np.float32)
            in_degrees = self.table.col_sums[:, None].astype(np.float32)
            blocks = (blocks[0] * out_degrees + blocks[1] * in_degrees,)
        n_folds = self.table.n_folds
        fold_offsets = self.rank * np.arange(n_folds)[:, None]
        sides = (fold_offsets + block.argmax(axis=1).reshape(n_folds, -1) for block in blocks)
        return np.concatenate([side.ravel() for side in sides]).astype(np.uint32)

    def _update_side(self, prior: float, over_relax: bool, leaves_out: bool = True) -> "BlockModel":
        """Run the update kernel on ``next_side``, and return the new model."""
        table, side = self.table, self.next_side
        current, other = self.blocks[side], self.blocks[1 - side]
        rows = memberships.Side(current, _oriented(table, side)[1])
        columns = memberships.Side(other, _oriented(table, 1 - side)[1])
        rule = memberships.Rule(
            sizes=self.sizes,
            inverse_sizes=self.product.diagonal,
            prior=np.float32(prior * table.observation_weight),
            # One observation is left out: one event of a count, or else the edge's whole weight.
            max_left_out=np.float32((table.event_weight or np.inf) if leaves_out else 0),
            over_relax=over_relax,
        )
        new, sizes = _run_pass(memberships.update, table, side, self.rank, rows, columns, rule)
        if self.symmetric:
            return BlockModel(table, (new, new), sizes, self.rank, prior)
        blocks = (new, other) if side == 0 else (other, new)
        return BlockModel(table, blocks, sizes, self.rank, prior, next_side=1 - side)


def _training_prior(rank: int) -> float:
    return min(_PRIOR_PER_COMMUNITY * rank, _MAX_TRAINING_PRIOR)


def _oriented(table: Table, side: int) -> tuple[Csr, Array]:
    """Return the matrix whose rows are the vertices of ``side``, and those vertices' degrees."""
    return (table.csr, table.row_sums) if side == 0 else (table.transposed, table.col_sums)


def _run_pass(
    kernel: Callable[..., None], table: Table, side: int, rank: int, *arguments: Any
) -> tuple[Array, Array]:
    """Run a kernel that computes the memberships of one side. Return them, and the new π."""
    csr = _oriented(table, side)[0]
    out = tall.empty(csr.shape[0], rank, np.float32)
    operands = csr.arrays, *arguments, width_of(out), out
    volumes = tall.sum_over_chunks(kernel, csr.chunks, (table.n_folds, out.shape[1]), *operands)
    return out, normalise_sizes(volumes, rank)


def normalise_sizes(volumes: Array, rank: int) -> Array:
    """Return π as a padded array, given the communities' volumes with one row for each fold."""
    sizes = np.zeros((len(volumes), tall.padded_width(rank)), np.float32)
    sizes[:, :rank] = np.maximum(volumes[:, :rank] / volumes.sum(axis=1, keepdims=True), _MIN_SIZE)
    return sizes
