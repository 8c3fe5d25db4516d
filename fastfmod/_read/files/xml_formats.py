"""Read GraphML and GEXF with expat, keeping only what a graph needs and building no XML tree."""

from abc import ABC, abstractmethod
from xml.parsers import expat

from ..._graphs.graph_data import GraphData
from ..._runtime.warnings import warn
from ..build.columns import find_weight
from .elements import DIRECTED_VALUES, Element, from_elements, require_one_graph
from .source import Source

XmlAttributes = dict[str, str]
# Tags inside <data> are markup for drawing. They get this name, so that none is read as a node.
_IGNORED_TAG = "drawing"


class _XmlReader(ABC):
    """The parsing that both formats share. The constructor parses the whole file.

    Attributes
    ----------
    direction_attribute : str
        The XML attribute by which ``<graph>`` says whether it is directed.
    elements : dict
        The lists of elements, under the keys "node" and "edge".
    defaults : dict
        The default values of the user's attributes, under the keys "node" and "edge".
    attribute_names : dict
        The name of each of the user's attributes, by the id with which the file refers to it.
    open_tags : list of tuple
        The tag and the XML attributes of each open element, from the outermost.
    text : list of str
        The pieces of text since the last tag.
    graph_is_directed : list of bool
        Whether each ``<graph>`` is directed. A valid file has exactly one.
    """

    direction_attribute: str

    def __init__(self, source: Source) -> None:
        self.elements: dict[str, list[Element]] = {"node": [], "edge": []}
        self.defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self.attribute_names: dict[object, str] = {}
        self.open_tags: list[tuple[str, XmlAttributes]] = [("", {})]
        self.text: list[str] = []
        self.graph_is_directed: list[bool] = []
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler = self.on_start_tag
        self.parser.EndElementHandler = self.on_end_tag
        self.parser.CharacterDataHandler = self.text.append
        self.parser.EntityDeclHandler = lambda *_: self.reject("XML entities")
        self.parser.SkippedEntityHandler = lambda *_: self.reject("XML entities")
        data = source.data.lstrip()  # XML allows nothing before its declaration.
        self.line_offset = source.line_at(len(source.data) - len(data)) - 1
        try:
            self.parser.Parse(data, True)
        except expat.ExpatError as error:
            raise ValueError(
                f"line {self.line_offset + error.lineno} is not valid XML "
                f"({expat.ErrorString(error.code)}): correct it"
            ) from None
        require_one_graph(len(self.graph_is_directed))

    @property
    def line(self) -> int:
        """The number of the line that is being parsed."""
        return self.line_offset + self.parser.CurrentLineNumber

    def reject(self, what: str) -> None:
        """Raise an error about a feature that is not supported."""
        raise ValueError(f"line {self.line}: {what} are not supported: save the graph without them")

    def on_start_tag(self, tag: str, attrs: XmlAttributes) -> None:
        parent = self.open_tags[-1][0]
        tag = _IGNORED_TAG if parent == "data" else tag.rpartition(":")[2]  # Drop any namespace.
        if tag == "hyperedge" or (tag in ("graph", "nodes", "edges") and parent in self.elements):
            self.reject("hyperedges and nested graphs")
        if tag == "graph":
            direction = attrs.get(self.direction_attribute, "")
            self.graph_is_directed.append(direction.lower() in DIRECTED_VALUES)
        elif tag in self.elements:
            self.elements[tag].append(Element(self.line, attrs, dict(self.defaults[tag])))
        self.open_tags.append((tag, attrs))
        self.text.clear()

    def on_end_tag(self, _: str) -> None:
        tag, attrs = self.open_tags.pop()
        if tag != _IGNORED_TAG:  # The text of an ignored tag belongs to the <data> around it.
            self.handle_element(tag, attrs, "".join(self.text).strip())
            self.text.clear()

    @abstractmethod
    def handle_element(self, tag: str, attrs: XmlAttributes, text: str) -> None:
        """Record an XML element that has just ended. ``open_tags`` holds its ancestors."""


