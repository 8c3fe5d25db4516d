"""Cells that are missing, not zero: in a dense table, the held-out ones and the diagonal.

Filling them with the degree product of the other cells leaves them no residual, so the spectrum
and the fit need not know of them.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._graphs.csr import Csr
from .._graphs.table import Table
from .._kernels import holdout
from .._kernels.jit import Array
from .._runtime.parallel import run, spans
from .splits import Draw

_ROUNDS, _TOL = 100, 1e-4
_CELLS_AT_ONCE = 1 << 19


def held_cells(table: Table, draw: Draw, *, loops: bool) -> Any:
    """A 0/1 matrix of the draw's cells, between vertices that have edges."""
    rows, columns = np.flatnonzero(table.row_sums), np.flatnonzero(table.col_sums)

    def listed(span: tuple[int, int]) -> Array:
        some = rows[slice(*span)]
        out = np.empty((len(some) * len(columns) + 1, 2), np.int32)
        cells = out[: holdout.cells_in_fold(some, columns, *draw, out)]
        return cells[loops | (cells[:, 0] != cells[:, 1])]

    ends = np.concatenate(run(listed, spans(len(rows), -(-_CELLS_AT_ONCE // len(columns))))).T
    return sp.csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=table.csr.shape)


def diagonal_cells(table: Table) -> Any:
    return sp.eye_array(table.csr.shape[0], format="csr")


def filled(table: Table, missing: Any) -> Table:
    """The table, with the degree product of its other cells in the missing ones."""
    product = _degree_product(table, missing, own=False)
    row_sums = table.row_sums + product.sum(axis=1)
    col_sums = row_sums if table.undirected else table.col_sums + product.sum(axis=0)
    csr = Csr.of((table.csr.to_scipy() + product).astype(np.float32))
    return Table(csr, row_sums, col_sums, table.undirected, table.quantum)


def residuals(table: Table, cells: Any) -> Csr:
    """The table, which lies in these cells, less their own degree product."""
    difference = table.csr.to_scipy() - _degree_product(table, cells, own=True)
    difference.data[abs(difference.data) < 10 * _TOL * table.total / max(cells.nnz, 1)] = 0
    return Csr.of(difference.astype(np.float32))


def _degree_product(table: Table, cells: Any, *, own: bool) -> Any:
    """x yᵀ at the cells, where it has the table's margins on them or, if not ``own``, off them."""

    def scaled(sums: Array, cells: Any, other: Array) -> Array:
        reach = cells @ other if own else other.sum() - cells @ other
        return np.divide(sums, reach, out=np.zeros(len(sums)), where=reach > 1e-12 * other.sum())

    y, flipped = table.col_sums.astype(np.float64), cells.T
    for _ in range(_ROUNDS):
        x = scaled(table.row_sums, cells, y)
        before, y = y, scaled(table.col_sums, flipped, x)
        if (abs(y - before) <= _TOL * y).all():
            break
    product = cells.multiply(x[:, None]).multiply(y).tocsr()
    return (product + product.T) / 2 if table.undirected else product
