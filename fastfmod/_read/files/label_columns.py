"""Read a table that has a row for each vertex of a graph, and any number of columns of labels.

The graph tells the layout: the column of vertices is the one that has its names, and the header is
a row above the first of them.
"""

import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..._graphs.graph import Graph
from ..._graphs.vertices import Vertices, normalise_unicode
from ..build.edges import format_count
from ..build.table_form import NUMBER_PATTERN
from ..label_tables import (
    PROBABILITY_TITLE,
    SIDES,
    VERTEX_TITLE,
    choose_vertex_column,
    refuse_ids_from_one,
)
from . import open_source
from .cells import Row
from .label_rows import label_rows, parse_whole_number, vertex_name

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


def read_label_columns(path: Any, graph: Graph, partial: bool = False) -> LabelColumns:
    """Read every column of labels. A file of one column is matched with the graph by position.

    With ``partial``, the file is one partition of a graph that may have had other vertices.
    """
    positions = _positions_by_name(graph)
    with open_source(path) as source:
        rows = label_rows(source, set().union(*positions))
        if all(len(cells) == 1 for _, cells in rows):
            return _read_by_position([cells[0] for _, cells in rows], graph)
        columns, notes = _read_by_name(rows, graph, positions, partial)
        return LabelColumns(columns, source.notes + notes)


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


def _read_by_name(
    rows: list[Row], graph: Graph, positions: list[dict[str, int]], partial: bool
) -> LabelColumns:
    width = max(len(cells) for _, cells in rows)
    table = [cells + [""] * (width - len(cells)) for _, cells in rows]
    vertex_column, vertices = _find_vertex_column(
        table, positions[0] | positions[-1], graph, partial
    )
    lines = list(map(_Line, (number for number, _ in rows), table, vertices))
    titles, lines = _split_header(lines, vertex_column)
    for side in graph._vertices:
        ids = np.array(list({line.cells[vertex_column] for line in lines}), object)
        refuse_ids_from_one(Vertices.from_names(ids), side)
    label_columns = [
        column
        for column, title in enumerate(titles)
        if column != vertex_column
        and (column or title or not any(titles))  # and not the index that pandas writes
        and _holds_labels(title, [line.cells[column] for line in lines])
    ]
    if not label_columns:
        raise ValueError("there is no column of labels beside the vertices: add one")
    if partial:
        sides = _read_partition(lines, titles, vertex_column, label_columns, len(positions))
        return LabelColumns([("community", sides if len(sides) > 1 else sides[0])], [])
    vertex_lines = _line_of_each_vertex(positions, lines, titles, vertex_column)

    columns, notes = [], []
    if vertex_column:
        notes.append(f"The vertices are in column {vertex_column + 1}.")
    if unused := [line for line in lines if line.vertex is None]:
        notes.append(
            f"Skipped {format_count(len(unused), 'line')} with no vertex of the graph, from line "
            f"{unused[0].number}: {unused[0].cells[vertex_column][:60]!r}."
        )
    for column in label_columns:
        title = titles[column] or f"column {column + 1}"
        cells = [line.cells[column] for line in vertex_lines]
        columns.append((title, _by_name(graph, _to_labels(title, cells, notes))))
    return LabelColumns(columns, notes)


def _read_partition(
    lines: list[_Line], titles: list[str], vertex_column: int, columns: list[int], n_sides: int
) -> tuple[dict[str, Any], ...]:
    """Return each side's labels by name, with those of vertices that the graph lacks."""
    titles = [title.lower() for title in titles]
    if "community" not in titles and len(columns) > 1:
        raise ValueError("several columns have labels: head two columns name and community")
    if ("side" in titles) != (n_sides == 2):
        needs = "needs a" if n_sides == 2 else "has no"
        raise ValueError(f"the graph {needs} column named side: give this graph's partition")
    column = titles.index("community") if "community" in titles else columns[0]
    numbers = [parse_whole_number(line.cells[column]) for line in lines]
    are_numbers = 2 * numbers.count(None) < len(numbers)
    sides: dict[str, dict[str, Any]] = {side: {} for side in SIDES[:n_sides]}
    for (line, cells, vertex), number in zip(lines, numbers, strict=True):
        name, label = vertex or vertex_name(cells[vertex_column]), cells[column]
        side = cells[titles.index("side")] if n_sides == 2 else "row"
        if not name or not label:
            raise ValueError(f"line {line} lacks a name or a community: fill it in, or remove it")
        if side not in sides:
            raise ValueError(f"line {line} has the side {side!r}: write row or col")
        if name in sides[side]:
            raise ValueError(f"line {line} labels {name!r} again: give it one community")
        if are_numbers and number is None:
            raise ValueError(
                f"line {line} has the community {label!r}, where the others are whole "
                "numbers: correct it, or write -1 for none"
            )
        sides[side][name] = number if are_numbers else label
    return tuple({k: v for k, v in side.items() if v != -1} for side in sides.values())


