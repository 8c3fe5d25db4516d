"""Dealing a table's observations into two parts, by a hash of each pair."""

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
    uniform = table.csr.is_uniform and not quantum
    parts, row_sums = _deal(table.csr, uniform, False, *how)
    flipped: list[Csr] | list[None] = [None, None]
    col_sums = row_sums
    if not table.undirected:
        flipped, col_sums = _deal(table.transposed, uniform, True, *how)
    rest, drawn = (
        Table(parts[i], row_sums[i], col_sums[i], table.undirected, quantum, flipped[i])
        for i in (0, 1)
    )
    return rest, drawn


def _deal(csr: Csr, uniform: bool, *how: object) -> tuple[list[Csr], list[Array]]:
    """With ``uniform``, the parts' weights will be equal too."""
    lengths, sums = (
        np.empty((2, csr.shape[0]), np.uint32),
        [np.empty(csr.shape[0]) for _ in range(2)],
    )
    arguments = *csr.arrays, *how, lengths, *sums
    rooms = [csr.edges(*rows) for rows in csr.chunks]
    indices, data = np.empty(csr.nnz, np.uint32), np.empty(1 if uniform else csr.nnz, np.float32)

    def deal(chunk: int) -> tuple[int, Array, Array]:
        kept = indices[rooms[chunk]], data if uniform else data[rooms[chunk]]
        held = [np.empty_like(array) for array in kept]
        count, held_count = holdout.split(*arguments, *kept, *held, *csr.chunks[chunk])
        return count, held[0][:held_count].copy(), held[1][:held_count].copy()

    counts, held_indices, held_data = zip(*run(deal, range(len(rooms))), strict=True)
    rest = packed(indices, rooms, counts), data if uniform else packed(data, rooms, counts)
    drawn = np.concatenate(held_indices), data if uniform else np.concatenate(held_data)
    return [
        Csr(offsets(x), *part, csr.shape) for x, part in zip(lengths, (rest, drawn), strict=True)
    ], sums
