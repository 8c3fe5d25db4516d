"""Spherical k-means on each fold's singular vectors, which gives the fit its initial labels.

Importing scikit-learn's k-means would take longer than computing a whole score.
"""

import numpy as np

from .._graphs import tall
from .._kernels.jit import Array

# The centres are fitted on this many vertices of each fold. A larger sample costs time, and a
# smaller one may miss small communities.
_SAMPLE_SIZE = 2048
# The independent runs, of which the best is kept. Each costs as much as the first, and makes a bad
# local optimum less likely.
_N_RESTARTS = 2
# The candidates for each centre in greedy k-means++. More give better seeds, and cost time.
_N_CANDIDATES = 8
# The limit on Lloyd's iterations. It is low because the fit refines the labels anyway.
_MAX_ITERATIONS = 8


def cluster(
    block: Array,
    scales: Array,
    extra_column: Array,
    degrees: Array,
    n_clusters: int,
    rng: np.random.Generator,
) -> Array:
    """Cluster the rows of ``[block * scales, extra_column]`` by direction, in each fold separately.

    ``block`` is (folds, vertices, width) and ``scales`` is (folds, width). ``extra_column`` and
    ``degrees`` are (folds, vertices). The rows are weighted by degree.
    Return a flat array of labels below ``n_clusters``, fold after fold.
    """
    sample, weights = _sample_by_degree(degrees, rng)
    folds = np.arange(len(block))[:, None]
    points = _normalise_rows(
        np.dstack([block[folds, sample] * scales[:, None], extra_column[folds, sample]])
    )
    points, weights = (np.repeat(x.astype(np.float32), _N_RESTARTS, 0) for x in (points, weights))
    objectives, centres = _fit_centres(points, weights, n_clusters, rng)
    best_runs = objectives.reshape(-1, _N_RESTARTS).argmax(axis=1) + _N_RESTARTS * folds[:, 0]
    centres = centres[best_runs].transpose(0, 2, 1)
    # Scaling the centres instead of the block avoids a copy of the block.
    scaled_centres = centres[:, :-1] * scales[:, :, None].astype(np.float32)

    def nearest_centres(rows: slice) -> Array:
        similarity = block[:, rows] @ scaled_centres
        similarity += extra_column[:, rows, None] * centres[:, -1:]
        return similarity.argmax(axis=2).astype(np.uint32)

    return np.hstack(tall.map_fold_chunks(nearest_centres, block)).ravel()


def _sample_by_degree(degrees: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draw vertices of each fold by priority sampling. Return their indices and their weights.

    A vertex's priority is its degree over a uniform number. The highest priorities are kept.
    """
    n_dropped = degrees.shape[1] - _SAMPLE_SIZE
    if n_dropped <= 0:
        return np.indices(degrees.shape)[1], degrees
    priorities = rng.random(out=np.empty(degrees.shape, np.float32), dtype=np.float32)
    np.subtract(1, priorities, out=priorities)
    np.divide(degrees, priorities, out=priorities)
    order = np.argpartition(priorities, n_dropped - 1, axis=1)
    sample = np.sort(order[:, n_dropped:])
    # Raising the weights to the highest priority that was dropped makes their sums unbiased.
    threshold = np.take_along_axis(priorities, order[:, n_dropped - 1, None], 1)
    return sample, np.maximum(np.take_along_axis(degrees, sample, 1), threshold)


def _normalise_rows(rows: Array) -> Array:
    return rows / np.sqrt(np.einsum("...i,...i", rows, rows) + 1e-30)[..., None]


def _fit_centres(
    points: Array, weights: Array, n_clusters: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Run greedy k-means++ and then Lloyd's iterations, for several independent runs at once.

    ``points`` (runs, points, width) has unit rows, and ``weights`` is (runs, points). Return each
    run's weighted sum of cosines to the nearest centre, and its centres (runs, n_clusters, width).
    """
    n_runs, n_points, width = points.shape
    runs = np.arange(n_runs)[:, None]
    transposed = points.transpose(0, 2, 1).copy()
    centres = np.empty((n_runs, n_clusters, width), np.float32)
    cosines = np.full_like(weights, -1)  # Each point's cosine to its nearest centre so far.

    def draw_far_points(count: int) -> Array:
        """Draw points in each run, in proportion to weight × distance from the nearest centre."""
        cdf = np.cumsum(weights * np.maximum(1 - cosines, 0), axis=1, dtype=np.float64) + 1e-30
        # Run i is shifted to the interval from i to i + 1, so that one search serves all runs.
        draws = rng.random((n_runs, count)) + runs
        return points[runs, np.searchsorted((cdf / cdf[:, -1:] + runs).ravel(), draws) % n_points]

    # There are at most as many distinct clusters as dimensions. Further centres only subdivide
    # them, so those are drawn without the greedy choice, and get fewer iterations.
    for k in range(min(n_clusters, width)):
        candidates = draw_far_points(_N_CANDIDATES)
        new_cosines = np.maximum(candidates @ transposed, cosines[:, None])
        best = runs[:, 0], (new_cosines @ weights[:, :, None])[:, :, 0].argmax(axis=1)
        centres[:, k], cosines = candidates[best], new_cosines[best]
    centres[:, width:] = draw_far_points(max(n_clusters - width, 0))

    labels = None
    for _ in range(_MAX_ITERATIONS if n_clusters <= width else _MAX_ITERATIONS // 2):
        similarity = points @ centres.transpose(0, 2, 1)
        previous, labels = labels, similarity.argmax(axis=2)
        cosines = similarity[runs, np.arange(n_points), labels]
        if previous is not None and (previous == labels).all():
            break
        # Reuse the array as a weighted one-hot matrix, to sum the points of each cluster.
        similarity[:] = 0
        similarity[runs, np.arange(n_points), labels] = weights
        sums = similarity.transpose(0, 2, 1) @ points
        centres = np.where(sums.any(axis=2, keepdims=True), _normalise_rows(sums), centres)
    return np.sum(cosines * weights, axis=1), centres
