"""Read a table that has a row for each vertex of a graph, and any number of columns of labels.

The graph tells the layout: the column of vertices is the one that has its names, and the header is
a row above the first of them.
"""

import re
from typing import Any, NamedTuple

import numpy as np

from ..._graphs.graph import Graph
from ..._graphs.vertices import normalise_unicode
from ..._kernels.jit import Array
from ..build.edges import format_count
from . import open_source
from .cells import Row
from .partition import SIDES, label_rows, parse_whole_number, vertex_name

_VERTEX_TITLE = re.compile(r"(?i)(name|id|(node|vertex)([ _]?(id|name))?)")
# The columns of our own output and of Infomap's that are not labels.
_OTHER_TITLE = re.compile(r"(?i)side|flow|confidence(_\d+)?")


class LabelColumns(NamedTuple):
    """Each column's title and its labels, as ``evaluate`` takes them; and notes on the reading."""

    columns: list[tuple[str, Any]]
    notes: list[str]


def read_label_columns(path: str, graph: Graph) -> LabelColumns:
    """Read every column of labels. A file of one column is matched with the graph by position."""
    with open_source(path) as source:
        rows = label_rows(source)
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
    labels = _to_labels(cells)
    first_names = ", ".join(map(str, graph.row_names[:3].tolist()))
    note = f"No column names the vertices, so they were taken in the order {first_names}, …"
    return LabelColumns(
        [(title, graph._split_sides(labels) if graph.kind == "bipartite" else labels)], [note]
    )


def _read_by_name(rows: list[Row], graph: Graph) -> LabelColumns:
    width = max(len(cells) for _, cells in rows)
    table = [cells + [""] * (width - len(cells)) for _, cells in rows]
    positions = _positions_by_name(graph)
    names = set().union(*positions)
    vertex_column = _find_vertex_column(table, names, graph)
    header_row = _find_header(table, vertex_column, names)
    titles = [""] * width
    if header_row is not None:
        titles = table[header_row]
        if vertex_column == 0 and _lacks_corner(titles):
            titles = ["", *titles[:-1]]
        rows, table = rows[header_row + 1 :], table[header_row + 1 :]
    _check_widths(rows, titles, names, vertex_column)

    lines = [line for line, _ in rows]
    order = _rows_of_vertices(graph, positions, table, lines, titles, vertex_column)
    result = LabelColumns([], [])
    if vertex_column:
        result.notes.append(f"The vertices are in column {vertex_column + 1}.")
    if n_unused := len(table) - len(order):
        first = min(set(range(len(table))) - set(order))
        result.notes.append(
            f"Skipped {format_count(n_unused, 'line')} with no vertex of the graph, from line "
            f"{lines[first]}: {table[first][vertex_column][:60]!r}."
        )
    for column, title in enumerate(titles):
        cells = [table[row][column] for row in order]
        is_index = header_row is not None and column == 0 and not title  # as pandas writes it
        if column == vertex_column or is_index or _OTHER_TITLE.fullmatch(title) or not any(cells):
            continue
        title = title or f"column {column + 1}"
        if n_empty := cells.count(""):
            empty_cells = format_count(n_empty, "empty cell")
            result.notes.append(f"{title} has {empty_cells}, taken as one group.")
        result.columns.append((title, _by_name(graph, _to_labels(cells))))
    if not result.columns:
        raise ValueError("there is no column of labels beside the vertices: add one")
    return result


def _positions_by_name(graph: Graph) -> list[dict[str, int]]:
    """Return each vertex's position by its name as text, for each side. Rows come first."""
    n_rows = graph._matrix.shape[0]
    sides = [(graph.row_names, 0), (graph.col_names, n_rows)][: len(graph._vertices)]
    return [
        {
            normalise_unicode(str(name)): position
            for position, name in enumerate(names.tolist(), start)
        }
        for names, start in sides
    ]


