"""Dealing a table's observations into two parts, by a hash of each pair."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._graphs.csr import Csr, offsets, packed
from .._graphs.table import Table
from .._kernels import holdout
from .._kernels.jit import Array
from .._runtime.parallel import run


class Draw(NamedTuple):
    """One of several equal parts. ``tied`` keeps both directions of a pair together."""

    tied: bool
    seed: np.uint64
    part: int
    n_parts: int

    def takes(self, rows: Array, columns: Array) -> Array:
        """Return whether each of these cells, empty or not, is in the part."""
        taken = np.empty(len(rows), bool)
        holdout.in_fold(rows, columns, *self, taken)
        return taken


NOTHING = Draw(False, np.uint64(0), 1, 1)


def dealt(table: Table, draw: Draw, unit: float, loops: bool) -> tuple[Table, Table]:
    """Return the rest and the drawn part, in float32 multiples of ``unit``.

    The counts of a table that has a quantum go one by one. The rest has ``loops`` only if asked.
    """
    how = 1 + table.undirected, loops, table.quantum or 0.0, unit, *draw
    quantum = table.quantum and table.quantum / unit
    parts, row_sums = _deal(table.csr, False, *how)
    flipped: list[Csr] | list[None] = [None, None]
    col_sums = row_sums
    if not table.undirected:
        flipped, col_sums = _deal(table.transposed, True, *how)
    rest, drawn = (
        Table(parts[i], row_sums[i], col_sums[i], table.undirected, quantum, flipped[i])
        for i in (0, 1)
    )
    return rest, drawn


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
