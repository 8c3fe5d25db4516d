"""Find the two ends and the weight among a table's columns or an edge's attributes."""

import re
from collections.abc import Sequence
from typing import NamedTuple

Choice = Sequence[str | int]

_ENDS = [
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("from", "to"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("row", "col"),
    ("row", "column"),
]
_WEIGHTS = ["weight", "weights", "edgeweight", "value", "count", "counts", "frequency", "freq"]
_WEIGHTS += ["strength", "rating", "score", "w", "n"]


class Columns(NamedTuple):
    source: int
    target: int
    weight: int | None = None


def plain(name: str) -> str:
    """A header without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def find_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """The columns with names like source and target, or FromNodeId and ToNodeId."""
    exact = [plain(name) for name in header]
    stems = [re.sub("(node|vertex)?(id|name)?$", "", name) for name in exact]
    for names in exact, stems:
        for source, target in _ENDS:
            if source in names and target in names:
                return names.index(source), names.index(target)
    return None


def names_edges(header: Sequence[str]) -> bool:
    """Whether a header is an edge list's. A wide table of word counts has such words by chance."""
    ends = find_ends(header)
    if ends is not None and (len(header) < 12 or max(ends) < 4):
        return True
    return len(header) < 6 and find_weight(header) is not None


def find_weight(names: Sequence[str], weight: str | None = "weight") -> int | None:
    """The default takes any usual name for a weight, or none. Another name must be there."""
    if weight is None:
        return None
    if weight != "weight":
        return _position(names, weight, "weight")
    simple = [plain(name) for name in names]
    return next((simple.index(name) for name in _WEIGHTS if name in simple), None)


def weight_note(name: str | None, noun: str, unused: Sequence[str] = ()) -> list[str]:
    notes = [] if name is None else [f"Weights are from the {noun} {name!r}."]
    if unused:
        hint = " To use one as the weight, set weight." if name is None else ""
        notes.append(f"Ignored the {noun}{'s' * (len(unused) > 1)} {listed(unused)}.{hint}")
    return notes


def listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:12]) + ", …" * (len(names) > 12)


def choose(
    header: Sequence[str],
    columns: Choice | None,
    weight: str | None,
    notes: list[str],
    used: int | None = None,
) -> Columns:
    """The caller's columns, or those that the header names, or else the first two."""
    if columns is not None:
        chosen = Columns(*(_position(header, column, "columns") for column in columns))
        if len(columns) == 2 and weight != "weight":
            chosen = chosen._replace(weight=find_weight(header, weight))
    else:
        ends = find_ends(header) or _first_two(header, weight)
        others = ["" if place in ends else name for place, name in enumerate(header)]
        chosen = Columns(*ends, find_weight(others if weight == "weight" else header, weight))
    if len(set(chosen)) < 3:
        raise ValueError("one column is chosen twice: set columns to different ones")
    notes.append(f"Edges run from the column {header[chosen[0]]!r} to {header[chosen[1]]!r}.")
    unused = [name for place, name in enumerate(header) if place not in (*chosen, used)]
    notes += weight_note(None if chosen.weight is None else header[chosen.weight], "column", unused)
    return chosen


def _first_two(header: Sequence[str], weight: str | None) -> tuple[int, int]:
    # A first column without a name holds the row numbers that pandas and R write.
    places = list(range(int(len(header) > 2 and not header[0]), len(header)))
    weights = find_weight(header, weight or "weight") if len(places) > 2 else None
    first, second, *rest = (place for place in places if place != weights)
    stems = [plain(header[place])[:-1] for place in (first, second, *rest)]
    twins = stems[0] == stems[1] not in stems[2:]  # like protein1 and protein2
    if len(rest) > 1 and weights is None and not twins:
        raise ValueError(
            f"cannot tell which of {listed(header)} are an edge's ends: name them source and "
            "target or, for a file, set columns; read a matrix as an array, or with format table"
        )
    return first, second


def _position(names: Sequence[str], wanted: str | int, option: str) -> int:
    if isinstance(wanted, str):
        for spelling in str, plain:
            found = [
                place for place, name in enumerate(names) if spelling(name) == spelling(wanted)
            ]
            if len(found) == 1:
                return found[0]
            if found:
                raise ValueError(f"two columns are named {wanted!r}: set columns to positions")
    if str(wanted).isdecimal() and int(wanted) < len(names):
        return int(wanted)
    choices = f"among {listed(names)}" if names else "in the input"
    raise ValueError(f"there is no {wanted!r} {choices}: correct {option}, or leave it unset")
