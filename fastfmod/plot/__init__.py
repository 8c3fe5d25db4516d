"""Plots of a graph's structure. They need the ``plot`` extra.

:func:`tree` and :func:`history` return Plotly figures. The others use matplotlib, and change none
of its settings. A figure that they create is not registered with pyplot: save it with ``savefig``.
"""

import textwrap
from typing import Any

import numpy as np

from .._api.change_result import History
from .._api.communities_result import Communities
from .._api.evaluation_result import Evaluation
from .._api.multiscale_result import Multiscale
from .._api.score_result import Score
from .._kernels.jit import Array
from .._read.dispatch import data_of
from .._runtime.output import printable
from . import _arrangement, _evaluation, _levels
from ._figures import PLAIN_TEXT, Axes, Figure, new_figure

__all__ = ["embedding", "evidence", "history", "levels", "matrix", "summary", "tree"]

_ACCENT = "tab:red"
# The vertices of each side in an embedding. More would be slower to draw, and mostly overlap.
_MAX_POINTS = 20_000
# Up to this many vertices, an embedding of rank 2 names each one. More names would overlap.
_MAX_NAMES = 40
# The communities outlined in a matrix, largest first. The rest would be too small to see.
_MAX_OUTLINES = 200


def summary(graph: Any, score: Score, *, title: str | None = None) -> Figure:
    """Plot :func:`matrix`, :func:`evidence` and :func:`embedding` side by side.

    Parameters
    ----------
    graph : graph-like
        Anything that :func:`~fastfmod.as_graph` accepts.
    score : Score
        The result of :func:`~fastfmod.f_modularity` for this graph.
    title : str, default=None
        Text to put before the score in the figure's heading.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure with three panels.

    Examples
    --------
    >>> import fastfmod as fm
    >>> graph = fm.datasets.planted(400, 4, 20, 0.1)
    >>> figure = fm.plot.summary(graph, fm.f_modularity(graph))
    >>> [ax.get_title() for ax in figure.axes]
    ['Matrix, ordered by community', 'Evidence for the rank', 'Embedding']
    >>> figure.savefig("summary.png")
    """
    _check_score(score)
    figure = new_figure(14.5, 4.8)
    left, middle, right = figure.subplots(1, 3, gridspec_kw={"wspace": 0.06})
    matrix(graph, score, ax=left)
    evidence(score, ax=middle)
    embedding(score, ax=right)
    heading = f"f-modularity {score.value:.4f} (f = {score.f}) at rank {score.rank}"
    if score.rank_capped:
        heading += ", the cap: a lower bound"
    _set_heading(figure, title, heading)
    return figure


def levels(found: Multiscale | Evaluation, *, title: str | None = None) -> Figure:
    """Plot the held-out scores of a graph's levels, or of an evaluation's candidates.

    For a :class:`Multiscale`, each level is a row, which shows how its communities nest and its
    score alone. If the finest level has over 300 communities, a close-up is added.

    For an :class:`Evaluation`, each candidate's score is drawn against its number of communities,
    with its standard error.

    Parameters
    ----------
    found : Multiscale or Evaluation
        The result of :func:`~fastfmod.multiscale` or of :func:`~fastfmod.evaluate`.
    title : str, default=None
        Text to put before the score in the figure's heading.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure.

    See Also
    --------
    tree : Explore the same communities interactively.

    Examples
    --------
    >>> import fastfmod as fm
    >>> graph = fm.datasets.planted(400, 4, 20, 0.1)
    >>> figure = fm.plot.levels(fm.multiscale(graph))
    >>> [label.get_text() for label in figure.axes[0].get_yticklabels()]
    ['4 communities']
    >>> figure.savefig("levels.png")
    """
    if isinstance(found, Evaluation):
        figure = new_figure(7, 4.2)
        _set_heading(figure, title, f"held-out score of each candidate (f = {found.f})")
        _evaluation.draw(found, figure.add_subplot(), _ACCENT)
        return figure
    _check_multiscale(found, "multiscale or evaluate")
    figure = new_figure(11, 1.9 + 0.6 * max(len(found.levels), 1))
    heading = f"held-out score {found.held_out:.3f} ± {found.stderr:.3f} (f = {found.f})"
    _set_heading(figure, title, heading)
    if not found.levels:
        _show_message(figure.add_subplot(), "No level predicts the held-out edges.")
        return figure
    _levels.draw(found, figure, _ACCENT)
    return figure


