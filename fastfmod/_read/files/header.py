"""Heuristics that sort the first rows of delimited text into titles, the header and data.

A title is a line of free text above the table. The header names the columns, and each of its
cells is a heading. In every function, ``cells`` is the row in question, and ``below`` is a sample
of the rows under it.
"""

import re
from collections import Counter
from contextlib import suppress
from itertools import product

from ..._runtime.warnings import warn
from ..build.columns import (
    find_ends,
    find_weight,
    is_vertex_heading,
    names_both_ends,
    normalise_heading,
)
from ..build.names import Ends
from ..build.table_form import (
    NUMBER_PATTERN,
    are_numeric,
    column_cells,
    column_matches_header,
    is_square,
)
from .cells import Dialect
from .source import Source

CellRows = list[list[str]]
# The rows that are searched for the end of the titles.
# A higher value may skip data as titles. With a lower one, more files need the option skip.
_MAX_TITLE_ROWS = 10
# These stand for a missing value, so they are not evidence of a header.
_MISSING_VALUES = {"na", "nan", "null", "none", ""}
# What remains of a generic heading, such as u, V1 or column_1, without its last character.
_GENERIC_STEMS = ("", "v", "n", "x", "col", "column", "var", "field")


def most_common_width(table: CellRows) -> int:
    """Return the most common number of cells in a row, among the rows with at least two."""
    widths = Counter(len(cells) for cells in table if len(cells) > 1)
    return widths.most_common(1)[0][0] if widths else 2


