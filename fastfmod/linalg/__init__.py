"""Truncated SVD and non-negative matrix factorisation (NMF) of sparse matrices, in parallel."""

from ._nmf import nmf
from ._svd import randomized_svd

__all__ = ["nmf", "randomized_svd"]
