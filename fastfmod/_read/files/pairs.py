"""Read a file of pairs of vertices, in the order of its lines."""

from itertools import takewhile
from typing import Any

from ..._graphs.graph_data import GraphData
from ..._graphs.vertices import normalise_unicode
from ..._kernels.jit import Array
from ..._runtime.warnings import warn
from ..build.columns import find_ends
from ..values import array_of
from . import open_source
from .cells import Row
from .label_rows import label_rows, vertex_name


def read_pairs(path: Any, graph: GraphData) -> dict[str, Array]:
    """Return the columns ``source`` and ``target``, without the header and any titles above it."""
    known = {normalise_unicode(str(x)) for side in graph.vertices for x in side.position_of}

    def names_no_vertex(row: Row) -> bool:
        return known.isdisjoint(row[1]) and not any(map(str.isdecimal, row[1]))

    with open_source(path) as source:
        rows = [(line, list(map(vertex_name, cells))) for line, cells in label_rows(source)]
        first, second = 0, 1
        if top := list(takewhile(names_no_vertex, rows)):
            line, header = next((row for row in top if find_ends(row[1])), top[0])
            rows = [row for row in rows if row[0] > line]
            first, second = find_ends(header) or (0, 1)
            first_line, first_cells = top[0]
            if not find_ends(first_cells):
                warn(
                    f"line {first_line} of the pairs names no vertex, so it was skipped: start "
                    "the file with the headings source and target"
                )
        for line, cells in rows:
            if len(cells) <= max(first, second):
                raise ValueError(f"line {line} is not a pair: write two names on each line")
    sources, targets = (array_of([cells[i] for _, cells in rows]) for i in (first, second))
    return {"source": sources, "target": targets}
