"""Compute the image of how levels nest. This module draws nothing."""

from collections.abc import Sequence

import numpy as np

from .._api.level_result import Level
from .._kernels.jit import Array
from ._arrangement import sorted_positions

# The image's greatest width in pixels, about that of its panel. Fewer would blur small communities.
_MAX_WIDTH = 900
# The share of white in every second community. More separates neighbours better, but hides the hue.
_LIGHTENING = 0.55


def colour_bands(
    levels: Sequence[Level], palette: Array, close_up: int | None = None
) -> tuple[Array, tuple[int, int]]:
    """Return an RGB image with a row for each level, and the (start, stop) of the vertices in it.

    The vertices are ordered so that every community lies under its parent. A community has the hue
    of its root, which is its ancestor at the coarsest level. Below the roots, neighbours alternate
    between dark and light. A pixel is the mean colour of its vertices, so tiny communities blend.

    With ``close_up``, the image shows only that many of the finest communities, around the border
    between the first two roots.
    """
    # For each level: every community's root, and its position from the left.
    roots = [np.arange(levels[0].n_communities)]
    positions = [np.arange(levels[0].n_communities)]
    for level in levels[1:]:
        roots.append(roots[-1][level.parents])
        positions.append(sorted_positions(positions[-1][level.parents]))

    finest_positions = positions[-1][levels[-1].labels]  # One for each vertex.
    order = np.argsort(finest_positions, kind="stable")
    span = 0, len(order)
    if close_up:
        border = int(np.sum(roots[-1] == 0))
        first = max(border - close_up // 2, 0)
        start, stop = np.searchsorted(finest_positions[order], [first, first + close_up]).tolist()
        if stop > start:
            span = start, stop
    order = order[slice(*span)]

    width = min(len(order), _MAX_WIDTH)
    pixel_starts = np.arange(width, dtype=np.int64) * len(order) // width
    vertices_per_pixel = np.diff(pixel_starts, append=len(order))
    rows = []
    for depth, (level, root, position) in enumerate(zip(levels, roots, positions, strict=True)):
        colours = palette[root % len(palette)]
        if depth > 0:
            colours += (1 - colours) * (_LIGHTENING * (position % 2))[:, None]
        sums = np.add.reduceat(colours[level.labels[order]], pixel_starts)
        rows.append(sums / vertices_per_pixel[:, None])
    return np.clip(rows, 0, 1), span
