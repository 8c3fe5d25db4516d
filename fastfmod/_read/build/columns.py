"""Find the two ends and the weight among a table's columns or an edge's attributes.

A heading is the name of one column, and a header is the list of a table's headings.
The word lists here hold normalised headings: lower case, without spaces or punctuation.
"""

import re
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.warnings import warn
from .names import Ends

# The option ``columns``: the source, the target and perhaps the weight, by name or by position.
ColumnChoice = Sequence[str | int]

_BIOGRID_ENDS = "officialsymbolinteractora", "officialsymbolinteractorb"
# The usual headings of an edge's two ends, in order of preference.
_END_HEADINGS = [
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
    _BIOGRID_ENDS,
]
_END_WORDS = {word for pair in _END_HEADINGS for word in pair}
# The usual headings of the weights, in order of preference.
_WEIGHT_HEADINGS = [
    *("weight", "weights", "edgeweight", "value", "count", "counts", "frequency", "freq"),
    *("strength", "rating", "score", "combinedscore", "w", "n"),
]
# The headings that always mean weights, and never vertices.
_SURE_WEIGHT_HEADINGS = {"weight", "weights", "edgeweight", "count", "counts", "frequency", "freq"}
# What pandas, Polars and Arrow call the one value column of a grouped table.
_AGGREGATE_HEADINGS = {"0", "size", "len", "proportion", "countall", "weightsum"}
# The headings of a column that may only number the rows.
_ROW_ID_HEADINGS = {"id", "edge", "edgeid", "index", "key", "no", "nr"}
# Two ends of different types among these suggest a bipartite graph.
_VERTEX_TYPES = (
    "user|item|product|customer|movie|actor|author|paper|doc|document|word|term|gene|protein|"
    "disease|drug|plant|pollinator|species|site|person|group|event"
)
# The heading of a column of vertices. Group 1 is the type of vertex, if the heading gives one.
_VERTEX_HEADING = re.compile(
    f"(?:({_VERTEX_TYPES})|node|vertex|id|name|character|parent|child|follower|followee|citing|"
    "cited|ego|source|target|friend|regulator|tf|alter|head|tail|start|end|(?:id)?interactor)"
    "(?:id|name)?[12ab]?"
)


class Columns(NamedTuple):
    """The positions of the columns that hold the edges."""

    source: int
    target: int
    weight: int | None = None


