"""A history as a Plotly figure, as a page, and as a picture."""

import html
import textwrap
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex

from .._api.change_result import History
from .._kernels.jit import Array
from .._runtime.output import printable
from ._figures import Figure, colormaps, new_figure
from ._flows import REST, Outline, flows

_ROWS = {"score (nats)": 1, "change (nats)": 1, "vertices, by community": 2.4}  # and their heights
_BLUE, _RED, _GREY, _RIBBON = "#1f77b4", "#d62728", "#c8c8c8", 0.35
_MOST_TICKS, _LONGEST_NAME = 8, 24
_PALETTE = [
    to_hex(colormaps["tab20"](k)) for k in (*range(0, 20, 2), *range(1, 20, 2)) if k // 2 != 7
]


def interactive(history: History, title: str | None) -> Any:
    from ._plotly import go, lines, make_subplots

    table, drawn = history.table(), flows(history)
    names, places = [printable(x) for x in history._names()], np.arange(len(table["window"]))
    figure = make_subplots(
        3, 1, shared_xaxes=True, row_heights=list(_ROWS.values()), vertical_spacing=0.03
    )

    def tips(*columns: str) -> dict[str, Any]:
        facts = ([f"{name}: {table[name][i]:.4g}" for name in columns] for i in places)
        texts = [lines([name, *each]) for name, each in zip(names, facts, strict=True)]
        return {"x": places, "hovertext": texts, "hoverinfo": "text", "marker_color": _BLUE}

    score = go.Scatter(
        y=table["held_out"],
        error_y={"array": table["stderr"], "thickness": 1},
        mode="lines+markers",
        **tips("n_edges", "held_out", "stderr", "p_value"),
    )
    change = go.Bar(
        y=table["distance"],
        **tips("distance", "change_p_value") | {"marker_color": _RED, "x": places - 0.5},
    )
    figure.add_traces([score, change], rows=[1, 2], cols=1)
    for outlines, opacity in ((drawn.ribbons, _RIBBON), (drawn.bars, 1)):
        for colour, each in _by_colour(outlines).items():
            x, y = (np.concatenate([np.append(x[axis], np.nan) for x in each]) for axis in (0, 1))
            style = {"fill": "toself", "fillcolor": colour, "opacity": opacity, "hoverinfo": "skip"}
            figure.add_trace(go.Scatter(x=x, y=y, mode="none", **style), 3, 1)
    texts = [
        lines(
            [
                names[i],
                "smaller communities" if number == REST else f"community {number}",
                f"{size:,} vertices",
            ]
        )
        for i, number, size, _ in drawn.marks
    ]
    x, y = (np.array([mark[axis] for mark in drawn.marks]) for axis in (0, 3))
    figure.add_trace(
        go.Scatter(x=x, y=y, mode="markers", opacity=0, hovertext=texts, hoverinfo="text"), 3, 1
    )
    ticks, labels = _ticks(names)
    figure.update_xaxes(
        tickvals=ticks,
        ticktext=[lines([x]) for x in labels],
        range=(-0.5, len(names) - 0.5),
        zeroline=False,
    )
    for row, name in enumerate(_ROWS, 1):
        figure.update_yaxes(title_text=name, rangemode="tozero", row=row)
    heading = {"text": lines(_heading(history, title)), "font": {"size": 14}}
    return figure.update_layout(title=heading, showlegend=False, template="none")


def page(history: History, title: str) -> str:
    """Return one HTML file with all that it needs."""
    body = interactive(history, title).to_html(
        full_html=False, default_height="96vh", config={"displaylogo": False}
    )
    head = f'<meta charset="utf-8"><title>{html.escape(printable(title))}</title>'
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>{body}</body></html>\n'


def picture(history: History, title: str) -> Figure:
    table, drawn, figure = history.table(), flows(history), new_figure(11, 7)
    places = np.arange(len(table["window"]))
    score, change, flow = rows = figure.subplots(3, sharex=True, height_ratios=list(_ROWS.values()))
    score.errorbar(
        places, table["held_out"], table["stderr"], color=_BLUE, marker="o", markersize=3
    )
    change.bar(places - 0.5, table["distance"], color=_RED)
    for outlines, opacity in ((drawn.ribbons, _RIBBON), (drawn.bars, 1)):
        for colour, each in _by_colour(outlines).items():
            corners = [np.column_stack(outline) for outline in each]
            flow.add_collection(PolyCollection(corners, facecolors=colour, alpha=opacity))
    flow.autoscale()
    flow.set_xticks(*_ticks([printable(x) for x in history._names()]), parse_math=False)
    for axes, name in zip(rows, _ROWS, strict=True):
        axes.set(ylabel=name, ylim=(min(axes.dataLim.y0, 0), None), xlim=(-0.5, len(places) - 0.5))
    figure.suptitle("\n".join(_heading(history, title)), parse_math=False)
    return figure


def _heading(history: History, title: str | None) -> list[str]:
    return [printable(title or "")] * bool(title) + textwrap.wrap(
        printable(history._sentence()), 110
    )


def _ticks(names: list[str]) -> tuple[Array, list[str]]:
    ticks = np.arange(0, len(names), -(-len(names) // _MOST_TICKS))
    return ticks, [names[tick][-_LONGEST_NAME:] for tick in ticks]


def _by_colour(outlines: dict[int, list[Outline]]) -> dict[str, list[Outline]]:
    colours: dict[str, list[Outline]] = defaultdict(list)
    for number, each in outlines.items():
        colours[_GREY if number == REST else _PALETTE[number % len(_PALETTE)]] += each
    return colours