class _GraphmlReader(_XmlReader):
    """GraphML declares an attribute with ``<key>``, and gives its values with ``<data>``."""

    direction_attribute = "edgedefault"

    def handle_element(self, tag: str, attrs: XmlAttributes, text: str) -> None:
        parent, parent_attrs = self.open_tags[-1]
        if tag == "key":
            key = attrs.get("id", "")
            self.attribute_names[key] = attrs.get("attr.name", key)
        elif tag == "data" and parent in self.elements:
            key = attrs.get("key", "")
            self.elements[parent][-1].attributes[self.attribute_names.get(key, key)] = text
        elif tag == "default" and parent == "key":
            name = parent_attrs.get("attr.name", parent_attrs.get("id", ""))
            for element_type, defaults in self.defaults.items():
                if parent_attrs.get("for", "all") in (element_type, "all"):
                    defaults[name] = text


class _GexfReader(_XmlReader):
    """GEXF declares an attribute with ``<attribute>``, and gives its values with ``<attvalue>``.

    Attributes
    ----------
    time_varying : set of str
        The attributes for which some edge has several values, one for each period.
    seen_attributes : set of str
        The attributes for which the current node or edge has had an ``<attvalue>``.
    weight_name : str
        The name of the declared attribute that holds weights. An edge's static weight, the XML
        attribute ``weight``, is stored under the same name.
    """

    direction_attribute = "defaultedgetype"

    def __init__(self, source: Source) -> None:
        self.time_varying: set[str] = set()
        self.seen_attributes: set[str] = set()
        self.weight_name = "weight"
        super().__init__(source)

    def handle_element(self, tag: str, attrs: XmlAttributes, text: str) -> None:
        parent, parent_attrs = self.open_tags[-1]
        grandparent, grandparent_attrs = self.open_tags[-2] if len(self.open_tags) > 1 else ("", {})
        if tag == "attribute":
            name = attrs.get("title", attrs.get("id", ""))
            element_type = parent_attrs.get("class")
            self.attribute_names[element_type, attrs.get("id")] = name
            if element_type == "edge" and "weight" in (attrs.get("id"), name.lower()):
                self.weight_name = name
        elif tag == "default" and parent == "attribute":
            element_type = grandparent_attrs.get("class")
            if element_type in self.defaults:
                name = parent_attrs.get("title", parent_attrs.get("id", ""))
                self.defaults[element_type][name] = text
        elif tag == "attvalue" and grandparent in self.elements:
            key = attrs.get("for", attrs.get("id", ""))
            name = self.attribute_names.get((grandparent, key), key)
            if name in self.seen_attributes and grandparent == "edge":
                self.time_varying.add(name)
            self.seen_attributes.add(name)
            self.elements[grandparent][-1].attributes[name] = attrs.get("value", "")
        elif tag in self.elements:
            # A label or a weight may also be an XML attribute, but an <attvalue> overrides that.
            key, name = ("label", "label") if tag == "node" else ("weight", self.weight_name)
            if attrs.get(key) and name not in self.seen_attributes:
                self.elements[tag][-1].attributes[name] = attrs[key]
            if "type" in attrs:
                attrs["directed"] = attrs["type"]  # This dictionary is the Element's fields.
            self.seen_attributes.clear()


def read_graphml(source: Source) -> GraphData:
    reader = _GraphmlReader(source)
    nodes, edges = reader.elements.values()
    # igraph writes the ids n0, n1, …, and keeps the real names in an attribute.
    has_igraph_ids = all(node.fields.get("id") == f"n{i}" for i, node in enumerate(nodes))
    name_attributes = ("name",) if has_igraph_ids else ()
    return from_elements(source, nodes, edges, reader.graph_is_directed[0], name_attributes)


def read_gexf(source: Source) -> GraphData:
    reader = _GexfReader(source)
    time_varying = sorted(reader.time_varying)
    nodes, edges = reader.elements.values()
    if source.weight == "weight" and any(reader.weight_name in edge.attributes for edge in edges):
        source.weight = reader.weight_name
    default_weight_varies = source.weight == "weight" and find_weight(time_varying) is not None
    if default_weight_varies or source.weight in time_varying:
        warn("the weights change over time, and each edge's last was taken: export one period")
    return from_elements(source, nodes, edges, reader.graph_is_directed[0], ("label",))
