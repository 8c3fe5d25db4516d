"""Read a dense matrix in delimited text, with or without names for its rows and columns."""

from array import array

import numpy as np
import scipy.sparse as sp

from ..._graphs.graph_data import GraphData
from ..._runtime.output import format_count
from ..._runtime.warnings import warn
from ..build.matrices import apply_weight_option, from_matrix, from_table
from ..build.table_form import are_numeric, find_row_name_column, guess_table_form, is_square
from ..values import array_of
from .cells import comment_notes, parse_weights
from .layout import Layout, find_layout
from .source import Source

_ADVICE = "set format to edgelist or table"
_NAMES_OF_TOTALS = ("total", "totals", "grand total", "sum", "all")


def is_table(source: Source, layout: Layout) -> bool:
    """Return whether a file is a matrix and not an edge list. Raise if it could be either."""
    if source.columns or not layout.header or source.weight not in (None, "weight"):
        return False
    is_matrix = guess_table_form(layout.header, layout.sample_cells, _ADVICE).matrix
    if is_matrix is None:
        raise ValueError(f"this may be a list of edges or a table of counts: {_ADVICE}")
    return is_matrix


def _find_name_column(layout: Layout) -> int | None:
    """Return the position of the column that names the rows, if there is one."""
    header, sample = layout.header, layout.sample_cells
    if header is None:
        candidate = find_row_name_column([""] * layout.n_columns, sample)
        return None if are_numeric(layout.sample_column(candidate)) else candidate
    if len(header) > 2 and is_square(header, sample):
        return None
    return find_row_name_column(header, sample)


def read_table(source: Source, layout: Layout | None = None) -> GraphData:
    """Read a matrix row by row into CSR form. Empty cells count as 0."""
    layout = layout or find_layout(source)
    is_undecided = layout.header is None and source.header is None
    if is_undecided and not are_numeric(layout.sample_cells[0][:1]):
        source.header = True  # In a table, a first row that starts with text is the header.
        layout = find_layout(source)
    header, n_columns = layout.header, layout.n_columns
    name_column = _find_name_column(layout)
    has_row_names = name_column is not None
    # Empty cells at the end of a row are dropped, so a row below a header may be short.
    allow_short_rows = header is not None and layout.dialect.delimiter != " "
    row_names = []
    values, value_lines = [], array("q")
    indices, indptr = array("i"), array("q", [0])
    n_empty = 0
    for line, cells in layout.rows(source):
        if len(cells) > n_columns or (len(cells) < n_columns and not allow_short_rows):
            raise ValueError(
                f"line {line} has {format_count(len(cells), 'value')} "
                f"where {n_columns} are expected: correct it, or set delimiter"
            )
        n_empty += n_columns - len(cells) + cells.count("")
        if name_column is not None:
            if name_column >= len(cells) or not cells[name_column]:
                raise ValueError(f"line {line} lacks its row's name: fill it in, or remove it")
            row_names.append(cells.pop(name_column))
        for col, cell in enumerate(cells):
            if cell and cell != "0":
                indices.append(col)
                values.append(cell)
                value_lines.append(line)
        indptr.append(len(values))
    # Warn if the last row has nothing but a name, and no other row has an empty cell.
    if len(row_names) > 1 and n_columns > 2 and n_empty == n_columns - 1 and not cells:
        warn(f"line {line} has no values, so it may be a footnote and not a vertex: remove it")

    weights = parse_weights(values, value_lines, source, layout.dialect.delimiter)
    offsets = np.array(indptr, np.int32 if len(values) < 2**31 else np.int64)
    shape = len(indptr) - 1, n_columns - 1 if has_row_names else n_columns
    matrix = sp.csr_array((weights, np.array(indices), offsets), shape)
    notes = [*source.notes, *layout.notes(), *comment_notes(layout.comment_lines)]
    notes.append("Read as a table of counts, not as a list of edges.")
    if n_empty:
        notes.append(f"Took {format_count(n_empty, 'empty cell')} as 0.")
    if header is not None:
        col_names = [heading for i, heading in enumerate(header) if i != name_column]
        _reject_totals(matrix, row_names, col_names)
        rows, cols = array_of(row_names if has_row_names else col_names), array_of(col_names)
        graph = from_table(matrix, rows, cols, source.kind, notes)
    else:
        kind = source.kind
        if kind is None and has_row_names and shape[0] != shape[1]:
            kind = "bipartite"
        graph = from_matrix(matrix, kind, notes, array_of(row_names) if has_row_names else None)
    return apply_weight_option(graph, source.weight)


def _reject_totals(matrix: sp.csr_array, row_names: list[str], col_names: list[str]) -> None:
    """Raise if the last row or column is named like a total, and is the sum of the others."""
    for side, names, table in ("row", row_names, matrix), ("column", col_names, matrix.T):
        if len(names) > 2 and names[-1].lower() in _NAMES_OF_TOTALS:
            last = table.tocsr()[[-1]].toarray()[0]
            if np.allclose(table.sum(axis=0), 2 * last):
                raise ValueError(f"the {side} {names[-1]!r} holds totals, not a vertex: remove it")
