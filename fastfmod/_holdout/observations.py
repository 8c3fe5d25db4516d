"""What counts as one observation of a graph, and with what weight."""

from dataclasses import dataclass

import numpy as np

from .._graphs.graph import LEAST_EDGES, Graph
from .._graphs.table import Table
from .._runtime.checks import one_of
from . import weights

UNITS = ("auto", "edges", "pairs")
# With fewer cells, a tenth of them is too few to test on, so only counts can be held out.
_LEAST_CELLS, _LEAST_SIDE = 200, 8


@dataclass(frozen=True)
class Observations:
    """A graph, and how its weights and its diagonal are read.

    Attributes:
        table: The weights as given, but that outliers count as ``cap``.
        unit: ``"edges"`` if each unit of a count is an observation, or ``"pairs"``.
        guessed: Whether the unit was chosen, for weights that could be either.
        loops: Whether the diagonal holds ordinary cells. If not, only the scores count it.
        cap: The weight that outliers count as, if there are any.
        tree_power: The tree sees the weights raised to this.
        power: The tests and the first dense fit see them raised to this, which is no higher.
    """

    graph: Graph
    table: Table
    unit: str
    guessed: bool
    loops: bool
    cap: float | None
    tree_power: float
    power: float

    @classmethod
    def of(cls, graph: Graph, holdout: str) -> "Observations":
        table, survey = Table.of(graph), graph._survey
        rows, columns = _occupied(graph)
        few_cells = rows * columns < _LEAST_CELLS or min(rows, columns) < _LEAST_SIDE
        guessed = checked_unit(graph, holdout) == "auto" and could_be_counts(graph)
        unit = "edges" if holdout == "edges" or (guessed and few_cells) else "pairs"
        contingency_table = unit == "edges" and few_cells and survey.loops > 0
        only_loops = graph.n_edges - survey.loops < LEAST_EDGES
        loops = graph.kind == "bipartite" or contingency_table or only_loops
        if unit == "edges" or survey.least == survey.greatest:
            return cls(graph, table, unit, guessed, loops, None, 1.0, 1.0)
        if cap := weights.outlier_cap(table.csr.data):
            capped = table.csr.with_data(np.minimum(table.csr.data, cap))
            table = Table.summed(capped, table.undirected)
        return cls(graph, table, unit, guessed, loops, cap, *_powers(table, loops))

    @property
    def tied(self) -> bool:
        """Whether a pair's two directions are one observation, lest a returned arc look like a
        community of two."""
        return self.table.undirected or (self.graph.kind == "directed" and self.unit == "pairs")

    @property
    def dropped_loops(self) -> int:
        return 0 if self.loops else self.graph._survey.loops

    @property
    def density(self) -> float:
        rows, columns = _occupied(self.graph)
        return (self.table.csr.nnz - self.dropped_loops) / (rows * columns)


def could_be_counts(graph: Graph) -> bool:
    """Whether the weights are whole and unequal, and fill the table as counts would."""
    survey = graph._survey
    if not survey.whole or survey.least == survey.greatest or _only_loops_differ(graph):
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


def _powers(table: Table, loops: bool) -> tuple[float, float]:
    rows, columns = table.csr.row_indices(), table.csr.indices
    expected = table.row_sums[rows] * (table.col_sums / table.total)[columns]
    learnt_from = loops | (rows != columns)
    return weights.tempering_powers(table.csr.data[learnt_from], expected[learnt_from])


def _occupied(graph: Graph) -> tuple[int, int]:
    return int(np.count_nonzero(graph._row_sums)), int(np.count_nonzero(graph._col_sums))


def _only_loops_differ(graph: Graph) -> bool:
    """An undirected loop is stored doubled, which does not turn equal weights into counts."""
    survey = graph._survey
    if not graph._undirected or not survey.loops or survey.greatest != 2 * survey.least:
        return False
    doubled = np.count_nonzero(graph.matrix.diagonal() == survey.greatest)
    return bool(np.count_nonzero(graph.matrix.data != survey.least) == doubled)
