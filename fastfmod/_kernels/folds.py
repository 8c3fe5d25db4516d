"""Loops over the folds of a stacked matrix, in which fold f has rows f·size to (f + 1)·size."""

import numpy as np

from .jit import inline


@inline
def folds_in(size: int, start: int, stop: int) -> range:
    """The folds that have a row from ``start`` to ``stop``."""
    return range(start // size, (stop + size - 1) // size)


@inline
def rows_in(fold: int, size: int, start: int, stop: int) -> range:
    """One fold's rows from ``start`` to ``stop``."""
    return range(np.uint64(max(start, fold * size)), np.uint64(min(stop, (fold + 1) * size)))
