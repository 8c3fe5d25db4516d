"""The test by shuffles: the extreme eigenvalues of all edges, beside those of random graphs.

It needs no held-out edges, so it sees structure in a small or a faint graph where those cannot.
"""

import math

import numpy as np

from .._holdout.observations import Observations
from .._kernels import lanczos
from .._kernels.jit import Array
from .._runtime.parallel import run, spans
from .edge_list import EdgeList

_MOST_SHUFFLES = 199  # the fewest with which an exact test reaches 0.005
_EDGES_SHUFFLED = 2_000_000  # in all, which takes a few seconds; a larger graph gets fewer shuffles
_EDGES_AT_ONCE = 1 << 13  # the shuffles of a small graph share their calls
_SKEW = 5  # an extreme value's law is skewed, so its tail is up to this many times Student's


def p_value(observations: Observations, rng: np.random.Generator) -> float:
    """Return the chance that a random graph with these degrees has so extreme an eigenvalue.

    It stops at the first shuffle that does as well (Besag and Clifford, 1991), so noise is cheap.
    """
    table = observations.tempered(observations.power)
    counts = table.total / table.event_weight / (1 + table.undirected) if table.event_weight else 0
    n_edges = math.ceil(max(observations.graph.n_edges, counts))
    if (n_shuffles := min(_EDGES_SHUFFLED // n_edges, _MOST_SHUFFLES)) < 2:  # they have no spread
        return 1.0
    weights = table.csr.data.astype(np.float64)
    weights = np.round(weights / table.event_weight) if table.event_weight else weights
    kind, unit = observations.graph.kind, observations.unit
    edges = EdgeList.of(table.csr.with_data(weights), kind, unit).tied()

    def shuffled(batch: tuple[int, np.random.Generator]) -> Array:
        count, rng = batch
        return _extremes(edges.shuffled(rng, count, observations.loops), rng)

    # A tie, as in a graph that no swap can change, is not evidence.
    values = _extremes(edges, rng) * (1 - 1e-4)
    while (done := len(values) - 1) < n_shuffles:
        more = min(2 * done + 2, n_shuffles - done)
        sizes = [stop - start for start, stop in spans(more, -(-_EDGES_AT_ONCE // n_edges))]
        batches = list(zip(sizes, rng.spawn(len(sizes)), strict=True))
        values = np.vstack([values, *run(shuffled, batches)])
        as_extreme = values[1:] >= values[0]
        if as_extreme.any(axis=0).all():
            return 1 / (1 + int(as_extreme.argmax(axis=0).max()))
    # An undirected graph has two extremes, which share the level.
    ends = values.T[~as_extreme.any(axis=0)]
    return values.shape[1] * min(1 / (n_shuffles + 1), *(_tail(x[0], x[1:]) for x in ends))


def _tail(observed: float, others: Array) -> float:
    """Return the chance of a further value so far above the others, by their mean and spread."""
    from scipy.special import stdtr

    spread = max(float(others.std(ddof=1)), 1e-4 * observed) * math.sqrt(1 + 1 / len(others))
    return _SKEW * float(stdtr(len(others) - 1, (others.mean() - observed) / spread))


def _extremes(edges: EdgeList, rng: np.random.Generator) -> Array:
    """Return a row for each graph, for the matrix whose spectrum the vectors' test takes.

    An undirected graph has its greatest eigenvalue and minus its least. Any other has its greatest
    singular value, which is an eigenvalue of the symmetric matrix of its two sides.
    """
    undirected = edges.kind == "undirected"
    entries = (edges.first, edges.second, edges.weights) if undirected else edges.entries()
    rows, columns, weights = map(np.atleast_2d, entries)
    columns = columns + edges.shape[0] * (not undirected)
    # Isolated vertices would only slow the steps. All graphs have the same ones.
    numbers = np.cumsum(np.bincount(np.append(rows[0], columns[0])) > 0) - 1
    rows, columns, size = numbers[rows], numbers[columns], int(numbers[-1]) + 1
    firsts, weights = size * np.arange(len(rows))[:, None], weights / weights[0].mean()
    ends, count = ((firsts + rows).ravel(), (firsts + columns).ravel()), firsts.size * size
    degrees = np.stack([np.bincount(x, weights.ravel(), count) for x in ends])
    if undirected:  # each edge stands once, and S + Sᵀ doubles the product of the pulls
        degrees[:] = degrees.sum(axis=0)
    mean_degrees = degrees.sum(axis=1) / np.count_nonzero(degrees, axis=1)
    roots = (degrees + mean_degrees[:, None]) ** -0.5
    pulls = roots * degrees / math.sqrt(weights[0].sum() * (4 if undirected else 1))
    weights = weights * roots[0, firsts + rows] * roots[1, firsts + columns]
    pulls = np.ascontiguousarray(pulls.reshape(2, -1, size).transpose(1, 0, 2))
    # An extreme value converges in about the logarithm of the size; two sides take twice that.
    tridiagonal = np.empty((2, round(4 * math.log(size) * (2 - undirected))))
    out, vectors = np.empty((len(rows), 2)), rng.standard_normal((3, size))
    lanczos.extremes(rows, columns, weights, pulls, vectors, tridiagonal, out)
    return out[:, : 1 + undirected]
