"""The package's warnings."""

import sys
import warnings
from types import FrameType


class FModularityWarning(UserWarning):
    """A result was computed, but may not mean what it seems to."""


class ConvergenceWarning(FModularityWarning):
    """An iteration met its limit before its tolerance."""


def warn(message: str, category: type[Warning] = FModularityWarning) -> None:
    """Warn from the line that called into the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("fastfmod."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
