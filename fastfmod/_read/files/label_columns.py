"""Read a table that has a row for each vertex of a graph, and any number of columns of labels.

The graph tells the layout: the column of vertices is the one that has its names, and the header is
a row above the first of them.
"""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from ..._graphs.vertices import Vertices, normalise_unicode
from ..._kernels.jit import Array
from ..._runtime.output import format_count
from ..build.table_form import NUMBER_PATTERN
from ..label_tables import (
    PROBABILITY_TITLE,
    VERTEX_TITLE,
    LabelTable,
    choose_vertex_column,
    is_side_column,
)
from ..labelling import both_sides
from ..values import array_of
from . import open_source
from .cells import Row
from .label_rows import label_rows, lists_members, member_rows, parse_whole_number, vertex_name

# The end of a whole number as a spreadsheet may write it. Three zeros could be thousands.
_ZERO_FRACTION = re.compile(r"(?<=\d)[.,]00?\Z")


def read_label_columns(
    path: Any, sides: Sequence[Vertices], partial: bool = False
) -> tuple[list[tuple[str, Any]], list[str]]:
    """Return the title and the labels of each column, and notes on what was assumed.

    The arguments are those of ``split_table``. A file of one column is matched by position.
    """
    names = [normalise_unicode(str(x)) for side in sides for x in side.names_or_positions.tolist()]
    with open_source(path) as source:
        rows, notes = label_rows(source), source.notes
        vertices = _vertices_by_text(sides)
        if ".cmty" in source.name or lists_members(rows, vertices.keys()):
            members = [cell for _, cells in rows for cell in cells]
            if len(sides) == 2 or len(set(members)) < len(members):
                return [("community", _read_sets(rows, vertices, notes))], notes
            rows = member_rows(rows, set(names), notes)
        if all(len(cells) == 1 for _, cells in rows):
            return [_read_by_position([cells[0] for _, cells in rows], sides, notes)], notes
        table = _read_table(rows, names, partial, notes)
        if table is None:
            raise ValueError(f"no column names the graph's {sides[0].describe()}: add one")
        columns = [column for column in table.columns if _holds_labels(*column)]
        if not columns:
            raise ValueError("there is no column of labels beside the vertices: add one")
        side_rows = table.match(sides or [Vertices.from_names(table.names)], partial, notes)
        if partial:
            values = _read_partition(table, columns)
            side_rows = [rows[values[rows] != -1] for rows in side_rows]
            return [("community", table.labels(values, side_rows))], []
        used = np.concatenate(side_rows)
        for title, cells in columns:
            cells[used] = _to_labels(title, cells[used].tolist(), notes)
        return [(title, table.labels(cells, side_rows)) for title, cells in columns], notes


def _vertices_by_text(sides: Sequence[Vertices]) -> dict[str, Any]:
    """Return the name that ``sets`` gives each vertex, by the text that is written for it."""
    names = both_sides(sides).names_or_positions.tolist() if sides else []
    return {normalise_unicode(str(name)): name for name in names}


def _read_sets(rows: list[Row], vertices: dict[str, Any], notes: list[str]) -> list[set[Any]]:
    """Return the vertices on each line. Without any ``vertices`` to match, they stay text."""
    sets = [set(map(vertex_name, cells)) for _, cells in rows]
    if vertices and (unknown := set().union(*sets) - vertices.keys()):
        if not any(members - unknown for members in sets):
            raise ValueError(f"no line names a vertex of the graph, such as {min(vertices)!r}")
        count = format_count(len(unknown), "name")
        notes.append(f"Skipped {count} that the graph lacks, such as {min(unknown)!r}.")
        sets = [members - unknown for members in sets]
    return [{vertices.get(name, name) for name in members} for members in sets]


def _read_by_position(
    cells: list[str], sides: Sequence[Vertices], notes: list[str]
) -> tuple[str, Any]:
    size = sum(side.size for side in sides) or len(cells) - (not NUMBER_PATTERN.fullmatch(cells[0]))
    has_header = len(cells) == size + 1 and cells[0] not in cells[1:]
    title = cells.pop(0) if has_header else "column 1"
    if sides and len(cells) != size:
        raise ValueError(
            f"there are {len(cells):,} labels for {size:,} vertices: write a vertex's name "
            "and its label on each line"
        )
    if sides:
        order = ", ".join(map(str, sides[0].names_or_positions[:3].tolist()))
        notes.append(f"No column names the vertices, so they were taken in the order {order}, …")
    labels = np.array(_to_labels(title, cells, notes))
    return title, tuple(np.split(labels, [sides[0].size])) if len(sides) == 2 else labels


