"""The panels of :func:`levels`."""

import numpy as np

from .._api.multiscale_result import Multiscale
from ._figures import Figure, colormaps
from ._nesting import bands

_VISIBLE, _CLOSE_UP = 300, 60  # communities of the finest level


def draw(found: Multiscale, figure: Figure, accent: str) -> None:
    """A close-up joins them where the finest communities are too small to see."""
    rows, crowded = np.arange(len(found.levels)), found.levels[-1].n_communities > _VISIBLE
    ratios = (3, 3, 2.4) if crowded else (6, 2.4)
    *panels, scores = figure.subplots(1, len(ratios), sharey=True, width_ratios=ratios)
    side = "rows" if found.kind == "bipartite" else "vertices"
    palette = colormaps["tab10"](np.arange(10))[:, :3]
    views = (None, "How the levels nest"), (_CLOSE_UP, "Close-up")
    for ax, (most, title) in zip(panels, views, strict=False):
        colours, (start, stop) = bands(found.levels, palette, most)
        extent = start, stop, len(rows) - 0.5, -0.5
        ax.imshow(colours, aspect="auto", interpolation="nearest", extent=extent)
        for edge in rows[1:] - 0.5:
            ax.axhline(edge, color="white", linewidth=3)
        ax.set(title=title, xlabel=f"{side}, each community under its parent")
        ax.locator_params(axis="x", nbins=4, integer=True)
    panels[0].set_yticks(
        rows, [level._counted().replace(" and ", "\nand ") for level in found.levels]
    )
    alone = [level.held_out for level in found.levels]
    shades = ["0.25" if level is found.best else "0.7" for level in found.levels]
    labels = [f"{x.held_out:.2f}{' (best)' * (x is found.best)}" for x in found.levels]
    scores.bar_label(
        scores.barh(rows, alone, 0.6, color=shades),
        labels,
        padding=5,
        fontsize=9,
        backgroundcolor="white",
    )
    scores.axvline(found.held_out, color=accent, linestyle="--", linewidth=1, zorder=0)
    scores.set_xlim(min(*alone, 0), max(1.1 * found.held_out, 1.7 * max(alone), 1e-3))
    scores.set(title="What each explains", xlabel="held-out score; dashed: all")
