"""``Graph``: a checked matrix, its kind and its vertices' names."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._kernels import structure
from .._kernels.jit import Array
from .._runtime.checks import one_of
from .._runtime.parallel import run, spans
from .._runtime.storage import public, stamped, unstamped
from .csr import Csr
from .survey import checked
from .vertices import Vertices

_FILLED_AT_ONCE = 1 << 19  # weights; fresh memory is slow, so the threads share it out
KINDS = ("undirected", "directed", "bipartite")
LEAST_EDGES = 2
FROM_ANNDATA = "The graph is obsp"  # how the note starts that says so


@public
class Graph:
    """A graph that has been checked once and can be used many times.

    Make one with :func:`as_graph` or :func:`read_graph`. It may share memory with the matrix it
    was made from, so leave that matrix unchanged while the graph is in use.

    Attributes:
        kind: ``"undirected"``, ``"directed"`` or ``"bipartite"``.
        n_edges: The number of distinct pairs; an undirected edge counts once.
        notes: Sentences that say what was assumed while reading.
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
        self._matrix, self._survey = checked(matrix, entry=self._edge_name)
        self.kind: str = self._settle_kind(kind)
        self.notes: tuple[str, ...] = tuple(notes)
        entries = int(self._matrix.nnz)
        self.n_edges: int = (entries + self._survey.loops) // 2 if self._undirected else entries

    @cached_property
    def matrix(self) -> Any:
        """The adjacency or biadjacency matrix, as a SciPy ``csr_array``."""
        matrix = self._matrix
        if matrix.data.strides[0]:
            return matrix
        # A reader's equal weights have taken no memory so far.
        data = np.empty(matrix.nnz, matrix.dtype)
        run(lambda span: data[slice(*span)].fill(matrix.data[0]), spans(len(data), _FILLED_AT_ONCE))
        return type(matrix)((data, matrix.indices, matrix.indptr), matrix.shape)

    @property
    def row_names(self) -> Array:
        """The name of each row's vertex; 0, 1, 2, … where the input had none."""
        return np.arange(self._matrix.shape[0]) if self._row_names is None else self._row_names

    @property
    def col_names(self) -> Array:
        """The name of each column's vertex: the row names, unless the graph is bipartite."""
        return np.arange(self._matrix.shape[1]) if self._col_names is None else self._col_names

    def __repr__(self) -> str:
        rows, columns = self._matrix.shape
        vertices = f"{rows:,} + {columns:,}" if self.kind == "bipartite" else f"{rows:,}"
        return f"<Graph: {self.kind}, {vertices} vertices, {self.n_edges:,} edges>"

    def __getstate__(self) -> dict[str, Any]:
        """Pickles hold the constructor's arguments alone, so later releases can open them."""
        names = {"row_names": self._row_names, "col_names": self._col_names}
        return stamped({"matrix": self._matrix, "kind": self.kind, **names, "notes": self.notes})

    def __setstate__(self, state: dict[str, Any]) -> None:
        Graph.__init__(self, **unstamped(state, type(self)))

    @property
    def _undirected(self) -> bool:
        return self.kind == "undirected"

    @cached_property
    def _vertices(self) -> list[Vertices]:
        """Those of the rows and, in a bipartite graph, those of the columns."""
        sides = map(Vertices, self._matrix.shape, (self._row_names, self._col_names))
        return list(sides)[: 1 + (self.kind == "bipartite")]

    @property
    def _has_names(self) -> tuple[bool, ...]:
        return tuple(side.names is not None for side in self._vertices)

    def _with_names(self, rows: Array | None, columns: Array | None) -> "Graph":
        """Return a graph that shares this one's checked matrix."""
        graph = object.__new__(Graph)
        vars(graph).update(vars(self), _row_names=rows, _col_names=columns)
        vars(graph).pop("_vertices", None)
        return graph

    @cached_property
    def _csr(self) -> Csr:
        return self._survey.csr_of(self._matrix)

    @property
    def _row_sums(self) -> Array:
        return self._survey.row_sums

    @cached_property
    def _col_sums(self) -> Array:
        return self._row_sums if self._survey.symmetric else self._csr.column_sums()

    @cached_property
    def _total(self) -> float:
        return float(self._row_sums.sum())

    def _sides(self, labels: Array) -> tuple[Array, Array]:
        """Return the rows' and the columns' labels. In a bipartite graph the rows' come first."""
        if self.kind != "bipartite":
            return labels, labels
        return labels[: self._matrix.shape[0]], labels[self._matrix.shape[0] :]

    def _joined(self, rows: Array, columns: Array) -> Array:
        """Return the labels of all vertices, from those of the two sides."""
        return np.append(rows, columns, axis=-1) if self.kind == "bipartite" else rows

    def _without_loops(self) -> "Graph":
        matrix, csr = self._matrix, self._csr
        places, indptr = np.empty(self._survey.loops, np.int64), np.empty_like(csr.indptr)
        structure.find_loops(csr.indptr, csr.indices, places, indptr)
        indices = np.delete(matrix.indices, places)
        data = csr.weights if csr.is_uniform else np.delete(csr.data, places)
        if data.min() == data.max():  # an undirected loop is stored doubled
            data = np.broadcast_to(data[:1].copy(), indices.shape)
        rest = type(matrix)((data, indices, indptr.astype(matrix.indptr.dtype)), matrix.shape)
        return Graph(rest, self.kind, self._row_names, self._col_names)

    def _require_edges(self) -> None:
        if self.n_edges < LEAST_EDGES:
            raise ValueError(
                f"too few edges: a score needs at least {LEAST_EDGES} edges of positive weight, "
                f"and the graph has {self.n_edges}"
            )

    def _edge_name(self, row: int, column: int) -> str:
        ends = (self._row_names, row), (self._col_names, column)
        first, second = (index if names is None else names.item(index) for names, index in ends)
        return f"edge ({first!r}, {second!r})"

    def _settle_kind(self, kind: str | None) -> str:
        rows, columns = self._matrix.shape
        if kind is None:
            if rows != columns:
                return "bipartite"
            return "undirected" if self._survey.symmetric else "directed"
        if kind != "bipartite" and rows != columns:
            raise ValueError(
                f"kind={kind!r} needs a square matrix, not {rows}×{columns}: use kind='bipartite'"
            )
        if kind == "undirected" and not self._survey.symmetric:
            row, column = (int(ends[0]) for ends in (self._matrix != self._matrix.T).nonzero())
            raise ValueError(
                f"kind='undirected' needs a symmetric matrix, but {self._edge_name(row, column)} "
                f"has weight {self._matrix[row, column]} and {self._edge_name(column, row)} has "
                f"{self._matrix[column, row]}: use kind='directed', or pass A + A.T"
            )
        return kind
