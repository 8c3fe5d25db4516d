"""Validating and rescaling a matrix for the SVD and the NMF."""

import math
from dataclasses import dataclass
from typing import Any

from .._graphs.csr import Csr
from .._graphs.matrix_checks import validate_matrix

# A matrix is rescaled unless its largest entry is within this factor of 1. With a higher limit,
# squares and their sums could leave float32's range. With a lower one, more matrices are copied.
_MAX_UNSCALED = 2.0**12


@dataclass(frozen=True)
class Operand:
    """A validated matrix and its transpose, scaled so that the largest entry is near 1."""

    csr: Csr
    transposed: Csr  # The same object as csr if the matrix is symmetric.
    scale: float  # The power of 2 that the user's matrix was divided by.

    @classmethod
    def of(cls, matrix: Any, *, signed: bool, dtype: Any = None) -> "Operand":
        """Validate and rescale a user's matrix. It may have negative entries only if ``signed``."""
        matrix, stats = validate_matrix(matrix, signed=signed)
        max_abs = max(-stats.min_weight, stats.max_weight) if matrix.nnz else 1.0
        if 1 / _MAX_UNSCALED < max_abs < _MAX_UNSCALED:
            divisor = 1.0
        else:
            divisor = math.ldexp(0.5, math.frexp(max_abs)[1])  # Round down to a power of 2.
        csr = stats.wrap_matrix(matrix).divided(divisor, dtype or matrix.dtype)
        return cls(csr, csr if stats.symmetric else csr.transposed(), divisor)
