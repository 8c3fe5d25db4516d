"""The picture of how levels nest. Only arrays: nothing here draws."""

from collections.abc import Sequence

import numpy as np

from .._api.level_result import Level
from .._kernels.jit import Array

_COLUMNS = 900
_PALE = 0.55  # the white in every other community


def bands(
    levels: Sequence[Level], palette: Array, most: int | None = None
) -> tuple[Array, tuple[int, int]]:
    """A row of colours for each level, over the vertices with every community under its parent.

    A community has the hue of its ancestor at the top, and neighbours alternate in shade. A pixel
    is the mean of its vertices, so communities too small to see blend. With ``most``, only that
    many of the finest are drawn, where the first two at the top meet. Also returns the span drawn.
    """
    hues, places = [np.arange(levels[0].n_communities)], [np.arange(levels[0].n_communities)]
    for level in levels[1:]:
        hues.append(hues[-1][level.parents])
        places.append(np.argsort(np.argsort(places[-1][level.parents], kind="stable")))
    finest = places[-1][levels[-1].labels]
    order, span = np.argsort(finest, kind="stable"), (0, len(finest))
    if most:
        first = max(int(np.sum(hues[-1] == 0)) - most // 2, 0)
        low, high = np.searchsorted(finest[order], [first, first + most]).tolist()
        span = (low, high) if high > low else span
    order = order[slice(*span)]
    count = min(len(order), _COLUMNS)
    starts = np.arange(count, dtype=np.int64) * len(order) // count
    rows = []
    for depth, (level, hue, place) in enumerate(zip(levels, hues, places, strict=True)):
        colours = palette[hue % len(palette)]
        colours += (1 - colours) * (_PALE * (place % 2) * (depth > 0))[:, None]
        sums = np.add.reduceat(colours[level.labels[order]], starts)
        rows.append(sums / np.diff(starts, append=len(order))[:, None])
    return np.clip(rows, 0, 1), span
