"""The test by shuffles: the top singular value of all edges, beside that of random graphs.

It needs no held-out edges, so it sees structure in a small or a faint graph where those cannot.
"""

import math

import numpy as np

from .._holdout.split import Split
from .._kernels import lanczos
from .._runtime.parallel import run
from ..linalg._subspace import regularised
from .edge_list import EdgeList

_MOST_SHUFFLES = 199  # the fewest with which an exact test reaches 0.005
_EDGES_SHUFFLED = 2_000_000  # in all, which takes a few seconds; a larger graph gets fewer shuffles
_SKEW = 5  # the top value's law is skewed, so its tail is up to this many times Student's
_LANCZOS_STEPS = 40  # these settle the top value to well within its spread over shuffles


def p_value(split: Split, rng: np.random.Generator) -> float:
    """Return the chance that a random graph with these degrees has so high a singular value.

    It stops at the first shuffle that does as well (Besag and Clifford, 1991), so noise is cheap.
    """
    observations, table = split.observations, split.whole
    counts = table.total / table.quantum / (1 + table.undirected) if table.quantum else 0
    n_shuffles = min(int(_EDGES_SHUFFLED / max(split.graph.n_edges, counts)), _MOST_SHUFFLES)
    if n_shuffles < 2:  # they have no spread
        return 1.0
    weights = table.csr.data.astype(np.float64)
    weights = np.round(weights / table.quantum) if table.quantum else weights
    edges = EdgeList.of(table.csr.with_data(weights), split.graph.kind, observations.unit).tied()
    # A tie, as in a graph that no swap can change, is not evidence.
    observed = _top_value(edges, rng) * (1 - 1e-4)

    def shuffled_top(rng: np.random.Generator) -> float:
        return _top_value(edges.shuffled(rng, loops=observations.loops), rng)

    tops: list[float] = []
    while len(tops) < n_shuffles:
        tops += run(shuffled_top, rng.spawn(min(len(tops) + 2, n_shuffles - len(tops))))
        if max(tops) >= observed:
            return 1 / (1 + int(np.argmax(np.array(tops) >= observed)))
    return min(1 / (n_shuffles + 1), _tail(observed, tops))


def _tail(observed: float, tops: list[float]) -> float:
    """Return the chance of a further value so far above these, by their mean and spread."""
    from scipy.special import stdtr

    spread = max(float(np.std(tops, ddof=1)), 1e-4 * observed) * math.sqrt(1 + 1 / len(tops))
    return _SKEW * float(stdtr(len(tops) - 1, (np.mean(tops) - observed) / spread))


def _top_value(edges: EdgeList, rng: np.random.Generator) -> float:
    """Return the top singular value of the matrix whose spectrum the vectors' test takes."""
    rows, columns, weights = edges.entries()
    weights = weights / weights.mean()
    sides = []
    for ends, size in zip((rows, columns), edges.shape, strict=True):
        degrees = np.bincount(ends, weights, size)
        present = np.flatnonzero(degrees)  # isolated vertices would only slow the steps
        roots = np.sqrt(regularised(degrees[present]))
        pull = roots * degrees[present] / math.sqrt(weights.sum())
        sides.append((np.maximum(np.cumsum(degrees > 0)[ends] - 1, 0), roots, pull))
    (rows, row_roots, row_pull), (columns, col_roots, col_pull) = sides
    weights *= row_roots[rows] * col_roots[columns]
    vectors = np.zeros(len(row_pull)), rng.standard_normal(len(col_pull))
    norms = np.zeros(2 * _LANCZOS_STEPS + 1)
    lanczos.bidiagonalise(rows, columns, weights, row_pull, col_pull, *vectors, norms)
    bidiagonal = np.diag(norms[1::2]) + np.diag(norms[2:-1:2], 1)
    return math.sqrt(max(np.linalg.eigvalsh(bidiagonal.T @ bidiagonal)[-1], 0))