def _find_vertex_column(table: list[list[str]], names: set[str], graph: Graph) -> int:
    """Return the column with the most of the graph's names.

    Row numbers may match a numbered graph too, so a title such as "name" takes precedence, and a
    titled column wins a tie with an untitled one.
    """
    ranks = []
    for cells in zip(*table, strict=True):
        n_found = len(names.intersection(map(vertex_name, cells)))
        is_announced = 2 * n_found > len(names) and any(map(_VERTEX_TITLE.fullmatch, cells[:10]))
        ranks.append((is_announced, n_found, bool(cells[0])))
    best = ranks.index(max(ranks))
    if not ranks[best][1]:
        raise ValueError(f"no column names the graph's {graph._vertices[0].describe()}: add one")
    return best


def _find_header(table: list[list[str]], vertex_column: int, names: set[str]) -> int | None:
    """Return the header's row, or None.

    A row above the first vertex may also be a title, which has fewer cells, or a vertex that the
    graph lacks, which shares a label with later rows.
    """
    first = next(i for i, cells in enumerate(table) if vertex_name(cells[vertex_column]) in names)
    labels = [set(cells) - {""} for cells in zip(*table[first:], strict=True)]
    headers = [
        row
        for row, cells in enumerate(table[:first])
        if not any(cell in column for cell, column in zip(cells, labels, strict=True))
        or _VERTEX_TITLE.fullmatch(cells[vertex_column])
    ]
    return min(headers, key=lambda row: table[row].count(""), default=None)


def _lacks_corner(titles: list[str]) -> bool:
    """Return whether a header has no title for the column of names, as R's write.table has none."""
    return all(titles[:-1]) and not titles[-1] and not _VERTEX_TITLE.fullmatch(titles[0])


def _check_widths(rows: list[Row], titles: list[str], names: set[str], vertex_column: int) -> None:
    """Reject a row that is longer than the header, since a label of it was probably split."""
    n_titles = max((i + 1 for i, title in enumerate(titles) if title), default=len(titles))
    for line, cells in rows:
        if len(cells) > n_titles and vertex_name(cells[vertex_column]) in names:
            raise ValueError(
                f"line {line} has {len(cells)} cells, and the header {n_titles}: put a label that "
                "has the delimiter in quotes"
            )


def _rows_of_vertices(
    graph: Graph,
    positions: list[dict[str, int]],
    table: list[list[str]],
    lines: list[int],
    titles: list[str],
    vertex_column: int,
) -> list[int]:
    """Return the table's row for each vertex of the graph. Each must have exactly one."""
    lower_titles = [title.lower() for title in titles]
    side_column = lower_titles.index("side") if "side" in lower_titles else None
    by_side = dict(zip(SIDES, positions, strict=False))
    either_side = positions[0] | positions[-1]
    n_vertices = sum(map(len, positions))
    if side_column is None and len(either_side) < n_vertices:
        raise ValueError(
            "a row and a column of the graph have the same name: add a column named side, with "
            "row or col on each line"
        )
    rows = [-1] * n_vertices
    for row, (line, cells) in enumerate(zip(lines, table, strict=True)):
        name = vertex_name(cells[vertex_column])
        side = either_side if side_column is None else by_side.get(cells[side_column], either_side)
        if name in side:
            if rows[side[name]] >= 0:
                raise ValueError(f"line {line} labels {name!r} again: give it one line")
            rows[side[name]] = row
    if missing := [name for side in positions for name, i in side.items() if rows[i] < 0]:
        raise ValueError(
            f"vertex {missing[0]!r} has no line ({len(missing):,} in all): label every vertex"
        )
    return rows


def _by_name(graph: Graph, labels: Array) -> Any:
    """Return labels in the graph's order as a mapping from its names, or as a pair of mappings."""
    sides = zip((graph.row_names, graph.col_names), graph._split_sides(labels), strict=True)
    rows, columns = (dict(zip(x.tolist(), y.tolist(), strict=True)) for x, y in sides)
    return (rows, columns) if graph.kind == "bipartite" else rows


def _to_labels(cells: list[str]) -> Array:
    """Return the labels as text, in which each whole number has one spelling."""
    numbers = {cell: parse_whole_number(cell) for cell in set(cells)}
    return np.array([vertex_name(x) if numbers[x] is None else str(numbers[x]) for x in cells])
