"""``Links``: what :func:`links` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from .._kernels.jit import Array
from .._prediction.predictor import Predictor
from .._prediction.search import RankedPairs, least_likely_edges, likeliest_non_edges
from .._read.named_pairs import pair_positions
from .._runtime.checks import whole_number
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

    def score(self, pairs: Any) -> Array:
        """Score pairs of vertices. An edge is scored as if it were absent.

        Parameters
        ----------
        pairs : iterable of pairs, array of shape (n_pairs, 2) or table
            The names of both ends: the source and the target, or a bipartite graph's row and
            column. A graph without names has 0, 1, 2, … A table has two columns, or has
            ``source`` and ``target``.

        Returns
        -------
        ndarray of shape (n_pairs,)
            The log-odds; higher is likelier.
        """
        with threads(self._n_jobs):
            return self._predictor.score(*pair_positions(self._predictor.graph, pairs))

    def missing(self, n: int = 100) -> dict[str, Array]:
        """List the likeliest pairs that are not edges.

        The candidates are the pairs that share a neighbour, the reverses of arcs, and the pairs of
        the vertices with the most edges in each community. So the time does not grow with the
        number of all pairs.

        Parameters
        ----------
        n : int, default=100
            How many to list. There are fewer only if the graph has fewer such pairs.

        Returns
        -------
        dict of str to ndarray
            The columns ``source``, ``target`` and ``score``, from the highest score down. An
            undirected pair is listed once.
        """
        with threads(self._n_jobs):
            return self._table(likeliest_non_edges(self._predictor, whole_number("n", n, 0)))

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
            ``auc``, ``kind``, ``n_edges`` and ``notes``.
        """
        return {
            "auc": self.auc,
            "kind": self.kind,
            "n_edges": self.n_edges,
            "notes": list(self.notes),
        }

    @cached_property
    def _predictor(self) -> Predictor:
        return Predictor(**self._fitted)

    def _table(self, pairs: RankedPairs) -> dict[str, Array]:
        graph = self._predictor.graph
        sources, targets = graph.row_names[pairs.rows], graph.col_names[pairs.columns]
        return {"source": sources, "target": targets, "score": pairs.scores}
