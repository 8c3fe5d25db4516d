"""A partition in a text file: a vertex's name and its community on each line."""

import re
from typing import Any

from ..._graphs.vertices import composed
from ..._runtime.output import as_written
from . import opened
from .cells import Dialect, Row
from .layout import find_dialect
from .source import decode, unpack

_SAMPLE = 1 << 16  # characters, from which the delimiter is found
_SIDES = ("row", "col")
_INFOMAP_HEADER = re.compile(r"(?m)^# ?node(?:_id)? (?:module|cluster)( flow|(?=:?$)):?")


def read_partition(path: str, bipartite: bool) -> Any:
    """Return a mapping from names, or for a bipartite graph a pair. It leaves out the label -1."""
    with opened(path) as source:
        unpack(source)
        decode(source)
        text = _INFOMAP_HEADER.sub(r"name community\1", source.data.decode(), 1)
        dialect = Dialect(find_dialect(text[:_SAMPLE], source.delimiter).delimiter, tags=True)
        sides = _sides(list(dialect.rows(text, source.first_line, [])), bipartite)
    return sides if bipartite else sides[0]


def _sides(rows: list[Row], bipartite: bool) -> tuple[dict[str, Any], ...]:
    places, rows = _columns(rows)
    if bipartite != (len(places) == 3):
        needs = "needs a" if bipartite else "has no"
        raise ValueError(f"the graph {needs} column named side: give this graph's partition")
    for line, cells in rows:
        if len(cells) <= max(places) or not all(cells[place] for place in places):
            raise ValueError(f"line {line} lacks a name or a community: fill it in, or remove it")
    numbers = [_whole(cells[places[1]]) for _, cells in rows]
    numbered = 2 * numbers.count(None) < len(numbers)
    sides: dict[str, dict[str, Any]] = {side: {} for side in _SIDES}
    for (line, cells), number in zip(rows, numbers, strict=True):
        name = composed(as_written(cells[places[0]]))
        side = cells[places[2]] if bipartite else "row"
        if side not in sides:
            raise ValueError(f"line {line} has the side {side!r}: write row or col")
        if name in sides[side]:
            raise ValueError(f"line {line} labels {name!r} again: give it one community")
        if numbered and number is None:
            raise ValueError(
                f"line {line} has the community {cells[places[1]]!r}, where the others are whole "
                "numbers: correct it, or write -1 for none"
            )
        sides[side][name] = number if numbered else cells[places[1]]
    return tuple({k: v for k, v in side.items() if v != -1} for side in sides.values())


def _columns(rows: list[Row]) -> tuple[list[int], list[Row]]:
    """Return the places of the name, the community and any side, and the rows under the header."""
    titles = [cell.lower() for cell in rows[0][1]] if rows else [""]
    has_numbers = [_whole(cells[-1]) is not None for _, cells in rows[:3]]
    if {"name", "community"} & set(titles) or has_numbers == [False, True, True]:
        rows = rows[1:]
    else:
        titles = [""] * max((len(cells) for _, cells in rows), default=0)
    if not rows:
        raise ValueError("there are no labels: write a name and a community on each line")
    side = [titles.index("side")] if "side" in titles else []
    free = [i for i, x in enumerate(titles) if x != "side" and not x.startswith("confidence")]
    if {"name", "community"} <= set(titles):
        free = [titles.index("name"), titles.index("community")]
    elif len(free) != 2:
        raise ValueError(
            "cannot tell the vertices and their communities: head two columns name and community"
        )
    elif titles[free[0]] == "community" or titles[free[1]] == "name":
        free.reverse()
    return free + side, rows


def _whole(cell: str) -> int | None:
    """A spreadsheet may write 3 as 3.0, 3,0 or 3E+00."""
    try:
        number = float(cell.replace(",", "."))
    except ValueError:
        return None
    return int(number) if number.is_integer() and abs(number) < 2**53 else None
