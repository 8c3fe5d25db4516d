"""Imputing the held-out cells of a dense table.

In a dense table, a held-out pair is a missing value, not a zero. Its cell is filled with what the
null model expects from the other cells. The cell then has no residual, so the SVD and the fits can
treat the table as complete.
"""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._graphs.csr import Csr
from .._graphs.table import Table
from .._kernels.jit import Array
from .._runtime.parallel import STEPS_PER_TASK, spans
from .observations import Observations
from .sampling import FoldDraw, PairHash

# Unfilled cells add about a tenth of the density to the noise. Imputation starts at this density.
# Lower would spend time and memory on sparse graphs; higher would leave more of that noise.
_MIN_IMPUTED_DENSITY = 0.1
# The imputed values grow linearly to their full size at this density. Lower makes the change more
# abrupt; higher leaves more noise in tables of medium density.
_FULLY_IMPUTED_DENSITY = 0.3
# The limit on rounds of fitting a model to given margins. It trades time against convergence.
MAX_SCALING_ROUNDS = 300
# The relative change at which such a fit stops. Much lower would be beyond float32's precision.
SCALING_TOL = 1e-4


def impute_held_out_cells(
    observations: Observations, train: Table, validation: Table, draw: FoldDraw
) -> tuple[Table, Csr]:
    """Return the imputed training table, and the validation edges minus the imputed values."""
    densities = _MIN_IMPUTED_DENSITY, _FULLY_IMPUTED_DENSITY
    strength = float(np.interp(observations.density, densities, (0, 1)))
    # Splitting counts event by event leaves no cell missing.
    if observations.unit == "edges" or not strength:
        return train, validation.csr
    folds, rows, columns = _missing_cells(observations, draw.fold_hash, draw.lows)
    is_validation = draw.validation_hash.uniforms(rows, columns) >= 1 / 2
    is_validation &= observations.keeps_diagonal | (rows != columns)
    rows, columns = rows + folds * train.fold_shape[0], columns + folds * train.fold_shape[1]
    values = strength * _expected_weights(train, rows, columns)
    residuals = validation.csr.to_scipy() - _to_sparse(values * is_validation, rows, columns, train)
    # Residuals within the tolerance of the fit are only rounding.
    residuals.data[abs(residuals.data) < 10 * SCALING_TOL * values.max(initial=0)] = 0
    imputed = train.csr.to_scipy() + _to_sparse(values, rows, columns, train)
    return train.with_matrix(Csr.of(imputed)), Csr.of(residuals)


def _missing_cells(observations: Observations, fold_hash: PairHash, fold_lows: Array) -> Array:
    """Return the fold, row and column of each missing cell, as a (3, cells) array.

    A cell is missing if it was held out, whether it had an edge or not, or if it is on a diagonal
    that is left out.
    """
    table, lows = observations.table, fold_lows[:, None]
    used_rows, used_cols = np.flatnonzero(table.row_sums), np.flatnonzero(table.col_sums)
    chunks = []
    for start, stop in spans(len(used_rows), math.ceil(STEPS_PER_TASK / len(used_cols))):
        rows = np.repeat(used_rows[start:stop], len(used_cols))
        columns = np.tile(used_cols, stop - start)
        uniforms = fold_hash.uniforms(rows, columns)
        is_missing = (lows <= uniforms) & (uniforms < lows + 1 / 10)
        if not observations.keeps_diagonal:
            is_missing |= rows == columns
        folds, cells = np.nonzero(is_missing)
        chunks.append([folds, rows[cells], columns[cells]])
    return np.concatenate(chunks, axis=1)


def _expected_weights(table: Table, rows: Array, columns: Array) -> Array:
    """Return the null model's weight in the missing cells (rows, columns).

    The model is x yᵀ, scaled by rows and by columns in turn (iterative proportional fitting) until
    it has the table's margins over the cells that are not missing.
    """

    def fit_side(sums: Array, ends: Array, other_ends: Array, other_factor: Array) -> Array:
        totals = other_factor.reshape(table.n_folds, -1).sum(axis=1)
        totals = np.repeat(totals, len(sums) // table.n_folds)
        observed = totals - np.bincount(ends, other_factor[other_ends], len(sums))
        return np.divide(sums, observed, out=np.zeros(len(sums)), where=observed > 1e-12 * totals)

    y = table.col_sums
    for _ in range(MAX_SCALING_ROUNDS):
        previous = y
        x = fit_side(table.row_sums, rows, columns, y)
        y = fit_side(table.col_sums, columns, rows, x)
        if (abs(y - previous) <= SCALING_TOL * y).all():
            break
    product = x[rows] * y[columns]
    return (product + x[columns] * y[rows]) / 2 if table.undirected else product


def _to_sparse(values: Array, rows: Array, columns: Array, like: Table) -> Any:
    """Build a float32 SciPy matrix with the shape of ``like``."""
    ends = rows.astype(np.int32), columns.astype(np.int32)
    return sp.csr_array((values.astype(np.float32), ends), shape=like.csr.shape)
