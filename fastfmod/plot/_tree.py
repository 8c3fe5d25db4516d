"""Draw the tree of communities as a Plotly treemap, or as an HTML page that works offline."""

import html
import json
from collections import defaultdict
from collections.abc import Iterator
from importlib import resources
from string import Template
from typing import Any, NamedTuple

import numpy as np

from .._api.level_result import Level
from .._api.multiscale_result import Multiscale
from .._evidence.significance import SIGNIFICANCE_LEVEL
from .._kernels.jit import Array
from .._runtime.output import printable
from ._plotly import get_plotlyjs, go, html_lines

# The communities of each level that get a box. Plotly is slow with thousands of boxes.
_MAX_FIGURE_BOXES = 500
# The page can hold more, because its script passes Plotly only the boxes in view.
_MAX_PAGE_BOXES = 10_000
# A tree with up to this many boxes shows two levels at once. A larger one would be too crowded.
_MAX_BOXES_FOR_TWO_LEVELS = 200
# The communities side by side in one box. More would be too small to label or to click.
_MAX_SIBLINGS = 60
# The members listed for each community, and the characters of each name. More make a larger page.
_MAX_MEMBERS, _MAX_NAME_LENGTH = 8, 60

_SIGNIFICANT_COLOURS = "#9ecae1", "#c6dbef"  # Levels alternate between them.
_INSIGNIFICANT_COLOUR = "#e3e3e3"
_OVERFLOW_COLOUR = "#f4f4f4"


class Box(NamedTuple):
    """A rectangle of the treemap. Its text is not yet escaped.

    The script in tree.html reads the fields in this order.
    """

    id: str
    # The id of the box around this one, or "" for the whole graph.
    parent: str
    # The number of vertices.
    size: int
    colour: str
    # The short name that is written in the box.
    label: str
    # The tooltip: a heading, lines of statistics, and the names of the most central members.
    heading: str
    facts: list[str]
    members: list[str]


def describe(found: Multiscale) -> str:
    """Summarise the result in one sentence."""
    if found.p_value > SIGNIFICANCE_LEVEL:
        return "No community structure was found: the degrees explain the edges."
    score = f"{found.held_out:.2f} ± {found.stderr:.2f} (f = {found.f})"
    if not (best := found.best):
        return f"There is structure, with a score of {score}, but no partition describes it."
    n_significant = np.sum(best.summary()["p_value"] <= SIGNIFICANCE_LEVEL)
    n_levels = len(found.levels)
    return (
        f"There is community structure, with a score of {score}, at {n_levels} "
        f"{'scales' if n_levels > 1 else 'scale'}; the best has {best._describe_count()}, "
        f"and held-out edges confirm {n_significant:,} of the communities."
    )


def build_boxes(found: Multiscale, max_per_level: int = _MAX_FIGURE_BOXES) -> list[Box]:
    """Return the whole graph's box, and then those of each level's largest communities."""
    size = sum(len(names) for names in found._names())
    facts = [f"{size:,} vertices", f"{found.n_edges:,} edges"]
    boxes = [Box("all", "", size, "white", "All", "The whole graph", facts, [])]
    parent_ids = {-1: "all"}  # At the coarsest level, every community's parent is -1.
    for depth, level in enumerate(found.levels):
        table = level.summary()
        container_ids, overflow_boxes = _assign_containers(table, parent_ids, max_per_level)
        boxes += overflow_boxes
        boxes += _community_boxes(level, depth, table, container_ids)
        parent_ids = {community: f"{depth}-{community}" for community in container_ids}
    return boxes


def _assign_containers(
    table: dict[str, Array], parent_ids: dict[int, str], max_boxes: int
) -> tuple[dict[int, str], list[Box]]:
    """Choose the communities of one level that get a box, and the box that each is drawn in.

    A parent's box holds its largest children, and an *overflow box* for the others. That in turn
    holds the next largest and another overflow box, and so on.

    ``table`` is the level's summary, and ``parent_ids`` has the box of each parent that has one.
    Return the id of each chosen community's container, and the overflow boxes.
    """
    candidates = np.flatnonzero(np.isin(table["parent"], list(parent_ids)))
    last_shown = candidates[:max_boxes].max()  # Communities are numbered by falling size.
    children_of: dict[int, list[int]] = defaultdict(list)
    for community in candidates.tolist():
        children_of[int(table["parent"][community])].append(community)

    container_ids: dict[int, str] = {}
    overflow_boxes = []
    for parent, remaining in children_of.items():
        container_id = parent_ids[parent]
        while siblings := [child for child in remaining[:_MAX_SIBLINGS] if child <= last_shown]:
            container_ids |= dict.fromkeys(siblings, container_id)
            remaining = remaining[len(siblings) :]
            if remaining:
                size = int(table["size"][remaining].sum())
                label = f"{len(remaining):,} smaller"
                overflow = Box(
                    id=f"{parent_ids[parent]} from {remaining[0]}",
                    parent=container_id,
                    size=size,
                    colour=_OVERFLOW_COLOUR,
                    label=label,
                    heading=label,
                    facts=[f"{size:,} vertices"],
                    members=[],
                )
                overflow_boxes.append(overflow)
                container_id = overflow.id
    return container_ids, overflow_boxes


