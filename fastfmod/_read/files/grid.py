"""Matrices in delimited text, with or without names for their rows and columns."""

from array import array

import numpy as np
import scipy.sparse as sp

from ..._graphs.graph import Graph
from ..build.columns import names_edges
from ..build.edges import counted
from ..build.matrices import from_matrix, from_table, weighed
from ..build.names import name_array
from .cells import NUMBER, comment_note, weights_of
from .layout import Layout, find_layout, numeric
from .source import Source


def is_table(source: Source, layout: Layout) -> bool:
    """Whether a file is a labelled table and not a list of edges. Raises where it may be either."""
    header, labels = layout.header, layout.column(0)
    if source.columns or not header or len(header) < 3 or not labels:
        return False
    if source.weight not in (None, "weight"):
        return False
    if set(header[1:]) == set(labels):
        return True
    if names_edges(header):
        return False
    values = [cell for _, cells in layout.body for cell in cells[1:] if cell]
    if 4 * sum(not NUMBER.fullmatch(cell) for cell in values) > len(values):
        return False
    if not header[0]:
        counts_rows = [str(row) for row in range(len(labels) + 1)]
        if len(header) > 4 or labels not in (counts_rows[1:], counts_rows[:-1]):
            return True
    elif len(set(labels)) < len(labels) or (numeric(labels) and len(header) == 3):
        return False
    elif len(header) > 3 and not numeric(labels):
        return True
    raise ValueError(
        "this may be a list of edges or a table of counts: set format to edgelist or table"
    )


def read_table(source: Source, layout: Layout | None = None) -> Graph:
    layout = layout or find_layout(source)
    if layout.header is None and source.header is None and not numeric(layout.body[0][1][:1]):
        source.header = True
        layout = find_layout(source)
    header, width = layout.header, layout.width
    labelled = int(header is not None or not numeric(layout.column(0)))
    spaced = layout.dialect.delimiter == " "
    names, values, lines = [], [], array("q")
    indices, indptr, blanks = array("i"), array("q", [0]), 0
    for line, cells in layout.rows(source):
        if len(cells) > width or (len(cells) < width and (spaced or header is None)):
            raise ValueError(
                f"line {line} has {counted(len(cells), 'value')} where {width} are expected: "
                "correct it, or set delimiter"
            )
        if labelled and not cells[0]:
            raise ValueError(f"line {line} lacks its row's name: fill it in, or remove the line")
        names.append(cells[0])
        blanks += width - len(cells) + cells.count("")
        for place, cell in enumerate(cells[labelled:]):
            if cell and cell != "0":
                indices.append(place)
                values.append(cell)
                lines.append(line)
        indptr.append(len(values))
    weights = weights_of(values, lines, source.decimal, layout.dialect.delimiter)
    offsets = np.array(indptr, np.int32 if len(values) < 2**31 else np.int64)
    matrix = sp.csr_array((weights, np.array(indices), offsets), (len(names), width - labelled))
    notes = [*source.notes, *layout.title_note(), *comment_note(layout.comments)]
    notes.append("Read as a table of counts, not as a list of edges.")
    notes += [f"Took {counted(blanks, 'empty cell')} as 0."] * (blanks > 0)
    if header is not None:
        _refuse_totals(matrix, names, header)
        graph = from_table(matrix, name_array(names), name_array(header[1:]), source.kind, notes)
    else:
        square = matrix.shape[0] == matrix.shape[1]
        kind = source.kind or (None if square or not labelled else "bipartite")
        graph = from_matrix(matrix, kind, notes, name_array(names) if labelled else None)
    return weighed(graph, source.weight)


def _refuse_totals(matrix: sp.csr_array, rows: list[str], header: list[str]) -> None:
    for side, names, table in ("row", rows, matrix), ("column", header[1:], matrix.T):
        if len(names) > 2 and names[-1].lower() in ("total", "totals", "grand total", "sum", "all"):
            last = table.tocsr()[[-1]].toarray()[0]
            if np.allclose(table.sum(axis=0), 2 * last):
                raise ValueError(f"the {side} {names[-1]!r} holds totals, not a vertex: remove it")
