"""``solver="direct"``: maximising the dual sum of the chosen f by L-BFGS, from the default fit."""

from dataclasses import replace

import numpy as np

from ..._graphs import tall
from ..._graphs.table import Table
from ..._kernels.jit import Array
from ..._measure.divergences import PEARSON
from ..._measure.dual import compute_dual_sums
from ..._runtime.warnings import ConvergenceWarning, warn
from ..solver import FitOptions, SolverResult
from .lbfgs import CONVERGENCE_WINDOW, maximise
from .objective import Objective

# The limit on the steps. A lower one saves time, and warns more often.
_MAX_STEPS = 2000
# The ascent has converged once a step gains less than this share of the value. A lower tolerance
# gets closer to the maximum, in more steps.
_STEP_TOL = 1e-6
# With a sampled objective, the ascent runs in rounds, each on a new sample of pairs.
# The rounds end once one gains less than this share of the value. A lower tolerance takes more.
_ROUND_TOL = 1e-3
# The scale of the noise that is added to the initial factors. With a tenth of this, some ascents
# stop at a saddle point. More noise would discard more of the default fit.
_INITIAL_NOISE = 0.1


def maximise_dual_sum(table: Table, fitted: SolverResult, options: FitOptions) -> SolverResult:
    """Return a fit of the same rank as ``fitted``, whose dual sum on all edges is at least as high.

    The ascent uses all the edges, so the result has no held-out score and no estimate.
    """
    best = replace(fitted, held_out=None, estimate=None)
    if fitted.rank == 1 and options.rank is None:  # There is no structure to fit.
        return best
    objective = Objective(table, options.f, fitted.rank, options.symmetric)
    if objective.n_isolated_entries:
        warn(
            f"J is 0 at {objective.n_isolated_entries} entries, edges whose two ends have no other "
            "edge, so the dual sum has no maximum; the ascent takes J as the degree product there: "
            "remove those edges, or use the default solver"
        )
    coordinates = _Coordinates(objective)
    point = coordinates.initial_point(fitted, options.rng)
    # A longer round would overfit its sample.
    steps = CONVERGENCE_WINDOW if objective.sampled else _MAX_STEPS
    for _ in range(_MAX_STEPS // steps):
        options.report(f"climbing from {best.dual.value:.4f}")
        objective.choose_pairs(options.rng)
        point, converged = maximise(coordinates.value_and_gradient, point, steps, _STEP_TOL)
        left, right = coordinates.to_factors(point)
        (dual,) = compute_dual_sums(table, left, right, fitted.rank, [options.f])
        gain = dual.value - best.dual.value
        if gain > 0:
            best = replace(best, left=left, right=right, dual=dual, memberships=None)
            best = replace(best, signed=coordinates.signed)
        if objective.sampled:
            converged = not gain > _ROUND_TOL * best.dual.value
        if converged:
            return best
    warn(
        f"solver='direct' was still gaining after {_MAX_STEPS} steps, so its value is a lower "
        "bound on the maximum: a lower rank converges sooner",
        ConvergenceWarning,
    )
    return best


class _Coordinates:
    """A change of variables between the factors and the flat vector x that L-BFGS works on.

    It is a preconditioner: in x, the dual sum has about the same curvature in every direction.
    For Pearson, a vertex's factors are x / √degree. For any other f, they are the square of that,
    which also keeps D from going below 0 without the need for bounds.
    """

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self.signed = objective.f is PEARSON
        degrees = objective.a if objective.symmetric else np.concatenate([objective.a, objective.b])
        self._scales = np.where(degrees > 0, degrees, 1)[:, None] ** -0.5
        self._has_edges = degrees[:, None] > 0

    def initial_point(self, fitted: SolverResult, rng: np.random.Generator) -> Array:
        """Return the x of a fit, with noise added.

        The noise is needed because P = Q, a column of zeros and two equal columns are all saddles.
        """
        blocks = (fitted.left,) if self._objective.symmetric else (fitted.left, fitted.right)
        rows = np.concatenate([block[:, : fitted.rank] for block in blocks], dtype=np.float64)
        rows += (_INITIAL_NOISE / fitted.rank) * self._has_edges * rng.random(rows.shape)
        return ((rows if self.signed else np.sqrt(rows)) / self._scales).ravel()

    def to_factors(self, point: Array) -> tuple[Array, Array]:
        """Return the left and the right block at a point."""
        rows = self._scaled_rows(point)
        if not self.signed:
            rows *= rows
        block = tall.padded(rows, np.float64)
        if self._objective.symmetric:
            return block, block
        n_rows = len(self._objective.a)
        return block[:n_rows], block[n_rows:]

    def value_and_gradient(self, point: Array) -> tuple[float, Array]:
        """Return the dual sum at a point, and its gradient with respect to x."""
        value, gradient = self._objective(*self.to_factors(point))
        gradient = gradient * self._scales
        if not self.signed:
            gradient *= 2 * self._scaled_rows(point)
        return value, gradient.ravel()

    def _scaled_rows(self, point: Array) -> Array:
        """Return x / √degree, with one row for each vertex."""
        return point.reshape(len(self._scales), -1) * self._scales
