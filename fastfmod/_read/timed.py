"""A table of edges with a column of times, from a frame or a file."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from .build.columns import Choice, Columns, choose, doubt_sides, position
from .build.spellings import settled
from .files import opened
from .files.cells import comment_note
from .files.edgelist import parse
from .files.excel import sheet_as_text
from .files.formats import binary_format
from .files.layout import find_layout
from .files.parquet import parquet_frame
from .files.source import Source, decode, unpack
from .frames import Frame, frame_of
from .pairs import paired
from .times import times_of
from .values import floats
from .windows import TimedEdges


def timed_edges(
    table: Any, time: Any, dayfirst: bool | None, reading: dict[str, Any]
) -> TimedEdges:
    """``reading`` has arguments of ``read_graph``."""
    if (frame := frame_of(table)) is not None:
        options = reading.get("kind"), reading.get("weight", "weight"), reading.get("columns")
        return _of_frame(frame, time, dayfirst, *options)
    if not isinstance(table, str | os.PathLike) and not hasattr(table, "read"):
        raise TypeError(
            f"with time, track takes one data frame or file of edges, not {type(table).__name__}: "
            "leave time out for a list of graphs"
        )
    with opened(table, **reading) as source:
        unpack(source)
        format = source.format or binary_format(source.data)
        if source.sheet is not None and format != "excel":
            raise ValueError("sheet applies only to a workbook: leave it unset")
        if format == "parquet":
            with parquet_frame(source) as frame:
                return _of_frame(frame, time, dayfirst, source.kind, source.weight, source.columns)
        if format not in (None, "edgelist", "excel"):
            raise ValueError(f"times are not read from the {format} format: save it as CSV")
        (sheet_as_text if format == "excel" else decode)(source)
        return _of_text(source, time, dayfirst)


def _of_frame(
    frame: Frame,
    time: Any,
    dayfirst: bool | None,
    kind: str | None,
    weight: str | None,
    columns: Choice | None,
) -> TimedEdges:
    def where(row: int) -> str:
        return f"row {row} of the table"

    header, notes = [str(title) for title in frame.titles], list[str]()
    place, chosen = _columns(header, time, columns, weight, notes)
    times = times_of(frame.values(place), where, dayfirst)
    ends = paired([(header[end], frame.values(end)) for end in chosen[:2]], kind, notes)
    if kind is None:
        doubt_sides(header, chosen, ends)
    weights = None if chosen.weight is None else floats(frame.values(chosen.weight), where)
    return TimedEdges(ends, weights, times, notes)


def _of_text(source: Source, time: Any, dayfirst: bool | None) -> TimedEdges:
    if source.header is None and not str(time).isdecimal():
        source.header = True
    layout, notes = find_layout(source), source.notes
    notes += layout.notes()
    header = layout.header or [str(place) for place in range(layout.width)]
    columns = source.columns
    if not layout.header and not columns:
        others = [place for place in range(layout.width) if place != position(header, time, "time")]
        if len(others) > 3:
            raise ValueError(f"there are {layout.width} columns and no header: set columns")
        columns = others[: 2 + (source.weight == "weight")]
    place, chosen = _columns(header, time, columns, source.weight, notes)
    ends, weights, _ = parse(source, layout, chosen, source.kind == "bipartite")
    notes += comment_note(layout.comments)
    lines, cells = [], []
    for line, row in layout.rows(source):
        lines.append(line)
        cells.append(row[place] if place < len(row) else "")
    times = times_of(np.array(cells, object), lambda row: f"line {lines[row]}", dayfirst)
    return TimedEdges(settled(ends, notes), weights, times, notes)


def _columns(
    header: Sequence[str], time: Any, columns: Choice | None, weight: str | None, notes: list[str]
) -> tuple[int, Columns]:
    """Return the place of the times, and those of the ends and the weight among the rest."""
    place = position(header, time, "time")
    rest = [other for other, name in enumerate(header) if other != place and (name or other < 2)]
    if len(rest) < 2:
        raise ValueError("a table of edges needs two columns beside its times")
    if columns is not None:
        chosen = choose(header, columns, weight, notes, place)
    else:
        found = choose([header[other] for other in rest], None, weight, notes)
        chosen = Columns(
            rest[found[0]], rest[found[1]], None if found[2] is None else rest[found[2]]
        )
    if place in chosen:
        raise ValueError("the column of times is also an end or the weight: set columns to others")
    return place, chosen
