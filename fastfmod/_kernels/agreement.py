"""The kernel of the spectral test: how well held-out edges agree with singular vectors."""

from typing import NamedTuple

import numpy as np

from . import neighbours as near, vector as vec
from .folds import folds_in, rows_in
from .jit import Array, kernel
from .matrix import Matrix, stride_of
from .vector import Width


class Vectors(NamedTuple):
    """The singular vectors of both sides, and their means in each fold."""

    left: Array
    right: Array
    left_means: Array
    right_means: Array


@kernel
def vector_agreement(
    matrix: Matrix,
    vectors: Vectors,
    diagonal: Array,
    is_counts: bool,
    width: Width,
    out: Array,
    start: int,
    stop: int,
) -> None:
    """Compute xᵀ T y and its variance over rows ``start`` to ``stop``, for each pair of vectors.

    T is ``matrix``, a stack of folds. x and y are column k
    of ``left`` and of ``right``, each minus its mean in the fold. Then

        out[0, k] = Σ_uv x_u T_uv y_v − Σ_u diagonal_u max(−x_u y_u, 0)
        out[1, k] = Σ_uv x_u² y_v² V_uv,   where V = T if ``is_counts``, and T² otherwise.

    The second sum of ``out[0]`` puts self-loops back wherever they lower the result. It is skipped
    if ``diagonal`` is empty.

    Shapes: ``left`` is (rows, width), ``right`` is (columns, width), both means are
    (folds, width), ``diagonal`` is (rows,) or empty, and ``out`` is (2, width). Writes ``out``.
    """
    indptr, indices, data = matrix
    left, right, left_means, right_means = vectors
    stride, fold_size = stride_of(data), len(left) // len(left_means)
    products, variances = vec.zeros(out, width), vec.zeros(out, width)
    for fold in folds_in(fold_size, start, stop):
        left_mean = vec.load(left_means, fold, width)
        right_mean = vec.load(right_means, fold, width)
        for row in rows_in(fold, fold_size, start, stop):
            x = vec.load(left, row, width) - left_mean
            product, variance = vec.zeros(left, width), vec.zeros(left, width)
            edge, row_stop = indptr[row], indptr[row + np.uint64(1)]
            while edge < row_stop:
                y = vec.load(right, indices[edge], width) - right_mean
                weighted = y * data[edge * stride]
                product += weighted
                variance += weighted * (y if is_counts else weighted)
                edge = near.next_edge(right, indices, edge, width)
            products += vec.widen(product * x)
            variances += vec.widen(variance * x * x)
            if len(diagonal):
                negated_product = (right_mean - vec.load(right, row, width)) * x
                products -= vec.widen(vec.maximum(negated_product, 0) * diagonal[row])
    vec.store(out, 0, products)
    vec.store(out, 1, variances)
