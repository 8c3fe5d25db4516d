"""Decide which names are one vertex, and warn of those that only may be."""

import re
import unicodedata
from collections.abc import Callable, Hashable, Sequence
from decimal import Decimal
from itertools import filterfalse
from typing import Any

from ..._graphs.vertices import composed
from ..._kernels.jit import Array
from ..._runtime.warnings import warn
from .columns import plain
from .names import INTEGER, Ends, name_array, numbered

# Not 1.000, which may be a thousand, nor 1.23457E+11, of which a spreadsheet cut the rest.
_FLOAT = re.compile(
    r"(?![1-9]\d{0,2}[.,]000$|\d[.,]\d{5}E\+[1-9]\d$)"
    r"-?(0|[1-9]\d{0,30})([.,]\d{1,30})?([eE]\+?\d\d?)?",
    re.ASCII,
)
_STRAY = re.compile(r"(?i)na|n/a|nan|null|none|total|sum|\W+|[\d\W]+(e\+?\d+)?")
_PADDING = ". \t\xa0\u200b\u200e\u200f\ufeff\"':,;"


def settled(ends: Ends, notes: list[str]) -> Ends:
    """Merge the spellings of one name, in an input that lists no vertices of its own."""
    rows, cols, row_names, col_names = ends
    places, row_names = _merged(row_names, notes)
    rows = rows if places is None else places[rows]
    if col_names is not None:
        places, col_names = _merged(col_names, notes)
    return Ends(rows, cols if places is None else places[cols], row_names, col_names)


def _merged(names: Array, notes: list[str]) -> tuple[Array | None, Array]:
    if names.dtype != object:  # integers, or the bulk reader's spellings of them
        return None, names
    listed = names.tolist()
    try:
        text = "\n".join(listed)
    except TypeError:
        _warn_of_twins(listed, lambda name: _look(str(name)))
        return None, names
    if text.isascii() and text.replace("\n", "").isdigit():
        return None, names
    usual = listed if unicodedata.is_normalized("NFC", text) else list(map(composed, listed))
    if 4 * sum(bool(_FLOAT.fullmatch(name)) for name in listed[:100]) >= len(listed[:100]):
        usual = _as_integers(usual, notes)
    places = None
    if usual is not listed:
        places, names = numbered(usual)
        if len(names) < len(listed):
            notes.append(f"Merged {len(listed):,} spellings into {len(names):,} names.")
        listed = names.tolist()
    if _may_have_twins(text):
        _warn_of_twins(listed, _look)
    return places, names


def _may_have_twins(text: str) -> bool:
    """A quick look at all the names at once, one on each line."""
    lines, folded = f"\n{text}\n", _folded(text)
    if any(mark in text and (f"\n{mark}" in lines or f"{mark}\n" in lines) for mark in _PADDING):
        return True
    if text == folded or (text.isascii() and text == text.upper()):
        return False
    return len(set(folded.split("\n"))) <= text.count("\n")


def _as_integers(names: list[str], notes: list[str]) -> list[str]:
    """Among integers, 2.0 and 1e+05 are what a column of floats made of 2 and 100000."""
    odd = list(filterfalse(INTEGER.fullmatch, names))
    wholes = {name: whole for name in filter(_FLOAT.fullmatch, odd) if (whole := _whole(name))}
    plains = len(names) - len(odd)
    if len(wholes) == len(odd):
        spelled = [wholes.get(name, name) for name in names]
        return spelled if odd and (plains or len(set(spelled)) < len(names)) else names
    if plains >= 3 * (len(odd) - len(wholes)):
        stray = min((name for name in odd if name not in wholes), key=lambda n: not _STRAY.match(n))
        notes.append(f"Among names that are integers, {stray[:40]!r} is a vertex of its own.")
        if _STRAY.fullmatch(stray):
            warn(f"{stray!r} may be a missing or damaged id: correct it, or remove its edges")
    if wholes:
        _warn_of_twins(names, lambda name: wholes.get(name, name))
    return names


def _whole(name: str) -> str | None:
    value = Decimal(name.replace(",", "."))
    return str(int(value)) if value == int(value) else None


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def _look(name: str) -> str:
    return _folded(name.strip(_PADDING)) or name


def _warn_of_twins(names: Sequence[Any], look: Callable[[Any], Hashable]) -> None:
    if len(set(map(look, names))) == len(names):
        return
    seen: dict[Hashable, Any] = {}
    name = next(name for name in names if seen.setdefault(look(name), name) is not name)
    warn(
        f"{seen[look(name)]!r} and {name!r} were kept as two vertices: "
        "if they are one, write them alike"
    )


def matched(rows: Array, cols: Array) -> list[int] | None:
    """Each row's column, if a table's two sides have the same names, as text or as numbers."""
    for key in (lambda name: name), spelling:
        places = {key(name): place for place, name in enumerate(cols.tolist())}
        order = [places.get(key(name), -1) for name in rows.tolist()]
        if len(rows) == len(cols) == len(set(order)) and -1 not in order:
            return order
    return None


def spelling(name: Any) -> str:
    text = composed(str(name))
    return (_FLOAT.fullmatch(text) and _whole(text)) or text


def nearly_matched(rows: Array, cols: Array) -> bool:
    """Whether the sides look like one set of vertices. R writes the heading 1 as X1."""
    first, second = ({plain(str(name)) for name in side.tolist()} for side in (rows, cols))
    if {f"x{name}" for name in first} == second:
        return True
    shared = [name for name in first & second if name and not name.isdigit()]
    return 2 * len(shared) > max(len(first), len(second))


def distinct(names: Array, side: str) -> Array:
    """One side of a table, whose names must all differ."""
    usual, seen = list(map(composed, names.tolist())), set()
    for name in usual:
        if name in seen:
            raise ValueError(f"the table has two {side}s named {name!r}: rename or merge them")
        seen.add(name)
    if names.dtype != object:
        return names
    _warn_of_twins(usual, lambda name: _look(str(name)))
    return name_array(usual)
