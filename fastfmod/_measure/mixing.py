"""The likeliest blend of several forms of D."""

from collections.abc import Sequence

import numpy as np

from .._kernels import mixing
from .._kernels.jit import Array
from .._kernels.vector import LANES


def likeliest_weights(
    values: Sequence[Array | float],
    counts: Array,
    tolerance: float,
    prior: float = 0.0,
    start: Array | None = None,
) -> Array:
    """Return the weights w, with a sum of 1, that maximise Σ counts · log(w @ values).

    The first component is credited with ``prior`` more observations, which keeps it above 0.
    Without observations it gets all the weight. ``tolerance`` is in nats for each observation.
    """
    k, size = len(values), len(counts)
    if not size:
        return np.eye(k)[0]
    table = np.ones((k + 1, size + -size % LANES), np.float32)
    for row, each in zip(table, (*values, counts), strict=True):
        row[:size] = each
    table[k, size:] = 0
    weights = np.full(k, 1 / k) if start is None else start / start.sum()
    room = np.empty((k * (k + 2), LANES), np.float32), np.empty((k + 2, k))
    blocks = table[:k].reshape(-1, LANES), table[k].reshape(-1, LANES)
    mixing.maximise_likelihood(*blocks, prior, tolerance * float(counts.sum()), weights, *room)
    return weights