def tree(found: Multiscale, *, title: str | None = None) -> Any:
    """Plot the nested communities as an interactive treemap.

    Click a community to zoom in. Hover over it to see its size, its p-value and its most central
    members, which are those with the most edge weight inside it. Only the 500 largest communities
    of each level get a box.

    Parameters
    ----------
    found : Multiscale
        The result of :func:`~fastfmod.multiscale`.
    title : str, default=None
        A first line for the figure's heading.

    Returns
    -------
    plotly.graph_objects.Figure
        A new figure. Its ``write_html`` saves it as a page.

    See Also
    --------
    levels : Plot the same communities with matplotlib.

    Examples
    --------
    >>> import fastfmod as fm
    >>> graph = fm.datasets.planted(400, 4, 20, 0.1)
    >>> figure = fm.plot.tree(fm.multiscale(graph))
    >>> figure.data[0].labels
    ('All', 'No. 0', 'No. 1', 'No. 2', 'No. 3')
    >>> figure.write_html("tree.html")
    """
    _check_multiscale(found)
    from . import _tree

    lines = [printable(title)] if title else []
    lines += textwrap.wrap(_tree.describe(found), 90)
    return _tree.treemap(_tree.build_boxes(found), "\n".join(lines))


def history(tracked: History, *, title: str | None = None) -> Any:
    """Plot each window's score, the changes, and the flow of vertices between communities.

    The 12 largest communities of each window are coloured, and the others are grey. A community
    keeps its colour from one window to the next.

    Parameters
    ----------
    tracked : History
        The result of :func:`~fastfmod.track`.
    title : str, default=None
        A first line for the figure's heading.

    Returns
    -------
    plotly.graph_objects.Figure
        A new figure with three rows. Its ``write_html`` saves it as a page.

    Examples
    --------
    >>> import fastfmod as fm
    >>> four, two = (fm.datasets.planted(600, k, 20, 0.1) for k in (4, 2))
    >>> figure = fm.plot.history(fm.track({"May": four, "June": four, "July": two}))
    >>> figure.layout.xaxis.ticktext
    ('May', 'June', 'July')
    >>> figure.write_html("history.html")
    """
    if not isinstance(tracked, History):
        raise TypeError(f"tracked must be what track returns, not {type(tracked).__name__}")
    from . import _history

    return _history.plotly_figure(tracked, title)


def matrix(graph: Any, result: Score | Communities, *, ax: Axes | None = None) -> Axes:
    """Plot the graph's matrix, ordered by community and then by degree.

    The communities are outlined. A large matrix is averaged into at most 300 × 300 cells, in one
    pass over the edges.

    Parameters
    ----------
    graph : graph-like
        Anything that :func:`~fastfmod.as_graph` accepts.
    result : Score or Communities
        The result of :func:`~fastfmod.f_modularity` or :func:`~fastfmod.communities` for this
        graph.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. By default, a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import fastfmod as fm
    >>> graph = fm.datasets.planted(400, 4, 20, 0.1)
    >>> ax = fm.plot.matrix(graph, fm.communities(graph))
    >>> ax.get_title()
    'Matrix, ordered by community'
    >>> ax.figure.savefig("matrix.png")
    """
    if not isinstance(result, Score | Communities):
        raise TypeError(f"result must be a Score or Communities, not {type(result).__name__}")
    graph = data_of(graph)
    n_rows, n_cols = graph.stored.shape
    expected = len(result.row_names), len(result.col_names)
    if (n_rows, n_cols) != expected:
        raise ValueError(
            f"the result is of a {expected[0]}×{expected[1]} matrix, and the graph's is "
            f"{n_rows}×{n_cols}: pass the graph that it came from"
        )
    ax = _axes_or_new(ax)
    blocks = _arrangement.order_by_community(graph, result)
    density = _arrangement.downsample(graph.matrix, blocks.row_order, blocks.col_order)
    nonzero = density[density > 0] if density.any() else np.ones(1)
    darkest = np.quantile(nonzero, 0.99)
    image = ax.imshow(
        np.ma.masked_equal(density, 0),
        cmap="Blues",
        norm="log",
        vmin=min(nonzero.min(), darkest) / 4,  # So that the faintest edge is not white.
        vmax=darkest,
        extent=(0, n_cols, n_rows, 0),
        aspect="auto",
    )
    if nonzero.min() < nonzero.max():
        colorbar = ax.figure.colorbar(image, cax=ax.inset_axes((1.02, 0, 0.03, 1)))
        colorbar.set_label("weight" if density.shape == (n_rows, n_cols) else "mean weight")
        if darkest > 25 * nonzero.min():
            colorbar.minorticks_off()
    if len(blocks.row_bounds) > 2:
        _outline_blocks(ax, blocks)
    side_names = {"bipartite": ("rows", "columns"), "directed": ("sources", "targets")}
    ylabel, xlabel = side_names.get(graph.kind, ("vertices", "vertices"))
    ax.set(title=f"Matrix, ordered by {blocks.ordered_by}", xlabel=xlabel, ylabel=ylabel)
    ax.locator_params(nbins=5, integer=True)
    ax.set_box_aspect(1)
    return ax


