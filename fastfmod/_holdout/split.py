"""Splitting a graph's observations into training, validation and test edges.

A *fold* trains on nine tenths of the observations. Half of the remaining tenth are its validation
edges, which test for structure and make every choice. The other half are its test edges, which are
used only for the score.

A small graph gets up to ten folds, which each hold out a different tenth. They are stored as one
*stack*: a block-diagonal matrix with a copy of the vertices for each fold.
"""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from .._graphs.csr import Csr
from .._graphs.graph_data import GraphData
from .._graphs.table import Table
from .._kernels.jit import Array
from .._kernels.vector import LANES
from .._runtime import memory
from .._runtime.checks import draw_seed
from .._runtime.progress import Report
from . import weights
from .imputation import impute_held_out_cells
from .observations import Observations
from .sampling import FoldDraw, PairHash, split_table
from .validation import ValidationSample

# Each fold holds out 1 / MAX_FOLDS of the observations.
MAX_FOLDS = 10
# A small graph gets optional work, such as further folds, until it costs as much as this many
# edges. Then 5,000 or more are test edges, which gives a standard error of about 0.02 nats.
# Higher is more precise, but slower on small graphs.
CHEAP_EDGES = 100_000
# The folds are drawn again until this many are usable. Fewer leave a tiny graph's rank to chance.
_ENOUGH_FOLDS = 3
# The limit on those draws. More would help only graphs too small to show any structure.
_MAX_DRAWS = 40


class TrainValidation(NamedTuple):
    """The training and the validation edges of a stack, with the weights raised to one power."""

    # In a dense table, the held-out cells are imputed.
    train: Table
    validation: Table
    # The validation edges minus the imputed values.
    residuals: Csr
    power: float
    # A sample of the validation edges in COO form, for comparing models.
    validation_sample: ValidationSample


@dataclass(frozen=True)
class Split:
    """The stacked folds of one graph.

    The training and validation edges come in three versions. They share their arrays where the
    weights need no tempering and no cell is imputed.
    """

    observations: Observations
    # The weights without tempering, and with no cell imputed.
    raw: TrainValidation
    # The weights tempered for the tests and the first dense fit.
    tempered: TrainValidation
    # The weights with the tree's milder tempering.
    for_tree: TrainValidation
    # The test edges, without tempering.
    test: Table
    # The factor by which the dependence between folds raises the variance of a sum over all folds.
    variance_inflation: float

    @property
    def graph(self) -> GraphData:
        return self.observations.graph

    @property
    def n_folds(self) -> int:
        return self.test.n_folds

    @property
    def optional_work(self) -> float:
        """The share of optional passes to run: 1 in a small graph, and towards 0 in a large one."""
        return min(1, CHEAP_EDGES / self.graph.n_edges)

    @cached_property
    def margins(self) -> tuple[Array, Array]:
        """The margins of all observations, repeated for each fold. D has a mean of 1 under them."""
        a, b = self.observations.table.margins
        stacked = np.tile(a, self.n_folds)
        return stacked, stacked if a is b else np.tile(b, self.n_folds)

    @cached_property
    def training_sample(self) -> ValidationSample:
        """A sample of the training edges, without tempering, on which to compare models."""
        return ValidationSample.of(self.raw.train, 1)

    def without_training_edges(self) -> "Split":
        """Return a copy that keeps only the sums of the training edges, to free their memory."""
        empty = Csr(np.zeros(1), np.empty(0, np.uint32), np.ones(1), self.test.csr.shape)

        def drop_edges(parts: TrainValidation) -> TrainValidation:
            return parts._replace(train=replace(parts.train, csr=empty, known_transpose=None))

        raw = drop_edges(self.raw)
        tempered = raw if self.tempered.train is self.raw.train else drop_edges(self.tempered)
        return replace(self, raw=raw, tempered=tempered, for_tree=drop_edges(self.for_tree))

    def split_sides(self, labels: Array) -> tuple[Array, Array]:
        """Split the labels of the stack's vertices into row labels and column labels.

        In a bipartite stack the rows of all folds come first. Otherwise both are the same array.
        """
        if self.graph.kind != "bipartite":
            return labels, labels
        n_rows = self.test.csr.shape[0]
        return labels[:n_rows], labels[n_rows:]

    def vertex_folds(self) -> Array:
        """Return the fold of each vertex of the stack."""
        folds = np.arange(self.n_folds, dtype=np.uint32)
        return self.graph.join_sides(*(np.repeat(folds, size) for size in self.test.fold_shape))

    def community_folds(self, labels: Array) -> Array:
        """Return the fold of each community. The labels must be numbered fold by fold."""
        side_minima = [
            side.reshape(self.n_folds, -1).min(axis=1) for side in self.split_sides(labels)
        ]
        first_labels = np.min(side_minima, axis=0)
        counts = np.diff(first_labels[1:], prepend=0, append=int(labels.max()) + 1)
        return np.repeat(np.arange(self.n_folds, dtype=np.uint32), counts)

    def labels_by_fold(self, labels: Array) -> Array:
        """Reshape the stack's labels to (n_folds, n_vertices), and start each fold's at 0.

        The labels must be numbered fold by fold.
        """
        rows = self.graph.join_sides(
            *(side.reshape(self.n_folds, -1) for side in self.split_sides(labels))
        )
        return rows - rows.min(axis=1, keepdims=True)

    def stacked_labels(self, by_fold: Array) -> Array:
        """Flatten (n_folds, n_vertices) labels to the stack's order, without renumbering them."""
        sides = (side.T.ravel() for side in self.graph.split_sides(by_fold.T))
        return self.graph.join_sides(*sides).astype(np.uint32)


