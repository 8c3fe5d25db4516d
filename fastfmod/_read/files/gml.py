"""GML: nested lists of keys and values."""

import html
import re
from contextlib import suppress

from ..._graphs.graph import Graph
from .elements import TRUE, Element, from_elements, require_one
from .source import Source

_GML_TOKEN = re.compile(r'\n|#.*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')
_GML_KEY = re.compile(r"[^\W\d][\w.:-]*")
_ENTITY = re.compile(r"&#?\w{1,10};")
_BARE_ID = re.compile(r'(?m)^([ \t]*(?:id|source|target)[ \t]+)([^\s"\[\]]+ [^"\[\]\n]*\S)[ \t]*$')


def read_gml(source: Source) -> Graph:
    text = source.data.decode()
    try:
        return _read(source, text)
    except ValueError as error:  # Gephi writes ids with spaces, and no quotes around them
        with suppress(ValueError):
            return _read(source, _BARE_ID.sub(r'\1"\2"', text))
        raise error


def _read(source: Source, text: str) -> Graph:
    elements: dict[str, list[Element]] = {"node": [], "edge": []}
    path: list[str] = []
    line, key, directed, graphs = source.first_line, None, False, 0
    for token in _GML_TOKEN.findall(text):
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
                elements[key].append(Element(line))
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
                directed = value.lower() in TRUE
            line, key = line + token.count("\n"), None
    if path or key:
        raise ValueError(f"line {line}: the GML ends too early: get the whole file")
    require_one(graphs)
    return from_elements(source, elements["node"], elements["edge"], directed, ("label", "name"))
