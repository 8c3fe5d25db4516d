"""``Network``: a graph of any kind, in the symmetric form that the modularity search works on."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._graphs.csr import (
    Csr,
    bipartite_adjacency,
    csr_from_chunks,
    read_only,
)
from .._graphs.graph_data import GraphData
from .._graphs.table import Table
from .._kernels import moves, partitions
from .._kernels.jit import Array
from .._runtime.parallel import Scratch, run_spans
from .labels import community_chunks, count_labels, renumber_in_place, singletons

# Weights within these bounds, and their sums, neither underflow nor overflow in float32.
_MIN_WEIGHT = 1e-30
_MAX_WEIGHT = 1e20


@dataclass(frozen=True)
class Network:
    """A symmetric matrix, with the degrees that its null model needs.

        Q = (weight inside the communities − null_scale · Σ_c Out[c] · In[c]) / total_weight

    Out[c] and In[c] are the sums of the two columns of ``degrees`` over community c.

    Attributes
    ----------
    csr : Csr of shape (n, n)
        The float32 weights. Each edge is stored in both directions.
    degrees : ndarray of shape (n, 2)
        Each vertex's out-degree and in-degree. In an undirected graph, both are half its degree.
        A contracted network drops the edges inside communities, but its degrees still count them.
    null_scale : float
        The factor of the null model: the resolution divided by ``total_weight``.
    total_weight : float
        The weight of all edges of the original graph, each counted once.
    scratch : Scratch
        Each thread's ``link_sums`` and ``seen``, which ``_kernels/moves.py`` describes.
    pinned : ndarray
        The vertices that never move. So no two of them come to share a community.
    max_size : int
        The size beyond which no community grows, or 0 for no limit.
    vertex_sizes : ndarray of shape (n,) or (1,)
        What each vertex adds to its community's size. A single value applies to every vertex.
    """

    csr: Csr
    degrees: Array
    null_scale: float
    total_weight: float
    scratch: Scratch[moves.LinkSums]
    pinned: Array = field(default_factory=lambda: np.empty(0, np.int64))
    max_size: int = 0
    vertex_sizes: Array = field(default_factory=lambda: np.ones(1, np.int32))

    @classmethod
    def of(cls, graph: GraphData, resolution: float, potts: bool = False) -> "Network":
        """Build the network of a graph.

        Directed edges become undirected. A bipartite graph's columns are numbered after its rows.
        ``potts`` selects the constant Potts model, in which each pair of vertices in a community
        costs ``resolution``, whatever their degrees.
        """
        csr, divisor = _float32_weights(graph)
        row_sums, col_sums = graph.row_sums / divisor, graph.col_sums / divisor
        network = cls.of_table(Table(csr, row_sums, col_sums, graph.undirected, None), graph.kind)
        if not potts:
            return network.at_resolution(resolution)
        null_scale = resolution / divisor / (2 if graph.undirected else 1)
        degrees = read_only(np.ones((network.size, 2)))
        return replace(network, degrees=degrees, null_scale=null_scale)

    @classmethod
    def of_table(cls, table: Table, kind: str) -> "Network":
        """Build the network of a table of float32 weights, at resolution 1."""
        csr = table.csr
        out_deg, in_deg = table.row_sums, table.col_sums
        total = table.total or 1.0
        if kind == "undirected":
            out_deg = in_deg = out_deg / 2
            total /= 2
        elif kind == "directed":
            csr = Csr.of(csr.to_scipy() + table.transposed.to_scipy())
        else:
            out_deg, in_deg = np.pad(out_deg, (0, len(in_deg))), np.pad(in_deg, (len(out_deg), 0))
            csr = bipartite_adjacency(csr, table.transposed)
        if csr.nnz and csr.weights.min() == csr.weights.max():
            csr = csr.with_data(csr.data[:1])  # The kernels are quicker with a single weight.
        degrees = read_only(np.column_stack([out_deg, in_deg]))
        return cls(csr, degrees, 1 / total, total, make_scratch(csr))

    def at_resolution(self, resolution: float) -> "Network":
        return replace(self, null_scale=resolution / self.total_weight)

    @property
    def size(self) -> int:
        """The number of vertices."""
        return len(self.degrees)

    @property
    def null_model(self) -> moves.NullModel:
        return moves.NullModel(self.degrees, self.null_scale)

    @cached_property
    def volumes(self) -> Array:
        """The total degree of each vertex, out plus in."""
        return self.degrees[:, 0] + self.degrees[:, 1]

    @cached_property
    def is_connected(self) -> bool:
        return not self.components().any()

    def bound(self, kernel: Callable[..., Any], *arguments: Any) -> Callable[..., Any]:
        """Bind ``kernel(matrix, *arguments, scratch, start, stop)``, all but the last two."""
        return partial(self.scratch.lend_to(kernel), self.csr.arrays, *arguments)

    def community_sums(self, labels: Array, n_labels: int) -> tuple[Array, Array]:
        """Return each community's sums of ``degrees``, of shape (n_labels, 2), and its size."""
        degree_sums, sizes = np.zeros((n_labels, 2)), np.zeros(n_labels, np.int32)
        partitions.add_degrees_and_sizes(
            labels, self.degrees, self.vertex_sizes, degree_sums, sizes
        )
        return degree_sums, sizes

    def quality(self, labels: Array) -> float:
        """Return Q, up to a constant that depends only on the self-loops."""
        inside = sum(self.csr.map(partitions.weight_inside, labels, labels))
        out_sums, in_sums = self.community_sums(labels, count_labels(labels))[0].T
        return float(inside / 2 - self.null_scale * (out_sums * in_sums).sum()) / self.total_weight

    def refine(self, labels: Array, order: Array) -> Array:
        """Return Leiden's refinement of a partition: small connected parts of each community.

        The vertices are visited in ``order``.
        """
        members, chunks = community_chunks(self.csr, labels, order)
        parts = moves.Partition(
            singletons(self.size), self.degrees.copy(), np.ones(self.size, np.int32)
        )
        run_spans(
            self.bound(moves.refine, self.null_model, labels, members, parts),
            [x.span for x in chunks],
        )
        return renumber_in_place(parts.labels)

    def components(self, labels: Array | None = None) -> Array:
        """Label the connected components of each community, or by default of the whole network.

        Splitting a community into its components never lowers Q.
        """
        if labels is None:
            labels = np.zeros(self.size, np.uint32)
        members, chunks = community_chunks(self.csr, labels)
        components, queue = np.empty_like(labels), np.empty_like(labels)
        arguments = self.csr.arrays, labels, members, labels.copy(), components, queue
        run_spans(moves.label_components, [chunk.span for chunk in chunks], *arguments)
        return renumber_in_place(components)

    def contracted(self, labels: Array) -> "Network":
        """Return the network that has a vertex for each community. The labels must have no gaps."""
        n_labels = count_labels(labels)
        members, chunks = community_chunks(self.csr, labels)
        contract = self.bound(moves.contract, labels, members)
        capacities = [chunk.n_entries for chunk in chunks]
        csr = csr_from_chunks(
            lambda i, out: contract(out, *chunks[i].span), capacities, (n_labels, n_labels)
        )
        degree_sums, sizes = self.community_sums(labels, n_labels)
        return replace(
            self,
            csr=csr,
            degrees=read_only(degree_sums),
            pinned=labels[self.pinned],
            vertex_sizes=sizes if self.max_size else self.vertex_sizes,
        )

    def stacked(self, n_copies: int) -> "Network":
        """Return disconnected copies side by side, in which each move gains as it does here."""
        if n_copies == 1:
            return self
        csr, offsets = self.csr.stacked(n_copies), self.size * np.arange(n_copies)[:, None]
        return replace(
            self,
            csr=csr,
            degrees=read_only(np.tile(self.degrees, (n_copies, 1))),
            scratch=make_scratch(csr),
            pinned=(offsets + self.pinned).ravel(),
            vertex_sizes=np.tile(self.vertex_sizes, n_copies if len(self.vertex_sizes) > 1 else 1),
        )

    def subgraph(self, vertices: Array) -> "Network":
        """Return the network of some vertices, which must be sorted and include all pinned ones."""
        if len(vertices) == self.size:
            return self
        csr = Csr.of(self.csr.to_scipy()[vertices][:, vertices])
        pinned = np.searchsorted(vertices, self.pinned)
        return replace(self, csr=csr, degrees=read_only(self.degrees[vertices]), pinned=pinned)

    def without_edges_between(self, labels: Array) -> "Network":
        """Return the network without the edges between communities, but with the same degrees."""
        matrix = self.csr.to_scipy()
        matrix.data *= np.repeat(labels, self.csr.row_lengths()) == labels[matrix.indices]
        matrix.eliminate_zeros()
        return replace(self, csr=Csr.of(matrix))


def make_scratch(csr: Csr) -> Scratch[moves.LinkSums]:
    """Return the kernels' ``link_sums`` and ``seen``, for a matrix up to the size of ``csr``."""
    size = csr.shape[0]
    return Scratch(lambda: moves.LinkSums(np.zeros(2 * size), np.empty(size + 1, np.uint32)))


def _float32_weights(graph: GraphData) -> tuple[Csr, float]:
    """Return the graph's matrix with positive float32 weights, and what they were divided by."""
    lightest, heaviest = graph.stats.min_weight, graph.stats.max_weight
    if not graph.n_edges or _MIN_WEIGHT <= lightest <= heaviest <= _MAX_WEIGHT:
        return graph.csr.divided(1, np.float32), 1.0
    csr = graph.csr.divided(heaviest, np.float32)
    return csr.with_data(np.maximum(csr.weights, np.float32(_MIN_WEIGHT))), heaviest
