"""Decide which spellings of a name are one vertex, and warn of those that only may be.

Two Unicode encodings of one accent are merged, and so are 2 and 2.0 among integers.
Names that differ in case or padding, such as "Ann" and "ann ", are *lookalikes*: they stay apart,
with a warning.
"""

import re
import unicodedata
from collections.abc import Callable, Hashable, Sequence
from decimal import Decimal
from itertools import filterfalse
from typing import Any

from ..._graphs.vertices import normalise_unicode
from ..._kernels.jit import Array
from ..._runtime.warnings import warn
from ..values import array_of
from .columns import normalise_heading
from .names import INTEGER_PATTERN, Ends, factorize_names

# A number as a column of floats would write it. The first line excludes 1.000, which may be a
# thousand, and 1.23457E+11, whose other digits a spreadsheet has cut off.
_FLOAT = re.compile(
    r"(?![1-9]\d{0,2}[.,]000$|\d[.,]\d{5}E\+[1-9]\d$)"
    r"-?(0|[1-9]\d{0,30})([.,]\d{1,30})?([eE]\+?\d\d?)?",
    re.ASCII,
)
# Among integer ids, these are probably a missing value, a row of totals or a damaged number.
_SUSPECT_ID = re.compile(r"(?i)na|n/a|nan|null|none|total|sum|\W+|[\d\W]+(e\+?\d+)?")
# The characters that are ignored at both ends of a name, in the search for lookalikes.
_PADDING = ". \t\xa0\u200b\u200e\u200f\ufeff\"':,;"


def merge_spellings(ends: Ends, notes: list[str]) -> Ends:
    """Merge the spellings of each name, for an input that has no list of its vertices."""
    rows, cols, row_names, col_names = ends
    new_codes, row_names = _merge_names(row_names, notes)
    if new_codes is not None:
        rows = new_codes[rows]
    if col_names is not None:
        new_codes, col_names = _merge_names(col_names, notes)
    if new_codes is not None:
        cols = new_codes[cols]
    return Ends(rows, cols, row_names, col_names)


def _merge_names(names: Array, notes: list[str]) -> tuple[Array | None, Array]:
    """Return each name's position among the merged names, or None if none changed, and the names.

    Warns if there are lookalikes.
    """
    if names.dtype != object:  # integers, or the strings that the bulk reader made of integers
        return None, names
    name_list = names.tolist()
    try:
        text = "\n".join(name_list)
    except TypeError:  # not all are strings
        _warn_of_lookalikes(name_list, lambda name: _lookalike_key(str(name)))
        return None, names
    if text.isascii() and text.replace("\n", "").isdigit():
        return None, names
    canonical = name_list
    if not unicodedata.is_normalized("NFC", text):
        canonical = list(map(normalise_unicode, name_list))
    sample = name_list[:100]
    if 4 * sum(bool(_FLOAT.fullmatch(name)) for name in sample) >= len(sample):
        canonical = _respell_whole_floats(canonical, notes)
    new_codes = None
    if canonical is not name_list:
        new_codes, names = factorize_names(canonical)
        if len(names) < len(name_list):
            notes.append(f"Merged {len(name_list):,} spellings into {len(names):,} names.")
        name_list = names.tolist()
    if _may_have_lookalikes(text):
        _warn_of_lookalikes(name_list, _lookalike_key)
    return new_codes, names


def _may_have_lookalikes(text: str) -> bool:
    """Screen all the names at once, which is quicker than one by one. Each line is one name."""
    lines = f"\n{text}\n"
    folded = _fold_case(text)
    if any(mark in text and (f"\n{mark}" in lines or f"{mark}\n" in lines) for mark in _PADDING):
        return True
    if text == folded or (text.isascii() and text == text.upper()):
        return False
    return len(set(folded.split("\n"))) <= text.count("\n")


