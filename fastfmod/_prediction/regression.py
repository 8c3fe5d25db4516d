"""The logistic regression that turns a pair's features into the log-odds of an edge.

Pairs with and without a shared neighbour, or many walks, follow different laws. So each group has
its own row of coefficients.
scikit-learn's solver is not used: its ridge cannot pull towards a prior other than 0,
and importing it takes longer than the fit of a small graph.
"""

import math

import numpy as np
from scipy.special import expit

from .._kernels.jit import Array
from .features import CONSTANT, FIRST_DEGREE, HAS_WALK, N_FEATURES, SECOND_DEGREE, PairFeatures

# The coefficients that a graph of a few edges falls back on, in the order of the features: an edge
# is likelier with a higher D, higher degrees, a reverse arc, more shared neighbours and more walks.
# The constants are relative to the graph's density. A few hundred held-out edges outweigh this.
_PRIOR_MEANS = np.array([[-2, 1, 0.5, 0.5, 1, 0, 0, 0, 0.2], [0, 0.5, 0, 0, 1, 1, 0.5, 0, 0.2]])
# A higher precision is steadier on tiny graphs, and slower to learn from mid-sized ones.
_PRIOR_PRECISIONS = np.array([0.1, 2, 2, 2, 0.2, 2, 2, 1, 2])
_MAX_STEPS = 50
_TOLERANCE = 1e-3  # Newton's method stops once a step adds less than this to the log-likelihood.


def prior_coefficients(n_hidden: float, n_non_edges: float) -> Array:
    """Return the coefficients before any example, for this many hidden edges among non-edges."""
    coefficients = np.tile(_PRIOR_MEANS, (2, 1))
    coefficients[:, CONSTANT] += math.log(n_hidden / (n_non_edges + 1))
    return coefficients


def ignoring_walks(coefficients: Array) -> Array:
    """Extend the (2, 7) coefficients of the other features to all groups and features."""
    return np.pad(np.tile(coefficients, (2, 1)), ((0, 0), (0, N_FEATURES - HAS_WALK)))


def fit_coefficients(features: PairFeatures, is_edge: Array, weights: Array, prior: Array) -> Array:
    """Return the coefficients of highest posterior density, given weighted examples.

    They have the shape of ``prior``. With two rows and seven columns, they ignore the walks.
    """
    coefficients = np.empty_like(prior)
    for group in range(len(prior)):
        chosen = (features.groups % len(prior) == group) & (weights > 0)
        examples = features.values[chosen, : prior.shape[1]], is_edge[chosen], weights[chosen]
        coefficients[group] = _fit_group(*examples, prior[group])
    return coefficients


def log_odds(features: PairFeatures, coefficients: Array) -> Array:
    """Return each pair's score. The sum has a fixed order, so no score depends on the others."""
    scores = np.zeros(len(features.has_shared))
    for column, slopes in zip(features.values.T, coefficients.T, strict=True):
        scores += column * slopes[features.groups]
    return scores


def _fit_group(values: Array, is_edge: Array, weights: Array, prior: Array) -> Array:
    """Fit one group, and hold a degree's coefficient at 0 if it would be negative.

    Holding an edge out lowers its ends' degrees. A model that learnt this would rank isolated
    vertices first, and would have a high AUC on a random regular graph.
    """
    is_free = np.ones(len(prior), bool)
    coefficients = _newton(values, is_edge, weights, prior, prior, is_free)
    while negative := [
        column for column in (FIRST_DEGREE, SECOND_DEGREE) if coefficients[column] < 0
    ]:
        column = min(negative, key=coefficients.item)
        is_free[column], coefficients[column] = False, 0
        coefficients = _newton(values, is_edge, weights, prior, coefficients, is_free)
    return coefficients


def _newton(
    values: Array, is_edge: Array, weights: Array, prior: Array, start: Array, is_free: Array
) -> Array:
    """Maximise the log-posterior over the free coefficients, halving a step that overshoots."""
    precisions = _PRIOR_PRECISIONS[: len(prior)]
    signs = np.where(is_edge, 1.0, -1.0)

    def log_posterior(coefficients: Array) -> tuple[float, Array]:
        """Also return the chance that each example gets of its own class."""
        chances = np.maximum(expit(signs * (values @ coefficients)), 1e-300)
        penalty = precisions @ (coefficients - prior) ** 2 / 2
        return float(weights @ np.log(chances) - penalty), chances

    coefficients = start.copy()
    objective, chances = log_posterior(coefficients)
    for _ in range(_MAX_STEPS):
        errors = weights * (1 - chances)
        gradient = (signs * errors) @ values - precisions * (coefficients - prior)
        hessian = (values.T * (errors * chances)) @ values + np.diag(precisions)
        step = np.zeros(len(prior))
        step[is_free] = np.linalg.solve(hessian[np.ix_(is_free, is_free)], gradient[is_free])
        while step @ gradient > _TOLERANCE:
            trial, trial_chances = log_posterior(coefficients + step)
            if trial > objective:
                coefficients, objective, chances = coefficients + step, trial, trial_chances
                break
            step /= 2
        else:
            break
    return coefficients