def _community_boxes(
    level: Level, depth: int, table: dict[str, Array], container_ids: dict[int, str]
) -> Iterator[Box]:
    """Yield the box of each community in ``container_ids``."""
    # The vertices by community, with the most central first. Columns are numbered after the rows.
    order = np.lexsort((-level._centrality(), level._all_labels()))
    starts = np.cumsum(table["size"]) - table["size"]
    names = level._names()
    n_rows = len(names[0])
    for community, container_id in container_ids.items():
        size, p_value = int(table["size"][community]), table["p_value"][community]
        significant = p_value <= SIGNIFICANCE_LEVEL
        facts = [
            f"{size:,} {'vertex' if size == 1 else 'vertices'}",
            f"{table['inside'][community]:.0%} of its edges inside",
            "significant on held-out edges" if significant else "could be chance",
            "p < 1e-99" if p_value < 1e-99 else f"p = {p_value:.2g}",
            f"{table['held_out'][community]:.3g} of its level's score of {level.held_out:.3g}",
        ]
        central = order[starts[community] :][: min(size, _MAX_MEMBERS)].tolist()
        members = [names[0][v] if v < n_rows else names[1][v - n_rows] for v in central]
        yield Box(
            id=f"{depth}-{community}",
            parent=container_id,
            size=size,
            colour=_SIGNIFICANT_COLOURS[depth % 2] if significant else _INSIGNIFICANT_COLOUR,
            label=f"No. {community}",
            heading=f"Community {community} of level {depth}",
            facts=facts,
            members=[printable(str(name))[:_MAX_NAME_LENGTH] for name in members],
        )


def treemap(boxes: list[Box], title: str | None) -> Any:
    """Return a Plotly figure of the boxes."""
    trace = go.Treemap(
        ids=[box.id for box in boxes],
        parents=[box.parent for box in boxes],
        values=[box.size for box in boxes],
        labels=[box.label for box in boxes],
        text=[html_lines(box.members[:3]) for box in boxes],
        hovertext=[html_lines([box.heading, *box.facts, *box.members]) for box in boxes],
        hoverinfo="text",
        marker={"colors": [box.colour for box in boxes], "line": {"color": "#667", "width": 0.5}},
        branchvalues="total",
        maxdepth=_visible_depth(boxes),
        textfont={"color": "#111"},
    )
    margin = {"l": 4, "r": 4, "b": 4, "t": 90 if title else 28}
    layout = {"margin": margin, "template": "none", "uniformtext": {"minsize": 10, "mode": "hide"}}
    heading = {"text": html_lines(title.split("\n")), "font": {"size": 14}} if title else None
    return go.Figure(trace, layout | {"title": heading})


def page(found: Multiscale, title: str) -> str:
    """Return a self-contained HTML page with the treemap and a search for vertices."""
    boxes = build_boxes(found, _MAX_PAGE_BOXES)
    # This figure only supplies the style. The page's script fills in the boxes.
    figure = treemap(boxes[:1], None).update_traces(maxdepth=_visible_depth(boxes))
    data = {"figure": json.loads(figure.to_json()), "boxes": boxes, "vertices": _search_data(found)}
    template = resources.files(__package__).joinpath("tree.html").read_text("utf-8")
    return Template(template).substitute(
        title=html.escape(printable(title)),
        sentence=html.escape(describe(found)),
        plotly=get_plotlyjs(),
        # Escape "<", or a name that holds "</script>" would end the script.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    )


def _visible_depth(boxes: list[Box]) -> int:
    """Return how many layers of boxes to show at once, counting the outermost box."""
    return 3 if len(boxes) <= _MAX_BOXES_FOR_TWO_LEVELS else 2


def _search_data(found: Multiscale) -> dict[str, Any]:
    """Return each vertex's name and finest community, and each level's parents."""
    levels = found.levels
    return {
        "names": [printable(str(name)) for side in found._names() for name in side.tolist()],
        "labels": levels[-1]._all_labels().tolist() if levels else [],
        "parents": [[] if level.parents is None else level.parents.tolist() for level in levels],
    }
