"""``Score``: what :func:`f_modularity` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from .._kernels.jit import Array
from .._lowrank.factors import Factors
from .._runtime.checks import one_of
from .._runtime.storage import Stored, public

_SUMMARY = (
    "f",
    "value",
    "estimate",
    "held_out",
    "stderr",
    "sampling_error",
    "p_value",
    "rank",
    "rank_capped",
    "solver",
    "holdout",
    "kind",
    "n_edges",
)


@public
@dataclass(frozen=True, eq=False, kw_only=True)
class Score(Stored):
    """A graph's f-modularity and the fit behind it. What a solver does not compute is None.

    Attributes:
        f: The name of the divergence.
        value: The f-modularity: the dual sum on all edges. ``float(score)`` gives it too.
        estimate: An estimate of the f-mutual information between an edge's two ends.
        held_out: The dual sum on edges that the fit did not see.
        stderr: The standard error of ``held_out``.
        sampling_error: A bound on the error that sampling pairs added to ``value``; 0 if exact.
        p_value: Against the hypothesis that only the degrees matter.
        rank: The number of overlapping communities; 1 means no structure.
        rank_capped: Whether the graph holds more communities than ``max_rank``, which makes the
            score a lower bound.
        solver: The solver that ran.
        holdout: What was held out: ``"edges"`` or ``"pairs"``.
        kind: The graph's kind.
        n_edges: The graph's number of distinct pairs.
        row_factors: With ``col_factors``, an embedding: D = ``row_factors @ col_factors.T``.
        row_names: The name of each row's vertex, as ``col_names`` is of each column's.
        notes: Sentences on the guesses that the verdict rests on, and on the cap.
    """

    f: str
    value: float
    estimate: float | None = None
    held_out: float | None = None
    stderr: float | None = None
    sampling_error: float = 0.0
    p_value: float | None = None
    rank: int
    rank_capped: bool
    solver: str
    holdout: str | None = None
    kind: str
    n_edges: int
    row_factors: Array = field(repr=False)
    col_factors: Array = field(repr=False)
    row_names: Array = field(repr=False)
    col_names: Array = field(repr=False)
    notes: tuple[str, ...] = ()
    # The factors' means by degree, as a (2, rank) array; None where they may be negative.
    _means: Array | None = field(default=None, repr=False)
    # For a directed graph: the vertices that only receive, and those that only send.
    _one_way: tuple[Array, Array] | None = field(default=None, repr=False)
    # For the plot of the rank: what was measured, one value for each rank from 2, and its bar.
    _evidence: tuple[str, Array, float] | None = field(default=None, repr=False)

    def __float__(self) -> float:
        return self.value

    @cached_property
    def memberships(self) -> Array | None:
        """The share of each row's vertex in each community; rows sum to 1.

        In a directed graph this is its share as a sender or, if it sends nothing, as a receiver.
        """
        return self._shares(0)

    @cached_property
    def col_memberships(self) -> Array | None:
        """The same for the columns."""
        return self._shares(1)

    @cached_property
    def labels(self) -> Array | None:
        """Each row's strongest community."""
        return None if self.memberships is None else self.memberships.argmax(axis=1)

    @cached_property
    def col_labels(self) -> Array | None:
        """Each column's strongest community."""
        return None if self.col_memberships is None else self.col_memberships.argmax(axis=1)

    def membership_table(self, side: str = "row") -> dict[str, Array]:
        """The columns ``name``, ``community_0``, …, for ``side`` ``"row"`` or ``"col"``.

        pandas, Polars and Arrow each make a table of this.
        """
        rows = one_of("side", side, ("row", "col")) == "row"
        shares = self.memberships if rows else self.col_memberships
        if shares is None:
            raise ValueError(
                f"these factors of solver={self.solver!r} may be negative, so they are not "
                "memberships: use the default solver"
            )
        columns = {f"community_{k}": column for k, column in enumerate(shares.T)}
        return {"name": self.row_names if rows else self.col_names, **columns}

    def to_dict(self) -> dict[str, Any]:
        """Every attribute but the arrays, ready for JSON."""
        n_vertices = len(self.row_names) + len(self.col_names) * (self.kind == "bipartite")
        more = {"n_vertices": n_vertices, "notes": list(self.notes)}
        return {name: getattr(self, name) for name in _SUMMARY} | more

    def _shares(self, side: int) -> Array | None:
        if self._means is None:
            return None
        factors = Factors(self.row_factors, self.col_factors, self._means)
        return factors.memberships(side, None if self._one_way is None else self._one_way[side])
