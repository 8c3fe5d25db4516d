"""``Network``: any kind of graph as the search sees it, and the steps that move no vertex."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._graphs.csr import Csr, offsets, packed, read_only
from .._graphs.graph import Graph
from .._graphs.table import Table
from .._kernels import moves, partitions
from .._kernels.jit import Array
from .._runtime.parallel import Scratch, run
from .groups import count_of, grouped, renumbered, singletons

# float32 weights within these bounds, and their sums, neither overflow nor vanish.
_LEAST, _GREATEST = 1e-30, 1e20


@dataclass(frozen=True)
class Network:
    """A symmetric float32 matrix, and each vertex's mass out and in.

    ``scale`` weighs the null model against the links, and ``unit`` is the gain that adds 1 to Q.
    ``pinned`` lists the vertices that never move, so that no two of them meet. No community grows
    beyond ``max_size``, unless that is 0, and a vertex stands for its ``counts`` of that.
    """

    csr: Csr
    masses: Array
    scale: float
    unit: float
    scratch: Scratch[tuple[Array, Array]]
    pinned: Array | None = None
    max_size: int = 0
    counts: Array = field(default_factory=lambda: np.ones(1, np.int32))

    @classmethod
    def of(cls, graph: Graph, resolution: float, potts: bool = False) -> "Network":
        """Arcs become edges. A bipartite graph's columns follow its rows.

        The constant Potts model charges each pair ``resolution``, in place of its degree product.
        """
        csr, divisor = _narrowed(graph)
        sums = graph._row_sums / divisor, graph._col_sums / divisor
        network = cls.of_table(Table(csr, *sums, graph._undirected, None), graph.kind)
        if not potts:
            return network.at(resolution)
        scale = resolution / divisor / (2 if graph._undirected else 1)
        return replace(network, masses=read_only(np.ones((network.size, 2))), scale=scale)

    @classmethod
    def of_table(cls, table: Table, kind: str) -> "Network":
        """From float32 weights, at resolution 1."""
        csr, out, into, total = table.csr, table.row_sums, table.col_sums, table.total or 1.0
        if kind == "undirected":
            out = into = out / 2
            total /= 2
        elif kind == "directed":
            csr = Csr.of(csr.to_scipy() + table.transposed.to_scipy())
        else:
            out, into = np.pad(out, (0, len(into))), np.pad(into, (len(out), 0))
            csr = _both_sides(csr, table.transposed)
        if csr.nnz and csr.weights.min() == csr.weights.max():
            csr = csr.with_data(csr.data[:1])
        return cls(csr, read_only(np.column_stack([out, into])), 1 / total, total, scratch_for(csr))

    def at(self, resolution: float) -> "Network":
        return replace(self, scale=resolution / self.unit)

    @property
    def size(self) -> int:
        return len(self.masses)

    @property
    def arrays(self) -> tuple[Array, Array, Array]:
        return self.csr.arrays

    @cached_property
    def volumes(self) -> Array:
        return self.masses[:, 0] + self.masses[:, 1]

    @cached_property
    def connected(self) -> bool:
        return not self.pieces(np.zeros(self.size, np.uint32)).any()

    def call(self, kernel: Any, *arguments: Any, start: int, stop: int) -> Any:
        """Run a kernel on a span, with the matrix and this thread's accumulator."""
        with self.scratch.borrowed() as space:
            return kernel(*self.arrays, *arguments, *space, start, stop)

    def totals(self, labels: Array, count: int) -> tuple[Array, Array]:
        """The masses and the size of each community."""
        totals, sizes = np.zeros((count, 2)), np.zeros(count, np.int32)
        partitions.add_masses(labels, self.masses, self.counts, totals, sizes)
        return totals, sizes

    def quality(self, labels: Array) -> float:
        """Q, but for a constant that the loops add."""
        inside = sum(self.csr.map(partitions.weight_inside, labels, labels))
        out, into = self.totals(labels, count_of(labels))[0].T
        return float(inside / 2 - self.scale * (out * into).sum()) / self.unit

    def refined(self, labels: Array, order: Array) -> Array:
        """Leiden's refinement: small connected parts of each community, grown in ``order``."""
        members, spans = grouped(self.csr, labels, order)
        parts, sizes = singletons(self.size), np.ones(self.size, np.int32)
        state = self.masses, self.scale, labels, members, parts, self.masses.copy(), sizes
        run(lambda span: self.call(moves.refine, *state, start=span.start, stop=span.stop), spans)
        return renumbered(parts)

    def pieces(self, labels: Array) -> Array:
        """The connected pieces of each community. Parting them never lowers Q."""
        members, spans = grouped(self.csr, labels)
        pieces, queue = np.empty_like(labels), np.empty_like(labels)
        state = labels, members, labels.copy(), pieces, queue
        run(lambda span: moves.flood(*self.arrays, *state, span.start, span.stop), spans)
        return renumbered(pieces)

    def contracted(self, labels: Array) -> "Network":
        """The graph of the communities, whose labels have no gaps."""
        count = count_of(labels)
        members, spans = grouped(self.csr, labels)
        lengths = np.zeros(count, np.uint64)
        indices, data = np.empty(self.csr.nnz, np.uint32), np.empty(self.csr.nnz, np.float32)

        rooms = [slice(span.first_entry, span.last_entry) for span in spans]

        def contract(part: int) -> int:
            span, room = spans[part], rooms[part]
            arguments = labels, members, lengths, indices[room], data[room]
            return self.call(moves.contract, *arguments, start=span.start, stop=span.stop)

        written = run(contract, range(len(spans)))
        entries = packed(indices, rooms, written), packed(data, rooms, written)
        csr = Csr(offsets(lengths), *entries, (count, count))
        pinned = None if self.pinned is None else labels[self.pinned]
        totals, sizes = self.totals(labels, count)
        counts = sizes if self.max_size else self.counts
        return replace(self, csr=csr, masses=read_only(totals), pinned=pinned, counts=counts)

    def among(self, kept: Array) -> "Network":
        """The network of the vertices at these rising positions, which include any pinned ones."""
        if len(kept) == self.size:
            return self
        csr = Csr.of(self.csr.to_scipy()[kept][:, kept])
        pinned = None if self.pinned is None else np.searchsorted(kept, self.pinned)
        return replace(self, csr=csr, masses=read_only(self.masses[kept]), pinned=pinned)

    def within(self, labels: Array) -> "Network":
        """The network without the edges between these groups."""
        matrix = self.csr.to_scipy()
        matrix.data *= np.repeat(labels, self.csr.lengths()) == labels[matrix.indices]
        matrix.eliminate_zeros()
        return replace(self, csr=Csr.of(matrix))


