"""Make and save matplotlib figures without pyplot, and so without its global state."""

import os
from typing import Any

from .._runtime.output import atomic_write

try:
    from matplotlib import colormaps as colormaps, ticker as ticker
    from matplotlib.axes import Axes as Axes
    from matplotlib.backend_bases import FigureCanvasBase
    from matplotlib.figure import Figure
except ImportError as error:
    raise ImportError(
        "plots need matplotlib, which is fastfmod's 'plot' extra: pip install matplotlib"
    ) from error


# Options for the user's own text, in which dollar signs must not start a formula.
PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def new_figure(width: float, height: float) -> Figure:
    """Return an empty figure of the given size in inches."""
    return Figure(figsize=(width, height), dpi=120, layout="constrained")


def image_format(path: str) -> str:
    """Return the format that a path's extension names. Raise ValueError if it is unsupported."""
    extension = os.path.splitext(path)[1][1:].lower()
    # matplotlib lists "pgf", but can write it only if TeX is installed.
    if extension not in FigureCanvasBase.get_supported_filetypes() or extension == "pgf":
        raise ValueError(f"cannot tell a picture format from {path}: end it in .png, .pdf or .svg")
    return extension


def save(figure: Figure, path: str) -> None:
    """Write the figure to a path. A failure leaves no partial file."""
    extension = image_format(path)
    with atomic_write(path) as file:
        figure.savefig(file, format=extension)
