"""Find the column of vertices in a table of labels, by one rule for files and for frames."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._graphs.vertices import Vertices, match_by_name
from .._kernels.jit import Array
from .build.names import as_coded, encode
from .values import frame_titles

SIDES = ("row", "col")  # the values of a bipartite graph's column "side"
VERTEX_TITLE = re.compile(r"(?i)name|(node|vertex)([ _]?(id|name))?")
# The titles of the columns of probabilities in our own output and in Infomap's.
PROBABILITY_TITLE = re.compile(r"(?i)flow|confidence(_\d+)?")


def choose_vertex_column(titles: Sequence[str], positions: Sequence[Array]) -> int | None:
    """Return the column that names the most vertices, or None if none names any.

    ``positions`` has the vertex of each cell of each column, or -1. Row numbers and labels may
    match a numbered graph too. So a title such as "name" takes precedence, and a column with any
    title wins a tie with one that has none.
    """
    counts = [np.count_nonzero(np.bincount(cells[cells >= 0])) for cells in positions]
    ranks = [
        (2 * count > max(counts) and bool(VERTEX_TITLE.fullmatch(title)), count, bool(title))
        for title, count in zip(titles, counts, strict=True)
    ]
    if not any(counts):
        return None
    best, *rivals = (column for column, rank in enumerate(ranks) if rank == max(ranks))
    for rival in rivals:
        if not np.array_equal(positions[rival], positions[best]):
            raise ValueError(
                f"columns {best + 1} and {rival + 1} could both be the vertices: give the right "
                "one the title 'name', or remove the other"
            )
    return best


def refuse_ids_from_one(ids: Vertices, side: Vertices) -> None:
    """Raise ValueError if the labels count 1 to n, where a graph without names counts from 0."""
    numbers = ids.numbers if side.names is None and ids.size == side.size else None
    if numbers is not None and np.array_equal(np.sort(numbers), np.arange(1, side.size + 1)):
        raise ValueError(
            "the labels count the vertices from 1, but a matrix's rows count from 0, even from a "
            "Matrix Market file: subtract 1, or give the labels alone, in row order"
        )


def columns_of(table: Any) -> dict[Any, Any] | None:
    """Return the columns of a frame, or of a dict like our ``table()``; or else None."""
    if isinstance(table, Mapping):
        names = table.get("name")
        is_table = len(table) > 1 and isinstance(names, np.ndarray | list)
        return dict(table) if is_table and _may_be_names(names, 1 + ("side" in table)) else None
    titles = frame_titles(table)
    if titles is not None and len(set(titles)) < len(titles):
        raise ValueError("two columns of labels have one name: rename one of them")
    return None if titles is None else {title: table[title] for title in titles}


def _may_be_names(column: Any, max_repeats: int) -> bool:
    """Tell whether a column repeats too little to hold labels."""
    try:
        codes, distinct = as_coded(encode(column))
    except TypeError:
        return False
    if codes.ndim != 1 or not len(codes) or isinstance(distinct[0], frozenset):
        return False
    # Text that seldom repeats is names with a mistake. Numbers may be a fine partition.
    is_text = isinstance(distinct[0], str) and not distinct[0].isdecimal()
    return bool(np.bincount(codes).max() <= max_repeats) or (
        is_text and 2 * len(distinct) > len(codes)
    )


def find_vertex_title(columns: dict[Any, Any], sides: Sequence[Vertices], is_single: bool) -> Any:
    """Return the title of a frame's column of vertices, or None if its rows go by their index.

    Without ``sides``, it is the column that has a title such as "name", or else the first.
    ``is_single`` says that the frame is one partition, and not a candidate in each column.
    """
    titled = [title for title in columns if VERTEX_TITLE.fullmatch(str(title))]
    titled += [title for title in columns if str(title).lower() == "id"]
    if len(columns) < 2 or not sides:
        return (titled or list(columns))[0] if len(columns) > 1 else None
    side_names = [np.arange(x.size) if x.names is None else x.names for x in sides]
    names = np.concatenate([x.astype(object) for x in side_names])
    positions, unmatched = {}, []
    for title, column in columns.items():
        if PROBABILITY_TITLE.fullmatch(str(title)):
            continue
        if title in titled or _may_be_names(column, len(sides)):
            codes, distinct = as_coded(encode(column))
            if len(sides) == 1:
                refuse_ids_from_one(Vertices.from_names(distinct), sides[0])
            found = match_by_name(distinct, names)[codes]
            # An untitled column 0, 1, 2, … may be the candidate that has every vertex alone.
            is_alone = sides[0].has_default_names and np.array_equal(found, np.arange(len(names)))
            if title in titled or (
                2 * np.sum(found >= 0) > len(found) and (is_single or not is_alone)
            ):
                positions[title] = found
            if title in titled or (distinct.dtype == object and len(distinct) == len(codes)):
                unmatched.append(title)
    best = choose_vertex_column(list(map(str, positions)), list(positions.values()))
    index = getattr(next(iter(columns.values())), "index", None)
    has_named_rows = getattr(index, "dtype", np.dtype(int)).kind not in "iu"
    if best is None and unmatched and not (sides[0].has_default_names or has_named_rows):
        raise ValueError(
            f"the column {unmatched[0]!r} does not name the graph's {sides[0].describe()}: correct "
            "it, or remove it to match the rows by position"
        )
    return None if best is None else list(positions)[best]
