"""What counts as one observation of a graph, and with what weight."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._graphs.graph import LEAST_EDGES, Graph
from .._graphs.isolated import linked_vertices, without_isolated
from .._graphs.table import Table
from .._kernels.jit import Array
from .._runtime.checks import one_of
from . import weights

UNITS = ("auto", "edges", "pairs")
# With fewer cells, a tenth of them is too few to test on, so only counts can be held out.
_LEAST_CELLS, _LEAST_SIDE = 200, 8


@dataclass(frozen=True)
class Observations:
    """A graph, and how its weights and its diagonal are read.

    Attributes:
        given: The caller's graph. Only the in-sample ``value`` uses it.
        graph: The same without its self-loops, unless those are ordinary cells, and without the
            vertices that then have no edges.
        linked: Which of the given vertices it has.
        table: Its weights, with the outliers lowered to ``cap``.
        unit: ``"edges"`` if each unit of a count is an observation, or ``"pairs"``.
        guessed: Whether the unit was chosen, for weights that could be either.
        loops: Whether the diagonal holds ordinary cells.
        cap: The weight that outliers count as, if there are any.
        tree_power: The tree sees the weights raised to this.
        power: The tests and the first dense fit see them raised to this, which is no higher.
    """

    given: Graph
    graph: Graph
    linked: Array
    table: Table
    unit: str
    guessed: bool
    loops: bool
    cap: float | None = None
    tree_power: float = 1.0
    power: float = 1.0

    @classmethod
    def of(cls, given: Graph, holdout: str) -> "Observations":
        Table.of(given)  # refuses a graph that has too few edges
        loops = _has_ordinary_diagonal(given, checked_unit(given, holdout))
        graph = given if loops or not given._survey.loops else given._without_loops()
        graph = without_isolated(graph, linked := linked_vertices(graph))
        # Counts are in the weights' greatest common divisor, so that no guess hangs on their unit.
        event_weight = 1.0 if holdout == "edges" else _tiny_count_unit(graph, holdout)
        guessed = holdout == "auto" and (event_weight is not None or could_be_counts(graph))
        sums, unit = (graph._row_sums, graph._col_sums), "edges" if event_weight else "pairs"
        table = Table(graph._csr, *sums, graph._undirected, event_weight)
        if unit == "edges" or table.csr.is_uniform:
            return cls(given, graph, linked, table, unit, guessed, loops)
        if cap := weights.outlier_cap(table.csr.data):
            table = table.with_matrix(table.csr.with_data(np.minimum(table.csr.data, cap)))
        rows, columns = table.csr.row_indices(), table.csr.indices
        expected = table.row_sums[rows] * (table.col_sums / table.total)[columns]
        powers = weights.tempering_powers(table.csr.data, expected)
        return cls(given, graph, linked, table, unit, guessed, loops, cap, *powers)

    @property
    def tied(self) -> bool:
        """Whether a pair's two directions are one observation.

        Otherwise a returned arc would look like a community of two.
        """
        return self.table.undirected or (self.graph.kind == "directed" and self.unit == "pairs")

    @property
    def density(self) -> float:
        rows, columns = _occupied(self.graph)
        return self.table.csr.nnz / (rows * columns)

    @cached_property
    def scaled(self) -> Table:
        """The table in float32, with a mean weight of 1."""
        table, mean = self.table, self.table.total / self.table.csr.nnz
        return table.rescaled(mean, table.event_weight and table.event_weight / mean)

    def tempered(self, power: float) -> Table:
        """Return that table with its weights raised to a power."""
        return weights.tempered([self.scaled], power)[0]


def _tiny_count_unit(graph: Graph, holdout: str) -> float | None:
    """Return one event's weight, in a table that could be counts and has too few cells to split."""
    if holdout == "auto" and _has_few_cells(graph) and _is_filled_unevenly(graph):
        return weights.count_unit(graph._csr.weights)
    return None


def could_be_counts(graph: Graph) -> bool:
    """Whether the weights are whole and unequal, and fill the table as counts would."""
    return graph._survey.whole and _is_filled_unevenly(graph)


def _is_filled_unevenly(graph: Graph) -> bool:
    if graph._survey.least == graph._survey.greatest or _only_loops_differ(graph):
        return False
    rows, columns = _occupied(graph)
    return graph._matrix.nnz >= rows * columns * (0.1 if graph.kind == "bipartite" else 0.25)


def checked_unit(graph: Graph, holdout: str) -> str:
    if one_of("holdout", holdout, UNITS) == "edges" and not graph._survey.whole:
        raise ValueError(
            "holdout='edges' needs weights that are whole numbers, to thin them as counts: "
            "use holdout='pairs'"
        )
    return holdout


def _has_ordinary_diagonal(graph: Graph, holdout: str) -> bool:
    """It has in a bipartite graph, in a small contingency table, and where there is little else."""
    loops = graph._survey.loops
    if graph.kind == "bipartite" or graph.n_edges - loops < LEAST_EDGES:
        return True
    if not loops or not _has_few_cells(graph):
        return False
    return holdout == "edges" or _tiny_count_unit(graph, holdout) is not None


def _has_few_cells(graph: Graph) -> bool:
    rows, columns = _occupied(graph)
    return rows * columns < _LEAST_CELLS or min(rows, columns) < _LEAST_SIDE


def _occupied(graph: Graph) -> tuple[int, int]:
    return int(np.count_nonzero(graph._row_sums)), int(np.count_nonzero(graph._col_sums))


def _only_loops_differ(graph: Graph) -> bool:
    """An undirected loop is stored doubled, which does not turn equal weights into counts."""
    survey = graph._survey
    if not graph._undirected or not survey.loops or survey.greatest != 2 * survey.least:
        return False
    doubled = np.count_nonzero(graph.matrix.diagonal() == survey.greatest)
    return bool(np.count_nonzero(graph.matrix.data != survey.least) == doubled)
