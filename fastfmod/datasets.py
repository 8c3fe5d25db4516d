"""Graphs whose structure is known: the paper's block model, planted partitions and shuffles."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from ._evidence.edge_list import EdgeList
from ._graphs.graph import Graph
from ._holdout.observations import checked_unit, could_be_counts
from ._measure.divergences import Divergence, divergence_of
from ._read.anything import as_graph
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
"""The groups of communities at the paper's five stages of contraction; their ranks are 5 to 1."""


def block_model(alpha: float, *, size: int = 200, n_communities: int = 5) -> NDArray[np.float64]:
    """The paper's table of edge probabilities: ∝ 1 inside a community and ``alpha`` outside.

    Communities are equal runs of rows and of columns.
    """
    alpha = checks.number_between("alpha", alpha, 0)
    community = _runs(checks.whole_number("size", size), n_communities)
    return _probabilities(np.where(community[:, None] == community, 1.0, alpha))


def contract(probabilities: ArrayLike, groups: Iterable[Iterable[int]]) -> NDArray[np.float64]:
    """Merge each group of a block model's communities, spreading its probability evenly.

    ``groups`` names every community once, as each of :data:`PAPER_STAGES` does.
    """
    table, listed = _probabilities(probabilities), [list(group) for group in groups]
    named = sorted(community for group in listed for community in group)
    if named != list(range(len(named))):
        raise ValueError(f"groups must name each community 0, 1, … once, not {named}")
    rows, columns = (_runs(size, len(named)) for size in table.shape)
    for group in listed:
        block = np.ix_(np.isin(rows, group), np.isin(columns, group))
        table[block] = table[block].mean()
    return table


def true_information(probabilities: ArrayLike, f: str | Divergence = "kl") -> float:
    """The f-mutual information between the row and the column of a table of probabilities."""
    table = _probabilities(probabilities)
    product = np.outer(table.sum(axis=1), table.sum(axis=0))
    possible = product > 0
    return _mean_of_f(f, table[possible] / product[possible], product[possible])


def sample(
    probabilities: ArrayLike, n_edges: int = 40_000, *, random_state: checks.Seed = 0
) -> Any:
    """The counts of ``n_edges`` independent draws from a table, as a SciPy ``csr_array``.

    The rows and columns are two different sets: score it with ``kind="bipartite"``.
    """
    table, rng = _probabilities(probabilities), checks.generator(random_state)
    counts = rng.multinomial(checks.whole_number("n_edges", n_edges), table.ravel())
    return sp.csr_array(counts.reshape(table.shape), dtype=np.float64)


def planted(n: int, k: int, degree: float, mixing: float, *, random_state: checks.Seed = 0) -> Any:
    """A simple undirected graph with ``k`` planted communities, as a float32 ``csr_array``.

    Vertex i is in community ``i % k`` and has a Pareto(2) weight, capped at √n / 3. Each of
    ``n * degree / 2`` edges picks a community for one end, draws one anew for the other with
    probability ``mixing``, and picks the vertices by weight. Loops and repeats are left out.
    """
    k = checks.whole_number("k", k)
    n = checks.whole_number("n", n, least=k)
    remaining = round(n * checks.number_between("degree", degree, 0) / 2)
    mixing = checks.number_between("mixing", mixing, 0, 1)
    rng = checks.generator(random_state)
    members = np.argsort(np.arange(n) % k, kind="stable")
    weights = np.minimum(1 + rng.pareto(2, n), np.sqrt(n) / 3)
    weights /= np.bincount(members % k, weights)[members % k]
    limits = np.cumsum(weights)  # community c covers (c, c + 1]

    def draw(communities: NDArray[np.int64]) -> NDArray[np.int64]:
        points = communities + rng.random(len(communities))
        order = np.argsort(points)  # a sorted search stays in the cache
        ends = np.empty_like(communities)
        ends[order] = members[np.searchsorted(limits[:-1], points[order])]
        return ends

    pieces = [np.empty((2, 0), np.int32)]
    while remaining:
        count = min(remaining, 1 << 20)
        home = rng.integers(k, size=count)
        away = np.where(rng.random(count) < mixing, rng.integers(k, size=count), home)
        ends = np.array([draw(home), draw(away)], np.int32)
        pieces.append(ends[:, ends[0] != ends[1]])
        remaining -= count
    first, second = np.concatenate(pieces, axis=1)
    del pieces
    half = sp.csr_array((np.ones(len(first), bool), (first, second)), shape=(n, n))
    return (half + half.T).astype(np.float32)


def planted_information(k: int, mixing: float, f: str | Divergence = "kl") -> float:
    """The true f-mutual information of :func:`planted`."""
    k, mixing = checks.whole_number("k", k), checks.number_between("mixing", mixing, 0, 1)
    return _mean_of_f(f, np.array([mixing + (1 - mixing) * k, mixing]), np.array([1, k - 1]) / k)


def shuffle(graph: Any, *, holdout: str = "auto", random_state: checks.Seed = 0) -> Graph:
    """A random graph with the same vertices, kind and degrees.

    With ``holdout="pairs"`` edges are swapped, making no loop or repeat, and the weights are dealt
    out anew. With ``"edges"`` the weights are counts, and the ends of their units are matched anew.
    ``"auto"`` takes unequal whole weights in a dense table for counts.
    """
    graph = as_graph(graph)
    if checked_unit(graph, holdout) == "auto":
        holdout = "edges" if could_be_counts(graph) else "pairs"
    edges = EdgeList.of(graph._csr, graph.kind, holdout)
    matrix = edges.shuffled(checks.generator(random_state)).matrix()
    return Graph(matrix, graph.kind, graph._row_names, graph._col_names)


def _runs(size: int, count: int) -> NDArray[np.int64]:
    if checks.whole_number("n_communities", count) > size:
        raise ValueError(f"{size} vertices cannot form {count} communities: ask for fewer")
    return np.arange(size) * count // size


def _probabilities(table: ArrayLike) -> NDArray[np.float64]:
    table = np.asarray(table, dtype=np.float64)
    if table.ndim != 2 or not np.isfinite(table).all() or (table < 0).any() or not table.any():
        raise ValueError("probabilities must be a 2-D table: finite, not negative and not all 0")
    return table / table.sum()


def _mean_of_f(f: str | Divergence, ratios: NDArray[Any], shares: NDArray[Any]) -> float:
    # At a ratio of 0, f is taken as its limit: a user's own f may hold a logarithm.
    return max(0.0, float(shares @ divergence_of(f).f(np.maximum(ratios, 1e-300))))
