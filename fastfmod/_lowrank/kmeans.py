"""Spherical k-means on each fold's singular vectors, which gives the fit its initial labels.

Importing scikit-learn's k-means would take longer than computing a whole score.
"""

import numpy as np

from .._graphs import tall
from .._kernels import kmeans
from .._kernels.jit import Array
from .._kernels.vector import LANES, width_of
from .._runtime.parallel import run, run_spans

# The centres are fitted on this many vertices of each fold. A larger sample costs time, and a
# smaller one may miss small communities.
_SAMPLE_SIZE = 2048
# Lloyd's iterations. They are few because the fit refines the labels anyway.
_N_ITERATIONS = 5


def cluster(
    block: Array,
    scales: Array,
    extra_column: Array,
    weights: Array,
    n_clusters: int,
    rng: np.random.Generator,
) -> Array:
    """Cluster the rows of ``[block * scales, extra_column]`` by direction, in each fold separately.

    ``block`` is (vertices of the stack, width), and ``scales`` is (folds, width). ``extra_column``
    and ``weights`` are (folds, vertices). Return labels below ``n_clusters``, fold after fold.
    """
    n_folds, n_columns = scales.shape
    # Only the leading columns have a scale above 0. With the extra one, the kernels need an even
    # number.
    n_used = int(np.count_nonzero(scales.any(axis=0)))
    n_dimensions = (n_used + 2) // 2 * 2
    sample, sample_weights = sample_by_degree(weights)
    folds = np.arange(n_folds)[:, None]
    points = np.zeros((*sample.shape, n_dimensions), np.float32)
    points[:, :, :n_used] = tall.by_fold(block, n_folds)[folds, sample, :n_used]
    points[:, :, :n_used] *= scales[:, None, :n_used]
    points[:, :, n_used] = extra_column[folds, sample]
    points /= np.sqrt(np.einsum("...i,...i", points, points) + 1e-30)[..., None]

    centres = np.zeros((n_folds, n_dimensions + 1, tall.padded_width(n_clusters)), np.float32)
    centres[:, -1, n_clusters:] = -1e30
    width, uniforms = width_of(centres[0]), rng.random((n_folds, n_clusters, LANES))

    def fit_fold(i: int) -> None:
        fold_weights = sample_weights[i].astype(np.float32)
        kmeans.seed_centres(points[i], fold_weights, uniforms[i], centres[i])
        kmeans.move_centres(points[i], fold_weights, _N_ITERATIONS, width, centres[i])

    run(fit_fold, range(n_folds))
    # Scaling the centres instead of the block avoids a copy of the block.
    scaled = np.zeros((n_folds, n_columns + 2, centres.shape[2]), np.float32)
    scaled[:, :n_used] = centres[:, :n_used] * scales[:, :n_used, None]
    scaled[:, -2:] = centres[:, [n_used, -1]]
    labels = np.empty(len(block), np.uint32)
    operands = block, extra_column.ravel(), scaled.reshape(-1, scaled.shape[2]), width, labels
    run_spans(kmeans.nearest_centres, tall.row_spans(block), *operands)
    return labels


def sample_by_degree(degrees: Array) -> tuple[Array, Array]:
    """Draw vertices in proportion to ``degrees`` (folds, vertices). Return them and their weights.

    A small graph gives all its vertices. In a large one, a hub may be drawn several times.
    """
    if degrees.shape[1] <= _SAMPLE_SIZE:
        return np.indices(degrees.shape)[1], degrees
    # One draw from each equal stretch of the degrees. The golden ratio varies its place there, so
    # that no period in the vertices' order can bias the sample.
    steps = np.arange(_SAMPLE_SIZE)
    quantiles = (steps + (steps + 1) * (1 + 5**0.5) / 2 % 1) / _SAMPLE_SIZE
    sums = np.cumsum(degrees, axis=1, dtype=np.float64)
    sample = np.array([np.searchsorted(fold, quantiles * fold[-1]) for fold in sums])
    return sample, np.broadcast_to(sums[:, -1:] / _SAMPLE_SIZE, sample.shape)
