"""Read a table that has a row for each vertex of a graph, and any number of columns of labels.

The graph tells the layout: the column of vertices is the one that has its names, and the header is
a row above the first of them.
"""

import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..._graphs.graph import Graph
from ..._graphs.vertices import normalise_unicode
from ..build.edges import format_count
from ..build.table_form import NUMBER_PATTERN
from . import open_source
from .cells import Row
from .partition import SIDES, label_rows, parse_whole_number, vertex_name

_VERTEX_TITLE = re.compile(r"(?i)name|(node|vertex)([ _]?(id|name))?")
# The titles of the columns of probabilities in our own output and in Infomap's.
_PROBABILITY_TITLE = re.compile(r"(?i)flow|confidence(_\d+)?")
# The end of a whole number as a spreadsheet may write it. Three zeros could be thousands.
_ZERO_FRACTION = re.compile(r"(?<=\d)[.,]00?\Z")


class LabelColumns(NamedTuple):
    """Each column's title and its labels, as ``evaluate`` takes them; and notes on the reading."""

    columns: list[tuple[str, Any]]
    notes: list[str]


class _Line(NamedTuple):
    """A line's number, its cells padded to the table's width, and the vertex that it names."""

    number: int
    cells: list[str]
    vertex: str | None


def read_label_columns(path: str, graph: Graph) -> LabelColumns:
    """Read every column of labels. A file of one column is matched with the graph by position."""
    with open_source(path) as source:
        rows = label_rows(source)
        if rows and rows[0][1][0].lower() == "*vertices":  # the first line of Pajek's .clu
            del rows[0]
        if not rows:
            raise ValueError("there are no labels: write a vertex and its labels on each line")
        if all(len(cells) == 1 for _, cells in rows):
            return _read_by_position([cells[0] for _, cells in rows], graph)
        return _read_by_name(rows, graph)


def _read_by_position(cells: list[str], graph: Graph) -> LabelColumns:
    n_vertices = sum(side.size for side in graph._vertices)
    has_header = len(cells) == n_vertices + 1 and cells[0] not in cells[1:]
    title = cells.pop(0) if has_header else "column 1"
    if len(cells) != n_vertices:
        raise ValueError(
            f"there are {len(cells):,} labels for {n_vertices:,} vertices: write a vertex's name "
            "and its label on each line"
        )
    notes = []
    first_names = ", ".join(map(str, graph.row_names[:3].tolist()))
    notes.append(f"No column names the vertices, so they were taken in the order {first_names}, …")
    labels = np.array(_to_labels(title, cells, notes))
    by_side = graph._split_sides(labels) if graph.kind == "bipartite" else labels
    return LabelColumns([(title, by_side)], notes)


def _read_by_name(rows: list[Row], graph: Graph) -> LabelColumns:
    width = max(len(cells) for _, cells in rows)
    table = [cells + [""] * (width - len(cells)) for _, cells in rows]
    positions = _positions_by_name(graph)
    vertex_column, vertices = _find_vertex_column(table, set().union(*positions), graph)
    lines = list(map(_Line, (number for number, _ in rows), table, vertices))
    titles, lines = _split_header(lines, vertex_column)
    vertex_lines = _line_of_each_vertex(positions, lines, titles)

    columns, notes = [], []
    if vertex_column:
        notes.append(f"The vertices are in column {vertex_column + 1}.")
    if unused := [line for line in lines if line.vertex is None]:
        notes.append(
            f"Skipped {format_count(len(unused), 'line')} with no vertex of the graph, from line "
            f"{unused[0].number}: {unused[0].cells[vertex_column][:60]!r}."
        )
    for column, title in enumerate(titles):
        cells = [line.cells[column] for line in vertex_lines]
        is_index = column == 0 and not title and any(titles)  # as pandas writes it
        if column != vertex_column and not is_index and _holds_labels(title, cells):
            title = title or f"column {column + 1}"
            columns.append((title, _by_name(graph, _to_labels(title, cells, notes))))
    if not columns:
        raise ValueError("there is no column of labels beside the vertices: add one")
    return LabelColumns(columns, notes)


def _positions_by_name(graph: Graph) -> list[dict[str, int]]:
    """Return each vertex's position by its name as text, for each side. Rows come first."""
    n_rows = graph._matrix.shape[0]
    sides = [(graph.row_names, 0), (graph.col_names, n_rows)][: len(graph._vertices)]
    return [
        {normalise_unicode(str(name)): i for i, name in enumerate(names.tolist(), start)}
        for names, start in sides
    ]


def _find_vertex_column(
    table: list[list[str]], names: set[str], graph: Graph
) -> tuple[int, list[str | None]]:
    """Return the column with the most of the graph's names, and the vertex of each of its cells.

    Row numbers may match a numbered graph too. So a title such as "name" takes precedence, and a
    column with any title wins a tie with one that has none.
    """

    @cache
    def find_vertex(cell: str) -> str | None:
        if (name := vertex_name(cell)) in names:
            return name
        number = parse_whole_number(cell)  # 3.0 stands for 3, but 003 does not
        is_float = number is not None and not cell.isdecimal()
        return str(number) if is_float and str(number) in names else None

    columns, ranks = [], []
    for cells in zip(*table, strict=True):
        columns.append(list(map(find_vertex, cells)))
        n_found = len(set(columns[-1]) - {None})
        is_announced = 2 * n_found > len(names) and any(map(_VERTEX_TITLE.fullmatch, cells[:10]))
        ranks.append((is_announced, n_found, bool(cells[0])))
    best, *rivals = (column for column, rank in enumerate(ranks) if rank == max(ranks))
    if not any(columns[best]):
        raise ValueError(f"no column names the graph's {graph._vertices[0].describe()}: add one")
    for rival in rivals:
        if columns[rival] != columns[best]:
            raise ValueError(
                f"columns {best + 1} and {rival + 1} could both be the vertices: give the right "
                "one the title 'name', or remove the other"
            )
    return best, columns[best]


