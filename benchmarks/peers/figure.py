"""Draw our speed relative to each peer, and the score's time and memory by size."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..report import times
from ..scaling.growth import Point

_FASTER, _SLOWER, _GUIDE = "#2b6cb0", "#dd6b20", "#555555"


def _ratios(axes: Axes, speedups: dict[str, float]) -> None:
    positions = range(len(speedups))
    ratios = list(speedups.values())
    colours = [_FASTER if ratio > 1 else _SLOWER for ratio in ratios]
    axes.barh(positions, [ratio - 1 for ratio in ratios], 0.6, left=1, color=colours)
    for position, ratio in enumerate(ratios):
        axes.text(1.12 * max(ratio, 1), position, times(ratio), va="center")
    axes.axvline(1, color=_GUIDE, linewidth=0.8)
    axes.set_yticks(positions, list(speedups), fontsize=8)
    axes.set(xscale="log", xlim=(min(*ratios, 1) / 1.5, 3 * max(ratios)))
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.set_xlabel("times as fast as the peer")
    axes.invert_yaxis()


def _growth(axes: Axes, edges: list[int], values: list[float], guide: list[float]) -> None:
    axes.loglog(edges, values, "o-", color=_FASTER)
    axes.loglog(edges, guide, "--", color=_GUIDE, linewidth=1)
    axes.set_xlabel("edges")


def draw(speedups: dict[str, float], points: list[Point], path: Path) -> None:
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    axes = figure.subplot_mosaic("rt;rm", width_ratios=(3, 2))
    _ratios(axes["r"], speedups)
    edges, last = [point.edges for point in points], points[-1]
    linear = [last.seconds * count / last.edges for count in edges]
    _growth(axes["t"], edges, [point.seconds for point in points], linear)
    axes["t"].set(title="f_modularity", ylabel="seconds")
    axes["t"].legend(["measured", "linear"], frameon=False)
    _growth(axes["m"], edges, [p.peak / 1e6 for p in points], [p.csr / 1e6 for p in points])
    axes["m"].set_ylabel("peak memory, MB")
    axes["m"].legend(["measured", "the input matrix"], frameon=False)
    for panel in axes.values():
        panel.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=130)