def scratch_for(csr: Csr) -> Scratch[tuple[Array, Array]]:
    """Return the ``sums`` and ``seen`` that the kernels need for this matrix or a smaller one."""
    size = csr.shape[0]
    return Scratch(lambda: (np.zeros(2 * size), np.empty(size + 1, np.uint32)))


def _narrowed(graph: Graph) -> tuple[Csr, float]:
    """Positive float32 weights, and what they were divided by."""
    least, greatest = graph._survey.least, graph._survey.greatest
    if not graph.n_edges or _LEAST <= least <= greatest <= _GREATEST:
        return graph._csr.divided(1, np.float32), 1.0
    csr = graph._csr.divided(greatest, np.float32)
    return csr.with_data(np.maximum(csr.weights, np.float32(_LEAST))), greatest


def _both_sides(csr: Csr, flipped: Csr) -> Csr:
    """The adjacency matrix of a biadjacency matrix."""
    size = sum(csr.shape)
    return Csr(
        np.concatenate([csr.indptr, flipped.indptr[1:] + csr.indptr[-1]]),
        np.concatenate([csr.indices + np.uint32(csr.shape[0]), flipped.indices]),
        csr.weights if csr.is_uniform else np.concatenate([csr.data, flipped.data]),
        (size, size),
    )
