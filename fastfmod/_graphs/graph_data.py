"""``GraphData``: a validated matrix, with the kind of graph and the names of the vertices."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._kernels.jit import Array
from .._runtime.checks import one_of
from .._runtime.parallel import run, spans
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


class GraphData:
    """A graph as the code uses it. Users get the ``Graph`` that wraps it, and has its parameters.

    Attributes
    ----------
    stored : csr_array
        The matrix. Equal weights may be one broadcast number, which ``matrix`` expands.
    stats : MatrixStats
        What its validation found.
    own_row_names, own_col_names : ndarray or None
        The names, or None if the input had none.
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
        self.own_row_names = row_names
        self.own_col_names = row_names if col_names is None and kind != "bipartite" else col_names
        self.stored, self.stats = validate_matrix(matrix, describe_entry=self.edge_name)
        self.kind: str = self._resolve_kind(kind)
        self.notes: tuple[str, ...] = tuple(notes)
        nnz = int(self.stored.nnz)
        self.n_edges: int = (nnz + self.stats.n_loops) // 2 if self.undirected else nnz
        self.n_loops = 0 if self.kind == "bipartite" else self.stats.n_loops
        self.n_vertices = sum(self.stored.shape[: 2 if self.kind == "bipartite" else 1])

    @cached_property
    def matrix(self) -> Any:
        """The adjacency or biadjacency matrix, as a SciPy ``csr_array``."""
        matrix = self.stored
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
        return np.arange(self.stored.shape[0]) if self.own_row_names is None else self.own_row_names

    @property
    def col_names(self) -> Array:
        """The name of each column's vertex: the row names, unless the graph is bipartite."""
        return np.arange(self.stored.shape[1]) if self.own_col_names is None else self.own_col_names

    def __reduce__(self) -> tuple[Any, ...]:
        """Copy or send only the constructor's arguments."""
        arguments = self.stored, self.kind, self.own_row_names, self.own_col_names, self.notes
        return GraphData, arguments

    @property
    def undirected(self) -> bool:
        return self.kind == "undirected"

    @cached_property
    def vertices(self) -> list[Vertices]:
        """The rows' vertices, followed by the columns' if the graph is bipartite."""
        n_rows, n_cols = self.stored.shape
        sides = [Vertices(n_rows, self.own_row_names)]
        if self.kind == "bipartite":
            sides.append(Vertices(n_cols, self.own_col_names))
        return sides

    @property
    def has_names(self) -> tuple[bool, ...]:
        """Whether the rows have names and, if the graph is bipartite, whether the columns do."""
        return tuple(side.names is not None for side in self.vertices)

    def with_names(self, row_names: Array | None, col_names: Array | None) -> "GraphData":
        """Return a graph with other names, which shares this one's validated matrix."""
        graph = object.__new__(GraphData)
        vars(graph).update(vars(self), own_row_names=row_names, own_col_names=col_names)
        vars(graph).pop("vertices", None)  # The cached value has the old names.
        return graph

    @cached_property
    def csr(self) -> Csr:
        return self.stats.wrap_matrix(self.stored)

    @property
    def row_sums(self) -> Array:
        return self.stats.row_sums

    @cached_property
    def col_sums(self) -> Array:
        return self.row_sums if self.stats.symmetric else self.csr.column_sums()

    @cached_property
    def total(self) -> float:
        """The sum of the matrix."""
        return float(self.row_sums.sum())

    def split_sides(self, values: Array) -> tuple[Array, Array]:
        """Split an array with a value for each vertex into the rows' values and the columns'.

        In a bipartite graph the rows' come first. In any other, both sides are the whole array.
        """
        if self.kind != "bipartite":
            return values, values
        n_rows = self.stored.shape[0]
        return values[:n_rows], values[n_rows:]

    def join_sides(self, row_values: Array, col_values: Array) -> Array:
        """Join the rows' values and the columns' into one array with a value for each vertex."""
        if self.kind != "bipartite":
            return row_values
        return np.append(row_values, col_values, axis=-1)

    def without_loops(self) -> "GraphData":
        """Return the graph without its self-loops."""
        matrix, csr = self.stored, self.csr
        loops = np.flatnonzero(csr.indices == csr.row_indices())
        indptr = matrix.indptr - np.searchsorted(loops, matrix.indptr)
        indices = np.delete(matrix.indices, loops)
        data = csr.weights if csr.is_uniform else np.delete(csr.data, loops)
        # An undirected loop is stored with twice its weight, so the rest may all be equal.
        if data.min() == data.max():
            data = np.broadcast_to(data[:1].copy(), indices.shape)
        loopless = type(matrix)((data, indices, indptr.astype(matrix.indptr.dtype)), matrix.shape)
        return GraphData(loopless, self.kind, self.own_row_names, self.own_col_names)

    def require_edges(self) -> None:
        """Raise a ``ValueError`` if the graph has too few edges to be scored."""
        if self.n_edges < MIN_EDGES:
            raise ValueError(
                f"too few edges: a score needs at least {MIN_EDGES} edges of positive weight, "
                f"and the graph has {self.n_edges}"
            )

    def edge_name(self, row: int, column: int) -> str:
        """Describe an edge by the names of its vertices, for use in a message."""
        source = row if self.own_row_names is None else self.own_row_names.item(row)
        target = column if self.own_col_names is None else self.own_col_names.item(column)
        return f"edge ({source!r}, {target!r})"

    def _resolve_kind(self, kind: str | None) -> str:
        """Infer the kind of graph from the matrix, or check that a given kind fits it."""
        n_rows, n_cols = self.stored.shape
        if kind is None:
            if n_rows != n_cols:
                return "bipartite"
            return "undirected" if self.stats.symmetric else "directed"
        if kind != "bipartite" and n_rows != n_cols:
            raise ValueError(
                f"kind={kind!r} needs a square matrix, not {n_rows}×{n_cols}: use kind='bipartite'"
            )
        if kind == "undirected" and not self.stats.symmetric:
            rows, columns = (self.stored != self.stored.T).nonzero()
            row, column = int(rows[0]), int(columns[0])
            raise ValueError(
                f"kind='undirected' needs a symmetric matrix, but {self.edge_name(row, column)} "
                f"has weight {self.stored[row, column]} and {self.edge_name(column, row)} has "
                f"{self.stored[column, row]}: use kind='directed', or pass A + A.T"
            )
        return kind
