"""Match the rows of a table of labels to vertices, by one set of rules for files and for frames."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._graphs.vertices import Vertices, match_by_name
from .._kernels.jit import Array
from .._runtime.output import format_count
from .build.names import as_coded, encode
from .labelling import Labelling, refuse_ids_from_one
from .values import frame_titles

SIDES = ("row", "col")  # the values of a bipartite graph's column "side"
VERTEX_TITLE = re.compile(r"(?i)name|(node|vertex)([ _]?(id|name))?")
# The titles of the columns of probabilities in our own output and in Infomap's.
PROBABILITY_TITLE = re.compile(r"(?i)flow|confidence(_\d+)?")


class LabelTable(NamedTuple):
    """A table with a row for each vertex.

    Attributes
    ----------
    names : ndarray of shape (n_rows,)
        The vertex that each row names.
    columns : list of tuple
        The title and the array of each other column. One may be "side", with "row" or "col".
    numbers : ndarray of shape (n_rows,)
        Each row's number, for a message.
    noun : str
        What a message calls a row: "line" or "row".
    """

    names: Array
    columns: list[tuple[Any, Array]]
    numbers: Array
    noun: str

    def match(self, sides: Sequence[Vertices], partial: bool, notes: list[str]) -> list[Array]:
        """Return the rows that belong to each side. Every vertex must have exactly one.

        With ``partial``, a vertex may have none, and the rows of other vertices are kept.
        """
        side_cells = next((x for title, x in self.columns if is_side_column(title, x)), None)
        if side_cells is not None and len(sides) == 1 and partial:
            raise ValueError("the graph has no column named side: give this graph's partition")
        n_matches = np.zeros(len(self.names), int)
        side_rows = []
        for side, other in zip(sides, SIDES[::-1], strict=False):
            rows = np.arange(len(self.names))
            if side_cells is not None and len(sides) == 2:
                rows = rows[side_cells != other]
            codes, distinct = as_coded(encode(self.names[rows]))
            refuse_ids_from_one(Vertices.from_names(distinct), side)
            vertices = match_by_name(distinct, side.names_or_positions)[codes]
            n_matches[rows[vertices >= 0]] += 1
            kept = slice(None) if partial else vertices >= 0
            self._refuse_repeats(rows[kept], codes[kept])
            if not partial:
                self._refuse_gaps(side, vertices[kept])
            side_rows.append(rows[kept])
        if n_matches.max() > 1:
            raise ValueError(
                "a row and a column of the graph have the same name: add a column named side, with "
                f"row or col on each {self.noun}"
            )
        if not partial and len(unused := np.flatnonzero(n_matches == 0)):
            notes.append(
                f"Skipped {format_count(len(unused), self.noun)} with no vertex of the graph, from "
                f"{self.describe(unused[0])}: {str(self.names[unused[0]])[:60]!r}."
            )
        return side_rows

    def describe(self, row: Any) -> str:
        return f"{self.noun} {self.numbers[row]}"

    def labels(self, values: Array, side_rows: list[Array]) -> Labelling | tuple[Labelling, ...]:
        """Return a column as the labels of one side, or as a pair."""
        sides = [Labelling(Vertices.from_names(self.names[x]), values[x], True) for x in side_rows]
        return sides[0] if len(sides) == 1 else tuple(sides)

    def _refuse_repeats(self, rows: Array, codes: Array) -> None:
        for row in rows[codes == np.bincount(codes, minlength=1).argmax()][1:2]:
            name = self.names.item(row)
            raise ValueError(f"{self.describe(row)} labels {name!r} again: give it one {self.noun}")

    def _refuse_gaps(self, side: Vertices, found: Array) -> None:
        if len(found) == side.size:
            return
        missing = np.setdiff1d(np.arange(side.size), found)
        name = side.name(missing[0])
        for row, cell in enumerate(self.names.tolist()):
            if cell != name and str(cell).split() == str(name).split():
                raise ValueError(
                    f"{self.describe(row)} has {cell!r} for {name!r}: use the same spaces in both, "
                    "since a no-break space is another character"
                )
        raise ValueError(
            f"vertex {name!r} has no {self.noun} ({len(missing):,} in all): label every vertex"
        )


def is_side_column(title: Any, cells: Array) -> bool:
    """Tell whether a column says which side of a bipartite graph each vertex is on."""
    return str(title).lower() == "side" and set(cells.tolist()) <= {*SIDES, ""}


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
    names = np.concatenate([side.names_or_positions.astype(object) for side in sides])
    positions, unmatched = {}, []
    for title, column in columns.items():
        if PROBABILITY_TITLE.fullmatch(str(title)):
            continue
        if title in titled or _may_be_names(column, len(sides)):
            codes, distinct = as_coded(encode(column))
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
