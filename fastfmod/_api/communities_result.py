"""``Communities``: the result of ``communities``."""

from dataclasses import dataclass

from .._kernels.jit import Array
from .._runtime.pickling import Stored, public
from .labelled import Partition


@public
@dataclass(frozen=True, eq=False, repr=False)
class Communities(Stored, Partition):
    """A partition of a graph's vertices, as :func:`communities` returns it.

    Attributes
    ----------
    labels : ndarray of int, shape (n_rows,)
        The community of each row vertex, or -1 for a vertex that ``min_size`` left out.
        Communities are numbered from 0 by falling size, unless ``keep_numbers`` or ``fixed`` made
        them keep their initial numbers.
    col_labels : ndarray of int, shape (n_columns,)
        The community of each column vertex. This is ``labels``, unless the graph is bipartite.
    modularity : float
        The Q of the partition, at the resolution of the search.
        Each vertex that was left out counts as a community of its own.
    n_communities : int
        The number of communities, without the vertices that were left out.
    row_names : ndarray of shape (n_rows,)
        The name of the vertex that each entry of ``labels`` belongs to.
    col_names : ndarray of shape (n_columns,)
        The name of the vertex that each entry of ``col_labels`` belongs to.
    kind : {"undirected", "directed", "bipartite"} or None
        The kind of the graph. It is None in a result that fastfmod 0.1.0 or 0.2.0 stored.

    See Also
    --------
    communities : Search for the partition of the highest modularity.

    Examples
    --------
    >>> import networkx as nx
    >>> import fastfmod as fm
    >>> result = fm.communities(nx.path_graph("abcd"))
    >>> result.n_communities
    2
    >>> dict(zip(result.row_names.tolist(), result.labels.tolist()))
    {'a': 0, 'b': 0, 'c': 1, 'd': 1}
    >>> print(f"{result.modularity:.2f}")
    0.17
    """

    labels: Array
    col_labels: Array
    modularity: float
    n_communities: int
    row_names: Array
    col_names: Array
    kind: str | None = None
    # With ``keep_numbers``: a number above all that this result and the ones it updates have used.
    _next_number: int = 0
    _has_names: tuple[bool, ...] | None = None

    def __repr__(self) -> str:
        return f"<Communities: {self.n_communities:,}, modularity {self.modularity:.6f}>"

    def _names(self) -> list[Array]:
        if self.kind:
            is_bipartite = self.kind == "bipartite"
        else:  # An old result has no kind, but only a bipartite one has separate column labels.
            is_bipartite = self.col_labels is not None and self.col_labels is not self.labels
        return [self.row_names, self.col_names] if is_bipartite else [self.row_names]
