"""The tree of communities as a Plotly figure, and as a page that works offline."""

import html
import json
from collections.abc import Iterator
from importlib import resources
from string import Template
from typing import Any, NamedTuple

import numpy as np

from .._api.level_result import Level
from .._api.multiscale_result import Multiscale
from .._evidence.level import LEVEL
from .._kernels.jit import Array
from .._runtime.output import printable

try:
    import plotly.graph_objects as go
    from plotly.offline import get_plotlyjs
except ImportError as error:
    raise ImportError(
        "the tree needs Plotly, which is in fastfmod's 'plot' extra: pip install plotly"
    ) from error

# A browser stays quick with a few thousand boxes, and a screen shows a few dozen side by side.
_MOST_BOXES, _MOST_CHILDREN = 1500, 60  # of a level; of one community
_CENTRAL, _LONGEST_NAME = 8, 60
_REAL, _UNPROVEN, _REST = ("#9ecae1", "#c6dbef"), "#e3e3e3", "#f4f4f4"


class Box(NamedTuple):
    """A rectangle, with plain text: its heading, its facts and its most central members."""

    id: str
    parent: str
    size: int
    colour: str
    heading: str
    facts: list[str]
    members: list[str]


def sentence(found: Multiscale) -> str:
    """Say what was found."""
    if found.p_value > LEVEL:
        return "No community structure was found: the degrees explain the edges."
    score = f"{found.held_out:.2f} ± {found.stderr:.2f} (f = {found.f})"
    if not (best := found.best):
        return f"There is structure, with a score of {score}, but no partition describes it."
    real, count = np.sum(best.summary()["p_value"] <= LEVEL), len(found.levels)
    return (
        f"There is community structure, with a score of {score}, at {count} "
        f"scale{'s' * (count > 1)}; the best has {best.n_communities:,} communities, and unseen "
        f"edges bear out {real:,} of them."
    )


def boxes(found: Multiscale) -> list[Box]:
    """Return the whole graph's box, and those of its larger communities."""
    size = len(found.row_names) + len(found.col_names) * (found.kind == "bipartite")
    facts = [f"{size:,} vertices", f"{found.n_edges:,} edges"]
    made, shown = [Box("all", "", size, "white", "The whole graph", facts, [])], {-1: "all"}
    for depth, level in enumerate(found.levels):
        table = level.summary()
        chosen = _chosen(table["parent"], shown)
        made += _of_level(level, depth, table, chosen, shown)
        made += _rests(table, chosen, shown)
        shown = {community: f"{depth}-{community}" for community in chosen}
    return made


def _chosen(parents: Array, shown: dict[int, str]) -> list[int]:
    """Communities are numbered by falling size, so the first are the largest."""
    room, chosen = dict.fromkeys(shown, _MOST_CHILDREN), list[int]()
    for community, parent in enumerate(parents.tolist()):
        if room.get(parent) and len(chosen) < _MOST_BOXES:
            room[parent] -= 1
            chosen.append(community)
    return chosen


def _of_level(
    level: Level, depth: int, table: dict[str, Array], chosen: list[int], shown: dict[int, str]
) -> Iterator[Box]:
    order = np.lexsort((-level._centrality(), level._all_labels()))
    starts, names = np.cumsum(table["size"]) - table["size"], level._names()
    n_rows = len(names[0])
    for community in chosen:
        size, p_value = int(table["size"][community]), table["p_value"][community]
        verdict = "borne out by unseen edges" if p_value <= LEVEL else "could be chance"
        facts = [
            f"{size:,} {'vertex' if size == 1 else 'vertices'}",
            f"{table['inside'][community]:.0%} of its edges inside",
            f"{verdict} ({'p < 1e-99' if p_value < 1e-99 else f'p = {p_value:.2g}'})",
            f"{table['held_out'][community]:.3g} of its level's score of {level.held_out:.3g}",
        ]
        central = order[starts[community] :][: min(size, _CENTRAL)].tolist()
        members = [names[0][x] if x < n_rows else names[1][x - n_rows] for x in central]
        yield Box(
            f"{depth}-{community}",
            shown[int(table["parent"][community])],
            size,
            _REAL[depth % 2] if p_value <= LEVEL else _UNPROVEN,
            f"Community {community} of level {depth}",
            facts,
            [printable(str(name))[:_LONGEST_NAME] for name in members],
        )


def _rests(table: dict[str, Array], chosen: list[int], shown: dict[int, str]) -> Iterator[Box]:
    """Yield one box for the communities of each parent that have none of their own."""
    parents, sizes = (np.delete(table[name], chosen) for name in ("parent", "size"))
    counts, totals = np.bincount(parents + 1), np.bincount(parents + 1, sizes)
    for parent, name in shown.items():
        if parent + 1 < len(counts) and (count := counts[parent + 1]):
            size = int(totals[parent + 1])
            facts = [f"{size:,} vertices", "level.summary() lists each"]
            yield Box(f"{name}-rest", name, size, _REST, f"{count:,} smaller", facts, [])


def figure(made: list[Box], title: str | None) -> Any:
    """Plotly reads tags in its text, so users' text is escaped."""

    def lines(texts: list[str]) -> str:
        return "<br>".join(html.escape(text, quote=False) for text in texts)

    treemap = go.Treemap(
        ids=[box.id for box in made],
        parents=[box.parent for box in made],
        values=[box.size for box in made],
        labels=[box.heading for box in made],
        text=[lines([box.facts[0], *box.members[:3]]) for box in made],
        hovertext=[lines([box.heading, *box.facts, *box.members]) for box in made],
        hoverinfo="text",
        marker={"colors": [box.colour for box in made], "line": {"color": "#667", "width": 0.5}},
        branchvalues="total",
        maxdepth=3,
        textfont={"color": "#111"},
    )
    margin = {"l": 4, "r": 4, "b": 4, "t": 90 if title else 28}
    layout = {"margin": margin, "template": "none", "uniformtext": {"minsize": 10, "mode": "hide"}}
    heading = {"text": lines(title.split("\n")), "font": {"size": 14}} if title else None
    return go.Figure(treemap, layout | {"title": heading})


def page(found: Multiscale, title: str) -> str:
    """Return one HTML file with all that it needs."""
    made = boxes(found)
    details = {box.id: [box.heading, box.facts, box.members] for box in made}
    data = json.dumps({"figure": json.loads(figure(made, None).to_json()), "details": details})
    template = resources.files(__package__).joinpath("tree.html").read_text("utf-8")
    return Template(template).substitute(
        title=html.escape(printable(title)),
        sentence=html.escape(sentence(found)),
        plotly=get_plotlyjs(),
        data=data.replace("<", "\\u003c"),
    )
