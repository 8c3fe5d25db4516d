"""The maximum-likelihood weights of a mixture of several estimates of D."""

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
    """Find the mixture weights w that maximise the log-likelihood Σ counts · log(w @ values).

    Parameters
    ----------
    values : sequence of k arrays of shape (n,), or floats
        Each component's value at each observation. A float applies to all observations.
    counts : ndarray of shape (n,)
        The weight of each observation.
    tolerance : float
        Stop when a step gains no more than this many nats per unit of count.
    prior : float, default=0.0
        Pseudo-counts that only the first component explains, which keep its weight above 0.
    start : ndarray of shape (k,), default=None
        Positive initial weights. By default they are equal.

    Returns
    -------
    weights : ndarray of shape (k,)
        They sum to 1. Without observations, the first component gets all the weight.
    """
    k, n_observations = len(values), len(counts)
    if not n_observations:
        return np.eye(k)[0]
    # Pad to whole SIMD vectors, with observations of value 1 and count 0.
    n_padded = n_observations + -n_observations % LANES
    padded_values = np.ones((k, n_padded), np.float32)
    for row, component in zip(padded_values, values, strict=True):
        row[:n_observations] = component
    padded_counts = np.zeros(n_padded, np.float32)
    padded_counts[:n_observations] = counts
    weights = np.full(k, 1 / k) if start is None else start / start.sum()
    scratch = np.empty((k * (k + 2), LANES), np.float32), np.empty((k + 2, k))
    batches = padded_values.reshape(-1, LANES), padded_counts.reshape(-1, LANES)
    mixing.maximise_likelihood(*batches, prior, tolerance * float(counts.sum()), weights, *scratch)
    return weights
