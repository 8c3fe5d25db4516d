"""METIS: a header, then one line of neighbours for each vertex."""

import re
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ..._graphs.graph import Graph
from ..build.matrices import weighed
from ..build.names import Ends, text_names
from ..build.networks import from_network
from .cells import weights_of, whole
from .source import Source


def read_metis(source: Source) -> Graph:
    lines = [(number, line) for number, line in source.lines() if not line.startswith("%")]
    start = next((place for place, (_, line) in enumerate(lines) if line), 0)
    top, header = (lines[start][0], lines[start][1].split()) if lines else (1, [])
    size, count, skipped, weighted = _header(header, top)
    body = lines[start + 1 :]
    source.allow_vertices(size)
    if extra := next((number for number, line in body[size:] if line), None):
        raise ValueError(
            f"line {extra} is beyond the {size:,} vertices of the METIS header (a blank line is "
            "an isolated vertex): correct the file, or set format"
        )
    rows, cols, values, places = [], [], [], []
    for vertex, (number, line) in enumerate(body[:size]):
        cells = line.split()[skipped:]
        if weighted:
            if len(cells) % 2:
                raise ValueError(f"line {number}: a neighbour lacks its weight: add it")
            values += cells[1::2]
            cells = cells[::2]
            places += [number] * len(cells)
        cols += [whole(cell, number, "a neighbour", 1, size) - 1 for cell in cells]
        rows += [vertex] * len(cells)
    loops = sum(row == col for row, col in zip(rows, cols, strict=True))
    if 2 * count not in (len(cols), len(cols) + loops):
        raise ValueError(
            f"line {top} claims {count:,} edges, each listed from both ends, but {len(cols):,} "
            "neighbours follow: get the whole file, correct the header, or set format"
        )
    weights = (
        weights_of(values, places, replace(source, decimal=".")) if weighted else np.ones(len(cols))
    )
    pairs = np.array(rows, np.int32), np.array(cols, np.int32)
    matrix = sp.coo_array((weights, pairs), (size, size)).tocsr()
    if (lopsided := (matrix != matrix.T).nonzero())[0].size:
        row, col = (int(ends[0]) for ends in lopsided)
        raise ValueError(
            f"line {body[row][0]}: vertices {row + 1} and {col + 1} do not list each other alike, "
            "as METIS requires: correct them"
        )
    notes = source.notes + ["Ignored the vertices' own weights."] * (skipped > 0)
    once = pairs[0] <= pairs[1]
    ends = Ends(pairs[0][once], pairs[1][once], text_names(np.arange(1, size + 1)))
    return weighed(from_network(ends, weights[once], source.kind, notes, False), source.weight)


def _header(cells: list[str], line: int) -> tuple[int, int, int, bool]:
    """Vertices, edges, how many values precede the neighbours, and whether edges have weights."""
    if not 2 <= len(cells) <= 4 or not re.fullmatch("[01]{0,3}", "".join(cells[2:3])):
        raise ValueError(
            f"line {line} is not a METIS header (vertices, edges, flags): correct it, or set format"
        )
    counts = [whole(cell, line, "a count") for cell in cells]
    size, count, flags, constraints = counts + [0, 1][len(cells) - 2 :]
    return size, count, flags // 100 + flags // 10 % 10 * constraints, flags % 10 == 1
