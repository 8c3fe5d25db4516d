"""The XML formats, GraphML and GEXF. Their handlers for expat keep only what a graph needs."""

from abc import ABC, abstractmethod
from xml.parsers import expat

from ..._graphs.graph import Graph
from ..._runtime.warnings import warn
from ..build.columns import find_weight
from .elements import TRUE, Element, from_elements, require_one
from .source import Source

Own = dict[str, str]


class _Reader(ABC):
    direction: str  # the attribute by which a graph says if it is directed

    def __init__(self, source: Source) -> None:
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        self.text: list[str] = []
        self.parser.CharacterDataHandler = self.text.append
        self.parser.EntityDeclHandler = lambda *_: self.refuse("XML entities")
        self.parser.SkippedEntityHandler = lambda *_: self.refuse("XML entities")
        self.elements: dict[str, list[Element]] = {"node": [], "edge": []}
        self.defaults: dict[str, Own] = {"node": {}, "edge": {}}
        self.titles: dict[object, str] = {}
        self.open: list[tuple[str, Own]] = [("", {})]
        self.directions: list[bool] = []
        data = source.data.lstrip()
        self.above = source.line_at(len(source.data) - len(data)) - 1
        try:
            self.parser.Parse(data, True)
        except expat.ExpatError as error:
            raise ValueError(
                f"line {self.above + error.lineno} is not valid XML "
                f"({expat.ErrorString(error.code)}): correct it"
            ) from None
        require_one(len(self.directions))

    @property
    def line(self) -> int:
        return self.above + self.parser.CurrentLineNumber

    def refuse(self, what: str) -> None:
        raise ValueError(f"line {self.line}: {what} are not supported: save the graph without them")

    def start(self, tag: str, own: Own) -> None:
        parent = self.open[-1][0]
        tag = tag.rpartition(":")[2] if parent != "data" else "drawing"
        if tag == "hyperedge" or (tag in ("graph", "nodes", "edges") and parent in self.elements):
            self.refuse("hyperedges and nested graphs")
        if tag == "graph":
            self.directions.append(own.get(self.direction, "").lower() in TRUE)
        elif tag in self.elements:
            self.elements[tag].append(Element(self.line, own, dict(self.defaults[tag])))
        self.open.append((tag, own))
        self.text.clear()

    def end(self, _: str) -> None:
        tag, own = self.open.pop()
        if tag != "drawing":  # its text belongs to the data around it
            self.close(tag, own, "".join(self.text).strip())
            self.text.clear()

    @abstractmethod
    def close(self, tag: str, own: Own, text: str) -> None:
        """An element has ended, and ``open`` holds those around it."""


class _GraphML(_Reader):
    direction = "edgedefault"

    def close(self, tag: str, own: Own, text: str) -> None:
        parent, outer = self.open[-1]
        if tag == "key":
            self.titles[own.get("id", "")] = own.get("attr.name", own.get("id", ""))
        elif tag == "data" and parent in self.elements:
            key = own.get("key", "")
            self.elements[parent][-1].attributes[self.titles.get(key, key)] = text
        elif tag == "default" and parent == "key":
            for owner, defaults in self.defaults.items():
                if outer.get("for", "all") in (owner, "all"):
                    defaults[outer.get("attr.name", outer.get("id", ""))] = text


class _Gexf(_Reader):
    direction = "defaultedgetype"

    def __init__(self, source: Source) -> None:
        self.changing: set[str] = set()  # the edges' attributes that have several values in time
        self.given: set[str] = set()
        self.weight = "weight"  # the title of the weight in time, which a static one joins
        super().__init__(source)

    def close(self, tag: str, own: Own, text: str) -> None:
        (outer_tag, outer), (parent, inner) = [("", {}), *self.open[-2:]][-2:]
        if tag == "attribute":
            title = own.get("title", own.get("id", ""))
            self.titles[inner.get("class"), own.get("id")] = title
            if inner.get("class") == "edge" and "weight" in (own.get("id"), title.lower()):
                self.weight = title
        elif tag == "default" and parent == "attribute" and outer.get("class") in self.defaults:
            self.defaults[outer["class"]][inner.get("title", inner.get("id", ""))] = text
        elif tag == "attvalue" and outer_tag in self.elements:
            key = own.get("for", own.get("id", ""))
            title = self.titles.get((outer_tag, key), key)
            if title in self.given and outer_tag == "edge":
                self.changing.add(title)
            self.given.add(title)
            self.elements[outer_tag][-1].attributes[title] = own.get("value", "")
        elif tag in self.elements:
            key, title = ("label", "label") if tag == "node" else ("weight", self.weight)
            if own.get(key) and title not in self.given:
                self.elements[tag][-1].attributes[title] = own[key]
            if "type" in own:
                own["directed"] = own["type"]
            self.given.clear()


def read_graphml(source: Source) -> Graph:
    reader = _GraphML(source)
    nodes, edges = reader.elements.values()
    # igraph numbers its ids and keeps the names in an attribute.
    numbered = all(node.own.get("id") == f"n{place}" for place, node in enumerate(nodes))
    return from_elements(source, nodes, edges, reader.directions[0], ("name",) if numbered else ())


def read_gexf(source: Source) -> Graph:
    reader = _Gexf(source)
    changing = sorted(reader.changing)
    nodes, edges = reader.elements.values()
    if source.weight == "weight" and any(reader.weight in edge.attributes for edge in edges):
        source.weight = reader.weight
    is_usual = source.weight == "weight" and find_weight(changing) is not None
    if is_usual or source.weight in changing:
        warn("the weights change over time, and each edge's last was taken: export one period")
    return from_elements(source, nodes, edges, reader.directions[0], ("label",))
