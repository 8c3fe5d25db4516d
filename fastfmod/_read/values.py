"""A column of any library as a NumPy array. No library is imported for the caller."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._kernels.jit import Array


def is_a(anything: Any, module: str, *classes: str) -> bool:
    library = sys.modules.get(module)
    return any(isinstance(anything, getattr(library, name, ())) for name in classes)


def values_of(column: Any) -> Array:
    """What is missing becomes None or NaN, or stays masked."""
    if is_a(column, "pyarrow", "Array", "ChunkedArray"):
        if hasattr(column.type, "index_type"):  # a dictionary array would lose its nulls
            parts = getattr(column, "chunks", [column])
            return np.concatenate([_decoded(part) for part in parts] or [np.empty(0)])
        return column.to_numpy(zero_copy_only=False)
    if is_a(column, "polars", "Series"):
        wide = str(column.dtype).endswith("Int128")  # NumPy has no such type
        return array_of(column.to_list()) if wide else column.to_numpy()
    if is_a(column, "pandas", "Series", "Index"):
        gaps = column.ndim == 1 and not hasattr(column, "levels") and column.hasnans
        return column.to_numpy(object, na_value=None) if gaps else column.to_numpy()
    return np.asanyarray(column) if hasattr(column, "__array__") else array_of(list(column))


def _decoded(part: Any) -> Array:
    names = array_of(part.dictionary.to_pylist() + [None] * bool(part.null_count))
    return names[part.indices.cast("int64").fill_null(-1).to_numpy()]


def array_of(items: Sequence[Any]) -> Array:
    """NumPy alone would make 1 and "1" one string."""
    types = set(map(type, items))
    whole = types and all(each is int or issubclass(each, np.integer) for each in types)
    if whole and -(2**63) <= int(min(items)) <= int(max(items)) < 2**63:
        return np.array(items, np.int64)
    return np.fromiter(items, object, len(items))


def floats(values: Sequence[Any] | Array, where: Callable[[int], str]) -> Array:
    if np.ma.is_masked(values):
        raise ValueError("the weights have masked entries: fill them first, with 0 for no edge")
    if isinstance(values, np.ndarray) and values.dtype.kind != "O":
        if values.dtype.kind not in "biuf":
            raise TypeError(f"weights must be real numbers, not {values.dtype}: convert them first")
        return np.asarray(values, np.float64)
    weights = np.empty(len(values))
    for place, value in enumerate(values):
        try:
            weights[place] = float(value)
        except (TypeError, ValueError, OverflowError):
            raise ValueError(
                f"{where(place)} has the weight {value!r}, which is not a number: correct it, "
                "or set weight to None"
            ) from None
    return weights
