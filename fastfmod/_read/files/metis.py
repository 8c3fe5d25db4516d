"""Read METIS: a header, then one line of neighbours for each vertex. Vertices count from 1."""

import re
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ..._graphs.graph_data import GraphData
from ..build.matrices import apply_weight_option
from ..build.names import Ends, numbers_to_strings
from ..build.networks import from_network
from .cells import parse_integer, parse_weights
from .source import Source


def read_metis(source: Source) -> GraphData:
    """Read METIS, and check that every edge is listed from both of its ends."""
    lines = [(line, text) for line, text in source.numbered_lines() if not text.startswith("%")]
    header_index = next((i for i, (_, text) in enumerate(lines) if text), 0)
    header_line, header = lines[header_index] if lines else (1, "")
    n_vertices, n_edges, n_vertex_values, weighted = _parse_header(header.split(), header_line)
    body = lines[header_index + 1 :]
    source.check_vertex_count(n_vertices)
    for line, text in body[n_vertices:]:
        if text:
            raise ValueError(
                f"line {line} is beyond the {n_vertices:,} vertices of the METIS header (a blank "
                "line is an isolated vertex): correct the file, or set format"
            )

    rows, cols, weight_cells, weight_lines = [], [], [], []
    for vertex, (line, text) in enumerate(body[:n_vertices]):
        cells = text.split()[n_vertex_values:]
        if weighted:  # Neighbours alternate with their weights.
            if len(cells) % 2:
                raise ValueError(f"line {line}: a neighbour lacks its weight: add it")
            weight_cells += cells[1::2]
            cells = cells[::2]
            weight_lines += [line] * len(cells)
        cols += [parse_integer(cell, line, "a neighbour", 1, n_vertices) - 1 for cell in cells]
        rows += [vertex] * len(cells)
    # A self-loop may be listed once or twice.
    n_loops = sum(row == col for row, col in zip(rows, cols, strict=True))
    if 2 * n_edges not in (len(cols), len(cols) + n_loops):
        raise ValueError(
            f"line {header_line} claims {n_edges:,} edges, each listed from both ends, but "
            f"{len(cols):,} neighbours follow: get the whole file, correct the header, or set "
            "format"
        )
    if weighted:
        weights = parse_weights(weight_cells, weight_lines, replace(source, decimal="."))
    else:
        weights = np.ones(len(cols))

    sources, targets = np.array(rows, np.int32), np.array(cols, np.int32)
    matrix = sp.coo_array((weights, (sources, targets)), (n_vertices, n_vertices)).tocsr()
    asymmetric_rows, asymmetric_cols = (matrix != matrix.T).nonzero()
    if asymmetric_rows.size:
        row, col = int(asymmetric_rows[0]), int(asymmetric_cols[0])
        raise ValueError(
            f"line {body[row][0]}: vertices {row + 1} and {col + 1} do not list each other alike, "
            "as METIS requires: correct them"
        )
    notes = list(source.notes)
    if n_vertex_values:
        notes.append("Ignored the vertices' own weights.")
    upper = sources <= targets  # Keep each edge once.
    ends = Ends(sources[upper], targets[upper], numbers_to_strings(np.arange(1, n_vertices + 1)))
    graph = from_network(ends, weights[upper], source.kind, notes, directed=False)
    return apply_weight_option(graph, source.weight)


def _parse_header(cells: list[str], line: int) -> tuple[int, int, int, bool]:
    """Parse the header ``n_vertices n_edges [flags [n_vertex_weights]]``.

    The three digits of the flags say whether there are vertex sizes, vertex weights and edge
    weights.

    Returns
    -------
    n_vertices, n_edges : int
        The counts that the header claims.
    n_vertex_values : int
        The number of values that precede the neighbours on each line.
    weighted : bool
        Whether the edges have weights.
    """
    if not 2 <= len(cells) <= 4 or (len(cells) > 2 and not re.fullmatch("[01]{0,3}", cells[2])):
        raise ValueError(
            f"line {line} is not a METIS header (vertices, edges, flags): correct it, or set format"
        )
    counts = [parse_integer(cell, line, "a count") for cell in cells]
    flags = counts[2] if len(counts) > 2 else 0
    n_vertex_weights = counts[3] if len(counts) > 3 else 1
    has_sizes, has_vertex_weights, has_edge_weights = (digit == "1" for digit in f"{flags:03}")
    n_vertex_values = (1 if has_sizes else 0) + (n_vertex_weights if has_vertex_weights else 0)
    return counts[0], counts[1], n_vertex_values, has_edge_weights
