"""Training and held-out tables."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._graphs.csr import Csr, offsets, packed
from .._graphs.table import Table
from .._kernels import holdout
from .._kernels.jit import Array
from .._runtime.checks import draw_seed
from .._runtime.parallel import run
from .observations import Observations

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
        """Hold out a tenth, in one parallel pass."""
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
        lengths, sums = np.empty((2, csr.shape[0]), np.uint64), np.empty((2, csr.shape[0]))
        arguments = csr.indptr, csr.indices, csr.data, *draw, lengths, sums
        kept = np.empty(csr.nnz, np.uint32), np.empty(csr.nnz, np.float32)
        rooms = [csr.edges(*rows) for rows in csr.chunks]

        def deal(chunk: int) -> tuple[int, Array, Array]:
            out = [array[rooms[chunk]] for array in kept]
            held = [np.empty_like(array) for array in out]
            count, held_count = holdout.split(*arguments, *out, *held, *csr.chunks[chunk])
            return count, held[0][:held_count].copy(), held[1][:held_count].copy()

        counts, *held = zip(*run(deal, range(len(rooms))), strict=True)
        tasks: list[Callable[[], Array]] = [partial(packed, array, rooms, counts) for array in kept]
        tasks += [partial(np.concatenate, pieces) for pieces in held]
        tasks += [partial(offsets, part) for part in lengths]
        made = run(lambda task: task(), tasks)
        parts = zip(made[4:], made[0:4:2], made[1:4:2], strict=True)
        return [Csr(indptr, indices, data, csr.shape) for indptr, indices, data in parts], sums