def evidence(score: Score, *, ax: Axes | None = None) -> Axes:
    """Plot what decided the rank: a statistic for each rank, and the threshold it had to pass.

    By default, the statistic is the information on validation edges, in nats. The rank is the
    lowest that comes within a standard error of the best. For Algorithm 1 it is the residual share,
    which must be below ``theta``.

    Parameters
    ----------
    score : Score
        The result of :func:`~fastfmod.f_modularity`.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. By default, a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import fastfmod as fm
    >>> graph = fm.datasets.planted(400, 4, 20, 0.1)
    >>> ax = fm.plot.evidence(fm.f_modularity(graph))
    >>> ax.get_legend().get_texts()[-1].get_text()
    'rank 4'
    >>> ax.figure.savefig("evidence.png")
    """
    _check_score(score)
    ax = _axes_or_new(ax)
    ax.set_title("Evidence for the rank")
    if score._evidence is None or not len(score._evidence[1]):
        return _show_message(ax, "No rank was tested.")
    ylabel, values, threshold = score._evidence
    is_algorithm_1 = score.p_value is None
    ranks = np.arange(len(values)) + (1 if is_algorithm_1 else 2)
    passed = values < threshold if is_algorithm_1 else values > threshold
    ax.plot(ranks, values, color="0.8", linewidth=1)
    for mask, fill, label in ((passed, "tab:blue", "passes"), (~passed, "white", "does not")):
        if mask.any():
            ax.plot(ranks[mask], values[mask], "o", c="tab:blue", mfc=fill, ms=4, label=label)
    threshold_label = f"θ = {threshold:g}" if is_algorithm_1 else "threshold"
    ax.axhline(threshold, color=_ACCENT, linestyle="--", linewidth=1, label=threshold_label)
    cap_note = ", the cap" if score.rank_capped else ""
    ax.axvline(score.rank, color="0.3", linestyle=":", label=f"rank {score.rank}{cap_note}")
    ax.set(xlabel="rank", ylabel=ylabel, xlim=(0, max(ranks[-1], score.rank) + 1))
    ax.update_datalim([(1, 0), (1, 1.1 * threshold)])  # Keep 0 and the threshold in view.
    ax.autoscale(axis="y")
    ax.locator_params(axis="x", integer=True)
    ax.legend(fontsize="small")
    return ax


def embedding(score: Score, *, ax: Axes | None = None) -> Axes:
    """Plot the vertices by their memberships, coloured by their strongest community.

    The communities are placed on a circle, next to those that they overlap most. Each vertex is at
    the mean of their positions, weighted by its memberships. At rank 2, the vertices are instead
    sorted by their share in community 1.

    The ``"svd"`` solver gives no memberships, so two of its factors are plotted. Of a side with
    over 20,000 vertices, a random sample is drawn.

    Parameters
    ----------
    score : Score
        The result of :func:`~fastfmod.f_modularity`.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. By default, a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import fastfmod as fm
    >>> graph = fm.datasets.planted(400, 4, 20, 0.1)
    >>> ax = fm.plot.embedding(fm.f_modularity(graph))
    >>> [text.get_text() for text in ax.texts]  # the communities on the circle
    ['0', '1', '2', '3']
    >>> ax.figure.savefig("embedding.png")
    """
    _check_score(score)
    ax = _axes_or_new(ax)
    ax.set_title("Embedding")
    if score.rank == 1:
        return _show_message(ax, "At rank 1 all vertices are alike.")
    signed = score.memberships is None
    # Each side is an array of shape (n_vertices, rank). Only a bipartite graph has two.
    sides: list[Any] = [score.memberships, score.col_memberships]
    if signed:
        sides = [score.row_factors, score.col_factors]
    sides = sides[: 2 if score.kind == "bipartite" else 1]
    sides = [side[_arrangement.subsample(len(side), _MAX_POINTS)] for side in sides]
    if signed:
        _draw_signed_factors(ax, sides)
    elif score.rank == 2:
        _draw_sorted_shares(ax, sides, [score.row_names, score.col_names][: len(sides)])
    else:
        _draw_in_circle(ax, sides)
    if len(sides) == 2:
        legend = ax.legend(
            fontsize="x-small", loc="upper left", handlelength=0.6, borderaxespad=0.2
        )
        for handle in legend.legend_handles:  # Grey, since the legend explains only the shapes.
            handle.set(array=None, color="0.3", sizes=[20])  # type: ignore[union-attr]
    return ax


