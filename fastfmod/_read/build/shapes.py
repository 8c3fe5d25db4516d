"""Decide whether the rows under a header are edges or a matrix, for files and frames alike."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._runtime.warnings import warn
from .columns import (
    are_paired,
    are_twins,
    find_ends,
    find_weight,
    is_thing,
    names_edges,
    names_ids,
    plain,
)
from .spellings import spelling

NUMBER = re.compile(r"[+-]?[.,]?[0-9][0-9.,]*(?:[eE][+-]?[0-9]+)?")
Rows = Sequence[Sequence[str]]


class Shape(NamedTuple):
    """``matrix`` is None where nothing tells. ``labels`` is the column of the rows' names."""

    matrix: bool | None
    labels: int | None = None


EDGES, SQUARE = Shape(False), Shape(True)


def numeric(cells: Sequence[str]) -> bool:
    return bool(cells) and all(map(NUMBER.fullmatch, cells))


def column(rows: Rows, place: int) -> list[str]:
    return [row[place] if place < len(row) else "" for row in rows]


def label_column(header: Sequence[str], rows: Rows) -> int:
    """The only column without a number, or else the first."""
    places = list(range(len(header)))
    for row in rows:
        places = [i for i in places if i < len(row) and row[i] and not NUMBER.fullmatch(row[i])]
    if len(places) == 1:
        return places[0]
    return len(header) - 1 if not places and heads_itself(header, rows, len(header) - 1) else 0


def heads_itself(header: Sequence[str], rows: Rows, place: int) -> bool:
    """Whether one column lists the names of the others."""
    others = [*header[:place], *header[place + 1 :]]
    return set(map(spelling, others)) == set(map(spelling, column(rows, place)))


def shape_of(header: Sequence[str], rows: Rows, cure: str) -> Shape:
    """From the first rows. ``cure`` says how to settle a doubt."""
    if len(header) < 3 or not rows:
        return EDGES
    place = label_column(header, rows)
    labels, table = column(rows, place), Shape(True, place)
    if len(labels) == len(header) - 1 and heads_itself(header, rows, place):
        return table
    values = [cell for row in rows for i, cell in enumerate(row) if cell and i != place]
    if 4 * sum(not NUMBER.fullmatch(cell) for cell in values) > len(values):
        return EDGES
    if are_paired(header) and not any(map(NUMBER.fullmatch, column(rows, 1))):
        return EDGES
    if is_square(header, rows):
        return SQUARE
    if list(header) == ["0", "1", "2"]:
        return EDGES
    unique = len(set(labels)) == len(labels)
    named = unique and not numeric(labels)
    twins = place and header[place] and are_twins(header)
    if twins or names_edges(header, labelled=named and not place):
        if named and len(header) == 3 and not (place or names_ids(header)):
            warn(f"the rows were read as edges, but may be a table of two columns: {cure}")
        return EDGES
    if not header[place]:
        counts_rows = [str(row) for row in range(len(labels) + 1)]
        if len(header) > 4 or labels not in (counts_rows[1:], counts_rows[:-1]):
            return table
        if are_paired(header[1:]):
            return EDGES
    elif len(header) > 3 and named:
        return table
    elif not unique or (len(header) == 3 and (place or not named)):
        if len(rows) == len(header) == 3 and not place and numeric(labels) and _is_open(header):
            warn(f"three rows of three numbers were read as edges, but may be a matrix: {cure}")
        return EDGES
    return Shape(None, place)


def is_square(header: Sequence[str], rows: Rows) -> bool:
    """Whether the header names the rows of a matrix too, which have no names of their own."""
    size = len(header)
    if len(rows) != size or not all(header) or find_ends(header) or are_paired(header):
        return False
    if not all(len(row) == size and numeric(row) for row in rows):
        return False
    cells = np.array(rows, object)
    if (cells == cells.T).all():
        return plain(header[2]) != "weight"
    stems = {plain(name).rstrip("0123456789") for name in header}
    if not _is_open(header) or (len(stems) > 1 and is_thing(header[0])):
        return False
    if all(not cell.strip("0.,") for cell in cells.diagonal()):
        return True
    first = column(rows, 0)
    if size > 3:
        return first not in ([str(row + start) for row in range(size)] for start in (0, 1))
    return len(stems) == 1 or max(map(len, header)) == 1


def _is_open(header: Sequence[str]) -> bool:
    """Whether nothing in the header speaks of edges."""
    if list(header) == ["0", "1", "2"] or (len(header) == 3 and find_weight(header) == 2):
        return False
    return not are_paired(header)
