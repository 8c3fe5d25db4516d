"""Lists of edges in delimited text, with the conventions of SNAP, KONECT, Gephi and NetworkX."""

import re
from array import array
from dataclasses import replace

import numpy as np

from ..._graphs.graph import Graph
from ..._kernels.jit import Array
from ..._runtime.warnings import warn
from ..build.columns import Columns, choose, doubt_sides, find_ends, is_mutual, plain, position
from ..build.edges import Listing, counted, doubt_weights
from ..build.names import Ends, ends_of
from ..build.shapes import numeric
from ..build.spellings import settled
from .attributes import attribute_delimiter, attribute_weights
from .cells import comment_note, decimal_mark, ungrouped, weights_of
from .grid import is_table, read_table
from .header import doubt_first_edge
from .layout import Layout, find_layout
from .source import Source

MANY_BYTES = 1 << 23
_KONECT = re.compile(r"%\s*(sym|asym|bip)\b")
_TYPES = {"directed": True, "undirected": False, "mutual": False}
_TIMES = re.compile(r"([5-9][0-9]{8}|[12][0-9]{9})([0-9]{3})?(\.[0-9]*)?")
Edges = tuple[Ends, Array | None, Array | None]  # with the weights, and whether each is directed


def read_delimited(source: Source) -> Graph | Listing:
    """An edge list or a labelled table, whichever it is."""
    if source.format == "table":
        return read_table(source)
    if source.time and source.header is None and not str(source.time.name).isdecimal():
        source.header = True
    if delimiter := attribute_delimiter(source.data):
        source.require_whole()
        attribute_weights(source)
        source.delimiter, source.header, source.weight = delimiter, False, "weight"
        source.decimal = "."
    layout = find_layout(source)
    if source.format != "edgelist" and not source.time and is_table(source, layout):
        source.require_whole()
        return read_table(source, layout)
    return _read(source, layout).result()


read_edgelist = read_delimited


def _read(source: Source, layout: Layout) -> Listing:
    notes, kind = source.notes, source.kind
    notes += layout.notes()
    konect = _KONECT.match(layout.remarks)
    if konect and konect[1] == "bip" and kind is None:
        notes.append("Bipartite, as the input says.")
        kind = "bipartite"
    types = _type_column(layout) if source.columns is None else None
    titles = layout.header or [str(place) for place in range(layout.width)]
    timed = position(titles, source.time.name, "time") if source.time else None
    columns = _columns(source, layout, bool(konect), types, timed)
    ends, weights, each = parse(source, layout, columns, kind == "bipartite", types)
    times = None if timed is None else _times(source, layout, timed)
    source.data = b""  # the matrix needs the memory
    ends = settled(ends, notes)
    notes += comment_note(layout.comments) + _doubts(source, layout, columns, ends)
    if not (source.columns or source.time or konect) and titles == ["0", "1", "2"]:
        doubt_weights(weights)
    if each is not None:
        return Listing(ends, weights, kind, notes, each, not each.any(), times)
    # SNAP calls its undirected graphs directed, so its word yields to a list that is mirrored.
    directed, mirrored = None, True
    if konect and kind != "directed":
        directed, mirrored = konect[1] == "asym", konect[1] != "asym"
    elif kind is None and is_mutual(layout.header or ()):
        directed = False
    elif kind is None and (said := re.search(r"(?im)^\W*(un)?directed graph", layout.remarks)):
        directed = not said[1]
    return Listing(ends, weights, kind, notes, directed, mirrored, times)


def _times(source: Source, layout: Layout, place: int) -> Array:
    assert source.time
    lines, cells = array("q"), []
    for line, row in replace(layout, comments=[]).rows(source):
        lines.append(line)
        cells.append(row[place] if place < len(row) else "")
    if re.search(r"(?m)^\+?\d{1,3}([., '\xa0\u202f]\d{3})+([.,]\d*)?$", "\n".join(cells)):
        mark = source.decimal or decimal_mark(cells, layout.dialect.delimiter)
        cells = [ungrouped(*each, mark) for each in zip(cells, lines, strict=True)]
    return source.time.parsed(np.array(cells, object), lambda i: f"line {lines[i]}", source.notes)


def _type_column(layout: Layout) -> int | None:
    """Gephi's column that says whether each edge is directed."""
    for place, name in enumerate(layout.header or ()):
        values = layout.column(place)
        if plain(name) == "type" and values and values[0].lower() in _TYPES:
            return place
    return None


