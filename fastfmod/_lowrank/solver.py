"""The options that every solver takes, and the result that every solver returns."""

from dataclasses import dataclass

import numpy as np

from .._kernels.jit import Array
from .._measure.divergences import Divergence
from .._measure.dual import DualSum
from .._runtime.progress import Report


@dataclass(frozen=True)
class FitOptions:
    """The options of a fit, already checked.

    Attributes
    ----------
    rank : int or None
        The rank to fit, or None to let the solver choose one up to ``max_rank``.
    symmetric : bool
        Whether both factors must be equal.
    report : callable
        The function that receives progress messages.
    """

    f: Divergence
    rank: int | None
    max_rank: int
    symmetric: bool
    rng: np.random.Generator
    report: Report


@dataclass(frozen=True)
class SolverResult:
    """The factors of D = left rightᵀ, with their scores.

    Attributes
    ----------
    left, right : ndarray
        Padded blocks, of which the first ``rank`` columns are in use.
    capped : bool
        Whether the solver would have chosen a higher rank than the maximum.
    dual : DualSum
        The dual sum on all edges.
    signed : bool
        Whether the factors may be negative.
    unit : str or None
        What was held out: ``"edges"`` or ``"pairs"``.
    held_out : DualSum or None
        The dual sum on the test edges.
    estimate : float or None
        The estimate of the f-mutual information.
    p_value : float or None
        The p-value of the test for structure.
    evidence : tuple or None
        How the rank was chosen, for plotting: the name of a statistic, its value for each
        rank, and its threshold.
    memberships : tuple of two ndarrays, or None
        Those of the rows and of the columns, if the factors do not give them.
    has_edges : ndarray or None
        A mask of the vertices that were fitted.
    """

    left: Array
    right: Array
    rank: int
    capped: bool
    dual: DualSum
    signed: bool = False
    unit: str | None = None
    held_out: DualSum | None = None
    estimate: float | None = None
    p_value: float | None = None
    evidence: tuple[str, Array, float] | None = None
    notes: tuple[str, ...] = ()
    memberships: tuple[Array, Array] | None = None
    has_edges: Array | None = None