def normalise_heading(name: str) -> str:
    """Normalise a heading: fold its case, and remove its spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def find_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """Find the columns with names like source and target, or FromNodeId and ToNodeId."""
    headings = [normalise_heading(name) for name in header]
    stems = [re.sub("(node|vertex)?(id|name)?$", "", name) for name in headings]
    for names in headings, stems:
        for source, target in _END_HEADINGS:
            if source in names and target in names:
                return names.index(source), names.index(target)
    return None


def is_vertex_heading(name: str) -> bool:
    """Tell whether a heading says that its column holds vertices, as user_id and geneA do."""
    return bool(_VERTEX_HEADING.fullmatch(normalise_heading(name)))


def first_two_share_stem(header: Sequence[str]) -> bool:
    """Tell whether the first two headings, and no others, differ only in their last character."""
    stems = [normalise_heading(name)[:-1] for name in header]
    return len(stems) > 1 and stems[0] == stems[1] and stems[0] not in stems[2:]


def names_both_ends(header: Sequence[str]) -> bool:
    """Tell whether a header names the two ends of an edge.

    It does if it has a usual pair such as source and target anywhere, or if it starts with a pair
    such as u and v, node1 and node2, or user and item.
    """
    if len(header) < 2:
        return False
    first, second = map(normalise_heading, header[:2])
    if find_ends(header) or (first, second) in (("u", "v"), ("i", "j")):
        return True
    if first[:-1] == second[:-1]:
        are_consecutive = len(first) > 1 and first[-1] + second[-1] in ("01", "12", "ab")
        return are_consecutive and first_two_share_stem(header)
    return is_vertex_heading(first) and is_vertex_heading(second)


def is_biogrid_header(header: Sequence[str]) -> bool:
    """Tell whether a header is BioGRID's.

    BioGRID's interactions have no direction. Its scores are not on one scale, so they are not
    taken as weights.
    """
    interactors = (*_BIOGRID_ENDS, "idinteractora", "idinteractorb")
    return sum(normalise_heading(name) in interactors for name in header) > 1


def is_edge_list_header(
    header: Sequence[str], has_row_names: bool = False, names_in_index: bool = False
) -> bool:
    """Tell whether a header belongs to a list of edges, and not to a matrix.

    Words such as source and count weigh less in a wide header, because a table of word counts has
    them by chance.

    Parameters
    ----------
    header : sequence of str
    has_row_names : bool, default=False
        Whether the rows may be named rows of numbers. A heading such as count is then more likely
        a vertex than a weight.
    names_in_index : bool, default=False
        Whether the names of the rows have no heading in ``header``.
    """
    ends = find_ends(header)
    if ends is not None and (len(header) < 12 or max(ends) < 4):
        return True
    if len(header) >= 6:
        return False
    weight_column = find_weight(header)
    if weight_column is None:
        return False
    if not has_row_names:
        return True
    if not header[0]:
        return is_edge_list_header(header[1:], has_row_names, names_in_index=True)
    is_third_of_three = weight_column == 2 and len(header) == 3
    return has_id_or_weight_heading(header) or (is_third_of_three and not names_in_index)


def has_id_or_weight_heading(header: Sequence[str]) -> bool:
    """Tell whether the headings after a first column of names are those of vertices or weights."""
    target = 2 if find_weight(header) == 1 else 1
    heading = header[min(target, len(header) - 1)]
    is_id = is_vertex_heading(heading) or normalise_heading(heading).endswith("id")
    is_weight = len(header) > 2 and normalise_heading(header[2]) == "weight"
    return is_id or is_weight or names_both_ends(header)


def find_weight(names: Sequence[str], weight: str | None = "weight") -> int | None:
    """Return the position of the column or attribute that holds the weights, or None.

    The default ``"weight"`` stands for any usual heading of weights, and may find none.
    Any other name must be among ``names``.
    """
    if weight is None:
        return None
    if weight != "weight":
        return column_position(names, weight, "weight")
    headings = [normalise_heading(name) for name in names]
    return next((headings.index(name) for name in _WEIGHT_HEADINGS if name in headings), None)


def weight_note(name: str | None, noun: str, unused: Sequence[str] = ()) -> list[str]:
    """Return the notes that say where the weights came from, and what was ignored.

    ``name`` is the source of the weights, if any. ``noun`` is "column" or "attribute".
    """
    notes = [] if name is None else [f"Weights are from the {noun} {name!r}."]
    if unused:
        plural = "s" if len(unused) > 1 else ""
        hint = " To use one as the weight, set weight." if name is None else ""
        notes.append(f"Ignored the {noun}{plural} {quote_names(unused)}.{hint}")
    if "sign" in map(normalise_heading, unused):
        warn(
            f"the {noun} 'sign' was ignored, so any negative edges count as positive: keep the "
            "positive ones or, for a file, set weight to 'sign' and positive to True"
        )
    return notes


def attribute_notes(attributes: Iterable[Any], weight: str | None) -> list[str]:
    """Return the notes on which edge attribute of an object is the weight, and which are ignored.

    Raises ValueError if the caller named a weight that no edge has.
    """
    known = dict.fromkeys(attributes)
    if weight not in (None, "weight", *known):
        raise ValueError(f"no edge has the attribute {weight!r}: correct weight, or set it to None")
    unused = [str(name) for name in known if name != weight]
    return weight_note(weight if weight in known else None, "attribute", unused)


def quote_names(names: Sequence[str]) -> str:
    """Quote and join names for a message, and shorten a long name or a long list."""
    text = ", ".join(repr(name[:40]) for name in names[:12])
    return f"{text}, …" if len(names) > 12 else text


def choose_columns(
    header: Sequence[str],
    columns: ColumnChoice | None,
    weight: str | None,
    notes: list[str],
    used: Sequence[int | None] = (),
) -> Columns:
    """Choose the columns of the source, the target and the weight, and add notes that say so.

    The caller's ``columns`` come first, then the ends that the header names, then the first two
    columns. The positions in ``used`` have another purpose, such as the times, and are passed over.
    """
    free = [i for i in range(len(header)) if i not in used]
    if len(free) < 2:
        raise ValueError(f"a table of edges needs two columns for the ends, and has {len(free)}")
    if columns is not None:
        chosen = Columns(*(column_position(header, column, "columns") for column in columns))
        if len(columns) == 2 and weight != "weight":
            chosen = chosen._replace(weight=find_weight(header, weight))
    else:
        free_header = [header[i] for i in free]
        ends = find_ends(free_header) or _guess_ends(free_header, weight)
        if weight == "weight":
            weight_column = _guess_weight(free_header, ends)
        else:
            weight_column = find_weight(free_header, weight)
        chosen = Columns(*(free[i] for i in (*ends, weight_column) if i is not None))
    if len(set(chosen)) < 3 or not {*chosen} <= {*free, None}:
        raise ValueError("one column is chosen twice: set columns to different ones")
    notes.append(f"Edges run from the column {header[chosen[0]]!r} to {header[chosen[1]]!r}.")
    unused = [name for i, name in enumerate(header) if i not in (*chosen, *used)]
    notes += weight_note(None if chosen.weight is None else header[chosen.weight], "column", unused)
    return chosen


def _guess_weight(header: Sequence[str], ends: tuple[int, int]) -> int | None:
    """Return the position of the weights among the columns other than ``ends``, or None."""
    if is_biogrid_header(header):
        return None
    weight_column = find_weight(["" if i in ends else name for i, name in enumerate(header)])
    if weight_column is not None:
        return weight_column
    # A single other column holds the weights if a library, and not the user, gave it its name.
    others = [i for i, name in enumerate(header) if name and i not in ends]
    if len(others) != 1:
        return None
    has_default_names = [name for name in header if name] == ["0", "1", "2"]
    if has_default_names or normalise_heading(header[others[0]]) in _AGGREGATE_HEADINGS:
        return others[0]
    return None


def warn_if_sides_share_ids(header: Sequence[str], chosen: Columns, ends: Ends) -> None:
    """Warn if the two ends are different types of vertex, like users and items, that share ids."""
    first, second = header[chosen.source], header[chosen.target]
    matches = (_VERTEX_HEADING.fullmatch(normalise_heading(heading)) for heading in (first, second))
    vertex_types = {match[1] for match in matches if match and match[1]}
    if len(vertex_types) < 2:
        return
    is_source = np.zeros(len(ends.row_names), bool)
    is_source[ends.rows] = True
    shared = ends.cols[is_source[ends.cols]]
    if len(shared):
        warn(
            f"{ends.row_names.item(shared[0])!r} in {first!r} and in {second!r} was read as "
            "one vertex: set kind to bipartite, or to undirected or directed if it is one"
        )


def _guess_ends(header: Sequence[str], weight: str | None) -> tuple[int, int]:
    """Return the positions of the ends in a header that has no usual pair of names for them.

    They are the first two columns other than the weights, unless a pair such as node1 and node2
    stands elsewhere. A doubtful guess gives a warning, and a baseless one an error.
    """
    # A first column without a name holds the row numbers that pandas and R write.
    has_row_numbers = len(header) > 2 and normalise_heading(header[0]) in ("", "unnamed0")
    candidates = list(range(1 if has_row_numbers else 0, len(header)))
    weight_column = find_weight(header, weight or "weight")
    if len(candidates) == 2:
        headings = {normalise_heading(header[i]) for i in candidates}
        if weight_column is not None and headings & (_SURE_WEIGHT_HEADINGS | _END_WORDS):
            raise ValueError(
                f"an end is missing: of the columns {quote_names(header)}, "
                f"{header[weight_column]!r} holds weights, not vertices; "
                "add the other end, or rename the columns source and target"
            )
        weight_column = None
    first, second, *rest = (i for i in candidates if i != weight_column)

    is_clear = first_two_share_stem([header[i] for i in (first, second, *rest)])
    if not rest or names_both_ends([header[first], header[second]]):
        is_clear |= len(rest) < 2 or weight_column is not None
    else:
        pair = _find_numbered_pair(header)
        if pair and {*pair} != {first, second}:
            return pair
    if len(rest) > 1 and weight_column is None and not is_clear:
        raise ValueError(
            f"cannot tell which of {quote_names(header)} are an edge's ends: name them source and "
            "target or, for a file, set columns; read a matrix as an array, or with format table"
        )

    # In a header such as source, weight, year, the target may have been left out.
    may_lack_target = (
        weight_column is not None
        and first < weight_column < second
        and normalise_heading(header[first]) in _END_WORDS
    )
    may_be_other_columns = len(rest) > 1 or normalise_heading(header[first]) in _ROW_ID_HEADINGS
    if may_lack_target or (may_be_other_columns and not is_clear):
        warn(
            f"{header[first]!r} and {header[second]!r} were taken for the ends of each edge: "
            "name the ends source and target or, for a file, set columns"
        )
    return first, second


def _find_numbered_pair(header: Sequence[str]) -> tuple[int, int] | None:
    """Find columns like node1 and node2, or geneA and geneB, anywhere in the header."""
    headings = [normalise_heading(name) for name in header]
    for i, heading in enumerate(headings):
        partner = heading[:-1] + {"1": "2", "a": "b"}.get(heading[-1:], "?")
        if is_vertex_heading(heading) and partner in headings:
            return i, headings.index(partner)
    return None


def column_position(names: Sequence[str], wanted: str | int, option: str) -> int:
    """Return the position of a column that the caller gave by name or by number.

    An exact name is tried first, then a normalised name, then a number.
    ``option`` is the argument that an error tells the caller to correct.
    """
    if isinstance(wanted, str):
        for key in str, normalise_heading:
            matches = [i for i, name in enumerate(names) if key(name) == key(wanted)]
            if len(matches) == 1:
                return matches[0]
            if matches:
                raise ValueError(f"two columns are named {wanted!r}: set columns to positions")
    if str(wanted).isdecimal() and int(wanted) < len(names):
        return int(wanted)
    choices = f"among {quote_names(names)}" if names else "in the input"
    raise ValueError(f"there is no {wanted!r} {choices}: correct {option}, or leave it unset")


def check_columns(columns: Any, weight: str | None) -> list[str | int] | None:
    """Check the option ``columns``, and return it as a list. A string is split at its commas."""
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
