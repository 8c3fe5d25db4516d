"""Read edge lists in delimited text, with the conventions of SNAP, KONECT, Gephi and NetworkX."""

import re
from array import array
from dataclasses import replace

import numpy as np

from ..._graphs.graph_data import GraphData
from ..._kernels.jit import Array
from ..._runtime.output import format_count
from ..._runtime.warnings import warn
from ..build.columns import (
    Columns,
    choose_columns,
    column_position,
    find_ends,
    is_biogrid_header,
    normalise_heading,
    warn_if_sides_share_ids,
)
from ..build.edges import RawEdges, warn_if_weights_look_like_times
from ..build.names import Ends, number_ends
from ..build.spellings import merge_spellings
from ..build.table_form import are_numeric
from ..values import Coded, encode_items
from .attributes import find_attribute_delimiter, replace_attributes_with_weights
from .cells import comment_notes, detect_decimal_mark, parse_weights, strip_thousands_separators
from .header import check_first_edge
from .layout import Layout, find_layout
from .source import Source
from .table import is_table, read_table

# A loaded file of at least this many bytes goes to the bulk reader.
# A higher value parses more files slowly in Python. A lower one makes small files compile kernels.
MIN_BULK_BYTES = 1 << 23
# KONECT's first comment says whether the graph is undirected, directed or bipartite.
_KONECT_BANNER = re.compile(r"%\s*(sym|asym|bip)\b")
_MOVIELENS_LINE = re.compile(rb"\s*\d+::\d+::[\d.]+::\d+\s")
_ADJLIST = "adjlist for lists of neighbours, with kind bipartite if they are a user's items"
# The values of Gephi's column "Type", and whether each means a directed edge.
_TYPE_IS_DIRECTED = {"directed": True, "undirected": False, "mutual": False}
# A Unix time from about 1985 to 2065, in seconds or milliseconds.
_UNIX_TIME = re.compile(r"([5-9][0-9]{8}|[12][0-9]{9})([0-9]{3})?(\.[0-9]*)?")
# The ends, the weights if there are any, and whether each edge is directed if the file says so.
ParsedEdges = tuple[Ends, Array | None, Array | None]


def read_delimited(source: Source) -> GraphData | RawEdges:
    """Read delimited text as an edge list or as a table of counts, whichever it is."""
    if source.format == "table":
        return read_table(source)
    if _MOVIELENS_LINE.match(source.data):
        source.require_loaded()
        source.data = b"user,item,rating,timestamp\n" + source.data.replace(b"::", b",")
        source.first_line -= 1
        source.header, source.delimiter, source.kind = True, ",", source.kind or "bipartite"
        source.notes.append("Read as MovieLens' lines of user, item, rating and timestamp.")
    if source.time and source.header is None and not str(source.time.name).isdecimal():
        source.header = True  # A column that is given by name must be in a header.
    if delimiter := find_attribute_delimiter(source.data):
        source.require_loaded()
        replace_attributes_with_weights(source)
        source.delimiter = delimiter
        source.header = False
        source.weight = "weight"
        source.decimal = "."
    layout = find_layout(source)
    if source.format != "edgelist" and not source.time and is_table(source, layout):
        source.require_loaded()
        return read_table(source, layout)
    return _read_edges(source, layout).result()


read_edgelist = read_delimited  # Each format's reader is looked up as read_<format>.


def _read_edges(source: Source, layout: Layout) -> RawEdges:
    """Choose the columns, parse the edges, and collect what the file says about their direction."""
    notes, kind = source.notes, source.kind
    notes += layout.notes()
    konect = _KONECT_BANNER.match(layout.top_comments)
    if konect and konect[1] == "bip" and kind is None:
        notes.append("Bipartite, as the input says.")
        kind = "bipartite"
    layout.type_column = _find_type_column(layout) if source.columns is None else None
    headings = layout.header or [str(i) for i in range(layout.n_columns)]
    time_column = column_position(headings, source.time.name, "time") if source.time else None
    columns = _choose_columns(source, layout, bool(konect), time_column)

    ends, weights, is_arc = parse_edges(source, layout, columns, kind == "bipartite")
    times = None
    if time_column is not None:
        times = _parse_times(source, layout, Columns(columns.source, time_column))
    source.data = b""  # Free the text before the matrix is built.
    ends = merge_spellings(ends, notes)
    notes += comment_notes(layout.comment_lines)
    notes += _check_likely_mistakes(source, layout, columns, ends)
    if not (source.columns or source.time or konect) and headings == ["0", "1", "2"]:
        warn_if_weights_look_like_times(weights)

    if is_arc is not None:
        return RawEdges(ends, weights, kind, notes, is_arc, not is_arc.any(), times)
    # With may_be_mirrored, a list that has every edge in both directions is read as undirected.
    # That overrides a comment such as "Directed graph", which SNAP puts on undirected graphs too.
    directed, may_be_mirrored = None, True
    if konect and kind != "directed":
        directed = konect[1] == "asym"
        may_be_mirrored = not directed
    elif kind is None and is_biogrid_header(layout.header or ()):
        directed = False
    elif kind is None:
        declared = re.search(r"(?im)^\W*(un)?directed graph", layout.top_comments)
        if declared:
            directed = not declared[1]
    return RawEdges(ends, weights, kind, notes, directed, may_be_mirrored, times)


