"""The package's warning classes, and the function that issues them."""

import sys
import warnings
from types import FrameType
from typing import Any

from .pickling import add_format_version, public, strip_format_version


@public
class FModularityWarning(UserWarning):
    """A warning that a result was computed, but may be misleading.

    Every warning of this package is an instance of this class, so one filter catches them all.

    See Also
    --------
    ConvergenceWarning : The subclass for iterations that did not converge.

    Examples
    --------
    An NMF cannot move a row of zeros in its start, and warns of it.

    >>> import warnings
    >>> import numpy as np
    >>> import fastfmod as fm
    >>> W, H = np.array([[1.0], [0.0]]), np.ones((1, 2))
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", fm.FModularityWarning)
    ...     W, H = fm.linalg.nmf(np.ones((2, 2)), 1, init=(W, H))
    >>> print(caught[0].message)
    row 1 of init's W is all zeros (1 in all), and updates will leave it so: ...
    """

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.args, add_format_version(vars(self))

    def __setstate__(self, state: dict[str, Any] | None) -> None:
        vars(self).update(strip_format_version(state or {}, type(self)))


@public
class ConvergenceWarning(FModularityWarning):
    """A warning that a solver reached its iteration limit before it reached its tolerance.

    The solver still returns its latest estimate.

    See Also
    --------
    FModularityWarning : The base class of this package's warnings.

    Examples
    --------
    >>> import warnings
    >>> import fastfmod as fm
    >>> matrix = fm.datasets.planted(100, 2, 10, 0.1)
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", fm.ConvergenceWarning)
    ...     W, H = fm.linalg.nmf(matrix, 2, max_iter=2)
    >>> print(caught[0].message)
    the NMF did not reach tol=0.0001 in 2 iterations: raise max_iter or tol
    """


def warn(message: str, category: type[Warning] = FModularityWarning) -> None:
    """Issue a warning that points at the user's line, the first outside this package."""
    frame: FrameType | None = sys._getframe()
    stacklevel = 1
    while frame and frame.f_globals.get("__name__", "").startswith("fastfmod."):
        frame = frame.f_back
        stacklevel += 1
    warnings.warn(message, category, stacklevel=stacklevel)
