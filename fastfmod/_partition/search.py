"""``communities``: the partition of the highest Q that the search can find."""

from typing import Any

import numpy as np

from .._checks import Seed, generator, number_between, whole_number
from .._graph import LEAST_EDGES, Graph
from .._input import as_graph
from .._kernels.jit import Array
from .._parallel import threads
from .ensemble import best_partition
from .groups import count_of, singletons
from .level import Level
from .result import Communities
from .scores import modularity_of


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
            labels = best_partition(Level.of(graph, resolution), count, effort, rng)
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
