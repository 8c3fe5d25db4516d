"""Where a history's communities, and the ribbons between them, are drawn. Nothing here draws."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._api.change_result import Change, History
from .._kernels.jit import Array

_MOST_SHOWN, REST = 12, -1  # communities of a window; the number of all its others
_HALF_WIDTH, _GAP = 0.12, 0.012  # of a step; of the largest window
_THINNEST = 0.004  # of the largest window
_CURVE = np.linspace(0, 1, 9)

Outline = tuple[Array, Array]


class Flows(NamedTuple):
    """Outlines by community, and for each bar its window, community, size and middle."""

    bars: dict[int, list[Outline]]
    ribbons: dict[int, list[Outline]]
    marks: list[tuple[int, int, int, float]]


def flows(history: History) -> Flows:
    """A height is a number of vertices."""
    sizes = {i: _sizes(x._all_labels()) for i, x in enumerate(history.communities) if x}
    tallest = max((sum(each.values()) for each in sizes.values()), default=0)
    made, last = Flows(defaultdict(list), defaultdict(list), []), None
    for window, own in sizes.items():
        heights = np.array(list(own.values())) + _GAP * tallest
        floors = dict(zip(own, (np.cumsum(heights) - heights).tolist(), strict=True))
        for number, size in own.items():
            x, y = window + _HALF_WIDTH * np.array([-1, 1, 1, -1]), size * np.array([0, 0, 1, 1])
            made.bars[number].append((x, floors[number] + y))
            made.marks.append((window, number, size, floors[number] + size / 2))
        if last and (change := history.changes[window - 1]):
            for number, outline in _ribbons(change, last, (window, floors), _THINNEST * tallest):
                made.ribbons[number].append(outline)
        last = window, floors
    return made


def _sizes(labels: Array) -> dict[int, int]:
    """Return the largest communities by rising number, which keeps them in one order."""
    numbers, sizes = np.unique(labels, return_counts=True)
    shown = np.sort(np.argsort(-sizes, kind="stable")[:_MOST_SHOWN])
    shown = shown[sizes[shown] > 2]
    found = dict(zip(numbers[shown].tolist(), sizes[shown].tolist(), strict=True))
    rest = len(labels) - sum(found.values())
    return found | {REST: rest} if rest else found


def _ribbons(
    change: Change,
    start: tuple[int, dict[int, float]],
    end: tuple[int, dict[int, float]],
    thinnest: float,
) -> Iterator[tuple[int, Outline]]:
    floors, ends = (dict(start[1]), dict(end[1])), []
    for column, shown in zip(("first", "second"), floors, strict=True):
        labels = np.concatenate([side[column] for side in change._sides])
        ends.append(np.where(np.isin(labels, list(shown)), labels, REST))
    x = np.interp(_CURVE, (0, 1), (start[0] + _HALF_WIDTH, end[0] - _HALF_WIDTH))
    for (old, new), size in zip(
        *np.unique(np.transpose(ends), axis=0, return_counts=True), strict=True
    ):
        y = floors[0][old] + (floors[1][new] - floors[0][old]) * _CURVE**2 * (3 - 2 * _CURVE)
        floors[0][old] += size
        floors[1][new] += size
        if size >= thinnest:
            yield int(old), (np.append(x, x[::-1]), np.append(y, y[::-1] + size))
