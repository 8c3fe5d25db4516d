"""Partitions: the scores of a given one, and the search for the highest Q."""

from typing import Any

import numpy as np

from .._graphs.graph import LEAST_EDGES, Graph
from .._kernels.jit import Array
from .._measure.divergences import Divergence, divergence_of
from .._partition.ensemble import best_partition
from .._partition.groups import count_of, singletons
from .._partition.scores import block_score, modularity_of
from .._partition.tier import Tier
from .._read.anything import as_graph
from .._read.labels import encoded
from .._runtime.checks import Seed, generator, number_between, whole_number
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
        return modularity_of(graph, *_encoded(graph, labels), resolution)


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
        return block_score(graph, *_encoded(graph, labels), divergence)


def communities(
    graph: Any,
    *,
    resolution: float = 1.0,
    n_communities: int | None = None,
    effort: int = 1,
    random_state: Seed = 0,
    n_jobs: int | None = None,
) -> Communities:
    """Search for the partition of the highest :func:`modularity`.

    Communities are connected, and one seed gives one answer at any thread count. A graph of fewer
    than two edges gives singletons.

    Args:
        graph: Anything that :func:`as_graph` takes.
        resolution: The weight of the null model. Above 1 it favours smaller communities.
        n_communities: Find exactly this many. If the graph itself is in pieces, a community may
            then be too.
        effort: A whole number that multiplies the work allowed. 20 is a thorough search.
        random_state: A seed, a NumPy generator, or None for a fresh one.
        n_jobs: The number of threads; by default, every core.
    """
    resolution = number_between("resolution", resolution, 0)
    effort, rng = whole_number("effort", effort), generator(random_state)
    count = None if n_communities is None else whole_number("n_communities", n_communities)
    with threads(n_jobs):
        graph = as_graph(graph)
        rows, columns = graph.matrix.shape
        size = rows + columns if graph.kind == "bipartite" else rows
        if count is not None and count > size:
            raise ValueError(
                f"n_communities={count} is more than the graph's {size:,} vertices: ask for fewer"
            )
        if count == size or (count is None and graph.n_edges < LEAST_EDGES):
            labels = singletons(size)
        elif count == 1:
            labels = np.zeros(size, np.uint32)
        else:
            labels = best_partition(Tier.of(graph, resolution), count, effort, rng)
        return _result(graph, labels, resolution)


def _result(graph: Graph, labels: Array, resolution: float) -> Communities:
    """Number the communities by falling size, and equal ones by their first vertex."""
    count = count_of(labels)
    first = np.full(count, len(labels))
    np.minimum.at(first, labels, np.arange(len(labels)))
    numbers = np.empty(count, np.uint32)
    numbers[np.lexsort((first, -np.bincount(labels)))] = np.arange(count)
    labels = numbers[labels]
    rows, columns = graph.matrix.shape
    sides = labels[:rows], labels[len(labels) - columns :]
    row_labels = sides[0].astype(np.int64)
    return Communities(
        labels=row_labels,
        col_labels=sides[1].astype(np.int64) if graph.kind == "bipartite" else row_labels,
        modularity=modularity_of(graph, *sides, resolution),
        n_communities=count,
        row_names=graph.row_names,
        col_names=graph.col_names,
    )


def _encoded(graph: Graph, labels: Any) -> tuple[Array, Array]:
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
