"""Number the vertices that an edge list names, as ``pandas.factorize`` would.

A name's *code* is its position in the array of distinct names.
"""

import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._kernels.jit import Array
from ..._runtime.parallel import run, spans

INTEGER_PATTERN = re.compile(r"[+-]?[0-9]{1,200}")
# The names that one task handles.
# A higher value needs larger temporary arrays; a lower one spends more time on starting tasks.
_NAMES_PER_CHUNK = 1 << 18
# The first size of the hash table, a power of 2.
# A higher value wastes memory on few names; a lower one makes the table grow more often.
_FIRST_TABLE = 1 << 12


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


def name_array(names: Collection[Any]) -> Array:
    """Return names as a 1-D array: of int64 if all are ints that fit, and otherwise of objects.

    A tuple stays one name.
    """
    if all(type(name) is int and abs(name) < 2**63 for name in names):
        return np.fromiter(names, np.int64, len(names))
    return np.fromiter(names, object, len(names))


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
    items = items.tolist() if isinstance(items, np.ndarray) else items
    code_of = {name: code for code, name in enumerate(dict.fromkeys(items))}
    codes = np.fromiter(map(code_of.__getitem__, items), np.int32, len(items))
    return sort_integer_names(codes, name_array(code_of))


def sort_integer_names(codes: Array, names: Array) -> tuple[Array, Array]:
    """Sort the names numerically if all are integers, or all are strings of integers.

    Returns the codes and the names, which are unchanged in any other case.
    """
    if names.dtype == object:
        if not all(isinstance(name, str) and INTEGER_PATTERN.fullmatch(name) for name in names):
            return codes, names
        order = np.argsort(name_array(list(map(int, names))), kind="stable")
    else:
        order = np.argsort(names)
    new_codes = np.empty(len(names), np.int32)
    new_codes[order] = np.arange(len(names))
    return _parallel_take(new_codes, codes), names[order]


def ends_from_integers(sources: Array, targets: Array, bipartite: bool) -> Ends:
    """Number the vertices in two columns of integers. The result may share their memory."""
    if bipartite:
        (rows,), row_names = _factorize_integers([sources])
        (cols,), col_names = _factorize_integers([targets])
        return Ends(rows, cols, row_names, col_names)
    (rows, cols), names = _factorize_integers([sources, targets])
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

    column_codes, names = factorize_by_hashing(columns)
    order = np.argsort(names.view(dtype))
    ranks = np.argsort(order).astype(np.int32)
    column_codes = [_parallel_take(ranks, codes, out=codes) for codes in column_codes]
    return column_codes, names.view(dtype)[order]


def factorize_by_hashing(columns: list[Array]) -> tuple[list[Array], Array]:
    """Number integers in order of first appearance, with a hash table.

    Returns the codes of each column, and the distinct integers as int64.
    """
    from ..._kernels import tokens  # imported late, since a small graph starts sooner without it

    column_codes = [np.empty(len(column), np.int32) for column in columns]
    table = np.full((_FIRST_TABLE, 2), -1, np.int64)  # rows of (key, code); -1 marks a free row
    n_distinct = 0

    def keys_by_code() -> Array:
        occupied = table[table[:, 1] >= 0]
        distinct = np.empty(n_distinct, np.int64)
        distinct[occupied[:, 1]] = occupied[:, 0]
        return distinct

    for column, codes in zip(columns, column_codes, strict=True):
        start = 0
        while start < len(column):
            keys = column[start : start + _NAMES_PER_CHUNK].astype(np.int64)
            n_done, n_distinct = tokens.intern(keys, table, n_distinct, codes[start:])
            start += n_done
            if n_done < len(keys):  # the table is too full, so move its keys to a larger one
                known = keys_by_code()
                table = np.full((4 * len(table), 2), -1, np.int64)
                tokens.intern(known, table, 0, np.empty(n_distinct, np.int32))
    return column_codes, keys_by_code()


def _parallel_take(table: Array, indices: Array, out: Array | None = None) -> Array:
    """Return ``table[indices]``, computed in parallel. ``out`` may be ``indices`` itself."""
    result = np.empty(len(indices), table.dtype) if out is None else out

    def take(chunk: slice) -> None:
        table.take(indices[chunk].astype(np.intp, copy=False), 0, out=result[chunk], mode="clip")

    run(take, [slice(start, stop) for start, stop in spans(len(indices), _NAMES_PER_CHUNK)])
    return result


def ends_from_names(pairs: Sequence[Any] | Array, bipartite: bool) -> Ends:
    """Number the vertices in a flat list of names: source, target, source, target, and so on.

    The two sides of a bipartite graph are numbered separately.
    """
    if bipartite:
        rows, row_names = factorize_names(pairs[::2])
        cols, col_names = factorize_names(pairs[1::2])
        return Ends(rows, cols, row_names, col_names)
    codes, names = factorize_names(pairs)
    return Ends(codes[::2], codes[1::2], names)
