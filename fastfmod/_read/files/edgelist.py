"""Lists of edges in delimited text, with the conventions of SNAP, KONECT, Gephi and NetworkX."""

import re
from array import array
from itertools import filterfalse, product
from typing import NamedTuple

import numpy as np

from ..._graphs.graph import Graph
from ..._kernels.jit import Array
from ..build.columns import Columns, choose, find_ends, plain
from ..build.edges import counted, from_ends
from ..build.names import INTEGER, Ends, ends_of
from .cells import NUMBER, comment_note, weights_of
from .grid import is_table, read_table
from .layout import Layout, find_layout
from .source import Source

MANY_BYTES = 1 << 23
_KONECT = re.compile(r"%\s*(sym|asym|bip)\b")
_TYPES = {"directed": True, "undirected": False, "mutual": False}
_TIMES = re.compile(r"([5-9][0-9]{8}|[12][0-9]{9})([0-9]{3})?(\.[0-9]*)?")


class Edges(NamedTuple):
    ends: Ends
    weights: Array | None
    directed: Array | None = None


def read_delimited(source: Source) -> Graph:
    """An edge list or a labelled table, whichever it is."""
    layout = _layout(source)
    return read_table(source, layout) if is_table(source, layout) else _read(source, layout)


def read_edgelist(source: Source) -> Graph:
    return _read(source, _layout(source))


def _layout(source: Source) -> Layout:
    if re.match(rb"(?:#.*\n)*[^ \n]+ [^ \n]+ \{(?:\}|'.*\})(?:\n|$)", source.data):
        _flatten_attributes(source)
    return find_layout(source)


def _flatten_attributes(source: Source) -> None:
    """NetworkX ends each line with a dictionary. Keep its weight alone."""
    entry = re.compile(
        rb"[{ ]%s: (?:np\.\w+\()?([^,)}]*)" % re.escape(repr(source.weight).encode())
    )
    weighted = source.weight is not None and entry.search(source.data)
    if source.weight not in (None, "weight") and not weighted:
        raise ValueError(f"no edge has the attribute {source.weight!r}: correct weight")

    def weight(attributes: re.Match[bytes]) -> bytes:
        found = entry.search(attributes[0])
        return b" " + (found[1] if found else b"1") if weighted else b""

    source.data = re.sub(rb"(?m) \{.*\}$", weight, source.data)
    source.notes.append(f"Ignored every edge attribute but {source.weight!r}.")
    source.delimiter, source.header, source.weight = " ", False, "weight"


def _read(source: Source, layout: Layout) -> Graph:
    notes, kind = source.notes, source.kind
    notes += layout.title_note()
    konect = _KONECT.match(layout.remarks)
    if konect and konect[1] == "bip" and kind is None:
        notes.append("Bipartite, as the input says.")
        kind = "bipartite"
    types = _type_column(layout) if source.columns is None else None
    columns = _columns(source, layout, bool(konect), types)
    ends, weights, each = parse(source, layout, columns, kind == "bipartite", types)
    source.data = b""  # the matrix needs the memory
    notes += comment_note(layout.comments) + _doubts(source, layout, columns, ends)
    if each is not None:
        return from_ends(ends, weights, kind, notes, directed=each, mirrored=not each.any())
    # SNAP calls its undirected graphs directed, so its word yields to a list that is mirrored.
    directed, mirrored = None, True
    if konect and kind != "directed":
        directed, mirrored = konect[1] == "asym", konect[1] != "asym"
    elif kind is None and (said := re.search(r"(?im)^\W*(un)?directed graph", layout.remarks)):
        directed = not said[1]
    return from_ends(ends, weights, kind, notes, directed=directed, mirrored=mirrored)


def _type_column(layout: Layout) -> int | None:
    """Gephi's column that says whether each edge is directed."""
    for place, name in enumerate(layout.header or ()):
        values = layout.column(place)
        if plain(name) == "type" and values and values[0].lower() in _TYPES:
            return place
    return None


def _columns(source: Source, layout: Layout, konect: bool, types: int | None) -> Columns:
    if layout.header is not None:
        return choose(layout.header, source.columns, source.weight, source.notes, types)
    columns, width = source.columns, layout.width
    if columns is None and source.weight == "weight" and width > 2:
        line, third = layout.body[0][0], layout.column(2)
        cure = "set columns to 0,1 for no weights or 0,1,2 for weights"
        if width > 3 and not konect:
            raise ValueError(
                f"line {line} has {width} columns and no header says what they are: {cure}; set "
                "delimiter if names hold spaces, or format to table if this is a matrix"
            )
        if all(map(_TIMES.fullmatch, third)) and not konect:
            raise ValueError(f"line {line}: the third column, {third[0]}, may be a time: {cure}")
        columns = 0, 1, 2
    places = [str(place) for place in range(width)]
    chosen = choose(places, columns or (0, 1), source.weight, [])
    if chosen.weight is not None:
        source.notes.append(f"Weights are from column {chosen.weight}, counting from 0.")
    if unused := [place for place in places if int(place) not in chosen]:
        source.notes.append(f"Ignored column {', '.join(unused[:12])}, counting from 0.")
    return chosen


