"""Spherical k-means on a sample of each fold's singular vectors, to start the fit.

scikit-learn's takes longer to import than a whole score takes to run.
"""

import numpy as np

from .._graphs import tall
from .._kernels.jit import Array

_SAMPLE = 2048  # vertices
_RESTARTS, _TRIALS, _ROUNDS = 2, 8, 8


def cluster(
    block: Array, scales: Array, last: Array, degrees: Array, count: int, rng: np.random.Generator
) -> Array:
    """Return a label for each row of ``[block * scales, last]``, by its direction.

    ``block`` is (folds, vertices, width) and ``scales`` is (folds, width). ``last`` and ``degrees``
    are (folds, vertices). Rows count by degree.
    """
    chosen, weights = _sample(degrees, rng)
    folds = np.arange(len(block))[:, None]
    points = _unit(np.dstack([block[folds, chosen] * scales[:, None], last[folds, chosen]]))
    points, weights = (np.repeat(x.astype(np.float32), _RESTARTS, 0) for x in (points, weights))
    fits, centres = _centres(points, weights, count, rng)
    best = fits.reshape(-1, _RESTARTS).argmax(axis=1) + _RESTARTS * folds[:, 0]
    centres = centres[best].transpose(0, 2, 1)
    scaled = centres[:, :-1] * scales[:, :, None].astype(np.float32)

    def nearest(at: slice) -> Array:
        similarity = block[:, at] @ scaled
        similarity += last[:, at, None] * centres[:, -1:]
        return similarity.argmax(axis=2).astype(np.uint32)

    return np.hstack(tall.each_span_by_fold(nearest, block)).ravel()


def _sample(degrees: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return some vertices of each fold, drawn by degree, and their weights (priority sampling)."""
    if (left_out := degrees.shape[1] - _SAMPLE) <= 0:
        return np.indices(degrees.shape)[1], degrees
    keys = rng.random(out=np.empty(degrees.shape, np.float32), dtype=np.float32)
    np.divide(degrees, np.subtract(1, keys, out=keys), out=keys)
    order = np.argpartition(keys, left_out - 1, axis=1)
    chosen = np.sort(order[:, left_out:])
    threshold = np.take_along_axis(keys, order[:, left_out - 1, None], 1)
    return chosen, np.maximum(np.take_along_axis(degrees, chosen, 1), threshold)


def _unit(rows: Array) -> Array:
    return rows / np.sqrt(np.einsum("...i,...i", rows, rows) + 1e-30)[..., None]


def _centres(
    points: Array, weights: Array, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Run greedy k-means++ and Lloyd's rounds on each set of points (the first axis).

    Return each set's total cosine, and its centres.
    """
    n_sets, size, width = points.shape
    sets, columns = np.arange(n_sets)[:, None], points.transpose(0, 2, 1).copy()
    centres, cosines = np.empty((n_sets, count, width), np.float32), np.full_like(weights, -1)

    def drawn(count: int) -> Array:
        """Return points that are far from the centres so far."""
        limits = np.cumsum(weights * np.maximum(1 - cosines, 0), axis=1, dtype=np.float64) + 1e-30
        draws = rng.random((n_sets, count)) + sets
        return points[sets, np.searchsorted((limits / limits[:, -1:] + sets).ravel(), draws) % size]

    # Beyond one centre for each dimension there are no further clusters to find, only parts.
    for k in range(min(count, width)):
        trials = drawn(_TRIALS)
        options = np.maximum(trials @ columns, cosines[:, None])
        best = sets[:, 0], (options @ weights[:, :, None])[:, :, 0].argmax(axis=1)
        centres[:, k], cosines = trials[best], options[best]
    centres[:, width:] = drawn(max(count - width, 0))
    labels = None
    for _ in range(_ROUNDS if count <= width else _ROUNDS // 2):
        similarity = points @ centres.transpose(0, 2, 1)
        before, labels = labels, similarity.argmax(axis=2)
        cosines = similarity[sets, np.arange(size), labels]
        if before is not None and (before == labels).all():
            break
        similarity[:] = 0
        similarity[sets, np.arange(size), labels] = weights
        sums = similarity.transpose(0, 2, 1) @ points
        centres = np.where(sums.any(axis=2, keepdims=True), _unit(sums), centres)
    return np.sum(cosines * weights, axis=1), centres
