"""Make and save matplotlib figures without pyplot, and so without its global state."""

import os

from .._runtime.output import whole_file

try:
    from matplotlib import colormaps
    from matplotlib.axes import Axes
    from matplotlib.backend_bases import FigureCanvasBase
    from matplotlib.figure import Figure
except ImportError as error:
    raise ImportError(
        "plots need matplotlib, which is fastfmod's 'plot' extra: pip install matplotlib"
    ) from error

__all__ = ["Axes", "Figure", "colormaps", "new_figure", "picture_format", "save"]


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), dpi=120, layout="constrained")


def picture_format(path: str) -> str:
    ending = os.path.splitext(path)[1][1:].lower()
    if ending not in FigureCanvasBase.get_supported_filetypes() or ending == "pgf":  # needs TeX
        raise ValueError(f"cannot tell a picture format from {path}: end it in .png, .pdf or .svg")
    return ending


def save(figure: Figure, path: str) -> None:
    ending = picture_format(path)
    with whole_file(path) as file:
        figure.savefig(file, format=ending)
