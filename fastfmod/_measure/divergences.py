"""The f-divergences, each given by f and by the gain and cost functions of its dual form."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._runtime.checks import one_of
from .._runtime.pickling import Stored, public

ArrayFunction = Callable[[Any], Any]

# The lower limit of D before a logarithm or a root. A higher floor distorts small values of D.
# A lower one penalises more heavily each edge at which D is 0.
D_FLOOR = 1e-12


@public
@dataclass(frozen=True)
class Divergence(Stored):
    """A custom f-divergence, to pass as the argument ``f``.

    Each of the three functions maps a NumPy array to an array of the same shape. They are called
    on parts of the matrix D, from several threads, with values of at least 1e-12. The constructor
    checks at a few points that they agree with each other.

    Parameters
    ----------
    f : callable
        A convex function with ``f(1) = 0``.
    gain : callable
        The derivative of ``f``.
    cost : callable
        The convex conjugate of ``f`` at the gain, which is ``D * gain(D) - f(D)``.
    name : str, default="custom"
        The name under which results report the divergence.

    See Also
    --------
    f_modularity : Score a graph under a divergence.
    dual_sum : Evaluate the objective for given factors.

    Examples
    --------
    The reverse Kullback-Leibler divergence, for two separate edges and a D that favours them:

    >>> import numpy as np
    >>> import fastfmod as fm
    >>> reverse_kl = fm.Divergence(
    ...     f=lambda t: -np.log(t),
    ...     gain=lambda d: -1 / d,
    ...     cost=lambda d: np.log(d) - 1,
    ...     name="reverse KL",
    ... )
    >>> counts = [[50, 0], [0, 50]]
    >>> D = [[1.5, 0.5], [0.5, 1.5]]
    >>> print(f"{fm.dual_sum(counts, D, np.eye(2), f=reverse_kl):.2f}")
    0.48
    """

    f: ArrayFunction
    gain: ArrayFunction
    cost: ArrayFunction
    name: str = "custom"

    def __post_init__(self) -> None:
        points = np.array([0.1, 0.5, 0.9, 1.0, 1.2, 2.0, 7.0])
        f, gain, cost = (self._call_and_check(name, points) for name in ("f", "gain", "cost"))
        f_at_one = f[points == 1][0]
        if abs(f_at_one) > 1e-9:
            raise ValueError(f"f(1) must be 0, not {f_at_one:g}: subtract it from f")
        # tangents[i, j] is the tangent of f at points[i], evaluated at points[j].
        tangents = f[:, None] + gain[:, None] * (points - points[:, None])
        if (tangents > f + 1e-6 * (1 + abs(f))).any():
            raise ValueError("f must be convex and gain its derivative: a tangent lies above f")
        if not np.allclose(cost, points * gain - f, rtol=1e-6, atol=1e-9):
            raise ValueError("cost does not match f and gain: it must be D * gain(D) - f(D)")

    def _call_and_check(self, name: str, points: Any) -> Any:
        """Call one of the three functions, and check that it gives a finite number per point."""
        try:
            values = np.asarray(getattr(self, name)(points.copy()), dtype=np.float64)
        except TypeError as error:
            raise TypeError(f"{name} must be a function of a NumPy array: {error}") from error
        if values.shape != points.shape or not np.isfinite(values).all():
            raise ValueError(f"{name} must return one finite number for each positive entry")
        return values


def _t_log_t(t: Any) -> Any:
    """Return t log t, with 0 log 0 = 0."""
    return t * np.log(np.where(t > 0, t, 1))


TVD = Divergence(
    f=lambda t: abs(t - 1),
    gain=lambda d: np.sign(d - 1),
    cost=lambda d: np.sign(d - 1),
    name="tvd",
)
KL = Divergence(
    f=lambda t: _t_log_t(t),
    gain=lambda d: np.log(d) + 1,
    cost=lambda d: d,
    name="kl",
)
PEARSON = Divergence(
    f=lambda t: (t - 1) ** 2,
    gain=lambda d: 2 * (d - 1),
    cost=lambda d: d * d - 1,
    name="pearson",
)
JS = Divergence(
    f=lambda t: _t_log_t(t) - (t + 1) * np.log((t + 1) / 2),
    gain=lambda d: np.log(2 * d / (1 + d)),
    cost=lambda d: np.log((1 + d) / 2),
    name="js",
)
HELLINGER = Divergence(
    f=lambda t: (np.sqrt(t) - 1) ** 2,
    gain=lambda d: 1 - 1 / np.sqrt(d),
    cost=lambda d: np.sqrt(d) - 1,
    name="hellinger",
)
BUILT_IN_DIVERGENCES = {
    divergence.name: divergence for divergence in (TVD, KL, PEARSON, JS, HELLINGER)
}


def divergence_of(f: str | Divergence) -> Divergence:
    """Look up a built-in divergence by name. Return a ``Divergence`` unchanged."""
    if isinstance(f, Divergence):
        return f
    return BUILT_IN_DIVERGENCES[one_of("f", f, BUILT_IN_DIVERGENCES)]


def clip_to_floor(divergence: Divergence, values: Any) -> Any:
    """Clip values of D at the floor, except for Pearson, whose gain and cost accept any number."""
    return values if divergence is PEARSON else np.maximum(values, D_FLOOR)
