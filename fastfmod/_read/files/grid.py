"""Matrices in delimited text, with or without names for their rows and columns."""

from array import array

import numpy as np
import scipy.sparse as sp

from ..._graphs.graph import Graph
from ..._runtime.warnings import warn
from ..build.edges import counted
from ..build.matrices import from_matrix, from_table, weighed
from ..build.names import name_array
from ..build.shapes import is_square, label_column, numeric, shape_of
from .cells import comment_note, weights_of
from .layout import Layout, find_layout
from .source import Source

_CURE = "set format to edgelist or table"


def is_table(source: Source, layout: Layout) -> bool:
    """Whether a file is a matrix and not a list of edges. Raises where it may be either."""
    if source.columns or not layout.header or source.weight not in (None, "weight"):
        return False
    matrix = shape_of(layout.header, layout.table, _CURE).matrix
    if matrix is None:
        raise ValueError(f"this may be a list of edges or a table of counts: {_CURE}")
    return matrix


def _label_column(layout: Layout) -> int | None:
    """The column of the rows' names, if there is one."""
    header, table = layout.header, layout.table
    if header is None:
        place = label_column([""] * layout.width, table)
        return None if numeric(layout.column(place)) else place
    if len(header) > 2 and is_square(header, table):
        return None
    return label_column(header, table)


def read_table(source: Source, layout: Layout | None = None) -> Graph:
    layout = layout or find_layout(source)
    if layout.header is None and source.header is None and not numeric(layout.body[0][1][:1]):
        source.header = True
        layout = find_layout(source)
    header, width, label = layout.header, layout.width, _label_column(layout)
    labelled = label is not None
    spaced = layout.dialect.delimiter == " "
    names, values, lines = [], [], array("q")
    indices, indptr, blanks = array("i"), array("q", [0]), 0
    for line, cells in layout.rows(source):
        if len(cells) > width or (len(cells) < width and (spaced or header is None)):
            raise ValueError(
                f"line {line} has {counted(len(cells), 'value')} where {width} are expected: "
                "correct it, or set delimiter"
            )
        blanks += width - len(cells) + cells.count("")
        if label is not None:
            if not any(cells[label : label + 1]):
                raise ValueError(f"line {line} lacks its row's name: fill it in, or remove it")
            names.append(cells.pop(label))
        for place, cell in enumerate(cells):
            if cell and cell != "0":
                indices.append(place)
                values.append(cell)
                lines.append(line)
        indptr.append(len(values))
    if labelled and len(names) > 1 and blanks == width - 1 > 1 and not cells:
        warn(f"line {line} has no values, so it may be a footnote and not a vertex: remove it")
    weights = weights_of(values, lines, source, layout.dialect.delimiter)
    offsets = np.array(indptr, np.int32 if len(values) < 2**31 else np.int64)
    shape = len(indptr) - 1, width - labelled
    matrix = sp.csr_array((weights, np.array(indices), offsets), shape)
    notes = [*source.notes, *layout.notes(), *comment_note(layout.comments)]
    notes.append("Read as a table of counts, not as a list of edges.")
    notes += [f"Took {counted(blanks, 'empty cell')} as 0."] * (blanks > 0)
    if header is not None:
        titles = [title for place, title in enumerate(header) if place != label]
        _refuse_totals(matrix, names, titles)
        rows, cols = name_array(names if labelled else titles), name_array(titles)
        graph = from_table(matrix, rows, cols, source.kind, notes)
    else:
        square = matrix.shape[0] == matrix.shape[1]
        kind = source.kind or (None if square or not labelled else "bipartite")
        graph = from_matrix(matrix, kind, notes, name_array(names) if labelled else None)
    return weighed(graph, source.weight)


def _refuse_totals(matrix: sp.csr_array, rows: list[str], cols: list[str]) -> None:
    for side, names, table in ("row", rows, matrix), ("column", cols, matrix.T):
        if len(names) > 2 and names[-1].lower() in ("total", "totals", "grand total", "sum", "all"):
            last = table.tocsr()[[-1]].toarray()[0]
            if np.allclose(table.sum(axis=0), 2 * last):
                raise ValueError(f"the {side} {names[-1]!r} holds totals, not a vertex: remove it")
