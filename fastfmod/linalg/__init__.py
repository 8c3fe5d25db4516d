"""Truncated SVD and non-negative factorisation of sparse matrices, on the package's kernels."""

from ._nmf import nmf
from ._svd import randomized_svd

__all__ = ["nmf", "randomized_svd"]
