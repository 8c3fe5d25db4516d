"""Split a file of labels into the rows of one table, whichever program wrote it."""

import re
from collections.abc import Set

from ..._graphs.vertices import normalise_unicode
from ..._runtime.output import format_count, unescape_cell
from .cells import Dialect, Row
from .formats import detect_binary_format
from .layout import find_dialect
from .source import Source, decode, unpack

# The characters from which the delimiter is detected. More give more evidence, and take longer.
_SAMPLE_SIZE = 1 << 16
# Infomap's .clu and .tree have their headers in comments.
_CLU_HEADER = re.compile(r"(?m)^# ?node(?:_id)? (?:module|cluster)( flow|(?=:?$)):?")
_TREE_HEADER = re.compile(r"(?m)^# ?(?=path flow name node)")


def label_rows(source: Source) -> list[Row]:
    """Return a row for each vertex, below any header; or else for each community."""
    unpack(source)
    if format := detect_binary_format(source.data):
        raise ValueError(f"labels are not read from the {format} format: save them as CSV")
    decode(source)
    text = _TREE_HEADER.sub("", _CLU_HEADER.sub(r"name community\1", source.data.decode(), 1), 1)
    delimiter = find_dialect(text[:_SAMPLE_SIZE], source.delimiter).delimiter
    rows = list(Dialect(delimiter, allows_hashtags=True).rows(text, source.first_line, []))
    if rows and rows[0][1][0].lower() == "*vertices":  # the first line of Pajek's .clu
        del rows[0]
    if not rows or (len(rows) == 1 and "community" in rows[0][1]):
        raise ValueError("there are no labels: write a vertex and its labels on each line")
    (line, header), *body = rows
    if header[:3] == ["path", "flow", "name"]:  # The path 2:1:7 starts with the top module.
        body = [(i, [*x[2:4], x[0].split(":")[0]]) for i, x in body if ":" in x[0]]
        return [(line, ["name", "node_id", "community"]), *body]
    return rows


def lists_members(rows: list[Row], names: Set[str]) -> bool:
    """Return whether each line is a community. ``names`` are the graph's, as text.

    Every cell is then a vertex. So it may be in a table of numbers, but that has a line for most
    vertices, all of one length.
    """
    if not all(vertex_name(cell) in names for _, row in rows for cell in row):
        return False
    widths, listed = [len(row) for _, row in rows], {cell for _, row in rows for cell in row}
    if max(widths) == 1 or any(len(set(row)) < len(row) for _, row in rows):
        return False
    is_table = min(widths) == max(widths) and 2 * len(rows) > len(names)
    return not is_table and (sum(widths) > 2 * len(rows) or len(listed) == len(names))


def member_rows(rows: list[Row], names: Set[str], notes: list[str]) -> list[Row]:
    """Convert lines of disjoint communities to a table with a row for each vertex."""
    body = [(line, [name, str(i)]) for i, (line, cells) in enumerate(rows) for name in cells]
    if others := sorted(names - {vertex_name(cells[0]) for _, cells in body}):
        notes.append(
            f"Gave -1 to {format_count(len(others), 'vertex', 'vertices')} in no community."
        )
    return [(0, ["name", "community"]), *body, *((0, [name, "-1"]) for name in others)]


def vertex_name(cell: str) -> str:
    """Return the name that a cell stands for, without the escape that our CSV writer adds."""
    return normalise_unicode(unescape_cell(cell))


def parse_whole_number(cell: str) -> int | None:
    """Return a cell's integer, or None. A spreadsheet may write 3 as 3.0, 3,0 or 3E+00."""
    try:
        number = float(cell.replace(",", "."))
    except ValueError:
        return None
    is_whole = number.is_integer() and abs(number) < 2**53
    return int(number) if is_whole and "_" not in cell else None  # float reads 1_2 as 12
