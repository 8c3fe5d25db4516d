"""Read GML, which consists of nested lists of keys and values: ``graph [ node [ id 1 ] ]``."""

import html
import re
from contextlib import suppress

from ..._graphs.graph_data import GraphData
from .elements import DIRECTED_VALUES, Element, from_elements, require_one_graph
from .source import Source

# A newline, a comment, a quoted string, a bracket, a stray quote or a bare word.
_TOKEN = re.compile(r'\n|#.*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d][\w.:-]*")
_HTML_ENTITY = re.compile(r"&#?\w{1,10};")
# A line whose id has spaces but no quotes, as Gephi writes it. The groups are the key and the id.
_UNQUOTED_ID = re.compile(
    r'(?m)^([ \t]*(?:id|source|target)[ \t]+)([^\s"\[\]]+ [^"\[\]\n]*\S)[ \t]*$'
)


def read_gml(source: Source) -> GraphData:
    """Read GML. If that fails, put quotes around Gephi's ids and try again."""
    text = source.data.decode()
    try:
        return _parse_gml(source, text)
    except ValueError as error:
        with suppress(ValueError):
            return _parse_gml(source, _UNQUOTED_ID.sub(r'\1"\2"', text))
        raise error


def _parse_gml(source: Source, text: str) -> GraphData:
    elements: dict[str, list[Element]] = {"node": [], "edge": []}
    path: list[str] = []  # The keys of the lists that are open, from the outermost.
    key = None  # The key whose value comes next.
    line = source.first_line
    directed = False
    n_graphs = 0
    for token in _TOKEN.findall(text):
        if token == "\n":
            line += 1
        elif token[0] == "#":
            continue
        elif key is None and token == "]" and path:
            path.pop()
        elif key is None and _KEY.fullmatch(token):
            key = token
        elif key is None or token in ("]", '"'):
            raise ValueError(f"line {line}: {token[:40]!r} is out of place in GML: correct it")
        elif token == "[":
            key = key.lower()
            if path == ["graph"] and key in elements:
                elements[key].append(Element(line))
            path.append(key)
            if path == ["graph"]:
                n_graphs += 1
            key = None
        else:
            value = _HTML_ENTITY.sub(lambda entity: html.unescape(entity[0]), token.strip('"'))
            lower_key = key.lower()
            if len(path) == 2 and path[0] == "graph" and path[1] in elements:
                element = elements[path[1]][-1]
                if lower_key not in ("id", "source", "target", "directed"):
                    element.attributes[key] = value
                elif lower_key in element.fields and path[1] == "edge":
                    raise ValueError(f"line {line}: this edge has a second {key}: remove it")
                else:
                    element.fields[lower_key] = value
            elif path == ["graph"] and lower_key == "directed":
                directed = value.lower() in DIRECTED_VALUES
            line += token.count("\n")
            key = None
    if path or key:
        raise ValueError(f"line {line}: the GML ends too early: get the whole file")
    require_one_graph(n_graphs)
    return from_elements(source, elements["node"], elements["edge"], directed, ("label", "name"))