def hold_out(
    observations: Observations, rng: np.random.Generator, report: Report, max_folds: int = MAX_FOLDS
) -> Split | None:
    """Split the observations into folds: one for a large graph, and more for a small one.

    Return None if no fold has enough edges in each of its three parts.
    """
    graph = observations.graph
    memory.require(_min_bytes_needed(graph), f"scoring {graph.n_edges:,} edges")
    report("holding out a tenth of the edges")
    n_folds = min(math.ceil(CHEAP_EDGES / graph.n_edges), max_folds)
    # A tiny graph has few folds with enough edges in each part, so it may need several draws.
    folds = None
    for _ in range(_MAX_DRAWS):
        drawn = _draw_folds(observations, n_folds, rng)
        if drawn and (not folds or drawn.test.n_folds > folds.test.n_folds):
            folds = drawn
        if folds and folds.test.n_folds >= min(n_folds, _ENOUGH_FOLDS):
            break
    if not folds:
        return None
    train, validation, test, draw = folds
    n_folds = len(draw.lows)

    # One fold's validation edges are training edges of the others, so the folds are dependent.
    # On noise, a sum over ten whole tenths has up to four times the variance of independent ones.
    inflation = 1 + 3 * (n_folds - 1) / (2 * MAX_FOLDS)
    raw = TrainValidation(
        train, validation, validation.csr, 1.0, ValidationSample.of(validation, inflation)
    )

    @cache
    def temper_and_impute(power: float) -> TrainValidation:
        new_train, new_validation = weights.temper_weights([train, validation], power)
        imputed, residuals = impute_held_out_cells(observations, new_train, new_validation, draw)
        sample = raw.validation_sample
        if power != 1:
            sample = ValidationSample.of(new_validation, inflation)
        return TrainValidation(imputed, new_validation, residuals, power, sample)

    tempered = temper_and_impute(observations.power)
    for_tree = temper_and_impute(observations.tree_power)
    return Split(observations, raw, tempered, for_tree, test, inflation)


class _Folds(NamedTuple):
    """One draw of the folds."""

    train: Table
    validation: Table
    test: Table
    draw: FoldDraw


def _draw_folds(
    observations: Observations, n_folds: int, rng: np.random.Generator
) -> _Folds | None:
    """Draw the folds, and keep those that have enough edges in each of their three parts."""
    unordered = observations.unordered_pairs
    validation_hash = PairHash(unordered, draw_seed(rng))
    fold_hash = PairHash(unordered, draw_seed(rng))
    lows = np.arange(n_folds) / MAX_FOLDS
    while len(lows):
        stack = observations.scaled.stacked(len(lows))
        train, held_out = split_table(stack, fold_hash, lows, 1 / MAX_FOLDS)
        validation, test = map(
            _with_float32_sums, split_table(held_out, validation_hash, np.zeros(len(lows)), 1 / 2)
        )
        is_usable = np.all(
            [_has_two_observations(x, unordered) for x in (train, validation, test)], axis=0
        )
        if is_usable.all():
            return _Folds(train, validation, test, FoldDraw(fold_hash, lows, validation_hash))
        lows = lows[is_usable]
    return None


def _with_float32_sums(table: Table) -> Table:
    """Store a held-out table's sums as float32, since they can take more memory than its edges."""
    row_sums = table.row_sums.astype(np.float32)
    col_sums = row_sums if table.undirected else table.col_sums.astype(np.float32)
    return replace(table, row_sums=row_sums, col_sums=col_sums)


def _min_bytes_needed(graph: GraphData) -> int:
    """Return the bytes of the split's indices, and of each vertex's sums and singular vectors."""
    n_entries = graph.stored.nnz * (1 if graph.undirected else 2)
    bytes_per_vertex = 2 * 8 + 4 * LANES
    return 4 * n_entries + bytes_per_vertex * sum(graph.stored.shape)


def _has_two_observations(table: Table, unordered_pairs: bool) -> Array:
    """Return for each fold whether it has the two different observations that J needs."""
    entries_per_observation = 2 if unordered_pairs else 1
    if table.event_weight:
        return table.fold_totals / table.event_weight > entries_per_observation + 0.5
    fold_starts = table.csr.indptr[:: table.fold_shape[0]].view(np.int64)
    has_two = np.diff(fold_starts) > entries_per_observation
    if table.csr.is_uniform:
        return has_two
    # The other observations must not vanish in rounding beside the heaviest.
    heaviest = np.maximum.reduceat(np.append(table.csr.data, 0), fold_starts[:-1])
    copies = 2 if table.undirected else 1
    return has_two & (heaviest * copies < (1 - 1e-7) * table.fold_totals)