def _outline_blocks(ax: Axes, blocks: _arrangement.BlockOrder) -> None:
    """Draw a rectangle around each community's block of the matrix."""
    rows, columns = blocks.row_bounds[:_MAX_OUTLINES], blocks.col_bounds[:_MAX_OUTLINES]
    top, bottom, left, right = rows[:-1], rows[1:], columns[:-1], columns[1:]
    x = np.array([left, right, right, left, left])
    y = np.array([top, top, bottom, bottom, top])
    ax.plot(x, y, color=_ACCENT, linewidth=0.6, scalex=False, scaley=False)


def _draw_signed_factors(ax: Axes, sides: list[Array]) -> None:
    """Plot two factors against each other, each scaled to at most 1 in absolute value."""
    first = min(1, sides[0].shape[1] - 2)  # Skip factor 0 if possible: it is nearly constant.
    points = [side[:, first : first + 2] for side in sides]
    points = [side / np.maximum(np.abs(side).max(axis=0), 1e-300) for side in points]
    _scatter(ax, points, [np.full(len(side), index) for index, side in enumerate(sides)])
    ax.set(xlabel=f"factor {first}, scaled", ylabel=f"factor {first + 1}, scaled")


def _draw_sorted_shares(ax: Axes, sides: list[Array], names: list[Array]) -> None:
    """Plot each vertex's share in community 1 on a row of its own, in rising order."""
    shares = np.concatenate([side[:, 1] for side in sides])
    positions = _arrangement.sorted_positions(shares)
    points = np.split(np.column_stack([shares, positions]), [len(sides[0])])[: len(sides)]
    _scatter(ax, points, [side.argmax(axis=1) for side in sides])
    ax.set(xlabel="share in community 1", ylabel="vertices", xlim=(-0.05, 1.05), yticks=[])
    if len(shares) <= _MAX_NAMES:
        labels = [printable(str(name))[:24] for side in names for name in side]
        ax.set_yticks(positions, labels, fontsize=6, **PLAIN_TEXT)


def _draw_in_circle(ax: Axes, sides: list[Array]) -> None:
    """Place the communities on a circle, and each vertex at their mean by its memberships."""
    positions = _arrangement.circle_positions(np.concatenate(sides))
    angles = 2 * np.pi * positions / len(positions)
    anchors = np.column_stack([np.sin(angles), np.cos(angles)])
    # Colour by position on the circle, so that neighbours differ although colours repeat.
    colours = [positions[side.argmax(axis=1)] for side in sides]
    _scatter(ax, [side @ anchors for side in sides], colours)
    fontsize = 9 if len(anchors) <= 32 else 6
    for community, (x, y) in enumerate(1.09 * anchors):
        ax.text(x, y, str(community), ha="center", va="center", fontsize=fontsize)
    ax.set(xlim=(-1.18, 1.18), ylim=(-1.18, 1.18), xticks=[], yticks=[], aspect="equal")
    ax.set_xlabel("each vertex at the mean of its communities")


def _scatter(ax: Axes, points: list[Array], colours: list[Array]) -> None:
    """Draw row vertices as dots and column vertices as triangles. Colours are palette indices."""
    n_points = sum(map(len, points))
    marker_size = float(np.clip(6000 / n_points, 1.5, 24))
    style: dict[str, Any] = {"cmap": "tab10", "vmin": 0, "vmax": 9, "alpha": 0.7, "linewidths": 0}
    style |= {"s": marker_size, "rasterized": n_points > 2000}
    for side, colour, marker, name in zip(points, colours, "o^", ("rows", "columns"), strict=False):
        ax.scatter(side[:, 0], side[:, 1], c=colour % 10, marker=marker, label=name, **style)


def _axes_or_new(ax: Axes | None) -> Axes:
    return new_figure(5.6, 4.8).add_subplot() if ax is None else ax


def _set_heading(figure: Figure, title: str | None, heading: str) -> None:
    """Put the heading above the figure, after the user's title if there is one."""
    figure.suptitle(f"{printable(title)}: {heading}" if title else heading, **PLAIN_TEXT)


def _show_message(ax: Axes, message: str) -> Axes:
    """Write a message in place of a plot."""
    ax.text(0.5, 0.5, message, ha="center", va="center", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])
    return ax


def _check_multiscale(found: object, sources: str = "multiscale") -> None:
    if not isinstance(found, Multiscale):
        raise TypeError(f"found must be what {sources} returns, not {type(found).__name__}")


def _check_score(score: object) -> None:
    if not isinstance(score, Score):
        raise TypeError(f"score must be what f_modularity returns, not {type(score).__name__}")