def _read_table(
    rows: list[Row], names: list[str], partial: bool, notes: list[str]
) -> LabelTable | None:
    """Find the column that has some of ``names``, and the header. Return None if there is none.

    Without names, it is the column with a title such as "name", or else the first.
    """
    width = max(len(cells) for _, cells in rows)
    cells = np.array([cells + [""] * (width - len(cells)) for _, cells in rows], object)
    numbers = np.array([number for number, _ in rows])
    position_of = {name: i for i, name in enumerate(names)}

    @cache
    def find_vertex(cell: str) -> int:
        if (name := vertex_name(cell)) in position_of or cell.isdecimal():
            return position_of.get(name, -1)
        number = parse_whole_number(cell)  # 3.0 stands for 3, but 003 does not
        return -1 if number is None else position_of.get(str(number), -1)

    titles = [next(filter(VERTEX_TITLE.fullmatch, x), x[0]) for x in cells[:10].T]
    positions = [np.fromiter(map(find_vertex, column), int) for column in cells.T]
    # Labels may match more of a changed graph's numbers than the old vertices do.
    is_reversed = titles[0].lower() == "community" or VERTEX_TITLE.fullmatch(titles[1])
    if partial and width == 2 and positions[0].max() >= 0 and not is_reversed:
        del positions[1]
    column = choose_vertex_column(titles[: len(positions)], positions)
    if column is None and names:
        return None
    if column is None:
        column = next((i for i, title in enumerate(titles) if VERTEX_TITLE.fullmatch(title)), 0)
    vertices = positions[column]
    titles, start = _find_header(cells, column, int(np.argmax(vertices >= 0)) if names else 1)
    if start and not names and not VERTEX_TITLE.fullmatch(titles[column]):
        notes.append(f"Line {numbers[0]} was read as a header: to be sure, use the title 'name'.")
    cells, numbers, vertices = cells[start:], numbers[start:], vertices[start:]
    n_titles = max((i + 1 for i, title in enumerate(titles) if title), default=width)
    for line in numbers[(cells[:, n_titles:] != "").any(axis=1) & (vertices >= 0)][:1]:
        raise ValueError(
            f"line {line} has more cells than the header: put a label that has the delimiter in "
            "quotes"
        )
    pairs = zip(cells[:, column], vertices.tolist(), strict=True)
    columns = [
        (title or f"column {i + 1}", cells[:, i])
        for i, title in enumerate(titles)
        if i != column and (i or title or not start)  # and not the index that pandas writes
    ]
    row_names = array_of([vertex_name(cell) if i < 0 else names[i] for cell, i in pairs])
    return LabelTable(row_names, columns, numbers, "line")


def _find_header(cells: Array, vertex_column: int, first_vertex: int) -> tuple[list[str], int]:
    """Return the columns' titles, which are empty without a header, and the first row below them.

    A row above the first vertex may also be a caption, which has fewer cells than the header. Or
    it may be a vertex that the graph lacks, which has only numbers or shares a label with others.
    """
    labels = [set(column) - {""} for column in cells[first_vertex:].T]

    def may_be_header(row: Array) -> bool:
        if VERTEX_TITLE.fullmatch(row[vertex_column]):
            return True
        shares_label = any(cell in column for cell, column in zip(row, labels, strict=True))
        return not shares_label and not all(map(NUMBER_PATTERN.fullmatch, row))

    headers = [i for i in range(first_vertex) if may_be_header(cells[i])]
    if not headers:
        return [""] * len(labels), 0
    header = min(headers, key=lambda i: np.sum(cells[i] == ""))
    titles = cells[header].tolist()
    # R's write.table gives the column of names no title.
    lacks_corner = all(titles[:-1]) and not titles[-1] and not VERTEX_TITLE.fullmatch(titles[0])
    return ["", *titles[:-1]] if vertex_column == 0 and lacks_corner else titles, header + 1


def _read_partition(table: LabelTable, columns: list[tuple[str, Array]]) -> Array:
    """Return the one column that is a partition to start from, as integers if most cells are."""
    by_title = {title.lower(): cells for title, cells in columns}
    if "community" not in by_title and len(columns) > 1:
        raise ValueError("several columns have labels: head two columns name and community")
    cells = by_title.get("community", columns[0][1])
    for row in np.flatnonzero((cells == "") | (table.names == ""))[:1]:
        raise ValueError(f"{table.describe(row)} lacks a name or a community: fill it in")
    numbers = list(map(parse_whole_number, cells))
    if 2 * numbers.count(None) >= len(numbers):
        return cells
    if None in numbers:
        row = numbers.index(None)
        raise ValueError(
            f"{table.describe(row)} has the community {cells[row]!r}, where the others are whole "
            "numbers: correct it, or write -1 for none"
        )
    return np.array(numbers)


def _holds_labels(title: str, cells: Array) -> bool:
    """Return whether a column has labels, and not nothing, the sides or probabilities."""
    values = set(cells) - {""}
    if PROBABILITY_TITLE.fullmatch(title):
        return not all(map(NUMBER_PATTERN.fullmatch, values))
    are_names = VERTEX_TITLE.fullmatch(title) and len(values) == len(cells)
    return bool(values) and not are_names and not is_side_column(title, cells)


def _to_labels(title: str, cells: list[str], notes: list[str]) -> list[str]:
    """Return the labels as text, and append a note on any that look like gaps."""
    if n_empty := cells.count(""):
        notes.append(f"{title} has {format_count(n_empty, 'empty cell')}, taken as one group.")
    words = [cell for cell in cells if cell and not NUMBER_PATTERN.fullmatch(cell)]
    if 0 < 2 * len(words) < len(cells) - n_empty:
        notes.append(f"{title} has text among its numbers, such as {words[0]!r}, taken as a label.")
    return list(map(cache(_standard_spelling), cells))


def _standard_spelling(cell: str) -> str:
    """Return a label in which 3.0 is 3, and any run of whitespace is one ordinary space."""
    number = _ZERO_FRACTION.sub("", cell)
    return number if number.lstrip("-").isdecimal() else vertex_name(" ".join(cell.split()))
