"""Pictures of a graph's structure. They need the ``plot`` extra.

A function that takes ``ax`` draws on it, or else on a new figure that pyplot does not know of, and
returns the axes. No setting of matplotlib is changed. :func:`tree` and :func:`history` give
Plotly figures.
"""

import textwrap
from typing import Any

import numpy as np

from .._api.change_result import History
from .._api.communities_result import Communities
from .._api.multiscale_result import Multiscale
from .._api.score_result import Score
from .._kernels.jit import Array
from .._read.anything import as_graph
from .._runtime.output import printable
from . import _arrangement, _scales
from ._figures import Axes, Figure, new_figure

__all__ = ["embedding", "evidence", "history", "levels", "matrix", "summary", "tree"]

_ACCENT = "tab:red"
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # a name may hold dollar signs
_MOST_POINTS, _MOST_NAMES, _MOST_OUTLINES = 20_000, 40, 200


def summary(graph: Any, score: Score, *, title: str | None = None) -> Figure:
    """A figure of :func:`matrix`, :func:`evidence` and :func:`embedding`, side by side."""
    _check_score(score)
    figure = new_figure(14.5, 4.8)
    first, second, third = figure.subplots(1, 3, gridspec_kw={"wspace": 0.06})
    matrix(graph, score, ax=first)
    evidence(score, ax=second)
    embedding(score, ax=third)
    numbers = f"f-modularity {score.value:.4f} (f = {score.f}) at rank {score.rank}"
    bound = ", the cap: a lower bound" if score.rank_capped else ""
    figure.suptitle(f"{printable(title) + ': ' if title else ''}{numbers}{bound}", **_LITERAL)
    return figure


def levels(found: Multiscale, *, title: str | None = None) -> Figure:
    """A figure with a row for each level: how its communities nest, and what it explains alone."""
    _check_found(found)
    figure = new_figure(11, 1.9 + 0.6 * max(len(found.levels), 1))
    score = f"held-out score {found.held_out:.3f} ± {found.stderr:.3f} (f = {found.f})"
    figure.suptitle(f"{printable(title) + ': ' if title else ''}{score}", **_LITERAL)
    if not found.levels:
        _instead(figure.add_subplot(), "No level predicts the held-out edges.")
        return figure
    _scales.draw(found, figure, _ACCENT)
    return figure


def tree(found: Multiscale, *, title: str | None = None) -> Any:
    """A Plotly figure of the nested communities, to click into.

    Pointing at one shows its size, its evidence and its most central members: those with the most
    weight inside it. Only the 500 largest communities of a level have a box.
    """
    _check_found(found)
    from . import _tree

    lines = [printable(title)] if title else []
    lines += textwrap.wrap(_tree.sentence(found), 90)
    return _tree.figure(_tree.boxes(found), "\n".join(lines))


def history(tracked: History, *, title: str | None = None) -> Any:
    """A Plotly figure of the score, the changes, and how the communities flow into each other.

    A window's 12 largest communities have a colour, which each keeps while it lasts.
    """
    if not isinstance(tracked, History):
        raise TypeError(f"tracked must be what track returns, not {type(tracked).__name__}")
    from . import _history

    return _history.interactive(tracked, title)


