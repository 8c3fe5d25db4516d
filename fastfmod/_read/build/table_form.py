"""Guess whether the rows under a header are a list of edges or a matrix.

Files and data frames share these rules. Both pass their first rows, as strings.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._runtime.warnings import warn
from .columns import (
    find_ends,
    find_weight,
    first_two_share_stem,
    has_id_or_weight_heading,
    is_edge_list_header,
    is_vertex_heading,
    names_both_ends,
    normalise_heading,
)
from .spellings import canonical_text

NUMBER_PATTERN = re.compile(r"[+-]?[.,]?[0-9][0-9.,]*(?:[eE][+-]?[0-9]+)?")
Rows = Sequence[Sequence[str]]


class TableForm(NamedTuple):
    """What a table holds.

    Attributes
    ----------
    matrix : bool or None
        True for a matrix, False for a list of edges, and None if it could be either.
    name_column : int or None
        The position of the column that names the rows of the matrix, if there is one.
    """

    matrix: bool | None
    name_column: int | None = None


EDGE_LIST = TableForm(False)
SQUARE_MATRIX = TableForm(True)  # the header names the rows as well as the columns


def are_numeric(cells: Sequence[str]) -> bool:
    """Tell whether there are cells, and every one looks like a number."""
    return bool(cells) and all(map(NUMBER_PATTERN.fullmatch, cells))


def column_cells(rows: Rows, index: int) -> list[str]:
    """Return each row's cell at ``index``, or "" where the row is too short."""
    return [row[index] if index < len(row) else "" for row in rows]


def find_row_name_column(header: Sequence[str], rows: Rows) -> int:
    """Return the position of the column that would name the rows, if the table were a matrix.

    It is the only column that has text, and no number, in every row.
    If there is no such column, it is the last one if that lists the other headings.
    In every other case it is the first.
    """
    textual = list(range(len(header)))
    for row in rows:
        textual = [
            i for i in textual if i < len(row) and row[i] and not NUMBER_PATTERN.fullmatch(row[i])
        ]
    if len(textual) == 1:
        return textual[0]
    last = len(header) - 1
    return last if not textual and column_matches_header(header, rows, last) else 0


def column_matches_header(header: Sequence[str], rows: Rows, index: int) -> bool:
    """Tell whether the cells at ``index`` are the headings of the other columns, in any order."""
    others = [*header[:index], *header[index + 1 :]]
    return set(map(canonical_text, others)) == set(map(canonical_text, column_cells(rows, index)))


def guess_table_form(header: Sequence[str], rows: Rows, advice: str) -> TableForm:
    """Guess what a table holds from its header and its first rows.

    ``advice`` ends the warning about a doubtful guess, and says how to remove the doubt.
    """
    if len(header) < 3 or not rows:
        return EDGE_LIST
    name_column = find_row_name_column(header, rows)
    names = column_cells(rows, name_column)
    named_matrix = TableForm(True, name_column)
    if len(names) == len(header) - 1 and column_matches_header(header, rows, name_column):
        return named_matrix

    # Apart from its names, a matrix holds numbers. Up to a quarter of the cells may be faulty.
    values = [cell for row in rows for i, cell in enumerate(row) if cell and i != name_column]
    if 4 * sum(not NUMBER_PATTERN.fullmatch(cell) for cell in values) > len(values):
        return EDGE_LIST
    if names_both_ends(header) and not any(map(NUMBER_PATTERN.fullmatch, column_cells(rows, 1))):
        return EDGE_LIST
    if is_square(header, rows):
        return SQUARE_MATRIX
    if list(header) == ["0", "1", "2"]:
        return EDGE_LIST

    are_distinct = len(set(names)) == len(names)
    has_row_names = are_distinct and not are_numeric(names)
    names_first = name_column == 0
    # In a header such as x1, x2, type, the text is an attribute of each edge.
    if not names_first and header[name_column] and first_two_share_stem(header):
        return EDGE_LIST
    if is_edge_list_header(header, has_row_names=has_row_names and names_first):
        may_be_matrix = has_row_names and names_first and len(header) == 3
        if may_be_matrix and not has_id_or_weight_heading(header):
            warn(f"the rows were read as edges, but may be a table of two columns: {advice}")
        return EDGE_LIST

    if not header[name_column]:
        # A column without a heading names the rows, unless it only counts those of a narrow table.
        row_numbers = [str(row) for row in range(len(names) + 1)]
        if len(header) > 4 or names not in (row_numbers[1:], row_numbers[:-1]):
            return named_matrix
        if names_both_ends(header[1:]):
            return EDGE_LIST
    elif len(header) > 3 and has_row_names:
        return named_matrix
    elif not are_distinct or (len(header) == 3 and not (names_first and has_row_names)):
        is_3_by_3 = len(rows) == len(header) == 3
        if is_3_by_3 and names_first and are_numeric(names) and _is_neutral(header):
            warn(f"three rows of three numbers were read as edges, but may be a matrix: {advice}")
        return EDGE_LIST
    return TableForm(None, name_column)


def is_square(header: Sequence[str], rows: Rows) -> bool:
    """Tell whether the rows are a square matrix of numbers, whose header names its rows too."""
    size = len(header)
    if len(rows) != size or not all(header) or find_ends(header) or names_both_ends(header):
        return False
    if not all(len(row) == size and are_numeric(row) for row in rows):
        return False
    cells = np.array(rows, object)
    if (cells == cells.T).all():
        return normalise_heading(header[2]) != "weight"
    stems = {normalise_heading(name).rstrip("0123456789") for name in header}
    if not _is_neutral(header) or (len(stems) > 1 and is_vertex_heading(header[0])):
        return False
    has_zero_diagonal = all(not cell.strip("0.,") for cell in cells.diagonal())
    if has_zero_diagonal:
        return True
    if size > 3:  # a matrix, unless its first column counts the rows
        row_numbers = ([str(row + start) for row in range(size)] for start in (0, 1))
        return column_cells(rows, 0) not in row_numbers
    # Three columns are a matrix only under headings such as v1, v2, v3 or a, b, c.
    return len(stems) == 1 or max(map(len, header)) == 1


def _is_neutral(header: Sequence[str]) -> bool:
    """Tell whether nothing in the header suggests a list of edges."""
    if list(header) == ["0", "1", "2"] or (len(header) == 3 and find_weight(header) == 2):
        return False
    return not names_both_ends(header)
