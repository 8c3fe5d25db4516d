"""Draw a history as a Plotly figure, an HTML page or a matplotlib figure."""

import html
import math
import textwrap
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex

from .._api.change_result import History
from .._kernels.jit import Array
from .._runtime.output import printable
from ._figures import Figure, colormaps, new_figure
from ._flows import OTHERS, Bar, Diagram, Outline, alluvial_diagram

_PANEL_LABELS = "score (nats)", "change (nats)", "vertices, by community"
_PANEL_HEIGHTS = 1, 1, 2.4
_BLUE, _RED, _GREY = "#1f77b4", "#d62728", "#c8c8c8"
_RIBBON_OPACITY = 0.35
# More or longer names of windows would overlap on the x axis.
_MAX_TICKS, _MAX_TICK_LENGTH = 8, 24
# The dark colours of tab20, then its light ones. Its pair 7 is grey, which is kept for OTHERS.
_PALETTE = [
    to_hex(colormaps["tab20"](k)) for k in (*range(0, 20, 2), *range(1, 20, 2)) if k // 2 != 7
]


def plotly_figure(history: History, title: str | None) -> Any:
    """Return a Plotly figure with three panels: the scores, the changes and the communities."""
    from ._plotly import go, html_lines, make_subplots

    table, diagram, names = history.table(), alluvial_diagram(history), _window_names(history)
    windows = np.arange(len(names))
    figure = make_subplots(
        3, 1, shared_xaxes=True, row_heights=list(_PANEL_HEIGHTS), vertical_spacing=0.03
    )

    def tooltips(*columns: str) -> list[str]:
        return [
            html_lines([name, *(f"{column}: {table[column][window]:.4g}" for column in columns)])
            for window, name in enumerate(names)
        ]

    scores = go.Scatter(
        x=windows,
        y=table["held_out"],
        error_y={"array": table["stderr"], "thickness": 1},
        mode="lines+markers",
        marker_color=_BLUE,
        hovertext=tooltips("n_edges", "held_out", "stderr", "p_value"),
        hoverinfo="text",
    )
    changes = go.Bar(
        x=windows - 0.5,  # Between the two windows that were compared.
        y=table["distance"],
        marker_color=_RED,
        hovertext=tooltips("distance", "change_p_value"),
        hoverinfo="text",
    )
    figure.add_traces([scores, changes], rows=[1, 2], cols=1)

    for colour, opacity, outlines in _layers(diagram):
        # A NaN ends a polygon, so one trace can hold all those of a colour.
        x = np.concatenate([np.append(xs, np.nan) for xs, _ in outlines])
        y = np.concatenate([np.append(ys, np.nan) for _, ys in outlines])
        style = {"fill": "toself", "fillcolor": colour, "opacity": opacity, "hoverinfo": "skip"}
        figure.add_trace(go.Scatter(x=x, y=y, mode="none", **style), row=3, col=1)
    # An invisible marker at the centre of each bar carries its tooltip.
    markers = go.Scatter(
        x=np.array([bar.window for bar in diagram.bars]),
        y=np.array([bar.y_centre for bar in diagram.bars]),
        mode="markers",
        opacity=0,
        hovertext=[html_lines(_bar_tooltip(bar, names)) for bar in diagram.bars],
        hoverinfo="text",
    )
    figure.add_trace(markers, row=3, col=1)

    ticks, tick_labels = _ticks(names)
    figure.update_xaxes(
        tickvals=ticks,
        ticktext=[html_lines([label]) for label in tick_labels],
        range=(-0.5, len(names) - 0.5),
        zeroline=False,
    )
    for row, label in enumerate(_PANEL_LABELS, 1):
        figure.update_yaxes(title_text=label, rangemode="tozero", row=row)
    heading = {"text": html_lines(_heading_lines(history, title)), "font": {"size": 14}}
    return figure.update_layout(title=heading, showlegend=False, template="none")


def page(history: History, title: str) -> str:
    """Return the Plotly figure as a self-contained HTML page."""
    body = plotly_figure(history, title).to_html(
        full_html=False, default_height="96vh", config={"displaylogo": False}
    )
    head = f'<meta charset="utf-8"><title>{html.escape(printable(title))}</title>'
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>{body}</body></html>\n'


def matplotlib_figure(history: History, title: str) -> Figure:
    """Return a matplotlib figure with the same three panels as the Plotly figure."""
    table, names = history.table(), _window_names(history)
    windows = np.arange(len(names))
    figure = new_figure(11, 7)
    panels = figure.subplots(3, sharex=True, height_ratios=_PANEL_HEIGHTS)
    score_ax, change_ax, flow_ax = panels
    score_ax.errorbar(
        windows, table["held_out"], table["stderr"], color=_BLUE, marker="o", markersize=3
    )
    change_ax.bar(windows - 0.5, table["distance"], color=_RED)
    for colour, opacity, outlines in _layers(alluvial_diagram(history)):
        polygons = [np.column_stack(outline) for outline in outlines]
        flow_ax.add_collection(PolyCollection(polygons, facecolors=colour, alpha=opacity))
    flow_ax.autoscale()
    flow_ax.set_xticks(*_ticks(names), parse_math=False)
    for ax, label in zip(panels, _PANEL_LABELS, strict=True):
        ax.set(ylabel=label, ylim=(min(ax.dataLim.y0, 0), None), xlim=(-0.5, len(names) - 0.5))
    figure.suptitle("\n".join(_heading_lines(history, title)), parse_math=False)
    return figure


def _window_names(history: History) -> list[str]:
    return [printable(name) for name in history._names()]


def _heading_lines(history: History, title: str | None) -> list[str]:
    """Return the title, if there is one, and then the history's summary."""
    summary = textwrap.wrap(printable(history._sentence()), 110)
    return [printable(title), *summary] if title else summary


def _bar_tooltip(bar: Bar, window_names: list[str]) -> list[str]:
    community = "smaller communities" if bar.community == OTHERS else f"community {bar.community}"
    return [window_names[bar.window], community, f"{bar.size:,} vertices"]


def _ticks(names: list[str]) -> tuple[Array, list[str]]:
    """Return evenly spaced windows and their labels. A long name keeps only its end."""
    ticks = np.arange(0, len(names), math.ceil(len(names) / _MAX_TICKS))
    return ticks, [names[tick][-_MAX_TICK_LENGTH:] for tick in ticks]


def _layers(diagram: Diagram) -> Iterator[tuple[str, float, list[Outline]]]:
    """Yield (colour, opacity, outlines) in the order of drawing: the ribbons, then the bars."""
    for shapes, opacity in ((diagram.ribbon_outlines, _RIBBON_OPACITY), (diagram.bar_outlines, 1)):
        by_colour: dict[str, list[Outline]] = defaultdict(list)
        for community, outlines in shapes.items():
            colour = _GREY if community == OTHERS else _PALETTE[community % len(_PALETTE)]
            by_colour[colour] += outlines
        for colour, outlines in by_colour.items():
            yield colour, opacity, outlines
