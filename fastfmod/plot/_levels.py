"""Draw the panels of ``plot.levels``."""

import numpy as np

from .._api.multiscale_result import Multiscale
from ._figures import Axes, Figure, colormaps
from ._nesting import colour_bands

# A finest level with more communities than this gets a close-up, since each is a pixel or so wide.
_CLOSE_UP_THRESHOLD = 300
# The finest communities in the close-up. More show more context, but each is narrower.
_CLOSE_UP_SIZE = 60


def draw(found: Multiscale, figure: Figure, accent: str) -> None:
    """Draw the nesting, a close-up of it if needed, and the scores. Each level is a row."""
    needs_close_up = found.levels[-1].n_communities > _CLOSE_UP_THRESHOLD
    widths = (3, 3, 2.4) if needs_close_up else (6, 2.4)
    panels = figure.subplots(1, len(widths), sharey=True, width_ratios=widths)
    _draw_nesting(panels[0], found, "How the levels nest")
    if needs_close_up:
        _draw_nesting(panels[1], found, "Close-up", _CLOSE_UP_SIZE)
    row_labels = [level._describe_count().replace(" and ", "\nand ") for level in found.levels]
    panels[0].set_yticks(np.arange(len(found.levels)), row_labels)
    _draw_scores(panels[-1], found, accent)


def _draw_nesting(ax: Axes, found: Multiscale, title: str, close_up: int | None = None) -> None:
    """Draw each level as a band of colours, with every community under its parent."""
    n_levels = len(found.levels)
    palette = colormaps["tab10"](np.arange(10))[:, :3]
    image, (start, stop) = colour_bands(found.levels, palette, close_up)
    extent = start, stop, n_levels - 0.5, -0.5
    ax.imshow(image, aspect="auto", interpolation="nearest", extent=extent)
    for row in range(1, n_levels):
        ax.axhline(row - 0.5, color="white", linewidth=3)
    side = "rows" if found.kind == "bipartite" else "vertices"
    ax.set(title=title, xlabel=f"{side}, each community under its parent")
    ax.locator_params(axis="x", nbins=4, integer=True)


def _draw_scores(ax: Axes, found: Multiscale, accent: str) -> None:
    """Draw a bar for each level's held-out score, and a dashed line for that of all together."""
    scores = [level.held_out for level in found.levels]
    shades = ["0.25" if level is found.best else "0.7" for level in found.levels]
    labels = [
        f"{level.held_out:.2f}{' (best)' if level is found.best else ''}" for level in found.levels
    ]
    bars = ax.barh(np.arange(len(scores)), scores, 0.6, color=shades)
    ax.bar_label(bars, labels, padding=5, fontsize=9, backgroundcolor="white")
    ax.axvline(found.held_out, color=accent, linestyle="--", linewidth=1, zorder=0)
    # Leave room on the right for the dashed line and for the longest bar's label.
    ax.set_xlim(min(*scores, 0), max(1.1 * found.held_out, 1.7 * max(scores), 1e-3))
    ax.set(title="What each explains", xlabel="held-out score; dashed: all")