def _positions_by_name(graph: Graph) -> list[dict[str, int]]:
    """Return each vertex's position by its name as text, for each side. Rows come first."""
    n_rows = graph._matrix.shape[0]
    sides = [(graph.row_names, 0), (graph.col_names, n_rows)][: len(graph._vertices)]
    return [
        {normalise_unicode(str(name)): i for i, name in enumerate(names.tolist(), start)}
        for names, start in sides
    ]


def _find_vertex_column(
    table: list[list[str]], names: dict[str, int], graph: Graph, partial: bool
) -> tuple[int, list[str | None]]:
    """Return the column of vertices, and the vertex of each of its cells."""

    @cache
    def find_vertex(cell: str) -> str | None:
        if (name := vertex_name(cell)) in names:
            return name
        number = parse_whole_number(cell)  # 3.0 stands for 3, but 003 does not
        is_float = number is not None and not cell.isdecimal()
        return str(number) if is_float and str(number) in names else None

    titles = [next(filter(VERTEX_TITLE.fullmatch, x), x[0]) for x in zip(*table[:10], strict=True)]
    columns = [list(map(find_vertex, cells)) for cells in zip(*table, strict=True)]
    positions = [np.array([names.get(name or "", -1) for name in column]) for column in columns]
    # Labels may match more of a changed graph's numbers than the old vertices do.
    is_reversed = titles[0].lower() == "community" or VERTEX_TITLE.fullmatch(titles[1])
    if partial and len(columns) == 2 and any(columns[0]) and not is_reversed:
        del positions[1]
    best = choose_vertex_column(titles[: len(positions)], positions)
    if best is None:
        raise ValueError(f"no column names the graph's {graph._vertices[0].describe()}: add one")
    return best, columns[best]


def _split_header(lines: list[_Line], vertex_column: int) -> tuple[list[str], list[_Line]]:
    """Return the columns' titles, which are empty without a header, and the lines below them.

    A line above the first vertex may also be a caption, which has fewer cells than the header. Or
    it may be a vertex that the graph lacks, which has only numbers or shares a label with others.
    """
    first = next(i for i, line in enumerate(lines) if line.vertex is not None)
    labels = [set(cells) - {""} for cells in zip(*(x.cells for x in lines[first:]), strict=True)]

    def may_be_header(cells: list[str]) -> bool:
        if VERTEX_TITLE.fullmatch(cells[vertex_column]):
            return True
        shares_label = any(cell in column for cell, column in zip(cells, labels, strict=True))
        return not shares_label and not all(map(NUMBER_PATTERN.fullmatch, cells))

    headers = [i for i in range(first) if may_be_header(lines[i].cells)]
    if not headers:
        return [""] * len(labels), lines
    header = min(headers, key=lambda i: lines[i].cells.count(""))
    titles, lines = lines[header].cells, lines[header + 1 :]
    # R's write.table gives the column of names no title.
    lacks_corner = all(titles[:-1]) and not titles[-1] and not VERTEX_TITLE.fullmatch(titles[0])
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
    positions: list[dict[str, int]], lines: list[_Line], titles: list[str], column: int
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
        for line in lines:
            if line.cells[column].split() == missing[0].split():
                raise ValueError(
                    f"line {line.number} has {line.cells[column]!r} for {missing[0]!r}: use the "
                    "same spaces in both, since a no-break space is another character"
                )
        raise ValueError(
            f"vertex {missing[0]!r} has no line ({len(missing):,} in all): label every vertex"
        )
    return [found[position] for position in range(len(found))]


def _holds_labels(title: str, cells: list[str]) -> bool:
    """Return whether a column has labels, and not nothing, the sides or probabilities."""
    values = set(cells) - {""}
    if title.lower() == "side":
        return not values <= set(SIDES)
    if PROBABILITY_TITLE.fullmatch(title):
        return not all(map(NUMBER_PATTERN.fullmatch, values))
    return bool(values) and not (VERTEX_TITLE.fullmatch(title) and len(values) == len(cells))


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
