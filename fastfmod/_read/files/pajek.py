"""Pajek: sections of vertices, edges, arcs, neighbour lists and matrices."""

import re

import numpy as np

from ..._graphs.graph import Graph
from ..._kernels.jit import Array
from ..._runtime.warnings import warn
from ..build.columns import listed
from ..build.edges import counted
from ..build.names import Ends, name_array
from ..build.networks import from_network
from ..build.shapes import NUMBER
from .cells import weights_of, whole, words
from .source import Source

_EDGES = {"edges", "arcs", "edgeslist", "arcslist", "matrix"}
_ASIDES = {"partition", "vector", "permutation", "cluster"}


class _Network:
    """What the lines so far have said."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.size: int = -1
        self.first_side = self.asides = self.matrix_row = 0
        self.section = ""
        self.relations: dict[str, str] = {}  # each one's name, by its number
        self.labels: dict[int, str] = {}
        self.edges: list[tuple[int, int, str, int, bool]] = []  # ends, weight, line, is an arc

    def start_section(self, line: int, text: str) -> None:
        title, *counts = text[1:].lower().split() or [""]
        if title == "vertices" and self.section in _ASIDES:
            return
        self.end_section()
        self.section, self.matrix_row = title, 0
        if title in _EDGES and (relation := re.match(r"\S+\s+:\s*(\d+)\s*(.*)", text)):
            self.relations[relation[1]] = relation[2].strip('"') or relation[1]
        self.asides += title in _ASIDES
        if title == "vertices":
            if self.size >= 0:
                raise ValueError(f"line {line} starts a second network: keep one to a file")
            self.size = whole("".join(counts[:1]), line, "the number of vertices")
            self.source.allow_vertices(self.size)
            if counts[1:]:
                self.first_side = whole(counts[1], line, "the first side's size", 0, self.size)
        elif title not in {"network", *_ASIDES} and (title not in _EDGES or self.size < 0):
            raise ValueError(
                f"line {line}: expected *Vertices, then *Edges, *Arcs or *Matrix, "
                f"not {text[:40]!r}: correct it"
            )

    def end_section(self) -> None:
        if self.section == "matrix" and self.matrix_row < (self.first_side or self.size):
            warn("a *Matrix ends early, and its other rows were read as 0: get the whole file")

    def add(self, line: int, cells: list[str]) -> None:
        if self.section == "vertices":
            self.labels[self.vertex(cells[0], line)] = cells[:2][-1]
        elif self.section == "matrix":
            self.add_matrix_row(line, cells)
        elif self.section in _EDGES:
            self.add_edges(line, cells)
        elif self.size < 0 and not all(map(NUMBER.fullmatch, cells)):
            self.source.notes.append(f"Skipped the title on line {line}.")
        elif self.section not in _ASIDES:
            raise ValueError(f"line {line} comes before *Vertices: remove it, or set format")

    def vertex(self, cell: str, line: int) -> int:
        return whole(cell, line, "a vertex", 1, self.size) - 1

    def add_matrix_row(self, line: int, cells: list[str]) -> None:
        row = self.matrix_row
        if len(cells) != self.size - self.first_side or row >= (self.first_side or self.size):
            raise ValueError(f"line {line} does not fit the matrix's size: correct it")
        entries = enumerate(cells, self.first_side)
        self.edges += [(row, col, cell, line, True) for col, cell in entries if cell != "0"]
        self.matrix_row += 1

    def add_edges(self, line: int, cells: list[str]) -> None:
        weight = "1"
        if cells[1:] and re.fullmatch(r"\d+:", cells[0]):
            relation = cells.pop(0)[:-1]
            self.relations.setdefault(relation, relation)
        if not self.section.endswith("list"):
            if len(cells) < 2:
                raise ValueError(f"line {line} has one vertex, and an edge needs two: correct it")
            # Drawing options, like "c Red", may stand in the weight's place.
            if len(cells) == 3 or (len(cells) > 3 and NUMBER.fullmatch(cells[2])):
                weight = cells[2]
            cells = cells[:2]
        first, *others = (self.vertex(cell, line) for cell in cells)
        self.edges += [(first, other, weight, line, self.section[0] == "a") for other in others]

    def names(self) -> Array:
        numbers = [str(vertex + 1) for vertex in range(self.size)]
        labels = [self.labels.get(vertex, number) for vertex, number in enumerate(numbers)]
        if len(set(labels)) == self.size:
            return name_array(labels)
        self.source.notes.append("Vertices share labels, so they are named by their numbers.")
        return name_array(numbers)


def read_pajek(source: Source) -> Graph:
    source.refuse_weight()
    network, notes, kind = _Network(source), source.notes, source.kind
    for line, text in source.lines():
        if text.startswith("*"):
            network.start_section(line, text)
        elif text and text[0] not in "%#":
            network.add(line, words(text))
    size, first_side, edges = network.size, network.first_side, network.edges
    if size < 0:
        raise ValueError("a Pajek file needs a *Vertices line: add it, or set format")
    network.end_section()
    if len(network.relations) > 1:
        warn(
            f"the relations {listed(list(network.relations.values()))} were merged into one "
            "graph: to score one, save it alone"
        )
    if network.asides:
        notes.append(f"Ignored {counted(network.asides, 'section')} of values for the vertices.")
    if kind is None and 0 < first_side < size:
        notes.append("Bipartite, as the input says.")
        kind = "bipartite"
    rows, cols, values, lines, arcs = zip(*edges, strict=True) if edges else [()] * 5
    ends = Ends(np.array(rows, np.int32), np.array(cols, np.int32), network.names())
    weights = weights_of(values, lines, source) if source.weight else None
    sides = [vertex >= first_side for vertex in range(size)] if first_side else ()
    return from_network(ends, weights, kind, notes, np.array(arcs, bool), sides)
