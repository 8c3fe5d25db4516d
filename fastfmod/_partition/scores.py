"""The scores of a given partition: Newman's Q, and the f-modularity of its blocks.

A block is the set of matrix cells that have one row label and one column label.

References
----------
Newman and Girvan, "Finding and evaluating community structure in networks", Physical Review E,
2004.

Leicht and Newman, "Community structure in directed networks", Physical Review Letters, 2008.

Barber, "Modularity and community detection in bipartite networks", Physical Review E, 2007.
"""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from .._graphs.csr import Csr
from .._graphs.graph_data import GraphData
from .._kernels import partitions
from .._kernels.jit import Array
from .._measure.divergences import BUILT_IN_DIVERGENCES, D_FLOOR, Divergence
from .._runtime.parallel import Scratch, run
from .labels import CommunityChunk, community_chunks, count_labels, sum_by_label

Result = TypeVar("Result")


def modularity_of(
    graph: GraphData, row_labels: Array, col_labels: Array, resolution: float
) -> float:
    """Return Q for uint32 labels, or 0 if the graph has no edges."""
    if not graph.n_edges:
        return 0.0
    inside = math.fsum(graph.csr.map(partitions.weight_inside, row_labels, col_labels))
    out_shares, in_shares = (x / graph.total for x in _volumes(graph, row_labels, col_labels))
    return inside / graph.total - resolution * float(out_shares @ in_shares)


def inside_shares(graph: GraphData, labels: Array) -> Array:
    """Return the share of each community's volume that comes from edges inside it."""
    row_labels, col_labels = graph.split_sides(labels)
    inside = np.empty(len(row_labels))
    graph.csr.map(partitions.weight_inside_by_row, row_labels, col_labels, inside)
    volumes = np.add(*_volumes(graph, row_labels, col_labels))
    inside = sum_by_label(row_labels, inside, len(volumes))
    return np.minimum(2 * inside / np.where(volumes, volumes, 1), 1)


def block_score(
    graph: GraphData, row_labels: Array, col_labels: Array, divergence: Divergence
) -> float:
    """Return the highest dual sum among the D that are constant on each block, for uint32 labels.

    The best D of a block is its share of the weight, F, divided by its share of the null model, J.
    """
    # Scaling keeps the squares in range. A power of two rounds nothing, so a J of 0 stays exact.
    factor = 2.0 ** min(-math.frexp(graph.total)[1], 1023)
    chunks = _nonempty_blocks(graph, row_labels, col_labels, factor)
    total = graph.total * factor
    null_total = total**2 - math.fsum(same_edge.sum() for _, _, same_edge in chunks)
    if null_total <= 0:
        raise ValueError(
            "one edge holds all the weight, to within rounding, so the null model is empty: "
            "compress the weights, for example with a logarithm"
        )

    def score_chunk(blocks: tuple[Array, Array, Array]) -> tuple[float, float]:
        """Return the blocks' part of the dual sum, and their share of the null model."""
        weights, products, same_edge = blocks
        observed = weights / total
        null = np.maximum(products - same_edge, 0) / null_total
        # Where J is 0, as for an edge whose ends have no other, the degree product stands in.
        expected = np.where(null > 0, null, products / total**2)
        ratios = np.maximum(observed / np.maximum(expected, 1e-150), D_FLOOR)
        terms = divergence.gain(ratios) * observed - divergence.cost(ratios) * null
        return float(terms.sum()), float(null.sum())

    nonempty_score, nonempty_null = map(math.fsum, zip(*run(score_chunk, chunks), strict=True))
    # An empty block adds J · f(0). A user's own f need not be defined at exactly 0.
    zero = 0.0 if divergence in BUILT_IN_DIVERGENCES.values() else D_FLOOR
    empty_score = max(1 - nonempty_null, 0) * float(divergence.f(np.array([zero]))[0])
    return max(nonempty_score + empty_score, 0.0)


def _volumes(graph: GraphData, row_labels: Array, col_labels: Array) -> tuple[Array, Array]:
    """Return each community's total out-degree, and its total in-degree."""
    if graph.undirected:
        volumes = np.bincount(row_labels, graph.row_sums)
        return volumes, volumes
    n_labels = max(count_labels(row_labels), count_labels(col_labels))
    return (
        sum_by_label(row_labels, graph.row_sums, n_labels),
        sum_by_label(col_labels, graph.col_sums, n_labels),
    )


def _nonempty_blocks(
    graph: GraphData, row_labels: Array, col_labels: Array, factor: float
) -> list[tuple[Array, Array, Array]]:
    """Sum the weights, multiplied by ``factor``, over each block that has an edge.

    Returns three arrays for each chunk of rows, with an entry for each block:

    - its weight;
    - the product of its row community's volume and its column community's;
    - the part of that product that pairs an edge with itself, which J leaves out.
    """
    row_volumes, col_volumes = (x * factor for x in _volumes(graph, row_labels, col_labels))

    def summarise(blocks: Array, weights: Array, squares: Array) -> tuple[Array, Array, Array]:
        products = row_volumes[blocks[:, 0]] * col_volumes[blocks[:, 1]]
        # A whole weight w counts as w edges of weight 1, and any other as one edge of weight w.
        same_edge = weights * factor if graph.stats.has_whole_weights else squares
        return weights, products, same_edge

    return map_block_sums(summarise, graph.csr, row_labels, col_labels, factor)


def map_block_sums(
    function: Callable[[Array, Array, Array], Result],
    csr: Csr,
    row_labels: Array,
    col_labels: Array,
    factor: float = 1.0,
) -> list[Result]:
    """Call ``function(blocks, weights, squares)`` on each chunk of the blocks that have an edge.

    ``blocks`` (n, 2) has their row and column labels. ``weights`` and ``squares`` (n,) have their
    sums of the weights, multiplied by ``factor``, and of the squares of those.
    """
    n_row_labels, n_col_labels = count_labels(row_labels), count_labels(col_labels)
    members, chunks = community_chunks(csr, row_labels)
    kernel = Scratch(lambda: np.zeros(n_col_labels, np.int64)).lend_to(partitions.block_sums)

    def sum_chunk(chunk: CommunityChunk) -> Result:
        max_blocks = min(chunk.n_entries, n_row_labels * n_col_labels)
        blocks, sums = np.empty((max_blocks, 2), np.uint32), np.empty((max_blocks, 2))
        n_blocks = kernel(
            csr.arrays, factor, row_labels, col_labels, members, blocks, sums, *chunk.span
        )
        weights, squares = sums[:n_blocks].T.copy()
        return function(blocks[:n_blocks], weights, squares)

    return run(sum_chunk, chunks)
