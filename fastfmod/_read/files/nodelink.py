"""Node-link JSON, as NetworkX, D3 and Cytoscape.js write it."""

import json
from typing import Any

from ..._graphs.graph import Graph
from .elements import TRUE, Element, from_elements
from .formats import refusal
from .source import Source

_OWN = {"id": "id", "source": "source", "target": "target", "from": "source", "to": "target"}


def read_json(source: Source) -> Graph:
    try:
        return _read(source, json.loads(source.data, object_pairs_hook=_unique))
    except json.JSONDecodeError as error:
        line = source.first_line + error.lineno - 1
        raise ValueError(f"line {line} is not valid JSON ({error.msg}): correct it") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply: save the nodes and links alone") from None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError(f"an object with the keys {list(found)[:5]} repeats one: remove it")
    return found


def _read(source: Source, top: Any) -> Graph:
    body: Any = top.get("elements", top) if isinstance(top, dict) else None
    keys = [key for key in ("links", "edges") if key in body] if isinstance(body, dict) else []
    if len(keys) != 1 or not all(isinstance(body.get(key, []), list) for key in ("nodes", *keys)):
        raise refusal("JSON without a list of nodes and one of links or edges")
    nodes, edges = (
        [_element(f"{key}[{place}]", item) for place, item in enumerate(body.get(key, []))]
        for key in ("nodes", *keys)
    )
    ends = [edge.required(key) for edge in edges for key in ("source", "target")]
    labels: tuple[str, ...] = ("name",) if body is not top else ()
    if "nodes" not in body:
        nodes = [Element("an edge", {"id": end}) for end in dict.fromkeys(ends)]
    elif not any("id" in node.own for node in nodes):  # D3's links give positions, or names
        by_place, labels = all(type(end) is int for end in ends), ("name", "label")
        for place, node in enumerate(nodes):
            node.own["id"] = place if by_place else _hashable(node.attributes.get("name", place))
    elif all(type(end) is int for end in ends) and all(type(n.own.get("id")) is str for n in nodes):
        ids = [node.own["id"] for node in nodes]
        spelled = set(ids) >= set(map(str, ends))
        named = {str(end): end for end in ends} if spelled else {}
        places = {end: name for name, end in named.items()} or dict(enumerate(ids))
        for edge in edges:
            for key in "source", "target":
                edge.own[key] = places.get(edge.own[key], edge.own[key])
    directed = str(top["directed"]).lower() in TRUE if "directed" in top else None
    return from_elements(source, nodes, edges, directed, labels)


def _element(where: str, item: Any) -> Element:
    if not isinstance(item, dict):
        return Element(where, {"id": _hashable(item)})
    wrapped = isinstance(item.get("data"), dict) and not _OWN.keys() & item.keys()
    fields = item["data"] if wrapped else item
    item = {key: value for key, value in fields.items() if value is not None}
    # An edge's own source and target outrank attributes named from and to.
    own = {key: x for key, x in _OWN.items() if key in item and (x == key or x not in item)}
    rest = {key: str(+x if isinstance(x, bool) else x) for key, x in item.items() if key not in own}
    return Element(where, {role: _hashable(item[key]) for key, role in own.items()}, rest)


def _hashable(name: Any) -> Any:
    """NetworkX writes a tuple as a list, and D3 may put the node itself in a link."""
    if isinstance(name, dict):
        return _hashable(name.get("id", name.get("index")))
    return tuple(map(_hashable, name)) if isinstance(name, list) else name
