"""The experiment's figures, laid out as the paper's are."""

from typing import Any

import numpy as np

from ..datasets import PAPER_STAGES
from ..plot._figures import Axes, Figure, new_figure
from .trials import METHODS, STAGES, Results, distribution

_STYLES: dict[str, dict[str, Any]] = {
    "plug_in": {"color": "tab:blue", "marker": "s"},
    "algorithm_1": {"color": "tab:green", "marker": "v"},
    "algorithm_1_true_rank": {"color": "tab:green", "marker": "^", "linestyle": ":"},
    "default_value": {"color": "tab:orange", "marker": ".", "linestyle": ":"},
    "default_estimate": {"color": "tab:red", "marker": "o"},
}
_MOST_COLUMNS = 3


def figure(results: Results, f: str) -> Figure:
    """A panel for each alpha, above the heat maps of its five distributions."""
    design = results.design
    columns = min(len(design.alphas), _MOST_COLUMNS)
    rows = -(-len(design.alphas) // columns)
    drawn = new_figure(4.2 * max(columns, 1.5), 3.9 * rows + 0.8)
    grid = drawn.add_gridspec(2 * rows, columns, height_ratios=[4, 1] * rows)
    for index, alpha in enumerate(design.alphas):
        row, column = divmod(index, columns)
        ax = drawn.add_subplot(grid[2 * row, column])
        _curves(ax, results, f, index)
        _heat_maps(drawn.add_subplot(grid[2 * row + 1, column]), alpha)
    drawn.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3, fontsize=8)
    drawn.suptitle(f"f = {f}: mean and standard deviation of {design.graphs:,} graphs a stage")
    return drawn


def _curves(ax: Axes, results: Results, f: str, index: int) -> None:
    ax.plot(STAGES, results.truth(f)[index], color="0.75", linewidth=6, label="truth")
    for method, label in METHODS.items():
        mean, std = results.mean(f, method)[index], results.std(f, method)[index]
        style = _STYLES[method]
        ax.plot(STAGES, mean, label=label, markersize=4, linewidth=1.2, **style)
        ax.fill_between(STAGES, mean - std, mean + std, color=style["color"], alpha=0.2, lw=0)
    names = [
        "".join(f"({''.join(str(community + 1) for community in group)})" for group in groups)
        for groups in PAPER_STAGES
    ]
    ax.set_xticks(STAGES, names, fontsize=6.5)
    ax.set(xlim=(-0.5, len(STAGES) - 0.5), title=f"α = {results.design.alphas[index]:g}")
    ax.set_ylabel("f-mutual information")


def _heat_maps(ax: Axes, alpha: float) -> None:
    tables = [distribution(alpha, stage) for stage in STAGES]
    for stage, table in enumerate(tables):
        extent = stage - 0.42, stage + 0.42, 0, 0.84
        ax.imshow(table, cmap="Blues", vmin=0, vmax=np.max(tables), extent=extent)
    ax.set(xlim=(-0.5, len(STAGES) - 0.5), ylim=(0, 0.84), anchor="N")
    ax.set_axis_off()
