"""A model of disjoint groups: the degree-corrected stochastic block model.

Each vertex is in one group, and each two groups have their own rate. Where that is true, this
predicts better than overlapping memberships, because it learns one label for each vertex instead of
a vector. Its labels are also right where unlike joins unlike.

It is fitted by classification EM: sum the edges by group, then move every vertex to its likeliest
group. The rows and the columns of a bipartite graph have labels of their own.

References
----------
Karrer and Newman, "Stochastic blockmodels and community structure in networks", Physical Review E,
2011.
"""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .._graphs import tall
from .._graphs.csr import read_only
from .._graphs.table import Table
from .._holdout.validation import ValidationSample
from .._kernels import groups
from .._kernels.jit import Array
from .._kernels.vector import width_of
from .._runtime.lazy import lazy
from .._runtime.parallel import run_spans
from .block_model import BlockModel, normalise_sizes
from .merging import Communities, Merges, merged_labels, plan_merges
from .product import LowRank
from .starts import Start

# How far a count moves towards the common rate, if chance explains the difference. Higher predicts
# better where those rates are truly equal, and worse where they are not.
_SHRINKAGE = 0.65


@dataclass(frozen=True)
class DisjointModel:
    """One model for each fold of a stack.

    Attributes
    ----------
    table : Table
        The edges that the updates learn from.
    labels : tuple of two ndarrays
        The group of each row and each column, below ``rank``. Unless the graph is bipartite, they
        are the same array.
    """

    table: Table
    labels: tuple[Array, Array]
    rank: int

    # The rates are those of the edges alone. A prior comes with ``softened``.
    prior: ClassVar[float] = 0.0
    passes_per_round: ClassVar[int] = 1

    @classmethod
    def of(cls, table: Table, start: Start) -> "DisjointModel":
        return cls(table, start.labels, start.rank)

    @lazy
    def counts(self) -> Array:
        """The expected observations from each group to each group, as (folds, rank, rank)."""
        csr, n_folds, rank = self.table.csr, self.table.n_folds, self.rank
        operands = csr.arrays, *map(read_only, self.labels)
        sums = tall.sum_over_chunks(
            groups.sum_by_groups, csr.chunks, (n_folds * rank, rank), *operands
        )
        return _denoised(tall.by_fold(sums, n_folds) / self.table.observation_weight)

    @property
    def _is_bipartite(self) -> bool:
        return self.labels[0] is not self.labels[1]

    def with_table(self, table: Table) -> "DisjointModel":
        """Return the same labels, ready to learn from another table of as many folds."""
        return replace(self, table=table)

    def best_fold_on(self, table: Table) -> "DisjointModel":
        """Let each fold's labels settle on the edges of one table, and return the likeliest."""
        model = self.with_table(table.stacked(self.table.n_folds)).updated()
        shares = model.counts / model.counts.sum(axis=(1, 2), keepdims=True)
        expected = shares.sum(axis=2)[:, :, None] * shares.sum(axis=1)[:, None]
        fold = np.sum(shares * np.log((shares + 1e-30) / (expected + 1e-30)), axis=(1, 2)).argmax()
        rows, columns = (tall.by_fold(side, self.table.n_folds)[fold] for side in model.labels)
        if not self._is_bipartite:
            return DisjointModel(table, (rows, rows), self.rank)
        partners = _pair_off(shares[fold] - expected[fold])
        return DisjointModel(table, (rows, partners[columns]), self.rank)

    def updated(self) -> "DisjointModel":
        """Return the model after every vertex has moved to its likeliest group."""
        rows = self._likeliest_groups(0)
        if not self._is_bipartite:
            return replace(self, labels=(rows, rows))
        columns = replace(self, labels=(rows, self.labels[1]))._likeliest_groups(1)
        return replace(self, labels=(rows, columns))

    def ratios(self, edges: ValidationSample, rank: int | None = None) -> Array:
        """Return D at the validation edges. With ``rank``, the rates are cut to it by an SVD."""
        shares = self.counts / self.counts.sum(axis=(1, 2), keepdims=True)
        roots = np.sqrt(shares.sum(axis=2)[:, :, None] * shares.sum(axis=1)[:, None] + 1e-30)
        scaled = shares / roots
        if rank:
            left, values, right = np.linalg.svd(scaled)
            scaled = np.maximum((left[:, :, :rank] * values[:, None, :rank]) @ right[:, :rank], 0)
        return self._at(edges, scaled / roots)

    def symmetric_ratios(self, edges: ValidationSample) -> Array:
        """Return D at the validation edges, as ``softened`` makes it if ``symmetric``."""
        shares = self._root_shares()
        sizes = normalise_sizes((self.counts.sum(axis=2)[:, None] @ shares)[:, 0], self.rank)
        return self._at(edges, (shares / sizes[:, None, : self.rank]) @ shares.transpose(0, 2, 1))

    def communities(self, edges: ValidationSample, keeps_diagonal: bool) -> Communities:
        """Return the row groups as the communities that merging needs.

        Each group stands for its vertices. θ is then the identity, and φ holds the shares of a
        column group's edges that come from each row group.
        """
        n_folds, rank = self.table.n_folds, self.rank
        theta = np.broadcast_to(np.eye(rank), self.counts.shape)
        phi = _row_shares(self.counts.transpose(0, 2, 1))
        sizes = normalise_sizes(self.counts.sum(axis=2), rank)
        left, right = (tall.padded(x.reshape(-1, rank), np.float32) for x in (theta, phi))
        moments = _group_moments(self.counts)
        if not keeps_diagonal:
            a, b = self.table.margins
            loops = np.bincount(self._stacked_groups(0), a * b, n_folds * rank)
            moments[:, 2] = tall.by_fold(loops, n_folds)[:, :, None] * phi
        offsets = edges.rows // np.uint32(self.table.fold_shape[0]) * np.uint32(rank)
        ends = offsets + self.labels[0][edges.rows], offsets + self.labels[1][edges.columns]
        return Communities(LowRank.of(left, right, sizes, rank), sizes, moments, *ends)

    def merged(self, merges: Merges, rank: int) -> "DisjointModel":
        """Return the model after as many of the row groups' merges as leave ``rank`` groups."""
        row_groups = merged_labels(merges, rank)
        rows = columns = row_groups.ravel()[self._stacked_groups(0)]
        if self._is_bipartite:
            counts = self.counts.transpose(0, 2, 1) @ np.eye(rank)[row_groups]
            sizes = normalise_sizes(counts.sum(axis=2), self.rank)
            col_groups = merged_labels(plan_merges(_group_moments(counts), sizes), rank)
            columns = col_groups.ravel()[self._stacked_groups(1)]
        return DisjointModel(self.table, (rows, columns), rank)

    def stack_labels(self) -> Array:
        """Return the group of each vertex of the stack. Those of fold i start at i · rank.

        A bipartite graph has its rows first. Each column group joins the row group to which it has
        the highest rate.
        """
        if not self._is_bipartite:
            return self._stacked_groups(0)
        rates = self.counts / (self.counts.sum(axis=2, keepdims=True) + 1e-9)
        partners = rates.argmax(axis=1) + self.rank * np.arange(self.table.n_folds)[:, None]
        columns = partners.ravel()[self._stacked_groups(1)]
        return np.append(self._stacked_groups(0), columns).astype(np.uint32)

    def posteriors(self) -> tuple[Array, Array]:
        """Return the probability of each group for each row and each column, as blocks."""

        def posterior(side: int) -> Array:
            block = tall.empty(len(self.labels[side]), self.rank, np.float32)
            self._likeliest_groups(side, block)
            ones = np.ones(block.shape[1], np.float32)

            def normalise(rows: slice) -> None:
                # The floor keeps the numbers from being subnormal, which is slow.
                odds = np.exp(np.maximum(block[rows], -30, out=block[rows]), out=block[rows])
                odds[:, self.rank :] = 0
                odds /= np.dot(odds, ones)[:, None]

            tall.map_chunks(normalise, block)
            return block

        rows = posterior(0)
        return rows, posterior(1) if self._is_bipartite else rows

    def softened(self, posteriors: tuple[Array, Array], symmetric: bool) -> BlockModel:
        """Return D = posteriors · rates · posteriorsᵀ in the form θ diag(1/π) φᵀ, with no prior.

        The rates go into φ or, if ``symmetric``, their square root goes into both sides.
        """
        sizes = normalise_sizes(self.counts.sum(axis=2), self.rank)
        if symmetric:
            theta = phi = tall.transform(posteriors[0], self._root_shares())
        else:
            theta = tall.padded(posteriors[0], np.float32)
            phi = tall.transform(posteriors[1], _row_shares(self.counts.transpose(0, 2, 1)))
        return BlockModel(self.table, (theta, phi), sizes, self.rank, 0.0)

    def _root_shares(self) -> Array:
        """Return each group's memberships C, such that C diag(1/π) Cᵀ is near the groups' rates.

        They come from the matrix square root. It is exact if like joins like, so that neither an
        eigenvalue nor an entry of the root has to be raised to 0.
        """
        roots = np.sqrt(self.counts.sum(axis=2) + 1e-9)
        values, vectors = np.linalg.eigh(self.counts / (roots[:, :, None] * roots[:, None]))
        root = (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.transpose(0, 2, 1)
        return _row_shares(np.maximum(root, 0) * roots[:, None])

    def _at(self, edges: ValidationSample, rates: Array) -> Array:
        """Look up the validation edges in a (folds, rank, rank) array."""
        folds = edges.rows // np.uint32(self.table.fold_shape[0])
        groups = self.labels[0][edges.rows], self.labels[1][edges.columns]
        return rates.astype(np.float32)[(folds, *groups)]

    def _stacked_groups(self, side: int) -> Array:
        """Return one side's labels, with those of fold i starting at i · rank."""
        offsets = self.rank * np.arange(self.table.n_folds, dtype=np.uint32)[:, None]
        return (offsets + tall.by_fold(self.labels[side], self.table.n_folds)).ravel()

    def _likeliest_groups(self, side: int, log_odds: Array | None = None) -> Array:
        """Return each vertex's likeliest group. ``log_odds`` gets each group's against it."""
        n_folds, width = self.table.n_folds, tall.padded_width(self.rank)
        first = self._neighbours(side)
        if self._is_bipartite or self.table.undirected:
            second = first._replace(labels=first.labels[:0])
        else:
            second = self._neighbours(1 - side)
        n_members = np.bincount(self._stacked_groups(side), minlength=n_folds * self.rank)
        # An empty group, like the padding, gets no vertex.
        log_priors = np.full((n_folds, width), -1e30, np.float32)
        n_members = tall.by_fold(n_members, n_folds)
        np.log(n_members, out=log_priors[:, : self.rank], where=n_members > 0, casting="unsafe")
        labels = np.empty(len(self.labels[side]), np.uint32)
        log_odds = np.empty((0, width), np.float32) if log_odds is None else log_odds
        chunks = (self.table.transposed if side else self.table.csr).chunks
        operands = first, second, log_priors, width_of(log_priors), labels, log_odds
        run_spans(groups.likeliest_groups, chunks, *operands)
        return labels

    def _neighbours(self, side: int) -> groups.Neighbours:
        """Return the edges that leave the rows (``side`` 0), or that reach the columns."""
        csr = self.table.transposed if side else self.table.csr
        counts = self.counts.transpose(0, 2, 1) if side else self.counts
        # Jeffreys' prior lets a vertex join a group that has no edge to some of its neighbours.
        log_chances = np.log(_row_shares(counts + 1 / 2)) / self.table.observation_weight
        n_folds, width = self.table.n_folds, tall.padded_width(self.rank)
        padded = tall.empty(n_folds * width, width, np.float32)
        padded[:] = 0
        tall.by_fold(padded, n_folds)[:, : self.rank, : self.rank] = log_chances.transpose(0, 2, 1)
        return groups.Neighbours(*csr.arrays, read_only(self.labels[1 - side]), padded)


def _denoised(counts: Array) -> Array:
    """Shrink the counts towards one common rate, wherever they differ from it only by chance.

    Most pairs of many groups have few edges or none, so a rate for each would be mostly noise.
    """
    rank = counts.shape[1]
    totals = counts.sum(axis=(1, 2), keepdims=True)
    expected = counts.sum(axis=2, keepdims=True) * counts.sum(axis=1, keepdims=True) / totals
    # The root of a count has a standard deviation of ½ (Anscombe). More cells need a wider margin.
    roots, margin = np.sqrt(counts + 3 / 8), math.sqrt(math.log(rank**2)) / 2

    def common(is_common: Array) -> Array:
        observed, null = (
            (x * is_common).sum(axis=(1, 2), keepdims=True) for x in (counts, expected)
        )
        return expected * (observed + 0.5) / (null + 0.5)

    # The first guess is the rate of the cells below the null model.
    is_common = counts <= expected
    for _ in range(2):
        is_common = abs(roots - np.sqrt(common(is_common) + 3 / 8)) <= margin
    return counts + _SHRINKAGE * is_common * (common(is_common) - counts)


def _row_shares(counts: Array) -> Array:
    """Scale each row of each fold's matrix to a sum of 1. An empty row gets the columns' shares."""
    col_shares = counts.sum(axis=1, keepdims=True) / counts.sum(axis=(1, 2), keepdims=True)
    counts = counts + 1e-9 * col_shares
    return counts / counts.sum(axis=2, keepdims=True)


def _group_moments(counts: Array) -> Array:
    """Return the moments of ``Communities`` for the row groups of ``counts``, with no diagonal."""
    moments = np.zeros((len(counts), 3, counts.shape[1], counts.shape[1]))
    moments[:, 0] = moments[:, 1] = counts @ _row_shares(counts.transpose(0, 2, 1))
    return moments


def _pair_off(excess: Array) -> Array:
    """Give each column group a row group of its own, taking the pairs of most ``excess`` first."""
    excess, partners = excess.copy(), np.empty(len(excess), np.uint32)
    for _ in range(len(excess)):
        row, column = divmod(int(excess.argmax()), len(excess))
        partners[column] = row
        excess[row] = excess[:, column] = -np.inf
    return partners
