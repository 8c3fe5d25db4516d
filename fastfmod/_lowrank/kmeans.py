"""Spherical k-means on a sample of an embedding's rows, to start the fit.

scikit-learn's takes longer to import than a whole score takes to run.
"""

import numpy as np

from .._graphs import tall
from .._kernels.jit import Array
from .._runtime.parallel import run

_SAMPLE_PER_CLUSTER, _LEAST_SAMPLE = 64, 2048
_RESTARTS, _TRIALS, _ROUNDS = 2, 8, 8


def cluster(
    block: Array, scales: Array, last: Array, degrees: Array, count: int, rng: np.random.Generator
) -> Array:
    """A label for each row of ``[block * scales, last]``, by its direction.

    Rows count by degree.
    """
    size = max(_LEAST_SAMPLE, _SAMPLE_PER_CLUSTER * count)
    limits = np.cumsum(degrees)
    drawn = np.searchsorted(limits[:-1], (np.arange(size) + rng.random()) * (limits[-1] / size))
    rows, repeats = np.unique(drawn, return_counts=True)
    points = _unit(np.column_stack([block[rows] * scales, last[rows]]).astype(np.float32))
    weights = repeats.astype(np.float32)
    tries = run(lambda rng: _centres(points, weights, count, rng), rng.spawn(_RESTARTS))
    centres = max(tries, key=lambda attempt: attempt[0])[1].T
    scaled = centres[:-1] * scales[:, None].astype(np.float32)

    def nearest(at: slice) -> Array:
        similarity = block[at] @ scaled
        similarity += last[at, None] * centres[-1]
        return similarity.argmax(axis=1).astype(np.uint32)

    return np.concatenate(tall.each_span(nearest, block))


def _unit(rows: Array) -> Array:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-30)


def _centres(
    points: Array, weights: Array, count: int, rng: np.random.Generator
) -> tuple[float, Array]:
    """Greedy k-means++ and Lloyd's rounds; returns the total cosine and the centres."""
    centres = np.empty((count, points.shape[1]), np.float32)
    cosines = np.full(len(points), -1, np.float32)
    for k in range(count):
        limits = np.cumsum(weights * np.maximum(1 - cosines, 0))
        trials = points[np.searchsorted(limits[:-1], rng.random(_TRIALS) * limits[-1])]
        options = np.maximum(trials @ points.T, cosines)
        best = np.argmax(options @ weights)
        centres[k], cosines = trials[best], options[best]
    everyone, labels = np.arange(len(points)), None
    for _ in range(_ROUNDS):
        similarity = points @ centres.T
        before, labels = labels, similarity.argmax(axis=1)
        cosines = similarity[everyone, labels]
        if before is not None and (before == labels).all():
            break
        similarity[:] = 0
        similarity[everyone, labels] = weights
        sums = similarity.T @ points
        centres = np.where(sums.any(axis=1, keepdims=True), _unit(sums), centres)
    return float(cosines @ weights), centres
