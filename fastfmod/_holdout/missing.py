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
from .observations import Observations
from .sampling import Draw

# A hole adds about a tenth of the density to the noise, so the filling fades in between these.
_SPARSE, _DENSE = 0.1, 0.3
SCALING_ROUNDS, SCALING_TOL = 300, 1e-4  # of a fit to given margins, within the reach of float32
_CELLS_AT_ONCE = 1 << 20


def filled(
    observations: Observations,
    train: Table,
    validation: Table,
    tenths: Draw,
    lows: Array,
    halves: Draw,
) -> tuple[Table, Csr]:
    """Return the training table with its holes filled, and the validation edges less that filling.

    Each fold held out the tenth of the cells from its bound in ``lows``.
    """
    share = float(np.interp(observations.density, (_SPARSE, _DENSE), (0, 1)))
    if observations.unit == "edges" or not share:  # thinning counts leaves no holes
        return train, validation.csr
    folds, rows, columns = _missing_cells(observations, tenths, lows)
    validates = halves.fractions(rows, columns) >= 1 / 2
    validates &= observations.loops | (rows != columns)
    rows, columns = rows + folds * train.fold_shape[0], columns + folds * train.fold_shape[1]
    values = share * _degree_product(train, rows, columns)
    residuals = validation.csr.to_scipy() - _matrix(values * validates, rows, columns, train)
    residuals.data[abs(residuals.data) < 10 * SCALING_TOL * values.max(initial=0)] = 0
    whole = train.csr.to_scipy() + _matrix(values, rows, columns, train)
    return train.with_matrix(Csr.of(whole)), Csr.of(residuals)


def _missing_cells(observations: Observations, tenths: Draw, lows: Array) -> Array:
    """Return the fold, row and column of each held-out cell, empty or not, and unused loop."""
    table, lows = observations.table, lows[:, None]
    down, across = np.flatnonzero(table.row_sums), np.flatnonzero(table.col_sums)
    pieces = []
    for start, stop in spans(len(down), -(-_CELLS_AT_ONCE // len(across))):
        rows, columns = np.repeat(down[start:stop], len(across)), np.tile(across, stop - start)
        drawn, is_unused = tenths.fractions(rows, columns), (rows == columns) > observations.loops
        folds, cells = np.nonzero((lows <= drawn) & (drawn < lows + 1 / 10) | is_unused)
        pieces.append([folds, rows[cells], columns[cells]])
    return np.concatenate(pieces, axis=1)


def _degree_product(table: Table, rows: Array, columns: Array) -> Array:
    """Return x yᵀ at these cells, where it has the table's margins on all the others."""

    def scaled(sums: Array, ends: Array, others: Array, other_side: Array) -> Array:
        totals = other_side.reshape(table.n_folds, -1).sum(axis=1)
        totals = np.repeat(totals, len(sums) // table.n_folds)
        reach = totals - np.bincount(ends, other_side[others], len(sums))
        return np.divide(sums, reach, out=np.zeros(len(sums)), where=reach > 1e-12 * totals)

    y = table.col_sums
    for _ in range(SCALING_ROUNDS):
        x = scaled(table.row_sums, rows, columns, y)
        before, y = y, scaled(table.col_sums, columns, rows, x)
        if (abs(y - before) <= SCALING_TOL * y).all():
            break
    product = x[rows] * y[columns]
    return (product + x[columns] * y[rows]) / 2 if table.undirected else product


def _matrix(values: Array, rows: Array, columns: Array, like: Table) -> Any:
    ends = rows.astype(np.int32), columns.astype(np.int32)
    return sp.csr_array((values.astype(np.float32), ends), shape=like.csr.shape)