def _parse_times(source: Source, layout: Layout, columns: Columns) -> Array:
    """Parse the times, in a second pass that numbers them as the targets of ``columns``."""
    assert source.time
    layout = replace(layout, comment_lines=[], type_column=None)  # The first pass has read these.
    try:
        ends, *_ = parse_edges(source, layout, columns, bipartite=True)
    except ValueError:  # The first pass has checked all else.
        line = next(i for i, row in layout.rows(source) if not any(row[columns.target :][:1]))
        raise ValueError(f"line {line} has no time: fill it in") from None
    assert ends.col_names is not None
    cells = ends.col_names.tolist()
    # Numeric times may have thousands separators.
    if re.search(r"(?m)^\+?\d{1,3}([., '\xa0\u202f]\d{3})+([.,]\d*)?$", "\n".join(cells)):
        mark = source.decimal or detect_decimal_mark(cells, layout.dialect.delimiter)
        # Only an unclear mark raises an error, which then names the first line with a mark.
        row = np.argmax(np.array([bool(re.search("[.,]", cell)) for cell in cells])[ends.cols])
        line = layout.line_of(source, int(row))
        cells = [strip_thousands_separators(cell, line, mark) for cell in cells]
    times = Coded(ends.cols, np.array(cells, object))
    return source.time.parse(times, lambda i: f"line {layout.line_of(source, i)}", source.notes)


def _find_type_column(layout: Layout) -> int | None:
    """Return the position of Gephi's column that says whether each edge is directed, if any."""
    for i, heading in enumerate(layout.header or ()):
        first_value = "".join(layout.sample_column(i)[:1]).lower()
        if normalise_heading(heading) == "type" and first_value in _TYPE_IS_DIRECTED:
            return i
    return None


def _choose_columns(
    source: Source, layout: Layout, is_konect: bool, time_column: int | None
) -> Columns:
    """Choose the columns of the source, the target and the weight.

    Without a header or the caller's choice, they are the first three that do not hold the times.
    """
    if layout.header is not None:
        reserved = layout.type_column, time_column
        return choose_columns(layout.header, source.columns, source.weight, source.notes, reserved)
    columns = source.columns
    available = [i for i in range(layout.n_columns) if i != time_column]
    if columns is None and source.weight == "weight" and len(available) > 2:
        line = layout.sample_rows[0][0]
        third = layout.sample_column(available[2])
        advice = "set columns to 0,1 for no weights or 0,1,2 for weights"
        if len(available) > 3 and not is_konect:
            raise ValueError(
                f"line {line} has {layout.n_columns} columns and no header says what they are: "
                f"{advice}, or to 1,2,3 if a layer or an id comes first; set delimiter if names "
                f"hold spaces, or format to table for a matrix or to {_ADJLIST}"
            )
        if all(map(_UNIX_TIME.fullmatch, third)) and not (is_konect or source.time):
            raise ValueError(f"line {line}: the third column, {third[0]}, may be a time: {advice}")
        columns = available[:3]
    headings = [str(i) for i in range(layout.n_columns)]
    chosen = choose_columns(headings, columns or available[:2], source.weight, [], [time_column])
    if chosen.weight is not None:
        source.notes.append(f"Weights are from column {chosen.weight}, counting from 0.")
    unused = [str(i) for i in available if i not in chosen]
    if unused:
        source.notes.append(f"Ignored column {', '.join(unused[:12])}, counting from 0.")
    return chosen


def parse_edges(source: Source, layout: Layout, columns: Columns, bipartite: bool) -> ParsedEdges:
    """Parse the rows below the header, with the bulk reader if the file is large and simple."""
    if (source.streamed or len(source.data) >= MIN_BULK_BYTES) and layout.type_column is None:
        from .bulk import parse_bulk

        if parsed := parse_bulk(source, layout, columns, bipartite):
            return *parsed, None
    source.require_loaded()
    return _parse_slowly(source, layout, columns, bipartite)


