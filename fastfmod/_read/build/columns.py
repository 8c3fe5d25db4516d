"""Find the two ends and the weight among a table's columns or an edge's attributes."""

import re
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.warnings import warn
from .names import Ends

Choice = Sequence[str | int]

_BIOGRID = "officialsymbolinteractora", "officialsymbolinteractorb"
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
    _BIOGRID,
]
_END_WORDS = {word for pair in _ENDS for word in pair}
_WEIGHTS = ["weight", "weights", "edgeweight", "value", "count", "counts", "frequency", "freq"]
_WEIGHTS += ["strength", "rating", "score", "combinedscore", "w", "n"]
_NEVER_ENDS = {"weight", "weights", "edgeweight", "count", "counts", "frequency", "freq"}
# What pandas, Polars and Arrow call the one value of a grouped table.
_TALLIES = {"0", "size", "len", "proportion", "countall", "weightsum"}
_ROW_IDS = {"id", "edge", "edgeid", "index", "key", "no", "nr"}
_KINDS = (
    "user|item|product|customer|movie|actor|author|paper|doc|document|word|term|gene|protein|"
    "disease|drug|plant|pollinator|species|site|person|group|event"
)
_THING = re.compile(
    f"(?:({_KINDS})|node|vertex|id|name|character|parent|child|follower|followee|citing|cited|ego|"
    "source|target|friend|regulator|tf|alter|head|tail|start|end|(?:id)?interactor)(?:id|name)?[12ab]?"
)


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


def is_thing(name: str) -> bool:
    """Whether a heading says what a vertex is, like user_id or geneA."""
    return bool(_THING.fullmatch(plain(name)))


def are_twins(header: Sequence[str]) -> bool:
    """Whether the first two headings, and no others, differ in their last character alone."""
    stems = [plain(name)[:-1] for name in header]
    return len(stems) > 1 and stems[0] == stems[1] not in stems[2:]


def are_paired(header: Sequence[str]) -> bool:
    """Whether the headings are those of two ends: known ones, or the first two as a pair."""
    if len(header) < 2:
        return False
    first, second = map(plain, header[:2])
    if find_ends(header) or (first, second) in (("u", "v"), ("i", "j")):
        return True
    if first[:-1] == second[:-1]:
        return len(first) > 1 and first[-1] + second[-1] in ("01", "12", "ab") and are_twins(header)
    return is_thing(first) and is_thing(second)


def is_mutual(header: Sequence[str]) -> bool:
    """BioGRID's interactions have no direction, and its scores are not on one scale."""
    return sum(plain(name) in (*_BIOGRID, "idinteractora", "idinteractorb") for name in header) > 1


def names_edges(header: Sequence[str], labelled: bool = False, index: bool = False) -> bool:
    """Whether a header is an edge list's. A wide table of word counts has such words by chance.

    Over ``labelled`` rows of numbers, a heading like count is more likely a vertex than a weight.
    With ``index``, the labels have no heading here.
    """
    ends = find_ends(header)
    if ends is not None and (len(header) < 12 or max(ends) < 4):
        return True
    if len(header) >= 6 or (weight := find_weight(header)) is None:
        return False
    if not labelled:
        return True
    if not header[0]:
        return names_edges(header[1:], labelled, index=True)
    return names_ids(header) or (weight == 2 and len(header) == 3 and not index)


def names_ids(header: Sequence[str]) -> bool:
    """Whether the numbers beside a column of names are headed as vertices or as weights."""
    second = header[min(1 + (find_weight(header) == 1), len(header) - 1)]
    by_id = is_thing(second) or plain(second).endswith("id") or are_paired(header)
    return by_id or [*map(plain, header[2:3])] == ["weight"]


def find_weight(names: Sequence[str], weight: str | None = "weight") -> int | None:
    """The default takes any usual name for a weight, or none. Another name must be there."""
    if weight is None:
        return None
    if weight != "weight":
        return position(names, weight, "weight")
    simple = [plain(name) for name in names]
    return next((simple.index(name) for name in _WEIGHTS if name in simple), None)


def weight_note(name: str | None, noun: str, unused: Sequence[str] = ()) -> list[str]:
    notes = [] if name is None else [f"Weights are from the {noun} {name!r}."]
    if unused:
        hint = " To use one as the weight, set weight." if name is None else ""
        notes.append(f"Ignored the {noun}{'s' * (len(unused) > 1)} {listed(unused)}.{hint}")
    if "sign" in map(plain, unused):
        notes.append("Edges of negative sign count as positive: keep the positive ones if not.")
    return notes


def attribute_notes(attributes: Iterable[Any], weight: str | None) -> list[str]:
    """Say which of an object's edge attributes is the weight, and which are ignored."""
    known = dict.fromkeys(attributes)
    if weight not in (None, "weight", *known):
        raise ValueError(f"no edge has the attribute {weight!r}: correct weight, or set it to None")
    unused = [str(name) for name in known if name != weight]
    return weight_note(weight if weight in known else None, "attribute", unused)


def listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:12]) + ", …" * (len(names) > 12)


