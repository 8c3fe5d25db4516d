"""The model by which a given partition is scored: D is constant on each block.

A block is a pair of communities: that of the row and that of the column. D is a mixture of the
constant 1 and three kinds of term, each with a mean of 1:

- equal strength: every community keeps the same share of its edges, so D is 1 / size inside it;
- diagonal: each community has its own rate inside it, from the training edges;
- table: a block also has its own rate if that clearly exceeds the inside rate of one of its
  communities. This sees unlike joined with unlike.

The *full* table gives every block its own rate. Small pieces and the links between them then make
a map of any space, so that the finest clustering wins. It is reported, but chooses nothing.

The validation edges choose the mixture's weights. No vertex moves, and no label is softened.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._graphs.table import Table
from .._holdout.score import HeldOutCells
from .._holdout.split import Split
from .._holdout.validation import ValidationSample
from .._kernels.jit import Array
from .._measure.divergences import Divergence, clip_to_floor
from .._multiscale.mixture import ascend_dual_sum, fit_mixture_weights, needs_reweighting
from .._partition.labels import count_labels, sum_by_label
from .._partition.scores import map_block_sums

# A rate between communities must exceed an inside rate by this many roots of the inside count,
# which is about three standard errors of their difference. With fewer, chance decides whether the
# halves of one community keep their links. With more, small graphs lose credit for real links.
_MARGIN = 5


@dataclass(frozen=True)
class Blocks:
    """The blocks of a stack's partition that are on the diagonal or hold a training edge.

    Attributes
    ----------
    row_labels, col_labels : ndarray
        The community of each row and of each column of the stack.
    folds : ndarray
        The fold of each community.
    keys : ndarray
        For each block, row community × number of communities + column community. They rise.
    """

    row_labels: Array
    col_labels: Array
    folds: Array
    keys: Array

    def find(self, rows: Array, columns: Array) -> Array:
        """Return the position of each pair's block, or -1 if the block is not listed."""
        keys = self.row_labels[rows] * np.int64(len(self.folds)) + self.col_labels[columns]
        positions = np.searchsorted(self.keys[:-1], keys)
        return np.where(self.keys[positions] == keys, positions, -1)

    def products(self, row_weights: Array, col_weights: Array) -> Array:
        """Return, for each block, the weight of its rows times the weight of its columns."""
        n_communities = len(self.folds)
        row_communities, col_communities = np.divmod(self.keys, n_communities)
        row_totals = sum_by_label(self.row_labels, row_weights, n_communities)
        col_totals = sum_by_label(self.col_labels, col_weights, n_communities)
        return row_totals[row_communities] * col_totals[col_communities]

    @property
    def on_diagonal(self) -> Array:
        """Whether each block is the inside of a community."""
        return self.keys % (len(self.folds) + 1) == 0

    @property
    def block_folds(self) -> Array:
        """The fold of each block."""
        return self.folds[self.keys // len(self.folds)]


@dataclass(frozen=True)
class BlockRates:
    """D = weights[0] + weights[1:] @ terms, where ``terms`` has a column for each block."""

    blocks: Blocks
    terms: Array
    weights: Array

    @classmethod
    def estimate(cls, split: Split, labels: Array) -> "list[BlockRates]":
        """Return the model of a stack's labels, and that with the full table, in equal weights."""
        blocks, *term_sets = _estimate_terms(split, labels)
        return [cls(blocks, x, np.full(len(x) + 1, 1 / (len(x) + 1))) for x in term_sets]

    def with_likeliest_weights(self, edges: ValidationSample) -> "BlockRates":
        """Return the model whose weights maximise the likelihood of the validation edges."""
        values = _values_at(self.terms, self.blocks.find(edges.rows, edges.columns))
        return replace(self, weights=fit_mixture_weights(edges, list(values)))

    def reweighted_for(self, f: Divergence, table: Table, unordered_pairs: bool) -> "BlockRates":
        """Return the model whose weights raise f's dual sum on a table of validation edges."""
        if not needs_reweighting(f):
            return self
        cells = HeldOutCells.of(table, unordered_pairs)
        at_edges = _values_at(self.terms, self.blocks.find(cells.rows, cells.columns))
        # One further column stands for all the blocks that are not listed.
        shares = self.blocks.products(*table.margins)
        shares = np.append(shares, max(table.n_folds - shares.sum(), 0))
        at_blocks = np.pad(self.terms, ((0, 0), (0, 1)))
        weights = ascend_dual_sum(
            f, self.weights, cells, _with_ones(at_edges), _with_ones(at_blocks), shares
        )
        # The likeliest constant holds a pseudo-edge. Without it, one test edge in a block that had
        # none would swamp a score such as Hellinger's.
        weights[0] = max(weights[0], self.weights[0])
        return replace(self, weights=weights)

    def at(self, rows: Array, columns: Array) -> Array:
        """Return D at these pairs of positions."""
        values = _values_at(self.terms, self.blocks.find(rows, columns))
        return self.weights[0] + self.weights[1:] @ values

    def mean_costs(self, f: Divergence, a: Array, b: Array, error: float) -> tuple[Array, float]:
        """Return each fold's Σ a b cost(D) over all pairs. It is exact, so its error is 0."""
        elsewhere = f.cost(clip_to_floor(f, self.weights[:1]))
        listed = f.cost(clip_to_floor(f, self.weights[0] + self.weights[1:] @ self.terms))
        excess = self.blocks.products(a, b) * (listed - elsewhere)
        return elsewhere + np.bincount(self.blocks.block_folds, excess), 0.0


def _estimate_terms(split: Split, labels: Array) -> tuple[Blocks, Array, Array]:
    """Return the listed blocks, the terms, and the terms with the full table.

    Each term is a row, with its value in each block.
    """
    row_labels, col_labels = split.split_sides(labels)
    n_communities = count_labels(labels)
    # Tempered weights give steadier rates, and the weights as given may hold more information.
    tables = [split.tempered.train]
    if split.raw.train is not split.tempered.train:
        tables.append(split.raw.train)
    occupied = [_block_weights(table, row_labels, col_labels, n_communities) for table in tables]
    diagonal_keys = np.arange(n_communities, dtype=np.int64) * (n_communities + 1)
    keys = np.union1d(diagonal_keys, np.concatenate([keys for keys, _ in occupied]))
    blocks = Blocks(row_labels, col_labels, split.community_folds(labels), keys)
    on_diagonal = blocks.on_diagonal

    null_shares, folds = blocks.products(*split.margins), blocks.block_folds

    def normalised(terms: list[Array]) -> Array:
        scaled = [_ratio(term, np.bincount(folds, term * null_shares)[folds]) for term in terms]
        return np.array(scaled, np.float32)

    products = [blocks.products(table.row_sums, table.col_sums) for table in tables]
    common, credited, full = [_ratio(on_diagonal, np.sqrt(products[0]))], [], []
    for table, expected, (found, found_weights) in zip(tables, products, occupied, strict=True):
        weights = np.zeros(len(keys))
        weights[np.searchsorted(keys, found)] = found_weights
        rates = _ratio(weights, expected)
        errors = np.sqrt(weights[on_diagonal] * table.observation_weight)
        limits = _ratio(weights[on_diagonal] + _MARGIN * errors, expected[on_diagonal])
        insides = [limits[ends] for ends in np.divmod(keys, n_communities)]
        has_own_rate = on_diagonal | (rates > np.minimum(*insides))
        # The other blocks share one rate, which the mixture's constant supplies.
        other_rates = _ratio(
            np.bincount(folds, weights * ~has_own_rate),
            table.fold_totals**2 - np.bincount(folds, expected * has_own_rate),
        )
        common.append(rates * on_diagonal)
        credited.append(np.maximum(rates - other_rates[folds], 0) * has_own_rate)
        full.append(rates)
    return blocks, normalised(common + credited), normalised(common + full)


def _block_weights(
    table: Table, row_labels: Array, col_labels: Array, n_communities: int
) -> tuple[Array, Array]:
    """Return the key and the total weight of each block that has an edge."""

    def with_keys(blocks: Array, weights: Array, _: Array) -> tuple[Array, Array]:
        return blocks[:, 0] * np.int64(n_communities) + blocks[:, 1], weights

    keys, weights = zip(*map_block_sums(with_keys, table.csr, row_labels, col_labels), strict=True)
    return np.concatenate(keys), np.concatenate(weights)


def _values_at(terms: Array, positions: Array) -> Array:
    """Return the terms' values in these blocks. All are 0 at -1, a block that is not listed."""
    return terms[:, positions] * (positions >= 0)


def _with_ones(values: Array) -> Array:
    """Return the terms' values below a row for the constant."""
    return np.vstack([np.ones(values.shape[1]), values])


def _ratio(numerators: Array, denominators: Array) -> Array:
    """Divide, with 0 where the denominator is 0."""
    return np.divide(
        numerators, denominators, out=np.zeros(len(numerators)), where=denominators > 0
    )
