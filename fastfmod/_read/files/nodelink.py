"""Read node-link JSON, as NetworkX, D3 and Cytoscape.js write it."""

import json
from typing import Any

from ..._graphs.graph_data import GraphData
from .elements import DIRECTED_VALUES, Element, from_elements
from .formats import unsupported_format_error
from .source import Source

# The JSON keys that define the graph's structure, and the field of an Element that each one fills.
_FIELD_OF_KEY = {
    "id": "id",
    "source": "source",
    "target": "target",
    "from": "source",
    "to": "target",
}


def read_json(source: Source) -> GraphData:
    try:
        return _from_document(source, json.loads(source.data, object_pairs_hook=_strict_dict))
    except json.JSONDecodeError as error:
        line = source.first_line + error.lineno - 1
        raise ValueError(f"line {line} is not valid JSON ({error.msg}): correct it") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply: save the nodes and links alone") from None


def _strict_dict(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Build a JSON object. Raise if a key repeats, where ``json`` would keep its last value."""
    result = dict(pairs)
    if len(result) < len(pairs):
        raise ValueError(f"an object with the keys {list(result)[:5]} repeats one: remove it")
    return result


def _from_document(source: Source, document: Any) -> GraphData:
    """Build a graph from parsed JSON."""
    # Cytoscape.js puts the lists under "elements", and the vertices' names in an attribute.
    body: Any = document.get("elements", document) if isinstance(document, dict) else None
    name_attributes: tuple[str, ...] = () if body is document else ("name",)
    edge_keys = [key for key in ("links", "edges") if isinstance(body, dict) and key in body]
    list_keys = ["nodes", *edge_keys]
    if len(edge_keys) != 1 or not all(isinstance(body.get(key, []), list) for key in list_keys):
        raise unsupported_format_error("JSON without a list of nodes and one of links or edges")
    nodes, edges = (
        [_to_element(f"{key}[{i}]", item) for i, item in enumerate(body.get(key, []))]
        for key in list_keys
    )
    ends = [edge.require(key) for edge in edges for key in ("source", "target")]
    has_integer_ends = all(type(end) is int for end in ends)
    if "nodes" not in body:
        nodes = [Element("an edge", {"id": end}) for end in dict.fromkeys(ends)]
    elif not any("id" in node.fields for node in nodes):
        # D3's nodes need no ids. Its links then refer to them by position or by name.
        name_attributes = ("name", "label")
        for i, node in enumerate(nodes):
            node.fields["id"] = i if has_integer_ends else _to_id(node.attributes.get("name", i))
    elif has_integer_ends and all(type(node.fields.get("id")) is str for node in nodes):
        # The end 3 means the id "3" if every end has such an id, and otherwise position 3.
        ids = [node.fields["id"] for node in nodes]
        if set(ids) >= set(map(str, ends)):
            id_of_end = {end: str(end) for end in ends}
        else:
            id_of_end = dict(enumerate(ids))
        for edge in edges:
            for key in "source", "target":
                edge.fields[key] = id_of_end.get(edge.fields[key], edge.fields[key])
    directed = None
    if "directed" in document:
        directed = str(document["directed"]).lower() in DIRECTED_VALUES
    return from_elements(source, nodes, edges, directed, name_attributes)


def _to_element(location: str, item: Any) -> Element:
    """Convert one item of the list of nodes or edges. A non-object is a bare id."""
    if not isinstance(item, dict):
        return Element(location, {"id": _to_id(item)})
    if isinstance(item.get("data"), dict) and not _FIELD_OF_KEY.keys() & item.keys():
        item = item["data"]  # Cytoscape.js wraps each item in "data".
    item = {key: value for key, value in item.items() if value is not None}
    # If an edge has "source" and "target", then "from" and "to" are ordinary attributes.
    field_of_key = {
        key: field
        for key, field in _FIELD_OF_KEY.items()
        if key in item and (field == key or field not in item)
    }
    attributes = {
        key: str(int(value) if isinstance(value, bool) else value)
        for key, value in item.items()
        if key not in field_of_key
    }
    fields = {field: _to_id(item[key]) for key, field in field_of_key.items()}
    return Element(location, fields, attributes)


def _to_id(value: Any) -> Any:
    """Convert a JSON value to a hashable id.

    NetworkX writes a tuple as a list. D3 may put a whole node in a link, in place of its id.
    """
    if isinstance(value, dict):
        return _to_id(value.get("id", value.get("index")))
    return tuple(map(_to_id, value)) if isinstance(value, list) else value
