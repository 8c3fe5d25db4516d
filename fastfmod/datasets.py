"""Graphs whose structure is known: the paper's block model, planted partitions and shuffles."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from ._evidence.edge_list import EdgeList
from ._graphs.graph import Graph
from ._holdout.observations import check_holdout, could_be_counts
from ._measure.divergences import Divergence, divergence_of
from ._read.dispatch import data_of
from ._runtime import checks

__all__ = [
    "PAPER_STAGES",
    "block_model",
    "contract",
    "planted",
    "planted_information",
    "sample",
    "shuffle",
    "true_information",
]

PAPER_STAGES = (
    ((0,), (1,), (2,), (3,), (4,)),
    ((0, 1), (2,), (3,), (4,)),
    ((0, 1), (2, 3), (4,)),
    ((0, 1), (2, 3, 4)),
    ((0, 1, 2, 3, 4),),
)
"""The groups of communities that :func:`contract` merges at each of the paper's five stages.

Examples
--------
>>> import fastfmod as fm
>>> [len(groups) for groups in fm.datasets.PAPER_STAGES]  # each stage's rank
[5, 4, 3, 2, 1]
"""

# The edges that ``planted`` draws at once. More need larger temporary arrays. Changing this number
# changes the large graphs that a seed gives.
_EDGES_PER_BATCH = 1 << 20


def block_model(alpha: float, *, size: int = 200, n_communities: int = 5) -> NDArray[np.float64]:
    """Return the paper's block model, as a table of edge probabilities.

    A cell is proportional to 1 inside a community, and to ``alpha`` between two. Each community is
    a range of consecutive rows and columns, and their sizes are as equal as possible.

    Parameters
    ----------
    alpha : float
        The probability of an edge between communities, relative to one inside. At 1, there is no
        structure.
    size : int, default=200
        The number of rows, and of columns.
    n_communities : int, default=5
        The number of communities.

    Returns
    -------
    ndarray of shape (size, size)
        The probabilities, which sum to 1.

    Examples
    --------
    >>> import fastfmod as fm
    >>> print(24 * fm.datasets.block_model(0.5, size=4, n_communities=2))
    [[2. 2. 1. 1.]
     [2. 2. 1. 1.]
     [1. 1. 2. 2.]
     [1. 1. 2. 2.]]
    """
    alpha = checks.number_between("alpha", alpha, 0)
    community = _block_labels(checks.whole_number("size", size), n_communities)
    return _as_probabilities(np.where(community[:, None] == community, 1.0, alpha))


def contract(probabilities: ArrayLike, groups: Iterable[Iterable[int]]) -> NDArray[np.float64]:
    """Merge groups of a block model's communities.

    The cells whose row and column both lie in one group are replaced by their mean.

    Parameters
    ----------
    probabilities : array-like of shape (n_rows, n_columns)
        A table with communities of equal size, as :func:`block_model` returns.
    groups : iterable of iterables of int
        The communities to merge, as in each of :data:`PAPER_STAGES`. Every community must be in
        exactly one group.

    Returns
    -------
    ndarray of shape (n_rows, n_columns)
        A new table of probabilities, which sum to 1.

    Examples
    --------
    >>> import fastfmod as fm
    >>> table = fm.datasets.block_model(0, size=3, n_communities=3)
    >>> print(6 * fm.datasets.contract(table, [(0, 1), (2,)]))
    [[1. 1. 0.]
     [1. 1. 0.]
     [0. 0. 2.]]
    """
    table = _as_probabilities(probabilities)
    group_lists = [list(group) for group in groups]
    named = sorted(community for group in group_lists for community in group)
    if named != list(range(len(named))):
        raise ValueError(f"groups must name each community 0, 1, … once, not {named}")
    rows, columns = (_block_labels(size, len(named)) for size in table.shape)
    for group in group_lists:
        block = np.ix_(np.isin(rows, group), np.isin(columns, group))
        table[block] = table[block].mean()
    return table


def true_information(probabilities: ArrayLike, f: str | Divergence = "kl") -> float:
    """Return the f-mutual information between the row and the column of a table of probabilities.

    Parameters
    ----------
    probabilities : array-like of shape (n_rows, n_columns)
        A non-negative table. It is scaled to sum to 1.
    f : {"js", "kl", "pearson", "hellinger", "tvd"} or Divergence, default="kl"
        The divergence.

    Returns
    -------
    float
        The exact value. For KL, it is in nats.

    Examples
    --------
    Two separate communities share log 2 nats:

    >>> import fastfmod as fm
    >>> print(f"{fm.datasets.true_information([[0.5, 0], [0, 0.5]]):.4f}")
    0.6931
    """
    table = _as_probabilities(probabilities)
    product = np.outer(table.sum(axis=1), table.sum(axis=0))
    support = product > 0
    return _mean_of_f(f, table[support] / product[support], product[support])


def sample(
    probabilities: ArrayLike, n_edges: int = 40_000, *, random_state: checks.Seed = 0
) -> Any:
    """Draw independent edges from a table of probabilities, and return their counts.

    The rows and the columns are different sets of vertices, so read the result with
    ``kind="bipartite"``.

    Parameters
    ----------
    probabilities : array-like of shape (n_rows, n_columns)
        A non-negative table. It is scaled to sum to 1.
    n_edges : int, default=40000
        The number of draws.
    random_state : int, Generator, RandomState or None, default=0
        The seed.

    Returns
    -------
    scipy.sparse.csr_array of shape (n_rows, n_columns)
        How often each cell was drawn, as float64.

    Examples
    --------
    >>> import fastfmod as fm
    >>> counts = fm.datasets.sample(fm.datasets.block_model(0.1))
    >>> print(counts.shape, counts.sum())
    (200, 200) 40000.0
    >>> fm.f_modularity(fm.as_graph(counts, kind="bipartite")).rank
    5
    """
    table, rng = _as_probabilities(probabilities), checks.generator(random_state)
    counts = rng.multinomial(checks.whole_number("n_edges", n_edges), table.ravel())
    return sp.csr_array(counts.reshape(table.shape), dtype=np.float64)


def planted(n: int, k: int, degree: float, mixing: float, *, random_state: checks.Seed = 0) -> Any:
    """Generate an undirected graph with planted communities and uneven degrees.

    Vertex ``i`` is in community ``i % k``. It gets a Pareto(2) weight, capped at √n / 3. Each edge
    picks a random community for its first endpoint, and usually the same one for its second. Each
    endpoint is then drawn from its community, by weight. Self-loops and repeated edges are dropped.

    Parameters
    ----------
    n : int
        The number of vertices.
    k : int
        The number of communities.
    degree : float
        The mean degree, before self-loops and repeated edges are dropped.
    mixing : float
        The probability that the second endpoint's community is drawn anew, from all ``k``. At 0,
        the communities are disconnected. At 1, there is no structure.
    random_state : int, Generator, RandomState or None, default=0
        The seed.

    Returns
    -------
    scipy.sparse.csr_array of shape (n, n)
        The symmetric adjacency matrix of zeros and ones, as float32.

    Examples
    --------
    >>> import fastfmod as fm
    >>> graph = fm.datasets.planted(300, 3, 20, 0.1)
    >>> graph.shape
    (300, 300)
    >>> fm.communities(graph).labels[:6].tolist()
    [0, 1, 2, 0, 1, 2]
    """
    k = checks.whole_number("k", k)
    n = checks.whole_number("n", n, least=k)
    remaining = round(n * checks.number_between("degree", degree, 0) / 2)
    mixing = checks.number_between("mixing", mixing, 0, 1)
    rng = checks.generator(random_state)
    # ``members`` lists the vertices by community. ``weights`` follows that order, and sums to 1 in
    # each community. So community c covers the interval (c, c + 1] of the cumulative weights.
    members = np.argsort(np.arange(n) % k, kind="stable")
    weights = np.minimum(1 + rng.pareto(2, n), np.sqrt(n) / 3)
    weights /= np.bincount(members % k, weights)[members % k]
    cumulative = np.cumsum(weights)

    def draw_vertices(communities: NDArray[np.int64]) -> NDArray[np.int64]:
        """Draw a vertex from each of the given communities, by weight."""
        points = communities + rng.random(len(communities))
        order = np.argsort(points)  # Searching in sorted order avoids cache misses.
        ends = np.empty_like(communities)
        ends[order] = members[np.searchsorted(cumulative[:-1], points[order])]
        return ends

    batches = [np.empty((2, 0), np.int32)]
    while remaining:
        count = min(remaining, _EDGES_PER_BATCH)
        first_communities = rng.integers(k, size=count)
        redrawn = rng.random(count) < mixing
        second_communities = np.where(redrawn, rng.integers(k, size=count), first_communities)
        ends = np.array(
            [draw_vertices(first_communities), draw_vertices(second_communities)], np.int32
        )
        batches.append(ends[:, ends[0] != ends[1]])
        remaining -= count
    first, second = np.concatenate(batches, axis=1)
    del batches  # Lower the peak memory.
    # Booleans add up by logical or, which removes repeated edges.
    one_way = sp.csr_array((np.ones(len(first), bool), (first, second)), shape=(n, n))
    return (one_way + one_way.T).astype(np.float32)


def planted_information(k: int, mixing: float, f: str | Divergence = "kl") -> float:
    """Return the f-mutual information of the model that :func:`planted` draws from.

    Parameters
    ----------
    k : int
        The number of communities.
    mixing : float
        The mixing probability, from 0 to 1, as in :func:`planted`.
    f : {"js", "kl", "pearson", "hellinger", "tvd"} or Divergence, default="kl"
        The divergence.

    Returns
    -------
    float
        The model's exact value, which ignores that self-loops and repeated edges are dropped.

    Examples
    --------
    Four disconnected communities give log 4 nats, and mixing lowers that:

    >>> import fastfmod as fm
    >>> print(f"{fm.datasets.planted_information(4, 0):.3f}")
    1.386
    >>> print(f"{fm.datasets.planted_information(4, 0.1):.3f}")
    1.038
    """
    k, mixing = checks.whole_number("k", k), checks.number_between("mixing", mixing, 0, 1)
    # Both arrays are for pairs of vertices in [the same community, different communities].
    ratios = np.array([mixing + (1 - mixing) * k, mixing])
    shares = np.array([1, k - 1]) / k
    return _mean_of_f(f, ratios, shares)


def shuffle(graph: Any, *, holdout: str = "auto", random_state: checks.Seed = 0) -> Graph:
    """Return a random graph with the same vertices, kind and degrees.

    Parameters
    ----------
    graph : graph-like
        Anything that :func:`~fastfmod.as_graph` accepts.
    holdout : {"auto", "edges", "pairs"}, default="auto"
        What one observation is. With ``"pairs"``, edges swap endpoints without making self-loops or
        repeated edges, and the weights are permuted. That keeps each vertex's number of neighbours.
        With ``"edges"``, the weights count events, whose endpoints are matched again at random.
        That keeps each vertex's total weight. ``"auto"`` means ``"edges"`` for a dense table of
        unequal whole numbers, and ``"pairs"`` otherwise.
    random_state : int, Generator, RandomState or None, default=0
        The seed.

    Returns
    -------
    Graph
        The shuffled graph, with the same vertex names.

    Examples
    --------
    >>> import fastfmod as fm
    >>> graph = fm.datasets.planted(400, 4, 20, 0.1)
    >>> shuffled = fm.datasets.shuffle(graph)
    >>> print((shuffled.matrix.sum(axis=1) == graph.sum(axis=1)).all())
    True
    >>> print(fm.f_modularity(graph).rank, fm.f_modularity(shuffled).rank)
    4 1
    """
    graph = data_of(graph)
    if check_holdout(graph, holdout) == "auto":
        holdout = "edges" if could_be_counts(graph) else "pairs"
    edges = EdgeList.of(graph.csr, graph.kind, holdout)
    matrix = edges.shuffled(checks.generator(random_state)).matrix()
    return Graph(matrix, graph.kind, graph.own_row_names, graph.own_col_names)


def _block_labels(size: int, count: int) -> NDArray[np.int64]:
    """Return labels that cut ``size`` vertices into ``count`` ranges of nearly equal length."""
    if checks.whole_number("n_communities", count) > size:
        raise ValueError(f"{size} vertices cannot form {count} communities: ask for fewer")
    return np.arange(size) * count // size


def _as_probabilities(table: ArrayLike) -> NDArray[np.float64]:
    """Check a table, and return a copy that sums to 1."""
    table = np.asarray(table, dtype=np.float64)
    if table.ndim != 2 or not np.isfinite(table).all() or (table < 0).any() or not table.any():
        raise ValueError("probabilities must be a 2-D table: finite, not negative and not all 0")
    return table / table.sum()


def _mean_of_f(f: str | Divergence, ratios: NDArray[Any], shares: NDArray[Any]) -> float:
    # Keep the ratios above 0, because a user's own f may take their logarithm.
    """Return Σ shares · f(ratios), which is the f-divergence if the shares are the null model's."""
    return max(0.0, float(shares @ divergence_of(f).f(np.maximum(ratios, 1e-300))))
