"""Holding out a random share of a table's observations, by a hash of each pair."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._graphs.csr import Csr, offsets, packed, read_only
from .._graphs.table import Table
from .._kernels import holdout
from .._kernels.jit import Array
from .._runtime.checks import draw_seed
from .._runtime.parallel import run

_N_FOLDS = 5  # of the cross-validation
_POSITIONS = np.empty(0, np.uint32)


class Draw(NamedTuple):
    """Gives each pair a uniform number. ``tied`` gives both directions of a pair the same one."""

    tied: bool
    seed: np.uint64

    def fractions(self, first: Array, second: Array) -> Array:
        """Return the numbers of these pairs of vertex ids, whether they are edges or not."""
        out = np.empty(len(first))
        ids = (read_only(side.astype(np.uint32, copy=False)) for side in (first, second))
        holdout.fractions(*ids, *self, out)
        return out


def split_table(
    table: Table, draw: Draw, lows: Array, share: float, ids: tuple[Array, Array] | None = None
) -> tuple[Table, Table]:
    """Return the rest, and the observations whose number is in [low, low + share).

    ``lows`` has a bound for each fold. Counts are split event by event. ``ids`` has a uint32 for
    each row and each column; by default these are the positions within a fold.
    """
    if ids is None and table.n_folds > 1:
        positions = (np.arange(size, dtype=np.uint32) for size in table.fold_shape)
        ids = np.tile(next(positions), table.n_folds), np.tile(next(positions), table.n_folds)
    row_ids, col_ids = map(read_only, ids or (_POSITIONS, _POSITIONS))
    rule = 1 + table.undirected, table.event_weight or 0.0, *draw, lows, share
    uniform = table.csr.is_uniform and not table.event_weight
    matrices, row_sums = _split(table.csr, uniform, row_ids, col_ids, False, *rule)
    transposes: list[Csr] | list[None] = [None, None]
    col_sums = row_sums
    if not table.undirected:
        transposes, col_sums = _split(table.transposed, uniform, col_ids, row_ids, True, *rule)
    form = table.undirected, table.event_weight
    rest, held = (
        Table(matrices[i], row_sums[i], col_sums[i], *form, transposes[i], table.n_folds)
        for i in (0, 1)
    )
    return rest, held


def cross_validation(matrix: Any, unit: str, rng: np.random.Generator) -> Iterator[tuple[Any, Any]]:
    """Yield the rest of a SciPy table and its held-out fifth, for each fifth in turn."""
    sums = matrix.sum(axis=1), matrix.sum(axis=0)
    table = Table(Csr.of(matrix.astype(np.float64)), *sums, False, 1.0 if unit == "edges" else None)
    draw = Draw(False, draw_seed(rng))
    for low in np.arange(_N_FOLDS)[:, None] / _N_FOLDS:
        rest, held = split_table(table, draw, low, 1 / _N_FOLDS)
        yield rest.csr.to_scipy(), held.csr.to_scipy()


def _split(csr: Csr, uniform: bool, *rule: object) -> tuple[list[Csr], list[Array]]:
    """Return both parts and their row sums. With ``uniform``, the parts' weights are equal."""
    lengths = np.empty((2, csr.shape[0]), np.uint32)
    sums = [np.empty(csr.shape[0]), np.empty(csr.shape[0])]
    arguments = *csr.arrays, *rule, lengths, *sums
    rooms = [csr.edges(*rows) for rows in csr.chunks]
    indices = np.empty(csr.nnz, np.uint32)
    data = np.empty(1 if uniform else csr.nnz, csr.data.dtype)

    def split_chunk(chunk: int) -> tuple[int, Array, Array]:
        kept = indices[rooms[chunk]], data if uniform else data[rooms[chunk]]
        held = [np.empty_like(array) for array in kept]
        count, held_count = holdout.split(*arguments, *kept, *held, *csr.chunks[chunk])
        return count, held[0][:held_count].copy(), held[1][:held_count].copy()

    counts, held_indices, held_data = zip(*run(split_chunk, range(len(rooms))), strict=True)
    rest = packed(indices, rooms, counts), csr.weights if uniform else packed(data, rooms, counts)
    held = np.concatenate(held_indices), csr.weights if uniform else np.concatenate(held_data)
    parts = zip(lengths, (rest, held), strict=True)
    return [Csr(offsets(own), *entries, csr.shape) for own, entries in parts], sums
