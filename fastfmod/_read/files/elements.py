"""Build a graph from the node and edge elements of GML, GraphML, GEXF or JSON."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._graphs.graph_data import GraphData
from ..._runtime.output import format_count
from ..build.columns import find_weight, weight_note
from ..build.names import Ends
from ..build.networks import from_network
from ..values import array_of
from .cells import format_location, parse_weights
from .source import Source

# The values, in lower case, by which a file says that a graph or an edge is directed.
DIRECTED_VALUES = ("1", "true", "directed")


@dataclass
class Element:
    """A vertex or an edge, as a file describes it.

    Attributes
    ----------
    location : int or str
        The line number, or a location such as ``links[3]``, for error messages.
    fields : dict
        The values that define the graph's structure: id, source, target and directed.
    attributes : dict
        The user's attributes, such as a label or a weight, as text.
    """

    location: int | str
    fields: dict[str, Any] = field(default_factory=dict)
    attributes: dict[str, str] = field(default_factory=dict)

    def require(self, key: str) -> Any:
        """Return a field, or raise if the element lacks it."""
        if key not in self.fields:
            raise self.error(f"this element has no {key}: add one")
        return self.fields[key]

    def error(self, problem: str) -> ValueError:
        return ValueError(f"{format_location(self.location)}: {problem}")


def require_one_graph(n_graphs: int) -> None:
    if n_graphs != 1:
        raise ValueError(f"the file holds {n_graphs} graphs, not one: correct it, or set format")


def from_elements(
    source: Source,
    nodes: list[Element],
    edges: list[Element],
    directed: bool | None,
    name_attributes: tuple[str, ...],
) -> GraphData:
    """Build a graph from its elements.

    Parameters
    ----------
    source : Source
        The caller's options and the notes.
    nodes, edges : list of Element
        The vertices and the edges.
    directed : bool or None
        Whether an edge is directed unless it says otherwise. None means that the file does not say.
    name_attributes : tuple of str
        The attributes that may name the vertices, in order of preference. Ids are the fallback.
    """
    notes = source.notes
    positions: dict[Any, int] = {}
    for i, node in enumerate(nodes):
        node_id = node.require("id")
        if positions.setdefault(node_id, i) != i:
            raise node.error(f"the id {node_id!r} is taken: change it")
    pairs = np.empty((2, len(edges)), np.int32)
    for i, edge in enumerate(edges):
        for side, key in enumerate(("source", "target")):
            node_id = edge.require(key)
            if node_id not in positions:
                raise edge.error(f"no node has the id {node_id!r}: add it")
            pairs[side, i] = positions[node_id]
    names = _names_from_attribute(nodes, name_attributes, notes) or list(positions)

    keys = list(dict.fromkeys(key for edge in edges for key in edge.attributes))
    weight_position = find_weight(keys, source.weight)
    weight_key = None if weight_position is None else keys.pop(weight_position)
    notes += weight_note(weight_key, "attribute", keys)
    weights = None
    if weight_key is not None:
        values = [edge.attributes.get(weight_key, "1") for edge in edges]
        weights = parse_weights(values, [edge.location for edge in edges], source)
        n_missing = sum(weight_key not in edge.attributes for edge in edges)
        if n_missing:
            notes.append(f"Gave the weight 1 to {format_count(n_missing, 'edge')} without one.")

    is_arc = np.array(
        [edge.fields.get("directed", str(directed)).lower() in DIRECTED_VALUES for edge in edges]
    )
    directions = is_arc if edges and directed is not None else directed
    # NetworkX marks the sides of a bipartite graph with "bipartite", and igraph with "type".
    sides = [node.attributes.get("bipartite", node.attributes.get("type")) for node in nodes]
    ends = Ends(pairs[0], pairs[1], array_of(names))
    return from_network(ends, weights, source.kind, notes, directions, sides)


def _names_from_attribute(
    nodes: list[Element], candidates: tuple[str, ...], notes: list[str]
) -> list[Any] | None:
    """Return the values of the first candidate attribute that is in use, if they are distinct."""
    for key in candidates:
        if any(key in node.attributes for node in nodes):
            names = [node.attributes.get(key, node.fields["id"]) for node in nodes]
            if len(set(names)) == len(nodes):
                return names
            notes.append(f"Vertices share a {key}, so they are named by their ids.")
            return None
    return None
