"""The tree of communities as a Plotly figure, and as a page that works offline."""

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
from .._evidence.level import LEVEL
from .._kernels.jit import Array
from .._runtime.output import printable
from ._plotly import get_plotlyjs, go, lines

# The boxes of a level. Plotly is slow with thousands, so the page hands it only those in view.
_IN_A_FIGURE, _IN_A_PAGE = 500, 10_000
_MOST_DRAWN = 200  # a tree of more boxes shows one level at a time
_SIDE_BY_SIDE = 60  # the smaller siblings go into a box of their own
_CENTRAL, _LONGEST_NAME = 8, 60
_REAL, _UNPROVEN, _REST = ("#9ecae1", "#c6dbef"), "#e3e3e3", "#f4f4f4"


class Box(NamedTuple):
    """A rectangle, with plain text: its heading, its facts and its most central members."""

    id: str
    parent: str
    size: int
    colour: str
    label: str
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
        f"scale{'s' * (count > 1)}; the best has {best._counted()}, and unseen "
        f"edges bear out {real:,} of the communities."
    )


def boxes(found: Multiscale, most: int = _IN_A_FIGURE) -> list[Box]:
    """Return the whole graph's box, and those of its larger communities."""
    size = len(found.row_names) + len(found.col_names) * (found.kind == "bipartite")
    facts = [f"{size:,} vertices", f"{found.n_edges:,} edges"]
    made, shown = [Box("all", "", size, "white", "All", "The whole graph", facts, [])], {-1: "all"}
    for depth, level in enumerate(found.levels):
        table = level.summary()
        homes, rests = _homes(table, shown, most)
        made += [*rests, *_of_level(level, depth, table, homes)]
        shown = {community: f"{depth}-{community}" for community in homes}
    return made


def _homes(
    table: dict[str, Array], shown: dict[int, str], most: int
) -> tuple[dict[int, str], list[Box]]:
    """Return the box that each shown community lies in, and the boxes that hold smaller ones.

    Communities are numbered by falling size, so the first are the largest.
    """
    eligible = np.flatnonzero(np.isin(table["parent"], list(shown)))
    last, families = eligible[:most].max(), defaultdict[int, list[int]](list)
    for community, parent in zip(
        eligible.tolist(), table["parent"][eligible].tolist(), strict=True
    ):
        families[parent].append(community)
    homes, rests = dict[int, str](), []
    for parent, children in families.items():
        home = shown[parent]
        while here := [child for child in children[:_SIDE_BY_SIDE] if child <= last]:
            homes |= dict.fromkeys(here, home)
            if children := children[len(here) :]:
                size = int(table["size"][children].sum())
                heading, facts = f"{len(children):,} smaller", [f"{size:,} vertices"]
                rests.append(
                    Box(
                        f"{shown[parent]} from {children[0]}",
                        home,
                        size,
                        _REST,
                        heading,
                        heading,
                        facts,
                        [],
                    )
                )
                home = rests[-1].id
    return homes, rests


def _of_level(
    level: Level, depth: int, table: dict[str, Array], homes: dict[int, str]
) -> Iterator[Box]:
    order = np.lexsort((-level._centrality(), level._all_labels()))
    starts, names = np.cumsum(table["size"]) - table["size"], level._names()
    n_rows = len(names[0])
    for community, home in homes.items():
        size, p_value = int(table["size"][community]), table["p_value"][community]
        verdict = "borne out by unseen edges" if p_value <= LEVEL else "could be chance"
        facts = [
            f"{size:,} {'vertex' if size == 1 else 'vertices'}",
            f"{table['inside'][community]:.0%} of its edges inside",
            verdict,
            "p < 1e-99" if p_value < 1e-99 else f"p = {p_value:.2g}",
            f"{table['held_out'][community]:.3g} of its level's score of {level.held_out:.3g}",
        ]
        central = order[starts[community] :][: min(size, _CENTRAL)].tolist()
        members = [names[0][x] if x < n_rows else names[1][x - n_rows] for x in central]
        yield Box(
            f"{depth}-{community}",
            home,
            size,
            _REAL[depth % 2] if p_value <= LEVEL else _UNPROVEN,
            f"No. {community}",
            f"Community {community} of level {depth}",
            facts,
            [printable(str(name))[:_LONGEST_NAME] for name in members],
        )


def figure(made: list[Box], title: str | None) -> Any:
    treemap = go.Treemap(
        ids=[box.id for box in made],
        parents=[box.parent for box in made],
        values=[box.size for box in made],
        labels=[box.label for box in made],
        text=[lines(box.members[:3]) for box in made],
        hovertext=[lines([box.heading, *box.facts, *box.members]) for box in made],
        hoverinfo="text",
        marker={"colors": [box.colour for box in made], "line": {"color": "#667", "width": 0.5}},
        branchvalues="total",
        maxdepth=_depth(made),
        textfont={"color": "#111"},
    )
    margin = {"l": 4, "r": 4, "b": 4, "t": 90 if title else 28}
    layout = {"margin": margin, "template": "none", "uniformtext": {"minsize": 10, "mode": "hide"}}
    heading = {"text": lines(title.split("\n")), "font": {"size": 14}} if title else None
    return go.Figure(treemap, layout | {"title": heading})


def _depth(made: list[Box]) -> int:
    return 3 if len(made) <= _MOST_DRAWN else 2


def _vertices(found: Multiscale) -> dict[str, Any]:
    """Return what the search needs: the names, their finest communities, and the parents."""
    sides = [found.row_names, found.col_names][: 1 + (found.kind == "bipartite")]
    return {
        "names": [printable(str(name)) for side in sides for name in side.tolist()],
        "labels": found.levels[-1]._all_labels().tolist() if found.levels else [],
        "parents": [[] if x.parents is None else x.parents.tolist() for x in found.levels],
    }


def page(found: Multiscale, title: str) -> str:
    """Return one HTML file with all that it needs."""
    made = boxes(found, _IN_A_PAGE)
    drawn = figure(made[:1], None).update_traces(maxdepth=_depth(made))
    parts = {"figure": json.loads(drawn.to_json()), "boxes": made, "vertices": _vertices(found)}
    data = json.dumps(parts, separators=(",", ":"))
    template = resources.files(__package__).joinpath("tree.html").read_text("utf-8")
    return Template(template).substitute(
        title=html.escape(printable(title)),
        sentence=html.escape(sentence(found)),
        plotly=get_plotlyjs(),
        data=data.replace("<", "\\u003c"),
    )
