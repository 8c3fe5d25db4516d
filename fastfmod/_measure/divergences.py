"""The table of divergences: f, and the gain and cost of its dual form."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._runtime.checks import one_of
from .._runtime.storage import Stored, public

Function = Callable[[Any], Any]

FLOOR = 1e-12  # D is raised to this before a logarithm or a root


@public
@dataclass(frozen=True)
class Divergence(Stored):
    """An f-divergence of your own, to pass as ``f=``.

    Each function maps a NumPy array to an array of the same shape. They are called on pieces of
    D, from several threads, with values of at least 1e-12.

    Args:
        f: A convex function with ``f(1) = 0``.
        gain: Its derivative.
        cost: Its convex conjugate at the gain: ``D * gain(D) - f(D)``.
        name: What results call it.
    """

    f: Function
    gain: Function
    cost: Function
    name: str = "custom"

    def __post_init__(self) -> None:
        points = np.array([0.1, 0.5, 0.9, 1.0, 1.2, 2.0, 7.0])
        f, gain, cost = (self._probe(name, points) for name in ("f", "gain", "cost"))
        if abs(f[points == 1][0]) > 1e-9:
            raise ValueError(f"f(1) must be 0, not {f[points == 1][0]:g}: subtract it from f")
        tangents = f[:, None] + gain[:, None] * (points - points[:, None])
        if (tangents > f + 1e-6 * (1 + abs(f))).any():
            raise ValueError("f must be convex and gain its derivative: a tangent lies above f")
        if not np.allclose(cost, points * gain - f, rtol=1e-6, atol=1e-9):
            raise ValueError("cost does not match f and gain: it must be D * gain(D) - f(D)")

    def _probe(self, name: str, points: Any) -> Any:
        try:
            values = np.asarray(getattr(self, name)(points.copy()), dtype=np.float64)
        except TypeError as error:
            raise TypeError(f"{name} must be a function of a NumPy array: {error}") from error
        if values.shape != points.shape or not np.isfinite(values).all():
            raise ValueError(f"{name} must return one finite number for each positive entry")
        return values


def _t_log_t(t: Any) -> Any:
    return t * np.log(np.where(t > 0, t, 1))


BUILT_IN = {
    divergence.name: divergence
    for divergence in (
        Divergence(lambda t: abs(t - 1), lambda d: np.sign(d - 1), lambda d: np.sign(d - 1), "tvd"),
        Divergence(lambda t: _t_log_t(t), lambda d: np.log(d) + 1, lambda d: d, "kl"),
        Divergence(lambda t: (t - 1) ** 2, lambda d: 2 * (d - 1), lambda d: d * d - 1, "pearson"),
        Divergence(
            lambda t: _t_log_t(t) - (t + 1) * np.log((t + 1) / 2),
            lambda d: np.log(2 * d / (1 + d)),
            lambda d: np.log((1 + d) / 2),
            "js",
        ),
        Divergence(
            lambda t: (np.sqrt(t) - 1) ** 2,
            lambda d: 1 - 1 / np.sqrt(d),
            lambda d: np.sqrt(d) - 1,
            "hellinger",
        ),
    )
}
TVD, KL, PEARSON, JS, HELLINGER = BUILT_IN.values()


def divergence_of(f: str | Divergence) -> Divergence:
    return f if isinstance(f, Divergence) else BUILT_IN[one_of("f", f, BUILT_IN)]


def floored(divergence: Divergence, values: Any) -> Any:
    """D as the gain and cost take it. Only Pearson's allow a negative one."""
    return values if divergence is PEARSON else np.maximum(values, FLOOR)
