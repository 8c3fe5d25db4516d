"""The terms of the mixture. Each is a D of its own, with a mean of about 1."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._graphs import tall
from .._graphs.csr import Csr, frozen, offsets
from .._graphs.table import Table
from .._kernels import shares
from .._kernels.jit import Array
from .._kernels.vector import width_of
from .._partition.groups import Scratch
from .._runtime.parallel import run, run_spans, spans

_OWN = 0.5  # edges that a vertex is given to its own community
_PAIRS_AT_ONCE = 1 << 15


@dataclass(frozen=True)
class SparseTerm:
    """D = rows diag(link) columnsᵀ."""

    rows: Csr
    columns: Csr
    link: Array

    def at(self, rows: Array, columns: Array) -> Array:
        """D at these pairs of uint32 positions."""
        out = np.empty(len(rows), np.float32)
        sides = [array for side in (self.rows, self.columns) for array in side.arrays]
        pieces = spans(len(rows), _PAIRS_AT_ONCE)
        run_spans(shares.products, pieces, *sides, self.link, frozen(rows), frozen(columns), out)
        return out

    def stored(self) -> tuple[Any, ...]:
        return "sparse", self.rows.arrays, self.columns.arrays, self.link

    def draw(self, a: Array, b: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Pairs with chances in proportion to a b D: a community, then an end on each side."""
        sides = [_by_community(side, sums) for side, sums in ((self.rows, a), (self.columns, b))]
        sizes = [np.diff(limits[starts]) for _, starts, limits in sides]
        chances = sizes[0] * sizes[1] * self.link
        chosen = np.repeat(np.arange(len(chances)), rng.multinomial(count, chances / chances.sum()))
        ends = []
        for (vertices, starts, limits), size in zip(sides, sizes, strict=True):
            points = limits[starts[chosen]] + rng.random(count) * size[chosen]
            places = np.searchsorted(limits, points, side="right") - 1
            ends.append(vertices[np.minimum(places, starts[chosen + 1] - 1)])
        return ends[0], ends[1]


@dataclass(frozen=True)
class DenseTerm:
    """D = left rightᵀ, or with ``mirrored`` its mean with its transpose."""

    left: Array
    right: Array
    mirrored: bool

    def at(self, rows: Array, columns: Array) -> Array:
        values = self._products(rows, columns)
        return (values + self._products(columns, rows)) / 2 if self.mirrored else values

    def stored(self) -> tuple[Any, ...]:
        return "dense", self.left, self.right, self.mirrored

    def mean(self, a: Array, b: Array) -> float:
        return float(tall.column_sums(self.left, a) @ tall.column_sums(self.right, b))

    def _products(self, rows: Array, columns: Array) -> Array:
        out = np.empty(len(rows), np.float32)
        arguments = self.left, self.right, width_of(self.left), frozen(rows), frozen(columns), out
        run_spans(shares.dense_products, spans(len(rows), _PAIRS_AT_ONCE), *arguments)
        return out


Term = SparseTerm | DenseTerm


def restored(form: str, rows: Any, columns: Any, rest: Any) -> Term:
    """A term from what its ``stored`` gave."""
    if form == "dense":
        return DenseTerm(rows, columns, rest)
    down, across = (
        Csr(indptr, labels, data, (len(indptr) - 1, len(rest)))
        for indptr, labels, data in (rows, columns)
    )
    return SparseTerm(down, across, rest)


def linked(rows: Csr, columns: Csr, margins: tuple[Array, Array]) -> tuple[SparseTerm, float]:
    """The term whose communities have their sizes in the first column of each side's margins, and
    its mean under the degree product of the second."""

    def sums(side: Csr, weights: Array) -> Array:
        out = np.zeros((side.shape[1], 2))
        shares.community_sums(*side.arrays, weights, out)
        return out

    down = sums(rows, margins[0])
    across = down if rows is columns and margins[0] is margins[1] else sums(columns, margins[1])
    both = down * across
    sizes = np.sqrt(both[:, 0])
    link = np.divide(1, sizes, out=np.zeros(len(sizes)), where=sizes > 1e-15)
    return SparseTerm(rows, columns, link.astype(np.float32)), float(link @ both[:, 1])


class Hard:
    """Makes the shares of vertices that lie wholly in their own communities."""

    def __init__(self, size: int) -> None:
        self._indptr, self._ones = np.arange(size + 1, dtype=np.uint64), np.ones(size, np.float32)

    def __call__(self, rows: Array, columns: Array, count: int) -> tuple[Csr, Csr]:
        first = self._side(rows, count)
        return first, first if rows is columns else self._side(columns, count)

    def _side(self, labels: Array, count: int) -> Csr:
        size = len(labels)
        return Csr(self._indptr[: size + 1], labels, self._ones[:size], (size, count))


def near(table: Table, rows: Array, columns: Array, count: int) -> tuple[Csr, Csr]:
    """Each side's vertices where their neighbours are."""
    first = neighbours(table.csr, rows, columns, count)
    return first, first if table.undirected else neighbours(table.transposed, columns, rows, count)


def neighbours(csr: Csr, own: Array, others: Array, count: int) -> Csr:
    """The shares of the rows of a matrix whose mean weight is 1."""
    lengths = np.empty(len(own), np.uint64)
    scratch = Scratch(lambda: (np.zeros(count, np.float32), np.empty(count + 1, np.uint32)))

    def piece(span: tuple[int, int]) -> tuple[Array, Array]:
        size, edges = span[1] - span[0], int(csr.indptr[span[1]] - csr.indptr[span[0]])
        room = min(shares.FEW * size + edges // shares.EDGES_EACH, edges + size)
        out = np.empty(room, np.uint32), np.empty(room, np.float32)
        with scratch.borrowed() as space:
            used = shares.of_neighbours(
                *csr.arrays, own, others, _OWN, lengths, *out, *space, *span
            )
        return out[0][:used], out[1][:used]

    # Joined on this thread: memory that a worker allocated would not be reused once it is freed.
    labels, values = map(np.concatenate, zip(*run(piece, csr.chunks), strict=True))
    return Csr(offsets(lengths), labels, values, (len(own), count))


def _by_community(side: Csr, weights: Array) -> tuple[Array, Array, Array]:
    """The vertices of some weight by community, where each starts, and the running weight."""
    present = np.flatnonzero(weights)
    arrays = side.data, side.indices.view(np.int32), side.indptr.view(np.int64)
    chosen = sp.csr_array(arrays, shape=side.shape)[present].tocsc()
    vertices = present[chosen.indices]
    limits = np.append(0, np.cumsum(chosen.data * weights[vertices]))
    return vertices.astype(np.uint32), chosen.indptr, limits