def matrix(graph: Any, result: Score | Communities, *, ax: Axes | None = None) -> Axes:
    """The graph's matrix, ordered by community and then by degree, with the communities outlined.

    A large matrix is averaged into at most 300 × 300 cells, so the time is one pass over the edges.

    Args:
        graph: Anything that :func:`~fastfmod.as_graph` takes.
        result: The graph's :class:`~fastfmod.Score` or :class:`~fastfmod.Communities`.
        ax: Where to draw.
    """
    if not isinstance(result, Score | Communities):
        raise TypeError(f"result must be a Score or Communities, not {type(result).__name__}")
    graph = as_graph(graph)
    (rows, columns), expected = graph._matrix.shape, (len(result.row_names), len(result.col_names))
    if (rows, columns) != expected:
        raise ValueError(
            f"the result is of a {expected[0]}×{expected[1]} matrix, and the graph's is "
            f"{rows}×{columns}: pass the graph that it came from"
        )
    ax, blocks = _axes(ax), _arrangement.blocks(graph, result)
    density = _arrangement.binned(graph.matrix, blocks.row_order, blocks.col_order)
    filled = density[density > 0] if density.any() else np.ones(1)
    darkest = np.quantile(filled, 0.99)
    image = ax.imshow(
        np.ma.masked_equal(density, 0),
        cmap="Blues",
        norm="log",
        vmin=min(filled.min(), darkest) / 4,  # so that the faintest edge is not white
        vmax=darkest,
        extent=(0, columns, rows, 0),
        aspect="auto",
    )
    if filled.min() < filled.max():
        bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.02, 0, 0.03, 1)))
        bar.set_label("weight" if density.shape == (rows, columns) else "mean weight")
        if darkest > 25 * filled.min():
            bar.minorticks_off()
    if len(blocks.row_bounds) > 2:
        tops, lefts = (ends[:_MOST_OUTLINES] for ends in (blocks.row_bounds, blocks.col_bounds))
        x = np.array([lefts[:-1], lefts[1:], lefts[1:], lefts[:-1], lefts[:-1]])
        y = np.array([tops[:-1], tops[:-1], tops[1:], tops[1:], tops[:-1]])
        ax.plot(x, y, color=_ACCENT, linewidth=0.6, scalex=False, scaley=False)
    sides = {"bipartite": ("rows", "columns"), "directed": ("sources", "targets")}
    down, across = sides.get(graph.kind, ("vertices", "vertices"))
    ax.set(title=f"Matrix, ordered by {blocks.ordered_by}", xlabel=across, ylabel=down)
    ax.locator_params(nbins=5, integer=True)
    ax.set_box_aspect(1)
    return ax


def evidence(score: Score, *, ax: Axes | None = None) -> Axes:
    """What decided the rank: a statistic for each rank, and the bar that it had to pass."""
    _check_score(score)
    ax = _axes(ax)
    ax.set_title("Evidence for the rank")
    if score._evidence is None or not len(score._evidence[1]):
        return _instead(ax, "No rank was tested.")
    name, values, bar = score._evidence
    tested = score.p_value is not None  # else Algorithm 1, whose shares start at rank 1 and fall
    ranks = np.arange(len(values)) + (2 if tested else 1)
    passed = values > bar if tested else values < bar
    ax.plot(ranks, values, color="0.8", linewidth=1)
    for chosen, face, label in ((passed, "tab:blue", "passes"), (~passed, "white", "does not")):
        if chosen.any():
            ax.plot(ranks[chosen], values[chosen], "o", c="tab:blue", mfc=face, ms=4, label=label)
    meaning = "the bar against chance" if tested else f"θ = {bar:g}"
    ax.axhline(bar, color=_ACCENT, linestyle="--", linewidth=1, label=meaning)
    cap = ", the cap" if score.rank_capped else ""
    ax.axvline(score.rank, color="0.3", linestyle=":", label=f"rank {score.rank}{cap}")
    ax.set(xlabel="rank", ylabel=name, xlim=(0, max(ranks[-1], score.rank) + 1))
    ax.update_datalim([(1, 0), (1, 1.1 * bar)])
    ax.autoscale(axis="y")
    ax.locator_params(axis="x", integer=True)
    ax.legend(fontsize="small")
    return ax


