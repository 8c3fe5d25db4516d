"""Lay out a history's alluvial diagram. This module computes outlines and draws nothing.

Each window is a stack of bars, one for each community. Ribbons between two stacks show where the
vertices went. x is the window's index, and y counts vertices.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._api.change_result import Change, History
from .._kernels.jit import Array

# The label of the one bar that holds all of a window's smaller communities.
OTHERS = -1
# The communities of a window that get their own bar. More would be hard to tell apart by colour.
_MAX_BARS = 12
# Half a bar's width, where windows are 1 apart. Wider bars leave less room for the ribbons.
_BAR_HALF_WIDTH = 0.12
# The gap between two bars, as a share of the largest window's vertices.
_BAR_GAP = 0.012
# Ribbons with a smaller share of those vertices are left out. Lower shows more, but clutters.
_MIN_RIBBON_SHARE = 0.004
# The points along a ribbon's edge. More are smoother, but make a larger page.
_CURVE_POINTS = np.linspace(0, 1, 9)

# The x and y coordinates of a polygon's corners.
Outline = tuple[Array, Array]


class Bar(NamedTuple):
    """What the tooltip of one bar needs."""

    window: int
    community: int
    size: int
    y_centre: float


class Diagram(NamedTuple):
    """The shapes to draw. Outlines are grouped by the community whose colour they take."""

    bar_outlines: dict[int, list[Outline]]
    ribbon_outlines: dict[int, list[Outline]]
    bars: list[Bar]


class _Stack(NamedTuple):
    """One window's bars."""

    window: int
    # The y at which each community's bar starts.
    bottoms: dict[int, float]


def alluvial_diagram(history: History) -> Diagram:
    """Return the bars of every window that has communities, and the ribbons between them."""
    sizes_by_window = {
        window: _bar_sizes(partition._all_labels())
        for window, partition in enumerate(history.communities)
        if partition
    }
    max_vertices = max((sum(sizes.values()) for sizes in sizes_by_window.values()), default=0)
    diagram = Diagram(defaultdict(list), defaultdict(list), [])
    previous = None
    for window, sizes in sizes_by_window.items():
        heights = np.array(list(sizes.values())) + _BAR_GAP * max_vertices
        bottoms = dict(zip(sizes, (np.cumsum(heights) - heights).tolist(), strict=True))
        for community, size in sizes.items():
            x = window + _BAR_HALF_WIDTH * np.array([-1, 1, 1, -1])
            y = bottoms[community] + size * np.array([0, 0, 1, 1])
            diagram.bar_outlines[community].append((x, y))
            diagram.bars.append(Bar(window, community, size, bottoms[community] + size / 2))
        stack = _Stack(window, bottoms)
        if previous and (change := history.changes[window - 1]):
            min_size = _MIN_RIBBON_SHARE * max_vertices
            for community, outline in _ribbons(change, previous, stack, min_size):
                diagram.ribbon_outlines[community].append(outline)
        previous = stack
    return diagram


def _bar_sizes(labels: Array) -> dict[int, int]:
    """Return the size of each of the largest communities, and under OTHERS that of the rest.

    The communities are sorted by label, so that they keep their order from window to window.
    """
    communities, sizes = np.unique(labels, return_counts=True)
    shown = np.sort(np.argsort(-sizes, kind="stable")[:_MAX_BARS])
    shown = shown[sizes[shown] > 2]
    bar_sizes = dict(zip(communities[shown].tolist(), sizes[shown].tolist(), strict=True))
    n_others = len(labels) - sum(bar_sizes.values())
    if n_others:
        bar_sizes[OTHERS] = n_others
    return bar_sizes


def _ribbons(
    change: Change, before: _Stack, after: _Stack, min_size: float
) -> Iterator[tuple[int, Outline]]:
    """Yield the source community and the outline of each ribbon between two stacks."""
    bar_labels = []
    for column, stack in (("first", before), ("second", after)):
        labels = np.concatenate([side[column] for side in change._sides])
        bar_labels.append(np.where(np.isin(labels, list(stack.bottoms)), labels, OTHERS))
    moves, sizes = np.unique(np.transpose(bar_labels), axis=0, return_counts=True)

    t = _CURVE_POINTS
    x = np.interp(t, (0, 1), (before.window + _BAR_HALF_WIDTH, after.window - _BAR_HALF_WIDTH))
    # The y at which the next ribbon leaves or enters each bar.
    start_y, end_y = dict(before.bottoms), dict(after.bottoms)
    for (source, target), size in zip(moves, sizes, strict=True):
        # The ribbon's lower edge follows the smoothstep curve.
        y = start_y[source] + (end_y[target] - start_y[source]) * t**2 * (3 - 2 * t)
        start_y[source] += size
        end_y[target] += size
        if size >= min_size:
            yield int(source), (np.append(x, x[::-1]), np.append(y, y[::-1] + size))
