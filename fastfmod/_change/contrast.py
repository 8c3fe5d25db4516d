"""The test of one structure: do the training edges tell which graph a held-out edge is from?

Under one structure, the log-odds that an edge is the first graph's are a sum of two vertex effects.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._evidence.level import LEVEL, upper_tail
from .._graphs import tall
from .._graphs.isolated import labels_with_isolated
from .._kernels import contrast
from .._kernels.jit import Array
from .._multiscale.mixture import Mixture
from .._partition.groups import entropy
from .._runtime.parallel import spans
from .pairs import Pairs
from .portrait import Portrait

_RIDGE = 0.25  # the curvature of one edge, which keeps a vertex of one graph alone finite
_PASSES = 8  # each leaves about a third of the error
_DAMPING = 2 / 3  # of a vertex's own Newton step, since the other end takes one too
_MINOR = 0.03  # a lighter term of the mixture costs a pass, and adds next to no power
_PIECES = 4  # of a pass; each has its own sums for all vertices
_FITTED_ON, _NEWTON_STEPS = 50_000, 6  # pairs, which fix a handful of weights well


@dataclass(frozen=True)
class Difference:
    """The p-value, and the distance in nats with its standard error; 0 unless it is shown."""

    p_value: float
    distance: float = 0.0
    stderr: float = 0.0


def difference(one: Portrait, other: Portrait, pairs: Pairs) -> Difference:
    kept = np.flatnonzero(pairs.held[0] + pairs.held[1])
    signs = _signs(one, other, pairs, kept)
    # A directed graph's vertex has one effect as a source, and another as a target.
    offset = np.uint32(pairs.n_shared * (pairs.kind == "directed"))
    ends, size = (pairs.first, pairs.second + offset), pairs.n_shared + int(offset)
    effects = _vertex_effects(ends, *pairs.weights, size)

    ends, (a, b) = (ends[0][kept], ends[1][kept]), (x[kept] for x in pairs.held)
    log_odds = effects[ends[0]] + effects[ends[1]]
    chances = 1 / (1 + np.exp(-log_odds))
    signs = _without_effects(ends, (a + b) * chances * (1 - chances), signs, size)
    residuals = a - (a + b) * chances
    residuals[abs(residuals) < 1e-4 * (a + b)] = 0  # rounding, as between two copies
    twins = _twins(pairs, kept)

    def z(terms: Array) -> float:
        return float(terms.sum()) / (_spread(terms, twins) or 1)

    p_value = min([1.0, *(len(signs.T) * upper_tail(z(x * residuals)) for x in signs.T)])
    if p_value > LEVEL:
        return Difference(p_value)
    gains = _gains(signs, log_odds, a, b, pairs.lots[kept] * 1024 % 1 < 0.5)
    total = float(np.sum(a + b, dtype=np.float64))
    distance = float(gains.sum()) / total
    error = _spread(gains - distance * (a + b), twins) / total
    return Difference(p_value, min(max(distance, 0), math.log(2)), error)


def _signs(one: Portrait, other: Portrait, pairs: Pairs, kept: Array) -> Array:
    """Return columns that say where the first graph's structure expects more than the second's.

    One is the difference of log D. Each level gives one, beside the other graph's most alike:
    whether the ends are together in the first, less that in the second.
    """
    logs, together, sizes = [], [], []
    for portrait, places in zip((one, other), pairs.places, strict=True):
        graph, analysis = portrait.graph, portrait.analysis
        first, second = places[pairs.first[kept]], places[pairs.second[kept]]
        rows, columns = analysis.positions(graph)
        ends = rows[first], columns[second - len(rows) * (graph.kind == "bipartite")]
        logs.append(np.log(_main_terms(analysis.mixture).at_any(*ends), dtype=np.float32))
        levels = [labels_with_isolated(x.labels, analysis.linked) for x in analysis.scales]
        levels = levels or [np.zeros_like(portrait.labels)]
        together.append([np.float32(labels[first] == labels[second]) for labels in levels])
        volumes = graph._joined(graph._row_sums, graph._col_sums)
        sizes.append([entropy(labels, volumes) for labels in levels])
    gaps = abs(np.subtract.outer(sizes[0], sizes[1]))
    alike = {*enumerate(gaps.argmin(axis=1)), *((i, j) for j, i in enumerate(gaps.argmin(axis=0)))}
    of_levels = (together[0][i] - together[1][j] for i, j in sorted(alike))
    return np.column_stack([logs[0] - logs[1], *of_levels])


def _main_terms(mixture: Mixture) -> Mixture:
    weights = mixture.weights.copy()
    weights[1:] *= weights[1:] > _MINOR
    return Mixture.of(mixture.terms, weights)


def _pieces(count: int) -> list[tuple[int, int]]:
    return spans(count, max(-(-count // _PIECES), 1 << 16))


def _vertex_effects(ends: tuple[Array, Array], a: Array, b: Array, size: int) -> Array:
    """Return the likeliest effects, drawn lightly towards the one that fits the two totals."""
    common = math.log(a.sum(dtype=np.float64) / b.sum(dtype=np.float64)) / 2
    effects = np.full(size, common)
    for _ in range(_PASSES):
        operands = *ends, a, b, np.exp(effects)
        slopes, curvatures = tall.summed(contrast.logistic, _pieces(len(a)), (size, 2), *operands).T
        steps = (slopes - _RIDGE * (effects - common)) / (curvatures + _RIDGE)
        effects += _DAMPING * np.clip(steps, -2, 2)
    return effects


def _without_effects(ends: tuple[Array, Array], weights: Array, values: Array, size: int) -> Array:
    """Return what least squares leaves of each column, after a term for each end.

    Errors in the vertex effects then cancel from the test, to first order.
    """
    totals = sum(np.bincount(end, weights, size) for end in ends) + np.full(size, 1e-300)
    effects, pieces = np.zeros((size, values.shape[1])), _pieces(len(weights))
    for _ in range(_PASSES):
        operands = *ends, weights, values, effects
        left = tall.summed(contrast.leftover, pieces, effects.shape, *operands)
        effects += _DAMPING * left / totals[:, None]
    narrow = effects.astype(np.float32)
    return values - narrow[ends[0]] - narrow[ends[1]]


def _twins(pairs: Pairs, kept: Array) -> tuple[Array, Array]:
    """Return the arcs that are returned, and their reverses. The two are one observation."""
    kept = kept if pairs.kind == "directed" else kept[:0]
    first, second = pairs.first[kept].astype(np.int64), pairs.second[kept].astype(np.int64)
    cells, reverses = first * pairs.n_shared + second, second * pairs.n_shared + first
    return np.intersect1d(cells, reverses, assume_unique=True, return_indices=True)[1:]


def _spread(terms: Array, twins: tuple[Array, Array]) -> float:
    return math.sqrt(max(terms @ terms + terms[twins[0]] @ terms[twins[1]], 0))


def _gains(signs: Array, log_odds: Array, a: Array, b: Array, in_half: Array) -> Array:
    """Return what the signs add to each pair's log-likelihood, weighed on the other half."""

    def likelihood(log_odds: Array) -> Array:
        return a * log_odds - (a + b) * np.log1p(np.exp(np.minimum(log_odds, 80)))

    weights = []
    for half in (np.flatnonzero(~in_half), np.flatnonzero(in_half)):
        some = half[:: len(half) // _FITTED_ON + 1]
        weights.append(
            _regression(signs[some].astype(np.float64), log_odds[some], a[some], b[some])
        )
    both = signs @ np.array(weights, np.float32).T
    shifts = np.where(in_half, both[:, 0], both[:, 1])
    return likelihood(log_odds + shifts) - likelihood(log_odds)


def _regression(signs: Array, offsets: Array, a: Array, b: Array) -> Array:
    """Return logistic weights, with a standard normal prior for each."""
    weights = np.zeros(signs.shape[1])
    for _ in range(_NEWTON_STEPS):
        chances = 1 / (1 + np.exp(-np.clip(offsets + signs @ weights, -30, 30)))
        curvature = (signs.T * ((a + b) * chances * (1 - chances))) @ signs + np.eye(len(weights))
        step = np.linalg.solve(curvature, (a - (a + b) * chances) @ signs - weights)
        weights += step / max(1, abs(step).max())
    return weights
