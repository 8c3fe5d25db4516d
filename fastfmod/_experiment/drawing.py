"""Draw the experiment's results, in the layout of the paper's figures."""

import math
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
_MAX_COLUMNS = 3


def figure(results: Results, f: str) -> Figure:
    """Return a figure with a panel for each alpha, above heat maps of its five distributions."""
    design = results.design
    n_cols = min(len(design.alphas), _MAX_COLUMNS)
    n_rows = math.ceil(len(design.alphas) / n_cols)
    fig = new_figure(4.2 * max(n_cols, 1.5), 3.9 * n_rows + 0.8)
    grid = fig.add_gridspec(2 * n_rows, n_cols, height_ratios=[4, 1] * n_rows)
    for alpha_index, alpha in enumerate(design.alphas):
        row, column = divmod(alpha_index, n_cols)
        ax = fig.add_subplot(grid[2 * row, column])
        _draw_curves(ax, results, f, alpha_index)
        _draw_heat_maps(fig.add_subplot(grid[2 * row + 1, column]), alpha)
    fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3, fontsize=8)
    fig.suptitle(f"f = {f}: mean and standard deviation of {design.graphs:,} graphs a stage")
    return fig


def _draw_curves(ax: Axes, results: Results, f: str, alpha_index: int) -> None:
    """Plot the truth, and each method's mean and standard deviation, against the stage."""
    ax.plot(STAGES, results.truth(f)[alpha_index], color="0.75", linewidth=6, label="truth")
    for method, label in METHODS.items():
        mean, std = results.mean(f, method)[alpha_index], results.std(f, method)[alpha_index]
        style = _STYLES[method]
        ax.plot(STAGES, mean, label=label, markersize=4, linewidth=1.2, **style)
        ax.fill_between(STAGES, mean - std, mean + std, color=style["color"], alpha=0.2, lw=0)
    # A stage is labelled with its groups, such as (12)(34)(5).
    stage_labels = [
        "".join(f"({''.join(str(community + 1) for community in group)})" for group in groups)
        for groups in PAPER_STAGES
    ]
    ax.set_xticks(STAGES, stage_labels, fontsize=6.5)
    ax.set(xlim=(-0.5, len(STAGES) - 0.5), title=f"α = {results.design.alphas[alpha_index]:g}")
    ax.set_ylabel("f-mutual information")


def _draw_heat_maps(ax: Axes, alpha: float) -> None:
    """Draw each stage's table of probabilities under its tick, all on one colour scale."""
    tables = [distribution(alpha, stage) for stage in STAGES]
    for stage, table in enumerate(tables):
        extent = stage - 0.42, stage + 0.42, 0, 0.84
        ax.imshow(table, cmap="Blues", vmin=0, vmax=np.max(tables), extent=extent)
    ax.set(xlim=(-0.5, len(STAGES) - 0.5), ylim=(0, 0.84), anchor="N")
    ax.set_axis_off()
