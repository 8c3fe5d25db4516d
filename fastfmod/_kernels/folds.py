"""Loops over the folds of a stack. Fold f has the rows f · fold_size to (f + 1) · fold_size."""

import numpy as np

from .jit import inline


@inline
def folds_in(fold_size: int, start: int, stop: int) -> range:
    """Return the folds that have a row between ``start`` and ``stop``."""
    return range(start // fold_size, (stop + fold_size - 1) // fold_size)


@inline
def rows_in(fold: int, fold_size: int, start: int, stop: int) -> range:
    """Return the rows of one fold that lie between ``start`` and ``stop``."""
    fold_start, fold_stop = fold * fold_size, (fold + 1) * fold_size
    return range(np.uint64(max(start, fold_start)), np.uint64(min(stop, fold_stop)))