def _columns(
    source: Source, layout: Layout, konect: bool, types: int | None, timed: int | None
) -> Columns:
    if layout.header is not None:
        return choose(layout.header, source.columns, source.weight, source.notes, (types, timed))
    columns, free = source.columns, [place for place in range(layout.width) if place != timed]
    if columns is None and source.weight == "weight" and len(free) > 2:
        line, third = layout.body[0][0], layout.column(free[2])
        cure = "set columns to 0,1 for no weights or 0,1,2 for weights"
        if len(free) > 3 and not konect:
            raise ValueError(
                f"line {line} has {layout.width} columns and no header says what they are: {cure}; "
                "set delimiter if names hold spaces, or format to table for a matrix or to adjlist "
                "for lists of neighbours"
            )
        if all(map(_TIMES.fullmatch, third)) and not (konect or source.time):
            raise ValueError(f"line {line}: the third column, {third[0]}, may be a time: {cure}")
        columns = free[:3]
    places = [str(place) for place in range(layout.width)]
    chosen = choose(places, columns or free[:2], source.weight, [], [timed])
    if chosen.weight is not None:
        source.notes.append(f"Weights are from column {chosen.weight}, counting from 0.")
    if unused := [place for place in places if int(place) not in (*chosen, timed)]:
        source.notes.append(f"Ignored column {', '.join(unused[:12])}, counting from 0.")
    return chosen


def parse(
    source: Source, layout: Layout, columns: Columns, bipartite: bool, types: int | None = None
) -> Edges:
    """The edges below the header. Small files are not worth compiling the bulk reader for."""
    if (source.on_disk or len(source.data) >= MANY_BYTES) and types is None:
        from .bulk import parse_bulk

        if found := parse_bulk(source, layout, columns, bipartite):
            return *found, None
    source.require_whole()
    return _parse_rows(source, layout, columns, bipartite, types)


def _parse_rows(
    source: Source, layout: Layout, columns: Columns, bipartite: bool, types: int | None
) -> Edges:
    """The general reader, which takes any file and words every error."""
    first, second, weight = columns
    width, header, words = layout.width, layout.header, layout.words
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
                "correct it, or set delimiter, columns, skip (for lines above the table) or "
                "format (adjlist, for lists of neighbours)"
            )
        one, other = cells[first], cells[second]
        if not one or not other:
            raise ValueError(f"line {line} lacks a vertex's name: fill it in, or remove the line")
        if cells == words:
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
        weights = weights_of(values, lines, source, layout.dialect.delimiter)
    return ends_of(names, bipartite), weights, np.array(directed) if directed else None


def _ends_in_weights(layout: Layout) -> bool:
    """Whether only the second column has fractions or, beside an empty column, numbers."""
    first, second = layout.column(0), layout.column(1)
    left, right = (any(re.search("[.,]0*[1-9]", cell) for cell in side) for side in (first, second))
    unlike = bool(layout.dialect.empty) and not numeric(first)
    return numeric(second) and (unlike or (right and not left))


def _doubts(source: Source, layout: Layout, columns: Columns, ends: Ends) -> list[str]:
    """Notes and warnings on what is legal but may be a mistake."""
    notes, count, header = [], len(ends.rows), layout.header
    if header is None and source.header is None:
        notes += doubt_first_edge(layout.table, layout.body[0][0], ends)
    if header is None and source.columns is None and layout.width == 2 and _ends_in_weights(layout):
        warn(
            "the second column looks like weights, so an end may be missing: add it, or set "
            "columns to 0,1 if these are vertices"
        )
    if header and source.kind is None and ends.col_names is None and not find_ends(header):
        doubt_sides(header, columns, ends)
        first, second = header[columns.source], header[columns.target]
        if plain(first)[:-1] != plain(second)[:-1]:
            notes.append(
                f"{first!r} and {second!r} were taken to name the same vertices; "
                "if they are different things, set kind to bipartite."
            )
    claim = re.search(r"Nodes: \d+ Edges: (\d{1,18})|\n% (\d{1,18}) \d+ \d+", layout.remarks)
    if claim and (claimed := int(claim[1] or claim[2])) not in (count, count / 2):
        notes.append(f"The header claims {claimed:,} edges, but the file lists {count:,}.")
        if count < claimed != 2 * count:
            warn("the file has fewer edges than it claims: get all of it, or correct its comment")
    return notes
