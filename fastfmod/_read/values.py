"""Convert a column of any library to a NumPy array, without importing that library."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._kernels.jit import Array


def is_instance_of(obj: Any, module: str, *classes: str) -> bool:
    """Tell whether an object is an instance of one of a module's classes, given by name.

    The module is not imported: if nobody has imported it, no object can be of its classes.
    """
    library = sys.modules.get(module)
    return any(isinstance(obj, getattr(library, name, ())) for name in classes)


def to_numpy(column: Any) -> Array:
    """Convert a column or any iterable to an array.

    A missing value becomes None or NaN, or stays masked.
    """
    if is_instance_of(column, "pyarrow", "Array", "ChunkedArray"):
        if hasattr(column.type, "index_type"):  # Arrow would drop a dictionary array's nulls
            chunks = getattr(column, "chunks", [column])
            return np.concatenate([_decode_dictionary(chunk) for chunk in chunks] or [np.empty(0)])
        return column.to_numpy(zero_copy_only=False)
    if is_instance_of(column, "polars", "Series"):
        is_128_bit = str(column.dtype).endswith("Int128")  # NumPy has no such type
        return array_of(column.to_list()) if is_128_bit else column.to_numpy()
    if is_instance_of(column, "pandas", "Series", "Index"):
        # A MultiIndex, which has levels, does not support hasnans.
        has_missing = column.ndim == 1 and not hasattr(column, "levels") and column.hasnans
        return column.to_numpy(object, na_value=None) if has_missing else column.to_numpy()
    return np.asanyarray(column) if hasattr(column, "__array__") else array_of(list(column))


def _decode_dictionary(chunk: Any) -> Array:
    """Return the values of an Arrow dictionary array, with None for each null."""
    categories = chunk.dictionary.to_pylist()
    if chunk.null_count:
        categories.append(None)  # at the index -1
    return array_of(categories)[chunk.indices.cast("int64").fill_null(-1).to_numpy()]


def array_of(items: Sequence[Any]) -> Array:
    """Return items as a 1-D array: of int64 if all are integers that fit, and otherwise of objects.

    ``np.array`` would turn 1 and "1" into the same string.
    """
    types = set(map(type, items))
    all_integers = types and all(cls is int or issubclass(cls, np.integer) for cls in types)
    if all_integers and -(2**63) <= int(min(items)) <= int(max(items)) < 2**63:
        return np.array(items, np.int64)
    return np.fromiter(items, object, len(items))


def to_weights(values: Sequence[Any] | Array, describe_row: Callable[[int], str]) -> Array:
    """Convert weights to float64. ``describe_row`` names the edge at a position, for an error."""
    if np.ma.is_masked(values):
        raise ValueError("the weights have masked entries: fill them first, with 0 for no edge")
    if isinstance(values, np.ndarray) and values.dtype.kind != "O":
        if values.dtype.kind not in "biuf":
            raise TypeError(f"weights must be real numbers, not {values.dtype}: convert them first")
        return np.asarray(values, np.float64)
    weights = np.empty(len(values))
    for row, value in enumerate(values):
        try:
            weights[row] = float(value)
        except (TypeError, ValueError, OverflowError):
            raise ValueError(
                f"{describe_row(row)} has the weight {value!r}, which is not a number: correct it, "
                "or set weight to None"
            ) from None
    return weights


def frame_titles(frame: Any) -> list[Any] | None:
    """Return the column titles of a pandas, Polars or Arrow table, or None for anything else."""
    if is_instance_of(frame, "pyarrow", "Table", "RecordBatch"):
        return list(frame.column_names)
    if is_instance_of(frame, "pandas", "DataFrame") or is_instance_of(frame, "polars", "DataFrame"):
        return list(frame.columns)
    return None