def _split_header(lines: list[_Line], vertex_column: int) -> tuple[list[str], list[_Line]]:
    """Return the columns' titles, which are empty without a header, and the lines below them.

    A line above the first vertex may also be a caption, which has fewer cells than the header. Or
    it may be a vertex that the graph lacks, which has only numbers or shares a label with others.
    """
    first = next(i for i, line in enumerate(lines) if line.vertex is not None)
    labels = [set(cells) - {""} for cells in zip(*(x.cells for x in lines[first:]), strict=True)]

    def may_be_header(cells: list[str]) -> bool:
        if _VERTEX_TITLE.fullmatch(cells[vertex_column]):
            return True
        shares_label = any(cell in column for cell, column in zip(cells, labels, strict=True))
        return not shares_label and not all(map(NUMBER_PATTERN.fullmatch, cells))

    headers = [i for i in range(first) if may_be_header(lines[i].cells)]
    if not headers:
        return [""] * len(labels), lines
    header = min(headers, key=lambda i: lines[i].cells.count(""))
    titles, lines = lines[header].cells, lines[header + 1 :]
    # R's write.table gives the column of names no title.
    lacks_corner = all(titles[:-1]) and not titles[-1] and not _VERTEX_TITLE.fullmatch(titles[0])
    if vertex_column == 0 and lacks_corner:
        titles = ["", *titles[:-1]]
    n_titles = max(i + 1 for i, title in enumerate(titles) if title)
    for line in lines:
        if line.vertex is not None and any(line.cells[n_titles:]):
            raise ValueError(
                f"line {line.number} has more cells than the header: put a label that has the "
                "delimiter in quotes"
            )
    return titles, lines


def _line_of_each_vertex(
    positions: list[dict[str, int]], lines: list[_Line], titles: list[str]
) -> list[_Line]:
    """Return the lines in the order of the graph's vertices. Each must have exactly one."""
    side_columns = [i for i, title in enumerate(titles) if title.lower() == "side"]
    by_side = dict(zip(SIDES, positions, strict=False))
    either_side = positions[0] | positions[-1]
    if not side_columns and len(either_side) < sum(map(len, positions)):
        raise ValueError(
            "a row and a column of the graph have the same name: add a column named side, with "
            "row or col on each line"
        )
    found: dict[int, _Line] = {}
    for line in lines:
        if line.vertex is None:
            continue
        side = by_side.get(line.cells[side_columns[0]] if side_columns else "", either_side)
        if line.vertex not in side:
            raise ValueError(
                f"line {line.number} has {line.vertex!r} on the wrong side: correct it"
            )
        if found.setdefault(side[line.vertex], line) is not line:
            raise ValueError(f"line {line.number} labels {line.vertex!r} again: give it one line")
    if missing := [name for side in positions for name, i in side.items() if i not in found]:
        raise ValueError(
            f"vertex {missing[0]!r} has no line ({len(missing):,} in all): label every vertex"
        )
    return [found[position] for position in range(len(found))]


def _holds_labels(title: str, cells: list[str]) -> bool:
    """Return whether a column has labels, and not nothing, the sides or probabilities."""
    values = set(cells) - {""}
    if title.lower() == "side":
        return not values <= set(SIDES)
    if _PROBABILITY_TITLE.fullmatch(title):
        return not all(map(NUMBER_PATTERN.fullmatch, values))
    return bool(values)


def _to_labels(title: str, cells: list[str], notes: list[str]) -> list[str]:
    """Return the labels as text, and append a note on any that look like gaps."""
    if n_empty := cells.count(""):
        notes.append(f"{title} has {format_count(n_empty, 'empty cell')}, taken as one group.")
    words = [cell for cell in cells if cell and not NUMBER_PATTERN.fullmatch(cell)]
    if 0 < 2 * len(words) < len(cells) - n_empty:
        notes.append(f"{title} has text among its numbers, such as {words[0]!r}, taken as a label.")
    spellings = {cell: _standard_spelling(cell) for cell in set(cells)}
    return [spellings[cell] for cell in cells]


def _standard_spelling(cell: str) -> str:
    """Return a label in which 3.0 is 3, and any run of whitespace is one ordinary space."""
    number = _ZERO_FRACTION.sub("", cell)
    return number if number.lstrip("-").isdecimal() else vertex_name(" ".join(cell.split()))


def _by_name(graph: Graph, labels: list[str]) -> Any:
    """Return labels in the graph's order as a mapping from its names, or as a pair of mappings."""
    rows = dict(zip(graph.row_names.tolist(), labels, strict=False))
    if graph.kind != "bipartite":
        return rows
    return rows, dict(zip(graph.col_names.tolist(), labels[len(rows) :], strict=True))
