"""Number the vertices that an edge list names."""

import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._kernels.jit import Array
from ..._runtime.parallel import run, spans

INTEGER = re.compile(r"[+-]?[0-9]{1,200}")
_SPAN = 1 << 18
_FIRST_TABLE = 1 << 12


class Ends(NamedTuple):
    """Each edge's two ends, as positions in the names. Only a bipartite graph has ``col_names``."""

    rows: Array
    cols: Array
    row_names: Array
    col_names: Array | None = None


def name_array(names: Collection[Any]) -> Array:
    """Integers as int64, and anything else, tuples too, as objects."""
    if all(type(name) is int and abs(name) < 2**63 for name in names):
        return np.fromiter(names, np.int64, len(names))
    return np.fromiter(names, object, len(names))


def text_names(numbers: Array) -> Array:
    return np.fromiter(map(str, numbers.tolist()), object, len(numbers))


def numbered(items: Sequence[Any] | Array) -> tuple[Array, Array]:
    """Each item's position among the distinct names, and those names."""
    if isinstance(items, np.ndarray) and items.dtype.kind in "iu":
        (codes,), names = _numbered_integers([items])
        return codes, names
    items = items.tolist() if isinstance(items, np.ndarray) else items
    places = {name: place for place, name in enumerate(dict.fromkeys(items))}
    codes = np.fromiter(map(places.__getitem__, items), np.int32, len(items))
    return in_order(codes, name_array(places))


def in_order(codes: Array, names: Array) -> tuple[Array, Array]:
    """Names that are all integers, or all spell integers, are put in numerical order."""
    if names.dtype == object:
        if not all(isinstance(name, str) and INTEGER.fullmatch(name) for name in names):
            return codes, names
        order = np.argsort(name_array(list(map(int, names))), kind="stable")
    else:
        order = np.argsort(names)
    places = np.empty(len(names), np.int32)
    places[order] = np.arange(len(names))
    return _looked_up(places, codes), names[order]


def ends_of_integers(first: Array, second: Array, bipartite: bool) -> Ends:
    """From the two ends' columns, which the result may share."""
    if bipartite:
        ((rows,), row_names), ((cols,), col_names) = map(_numbered_integers, ([first], [second]))
        return Ends(rows, cols, row_names, col_names)
    (rows, cols), names = _numbered_integers([first, second])
    return Ends(rows, cols, names)


def _numbered_integers(columns: list[Array]) -> tuple[list[Array], Array]:
    """Return each column's positions among the names of all, and those names, which rise."""
    parts = [column[slice(*span)] for column in columns for span in spans(len(column), _SPAN)]
    ends = [int(end) for pair in run(lambda part: (part.min(), part.max()), parts) for end in pair]
    dtype = np.uint64 if max(ends, default=0) >= 2**63 else np.int64
    if ends and min(ends) >= 0 and max(ends) <= 2 * sum(map(len, columns)):  # a table will do
        used = np.zeros(max(ends) + 1, bool)
        run(lambda part: used.__setitem__(part, True), parts)
        if used.all():
            return [column.astype(np.int32, copy=False) for column in columns], np.flatnonzero(used)
        places = np.cumsum(used, dtype=np.int32) - 1
        return [_looked_up(places, column) for column in columns], np.flatnonzero(used)
    if len(parts) <= len(columns):  # too few to compile a kernel for
        names = np.unique(np.concatenate([column.astype(dtype) for column in columns]))
        return [np.searchsorted(names, x.astype(dtype)).astype(np.int32) for x in columns], names
    codes, names = interned(columns)
    order = np.argsort(names.view(dtype))
    places = np.argsort(order).astype(np.int32)
    return [_looked_up(places, each, each) for each in codes], names.view(dtype)[order]


def interned(columns: list[Array]) -> tuple[list[Array], Array]:
    """Return each integer's number in order of first appearance, and the distinct ones as int64."""
    from ..._kernels import tokens  # late, since a small graph starts sooner without it

    codes = [np.empty(len(column), np.int32) for column in columns]
    table, count = np.full((_FIRST_TABLE, 2), -1, np.int64), 0

    def distinct() -> Array:
        taken, known = table[table[:, 1] >= 0], np.empty(count, np.int64)
        known[taken[:, 1]] = taken[:, 0]
        return known

    for column, out in zip(columns, codes, strict=True):
        place = 0
        while place < len(column):
            keys = column[place : place + _SPAN].astype(np.int64)
            done, count = tokens.intern(keys, table, count, out[place:])
            place += done
            if done < len(keys):
                known, table = distinct(), np.full((4 * len(table), 2), -1, np.int64)
                tokens.intern(known, table, 0, np.empty(count, np.int32))
    return codes, distinct()


def _looked_up(table: Array, places: Array, out: Array | None = None) -> Array:
    """``table[places]``, in parallel."""
    found = np.empty(len(places), table.dtype) if out is None else out
    parts = [slice(*span) for span in spans(len(places), _SPAN)]
    run(lambda at: table.take(places[at].astype(np.intp, copy=False), 0, found[at], "clip"), parts)
    return found


def ends_of(pairs: Sequence[Any] | Array, bipartite: bool) -> Ends:
    """From the names source, target, source, target, … Each side of a bipartite graph is apart."""
    if bipartite:
        (rows, row_names), (cols, col_names) = numbered(pairs[::2]), numbered(pairs[1::2])
        return Ends(rows, cols, row_names, col_names)
    codes, names = numbered(pairs)
    return Ends(codes[::2], codes[1::2], names)