def _parse_slowly(source: Source, layout: Layout, columns: Columns, bipartite: bool) -> ParsedEdges:
    """Parse the rows in Python. This general reader handles any file, and reports every error."""
    (source_column, target_column, weight_column), type_column = columns, layout.type_column
    n_columns, header, text_header = layout.n_columns, layout.header, layout.text_header
    min_cells = n_columns
    # Empty cells at the end of a row are dropped, so a row below a header may be short.
    if source.columns or (header and layout.dialect.delimiter != " "):
        min_cells = max(source_column, target_column, weight_column or 0, type_column or 0) + 1
    max_cells = np.inf if source.columns and not header else n_columns
    names: list[str] = []
    distinct: dict[str, str] = {}  # Equal names share one string, which saves memory.
    weight_cells, weight_lines = [], array("q")
    is_arc = []
    for line, cells in layout.rows(source):
        if not min_cells <= len(cells) <= max_cells:
            if len(cells) == weight_column and layout.dialect.delimiter != " ":
                raise ValueError(f"line {line} has no weight: fill it in, or remove the line")
            raise ValueError(
                f"line {line} has {format_count(len(cells), 'value')} "
                f"where {n_columns} are expected: "
                "correct it, or set delimiter, columns, skip (for lines above the table) or "
                f"format ({_ADJLIST})"
            )
        first, second = cells[source_column], cells[target_column]
        if not first or not second:
            raise ValueError(f"line {line} lacks a vertex's name: fill it in, or remove the line")
        if cells == text_header:
            raise ValueError(f"line {line} repeats the header: remove it")
        names += distinct.setdefault(first, first), distinct.setdefault(second, second)
        if weight_column is not None:
            weight_cells.append(cells[weight_column])
            weight_lines.append(line)
        if type_column is not None:
            edge_type = cells[type_column].lower()
            if edge_type not in _TYPE_IS_DIRECTED:
                raise ValueError(f"line {line}: make the type Directed or Undirected")
            is_arc.append(_TYPE_IS_DIRECTED[edge_type])
    weights = None
    if weight_column is not None:
        weights = parse_weights(weight_cells, weight_lines, source, layout.dialect.delimiter)
    ends = number_ends(encode_items(names[::2]), encode_items(names[1::2]), bipartite)
    return ends, weights, np.array(is_arc) if is_arc else None


def _second_column_looks_like_weights(layout: Layout) -> bool:
    """Return whether the second of two columns seems to hold weights and not vertices."""
    first, second = layout.sample_column(0), layout.sample_column(1)
    if not are_numeric(second):
        return False
    if layout.dialect.empty_columns and not are_numeric(first):
        return True  # The empty column may be the missing end.
    return _has_fractions(second) and not _has_fractions(first)


def _has_fractions(cells: list[str]) -> bool:
    return any(re.search("[.,]0*[1-9]", cell) for cell in cells)


def _check_likely_mistakes(
    source: Source, layout: Layout, columns: Columns, ends: Ends
) -> list[str]:
    """Warn about input that is valid but may have been misread, and return notes on it."""
    notes = []
    header = layout.header
    if header is None and source.header is None:
        notes += check_first_edge(layout.sample_cells, layout.sample_rows[0][0], ends)
    has_two_unnamed_columns = header is None and source.columns is None and layout.n_columns == 2
    if has_two_unnamed_columns and _second_column_looks_like_weights(layout):
        warn(
            "the second column looks like weights, so an end may be missing: add it, or set "
            "columns to 0,1 if these are vertices"
        )
    if header and source.kind is None and ends.col_names is None and not find_ends(header):
        warn_if_sides_share_ids(header, columns, ends)
        first, second = header[columns.source], header[columns.target]
        is_numbered_pair = normalise_heading(first)[:-1] == normalise_heading(second)[:-1]
        if not is_numbered_pair:  # such as node1 and node2
            notes.append(
                f"{first!r} and {second!r} were taken to name the same vertices; "
                "if they are different things, set kind to bipartite."
            )
    # SNAP and KONECT give the number of edges in a comment. Either side may count each edge twice.
    claim = re.search(r"Nodes: \d+ Edges: (\d{1,18})|\n% (\d{1,18}) \d+ \d+", layout.top_comments)
    if claim:
        n_claimed, n_listed = int(claim[1] or claim[2]), len(ends.rows)
        if n_claimed not in (n_listed, n_listed / 2):
            notes.append(f"The header claims {n_claimed:,} edges, but the file lists {n_listed:,}.")
        if n_listed < n_claimed and n_claimed != 2 * n_listed:
            warn("the file has fewer edges than it claims: get all of it, or correct its comment")
    return notes
