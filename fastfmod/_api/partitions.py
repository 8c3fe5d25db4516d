"""The scores of a given partition."""

from typing import Any

import numpy as np

from .._graphs.graph import Graph
from .._kernels.jit import Array
from .._measure.divergences import Divergence, divergence_of
from .._partition.scores import block_score, modularity_of
from .._read.anything import as_graph
from .._read.labels import encoded
from .._runtime.checks import number_between
from .._runtime.parallel import threads
from .communities_result import Communities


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
        return modularity_of(graph, *coded(graph, labels), resolution)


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
        return block_score(graph, *coded(graph, labels), divergence)


def coded(graph: Graph, labels: Any) -> tuple[Array, Array]:
    return encoded(graph, _of_result(graph, labels) if isinstance(labels, Communities) else labels)


def _of_result(graph: Graph, found: Communities) -> Any:
    """A result's labels, by name where the graph has the vertices in another order."""

    def side(labels: Array, theirs: Array, ours: Array | None) -> Any:
        if ours is None or np.array_equal(theirs, ours):
            return labels
        return dict(zip(theirs.tolist(), labels.tolist(), strict=True))

    rows = side(found.labels, found.row_names, graph._row_names)
    if graph.kind != "bipartite":
        return rows
    return rows, side(found.col_labels, found.col_names, graph._col_names)