def _respell_whole_floats(names: list[str], notes: list[str]) -> list[str]:
    """Rewrite names such as 2.0 and 1e+05 as 2 and 100000, if every name is a whole number.

    Such spellings arise when ids pass through a column of floats.
    If some name is no whole number, nothing is rewritten, but there may be a note or a warning.
    Returns the list ``names`` itself if nothing is rewritten.
    """
    non_integers = list(filterfalse(INTEGER_PATTERN.fullmatch, names))
    as_integer = {}
    for name in filter(_FLOAT.fullmatch, non_integers):
        if text := _integer_text(name):
            as_integer[name] = text
    n_integers = len(names) - len(non_integers)
    n_others = len(non_integers) - len(as_integer)
    if not n_others:
        respelled = [as_integer.get(name, name) for name in names]
        # If all the names are distinct floats, they are consistent, and stay as they are.
        is_mixed = non_integers and (n_integers or len(set(respelled)) < len(names))
        return respelled if is_mixed else names
    if n_integers >= 3 * n_others:
        others = (name for name in non_integers if name not in as_integer)
        example = min(others, key=lambda name: not _SUSPECT_ID.match(name))  # a suspect one first
        notes.append(f"Among names that are integers, {example[:40]!r} is a vertex of its own.")
        if _SUSPECT_ID.fullmatch(example):
            warn(f"{example!r} may be a missing or damaged id: correct it, or remove its edges")
    if as_integer:
        _warn_of_lookalikes(names, lambda name: as_integer.get(name, name))
    return names


def _integer_text(name: str) -> str | None:
    """Rewrite the text of a float as that of an integer, or return None if it is not whole."""
    value = Decimal(name.replace(",", "."))
    return str(int(value)) if value == int(value) else None


def _fold_case(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def _lookalike_key(name: str) -> str:
    """Return the name without its case and its padding. Lookalikes have equal keys."""
    return _fold_case(name.strip(_PADDING)) or name


def _warn_of_lookalikes(names: Sequence[Any], key: Callable[[Any], Hashable]) -> None:
    """Warn of the first two names that have the same ``key``, if there are any."""
    if len(set(map(key, names))) == len(names):
        return
    first_with_key: dict[Hashable, Any] = {}
    name = next(name for name in names if first_with_key.setdefault(key(name), name) is not name)
    warn(
        f"{first_with_key[key(name)]!r} and {name!r} were kept as two vertices: "
        "if they are one, write them alike"
    )


def match_sides(row_names: Array, col_names: Array) -> list[int] | None:
    """Return the column that has each row's name, or None unless both sides have the same names.

    The names are compared as they are, and then as canonical text, so that 7 matches "7".
    """
    for key in (lambda name: name), canonical_text:
        column_of = {key(name): i for i, name in enumerate(col_names.tolist())}
        order = [column_of.get(key(name), -1) for name in row_names.tolist()]
        if len(row_names) == len(col_names) == len(set(order)) and -1 not in order:
            return order
    return None


def canonical_text(name: Any) -> str:
    """Return a name as a string, with composed accents, and with a whole float as an integer."""
    text = normalise_unicode(str(name))
    return (_FLOAT.fullmatch(text) and _integer_text(text)) or text


def sides_nearly_match(row_names: Array, col_names: Array) -> bool:
    """Tell whether a table's rows and columns look like one set of vertices, spelt differently."""
    rows, cols = (
        {normalise_heading(str(name)) for name in side.tolist()} for side in (row_names, col_names)
    )
    if {f"x{name}" for name in rows} == cols:  # R writes the heading 1 as X1
        return True
    shared = [name for name in rows & cols if name and not name.isdigit()]
    return 2 * len(shared) > max(len(rows), len(cols))


def check_distinct_names(names: Array, side: str) -> Array:
    """Check that no name repeats on one side of a table, and return them with composed accents.

    ``side`` is "row" or "column", for the error.
    """
    canonical = list(map(normalise_unicode, names.tolist()))
    seen = set()
    for name in canonical:
        if name in seen:
            raise ValueError(f"the table has two {side}s named {name!r}: rename or merge them")
        seen.add(name)
    if names.dtype != object:
        return names
    _warn_of_lookalikes(canonical, lambda name: _lookalike_key(str(name)))
    return array_of(canonical)
