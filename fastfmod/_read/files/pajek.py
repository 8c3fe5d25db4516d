"""Read Pajek, whose sections start with lines such as ``*Vertices 3``, ``*Edges`` and ``*Arcs``."""

import re

import numpy as np

from ..._graphs.graph_data import GraphData
from ..._kernels.jit import Array
from ..._runtime.output import format_count
from ..._runtime.warnings import warn
from ..build.columns import quote_names
from ..build.names import Ends
from ..build.networks import from_network
from ..build.table_form import NUMBER_PATTERN
from ..values import array_of
from .cells import parse_integer, parse_weights, split_words
from .source import Source

_EDGE_SECTIONS = {"edges", "arcs", "edgeslist", "arcslist", "matrix"}
# These sections hold values for the vertices, which a graph does not need.
_IGNORED_SECTIONS = {"partition", "vector", "permutation", "cluster"}


class _PajekParser:
    """Collects a network from the lines of a Pajek file.

    Attributes
    ----------
    n_vertices : int
        The number of vertices, or -1 before the line ``*Vertices``.
    first_side_size : int
        The number of vertices on the first side of a bipartite network, or else 0.
    section : str
        The name of the current section, in lower case.
    matrix_row : int
        The next row of the current ``*Matrix``.
    n_ignored_sections : int
        The number of sections that were skipped.
    relations : dict
        The name of each relation (type of edge), by its number.
    vertex_names : dict
        The names that the file gives, by the vertex's position.
    edges : list of tuple
        Each edge's source, target, weight as text, line number, and whether it is directed.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self.n_vertices = -1
        self.first_side_size = 0
        self.section = ""
        self.matrix_row = 0
        self.n_ignored_sections = 0
        self.relations: dict[str, str] = {}
        self.vertex_names: dict[int, str] = {}
        self.edges: list[tuple[int, int, str, int, bool]] = []

    @property
    def n_matrix_rows(self) -> int:
        """The rows of a complete ``*Matrix``. If bipartite, it has rows for the first side only."""
        return self.first_side_size or self.n_vertices

    def start_section(self, line: int, text: str) -> None:
        """Parse a line that starts with ``*``."""
        section, *counts = text[1:].lower().split() or [""]
        if section == "vertices" and self.section in _IGNORED_SECTIONS:
            return  # An ignored section has a *Vertices line of its own.
        self.end_section()
        self.section = section
        self.matrix_row = 0
        if section in _EDGE_SECTIONS:
            relation = re.match(r"\S+\s+:\s*(\d+)\s*(.*)", text)  # An example is *Arcs :1 "likes".
            if relation:
                self.relations[relation[1]] = relation[2].strip('"') or relation[1]
        if section in _IGNORED_SECTIONS:
            self.n_ignored_sections += 1
        elif section == "vertices":
            if self.n_vertices >= 0:
                raise ValueError(f"line {line} starts a second network: keep one to a file")
            count = counts[0] if counts else ""
            self.n_vertices = parse_integer(count, line, "the number of vertices")
            self.source.check_vertex_count(self.n_vertices)
            if len(counts) > 1:
                self.first_side_size = parse_integer(
                    counts[1], line, "the first side's size", 0, self.n_vertices
                )
        elif section != "network" and (section not in _EDGE_SECTIONS or self.n_vertices < 0):
            raise ValueError(
                f"line {line}: expected *Vertices, then *Edges, *Arcs or *Matrix, "
                f"not {text[:40]!r}: correct it"
            )

    def end_section(self) -> None:
        """Warn if the current section is an incomplete matrix."""
        if self.section == "matrix" and self.matrix_row < self.n_matrix_rows:
            warn("a *Matrix ends early, and its other rows were read as 0: get the whole file")

    def add_line(self, line: int, cells: list[str]) -> None:
        """Parse a line of the current section."""
        if self.section == "vertices":
            name = cells[1] if len(cells) > 1 else cells[0]
            self.vertex_names[self.parse_vertex(cells[0], line)] = name
        elif self.section == "matrix":
            self.add_matrix_row(line, cells)
        elif self.section in _EDGE_SECTIONS:
            self.add_edges(line, cells)
        elif self.n_vertices < 0 and not all(map(NUMBER_PATTERN.fullmatch, cells)):
            self.source.notes.append(f"Skipped the title on line {line}.")
        elif self.section not in _IGNORED_SECTIONS:
            raise ValueError(f"line {line} comes before *Vertices: remove it, or set format")

    def parse_vertex(self, cell: str, line: int) -> int:
        """Convert a vertex's number, which counts from 1, to its position."""
        return parse_integer(cell, line, "a vertex", 1, self.n_vertices) - 1

    def add_matrix_row(self, line: int, cells: list[str]) -> None:
        row = self.matrix_row
        if len(cells) != self.n_vertices - self.first_side_size or row >= self.n_matrix_rows:
            raise ValueError(f"line {line} does not fit the matrix's size: correct it")
        entries = enumerate(cells, self.first_side_size)
        self.edges += [(row, col, cell, line, True) for col, cell in entries if cell != "0"]
        self.matrix_row += 1

    def add_edges(self, line: int, cells: list[str]) -> None:
        """Parse ``source target [weight]`` or, in a section of lists, ``source target …``."""
        weight = "1"
        if len(cells) > 1 and re.fullmatch(r"\d+:", cells[0]):  # The line names its relation.
            relation = cells.pop(0)[:-1]
            self.relations.setdefault(relation, relation)
        if not self.section.endswith("list"):
            if len(cells) < 2:
                raise ValueError(f"line {line} has one vertex, and an edge needs two: correct it")
            # Drawing options, such as "c Red", may follow the ends without a weight between.
            if len(cells) == 3 or (len(cells) > 3 and NUMBER_PATTERN.fullmatch(cells[2])):
                weight = cells[2]
            cells = cells[:2]
        vertex, *neighbours = (self.parse_vertex(cell, line) for cell in cells)
        is_arc = self.section.startswith("arcs")
        self.edges += [(vertex, neighbour, weight, line, is_arc) for neighbour in neighbours]

    def names(self) -> Array:
        """Return the vertices' names, or their numbers if the names are not distinct."""
        numbers = [str(vertex + 1) for vertex in range(self.n_vertices)]
        names = [self.vertex_names.get(vertex, number) for vertex, number in enumerate(numbers)]
        if len(set(names)) == self.n_vertices:
            return array_of(names)
        self.source.notes.append("Vertices share labels, so they are named by their numbers.")
        return array_of(numbers)


