"""A matrix made ready for the factorisations."""

import math
from dataclasses import dataclass
from typing import Any

from .._graphs.csr import Csr
from .._graphs.survey import checked

_SAFE = 2.0**12  # beyond this, squares and their sums could leave float32's range


@dataclass(frozen=True)
class Operand:
    """``unit · csr`` is the matrix, and ``transposed`` is the transpose of ``csr``."""

    csr: Csr
    transposed: Csr
    unit: float

    @classmethod
    def of(cls, matrix: Any, *, signed: bool, dtype: Any = None) -> "Operand":
        matrix, survey = checked(matrix, signed=signed)
        size = max(-survey.least, survey.greatest) if matrix.nnz else 1.0
        unit = 1.0 if 1 / _SAFE < size < _SAFE else math.ldexp(0.5, math.frexp(size)[1])
        csr = survey.csr_of(matrix).divided(unit, dtype or matrix.dtype)
        return cls(csr, csr if survey.symmetric else csr.transposed(), unit)
