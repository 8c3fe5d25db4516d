"""Deciding what one observation of a graph is, and how much it weighs.

The *unit* of observation is ``"edges"`` if the weights count independent events, which can be held
out one by one. It is ``"pairs"`` if a pair of vertices is held out with its whole weight.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._graphs.graph_data import MIN_EDGES, GraphData
from .._graphs.isolated import has_edges_mask, without_isolated
from .._graphs.table import Table
from .._kernels.jit import Array
from .._runtime.checks import one_of
from . import weights

HOLDOUT_CHOICES = ("auto", "edges", "pairs")
# In a table with fewer cells, a tenth of them is too few to test on, so only counts can be held
# out. Higher would take more tables of strengths for counts; lower would miss structure.
_MIN_CELLS = 200
# The same limit for the number of rows and of columns, with the same trade-off.
_MIN_SIDE_LENGTH = 8


@dataclass(frozen=True)
class Observations:
    """A graph, with the decisions on how to read its weights and its diagonal."""

    # The caller's graph. Only the in-sample value of a score uses its weights and self-loops.
    original: GraphData
    # That graph without its self-loops, unless they are ordinary cells, and without the vertices
    # that then have no edges.
    graph: GraphData
    # A mask of the caller's vertices: True for those that are kept.
    has_edges: Array
    # The weights of the reduced graph, with outliers clipped.
    table: Table
    # "edges" or "pairs".
    unit: str
    # Whether holdout="auto" chose the unit for weights that could be counts or strengths.
    unit_was_guessed: bool
    # Whether the diagonal holds ordinary cells, as in a contingency table.
    keeps_diagonal: bool
    # The weight to which outliers are clipped, or None if there are none.
    cap: float | None = None
    # The power to which the weights are raised for the tree.
    tree_power: float = 1.0
    # The power for the tests and the first dense fit. It is never above the tree's.
    power: float = 1.0

    @classmethod
    def of(cls, original: GraphData, holdout: str) -> "Observations":
        """Decide how to read a graph, given the caller's ``holdout`` option."""
        Table.of(original)  # Raises if the graph has too few edges.
        keeps_diagonal = _has_ordinary_diagonal(original, check_holdout(original, holdout))
        drops_loops = original.stats.n_loops and not keeps_diagonal
        graph = original.without_loops() if drops_loops else original
        has_edges = has_edges_mask(graph)
        graph = without_isolated(graph, has_edges)

        # A guessed event weight is the weights' greatest common divisor, so that the guess does not
        # depend on their scale.
        event_weight = 1.0 if holdout == "edges" else _guess_event_weight(graph, holdout)
        unit = "edges" if event_weight else "pairs"
        guessed = holdout == "auto" and (event_weight is not None or could_be_counts(graph))
        table = Table(graph.csr, graph.row_sums, graph.col_sums, graph.undirected, event_weight)
        if unit == "edges" or table.csr.is_uniform:
            return cls(original, graph, has_edges, table, unit, guessed, keeps_diagonal)

        cap = weights.outlier_cap(table.csr.data)
        if cap:
            table = table.with_matrix(table.csr.with_data(np.minimum(table.csr.data, cap)))
        rows, columns = table.csr.row_indices(), table.csr.indices
        expected = table.row_sums[rows] * (table.col_sums / table.total)[columns]
        tree_power, power = weights.tempering_powers(table.csr.data, expected)
        return cls(
            original, graph, has_edges, table, unit, guessed, keeps_diagonal, cap, tree_power, power
        )

    @property
    def unordered_pairs(self) -> bool:
        """Whether (u, v) and (v, u) are one observation, and so are held out together.

        If they were split, a reciprocated arc would look like a community of two.
        """
        return self.table.undirected or (self.graph.kind == "directed" and self.unit == "pairs")

    @property
    def density(self) -> float:
        """The share of cells that have an edge, among the rows and columns that have any."""
        n_rows, n_cols = _nonempty_shape(self.graph)
        return self.table.csr.nnz / (n_rows * n_cols)

    @cached_property
    def scaled(self) -> Table:
        """The table in float32, scaled to a mean weight of 1."""
        table = self.table
        mean = table.total / table.csr.nnz
        return table.rescaled(mean, table.event_weight / mean if table.event_weight else None)

    def tempered(self, power: float) -> Table:
        """Return the float32 table with its weights raised to ``power``, and a mean weight of 1."""
        return weights.temper_weights([self.scaled], power)[0]


def could_be_counts(graph: GraphData) -> bool:
    """Return whether the weights are whole numbers, and vary and fill the table as counts would."""
    return graph.stats.has_whole_weights and _is_dense_with_unequal_weights(graph)


def check_holdout(graph: GraphData, holdout: str) -> str:
    """Check that the ``holdout`` option is valid for the graph, and return it."""
    one_of("holdout", holdout, HOLDOUT_CHOICES)
    if holdout == "edges" and not graph.stats.has_whole_weights:
        raise ValueError(
            "holdout='edges' needs weights that are whole numbers, to thin them as counts: "
            "use holdout='pairs'"
        )
    return holdout


def _guess_event_weight(graph: GraphData, holdout: str) -> float | None:
    """Return the event weight if ``holdout="auto"`` reads the weights as counts, or else None.

    It does so only for a table that looks like counts and has too few cells to hold any out.
    """
    if holdout == "auto" and _has_few_cells(graph) and _is_dense_with_unequal_weights(graph):
        return weights.common_divisor(graph.csr.weights)
    return None


def _is_dense_with_unequal_weights(graph: GraphData) -> bool:
    if graph.stats.min_weight == graph.stats.max_weight or _only_loops_differ(graph):
        return False
    n_rows, n_cols = _nonempty_shape(graph)
    min_density = 0.1 if graph.kind == "bipartite" else 0.25
    return graph.stored.nnz >= n_rows * n_cols * min_density


def _has_ordinary_diagonal(graph: GraphData, holdout: str) -> bool:
    """Return whether the diagonal holds ordinary cells, not self-loops that should be left out.

    It does in a bipartite graph, in a small table of counts, and in a graph that has too few other
    edges to score.
    """
    n_loops = graph.stats.n_loops
    if graph.kind == "bipartite" or graph.n_edges - n_loops < MIN_EDGES:
        return True
    if not n_loops or not _has_few_cells(graph):
        return False
    return holdout == "edges" or _guess_event_weight(graph, holdout) is not None


def _has_few_cells(graph: GraphData) -> bool:
    n_rows, n_cols = _nonempty_shape(graph)
    return n_rows * n_cols < _MIN_CELLS or min(n_rows, n_cols) < _MIN_SIDE_LENGTH


def _nonempty_shape(graph: GraphData) -> tuple[int, int]:
    """Count the rows and the columns that have edges."""
    return int(np.count_nonzero(graph.row_sums)), int(np.count_nonzero(graph.col_sums))


def _only_loops_differ(graph: GraphData) -> bool:
    """Return whether all weights are equal, but for undirected self-loops, stored doubled."""
    stats = graph.stats
    if not graph.undirected or not stats.n_loops or stats.max_weight != 2 * stats.min_weight:
        return False
    n_doubled = np.count_nonzero(graph.matrix.diagonal() == stats.max_weight)
    return bool(np.count_nonzero(graph.matrix.data != stats.min_weight) == n_doubled)
