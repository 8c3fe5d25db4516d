"""``Multiscale.Level``: one partition, with the evidence for its communities and its labels."""

from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from .._core.multiscale import MultiscaleAnalysis
from .._graphs.csr import Csr
from .._graphs.isolated import with_isolated
from .._kernels import partitions
from .._kernels.jit import Array
from .._runtime.output import format_count
from .._runtime.parallel import threads
from .._runtime.pickling import Stored, public
from .._tree.confidence import confidences, odds_on_all_edges
from .._tree.overlaps import further_memberships
from .labelled import Partition

Value = TypeVar("Value")


def shared_tree(analysis: MultiscaleAnalysis) -> dict[str, Any]:
    """Return the data that all levels of a result share, from which they compute their confidence.

    Pickles hold this dict, so its values are plain and its keys must not change.
    Its matrix, volumes and labels cover only the vertices that have edges.
    """
    assert analysis.network
    return {
        "arrays": tuple(analysis.network.csr.arrays),
        "volumes": analysis.network.volumes,
        "labels": [level.labels for level in analysis.levels],
        "odds": [level.odds for level in analysis.levels],
        "count_size": analysis.event_weight,  # The key is as in older pickles.
        "linked": analysis.has_edges,  # Whether each vertex has edges.
    }


@public
@dataclass(frozen=True, eq=False, kw_only=True)
class Level(Stored, Partition):
    """One level of the tree that :func:`multiscale` finds: a partition of the vertices.

    Communities are connected, and are numbered from 0 by falling size.

    Attributes
    ----------
    n_communities : int
        The number of communities. Each vertex without edges is a community of its own.
    n_isolated : int
        How many of the communities are such isolated vertices. They come last, and are not tested.
    resolution : float
        The resolution of Newman's Q that fits this partition best, by maximum likelihood.
    held_out : float
        The held-out score of this partition alone, without the other levels.
    labels : ndarray of int, shape (n_rows,)
        The community of each row vertex.
    col_labels : ndarray of int, shape (n_columns,)
        The community of each column vertex. This is ``labels``, unless the graph is bipartite.
    memberships : scipy.sparse.csr_array of shape (n_rows, n_communities)
        Each row vertex's shares in the communities of its neighbours. Each row sums to 1.
    parents : ndarray of int, shape (n_communities,), or None
        For each community, the community of the next coarser level that contains it.
        It is None at the coarsest level.

    See Also
    --------
    multiscale : Find nested communities at every scale that held-out edges support.
    Communities : The partition that a search for the highest modularity returns.

    Examples
    --------
    In this graph, vertex ``i`` belongs to community ``i % 3``:

    >>> import fastfmod as fm
    >>> graph = fm.datasets.planted(300, 3, 20, 0.1)
    >>> level = fm.multiscale(graph).best
    >>> level.n_communities
    3
    >>> level.labels[:6].tolist()
    [0, 1, 2, 0, 1, 2]
    >>> print(f"{level.confidence.mean():.1f}")
    1.0
    """

    __qualname__ = "Multiscale.Level"

    n_communities: int
    resolution: float
    held_out: float
    labels: Array = field(repr=False)
    col_labels: Array = field(repr=False)
    memberships: Any = field(repr=False)
    parents: Array | None = field(repr=False)
    # The standard error of ``held_out``.
    _stderr: float = field(default=0.0, repr=False)
    _side_names: list[Array] | None = field(default=None, repr=False)
    # The last three columns of ``summary``.
    _evidence: dict[str, Array] | None = field(default=None, repr=False)
    # The data that all levels of a result share, and this level's index among them.
    _tree: dict[str, Any] | None = field(default=None, repr=False)
    _depth: int = field(default=0, repr=False)
    _has_names: tuple[bool, ...] | None = field(default=None, repr=False)
    n_isolated: int = 0

    def summary(self) -> dict[str, Array]:
        """Return a table with a row for each community.

        Returns
        -------
        dict of ndarray
            The table's columns:

            - ``community``: its number.
            - ``size``: its number of vertices.
            - ``parent``: the community that contains it, or -1 at the coarsest level.
            - ``inside``: the share of its members' edges that stay inside it.
            - ``held_out``: its part of the level's held-out score.
            - ``p_value``: the p-value against its being an arbitrary part of its parent, corrected
              for the number of communities. An isolated vertex is neither tested nor counted in
              that number, and gets 1.

        Examples
        --------
        >>> import fastfmod as fm
        >>> graph = fm.datasets.planted(300, 3, 20, 0.1)
        >>> table = fm.multiscale(graph).best.summary()
        >>> table["size"].tolist()
        [100, 100, 100]
        >>> (table["p_value"] < 0.01).tolist()
        [True, True, True]
        """
        evidence = _require_stored(self._evidence, "evidence for each community")
        count = self.n_communities
        return {
            "community": np.arange(count),
            "size": np.bincount(self._all_labels(), minlength=count),
            "parent": np.full(count, -1) if self.parents is None else self.parents.copy(),
            **{name: column.copy() for name, column in evidence.items()},
        }

    @property
    def confidence(self) -> Array:
        """The firmness of each row vertex's label given the level, from 0 to 1.

        It says how clearly the neighbours favour the label. The level itself may be wrong.
        """
        return self._confidence()[: len(self.labels)]

    @property
    def col_confidence(self) -> Array:
        """The firmness of each column vertex's label given the level, from 0 to 1."""
        return self._confidence()[-len(self.col_labels) :]

    def _confidence(self) -> Array:
        """Return the confidence of every vertex. The first call computes it for all levels."""
        tree = _require_stored(self._tree, "confidence")
        if "confidence" not in tree:
            csr, volumes, levels = _stored_matrix(tree), tree["volumes"], tree["labels"]
            odds = tree.get("odds")
            if not odds:  # A result that 0.3.0 stored has none.
                odds = [odds_on_all_edges(csr, volumes, labels) for labels in levels]
            with threads():
                tree["confidence"] = confidences(csr, volumes, tree["count_size"], levels, odds)
        return _fill_in_isolated(tree, tree["confidence"][:, self._depth].copy(), 1)

    def _further_memberships(self) -> tuple[Array, Array]:
        tree = _require_stored(self._tree, "edges")
        with threads():
            vertices, communities = further_memberships(
                _stored_matrix(tree), tree["labels"][self._depth]
            )
        linked = tree.get("linked", np.ones(len(tree["volumes"]), bool))
        return np.flatnonzero(linked)[vertices], communities

    def _centrality(self) -> Array:
        """Return the weight of each vertex's edges inside its community."""
        tree = _require_stored(self._tree, "edges")
        labels = tree["labels"][self._depth]
        inside = np.empty(len(tree["volumes"]))
        with threads():
            _stored_matrix(tree).map(partitions.weight_inside_by_row, labels, labels, inside)
        return _fill_in_isolated(tree, inside, 0)

    def _describe_count(self) -> str:
        """Return a phrase such as "3 communities and 1 isolated vertex"."""
        phrase = format_count(self.n_communities - self.n_isolated, "community", "communities")
        if self.n_isolated > 0:
            phrase += " and " + format_count(
                self.n_isolated, "isolated vertex", "isolated vertices"
            )
        return phrase

    def _names(self) -> list[Array]:
        return _require_stored(self._side_names, "names")


def _fill_in_isolated(tree: dict[str, Any], values: Array, fill_value: float) -> Array:
    """Extend the values of the vertices that have edges to all vertices."""
    if "linked" not in tree:  # An older result's arrays cover every vertex already.
        return values
    return with_isolated(values, tree["linked"], fill_value)


def _stored_matrix(tree: dict[str, Any]) -> Csr:
    """Return the symmetric matrix of the edges that the levels share."""
    indptr, indices, data = tree["arrays"]
    size = len(tree["volumes"])
    return Csr(indptr, indices, data, (size, size))


def _require_stored(value: Value | None, description: str) -> Value:
    """Return a field's value, or raise if the level comes from a pickle that is too old for it."""
    if value is None:
        raise ValueError(
            f"this level was stored by fastfmod 0.2.0, which kept no {description}: "
            "run multiscale again"
        )
    return value
