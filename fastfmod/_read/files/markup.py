"""Formats that describe each vertex and edge by its attributes: GML and GraphML."""

import html
import re
from dataclasses import dataclass, field
from xml.parsers import expat

import numpy as np

from ..._graphs.graph import Graph
from ..build.columns import find_weight, weight_note
from ..build.edges import counted
from ..build.names import Ends, name_array
from ..build.networks import from_network
from .cells import weights_of
from .source import Source

_GML_TOKEN = re.compile(r'\n|#.*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')
_GML_KEY = re.compile(r"[^\W\d][\w.:-]*")
_ENTITY = re.compile(r"&#?\w{1,10};")
_TRUE = ("1", "true", "directed")


@dataclass
class _Element:
    """A vertex or an edge. ``own`` holds its id, source, target and direction."""

    line: int
    own: dict[str, str] = field(default_factory=dict)
    attributes: dict[str, str] = field(default_factory=dict)

    def required(self, key: str) -> str:
        if key not in self.own:
            raise ValueError(f"line {self.line}: this element has no {key}: add one")
        return self.own[key]


def read_gml(source: Source) -> Graph:
    elements: dict[str, list[_Element]] = {"node": [], "edge": []}
    path: list[str] = []
    line, key, directed, graphs = source.first_line, None, False, 0
    for token in _GML_TOKEN.findall(source.data.decode()):
        if token == "\n":
            line += 1
        elif token[0] == "#":
            continue
        elif key is None and token == "]" and path:
            path.pop()
        elif key is None and _GML_KEY.fullmatch(token):
            key = token
        elif key is None or token in ("]", '"'):
            raise ValueError(f"line {line}: {token[:40]!r} is out of place in GML: correct it")
        elif token == "[":
            key = key.lower()
            if path == ["graph"] and key in elements:
                elements[key].append(_Element(line))
            path.append(key)
            graphs += path == ["graph"]
            key = None
        else:
            value = _ENTITY.sub(lambda entity: html.unescape(entity[0]), token.strip('"'))
            if len(path) == 2 and path[0] == "graph" and path[1] in elements:
                element = elements[path[1]][-1]
                own = key.lower() in ("id", "source", "target", "directed")
                if own and key.lower() in element.own and path[1] == "edge":
                    raise ValueError(f"line {line}: this edge has a second {key}: remove it")
                (element.own if own else element.attributes)[key.lower() if own else key] = value
            elif path == ["graph"] and key.lower() == "directed":
                directed = value.lower() in _TRUE
            line, key = line + token.count("\n"), None
    if path or key:
        raise ValueError(f"line {line}: the GML ends too early: get the whole file")
    _require_one(graphs)
    return _build(source, elements["node"], elements["edge"], directed, ("label", "name"))


class _GraphML:
    """Handlers for expat, which keep only what a graph needs."""

    def __init__(self) -> None:
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        self.text: list[str] = []
        self.parser.CharacterDataHandler = self.text.append
        self.parser.EntityDeclHandler = lambda *_: self.refuse("XML entities")
        self.elements: dict[str, list[_Element]] = {"node": [], "edge": []}
        self.defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self.titles: dict[str, str] = {}
        self.open: list[tuple[str, dict[str, str]]] = [("", {})]
        self.directions: list[bool] = []

    def refuse(self, what: str) -> None:
        line = self.parser.CurrentLineNumber
        raise ValueError(f"line {line}: {what} are not supported: save the graph without them")

    def start(self, tag: str, own: dict[str, str]) -> None:
        parent = self.open[-1][0]
        tag = tag.rpartition(":")[2] if parent != "data" else "drawing"
        if tag == "hyperedge" or (tag == "graph" and parent in self.elements):
            self.refuse("hyperedges and nested graphs")
        if tag == "graph":
            self.directions.append(own.get("edgedefault", "").lower() in _TRUE)
        elif tag == "key":
            self.titles[own.get("id", "")] = own.get("attr.name", own.get("id", ""))
        elif tag in self.elements:
            line = self.parser.CurrentLineNumber
            self.elements[tag].append(_Element(line, own, dict(self.defaults[tag])))
        self.open.append((tag, own))
        self.text.clear()

    def end(self, _: str) -> None:
        (tag, own), (parent, outer) = self.open.pop(), self.open[-1]
        value = "".join(self.text).strip()
        if tag == "data" and parent in self.elements:
            key = own.get("key", "")
            self.elements[parent][-1].attributes[self.titles.get(key, key)] = value
        elif tag == "default" and parent == "key":
            for owner, defaults in self.defaults.items():
                if outer.get("for", "all") in (owner, "all"):
                    defaults[self.titles[outer.get("id", "")]] = value


def read_graphml(source: Source) -> Graph:
    reader, data = _GraphML(), source.data.lstrip()
    try:
        reader.parser.Parse(data, True)
    except expat.ExpatError as error:
        line = source.line_at(len(source.data) - len(data)) + error.lineno - 1
        raise ValueError(
            f"line {line} is not valid XML ({expat.ErrorString(error.code)}): correct it"
        ) from None
    _require_one(len(reader.directions))
    nodes, edges = reader.elements.values()
    # igraph numbers its ids and keeps the names in an attribute.
    numbered = all(node.own.get("id") == f"n{place}" for place, node in enumerate(nodes))
    return _build(source, nodes, edges, reader.directions[0], ("name",) if numbered else ())


def _require_one(graphs: int) -> None:
    if graphs != 1:
        raise ValueError(f"the file holds {graphs} graphs, not one: correct it, or set format")


def _build(
    source: Source,
    nodes: list[_Element],
    edges: list[_Element],
    directed: bool,
    labels: tuple[str, ...],
) -> Graph:
    notes, places = source.notes, dict[str, int]()
    for place, node in enumerate(nodes):
        if places.setdefault(node.required("id"), place) != place:
            raise ValueError(f"line {node.line}: the id {node.own['id']!r} is taken: change it")
    pairs = np.empty((2, len(edges)), np.int32)
    for place, edge in enumerate(edges):
        for side, key in enumerate(("source", "target")):
            if edge.required(key) not in places:
                raise ValueError(f"line {edge.line}: no node has the id {edge.own[key]!r}: add it")
            pairs[side, place] = places[edge.own[key]]
    names = list(places)
    if label := next((key for key in labels if any(key in n.attributes for n in nodes)), None):
        named = [node.attributes.get(label, node.own["id"]) for node in nodes]
        if len(set(named)) == len(nodes):
            names = named
        else:
            notes.append(f"Vertices share a {label}, so they are named by their ids.")
    titles = list(dict.fromkeys(title for edge in edges for title in edge.attributes))
    found, weights = find_weight(titles, source.weight), None
    title = None if found is None else titles.pop(found)
    notes += weight_note(title, "attribute", titles)
    if title is not None:
        values = [edge.attributes.get(title, "1") for edge in edges]
        weights = weights_of(values, [edge.line for edge in edges], source.decimal)
        if missing := sum(title not in edge.attributes for edge in edges):
            notes.append(f"Gave the weight 1 to {counted(missing, 'edge')} without one.")
    arcs = np.array([edge.own.get("directed", str(directed)).lower() in _TRUE for edge in edges])
    sides = [node.attributes.get("bipartite", node.attributes.get("type")) for node in nodes]
    ends = Ends(pairs[0], pairs[1], name_array(names))
    return from_network(ends, weights, source.kind, notes, arcs if edges else directed, sides)
