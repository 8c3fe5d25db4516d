"""Dealing a table's observations into a training and a held-out part."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .._graphs.csr import Csr, offsets, packed
from .._graphs.table import Table
from .._kernels import holdout
from .._kernels.jit import Array
from .._runtime.parallel import run


class Draw(NamedTuple):
    """Which observations are held out. ``tied`` keeps both directions of a pair together."""

    tied: bool
    seed: np.uint64
    fold: int
    folds: int


NOTHING = Draw(False, np.uint64(0), 1, 1)


@dataclass(frozen=True)
class Split:
    """In a dense table, ``cells`` marks the held-out ones, empty ones too, and ``residuals`` are
    those less their own degree product. In a ``hollow`` one, both parts have the degree product
    on the diagonal.
    """

    train: Table
    test: Table
    tied: bool
    cells: Any = None
    residuals: Csr | None = None
    hollow: bool = False

    @property
    def tested(self) -> Csr:
        return self.residuals or self.test.csr

    @cached_property
    def redundancy(self) -> float:
        """The held-out entries for each independent one, since a returned arc repeats its pair."""
        if self.test.undirected or not self.tied:
            return 1.0 + self.test.undirected
        held = self.tested.with_data(self.tested.data.astype(np.float64)).to_scipy()
        return 1 + max(float(held.multiply(held.T).sum()), 0) / (held.data @ held.data or 1)


def dealt(table: Table, draw: Draw, unit: float, *, thin: bool, loops: bool) -> Split:
    """Both parts, in float32 multiples of ``unit``. With ``thin``, each count goes by itself."""
    how = loops * (1 + table.undirected), thin, unit, *draw
    tabulate = partial(Table, undirected=table.undirected, quantum=1 / unit if thin else None)
    parts, row_sums = _deal(table.csr, False, *how)
    flipped: list[Csr] | list[None] = [None, None]
    col_sums = row_sums
    if not table.undirected:
        flipped, col_sums = _deal(table.transposed, True, *how)
    train, test = (
        tabulate(parts[i], row_sums[i], col_sums[i], known_transpose=flipped[i]) for i in (0, 1)
    )
    return Split(train, test, draw.tied)


def _deal(csr: Csr, *how: object) -> tuple[list[Csr], Array]:
    lengths, sums = np.empty((2, csr.shape[0]), np.uint64), np.empty((2, csr.shape[0]))
    arguments = csr.indptr, csr.indices, csr.data, *how, lengths, sums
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
