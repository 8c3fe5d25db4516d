"""The likeliest weights of a mixture, by Newton's method on the simplex."""

from . import vector as vec
from .jit import Array, inline, kernel

_ONE = (0,)  # the width of 16 lanes
_MOST_STEPS, _MOST_EXCHANGES = 50, 300
_MOST_FALL = 0.75  # of a weight, in one step; Newton's method overshoots towards log 0


@inline
def _best_step(weights: Array, slopes: Array, curvatures: Array, step: Array) -> float:
    """Maximise slopes·step − step·curvatures·step / 2, where the step sums to 0. Return the gain.

    Each exchange moves weight from the worst component to the best, and updates ``slopes``.
    """
    gain = 0.0
    for _ in range(_MOST_EXCHANGES):
        best, worst = 0, -1
        for j in range(len(weights)):
            best = j if slopes[j] > slopes[best] else best
            if step[j] > -_MOST_FALL * weights[j] and (worst < 0 or slopes[j] < slopes[worst]):
                worst = j
        slope = slopes[best] - slopes[worst]
        if not slope > 0:
            break
        curvature = curvatures[best, best] + curvatures[worst, worst] - 2 * curvatures[best, worst]
        room = step[worst] + _MOST_FALL * weights[worst]
        amount = slope / curvature if slope < room * curvature else room
        step[best] += amount
        step[worst] = step[worst] - amount if amount < room else -_MOST_FALL * weights[worst]
        gain += amount * (slope - amount * curvature / 2)
        for j in range(len(weights)):
            slopes[j] -= amount * (curvatures[best, j] - curvatures[worst, j])
    return gain


@kernel
def maximise(
    values: Array,
    counts: Array,
    prior: float,
    tolerance: float,
    weights: Array,
    sums: Array,
    work: Array,
) -> None:
    """Maximise Σ counts · log(weights @ values) + prior · log weights[0], within ``tolerance``.

    A row of ``counts`` (blocks, 16) has 16 observations, and ``values`` (k · blocks, 16) has such
    rows for each of k components in turn. ``weights`` starts above 0, and is written. ``sums``
    (k · (k + 2), 16) and ``work`` (k + 2, k) are working room.
    """
    k, blocks = len(weights), len(counts)
    slopes, step, ratios_at, slopes_at = work[k], work[k + 1], k * k, k * k + k
    for _ in range(_MOST_STEPS):
        for row in range(len(sums)):
            vec.store(sums, row, vec.zeros(sums, _ONE))
        for block in range(blocks):
            mixed = vec.zeros(values, _ONE)
            for i in range(k):
                mixed += vec.load(values, i * blocks + block, _ONE) * weights[i]
            inverse = 1 / mixed
            for i in range(k):
                # Taking 1 off changes no step, and keeps the digits of similar components.
                ratios = (vec.load(values, i * blocks + block, _ONE) - mixed) * inverse
                vec.store(sums, ratios_at + i, ratios)
                ratios *= vec.load(counts, block, _ONE)
                vec.store(sums, slopes_at + i, vec.load(sums, slopes_at + i, _ONE) + ratios)
                for j in range(i + 1):
                    product = ratios * vec.load(sums, ratios_at + j, _ONE)
                    vec.store(sums, i * k + j, vec.load(sums, i * k + j, _ONE) + product)
        for i in range(k):
            slopes[i], step[i] = vec.total(vec.load(sums, slopes_at + i, _ONE)), 0
            for j in range(i + 1):
                work[i, j] = work[j, i] = vec.total(vec.load(sums, i * k + j, _ONE))
        slopes[0] += prior / weights[0]
        work[0, 0] += prior / weights[0] ** 2
        gain = _best_step(weights, slopes, work, step)
        for i in range(k):
            weights[i] += step[i]
        if not gain > tolerance:
            break
