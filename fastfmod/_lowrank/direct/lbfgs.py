"""L-BFGS without bounds, for maximisation.

SciPy's version runs on a second BLAS library, whose thread count can change the last bits of the
result. Its workspace is also several times as large.

References
----------
Liu and Nocedal, "On the limited memory BFGS method for large scale optimization", Mathematical
Programming, 1989.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from ..._kernels.jit import Array

# The number of past steps that estimate the curvature. More give better directions, but each costs
# two float32 copies of the point.
_HISTORY_SIZE = 6
# Convergence is judged by the mean gain of this many steps, since single steps vary widely.
# Fewer may stop too early, and more run on after convergence.
CONVERGENCE_WINDOW = 10
# The Armijo condition: a step must gain this share of what the gradient predicts.
_ARMIJO_SHARE = 1e-4

# For each past step: the step s, the decrease y of the gradient, and the curvature s · y.
_History = deque[tuple[Array, Array, float]]


def maximise(
    function: Callable[[Array], tuple[float, Array]], point: Array, max_steps: int, tol: float
) -> tuple[Array, bool]:
    """Maximise a ``function`` that returns its value and its gradient, starting from ``point``.

    Return the last point, and whether the relative gain per step fell below ``tol``.
    """
    value, gradient = function(point)
    values = [value]
    scale = 1.0
    history: _History = deque(maxlen=_HISTORY_SIZE)
    for _ in range(max_steps):
        step = _search_direction(gradient, history, scale)
        for _ in range(np.finfo(np.float32).nmant):  # Halve the step until it is only rounding.
            value, next_gradient = function(point + step)
            if np.isfinite(value) and value > values[-1] + _ARMIJO_SHARE * abs(gradient @ step):
                break
            step /= 2
        else:
            return point, True  # Any gain that is left is below the rounding error.
        point = point + step
        decrease = gradient - next_gradient
        gradient = next_gradient

        curvature = float(step @ decrease)
        if curvature > 0:
            history.append((step.astype(np.float32), decrease.astype(np.float32), curvature))
            scale = curvature / float(decrease @ decrease)
        else:
            # The ascent is leaving a saddle, where the old curvatures would only shorten the steps.
            history.clear()
            scale *= 2

        values.append(value)
        if len(values) > CONVERGENCE_WINDOW:
            recent_gain = value - values[-1 - CONVERGENCE_WINDOW]
            if recent_gain <= CONVERGENCE_WINDOW * tol * abs(value):
                return point, True
    return point, False


def _search_direction(gradient: Array, history: _History, scale: float) -> Array:
    """Return the quasi-Newton step, by the two-loop recursion. Float32 is precise enough for it."""
    direction = gradient.astype(np.float32)
    alphas = []
    for step, decrease, curvature in reversed(history):
        alphas.append(float(step @ direction) / curvature)
        direction -= alphas[-1] * decrease
    direction *= scale
    for step, decrease, curvature in history:
        direction += (alphas.pop() - float(decrease @ direction) / curvature) * step
    return direction.astype(np.float64)
