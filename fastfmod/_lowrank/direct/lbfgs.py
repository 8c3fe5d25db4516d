"""L-BFGS without bounds.

SciPy's runs on a second BLAS, whose thread count can change the last bits, and its workspace is
several times this one's.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from ..._kernels.jit import Array

_MEMORY = 6
_WINDOW = 10  # steps over which the gain is judged, since single steps vary widely
_HALVINGS, _SUFFICIENT = 30, 1e-4
_FIRST_SCALE = 0.25  # about 1 / curvature, in the caller's coordinates


def maximise(
    function: Callable[[Array], tuple[float, Array]], point: Array, steps: int, tol: float
) -> tuple[Array, bool]:
    """The last point, and whether the relative gain of a step fell below ``tol``."""
    value, slope = function(point)
    values, scale = [value], _FIRST_SCALE
    history: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
    for _ in range(steps):
        move = _direction(slope, history, scale)
        for _ in range(_HALVINGS):
            value, next_slope = function(point + move)
            if np.isfinite(value) and value > values[-1] + _SUFFICIENT * abs(slope @ move):
                break
            move /= 2
        else:
            return point, True  # only rounding is left
        point, bend, slope = point + move, slope - next_slope, next_slope
        if (curvature := float(move @ bend)) > 0:
            history.append((move.astype(np.float32), bend.astype(np.float32), curvature))
            scale = curvature / float(bend @ bend)
        else:  # leaving a saddle, where the old curvatures only hold the steps back
            history.clear()
            scale *= 2
        values.append(value)
        if len(values) > _WINDOW and value - values[-1 - _WINDOW] <= _WINDOW * tol * abs(value):
            return point, True
    return point, False


def _direction(slope: Array, history: deque[tuple[Array, Array, float]], scale: float) -> Array:
    """The two-loop recursion. Single precision is plenty for a direction."""
    direction, shares = slope.astype(np.float32), []
    for move, bend, curvature in reversed(history):
        shares.append(float(move @ direction) / curvature)
        direction -= shares[-1] * bend
    direction *= scale
    for move, bend, curvature in history:
        direction += (shares.pop() - float(bend @ direction) / curvature) * move
    return direction.astype(np.float64)
