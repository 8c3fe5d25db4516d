"""The scores of a given partition, and its quotient."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._graphs.graph import Graph
from .._kernels.jit import Array
from .._measure.divergences import Divergence, divergence_of
from .._partition.numbering import LEFT_OUT, each_alone
from .._partition.scores import block_score, modularity_of
from .._read.anything import as_graph
from .._read.labels import codes_of, listed
from .._runtime.checks import number_between
from .._runtime.parallel import threads
from .labelled import Labelled


def modularity(
    graph: Any, labels: Any, *, resolution: float = 1.0, n_jobs: int | None = None
) -> float:
    """The modularity Q of a partition.

    It is Newman's on an undirected graph, Leicht and Newman's on a directed one, and Barber's on
    a bipartite one.

    Args:
        graph: Anything that :func:`as_graph` takes.
        labels: An array in row order, a mapping from vertex names or a list of vertex sets; for a
            bipartite graph, a pair of these. Or a :class:`Communities`, or a level. Among labels
            from 0, -1 marks a vertex that was left out, which counts as a community of its own.
        resolution: The weight of the null model. Above 1 it favours smaller communities.
        n_jobs: The number of threads; by default, every core.
    """
    resolution = number_between("resolution", resolution, 0)
    with threads(n_jobs):
        graph = as_graph(graph)
        graph._require_edges()
        return modularity_of(graph, *_coded(graph, labels), resolution)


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
        return block_score(graph, *_coded(graph, labels), divergence)


def quotient(graph: Any, labels: Any) -> Graph:
    """The graph of the communities, whose weights are the sums of those between them.

    Its vertices are named by the labels. The weight inside a community becomes a loop, so the
    modularity of its single vertices is that of ``labels``. Both sides of a bipartite graph's
    quotient have every community. The vertices that were left out are the one vertex -1. They
    count alone in the modularity of ``labels``, so the two then differ.

    Args:
        graph: Anything that :func:`as_graph` takes.
        labels: As for :func:`modularity`.
    """
    graph = as_graph(graph)
    values = listed(graph, labels)
    _, first, codes = np.unique(codes_of(values), return_index=True, return_inverse=True)
    (rows, columns), cells = graph._sides(codes), graph.matrix.tocoo()
    entries = cells.data.astype(np.float64), (rows[cells.row], columns[cells.col])
    matrix = sp.csr_array(entries, shape=(len(first),) * 2)
    if graph._undirected:
        matrix = (matrix + matrix.T) / 2  # the two halves were summed in different orders
    return Graph(matrix, graph.kind, values[first], values[first])


def _coded(graph: Graph, labels: Any) -> tuple[Array, Array]:
    """Among labels from 0, as a search gives them, -1 marks a vertex that counts alone."""
    values = listed(graph, labels)
    marks = (str(LEFT_OUT), "0") if values.dtype.kind in "OU" else (LEFT_OUT, 0)
    left_out = values == marks[0]
    if left_out.any() and not isinstance(labels, Labelled):
        left_out &= (values == marks[1]).any() and (values.dtype.kind in "OU" or values.min() == -1)
    return graph._sides(each_alone(codes_of(values), left_out))
