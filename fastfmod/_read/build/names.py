"""Number the vertices that an edge list names."""

import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._kernels.jit import Array
from ..._runtime.parallel import run, spans

INTEGER = re.compile(r"[+-]?[0-9]{1,200}")
_SPAN = 1 << 18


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
        return _numbered_integers(items)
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


def numbered_densely(items: Array) -> tuple[Array, Array] | None:
    """As ``numbered``, by a table with a place for every number; None if that is too large."""
    parts = [items[slice(*span)] for span in spans(len(items), _SPAN)]
    ends = [int(end) for pair in run(lambda part: (part.min(), part.max()), parts) for end in pair]
    if not ends or min(ends) < 0 or max(ends) > 2 * len(items):
        return None
    used = np.zeros(max(ends) + 1, bool)
    run(lambda part: used.__setitem__(part, True), parts)
    return _looked_up(np.cumsum(used, dtype=np.int32) - 1, items), np.flatnonzero(used)


def _numbered_integers(items: Array) -> tuple[Array, Array]:
    if dense := numbered_densely(items):
        return dense
    names, codes = np.unique(items, return_inverse=True)
    return codes.astype(np.int32), names


def _looked_up(table: Array, places: Array) -> Array:
    """``table[places]``, in parallel."""
    found = np.empty(len(places), table.dtype)
    parts = [slice(*span) for span in spans(len(places), _SPAN)]
    run(
        lambda part: table.take(
            places[part].astype(np.intp, copy=False), out=found[part], mode="clip"
        ),
        parts,
    )
    return found


def ends_of(pairs: Sequence[Any] | Array, bipartite: bool) -> Ends:
    """From the names source, target, source, target, … Each side of a bipartite graph is apart."""
    if bipartite:
        (rows, row_names), (cols, col_names) = numbered(pairs[::2]), numbered(pairs[1::2])
        return Ends(rows, cols, row_names, col_names)
    codes, names = numbered(pairs)
    return Ends(codes[::2], codes[1::2], names)
