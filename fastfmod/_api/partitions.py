"""The scores of a given partition, and its quotient."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._graphs.graph import Graph
from .._graphs.graph_data import GraphData
from .._kernels.jit import Array
from .._measure.divergences import Divergence, divergence_of
from .._partition.numbering import LEFT_OUT, separate_left_out
from .._partition.scores import block_score, modularity_of
from .._read.dispatch import data_of
from .._read.labels import encode_labels, labels_in_graph_order
from .._runtime.checks import number_between
from .._runtime.parallel import threads
from .labelled import Labelled


def modularity(
    graph: Any, labels: Any, *, resolution: float = 1.0, n_jobs: int | None = None
) -> float:
    """Compute the modularity Q of a partition.

    It is Newman's on an undirected graph, Leicht and Newman's on a directed one, and Barber's on
    a bipartite one.

    Parameters
    ----------
    graph : graph-like
        Anything that :func:`as_graph` takes.
    labels : array-like, mapping, list of sets, table, path or result
        An array in row order, a mapping from vertex names, or a list of sets of vertices. For a
        bipartite graph, a pair of these. A :class:`Communities` or a level of a
        :class:`Multiscale` works too, and so do a frame or a file of vertices and labels, and
        another library's result. The label -1 marks a vertex that was left out, which counts as a
        community of its own, unless the other labels are all 1 or some are negative.
    resolution : float, default=1.0
        The weight of the null model. Above 1 it favours smaller communities.
    n_jobs : int, optional
        The number of threads. By default, every available core.

    Returns
    -------
    float
        The share of the weight inside communities, less the share that the degrees would give.

    Examples
    --------
    >>> import networkx as nx
    >>> import fastfmod as fm
    >>> graph = nx.barbell_graph(5, 0)  # two cliques, joined by one edge
    >>> round(fm.modularity(graph, [0] * 5 + [1] * 5), 3)
    0.452
    """
    resolution = number_between("resolution", resolution, 0)
    with threads(n_jobs):
        graph = data_of(graph)
        graph.require_edges()
        row_labels, col_labels = graph.split_sides(label_codes(graph, labels)[0])
        return modularity_of(graph, row_labels, col_labels, resolution)


def partition_score(
    graph: Any, labels: Any, f: str | Divergence = "js", *, n_jobs: int | None = None
) -> float:
    """Compute the in-sample f-modularity of a partition.

    The score is in-sample, so it rises with every split of a community. To compare partitions, or
    to choose a resolution, use :func:`evaluate`.

    Parameters
    ----------
    graph : graph-like
        Anything that :func:`as_graph` takes.
    labels : array-like, mapping, list of sets, table, path or result
        As for :func:`modularity`.
    f : {"js", "kl", "pearson", "hellinger", "tvd"} or Divergence, default="js"
        The divergence.
    n_jobs : int, optional
        The number of threads. By default, every available core.

    Returns
    -------
    float
        The highest dual sum among the D that are constant on each block. A block is the set of
        pairs between two communities, or inside one.

    See Also
    --------
    evaluate : The score of a partition on held-out edges.

    Notes
    -----
    The score is Σ J·f(F/J) over the blocks. A block without edges takes the limit J·f(0). A block
    that is one edge, whose ends have no other, has J = 0 and no best D. It takes D = F/(a·b).

    Examples
    --------
    >>> import networkx as nx
    >>> import fastfmod as fm
    >>> graph = nx.barbell_graph(5, 0)  # two cliques, joined by one edge
    >>> round(fm.partition_score(graph, [0] * 5 + [1] * 5, "kl"), 2)
    0.53
    >>> round(fm.partition_score(graph, range(10), "kl"), 2)  # every vertex alone scores higher
    0.88
    """
    divergence = divergence_of(f)
    with threads(n_jobs):
        graph = data_of(graph)
        graph.require_edges()
        row_labels, col_labels = graph.split_sides(label_codes(graph, labels)[0])
        return block_score(graph, row_labels, col_labels, divergence)


def quotient(graph: Any, labels: Any) -> Graph:
    """Build the graph of a partition's communities.

    Parameters
    ----------
    graph : graph-like
        Anything that :func:`as_graph` takes.
    labels : array-like, mapping, list of sets, table, path or result
        As for :func:`modularity`.

    Returns
    -------
    Graph
        Its vertices are the communities, named by their labels. A weight is the sum of those
        between two communities, and the weight inside a community becomes a self-loop. For a
        bipartite graph, both sides have every community.

    Notes
    -----
    With every vertex alone, the quotient has the modularity of ``labels``, unless some vertices
    were left out. Those become the one vertex -1, whereas :func:`modularity` counts each alone.

    Examples
    --------
    >>> import networkx as nx
    >>> import fastfmod as fm
    >>> graph = nx.barbell_graph(5, 0)  # two cliques, joined by one edge
    >>> fm.quotient(graph, ["left"] * 5 + ["right"] * 5).matrix.toarray().tolist()
    [[20.0, 1.0], [1.0, 20.0]]
    """
    graph = data_of(graph)
    values, _ = labels_in_graph_order(graph, labels)
    _, first, codes = np.unique(encode_labels(values), return_index=True, return_inverse=True)
    (rows, columns), cells = graph.split_sides(codes), graph.matrix.tocoo()
    entries = cells.data.astype(np.float64), (rows[cells.row], columns[cells.col])
    matrix = sp.csr_array(entries, shape=(len(first),) * 2)
    if graph.undirected:
        matrix = (matrix + matrix.T) / 2  # the two halves were summed in different orders
    return Graph(matrix, graph.kind, values[first], values[first])


def label_codes(graph: GraphData, labels: Any, may_lack: Array | None = None) -> tuple[Array, bool]:
    """Return a uint32 label for each vertex, and whether any has the label -1 and so is alone.

    The vertices in the mask ``may_lack`` need no label, and are alone if they have none.
    """
    values, has_none = labels_in_graph_order(graph, labels, may_lack)
    codes, left_out = encode_labels(values), is_left_out(values, labels)
    return separate_left_out(codes, left_out | has_none), bool(left_out.any())


def is_left_out(values: Array, labels: Any) -> Array:
    """Return whether each of the values of ``labels`` is a -1 that stands for no community.

    It is an ordinary label beside other negative ones, or beside 1 alone, as the sign of a vector.
    """
    is_text = values.dtype.kind in "OU"
    left_out = values == (str(LEFT_OUT) if is_text else LEFT_OUT)
    if left_out.any() and not isinstance(labels, Labelled):
        others = set(map(str, set(values[~left_out].tolist())))
        left_out &= not others <= {"1", "1.0"} and not any(x.startswith("-") for x in others)
    return left_out
