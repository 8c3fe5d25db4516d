"""The scores of a given partition: Newman's Q, and the f-modularity of its blocks."""

import math
from typing import Any

import numpy as np

from .._checks import number_between
from .._divergences import BUILT_IN, FLOOR, Divergence, divergence_of
from .._graph import Graph
from .._input import as_graph
from .._kernels import blocks
from .._kernels.jit import Array
from .._parallel import run, threads
from .groups import Scratch, Span, count_of, grouped
from .labels import encoded


def modularity(
    graph: Any, labels: Any, *, resolution: float = 1.0, n_jobs: int | None = None
) -> float:
    """The modularity Q of a partition.

    It is Newman's on an undirected graph, Leicht and Newman's on a directed one, and Barber's on
    a bipartite one.

    Args:
        graph: Anything that :func:`as_graph` takes.
        labels: An array in row order, a mapping from vertex names or a list of vertex sets; for a
            bipartite graph, a pair of these. Or a :class:`Communities`.
        resolution: The weight of the null model. Above 1 it favours smaller communities.
        n_jobs: The number of threads; by default, every core.
    """
    resolution = number_between("resolution", resolution, 0)
    with threads(n_jobs):
        graph = as_graph(graph)
        graph._require_edges()
        return modularity_of(graph, *encoded(graph, labels), resolution)


def modularity_of(graph: Graph, rows: Array, columns: Array, resolution: float) -> float:
    """Q for uint32 labels; 0 without edges."""
    if not graph.n_edges:
        return 0.0
    csr = graph._csr
    if graph._survey.least == graph._survey.greatest:
        csr = csr.with_data(csr.data[:1])
    inside = math.fsum(csr.map(blocks.weight_inside, rows, columns)) / graph._total
    out, into = (sums / graph._total for sums in _margins(graph, rows, columns))
    return inside - resolution * float(out @ into)


def partition_score(
    graph: Any, labels: Any, f: str | Divergence = "js", *, n_jobs: int | None = None
) -> float:
    """The f-modularity of a partition: the best dual sum with D constant on each pair of blocks.

    That is Σ J·f(F/J) over the blocks. A block without edges takes the limit J·f(0). A block that
    is one edge whose ends have no other has J = 0 and no best D; it takes D = F/(a·b).

    Args:
        graph: Anything that :func:`as_graph` takes.
        labels: As for :func:`modularity`.
        f: ``"js"``, ``"kl"``, ``"pearson"``, ``"hellinger"``, ``"tvd"`` or a :class:`Divergence`.
        n_jobs: The number of threads; by default, every core.
    """
    divergence = divergence_of(f)
    with threads(n_jobs):
        graph = as_graph(graph)
        graph._require_edges()
        # A power of two keeps the squares in range, and rounds nothing: J = 0 stays exact.
        factor = 2.0 ** min(-math.frexp(graph._total)[1], 1023)
        pieces = _occupied_blocks(graph, *encoded(graph, labels), factor)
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
    return np.bincount(rows, graph._row_sums, count), np.bincount(columns, graph._col_sums, count)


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
            inputs = csr.indptr, csr.indices, csr.data, factor, rows, columns, members
            count = blocks.block_sums(*inputs, slots, pairs, sums, span.start, span.stop)
        weight, squares = sums[:count].T.copy()
        product = out[pairs[:count, 0]] * into[pairs[:count, 1]]
        return weight, product, weight * factor if graph._survey.whole else squares

    return run(collect, spans)
