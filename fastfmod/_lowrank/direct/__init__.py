"""Ascent on the chosen f's own dual sum, from the default fit."""

from dataclasses import replace

import numpy as np

from ..._graphs import tall
from ..._graphs.table import Table
from ..._kernels.jit import Array
from ..._measure.divergences import PEARSON
from ..._measure.dual import evaluate
from ..._runtime.warnings import ConvergenceWarning, warn
from ..fitted import Fitted, Request
from .lbfgs import maximise
from .objective import Objective

_MOST_STEPS, _TOL = 2000, 1e-6  # the least gain of a step, as a share of the value
_MOST_ROUNDS, _ROUND_STEPS, _ROUND_TOL = 50, 10, 1e-3  # the same for rounds on samples of pairs
_NUDGE = 0.1  # the noise added to the start; with a tenth of this, some ascents stop at a saddle


def climb(table: Table, fitted: Fitted, request: Request) -> Fitted:
    """A fit of the same rank, whose dual sum is no lower."""
    best = replace(fitted, held_out=None, estimate=None)
    if fitted.rank == 1 and request.rank is None:
        return best
    objective = Objective(table, request.f, fitted.rank, request.symmetric)
    if objective.lone_entries:
        warn(
            f"J is 0 at {objective.lone_entries} entries, edges whose two ends have no other edge, "
            "so the dual sum has no maximum; the ascent takes J as the degree product there: "
            "remove those edges, or use the default solver"
        )
    coordinates = _Coordinates(objective)
    point = coordinates.start(fitted, request.rng)
    rounds, steps = (_MOST_ROUNDS, _ROUND_STEPS) if objective.sampled else (1, _MOST_STEPS)
    for _ in range(rounds):
        request.report(f"climbing from {best.dual.value:.4f}")
        objective.draw_pairs(request.rng)  # a long climb on one sample would learn its gaps
        point, converged = maximise(coordinates.value_and_slope, point, steps, _TOL)
        left, right = coordinates.factors(point)
        dual = evaluate(table, left, right, fitted.rank, request.f)
        gain = dual.value - best.dual.value
        if gain > 0:
            best = replace(best, left=left, right=right, dual=dual, signed=coordinates.signed)
        if objective.sampled:
            converged = not gain > _ROUND_TOL * best.dual.value
        if converged:
            return best
    warn(
        f"solver='direct' was still gaining after {rounds * steps} steps, so its value is a lower "
        "bound on the maximum: a lower rank converges sooner",
        ConvergenceWarning,
    )
    return best


class _Coordinates:
    """The factors as one vector, in which the dual sum is about as curved in every direction.

    A row of factors is x / √degree for Pearson. Otherwise it is the square of that, which also
    keeps D from going below 0 without any bounds.
    """

    def __init__(self, objective: Objective) -> None:
        self._objective, self.signed = objective, objective.f is PEARSON
        degrees = objective.a if objective.tied else np.concatenate([objective.a, objective.b])
        self._scales = np.where(degrees > 0, degrees, 1)[:, None] ** -0.5
        self._has_edges = degrees[:, None] > 0

    def start(self, fitted: Fitted, rng: np.random.Generator) -> Array:
        """The fit, nudged: P = Q, a column of zeros and two equal columns are all saddles."""
        blocks = (fitted.left,) if self._objective.tied else (fitted.left, fitted.right)
        rows = np.concatenate([block[:, : fitted.rank] for block in blocks], dtype=np.float64)
        rows += (_NUDGE / fitted.rank) * self._has_edges * rng.random(rows.shape)
        return ((rows if self.signed else np.sqrt(rows)) / self._scales).ravel()

    def factors(self, point: Array) -> tuple[Array, Array]:
        rows, size = self._rows(point), len(self._objective.a)
        if not self.signed:
            rows *= rows
        block = tall.padded(rows, np.float64)
        return (block, block) if self._objective.tied else (block[:size], block[size:])

    def value_and_slope(self, point: Array) -> tuple[float, Array]:
        value, slope = self._objective(*self.factors(point))
        slope = slope * self._scales
        if not self.signed:
            slope *= 2 * self._rows(point)
        return value, slope.ravel()

    def _rows(self, point: Array) -> Array:
        return point.reshape(len(self._scales), -1) * self._scales
