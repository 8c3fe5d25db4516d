"""``Score``: what :func:`f_modularity` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._kernels.jit import Array
from .._lowrank.factors import Factors
from .._runtime.checks import one_of
from .._runtime.pickling import Stored, public
from .labelled import Labelled

# A vertex is in each community where its membership is above this. Lower admits more by chance.
_MIN_MEMBERSHIP = 0.15


@public
@dataclass(frozen=True, eq=False, kw_only=True)
class Score(Stored, Labelled):
    """The result of :func:`f_modularity`: a graph's scores, and the fit behind them.

    The model D says how much likelier each pair is to be linked than its degrees explain. Each
    score is a *dual sum*: the objective that f-modularity maximises over D, evaluated on some of
    the edges. An attribute that the solver does not compute is None.

    Attributes
    ----------
    f : str
        The name of the divergence.
    value : float
        The f-modularity: the dual sum on all edges. The fit has seen them, so it is biased
        upwards. ``float(score)`` gives the same number.
    estimate : float or None
        An estimate of the f-mutual information between the two ends of a random edge.
    held_out : float or None
        The dual sum on edges that the fit did not see. It is biased downwards.
    stderr : float or None
        The standard error of ``held_out``.
    sampling_error : float
        A bound on the error in ``value`` that comes from sampling pairs, or 0 if the sum is exact.
    p_value : float or None
        The p-value against the hypothesis that only the degrees matter. The graph has structure if
        it is at most 0.01. The test stops once that is shown, so a small value is an upper bound.
    rank : int
        The number of overlapping communities. Rank 1 means no structure.
    rank_capped : bool
        Whether the graph has more communities than ``max_rank``. The score is then a lower bound.
    solver : str
        The solver that ran.
    holdout : {"edges", "pairs"} or None
        What was held out: single events of the counts, or whole pairs.
    kind : {"undirected", "directed", "bipartite"}
        The kind of the graph.
    n_edges : int
        The number of distinct linked pairs in the graph.
    row_factors : ndarray of shape (n_rows, rank)
        An embedding of the rows, with D = ``row_factors @ col_factors.T``.
    col_factors : ndarray of shape (n_cols, rank)
        The embedding of the columns.
    row_names : ndarray of shape (n_rows,)
        The name of each row's vertex.
    col_names : ndarray of shape (n_cols,)
        The name of each column's vertex.
    notes : tuple of str
        Sentences on the assumptions that the result depends on, and on its limits.

    See Also
    --------
    f_modularity : The function that returns a ``Score``.

    Examples
    --------
    >>> import networkx as nx
    >>> import fastfmod as fm
    >>> score = fm.f_modularity(nx.barbell_graph(10, 0))  # two cliques, joined by an edge
    >>> score.rank
    2
    >>> score.memberships.shape
    (20, 2)
    >>> (score.labels == score.labels[0]).nonzero()[0].tolist()
    [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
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
    # The degree-weighted means of both factors, as (2, rank). None if the factors may be negative.
    _means: Array | None = field(default=None, repr=False)
    # For a directed graph: the vertices that only receive, and those that only send.
    _one_way: tuple[Array, Array] | None = field(default=None, repr=False)
    # For the plot of the rank: an axis label, a value for each rank from 2, and the threshold.
    _evidence: tuple[str, Array, float] | None = field(default=None, repr=False)
    # The memberships of the rows and of the columns, if the factors do not give them.
    _memberships: tuple[Array, Array] | None = field(default=None, repr=False)
    _has_names: tuple[bool, ...] | None = field(default=None, repr=False)
    # Whether each vertex has an edge to another. A bipartite graph's rows come first.
    _has_edges: Array | None = field(default=None, repr=False)

    def __float__(self) -> float:
        return self.value

    @cached_property
    def memberships(self) -> Array | None:
        """Each row's share in each community, as an (n_rows, rank) array whose rows sum to 1.

        In a directed graph this is the vertex's share as a sender or, if it sends nothing, as a
        receiver. It is None if the solver's factors may be negative.
        """
        return self._compute_memberships(0)

    @cached_property
    def col_memberships(self) -> Array | None:
        """Each column's share in each community, as an (n_cols, rank) array whose rows sum to 1.

        In a directed graph this is the vertex's share as a receiver or, if it receives nothing, as
        a sender. It is None if the solver's factors may be negative.
        """
        return self._compute_memberships(1)

    @cached_property
    def labels(self) -> Array | None:  # type: ignore[override]
        """The community in which each row has its largest share, or None without memberships."""
        return None if self.memberships is None else self.memberships.argmax(axis=1)

    @cached_property
    def col_labels(self) -> Array | None:  # type: ignore[override]
        """The community in which each column has its largest share, or None without memberships."""
        return None if self.col_memberships is None else self.col_memberships.argmax(axis=1)

    def membership_table(self, side: str = "row") -> dict[str, Array]:
        """Return the memberships as a table, with one row for each vertex.

        Parameters
        ----------
        side : {"row", "col"}, default="row"
            Whether to list the rows or the columns of the graph's matrix.

        Returns
        -------
        dict of str to ndarray
            The columns ``name``, ``community_0``, ``community_1`` and so on. pandas, Polars and
            Arrow can each make a table of it.

        Raises
        ------
        ValueError
            If the solver's factors may be negative, so that there are no memberships.

        Examples
        --------
        >>> import networkx as nx
        >>> import fastfmod as fm
        >>> list(fm.f_modularity(nx.barbell_graph(10, 0)).membership_table())
        ['name', 'community_0', 'community_1']
        """
        is_row = one_of("side", side, ("row", "col")) == "row"
        names = self.row_names if is_row else self.col_names
        shares = self._require(self.memberships if is_row else self.col_memberships)
        columns = {f"community_{k}": column for k, column in enumerate(shares.T)}
        return {"name": names, **columns}

    def to_dict(self) -> dict[str, Any]:
        """Return a summary that can be written as JSON.

        Returns
        -------
        dict
            Every attribute except the arrays, and ``n_vertices``.
        """
        n_columns = len(self.col_names) if self.kind == "bipartite" else 0
        return self._to_dict(n_vertices=len(self.row_names) + n_columns)

    def _require(self, memberships: Array | None) -> Array:
        if memberships is None:
            raise ValueError(
                f"these factors of solver={self.solver!r} may be negative, so they are not "
                "memberships: use the default solver"
            )
        return memberships

    def _names(self) -> list[Array]:
        self._require(self.memberships)  # Every use of the labels starts here.
        return [self.row_names, self.col_names] if self.kind == "bipartite" else [self.row_names]

    def _membership_matrix(self) -> Array:
        """Return the memberships of all vertices. A bipartite graph's rows come first."""
        rows = self._require(self.memberships)
        is_bipartite = self.kind == "bipartite"
        return np.vstack([rows, self._require(self.col_memberships)]) if is_bipartite else rows

    def _further_memberships(self) -> tuple[Array, Array]:
        is_member = self._membership_matrix() > _MIN_MEMBERSHIP
        # The model of disjoint groups is only in doubt, and so is any model about a lone vertex.
        is_member &= self._memberships is None
        if self._has_edges is not None:
            is_member[~self._has_edges] = False
        vertices, communities = np.nonzero(is_member)
        return vertices, communities

    def _compute_memberships(self, side: int) -> Array | None:
        """Compute the memberships of the rows (``side`` 0) or of the columns (``side`` 1)."""
        if self._memberships is not None:
            return self._memberships[side].astype(np.float64)
        if self._means is None:
            return None
        factors = Factors(self.row_factors, self.col_factors, self._means)
        return factors.memberships(side, None if self._one_way is None else self._one_way[side])
