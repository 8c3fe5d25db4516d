"""Number the vertices that an edge list names, as ``pandas.factorize`` would.

A name's *code* is its position in the array of distinct names.
"""

import re
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._kernels.jit import Array
from ..._runtime.parallel import run, spans
from ..values import (
    Coded,
    array_of,
    encode_arrow,
    encode_items,
    is_instance_of,
    to_numpy,
    with_missing,
)

INTEGER_PATTERN = re.compile(r"[+-]?[0-9]{1,200}")
# The names that one task handles.
# A higher value needs larger temporary arrays; a lower one spends more time on starting tasks.
_NAMES_PER_CHUNK = 1 << 18


class Ends(NamedTuple):
    """The two ends of each edge, as codes.

    Attributes
    ----------
    rows, cols : ndarray of shape (n_edges,)
        The code of each edge's source and of its target.
    row_names : ndarray
        The names of the vertices or, in a bipartite graph, of the sources.
    col_names : ndarray or None
        The names of the targets in a bipartite graph, and None in any other.
    """

    rows: Array
    cols: Array
    row_names: Array
    col_names: Array | None = None


def numbers_to_strings(numbers: Array) -> Array:
    """Return numbers as an object array of strings."""
    return np.fromiter(map(str, numbers.tolist()), object, len(numbers))


def factorize_names(items: Sequence[Any] | Array) -> tuple[Array, Array]:
    """Return the code of each item, and the distinct names.

    Integers are put in numerical order, and other names in order of first appearance.
    """
    if isinstance(items, np.ndarray) and items.dtype.kind in "iu":
        (codes,), names = _factorize_integers([items])
        return codes, names
    if isinstance(items, np.ndarray):
        codes, names = _encode_strings(items) or encode_items(items.tolist())
    else:
        codes, names = encode_items(items)
    (codes,), names = sort_integer_names([codes], names)
    return codes, names


def encode(column: Any) -> Coded | Array:
    """Return a column of text or objects as codes, by its own library. Any other becomes an array.

    Raises TypeError if a value is not hashable.
    """
    if isinstance(column, Coded):
        return column
    if is_instance_of(column, "pandas", "Series", "Index"):
        if column.dtype.kind in "OU" and not isinstance(column.dtype, np.dtype):
            codes, names = column.factorize()
            return with_missing(codes, to_numpy(names))
    elif is_instance_of(column, "pyarrow", "Array", "ChunkedArray"):
        if hasattr(column.type, "index_type") or "string" in str(column.type):
            return encode_arrow(column)
    elif is_instance_of(column, "polars", "Series"):
        pl = sys.modules["polars"]
        if column.dtype in (pl.String, pl.Categorical, pl.Enum):
            (codes,), hashes = _factorize_integers([column.hash().to_numpy()])
            rows = np.empty(len(hashes), np.intp)
            rows[codes] = np.arange(len(codes))
            names = column.gather(rows)
            if names.gather(codes).equals(column):  # No two names share a hash.
                return Coded(codes, names.cast(pl.String).to_numpy())
    values = to_numpy(column)
    if values.dtype.kind not in "OUST" and not np.ma.is_masked(values):
        return np.asarray(values)
    if len(values) and type(values.item(0)) is int:
        values = array_of(values.tolist())
        if values.dtype != object:
            return values
    return _encode_strings(values) or encode_items(values.tolist())