def read_pajek(source: Source) -> GraphData:
    source.reject_named_weight()
    parser = _PajekParser(source)
    for line, text in source.numbered_lines():
        if text.startswith("*"):
            parser.start_section(line, text)
        elif text and text[0] not in "%#":
            parser.add_line(line, split_words(text))
    n_vertices, first_side_size = parser.n_vertices, parser.first_side_size
    if n_vertices < 0:
        raise ValueError("a Pajek file needs a *Vertices line: add it, or set format")
    parser.end_section()
    if len(parser.relations) > 1:
        warn(
            f"the relations {quote_names(list(parser.relations.values()))} were merged into one "
            "graph: to score one, save it alone"
        )
    notes, kind = source.notes, source.kind
    if parser.n_ignored_sections:
        count = format_count(parser.n_ignored_sections, "section")
        notes.append(f"Ignored {count} of values for the vertices.")
    if kind is None and 0 < first_side_size < n_vertices:
        notes.append("Bipartite, as the input says.")
        kind = "bipartite"
    edges = parser.edges
    rows, cols, weight_cells, lines, is_arc = zip(*edges, strict=True) if edges else [()] * 5
    ends = Ends(np.array(rows, np.int32), np.array(cols, np.int32), parser.names())
    weights = parse_weights(weight_cells, lines, source) if source.weight else None
    sides = [vertex >= first_side_size for vertex in range(n_vertices)] if first_side_size else ()
    return from_network(ends, weights, kind, notes, np.array(is_arc, bool), sides)
