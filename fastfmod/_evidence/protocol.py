"""How a graph is held out: what one observation is, and what is learnt from and tested on."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .._graphs.csr import Csr
from .._graphs.graph import LEAST_EDGES, Graph
from .._graphs.table import Table
from .._kernels.jit import Array
from .._runtime.checks import draw_seed, one_of
from . import missing, weights
from .observations import Observations
from .saturation import Saturation
from .splits import NOTHING, Draw, Split, dealt

UNITS = ("auto", "edges", "pairs")
FOLDS = 10
_SMALL = 5000  # observations; below this, one split has too few to test on
_DENSE = 0.1  # with this share of the cells filled, a held-out pair leaves a hole that shows
_LEAST_CELLS, _LEAST_SIDE = 200, 8  # a smaller table has too few cells to hold any out


def could_be_counts(graph: Graph) -> bool:
    """Whether the weights are whole and unequal, and fill the table as counts would."""
    survey = graph._survey
    if not survey.whole or survey.least == survey.greatest or _only_loops_differ(graph):
        return False
    rows, columns = _occupied(graph)
    return graph.matrix.nnz >= rows * columns * (0.1 if graph.kind == "bipartite" else 0.25)


def checked_unit(graph: Graph, holdout: str) -> str:
    if one_of("holdout", holdout, UNITS) == "edges" and not graph._survey.whole:
        raise ValueError(
            "holdout='edges' needs weights that are whole numbers, to thin them as counts: "
            "use holdout='pairs'"
        )
    return holdout


class Protocol:
    """Scores are of the weights as given, but for outliers. The tests and fits see a *view*:
    without loops, with the weights raised to a power, and with missing cells filled.

    Attributes:
        unit: ``"edges"`` if each unit of a count is an observation, or ``"pairs"``.
        guessed: Whether the unit was chosen, for weights that could be either.
        loops: Whether views keep the diagonal; ``dropped`` counts the loops that they lack.
        cap: The weight that outliers count as, if there are any.
    """

    def __init__(self, graph: Graph, holdout: str) -> None:
        self.graph, self.table = graph, Table.of(graph)
        rows, columns = _occupied(graph)
        few_cells = rows * columns < _LEAST_CELLS or min(rows, columns) < _LEAST_SIDE
        self.guessed = checked_unit(graph, holdout) == "auto" and could_be_counts(graph)
        self.unit = holdout if holdout != "auto" else "pairs"
        if self.guessed and few_cells:
            self.unit = "edges"
        self._thin = self.unit == "edges"
        loops, entries = graph._survey.loops, graph.matrix.nnz
        self.loops = graph.kind == "bipartite" or (self._thin and few_cells)
        self.loops |= graph.n_edges - loops < LEAST_EDGES
        self.dropped = 0 if self.loops else loops
        self._density = (entries - self.dropped) / (rows * columns)
        self._dense = self._density >= _DENSE and not few_cells
        self._weighted = not self._thin and graph._survey.least < graph._survey.greatest
        self.cap = weights.outlier_cap(self.table.csr.data) if self._weighted else None
        self._observations = graph.n_edges - self.dropped
        if self._thin:
            total = graph._total - (self._diagonal.sum() if self.dropped else 0)
            self._observations = int(total / (2 if graph._undirected else 1))
        self.small = self._observations < _SMALL

    @property
    def mean_weight(self) -> float:
        return self._capped.total / self._capped.csr.nnz

    def draws(self, rng: np.random.Generator) -> list[Draw]:
        """A tenth of the observations or, in a small graph, each of up to ten folds."""
        tied = self.table.undirected or (self.graph.kind == "directed" and not self._thin)
        seed, folds = draw_seed(rng), min(FOLDS, max(2, self._observations // 3))
        return [Draw(tied, seed, fold, folds) for fold in range(folds if self.small else 1)]

    def given(self, draw: Draw) -> Split:
        return dealt(self._capped, draw, self.mean_weight, thin=self._thin, loops=True)

    def alters(self, power: float) -> bool:
        """Whether the view at this power is other than the weights as given."""
        return power != 1 or self.dropped > 0 or self._dense

    def view(self, draw: Draw, power: float) -> Split:
        split = self._tempered(draw, power)
        if not self._dense or (self._thin and self.loops):
            return split
        diagonal = missing.diagonal_cells(self.table)
        if self._thin:
            train, test = (missing.filled(part, diagonal) for part in (split.train, split.test))
            return replace(split, train=train, test=test, hollow=True)
        held = missing.held_cells(self.table, draw, loops=self.loops)
        train = missing.filled(split.train, held if self.loops else held + diagonal)
        residuals = missing.residuals(split.test, held)
        return replace(split, train=train, cells=held, residuals=residuals)

    def whole(self, power: float, *, fill: bool = True) -> Table:
        """The view of all edges."""
        if not self.alters(power) and self.cap is None:
            return self.table.rescaled(
                self.mean_weight, 1 / self.mean_weight if self._thin else None
            )
        return (self.view if fill else self._tempered)(NOTHING, power).train

    def observations(self) -> Observations:
        """What to shuffle. Counts get a diagonal, since matching their ends makes one."""
        table = self.shuffled_view(1)
        weights = table.csr.data.astype(np.float64)
        if table.quantum:
            weights = np.round(weights / table.quantum, 2)
        observations = Observations.of(table.csr.with_data(weights), self.graph.kind, self.unit)
        return observations.tied()

    def shuffled_view(self, power: float) -> Table:
        """The view of all edges, with the zeros that its shuffles have."""
        return self.whole(power, fill=self._thin)

    @cached_property
    def powers(self) -> tuple[float, ...]:
        """The powers of the weights to choose from."""
        if not self._weighted:
            return (1.0,)
        if self._dense and not self.small:
            # Unequal weights that the degrees explain do no harm, and a power of counts is no
            # longer a product of the degrees.
            table = self.whole(1, fill=False)
            csr = table.csr
            product = table.row_sums[csr.row_indices()] * table.col_sums[csr.indices] / table.total
            if weights.is_tame(csr.data / (product + csr.data.min())):
                return (1.0,)
        return weights.powers(self._weights, self._density)

    @cached_property
    def saturation(self) -> Saturation | None:
        if self._thin:
            return None
        rows = self.table.csr.lengths()
        columns = rows if self.table.undirected else self._capped.transposed.lengths()
        if self.dropped:
            rows, columns = (degrees - (self._diagonal > 0) for degrees in (rows, columns))
        return Saturation.of(rows.astype(np.float64), columns.astype(np.float64), FOLDS)

    @cached_property
    def _capped(self) -> Table:
        if self.cap is None:
            return self.table
        csr = self.table.csr.with_data(np.minimum(self.table.csr.data, self.cap))
        sums = np.bincount(csr.row_indices(), csr.data, csr.shape[0]), csr.column_sums()
        return Table(csr, *sums, self.table.undirected, None)

    @cached_property
    def _diagonal(self) -> Array:
        return self.graph.matrix.diagonal()

    @cached_property
    def _weights(self) -> Array:
        """Those that a view has."""
        csr = self._capped.csr
        return csr.data[csr.row_indices() != csr.indices] if self.dropped else csr.data

    def _tempered(self, draw: Draw, power: float) -> Split:
        table, mean = self._capped, self.mean_weight
        if self._weighted:
            mean = float(np.mean(self._weights**power, dtype=np.float64))
        if power != 1:

            def raised(csr: Csr) -> Csr:
                return csr.with_data(csr.data**power)

            flipped = None if table.undirected else raised(table.transposed)
            table = replace(table, csr=raised(table.csr), known_transpose=flipped)
        return dealt(table, draw, mean, thin=self._thin, loops=self.loops)


def _occupied(graph: Graph) -> tuple[int, int]:
    return int(np.count_nonzero(graph._row_sums)), int(np.count_nonzero(graph._col_sums))


def _only_loops_differ(graph: Graph) -> bool:
    """An undirected loop is stored doubled, which does not turn equal weights into counts."""
    survey = graph._survey
    if not graph._undirected or not survey.loops or survey.greatest != 2 * survey.least:
        return False
    doubled = np.count_nonzero(graph.matrix.diagonal() == survey.greatest)
    return bool(np.count_nonzero(graph.matrix.data != survey.least) == doubled)
