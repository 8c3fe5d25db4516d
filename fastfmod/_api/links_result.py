"""``Links``: what :func:`links` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._graphs.graph import unwrap
from .._kernels.jit import Array
from .._prediction.candidates import RankedPairs
from .._prediction.predictor import Predictor
from .._prediction.recommend import Recommender
from .._prediction.regression import ignoring_walks
from .._prediction.search import least_likely_edges, likeliest_non_edges
from .._read.named_pairs import pair_matrix, pair_positions, vertex_positions
from .._runtime.checks import one_of, whole_number
from .._runtime.parallel import threads
from .._runtime.pickling import Stored, public


@public
@dataclass(frozen=True, eq=False, kw_only=True)
class Links(Stored):
    """A model of which pairs of a graph are edges, as :func:`links` returns it.

    A score is the log-odds that a pair is an edge, if the pair is absent from a graph that lacks a
    tenth of its edges. So 0 is an even chance. The result and its pickle keep the graph.

    Attributes
    ----------
    recall : float or None
        The share of a vertex's held-out edges that are among its 20 recommendations, as a mean
        over up to 1,000 vertices. It is None if ``auc`` is, or if 0.4.0 stored the result.
    auc : float or None
        The chance that a held-out edge scores above a random pair that is not an edge. It is None
        if the graph has too few of either.
    kind : str
        The graph's kind.
    n_edges : int
        The graph's number of distinct pairs.
    notes : tuple of str
        Sentences on what to keep in mind when reading the scores.

    Examples
    --------
    >>> import networkx as nx
    >>> import fastfmod as fm
    >>> links = fm.links(nx.les_miserables_graph())
    >>> links.auc > 0.85
    True
    >>> near, far = links.score([("Marius", "Prouvaire"), ("Napoleon", "Prouvaire")])
    >>> print(near > far)
    True
    """

    auc: float | None
    kind: str
    n_edges: int
    notes: tuple[str, ...]
    _fitted: dict[str, Any] = field(repr=False)  # the predictor's fields, as plain values
    _n_jobs: int | None = field(repr=False)
    recall: float | None = None

    def recommend(
        self, k: int = 10, *, vertices: Any = None, exclude: Any = None
    ) -> dict[str, Array]:
        """List each vertex's likeliest partners, among those that it has no edge to.

        The candidates are the ends of short walks from the vertex, and the busiest members of its
        community. So the time does not grow with the number of all pairs.

        Parameters
        ----------
        k : int, default=10
            How many to list for each vertex. There are fewer only if it has fewer such partners.
        vertices : iterable of names, default=None
            The vertices that get a list. By default all do, or all rows of a bipartite graph.
        exclude : iterable of pairs, array, table or Graph, default=None
            Further pairs to leave out, in any form that :meth:`score` takes. An undirected pair
            may be in either order, and a pair with an unknown name has no effect.

        Returns
        -------
        dict of str to ndarray
            The columns ``source``, ``target`` and ``score``. The vertices come in turn as the
            source, each with its targets from the highest score down.

        Examples
        --------
        >>> import networkx as nx
        >>> import fastfmod as fm
        >>> graph = nx.caveman_graph(4, 8)  # four cliques of 8 vertices
        >>> graph.remove_edge(2, 5)
        >>> fm.links(graph).recommend(1, vertices=[2, 5])["target"].tolist()
        [5, 2]
        """
        side = self._predictor.graph.vertices[0]
        if vertices is None:
            rows = np.arange(side.size, dtype=np.uint32)
        else:
            rows = vertex_positions(side, vertices)
        with threads(self._n_jobs):
            count, excluded = whole_number("k", k, 0), self._excluded(exclude)
            return self._table(self._recommender.recommend(rows, count, excluded))

    def score(self, pairs: Any, *, unknown: str = "error") -> Array:
        """Score pairs of vertices. An edge is scored as if it were absent.

        Parameters
        ----------
        pairs : iterable of pairs, array of shape (n_pairs, 2) or table
            The names of both ends: the source and the target, or a bipartite graph's row and
            column. A graph without names has 0, 1, 2, … A table has two columns, or has
            ``source`` and ``target``.
        unknown : {"error", "isolated"}, default="error"
            Whether a name that the graph lacks is an error, or counts as a vertex without edges.

        Returns
        -------
        ndarray of shape (n_pairs,)
            The log-odds; higher is likelier.
        """
        allows_unknown = one_of("unknown", unknown, ("error", "isolated")) == "isolated"
        with threads(self._n_jobs):
            rows, columns = pair_positions(self._predictor.graph, pairs, allows_unknown)
            return self._predictor.score_with_new(rows, columns)

    def missing(self, n: int = 100, *, exclude: Any = None) -> dict[str, Array]:
        """List the likeliest pairs that are not edges.

        The candidates are the ends of walks of two and of three steps, the reverses of arcs, and
        the pairs of the vertices with the most edges in each community. So the time does not grow
        with the number of all pairs.

        Parameters
        ----------
        n : int, default=100
            How many to list. There are fewer only if the graph has fewer such pairs.
        exclude : iterable of pairs, array, table or Graph, default=None
            Further pairs to leave out, as for :meth:`recommend`.

        Returns
        -------
        dict of str to ndarray
            The columns ``source``, ``target`` and ``score``, from the highest score down. An
            undirected pair is listed once.
        """
        with threads(self._n_jobs):
            count, excluded = whole_number("n", n, 0), self._excluded(exclude)
            return self._table(likeliest_non_edges(self._predictor, count, excluded))

    def suspect(self, n: int = 100) -> dict[str, Array]:
        """List the least likely edges.

        Parameters
        ----------
        n : int, default=100
            How many to list. There are fewer only if the graph has fewer edges.

        Returns
        -------
        dict of str to ndarray
            The columns ``source``, ``target`` and ``score``, from the lowest score up. An
            undirected edge is listed once.
        """
        with threads(self._n_jobs):
            return self._table(least_likely_edges(self._predictor, whole_number("n", n, 0)))

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes as plain values, ready for JSON.

        Returns
        -------
        dict
            ``recall``, ``auc``, ``kind``, ``n_edges`` and ``notes``.
        """
        return self._to_dict()

    @cached_property
    def _predictor(self) -> Predictor:
        fitted: dict[str, Any] = self._fitted | {"graph": unwrap(self._fitted["graph"])}
        if "search_coefficients" not in fitted:  # 0.4.0 stored it, and had no walks.
            old = fitted["coefficients"]
            fitted |= {"coefficients": ignoring_walks(old), "search_coefficients": old}
        return Predictor(**fitted)

    @cached_property
    def _recommender(self) -> Recommender:
        return Recommender(self._predictor)

    def _excluded(self, pairs: Any) -> Any:
        return None if pairs is None else pair_matrix(self._predictor.graph, pairs)

    def _table(self, pairs: RankedPairs) -> dict[str, Array]:
        graph = self._predictor.graph
        sources, targets = graph.row_names[pairs.rows], graph.col_names[pairs.columns]
        return {"source": sources, "target": targets, "score": pairs.scores}
