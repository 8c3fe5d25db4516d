"""The maximum-likelihood weights of a mixture, by Newton's method on the simplex."""

from . import vector as vec
from .jit import Array, inline, kernel

_WIDTH = (0,)  # Every vector here has 16 lanes.
# The limit on Newton steps, each of which is a pass over the observations.
# A lower limit saves time on hard problems, but may stop short of the tolerance.
_MAX_NEWTON_STEPS = 50
# The limit on exchanges of weight that make up one Newton step.
# More exchanges cost time, and fewer give a rougher step.
_MAX_EXCHANGES = 300
# The largest share of its value that a weight may lose in one step.
# Nearer 1, Newton's method overshoots towards log 0. Lower, a useless weight needs more steps.
_MAX_DECREASE = 0.75


@inline
def _solve_newton_step(weights: Array, gradient: Array, curvature: Array, step: Array) -> float:
    """Maximise gradient·step − stepᵀ curvature step / 2 subject to Σ step = 0; return the maximum.

    Each exchange moves weight from the component with the lowest gradient to that with the highest.
    ``weights`` is (k,), and the first k rows of ``curvature`` are minus the Hessian.
    Writes ``step`` (k,), which must start at 0, and ``gradient`` (k,).
    """
    gain = 0.0
    for _ in range(_MAX_EXCHANGES):
        best, worst = 0, -1
        for j in range(len(weights)):
            best = j if gradient[j] > gradient[best] else best
            can_decrease = step[j] > -_MAX_DECREASE * weights[j]
            if can_decrease and (worst < 0 or gradient[j] < gradient[worst]):
                worst = j
        slope = gradient[best] - gradient[worst]
        if not slope > 0:
            break
        pair_curvature = (
            curvature[best, best] + curvature[worst, worst] - 2 * curvature[best, worst]
        )
        limit = step[worst] + _MAX_DECREASE * weights[worst]
        amount = slope / pair_curvature if slope < limit * pair_curvature else limit
        step[best] += amount
        step[worst] = step[worst] - amount if amount < limit else -_MAX_DECREASE * weights[worst]
        gain += amount * (slope - amount * pair_curvature / 2)
        for j in range(len(weights)):
            gradient[j] -= amount * (curvature[best, j] - curvature[worst, j])
    return gain


@kernel
def maximise_likelihood(
    values: Array,
    counts: Array,
    prior: float,
    tolerance: float,
    weights: Array,
    lane_sums: Array,
    scratch: Array,
) -> None:
    """Maximise Σ counts · log(weights @ values) + prior · log weights[0] over the weights.

    The iteration stops when a step is predicted to gain no more than ``tolerance``.

    The observations come in batches of 16: ``counts`` is (n_batches, 16), and ``values`` is
    (k · n_batches, 16), with all the batches of each of the k components in turn.
    Writes ``weights`` (k,), which must start positive and keeps its sum.
    ``lane_sums`` (k · (k + 2), 16) and ``scratch`` (k + 2, k) are scratch.
    """
    k, n_batches = len(weights), len(counts)
    # The rows of scratch: k for the curvature (minus the Hessian), then the gradient and the step.
    gradient, step = scratch[k], scratch[k + 1]
    # The rows of lane_sums: k² for the curvature, k for one batch's ratios, k for the gradient.
    ratio_row, gradient_row = k * k, k * k + k
    for _ in range(_MAX_NEWTON_STEPS):
        for row in range(len(lane_sums)):
            vec.store(lane_sums, row, vec.zeros(lane_sums, _WIDTH))
        for batch in range(n_batches):
            mixture = vec.zeros(values, _WIDTH)
            for i in range(k):
                mixture += vec.load(values, i * n_batches + batch, _WIDTH) * weights[i]
            inverse = 1 / mixture
            for i in range(k):
                # This is value / mixture − 1. Subtracting 1 does not change the step, and it
                # preserves the precision of the differences between similar components.
                ratios = (vec.load(values, i * n_batches + batch, _WIDTH) - mixture) * inverse
                vec.store(lane_sums, ratio_row + i, ratios)
                ratios *= vec.load(counts, batch, _WIDTH)
                new_sum = vec.load(lane_sums, gradient_row + i, _WIDTH) + ratios
                vec.store(lane_sums, gradient_row + i, new_sum)
                for j in range(i + 1):
                    product = ratios * vec.load(lane_sums, ratio_row + j, _WIDTH)
                    new_sum = vec.load(lane_sums, i * k + j, _WIDTH) + product
                    vec.store(lane_sums, i * k + j, new_sum)
        for i in range(k):
            gradient[i] = vec.total(vec.load(lane_sums, gradient_row + i, _WIDTH))
            step[i] = 0
            for j in range(i + 1):
                scratch[i, j] = scratch[j, i] = vec.total(vec.load(lane_sums, i * k + j, _WIDTH))
        gradient[0] += prior / weights[0]
        scratch[0, 0] += prior / weights[0] ** 2
        gain = _solve_newton_step(weights, gradient, scratch, step)
        for i in range(k):
            weights[i] += step[i]
        if not gain > tolerance:
            break
