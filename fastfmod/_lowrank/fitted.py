"""What a solver is asked, and what it hands back."""

from dataclasses import dataclass

import numpy as np

from .._kernels.jit import Array
from .._measure.divergences import Divergence
from .._measure.dual import Dual
from .._runtime.progress import Report


@dataclass(frozen=True)
class Request:
    """Checked arguments."""

    f: Divergence
    rank: int | None
    max_rank: int
    symmetric: bool
    rng: np.random.Generator
    report: Report


@dataclass(frozen=True)
class Fitted:
    """D = left rightᵀ, as blocks with ``rank`` columns in use, and its dual sum on all edges."""

    left: Array
    right: Array
    rank: int
    capped: bool
    dual: Dual
    signed: bool = False
    unit: str | None = None
    held_out: Dual | None = None
    estimate: float | None = None
    p_value: float | None = None
    evidence: tuple[str, Array, float] | None = None
    notes: tuple[str, ...] = ()
