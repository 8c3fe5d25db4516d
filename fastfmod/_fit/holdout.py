"""Training and held-out tables."""

from dataclasses import dataclass

import numpy as np

from .._checks import draw_seed
from .._csr import Csr
from .._kernels import holdout
from .._kernels.jit import Array
from .._observations import Observations
from .._table import Table

FOLDS = 10


@dataclass(frozen=True)
class Split:
    train: Table
    test: Table


class Splitter:
    """Makes the tables that the fit sees: float32, with a mean weight of 1."""

    def __init__(self, table: Table, unit: str) -> None:
        self._table, self._thin = table, unit == "edges"
        self._mean = table.total / table.csr.nnz
        self._quantum = 1 / self._mean if self._thin else None

    def whole(self) -> Table:
        table = self._table
        csr = table.csr.divided(self._mean, np.float32)
        return self._tabulate(csr, table.row_sums / self._mean, table.col_sums / self._mean)

    def once(self, rng: np.random.Generator) -> Split:
        """Hold out a tenth, in two parallel passes."""
        table, seed = self._table, draw_seed(rng)
        parts, row_sums = self._deal(table.csr, False, seed)
        if table.undirected:
            return Split(*map(self._tabulate, parts, row_sums, row_sums))
        flipped, col_sums = self._deal(table.transposed, True, seed)
        return Split(*map(self._tabulate, parts, row_sums, col_sums, flipped))

    def folds(self, observations: Observations, rng: np.random.Generator) -> list[Split]:
        """Up to ten folds of at least two observations each; none if there are not two folds."""
        count = min(FOLDS, len(observations) // 2)
        if count < 2:
            return []
        fold = rng.permutation(len(observations)) % count
        splits = (
            Split(self._listed(observations[fold != k]), self._listed(observations[fold == k]))
            for k in range(count)
        )
        return [split for split in splits if split.train.has_null and split.test.has_null]

    def _listed(self, observations: Observations) -> Table:
        matrix = observations.matrix()
        matrix.data = (matrix.data / self._mean).astype(np.float32)
        csr = Csr.of(matrix)
        rows = np.bincount(csr.row_indices(), csr.data, csr.shape[0])
        return self._tabulate(csr, rows, np.bincount(matrix.indices, csr.data, csr.shape[1]))

    def _tabulate(self, csr: Csr, rows: Array, columns: Array, flipped: Csr | None = None) -> Table:
        return Table(csr, rows, columns, self._table.undirected, self._quantum, flipped)

    def _deal(self, csr: Csr, flipped: bool, seed: np.uint64) -> tuple[list[Csr], Array]:
        draw = self._table.undirected, flipped, self._thin, 1 / FOLDS, self._mean, seed
        offsets, sums = np.zeros((2, csr.shape[0] + 1), np.uint64), np.empty((2, csr.shape[0]))
        nothing = np.empty(0, np.uint32), np.empty(0, np.float32)
        csr.map(holdout.split, *draw, False, offsets, *nothing, sums)
        offsets[:, 1:] = np.cumsum(offsets[:, :-1], axis=1)
        offsets[:, 0] = 0
        kept, size = int(offsets[0, -1]), int(offsets[:, -1].sum())
        indices, data = np.empty(size, np.uint32), np.empty(size, np.float32)
        shifted = offsets + np.array([[0], [kept]], np.uint64)  # both parts share the arrays
        csr.map(holdout.split, *draw, True, shifted, indices, data, sums)
        parts = zip(offsets, (slice(kept), slice(kept, size)), strict=True)
        return [Csr(indptr, indices[at], data[at], csr.shape) for indptr, at in parts], sums
