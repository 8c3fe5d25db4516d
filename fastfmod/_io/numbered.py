"""Formats whose vertices are numbered from 1 under a header that counts them: METIS and Pajek."""

import re

import numpy as np
import scipy.sparse as sp

from .._edges import counted, from_network, weighed
from .._graph import Graph
from .._names import Ends, name_array, text_names
from .cells import NUMBER, weights_of, whole, words
from .source import Source


def read_metis(source: Source) -> Graph:
    lines = [(number, line) for number, line in source.lines() if not line.startswith("%")]
    start = next((place for place, (_, line) in enumerate(lines) if line), 0)
    top, header = (lines[start][0], lines[start][1].split()) if lines else (1, [])
    if not 2 <= len(header) <= 4 or not re.fullmatch("[01]{0,3}", "".join(header[2:3])):
        raise ValueError(
            f"line {top} is not a METIS header (vertices, edges, flags): correct it, or set format"
        )
    size, count, flags, constraints = [whole(cell, top, "a count") for cell in header] + [0, 1][
        len(header) - 2 :
    ]
    skipped, weighted = flags // 100 + flags // 10 % 10 * constraints, flags % 10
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
    weights = weights_of(values, places) if weighted else np.ones(len(cols))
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


def read_pajek(source: Source) -> Graph:
    size, first_side, section, row = -1, 0, "", 0
    labels: dict[int, str] = {}
    edges: list[tuple[int, int, str, int, bool]] = []  # ends, weight, line, whether directed
    sections: dict[str, None] = {}
    for number, line in source.lines():
        if not line or line[0] in "%#":
            continue
        cells = words(line)
        if line[0] == "*":
            cells = line[1:].split() or [""]
            section, row = cells[0].lower(), 0
            sections[section] = None
            if section == "vertices" and not _ASIDES & sections.keys():
                if size >= 0:
                    raise ValueError(f"line {number} starts a second network: keep one to a file")
                size = whole("".join(cells[1:2]), number, "the number of vertices")
                source.allow_vertices(size)
                first_side = whole(cells[2], number, "the first side", 0, size) if cells[2:] else 0
            elif section == "vertices" or section in _ASIDES:
                section = "aside"
            elif section != "network" and (section not in _EDGES or size < 0):
                raise ValueError(
                    f"line {number}: expected *Vertices, then *Edges, *Arcs or *Matrix, "
                    f"not {line[:40]!r}: correct it"
                )
        elif section == "vertices":
            vertex = whole(cells[0], number, "a vertex", 1, size)
            labels[vertex] = cells[1] if cells[1:] else cells[0]
        elif section == "matrix":
            if len(cells) != size - first_side or row >= (first_side or size):
                raise ValueError(f"line {number} does not fit the matrix's size: correct it")
            row += 1
            entries = enumerate(cells, first_side + 1)
            edges += [(row, col, cell, number, True) for col, cell in entries if cell != "0"]
        elif section in _EDGES:
            many = section.endswith("list")
            if len(cells) < 2 and not many:
                raise ValueError(f"line {number} has one vertex, and an edge needs two: correct it")
            ends = [
                whole(cell, number, "a vertex", 1, size) for cell in cells[: None if many else 2]
            ]
            drawing = len(cells) > 3 and not NUMBER.fullmatch(cells[2])
            weight = "1" if many or len(cells) < 3 or drawing else cells[2]
            edges += [(ends[0], end, weight, number, section[0] == "a") for end in ends[1:]]
        elif section != "aside":
            raise ValueError(f"line {number} comes before *Vertices: remove it, or set format")
    if size < 0:
        raise ValueError("a Pajek file needs a *Vertices line: add it, or set format")
    names, notes = text_names(np.arange(1, size + 1)), source.notes
    named = [labels.get(vertex, name) for vertex, name in enumerate(names, 1)]
    if len(set(named)) == size:
        names = name_array(named)
    else:
        notes.append("Vertices share labels, so they are named by their numbers.")
    if asides := len(_ASIDES & sections.keys()):
        notes.append(f"Ignored {counted(asides, 'section')} of values for the vertices.")
    rows, cols, values, lines, arcs = zip(*edges, strict=True) if edges else [()] * 5
    pairs = Ends(np.array(rows, np.int32) - 1, np.array(cols, np.int32) - 1, names)
    if source.weight not in (None, "weight"):
        raise ValueError("Pajek's weights have no name: leave weight unset")
    weights = weights_of(values, lines, source.decimal) if source.weight else None
    kind = source.kind or ("bipartite" if 0 < first_side < size else None)
    notes += ["Bipartite, as the input says."] * (kind != source.kind)
    sides = [vertex >= first_side for vertex in range(size)] if first_side else ()
    return from_network(pairs, weights, kind, notes, np.array(arcs, bool), sides)


_EDGES = {"edges", "arcs", "edgeslist", "arcslist", "matrix", "links"}
_ASIDES = {"partition", "vector", "permutation", "cluster"}