def embedding(score: Score, *, ax: Axes | None = None) -> Axes:
    """The vertices, placed by their memberships and coloured by their strongest community.

    Communities stand on a circle, beside those they overlap most, and a vertex lies at the mean
    of its communities. With two communities, the vertices are sorted by their share in the second.
    Factors that may be negative are drawn as they are. At most 20,000 vertices a side are drawn.
    """
    _check_score(score)
    ax = _axes(ax)
    ax.set_title("Embedding")
    if score.rank == 1:
        return _instead(ax, "At rank 1 all vertices are alike.")
    signed = score.memberships is None
    sides: list[Any] = [score.memberships, score.col_memberships]
    if signed:
        sides = [score.row_factors, score.col_factors]
    sides = sides[: 2 if score.kind == "bipartite" else 1]
    sides = [side[_arrangement.some(len(side), _MOST_POINTS)] for side in sides]
    if signed:
        _factors(ax, sides)
    elif score.rank == 2:
        _line_up(ax, sides, [score.row_names, score.col_names][: len(sides)])
    else:
        _circle(ax, sides)
    if len(sides) == 2:
        legend = ax.legend(
            fontsize="x-small", loc="upper left", handlelength=0.6, borderaxespad=0.2
        )
        for handle in legend.legend_handles:
            handle.set(array=None, color="0.3", sizes=[20])  # type: ignore[union-attr]
    return ax


def _factors(ax: Axes, sides: list[Array]) -> None:
    first = min(1, sides[0].shape[1] - 2)  # the leading factor is nearly constant
    points = [side[:, first : first + 2] for side in sides]
    points = [side / np.maximum(np.abs(side).max(axis=0), 1e-300) for side in points]
    _scatter(ax, points, [np.full(len(side), index) for index, side in enumerate(sides)])
    ax.set(xlabel=f"factor {first}, scaled", ylabel=f"factor {first + 1}, scaled")


def _line_up(ax: Axes, sides: list[Array], names: list[Array]) -> None:
    shares = np.concatenate([side[:, 1] for side in sides])
    places = np.argsort(np.argsort(shares, kind="stable"))
    points = np.split(np.column_stack([shares, places]), [len(sides[0])])[: len(sides)]
    _scatter(ax, points, [side.argmax(axis=1) for side in sides])
    ax.set(xlabel="share in community 1", ylabel="vertices", xlim=(-0.05, 1.05), yticks=[])
    if len(shares) <= _MOST_NAMES:
        labels = [printable(str(name))[:24] for side in names for name in side]
        ax.set_yticks(places, labels, fontsize=6, **_LITERAL)


def _circle(ax: Axes, sides: list[Array]) -> None:
    places = _arrangement.ring(np.concatenate(sides))
    angles = 2 * np.pi * places / len(places)
    anchors = np.column_stack([np.sin(angles), np.cos(angles)])
    _scatter(ax, [side @ anchors for side in sides], [places[side.argmax(1)] for side in sides])
    size = 9 if len(anchors) <= 32 else 6
    for community, (x, y) in enumerate(1.09 * anchors):
        ax.text(x, y, str(community), ha="center", va="center", fontsize=size)
    ax.set(xlim=(-1.18, 1.18), ylim=(-1.18, 1.18), xticks=[], yticks=[], aspect="equal")
    ax.set_xlabel("each vertex at the mean of its communities")


def _scatter(ax: Axes, points: list[Array], colours: list[Array]) -> None:
    count = sum(map(len, points))
    size = float(np.clip(6000 / count, 1.5, 24))
    style: dict[str, Any] = {"cmap": "tab10", "vmin": 0, "vmax": 9, "alpha": 0.7, "linewidths": 0}
    style |= {"s": size, "rasterized": count > 2000}
    for side, colour, marker, name in zip(points, colours, "o^", ("rows", "columns"), strict=False):
        ax.scatter(side[:, 0], side[:, 1], c=colour % 10, marker=marker, label=name, **style)


def _axes(ax: Axes | None) -> Axes:
    return new_figure(5.6, 4.8).add_subplot() if ax is None else ax


def _instead(ax: Axes, message: str) -> Axes:
    ax.text(0.5, 0.5, message, ha="center", va="center", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])
    return ax


def _check_found(found: object) -> None:
    if not isinstance(found, Multiscale):
        raise TypeError(f"found must be what multiscale returns, not {type(found).__name__}")


def _check_score(score: object) -> None:
    if not isinstance(score, Score):
        raise TypeError(f"score must be what f_modularity returns, not {type(score).__name__}")