def _encode_strings(items: Array) -> Coded | None:
    """Number many strings as the lines of a file, which is several times quicker than a dict.

    Returns None for other items, and for so few that compiling the kernels would not pay.
    """
    if len(items) <= _NAMES_PER_CHUNK or type(items.item(0)) is not str:
        return None
    from ..._kernels.tokens import hash_lines
    from .hash_tables import NameTable

    table, codes = NameTable(), np.empty(len(items), np.int32)
    for start, stop in spans(len(items), _NAMES_PER_CHUNK):
        try:
            # A short run of strings is still in the cache when it is joined.
            runs = np.array_split(items[start:stop], (stop - start) // 1024 + 1)
            parts = ["\n".join(strings.tolist()) for strings in runs]
            text = np.frombuffer("\n".join([*parts, ""]).encode(), np.uint8)
        except (TypeError, UnicodeError):
            return None
        cells = np.empty((2, stop - start), np.int64)
        if not hash_lines(text, *cells) or (chunk := table.encode(text, *cells)) is None:
            return None
        codes[start:stop] = chunk
    return Coded(codes, table.names())


def as_coded(column: Coded | Array) -> Coded:
    """Return codes for a column that ``encode`` has left as an array, too."""
    if isinstance(column, Coded):
        return column
    if column.dtype.kind in "iu":
        return Coded(*factorize_names(column))
    names, codes = np.unique(column, return_inverse=True)
    return Coded(codes, names)


def number_jointly(columns: Sequence[Coded | Array]) -> tuple[list[Array], Array]:
    """Number the names of some columns together. Return each column's codes, and the names.

    The order is that of ``factorize_names`` on the cells, row by row. The codes may share the
    memory of the columns.
    """
    arrays = [column for column in columns if not isinstance(column, Coded)]
    kinds = {array.dtype.kind for array in arrays}
    if len(arrays) == len(columns) and kinds in ({"i"}, {"u"}):
        return _factorize_integers(arrays)
    coded = list(map(as_coded, columns))

    def first_rows(column: Coded) -> Array:
        """Return the first row of each name, or the column's length if no row has it."""
        rows = np.full(len(column.names), len(column.codes))
        for start, stop in reversed(spans(len(column.codes), _NAMES_PER_CHUNK)):
            rows[column.codes[start:stop][::-1]] = np.arange(stop - 1, start - 1, -1)
        return rows

    rows = np.concatenate(run(first_rows, coded))
    order = np.argsort(rows, kind="stable")[: np.count_nonzero(rows < len(coded[0].codes))]
    new_codes = np.empty(len(rows), np.int32)
    all_names = np.concatenate([column.names.astype(object, copy=False) for column in coded])
    new_codes[order], names = factorize_names(all_names[order])
    tables = np.split(new_codes, np.cumsum([len(column.names) for column in coded]))
    return [_parallel_take(tables[i], column.codes) for i, column in enumerate(coded)], names


def sort_integer_names(columns: list[Array], names: Array) -> tuple[list[Array], Array]:
    """Sort the names numerically if all are integers, or all are strings of integers.

    Returns the columns of codes and the names, which are unchanged in any other case.
    """
    if names.dtype == object:
        if not all(isinstance(name, str) and INTEGER_PATTERN.fullmatch(name) for name in names):
            return columns, names
        order = np.argsort(array_of(list(map(int, names))), kind="stable")
    else:
        order = np.argsort(names)
    new_codes = np.empty(len(names), np.int32)
    new_codes[order] = np.arange(len(names))
    return [_parallel_take(new_codes, codes) for codes in columns], names[order]


def number_ends(sources: Coded | Array, targets: Coded | Array, bipartite: bool) -> Ends:
    """Number the vertices in two columns. The two sides of a bipartite graph are numbered apart."""
    if bipartite:
        ((rows,), row_names), ((cols,), col_names) = run(number_jointly, [[sources], [targets]])
        return Ends(rows, cols, row_names, col_names)
    (rows, cols), names = number_jointly([sources, targets])
    return Ends(rows, cols, names)


def _factorize_integers(columns: list[Array]) -> tuple[list[Array], Array]:
    """Return the codes of each column, and the sorted distinct integers of all the columns."""
    chunks = [
        column[start:stop]
        for column in columns
        for start, stop in spans(len(column), _NAMES_PER_CHUNK)
    ]
    extremes = [int(x) for pair in run(lambda ids: (ids.min(), ids.max()), chunks) for x in pair]
    largest = max(extremes, default=0)
    dtype = np.uint64 if largest >= 2**63 else np.int64

    # Small integers index a lookup table directly.
    if extremes and min(extremes) >= 0 and largest <= 2 * sum(map(len, columns)):
        used = np.zeros(largest + 1, bool)
        run(lambda ids: used.__setitem__(ids, True), chunks)
        if used.all():
            return [column.astype(np.int32, copy=False) for column in columns], np.flatnonzero(used)
        code_of = np.cumsum(used, dtype=np.int32) - 1
        return [_parallel_take(code_of, column) for column in columns], np.flatnonzero(used)

    # Short columns are not worth compiling a kernel for, so NumPy sorts them.
    if len(chunks) <= len(columns):
        names = np.unique(np.concatenate([column.astype(dtype) for column in columns]))
        return [np.searchsorted(names, x.astype(dtype)).astype(np.int32) for x in columns], names

    from .hash_tables import KeyTable  # imported late, since a small graph starts sooner without it

    table, column_codes = KeyTable(), [np.empty(len(column), np.int32) for column in columns]
    for column, codes in zip(columns, column_codes, strict=True):
        for start, stop in spans(len(column), _NAMES_PER_CHUNK):
            codes[start:stop] = table.encode(column[start:stop].astype(np.int64))
    names = table.keys().view(dtype)
    order = np.argsort(names)
    ranks = np.argsort(order).astype(np.int32)
    return [_parallel_take(ranks, codes, out=codes) for codes in column_codes], names[order]


def _parallel_take(table: Array, indices: Array, out: Array | None = None) -> Array:
    """Return ``table[indices]``, computed in parallel. ``out`` may be ``indices`` itself."""
    result = np.empty(len(indices), table.dtype) if out is None else out

    def take(chunk: slice) -> None:
        table.take(indices[chunk].astype(np.intp, copy=False), 0, out=result[chunk], mode="clip")

    run(take, [slice(start, stop) for start, stop in spans(len(indices), _NAMES_PER_CHUNK)])
    return result