def parse(
    source: Source, layout: Layout, columns: Columns, bipartite: bool, types: int | None = None
) -> Edges:
    """The edges below the header. Small files are not worth compiling the bulk reader for."""
    if len(source.data) >= MANY_BYTES and types is None:
        from .bulk import parse_bulk

        if found := parse_bulk(source, layout, columns, bipartite):
            return Edges(*found)
    return _parse_rows(source, layout, columns, bipartite, types)


def _parse_rows(
    source: Source, layout: Layout, columns: Columns, bipartite: bool, types: int | None
) -> Edges:
    """The general reader, which takes any file and words every error."""
    first, second, weight = columns
    width, header = layout.width, layout.header
    needed = max(first, second, weight or 0, types or 0) + 1
    # Empty cells at a line's end are not seen, so a row below a header may be short.
    least = needed if source.columns or (header and layout.dialect.delimiter != " ") else width
    most = np.inf if source.columns and not header else width
    names: list[str] = []
    distinct: dict[str, str] = {}  # one string for each name, however often it is read
    values, lines, directed = [], array("q"), []
    for line, cells in layout.rows(source):
        if not least <= len(cells) <= most:
            raise ValueError(
                f"line {line} has {counted(len(cells), 'value')} where {width} are expected: "
                "correct it, or set delimiter, columns or skip (for lines above the table)"
            )
        one, other = cells[first], cells[second]
        if not one or not other:
            raise ValueError(f"line {line} lacks a vertex's name: fill it in, or remove the line")
        if cells == header:
            raise ValueError(f"line {line} repeats the header: remove it")
        names += distinct.setdefault(one, one), distinct.setdefault(other, other)
        if weight is not None:
            values.append(cells[weight])
            lines.append(line)
        if types is not None:
            if cells[types].lower() not in _TYPES:
                raise ValueError(f"line {line}: make the type Directed or Undirected")
            directed.append(_TYPES[cells[types].lower()])
    weights = None
    if weight is not None:
        weights = weights_of(values, lines, source.decimal, layout.dialect.delimiter)
    return Edges(ends_of(names, bipartite), weights, np.array(directed) if directed else None)


def _doubts(source: Source, layout: Layout, columns: Columns, ends: Ends) -> list[str]:
    """Notes on what is legal but may be a mistake."""
    notes, count = [], len(ends.rows)
    if layout.header is None and source.header is None and count > 2:
        line, cells = layout.body[0]
        if not any(map(NUMBER.fullmatch, cells)) and _first_edge_is_apart(ends):
            notes.append(f"Line {line} was read as an edge; if it is not, set header or skip.")
    if layout.header and source.kind is None and not find_ends(layout.header):
        first, second = layout.header[columns.source], layout.header[columns.target]
        if plain(first)[:-1] != plain(second)[:-1]:
            notes.append(
                f"{first!r} and {second!r} were taken to name the same vertices; "
                "if they are different things, set kind to bipartite."
            )
    sides = [(columns.source, ends.row_names), (columns.target, ends.col_names)]
    for column, names in sides:
        sample = layout.column(column)
        # The bulk reader gives NumPy strings when every name is an integer.
        if (
            names is not None
            and names.dtype == object
            and 2 * sum(map(str.isdigit, sample)) > len(sample)
        ):
            digits = "".join(names.tolist()).isdigit()
            if not digits and (odd := next(filterfalse(INTEGER.fullmatch, names), None)):
                notes.append(f"Among names that are integers, {odd[:40]!r} is a vertex of its own.")
    claim = re.search(r"Nodes: \d+ Edges: (\d{1,18})|\n% (\d{1,18}) \d+ \d+", layout.remarks)
    if claim and (claimed := int(claim[1] or claim[2])) not in (count, count / 2):
        notes.append(f"The header claims {claimed:,} edges, but the file lists {count:,}.")
    return notes


def _first_edge_is_apart(ends: Ends) -> bool:
    sides = ends.rows, ends.cols
    pairs = product(sides, sides) if ends.col_names is None else zip(sides, sides, strict=True)
    return not any((side[1:] == own[0]).any() for own, side in pairs)
