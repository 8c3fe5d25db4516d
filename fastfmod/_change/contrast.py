"""The test of whether two graphs have the same community structure.

Under the null hypothesis, a pair's rate in the second graph is its rate in the first times a factor
for each end. The log-odds that an edge (u, v) belongs to the first graph are then α_u + α_v, a sum
of two *vertex effects*. The test asks whether the communities of the training edges predict which
graph a held-out edge belongs to, beyond those effects.

Throughout, ``a`` and ``b`` are the pairs' weights in the first and in the second graph.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._evidence.significance import SIGNIFICANCE_LEVEL, normal_upper_tail
from .._graphs import tall
from .._graphs.isolated import labels_with_isolated
from .._kernels import contrast
from .._kernels.jit import Array
from .._multiscale.mixture import Mixture
from .._partition.labels import entropy
from .._runtime.parallel import run_concurrently, spans
from .alignment import AlignedPairs
from .prepared import PreparedGraph

# The ridge penalty on the vertex effects, equal to the curvature that one edge contributes.
# It keeps the effect finite for a vertex with edges in one graph only. More would bias the effects.
_RIDGE = 0.25
# The passes over the pairs in each fit of vertex effects. Each leaves about a third of the error.
_N_PASSES = 8
# The share of its Newton step that a vertex takes. The other end of each pair steps at the same
# time, so full steps would overshoot. Shorter steps need more passes.
_DAMPING = 2 / 3
# Terms of the mixture with no more than this weight are dropped. Each would cost a pass over the
# pairs, and add almost nothing to the power of the test.
_MIN_TERM_WEIGHT = 0.03
# The chunks of one pass. More can use more threads, but each needs its own sums for all vertices.
_MAX_CHUNKS = 4
# A smaller chunk is not worth a task of its own.
_MIN_PAIRS_PER_CHUNK = 1 << 16
# The logistic regression has only a handful of coefficients, which this many pairs determine well.
# More pairs would only cost time.
_MAX_REGRESSION_PAIRS = 50_000
# The Newton steps of that regression. Fewer may stop short of the maximum, and lower the distance.
_NEWTON_STEPS = 6


@dataclass(frozen=True)
class Difference:
    """The test's p-value, and the distance in nats with its standard error.

    The distance and its error are 0 unless the p-value is significant.
    """

    p_value: float
    distance: float = 0.0
    stderr: float = 0.0


def measure_difference(one: PreparedGraph, other: PreparedGraph, pairs: AlignedPairs) -> Difference:
    """Test on the held-out pairs whether two graphs differ, and if so estimate their distance."""
    held = np.flatnonzero(pairs.held_weights[0] + pairs.held_weights[1])

    # A vertex of a directed graph has one effect as a source, and another as a target.
    offset = np.uint32(pairs.n_shared if pairs.kind == "directed" else 0)
    n_effects = pairs.n_shared + int(offset)
    ends = pairs.sources, pairs.targets + offset
    features, effects = run_concurrently(
        partial(_contrast_features, one, other, pairs, held),
        partial(_fit_vertex_effects, ends, *pairs.weights, n_effects),
    )

    # From here on, only the held-out pairs count.
    ends = ends[0][held], ends[1][held]
    a, b = (weights[held] for weights in pairs.held_weights)
    log_odds = effects[ends[0]] + effects[ends[1]]
    p_first = 1 / (1 + np.exp(-log_odds))
    features = _regress_out_effects(ends, (a + b) * p_first * (1 - p_first), features, n_effects)
    residuals = a - (a + b) * p_first
    # Residuals this small are rounding errors, as between two copies of one graph.
    residuals[abs(residuals) < 1e-4 * (a + b)] = 0
    reciprocal = _reciprocal_arcs(pairs, held)

    def z_score(terms: Array) -> float:
        return float(terms.sum()) / (_stderr_of_sum(terms, reciprocal) or 1)

    # One one-sided score test for each feature, with Bonferroni's correction.
    n_features = features.shape[1]
    p_values = [
        n_features * normal_upper_tail(z_score(feature * residuals)) for feature in features.T
    ]
    p_value = min([1.0, *p_values])
    if p_value > SIGNIFICANCE_LEVEL:
        return Difference(p_value)

    # The lower bits of each pair's random number split the held-out pairs into two halves.
    gains = _log_likelihood_gains(features, log_odds, a, b, pairs.uniforms[held] * 1024 % 1 < 0.5)
    total = float(np.sum(a + b, dtype=np.float64))
    distance = float(gains.sum()) / total
    stderr = _stderr_of_sum(gains - distance * (a + b), reciprocal) / total
    return Difference(p_value, min(max(distance, 0), math.log(2)), stderr)


def _contrast_features(
    one: PreparedGraph, other: PreparedGraph, pairs: AlignedPairs, held: Array
) -> Array:
    """Return features of the held-out pairs, which are positive where ``one`` expects more weight.

    The result is (pairs, features). The first feature is the difference of the two graphs' log D.
    For the others, each level of either graph is matched with the other graph's level of the
    closest entropy. Each match gives [same community in ``one``] − [same community in ``other``].
    """
    log_ratios, together, entropies = [], [], []
    for prepared, positions in zip((one, other), pairs.positions, strict=True):
        graph, analysis = prepared.graph, prepared.analysis
        sources, targets = positions[pairs.sources[held]], positions[pairs.targets[held]]
        rows, columns = analysis.positions(graph)
        col_offset = len(rows) if graph.kind == "bipartite" else 0
        ends = rows[sources], columns[targets - col_offset]
        mixture = _drop_light_terms(analysis.mixture)
        log_ratios.append(np.log(mixture.at_any(*ends), dtype=np.float32))

        levels = [
            labels_with_isolated(level.labels, analysis.has_edges) for level in analysis.levels
        ]
        if not levels:
            levels = [np.zeros_like(prepared.labels)]
        together.append([np.float32(labels[sources] == labels[targets]) for labels in levels])
        degrees = graph.join_sides(graph.row_sums, graph.col_sums)
        entropies.append([entropy(labels, degrees) for labels in levels])

    gaps = abs(np.subtract.outer(entropies[0], entropies[1]))
    level_pairs = set(enumerate(gaps.argmin(axis=1)))
    level_pairs |= {(i, j) for j, i in enumerate(gaps.argmin(axis=0))}
    level_features = (together[0][i] - together[1][j] for i, j in sorted(level_pairs))
    return np.column_stack([log_ratios[0] - log_ratios[1], *level_features])


def _drop_light_terms(mixture: Mixture) -> Mixture:
    """Return the mixture without its terms of small weight. The constant term always stays."""
    weights = mixture.weights.copy()
    weights[1:] *= weights[1:] > _MIN_TERM_WEIGHT
    return Mixture.of(mixture.terms, weights)


def _pair_chunks(n_pairs: int) -> list[tuple[int, int]]:
    return spans(n_pairs, max(math.ceil(n_pairs / _MAX_CHUNKS), _MIN_PAIRS_PER_CHUNK))


def _fit_vertex_effects(ends: tuple[Array, Array], a: Array, b: Array, n_effects: int) -> Array:
    """Fit the vertex effects by maximum likelihood, with damped diagonal Newton steps.

    A light ridge shrinks them towards the common effect that explains the two total weights.
    """
    common = math.log(a.sum(dtype=np.float64) / b.sum(dtype=np.float64)) / 2
    effects = np.full(n_effects, common)
    chunks = _pair_chunks(len(a))
    for _ in range(_N_PASSES):
        operands = *ends, a, b, np.exp(effects)
        sums = tall.sum_over_chunks(
            contrast.add_logistic_derivatives, chunks, (n_effects, 2), *operands
        )
        gradients, curvatures = sums.T
        steps = (gradients - _RIDGE * (effects - common)) / (curvatures + _RIDGE)
        effects += _DAMPING * np.clip(steps, -2, 2)
    return effects


def _regress_out_effects(
    ends: tuple[Array, Array], weights: Array, values: Array, n_effects: int
) -> Array:
    """Regress the vertex effects out of each column of ``values``, by weighted least squares.

    Errors in the fitted vertex effects then cancel from the test statistic, to first order.
    """
    totals = sum(np.bincount(end, weights, n_effects) for end in ends) + np.full(n_effects, 1e-300)
    effects = np.zeros((n_effects, values.shape[1]))
    chunks = _pair_chunks(len(weights))
    for _ in range(_N_PASSES):
        operands = *ends, weights, values, effects
        residuals = tall.sum_over_chunks(
            contrast.add_weighted_residuals, chunks, effects.shape, *operands
        )
        effects += _DAMPING * residuals / totals[:, None]
    effects32 = effects.astype(np.float32)
    return values - effects32[ends[0]] - effects32[ends[1]]


def _reciprocal_arcs(pairs: AlignedPairs, held: Array) -> tuple[Array, Array]:
    """Return the held-out arcs whose reverse is held out too, and those reverses.

    Both are indices into ``held``. They are empty unless the graphs are directed.
    """
    if pairs.kind != "directed":
        return np.empty(0, np.intp), np.empty(0, np.intp)
    sources, targets = pairs.sources[held].astype(np.int64), pairs.targets[held].astype(np.int64)
    arcs = sources * pairs.n_shared + targets
    reverses = targets * pairs.n_shared + sources
    return np.intersect1d(arcs, reverses, assume_unique=True, return_indices=True)[1:]


def _stderr_of_sum(terms: Array, reciprocal: tuple[Array, Array]) -> float:
    """Return the standard error of a sum of zero-mean terms, one for each held-out pair.

    An arc and its reverse count as one observation, so the product of their terms is included.
    """
    arcs, reverses = reciprocal
    return math.sqrt(max(terms @ terms + terms[arcs] @ terms[reverses], 0))


def _log_likelihood_gains(
    features: Array, log_odds: Array, a: Array, b: Array, in_half: Array
) -> Array:
    """Return what the features add to each pair's log-likelihood, by two-fold cross-fitting.

    The mask ``in_half`` splits the pairs. Each half uses the coefficients fitted on the other.
    """

    def log_likelihood(log_odds: Array) -> Array:
        return a * log_odds - (a + b) * np.log1p(np.exp(np.minimum(log_odds, 80)))

    coefficients = []
    for half in (np.flatnonzero(~in_half), np.flatnonzero(in_half)):
        stride = len(half) // _MAX_REGRESSION_PAIRS + 1
        sample = half[::stride]
        coefficients.append(
            _fit_logistic(
                features[sample].astype(np.float64), log_odds[sample], a[sample], b[sample]
            )
        )
    predictions = features @ np.array(coefficients, np.float32).T
    shifts = np.where(in_half, predictions[:, 0], predictions[:, 1])
    return log_likelihood(log_odds + shifts) - log_likelihood(log_odds)


def _fit_logistic(features: Array, offsets: Array, a: Array, b: Array) -> Array:
    """Return the coefficients of a logistic regression, each with a standard normal prior.

    ``a`` counts the successes and ``b`` the failures. ``offsets`` are added to the log-odds.
    """
    coefficients = np.zeros(features.shape[1])
    for _ in range(_NEWTON_STEPS):
        p = 1 / (1 + np.exp(-np.clip(offsets + features @ coefficients, -30, 30)))
        hessian = (features.T * ((a + b) * p * (1 - p))) @ features + np.eye(len(coefficients))
        gradient = (a - (a + b) * p) @ features - coefficients
        step = np.linalg.solve(hessian, gradient)
        coefficients += step / max(1, abs(step).max())  # No coefficient moves by more than 1.
    return coefficients
