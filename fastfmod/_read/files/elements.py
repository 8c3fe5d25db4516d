"""Formats that describe each vertex and edge by its attributes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._graphs.graph import Graph
from ..build.columns import find_weight, weight_note
from ..build.edges import counted
from ..build.names import Ends, name_array
from ..build.networks import from_network
from .cells import place_of, weights_of
from .source import Source

TRUE = ("1", "true", "directed")


@dataclass
class Element:
    """A vertex or an edge, and its line or other place. ``own`` has its id, ends and direction."""

    line: int | str
    own: dict[str, Any] = field(default_factory=dict)
    attributes: dict[str, str] = field(default_factory=dict)

    def required(self, key: str) -> Any:
        if key not in self.own:
            raise ValueError(f"{place_of(self.line)}: this element has no {key}: add one")
        return self.own[key]


def require_one(graphs: int) -> None:
    if graphs != 1:
        raise ValueError(f"the file holds {graphs} graphs, not one: correct it, or set format")


def from_elements(
    source: Source,
    nodes: list[Element],
    edges: list[Element],
    directed: bool | None,
    labels: tuple[str, ...],
) -> Graph:
    notes, places = source.notes, dict[Any, int]()
    for place, node in enumerate(nodes):
        if places.setdefault(name := node.required("id"), place) != place:
            raise ValueError(f"{place_of(node.line)}: the id {name!r} is taken: change it")
    pairs = np.empty((2, len(edges)), np.int32)
    for place, edge in enumerate(edges):
        for side, key in enumerate(("source", "target")):
            if (name := edge.required(key)) not in places:
                raise ValueError(f"{place_of(edge.line)}: no node has the id {name!r}: add it")
            pairs[side, place] = places[name]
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
        weights = weights_of(values, [edge.line for edge in edges], source)
        if missing := sum(title not in edge.attributes for edge in edges):
            notes.append(f"Gave the weight 1 to {counted(missing, 'edge')} without one.")
    arcs = np.array([edge.own.get("directed", str(directed)).lower() in TRUE for edge in edges])
    sides = [node.attributes.get("bipartite", node.attributes.get("type")) for node in nodes]
    ends = Ends(pairs[0], pairs[1], name_array(names))
    directions = arcs if edges and directed is not None else directed
    return from_network(ends, weights, source.kind, notes, directions, sides)
