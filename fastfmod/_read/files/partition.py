"""Read a partition from a text file with a vertex's name and its community on each line."""

import re
from typing import Any

from ..._graphs.vertices import normalise_unicode
from ..._runtime.output import unescape_cell
from . import open_source
from .cells import Dialect, Row
from .formats import detect_binary_format
from .layout import find_dialect
from .source import Source, decode, unpack

SIDES = ("row", "col")  # the values of a bipartite graph's column "side"
# The characters from which the delimiter is detected. More give more evidence, and take longer.
_SAMPLE_SIZE = 1 << 16
_INFOMAP_HEADER = re.compile(r"(?m)^# ?node(?:_id)? (?:module|cluster)( flow|(?=:?$)):?")


def read_partition(path: str, bipartite: bool) -> Any:
    """Return a mapping from names to labels, or a pair of them for a bipartite graph.

    Vertices with the label -1 are left out.
    """
    with open_source(path) as source:
        sides = _labels_by_side(label_rows(source), bipartite)
    return sides if bipartite else sides[0]


def label_rows(source: Source) -> list[Row]:
    """Split a file of labels into rows. Infomap's header, which is a comment, becomes a row."""
    unpack(source)
    if format := detect_binary_format(source.data):
        raise ValueError(f"labels are not read from the {format} format: save them as CSV")
    decode(source)
    text = _INFOMAP_HEADER.sub(r"name community\1", source.data.decode(), 1)
    dialect = Dialect(
        find_dialect(text[:_SAMPLE_SIZE], source.delimiter).delimiter, allows_hashtags=True
    )
    return list(dialect.rows(text, source.first_line, []))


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


def _labels_by_side(rows: list[Row], bipartite: bool) -> tuple[dict[str, Any], ...]:
    """Return the mapping from names to labels of the rows, and that of the columns."""
    positions, rows = _find_columns(rows)
    if bipartite != (len(positions) == 3):
        needs = "needs a" if bipartite else "has no"
        raise ValueError(f"the graph {needs} column named side: give this graph's partition")
    for line, cells in rows:
        if len(cells) <= max(positions) or not all(cells[position] for position in positions):
            raise ValueError(f"line {line} lacks a name or a community: fill it in, or remove it")
    numbers = [parse_whole_number(cells[positions[1]]) for _, cells in rows]
    are_numbers = 2 * numbers.count(None) < len(numbers)
    sides: dict[str, dict[str, Any]] = {side: {} for side in SIDES}
    for (line, cells), number in zip(rows, numbers, strict=True):
        name, label = vertex_name(cells[positions[0]]), cells[positions[1]]
        side = cells[positions[2]] if bipartite else "row"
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


def _find_columns(rows: list[Row]) -> tuple[list[int], list[Row]]:
    """Return the positions of the name, the community and any side; and the rows of data."""
    titles = [cell.lower() for cell in rows[0][1]] if rows else [""]
    has_numbers = [parse_whole_number(cells[-1]) is not None for _, cells in rows[:3]]
    if {"name", "community"} & set(titles) or has_numbers == [False, True, True]:
        rows = rows[1:]
    else:
        titles = [""] * max((len(cells) for _, cells in rows), default=0)
    if not rows:
        raise ValueError("there are no labels: write a name and a community on each line")
    side = [titles.index("side")] if "side" in titles else []
    others = [i for i, x in enumerate(titles) if x != "side" and not x.startswith("confidence")]
    if {"name", "community"} <= set(titles):
        others = [titles.index("name"), titles.index("community")]
    elif len(others) != 2:
        raise ValueError(
            "cannot tell the vertices and their communities: head two columns name and community"
        )
    elif titles[others[0]] == "community" or titles[others[1]] == "name":
        others.reverse()
    return others + side, rows
