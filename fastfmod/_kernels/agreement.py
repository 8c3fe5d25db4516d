"""How well a held-out matrix T agrees with vectors, or with a partition."""

import numpy as np

from . import neighbours as near
from . import vector as vec
from .folds import folds_in, rows_in
from .jit import Array, kernel
from .vector import Width
from .weights import stride_of


@kernel
def of_vectors(
    indptr: Array,
    indices: Array,
    data: Array,
    left: Array,
    right: Array,
    left_means: Array,
    right_means: Array,
    diagonal: Array,
    counts: bool,
    width: Width,
    out: Array,
    start: int,
    stop: int,
) -> None:
    """For each pair of centred columns (x, y): out[0] += xᵀ T y and out[1] += Σ x² y² v.

    The means are (folds, width). The variance v of an entry is T for ``counts`` and T² otherwise.
    Unless ``diagonal`` is empty, T has those weights on its diagonal wherever they lower xᵀ T y.
    """
    stride, size = stride_of(data), len(left) // len(left_means)
    products, variances = vec.zeros(out, width), vec.zeros(out, width)
    for fold in folds_in(size, start, stop):
        left_mean = vec.load(left_means, fold, width)
        right_mean = vec.load(right_means, fold, width)
        for row in rows_in(fold, size, start, stop):
            x = vec.load(left, row, width) - left_mean
            product, variance = vec.zeros(left, width), vec.zeros(left, width)
            edge, end = indptr[row], indptr[row + np.uint64(1)]
            while edge < end:
                y = vec.load(right, indices[edge], width) - right_mean
                weighted = y * data[edge * stride]
                product += weighted
                variance += weighted * (y if counts else weighted)
                edge = near.advance(right, indices, edge, width)
            products += vec.widen(product * x)
            variances += vec.widen(variance * x * x)
            if len(diagonal):
                opposed = (right_mean - vec.load(right, row, width)) * x
                products -= vec.widen(vec.at_least(opposed, 0) * diagonal[row])
    vec.store(out, 0, products)
    vec.store(out, 1, variances)
