"""``Graph``: what users see of a validated graph."""

from collections.abc import Sequence
from typing import Any

from .._kernels.jit import Array
from .._runtime.pickling import add_format_version, public, strip_format_version
from .graph_data import GraphData


@public
class Graph:
    """A graph that has been validated once and can be used many times.

    Make one with :func:`as_graph` or :func:`read_graph`. It may share memory with the matrix that
    it was made from, so leave that matrix unchanged while the graph is in use.

    Parameters
    ----------
    matrix : sparse matrix or array-like of shape (n_rows, n_cols)
        The adjacency or biadjacency matrix. Weights must be finite and not negative.
    kind : {"undirected", "directed", "bipartite"}, default=None
        By default a symmetric matrix is undirected, any other square matrix is directed, and a
        matrix that is not square is bipartite.
    row_names : ndarray of shape (n_rows,), default=None
        The name of each row's vertex.
    col_names : ndarray of shape (n_cols,), default=None
        The name of each column's vertex. By default these are the row names, unless ``kind`` is
        ``"bipartite"``.
    notes : sequence of str, default=()
        Sentences that say what was assumed while reading the graph.

    See Also
    --------
    as_graph : Make a graph from a matrix, a table or another library's graph.
    read_graph : Read a graph from a file.

    Examples
    --------
    >>> import fastfmod as fm
    >>> graph = fm.as_graph([[0, 1, 0], [1, 0, 2], [0, 2, 0]])
    >>> graph
    <Graph: undirected, 3 vertices, 2 edges>
    >>> graph.matrix.toarray().tolist()
    [[0.0, 1.0, 0.0], [1.0, 0.0, 2.0], [0.0, 2.0, 0.0]]
    >>> graph.row_names.tolist()
    [0, 1, 2]
    """

    def __init__(
        self,
        matrix: Any,
        kind: str | None = None,
        row_names: Array | None = None,
        col_names: Array | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        self._data = GraphData(matrix, kind, row_names, col_names, notes)

    @property
    def matrix(self) -> Any:
        """The adjacency or biadjacency matrix, as a SciPy ``csr_array``."""
        return self._data.matrix

    @property
    def kind(self) -> str:
        """The kind: ``"undirected"``, ``"directed"`` or ``"bipartite"``."""
        return self._data.kind

    @property
    def n_edges(self) -> int:
        """The number of distinct pairs with a positive weight. An undirected edge counts once."""
        return self._data.n_edges

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences that say what was assumed while reading the graph."""
        return self._data.notes

    @property
    def row_names(self) -> Array:
        """The name of each row's vertex, or 0, 1, 2, … if the input had no names."""
        return self._data.row_names

    @property
    def col_names(self) -> Array:
        """The name of each column's vertex: the row names, unless the graph is bipartite."""
        return self._data.col_names

    def __repr__(self) -> str:
        vertices = " + ".join(f"{side.size:,}" for side in self._data.vertices)
        return f"<Graph: {self.kind}, {vertices} vertices, {self.n_edges:,} edges>"

    def __getstate__(self) -> dict[str, Any]:
        """Store only the constructor's arguments, so that later releases can open the pickle."""
        data = self._data
        names = {"row_names": data.own_row_names, "col_names": data.own_col_names}
        return add_format_version(
            {"matrix": data.stored, "kind": data.kind, **names, "notes": data.notes}
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        Graph.__init__(self, **strip_format_version(state, type(self)))


def wrap(data: GraphData) -> Graph:
    """Return the public form of a graph."""
    graph = object.__new__(Graph)
    graph._data = data
    return graph


def unwrap(graph: Graph) -> GraphData:
    """Return the internal form of a graph."""
    return graph._data
