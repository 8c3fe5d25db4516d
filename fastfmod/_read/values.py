"""Convert a column of any library to a NumPy array, or to codes, without importing that library."""

import sys
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from .._kernels.jit import Array
from .._runtime.checks import is_missing


class Coded(NamedTuple):
    """A column as ``names[codes]``, so that each distinct value is checked and converted once.

    ``names`` may hold a missing value, and values that no row has.
    """

    codes: Array
    names: Array


def is_instance_of(obj: Any, module: str, *classes: str) -> bool:
    """Tell whether an object is an instance of one of a module's classes, given by name.

    The module is not imported: if nobody has imported it, no object can be of its classes.
    """
    library = sys.modules.get(module)
    return any(isinstance(obj, getattr(library, name, ())) for name in classes)


def is_collection(item: Any) -> bool:
    """Tell whether an item is iterable, and not a string."""
    return isinstance(item, Iterable) and not isinstance(item, str | bytes)


def to_numpy(column: Any) -> Array:
    """Convert a column or any iterable to an array.

    A missing value becomes None or NaN, or stays masked.
    """
    if is_instance_of(column, "pyarrow", "Array", "ChunkedArray"):
        if not hasattr(column.type, "index_type"):
            return column.to_numpy(zero_copy_only=False)
        column = encode_arrow(column)  # Arrow would drop a dictionary array's nulls.
    if isinstance(column, Coded):
        return column.names[column.codes]
    if is_instance_of(column, "polars", "Series"):
        is_128_bit = str(column.dtype).endswith("Int128")  # NumPy has no such type
        return array_of(column.to_list()) if is_128_bit else column.to_numpy()
    if is_instance_of(column, "pandas", "Series", "Index"):
        # NumPy's types keep their own missing values, and a search for them is slow.
        has_missing = not isinstance(column.dtype, np.dtype) and column.hasnans
        return column.to_numpy(object, na_value=None) if has_missing else column.to_numpy()
    return np.asanyarray(column) if hasattr(column, "__array__") else array_of(list(column))


def encode_arrow(column: Any) -> Coded:
    """Number the values of an Arrow array."""
    coded = sys.modules["pyarrow"].chunked_array(column.dictionary_encode()).combine_chunks()
    codes = coded.indices.cast("int32").fill_null(-1).to_numpy()
    return with_missing(codes, to_numpy(coded.dictionary))


def encode_items(items: Sequence[Any]) -> Coded:
    """Number Python objects in order of first appearance."""
    code_of: defaultdict[Any, int] = defaultdict(count().__next__)
    codes = np.fromiter(map(code_of.__getitem__, items), np.int32, len(items))
    return Coded(codes, array_of(code_of))


def with_missing(codes: Array, names: Array) -> Coded:
    """Give the code −1, which stands for a missing value, the name None."""
    if codes.min(initial=0) >= 0:
        return Coded(codes, names)
    return Coded(codes % (len(names) + 1), array_of([*names.tolist(), None]))


def first_missing(column: Coded | Array) -> int | None:
    """Return the first row whose value is None, NaN or the like, if there is one."""
    names = column.names if isinstance(column, Coded) else column
    if names.dtype != object:
        is_null = names != names
    elif set(map(type, names)) <= {str, int}:
        return None
    else:
        is_null = np.array([*map(is_missing, names)])
    rows = np.flatnonzero(is_null[column.codes] if isinstance(column, Coded) else is_null)
    return int(rows[0]) if len(rows) else None


def array_of(items: Collection[Any]) -> Array:
    """Return items as a 1-D array: of int64 if all are integers that fit, and otherwise of objects.

    ``np.array`` would turn 1 and "1" into the same string.
    """
    types = set(map(type, items))
    all_integers = types and all(cls is int or issubclass(cls, np.integer) for cls in types)
    if all_integers and -(2**63) <= int(min(items)) <= int(max(items)) < 2**63:
        return np.fromiter(items, np.int64, len(items))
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
