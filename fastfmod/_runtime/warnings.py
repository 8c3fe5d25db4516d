"""The package's warnings."""

import sys
import warnings
from types import FrameType
from typing import Any

from .storage import public, stamped, unstamped


@public
class FModularityWarning(UserWarning):
    """A result was computed, but may not mean what it seems to."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.args, stamped(vars(self))

    def __setstate__(self, state: dict[str, Any] | None) -> None:
        vars(self).update(unstamped(state or {}, type(self)))


@public
class ConvergenceWarning(FModularityWarning):
    """An iteration met its limit before its tolerance."""


def warn(message: str, category: type[Warning] = FModularityWarning) -> None:
    """Warn from the line that called into the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("fastfmod."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
