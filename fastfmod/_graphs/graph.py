"""``Graph``: a validated matrix, with the kind of graph and the names of the vertices."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._kernels import structure
from .._kernels.jit import Array
from .._runtime.checks import one_of
from .._runtime.parallel import run, spans
from .._runtime.pickling import add_format_version, public, strip_format_version
from .csr import Csr
from .matrix_checks import validate_matrix
from .vertices import Vertices

KINDS = ("undirected", "directed", "bipartite")
MIN_EDGES = 2  # The null model draws two different edges.
# The start of the note on a graph that was read from AnnData.
ANNDATA_NOTE_PREFIX = "The graph is obsp"
# Weights that one task writes. First writes to new memory are slow, so the threads share them.
# Smaller chunks balance the threads better, and larger ones cost less to schedule.
_WEIGHTS_PER_CHUNK = 1 << 19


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

    Attributes
    ----------
    kind : str
        ``"undirected"``, ``"directed"`` or ``"bipartite"``.
    n_edges : int
        The number of distinct pairs with a positive weight. An undirected edge counts once.
    notes : tuple of str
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
        if kind is not None:
            one_of("kind", kind, KINDS)
        self._row_names = row_names
        self._col_names = row_names if col_names is None and kind != "bipartite" else col_names
        self._matrix, self._stats = validate_matrix(matrix, describe_entry=self._edge_name)
        self.kind: str = self._resolve_kind(kind)
        self.notes: tuple[str, ...] = tuple(notes)
        nnz = int(self._matrix.nnz)
        self.n_edges: int = (nnz + self._stats.n_loops) // 2 if self._undirected else nnz

    @cached_property
    def matrix(self) -> Any:
        """The adjacency or biadjacency matrix, as a SciPy ``csr_array``."""
        matrix = self._matrix
        if matrix.data.strides[0]:
            return matrix
        # The readers store equal weights as one broadcast number. Users get an ordinary array.
        data = np.empty(matrix.nnz, matrix.dtype)
        chunks = spans(len(data), _WEIGHTS_PER_CHUNK)
        run(lambda chunk: data[slice(*chunk)].fill(matrix.data[0]), chunks)
        return type(matrix)((data, matrix.indices, matrix.indptr), matrix.shape)

    @property
    def row_names(self) -> Array:
        """The name of each row's vertex, or 0, 1, 2, … if the input had no names."""
        return np.arange(self._matrix.shape[0]) if self._row_names is None else self._row_names

    @property
    def col_names(self) -> Array:
        """The name of each column's vertex: the row names, unless the graph is bipartite."""
        return np.arange(self._matrix.shape[1]) if self._col_names is None else self._col_names

    def __repr__(self) -> str:
        n_rows, n_cols = self._matrix.shape
        vertices = f"{n_rows:,} + {n_cols:,}" if self.kind == "bipartite" else f"{n_rows:,}"
        return f"<Graph: {self.kind}, {vertices} vertices, {self.n_edges:,} edges>"

    def __getstate__(self) -> dict[str, Any]:
        """Store only the constructor's arguments, so that later releases can open the pickle."""
        names = {"row_names": self._row_names, "col_names": self._col_names}
        return add_format_version(
            {"matrix": self._matrix, "kind": self.kind, **names, "notes": self.notes}
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        Graph.__init__(self, **strip_format_version(state, type(self)))

    @property
    def _undirected(self) -> bool:
        return self.kind == "undirected"

    @cached_property
    def _vertices(self) -> list[Vertices]:
        """The rows' vertices, followed by the columns' if the graph is bipartite."""
        n_rows, n_cols = self._matrix.shape
        sides = [Vertices(n_rows, self._row_names)]
        if self.kind == "bipartite":
            sides.append(Vertices(n_cols, self._col_names))
        return sides

    @property
    def _has_names(self) -> tuple[bool, ...]:
        """Whether the rows have names and, if the graph is bipartite, whether the columns do."""
        return tuple(side.names is not None for side in self._vertices)

    def _with_names(self, row_names: Array | None, col_names: Array | None) -> "Graph":
        """Return a graph with other names, which shares this one's validated matrix."""
        graph = object.__new__(Graph)
        vars(graph).update(vars(self), _row_names=row_names, _col_names=col_names)
        vars(graph).pop("_vertices", None)  # The cached value has the old names.
        return graph

    @cached_property
    def _csr(self) -> Csr:
        return self._stats.wrap_matrix(self._matrix)

    @property
    def _row_sums(self) -> Array:
        return self._stats.row_sums

    @cached_property
    def _col_sums(self) -> Array:
        return self._row_sums if self._stats.symmetric else self._csr.column_sums()

    @cached_property
    def _total(self) -> float:
        """The sum of the matrix."""
        return float(self._row_sums.sum())

    def _split_sides(self, values: Array) -> tuple[Array, Array]:
        """Split an array with a value for each vertex into the rows' values and the columns'.

        In a bipartite graph the rows' come first. In any other, both sides are the whole array.
        """
        if self.kind != "bipartite":
            return values, values
        n_rows = self._matrix.shape[0]
        return values[:n_rows], values[n_rows:]

    def _join_sides(self, row_values: Array, col_values: Array) -> Array:
        """Join the rows' values and the columns' into one array with a value for each vertex."""
        if self.kind != "bipartite":
            return row_values
        return np.append(row_values, col_values, axis=-1)

    def _without_loops(self) -> "Graph":
        """Return the graph without its self-loops."""
        matrix, csr = self._matrix, self._csr
        loop_positions = np.empty(self._stats.n_loops, np.int64)
        indptr = np.empty_like(csr.indptr)
        structure.find_loops(csr.indptr, csr.indices, loop_positions, indptr)
        indices = np.delete(matrix.indices, loop_positions)
        data = csr.weights if csr.is_uniform else np.delete(csr.data, loop_positions)
        # An undirected loop is stored with twice its weight, so the rest may all be equal.
        if data.min() == data.max():
            data = np.broadcast_to(data[:1].copy(), indices.shape)
        loopless = type(matrix)((data, indices, indptr.astype(matrix.indptr.dtype)), matrix.shape)
        return Graph(loopless, self.kind, self._row_names, self._col_names)

    def _require_edges(self) -> None:
        """Raise a ``ValueError`` if the graph has too few edges to be scored."""
        if self.n_edges < MIN_EDGES:
            raise ValueError(
                f"too few edges: a score needs at least {MIN_EDGES} edges of positive weight, "
                f"and the graph has {self.n_edges}"
            )

    def _edge_name(self, row: int, column: int) -> str:
        """Describe an edge by the names of its vertices, for use in a message."""
        source = row if self._row_names is None else self._row_names.item(row)
        target = column if self._col_names is None else self._col_names.item(column)
        return f"edge ({source!r}, {target!r})"

    def _resolve_kind(self, kind: str | None) -> str:
        """Infer the kind of graph from the matrix, or check that a given kind fits it."""
        n_rows, n_cols = self._matrix.shape
        if kind is None:
            if n_rows != n_cols:
                return "bipartite"
            return "undirected" if self._stats.symmetric else "directed"
        if kind != "bipartite" and n_rows != n_cols:
            raise ValueError(
                f"kind={kind!r} needs a square matrix, not {n_rows}×{n_cols}: use kind='bipartite'"
            )
        if kind == "undirected" and not self._stats.symmetric:
            rows, columns = (self._matrix != self._matrix.T).nonzero()
            row, column = int(rows[0]), int(columns[0])
            raise ValueError(
                f"kind='undirected' needs a symmetric matrix, but {self._edge_name(row, column)} "
                f"has weight {self._matrix[row, column]} and {self._edge_name(column, row)} has "
                f"{self._matrix[column, row]}: use kind='directed', or pass A + A.T"
            )
        return kind