def choose(
    header: Sequence[str],
    columns: Choice | None,
    weight: str | None,
    notes: list[str],
    used: Sequence[int | None] = (),
) -> Columns:
    """The caller's columns, or those that the header names, or else the first two not ``used``."""
    free = [place for place in range(len(header)) if place not in used]
    if len(free) < 2:
        raise ValueError(f"a table of edges needs two columns for the ends, and has {len(free)}")
    if columns is not None:
        chosen = Columns(*(position(header, column, "columns") for column in columns))
        if len(columns) == 2 and weight != "weight":
            chosen = chosen._replace(weight=find_weight(header, weight))
    else:
        rest = [header[place] for place in free]
        ends = find_ends(rest) or _first_two(rest, weight)
        others = ["" if place in ends else name for place, name in enumerate(rest)]
        found = find_weight(others if weight == "weight" else rest, weight)
        if weight == "weight":
            found = None if is_mutual(rest) else _tally(rest, ends) if found is None else found
        chosen = Columns(free[ends[0]], free[ends[1]], None if found is None else free[found])
    if len(set(chosen)) < 3 or not {*chosen} <= {*free, None}:
        raise ValueError("one column is chosen twice: set columns to different ones")
    notes.append(f"Edges run from the column {header[chosen[0]]!r} to {header[chosen[1]]!r}.")
    unused = [name for place, name in enumerate(header) if place not in (*chosen, *used)]
    notes += weight_note(None if chosen.weight is None else header[chosen.weight], "column", unused)
    return chosen


def _tally(header: Sequence[str], ends: tuple[int, int]) -> int | None:
    """The only other column, if a library gave it its name."""
    rest = [place for place, name in enumerate(header) if name and place not in ends]
    numbered = [name for name in header if name] == ["0", "1", "2"]
    return rest[0] if len(rest) == 1 and (numbered or plain(header[rest[0]]) in _TALLIES) else None


def doubt_sides(header: Sequence[str], chosen: Columns, ends: Ends) -> None:
    """Warn where the ends are different kinds of thing, like users and items, that share ids."""
    first, second = header[chosen.source], header[chosen.target]
    kinds = {match and match[1] for match in map(_THING.fullmatch, map(plain, (first, second)))}
    if len(kinds - {None}) == 2:
        is_row = np.zeros(len(ends.row_names), bool)
        is_row[ends.rows] = True
        if len(shared := ends.cols[is_row[ends.cols]]):
            warn(
                f"{ends.row_names.item(shared[0])!r} in {first!r} and in {second!r} was read as "
                "one vertex: set kind to bipartite, or to undirected or directed if it is one"
            )


def _first_two(header: Sequence[str], weight: str | None) -> tuple[int, int]:
    # A first column without a name holds the row numbers that pandas and R write.
    places = list(range(len(header) > 2 and plain(header[0]) in ("", "unnamed0"), len(header)))
    weights = find_weight(header, weight or "weight")
    names = {plain(header[place]) for place in places}
    if len(places) == 2:
        if weights is not None and names & (_NEVER_ENDS | _END_WORDS):
            raise ValueError(
                f"an end is missing: of the columns {listed(header)}, {header[weights]!r} holds "
                "weights, not vertices; add the other end, or rename the columns source and target"
            )
        weights = None
    first, second, *rest = (place for place in places if place != weights)
    twins = are_twins([header[place] for place in (first, second, *rest)])
    if not rest or are_paired([header[first], header[second]]):
        twins |= len(rest) < 2 or weights is not None
    elif (pair := _numbered_pair(header)) and {*pair} != {first, second}:
        return pair
    if len(rest) > 1 and weights is None and not twins:
        raise ValueError(
            f"cannot tell which of {listed(header)} are an edge's ends: name them source and "
            "target or, for a file, set columns; read a matrix as an array, or with format table"
        )
    lone = weights is not None and first < weights < second and plain(header[first]) in _END_WORDS
    if lone or (not twins and (len(rest) > 1 or plain(header[first]) in _ROW_IDS)):
        warn(
            f"{header[first]!r} and {header[second]!r} were taken for the ends of each edge: "
            "name the ends source and target or, for a file, set columns"
        )
    return first, second


def _numbered_pair(header: Sequence[str]) -> tuple[int, int] | None:
    """Columns like node1 and node2, wherever they stand."""
    names = [plain(name) for name in header]
    for place, name in enumerate(names):
        partner = name[:-1] + {"1": "2", "a": "b"}.get(name[-1:], "?")
        if is_thing(name) and partner in names:
            return place, names.index(partner)
    return None


def position(names: Sequence[str], wanted: str | int, option: str) -> int:
    if isinstance(wanted, str):
        for spelling in str, plain:
            found = [i for i, name in enumerate(names) if spelling(name) == spelling(wanted)]
            if len(found) == 1:
                return found[0]
            if found:
                raise ValueError(f"two columns are named {wanted!r}: set columns to positions")
    if str(wanted).isdecimal() and int(wanted) < len(names):
        return int(wanted)
    choices = f"among {listed(names)}" if names else "in the input"
    raise ValueError(f"there is no {wanted!r} {choices}: correct {option}, or leave it unset")


def checked_columns(columns: Any, weight: str | None) -> list[str | int] | None:
    if columns is None:
        return None
    chosen = columns.split(",") if isinstance(columns, str) else columns
    chosen = list(chosen) if hasattr(chosen, "__iter__") else []
    are_valid = (isinstance(x, str) or (isinstance(x, Integral) and int(x) >= 0) for x in chosen)
    if len(chosen) not in (2, 3) or not all(are_valid):
        raise ValueError(
            "columns must be 2 or 3 names or positions from 0 (source, target, weight), "
            f"not {columns!r}"
        )
    if len(chosen) == 3 and weight != "weight":
        raise ValueError("weight and the third of columns both choose the weights: set only one")
    return [column if isinstance(column, str) else int(column) for column in chosen]
