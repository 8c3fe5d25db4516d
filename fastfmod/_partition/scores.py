"""The scores of a given partition: Newman's Q, and the f-modularity of its blocks."""

import math

import numpy as np

from .._graphs.graph import Graph
from .._kernels import partitions
from .._kernels.jit import Array
from .._measure.divergences import BUILT_IN, FLOOR, Divergence
from .._runtime.parallel import Scratch, run
from .groups import Span, count_of, grouped, totals


def modularity_of(graph: Graph, rows: Array, columns: Array, resolution: float) -> float:
    """Q for uint32 labels; 0 without edges."""
    if not graph.n_edges:
        return 0.0
    inside = math.fsum(graph._csr.map(partitions.weight_inside, rows, columns)) / graph._total
    out, into = (sums / graph._total for sums in _margins(graph, rows, columns))
    return inside - resolution * float(out @ into)


def inside_shares(graph: Graph, labels: Array) -> Array:
    """Return the share of each community's edge ends whose other end is in it too."""
    rows, columns = graph._sides(labels)
    inside = np.empty(len(rows))
    graph._csr.map(partitions.weight_inside_by_row, rows, columns, inside)
    count = count_of(labels)
    ends = totals(rows, graph._row_sums, count) + totals(columns, graph._col_sums, count)
    return np.minimum(2 * totals(rows, inside, count) / np.where(ends, ends, 1), 1)


def block_score(graph: Graph, rows: Array, columns: Array, divergence: Divergence) -> float:
    """The best dual sum with D constant on each pair of blocks, for uint32 labels."""
    # A power of two keeps the squares in range, and rounds nothing: J = 0 stays exact.
    factor = 2.0 ** min(-math.frexp(graph._total)[1], 1023)
    pieces = _occupied_blocks(graph, rows, columns, factor)
    total = graph._total * factor
    null_total = total**2 - math.fsum(piece[2].sum() for piece in pieces)
    if null_total <= 0:
        raise ValueError(
            "one edge holds all the weight, to within rounding, so the null model is empty: "
            "compress the weights, for example with a logarithm"
        )

    def score(piece: tuple[Array, Array, Array]) -> tuple[float, float]:
        weight, product, same_edge = piece
        seen, null = weight / total, np.maximum(product - same_edge, 0) / null_total
        expected = np.where(null > 0, null, product / total**2)
        ratio = np.maximum(seen / np.maximum(expected, 1e-150), FLOOR)
        terms = divergence.gain(ratio) * seen - divergence.cost(ratio) * null
        return float(terms.sum()), float(null.sum())

    occupied, covered = map(math.fsum, zip(*run(score, pieces), strict=True))
    zero = 0.0 if divergence in BUILT_IN.values() else FLOOR
    empty = max(1 - covered, 0) * float(divergence.f(np.array([zero]))[0])
    return max(occupied + empty, 0.0)


def _margins(graph: Graph, rows: Array, columns: Array) -> tuple[Array, Array]:
    """The weight that leaves each community, and the weight that enters it."""
    if graph._undirected:
        out = np.bincount(rows, graph._row_sums)
        return out, out
    count = max(count_of(rows), count_of(columns))
    return totals(rows, graph._row_sums, count), totals(columns, graph._col_sums, count)


def _occupied_blocks(
    graph: Graph, rows: Array, columns: Array, factor: float
) -> list[tuple[Array, Array, Array]]:
    """In pieces: each block's weight, its margins' product, and what J takes off that product."""
    csr = graph._csr
    out, into = (sums * factor for sums in _margins(graph, rows, columns))
    members, spans = grouped(csr, rows)
    scratch = Scratch(lambda: np.zeros(len(into), np.int64))

    def collect(span: Span) -> tuple[Array, Array, Array]:
        most = min(span.last_entry - span.first_entry, len(out) * len(into))
        pairs, sums = np.empty((most, 2), np.uint32), np.empty((most, 2))
        with scratch.borrowed() as slots:
            inputs = *csr.arrays, factor, rows, columns, members
            count = partitions.block_sums(*inputs, slots, pairs, sums, span.start, span.stop)
        weight, squares = sums[:count].T.copy()
        product = out[pairs[:count, 0]] * into[pairs[:count, 1]]
        return weight, product, weight * factor if graph._survey.whole else squares

    return run(collect, spans)
