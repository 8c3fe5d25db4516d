"""In a dense table, a held-out pair is missing and not zero.

Filling its cell with the degree product of the other cells leaves it no residual, so the spectrum
and the fits need not know of it.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._graphs.csr import Csr
from .._graphs.table import Table
from .._kernels.jit import Array
from .._runtime.parallel import spans
from .dealing import Draw
from .observations import Observations

# A hole adds about a tenth of the density to the noise, so the filling fades in between these.
_SPARSE, _DENSE = 0.1, 0.3
_ROUNDS, _TOL = 100, 1e-4  # of the scaling; float32 weights bear little more
_CELLS_AT_ONCE = 1 << 20


def filled(
    observations: Observations, train: Table, choose: Table, held: Draw, scored: Draw
) -> tuple[Table, Csr]:
    """Return the training table with its holes filled, and the choosing edges less that filling."""
    share = float(np.interp(observations.density, (_SPARSE, _DENSE), (0, 1)))
    if observations.unit == "edges" or not share:  # thinning counts leaves no holes
        return train, choose.csr
    rows, columns = _missing_cells(observations, held)
    values = share * _degree_product(train, rows, columns)
    filling = _matrix(values, rows, columns, train)
    chosen = ~scored.takes(rows, columns) & held.takes(rows, columns)
    chosen &= observations.loops | (rows != columns)
    residuals = choose.csr.to_scipy() - _matrix(values * chosen, rows, columns, train)
    residuals.data[abs(residuals.data) < 10 * _TOL * values.max(initial=0)] = 0
    table = Table.summed(Csr.of(train.csr.to_scipy() + filling), train.undirected)
    return table, Csr.of(residuals)


def _missing_cells(observations: Observations, held: Draw) -> Array:
    """Return the rows and columns of the held-out cells, empty ones too, and of unused loops."""
    table = observations.table
    down, across = np.flatnonzero(table.row_sums), np.flatnonzero(table.col_sums)
    pieces = []
    for start, stop in spans(len(down), -(-_CELLS_AT_ONCE // len(across))):
        rows, columns = np.repeat(down[start:stop], len(across)), np.tile(across, stop - start)
        missing = held.takes(rows, columns) | ((rows == columns) & (not observations.loops))
        pieces.append([rows[missing], columns[missing]])
    return np.concatenate(pieces, axis=1)


def _degree_product(table: Table, rows: Array, columns: Array) -> Array:
    """Return x yᵀ at these cells, where it has the table's margins on all the others."""

    def scaled(sums: Array, cells: Any, other: Array) -> Array:
        reach = other.sum() - cells @ other
        return np.divide(sums, reach, out=np.zeros(len(sums)), where=reach > 1e-12 * other.sum())

    cells = _matrix(np.ones(len(rows)), rows, columns, table)
    y, flipped = table.col_sums, cells.T
    for _ in range(_ROUNDS):
        x = scaled(table.row_sums, cells, y)
        before, y = y, scaled(table.col_sums, flipped, x)
        if (abs(y - before) <= _TOL * y).all():
            break
    product = x[rows] * y[columns]
    return (product + x[columns] * y[rows]) / 2 if table.undirected else product


def _matrix(values: Array, rows: Array, columns: Array, like: Table) -> Any:
    ends = rows.astype(np.int32), columns.astype(np.int32)
    return sp.csr_array((values.astype(np.float32), ends), shape=like.csr.shape)
