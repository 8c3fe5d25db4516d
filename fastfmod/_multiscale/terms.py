"""The terms of the mixture. Each is a D of its own, with a mean of 1."""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._graphs.csr import Csr, offsets, packed, read_only
from .._graphs.table import Table
from .._holdout.split import Split
from .._kernels import shares
from .._kernels.jit import Array
from .._lowrank.product import PAIRS_AT_ONCE, LowRank
from .._partition.groups import count_of
from .._runtime.parallel import Scratch, run, spans

_OWN = 0.5  # edges that a vertex is given to its own community


@dataclass(frozen=True)
class SparseTerm:
    """D = rows diag(link) columnsᵀ, for a stack. ``folds`` has the fold of each community."""

    rows: Csr
    columns: Csr
    link: Array
    folds: Array

    def at(self, rows: Array, columns: Array) -> Array:
        """D at these pairs of uint32 positions."""
        out = np.empty(len(rows), np.float32)
        sides = [array for side in (self.rows, self.columns) for array in side.arrays]
        arguments = *sides, self.link, read_only(rows), read_only(columns), out
        scratch = Scratch(lambda: np.zeros(len(self.link), np.float32))

        def piece(span: tuple[int, int]) -> None:
            with scratch.borrowed() as spread:
                shares.products(*arguments, spread, *span)

        run(piece, spans(len(rows), PAIRS_AT_ONCE))
        return out

    def means(self, a: Array, b: Array) -> Array:
        """Return each fold's mean of D under the product of these margins."""
        down, across = _community_sums(self.rows, self.columns, (a, b), (a, b))
        return np.bincount(self.folds, self.link * down[0] * across[0])

    def stored(self) -> tuple[Any, ...]:
        """Return the first fold as plain values."""
        n_folds, alike = int(self.folds.max()) + 1, self.rows is self.columns
        rows, columns = (x.rows(0, x.shape[0] // n_folds).arrays for x in (self.rows, self.columns))
        return "sparse", rows, rows if alike else columns, self.link[self.folds == 0]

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


Term = SparseTerm | LowRank


def restored(form: str, rows: Any, columns: Any, rest: Any) -> Term:
    """A term from what its ``stored`` gave."""
    if form == "dense":
        return LowRank(rows, columns, np.ones_like(rows[:1]), rows.shape[1], rest)
    down, across = (
        Csr(indptr, labels, data, (len(indptr) - 1, len(rest)))
        for indptr, labels, data in (rows, columns)
    )
    return SparseTerm(down, across, rest, np.zeros(len(rest), np.uint32))


def hard(split: Split, labels: Array, train: Table) -> SparseTerm:
    """Return the term in which each vertex lies wholly in its own community."""
    count, (rows, columns) = count_of(labels), split.sides(labels)

    def side(labels: Array) -> Csr:
        size = len(labels)
        indptr, ones = np.arange(size + 1, dtype=np.uint64), np.ones(1, np.float32)
        return Csr(indptr, labels, ones, (size, count))

    first = side(rows)
    return _linked(split, labels, first, first if rows is columns else side(columns), train)


def near(split: Split, labels: Array, train: Table) -> SparseTerm:
    """Return the term in which each vertex lies where its neighbours do."""
    count, (rows, columns) = count_of(labels), split.sides(labels)
    first = neighbours(train.csr, rows, columns, count)
    second = first if train.undirected else neighbours(train.transposed, columns, rows, count)
    return _linked(split, labels, first, second, train)


def _linked(split: Split, labels: Array, rows: Csr, columns: Csr, train: Table) -> SparseTerm:
    """Return θ diag(1/π) φᵀ, with the sizes π of ``train`` and a mean of 1 in each fold."""
    down, across = _community_sums(rows, columns, (train.row_sums, train.col_sums), split.margins)
    sizes, folds = np.sqrt(down[0] * across[0]) / train.total, split.community_folds(labels)
    link = np.divide(1, sizes, out=np.zeros(len(sizes)), where=sizes > 1e-15)
    link /= np.maximum(np.bincount(folds, link * down[1] * across[1]), 1e-15)[folds]
    return SparseTerm(rows, columns, link.astype(np.float32), folds)


def _community_sums(
    rows: Csr, columns: Csr, first: tuple[Array, Array], second: tuple[Array, Array]
) -> tuple[Array, Array]:
    """Return each community's share of two pairs of margins, for the rows and for the columns."""

    def sums(side: Csr, *margins: Array) -> Array:
        out = np.zeros((side.shape[1], 2))
        shares.community_sums(*side.arrays, *margins, out)
        return out.T

    down = sums(rows, first[0], second[0])
    alike = rows is columns and first[0] is first[1]
    return down, down if alike else sums(columns, first[1], second[1])


def neighbours(csr: Csr, own: Array, others: Array, count: int) -> Csr:
    """The shares of the rows of a matrix whose mean weight is 1."""
    lengths = np.empty(len(own), np.uint64)
    scratch = Scratch(lambda: (np.zeros(count, np.float32), np.empty(count + 1, np.uint32)))
    sizes = [
        (stop - start, int(csr.indptr[stop] - csr.indptr[start])) for start, stop in csr.chunks
    ]
    most = [min(shares.FEW * n + edges // shares.EDGES_EACH, edges + n) for n, edges in sizes]
    rooms = [slice(*bounds) for bounds in pairwise(accumulate(most, initial=0))]
    labels, values = np.empty(sum(most), np.uint32), np.empty(sum(most), np.float32)

    def piece(chunk: int) -> int:
        out = lengths, labels[rooms[chunk]], values[rooms[chunk]]
        with scratch.borrowed() as space:
            operands = *csr.arrays, own, others, _OWN, *out, *space
            return shares.of_neighbours(*operands, *csr.chunks[chunk])

    used = run(piece, range(len(rooms)))
    entries = packed(labels, rooms, used), packed(values, rooms, used)
    return Csr(offsets(lengths), *entries, (len(own), count))


def _by_community(side: Csr, weights: Array) -> tuple[Array, Array, Array]:
    """The vertices of some weight by community, where each starts, and the running weight."""
    present = np.flatnonzero(weights)
    arrays = side.data.copy(), side.indices.view(np.int32), side.indptr.view(np.int64)
    chosen = sp.csr_array(arrays, shape=side.shape)[present].tocsc()
    vertices = present[chosen.indices]
    limits = np.append(0, np.cumsum(chosen.data * weights[vertices]))
    return vertices.astype(np.uint32), chosen.indptr, limits