def count_title_rows(table: CellRows, dialect: Dialect, source: Source) -> int:
    """Count the rows at the top that may be titles.

    These are the rows above a recognised header, or else above the first row that fits the table.
    """
    width = most_common_width(table[len(table) // 2 :])
    max_width = width if dialect.delimiter == " " else len(max(table, key=len))
    requested = {normalise_heading(name) for name in source.columns or () if isinstance(name, str)}
    for i, cells in enumerate(table[:_MAX_TITLE_ROWS]):
        if len(cells) > 1 and are_numeric(cells[:2]):
            break  # The data has begun.
        is_recognised = find_ends(cells) or (
            requested and requested <= set(map(normalise_heading, cells))
        )
        n_alike_above = sum(len(row) == len(cells) for row in table[:i])
        fits = len(cells) <= max_width and n_alike_above < 2
        if is_recognised and fits and not _names_recur(cells, table[i + 1 :]):
            return i
    for i, cells in enumerate(table[:-1][:_MAX_TITLE_ROWS]):
        too_short = len(cells) < max(2, width - 1)
        too_long = len(cells) > max_width and all(map(are_numeric, table[i + 2 :]))
        if are_numeric(cells[:1]) or not (too_short or too_long):
            return i
    return 0


def are_titles(above: CellRows, below: CellRows) -> bool:
    """Return whether the rows ``above`` are titles, in a file without a header.

    They are if the data is all numbers, or if each is one cell of words that name no vertex.
    """
    if all(map(are_numeric, below)):
        return True
    names = {cell for row in below for cell in row}
    for cells in above:
        words = cells[0].split()
        if len(cells) > 1 or len(words) < 2 or not names.isdisjoint([cells[0], *words]):
            return False
    return True


def _names_recur(cells: list[str], below: CellRows) -> bool:
    """Return whether either of a row's first two cells is a vertex further down."""
    names = set(cells[:2]) - {""}
    return any(row != cells and not names.isdisjoint(row[:2]) for row in below)


def is_header(cells: list[str], below: CellRows, dialect: Dialect, source: Source) -> bool:
    """Return whether a row is the header, by the caller's options or else by its content."""
    if len(cells) < 2:
        return False
    if source.header is not None:
        return source.header
    if not all(str(name).isdecimal() for name in source.columns or ()):
        return True  # Columns that are given by name must be in a header.
    if cells == [str(i) for i in range(len(cells))]:
        return _is_pandas_default_header(cells, below, dialect)
    return _looks_like_header(cells, below)


def _looks_like_header(cells: list[str], below: CellRows) -> bool:
    """Return whether a row's content suggests a header."""
    if not cells[0]:
        # An empty first cell is the corner of a table, unless its whole column is empty.
        return not below or bool(find_ends(cells)) or any(row[0] for row in below)
    if len(cells) > 3 and len(cells) == len(below) + 1:
        # In a square matrix, the first or the last column repeats the other headings.
        for corner in (0, len(cells) - 1):
            if not are_numeric([cells[corner]]) and column_matches_header(cells, below, corner):
                return True
    if any(map(NUMBER_PATTERN.fullmatch, cells)):
        # pandas gives the heading 0 to an unnamed column of counts.
        if cells[2:] == ["0"] and _has_end_headings(cells, below):
            return not _names_recur(cells, below)
        # The columns of a table may be numbered, as in "site,1,2,3".
        return len(cells) > 3 and are_numeric(cells[1:]) and is_vertex_heading(cells[0])
    if _lacks_corner_cell(cells, below):
        return True
    # Text at the top of a column of numbers is a heading.
    text_columns = (
        i for i, cell in enumerate(cells) if normalise_heading(cell) not in _MISSING_VALUES
    )
    n_above_numbers = sum(_is_mostly_numeric(column_cells(below, i)) for i in text_columns)
    if _names_recur(cells, below):
        # Names recur below a header only in a matrix, where all columns but one hold numbers.
        return len(cells) > 2 and n_above_numbers == len(cells) - 1
    return n_above_numbers > 0 or _has_end_headings(cells, below)


def _has_end_headings(cells: list[str], below: CellRows) -> bool:
    """Return whether a row has headings for the two ends of an edge, and not two vertices.

    "node1 node2" is a header, unless the rows below continue the series with "node3 node4".
    "BRCA1 BRCA2" is never a header.
    """
    if find_ends(cells):
        return True
    first = normalise_heading(cells[0])
    stem = first[:-1]
    stems_below = {re.sub(r"\d+$|.$", "", normalise_heading(row[0])) for row in below}
    starts_series = stem and first[-1] in "012ab" and stem in stems_below
    is_heading = is_vertex_heading(first) or stem in _GENERIC_STEMS
    return names_both_ends(cells) and is_heading and not starts_series


def _is_mostly_numeric(cells: list[str]) -> bool:
    """Return whether numbers make up at least ten in eleven of the cells that are not empty."""
    filled = [cell for cell in cells if cell]
    return 0 < len(filled) <= 1.1 * sum(bool(NUMBER_PATTERN.fullmatch(cell)) for cell in filled)


def _is_pandas_default_header(cells: list[str], below: CellRows, dialect: Dialect) -> bool:
    """Return whether the row 0,1,2,… is pandas' default header, and not an edge from 0 to 1."""
    ends = [tuple(row[:2]) for row in below]
    if any(not any(map(NUMBER_PATTERN.fullmatch, side)) for side in zip(*ends, strict=False)):
        return True  # The sources or the targets below are all text.
    if dialect.delimiter == " " or not below:
        return False
    if len(cells) > 3:
        return len(below) != len(cells) - 1  # It is data only if it completes a square matrix.
    weights = column_cells(below, 2)
    if len(cells) == 3 and (is_square(cells, below) or all("." in cell for cell in weights)):
        return True
    if not all(cell.isdecimal() and len(cell) < 20 for pair in ends for cell in pair):
        return False
    # As an edge, the row would be the only duplicate, or its vertices would be far below the rest.
    pairs = [tuple(map(int, pair)) for pair in ends]
    is_only_duplicate = (0, 1) in pairs and len(set(pairs)) == len(pairs)
    is_likely_header = is_only_duplicate or min(map(min, pairs)) > 2
    # Usually 0,1 is an edge and 0,1,2 is a header. Warn when the decision is the unusual one.
    if is_likely_header == (len(cells) == 2):
        warn(
            f"the first row, {','.join(cells)}, may be pandas' header or an edge, and was read as "
            f"{'a header' if is_likely_header else 'an edge'}: set header to True or False"
        )
    return is_likely_header


def add_corner_cell(header: list[str], below: CellRows, rows_are_quoted: bool) -> list[str]:
    """Return the header, with an empty heading added if a column of row names has none.

    That column may be the first or the last. ``rows_are_quoted`` says whether the first row of
    data starts with a quote, as R's row names do.
    """
    if (rows_are_quoted or not find_ends(header)) and _lacks_corner_cell(header, below):
        return ["", *header]
    ends_in_names = all(len(row) == len(header) + 1 and not are_numeric(row[-1:]) for row in below)
    if below and ends_in_names and not names_both_ends(header) and _is_numeric_except_last(below):
        return [*header, ""]
    return header


def _is_numeric_except_last(table: CellRows) -> bool:
    """Return whether every cell but the last of each row is a number or is empty."""
    return all(not cell or NUMBER_PATTERN.fullmatch(cell) for row in table for cell in row[:-1])


def _lacks_corner_cell(header: list[str], below: CellRows) -> bool:
    """Return whether the first column holds row names and has no heading, as R writes a table.

    The row names of an edge list are 1, 2, 3, …, and those of a matrix are followed by numbers.
    """
    row_names = column_cells(below, 0)
    if len(header) != most_common_width(below) - 1 or len(set(row_names)) < len(row_names):
        return False
    if row_names == [str(i + 1) for i in range(len(below))]:
        return True
    return not find_ends(header) and all(are_numeric(cells[1:]) for cells in below)


def find_header_in_comment(
    comment: str, below: CellRows, dialect: Dialect, source: Source
) -> list[str] | None:
    """Return the headings in a comment such as ``# source target``, or None if it has none.

    ``comment`` is the last comment line above the data.
    """
    cells: list[str] = []
    with suppress(ValueError):
        text = re.sub("^[ \t]*[#%]+ *", "", comment)
        _, cells = next(Dialect(dialect.delimiter).rows(text, 1, []), (0, cells))
    width = most_common_width(below)
    if len(cells) == width + 1 and not cells[0]:  # A delimiter follows the comment mark.
        cells = cells[1:]
    if source.header is False or len(cells) != width:
        return None
    first_row = below[0]
    is_text = len(first_row) > 1 and not are_numeric(first_row)
    if is_text and _looks_like_header(first_row, below[1:]):
        return None

    requested: list[str | int | None] = list(source.columns or ())
    if source.weight != "weight":
        requested.append(source.weight)
    if find_ends(cells) or any(name in cells for name in requested):
        return cells
    has_end_headings = _has_end_headings(cells, below)
    if source.header:
        # There is a header, so it is either this comment or the first row.
        # A comment in prose has spaces after its mark and between its words.
        is_prose = dialect.delimiter != "\t" and comment.lstrip("#%")[:1] in " \t"
        first_row_is_data = are_numeric(first_row[:2]) or _names_recur(first_row, below[1:])
        return cells if not is_prose or first_row_is_data or has_end_headings else None
    if len(cells) > 3 and (has_end_headings or dialect.delimiter != " "):
        return None if source.columns or _names_recur(cells, below) else cells
    # Without a header, a third column of numbers is the weight. An unknown heading would lose it.
    loses_weights = (
        len(cells) == 3 and find_weight(cells) is None and are_numeric(column_cells(below, 2))
    )
    return cells if has_end_headings and not loses_weights else None


def check_first_edge(table: CellRows, line: int, ends: Ends) -> list[str]:
    """Return a note, and perhaps warn, if the row that was read as the first edge may be a header.

    That is so if both of its names are text, and neither appears in any other edge.
    """
    first_row = table[0][:2]
    n_edges = len(ends.rows)
    if n_edges < 3 or len(table) < 2 or any(map(NUMBER_PATTERN.fullmatch, first_row)):
        return []
    # In a bipartite graph, a vertex can recur only on its own side.
    sides = ends.rows, ends.cols
    pairs = product(sides, sides) if ends.col_names is None else zip(sides, sides, strict=True)
    if any((other_side[1:] == side[0]).any() for side, other_side in pairs):
        return []
    # An isolated first edge is no surprise if no vertex repeats, or if its name starts a series,
    # such as v1, v3, … or a, c, ….
    n_vertices = sum(len(names) for names in (ends.row_names, ends.col_names) if names is not None)
    name, next_name = first_row[0], table[1][0]
    same_stem = re.sub(r"\d+", "", name) == re.sub(r"\d+", "", next_name)
    starts_series = same_stem or (len(name) == len(next_name) == 1 and first_row < table[1])
    if n_vertices < 2 * n_edges and (
        not starts_series or (is_vertex_heading(name) and names_both_ends(first_row))
    ):
        warn(
            f"line {line} shares no name with the others, so {name!r} and {first_row[1]!r} may be "
            "headings, not vertices: set header to True or False"
        )
    return [f"Line {line} was read as an edge."]
