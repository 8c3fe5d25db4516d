"""The shuffle test: are the graph's extreme eigenvalues beyond those of its shuffles?

It uses all edges and holds none out. So it finds structure in a small graph, or faint structure,
where there are too few validation edges for the other tests.
"""

import math

import numpy as np

from .._holdout.observations import Observations
from .._holdout.split import CHEAP_EDGES
from .._kernels import lanczos
from .._kernels.jit import Array
from .._runtime.parallel import run, spans
from .edge_list import EdgeList
from .significance import SHUFFLE_TEST_SHARE, SIGNIFICANCE_LEVEL

# A graph that none of this many shuffles matches gets its p-value from their spread. Fewer make
# that less sensitive, and more take longer.
_N_SHUFFLES_TO_EXTRAPOLATE = 199
# The edges of those shuffles together, which take a few seconds. A large graph gets fewer shuffles.
# Higher makes the test more sensitive there, but slower.
_MAX_SHUFFLED_EDGES = 2_000_000
# The shuffles of a small graph are batched into tasks of about this many edges. Smaller batches
# take more calls; larger ones leave fewer tasks for the threads.
_EDGES_PER_BATCH = 1 << 13
# An extreme eigenvalue has a skewed distribution, whose tail is up to this many times Student's t.
# Lower gives false alarms; higher misses faint structure.
_TAIL_INFLATION = 5


def run_shuffle_test(observations: Observations, rng: np.random.Generator) -> float:
    """Return the chance that a random graph with the same degrees has so extreme an eigenvalue.

    The test stops once too many shuffles have matched the graph (Besag and Clifford, 1991), so it
    is quick on noise. The p-value is corrected for the other parts of the test for structure.
    """
    table = observations.tempered(observations.power)
    n_edges = observations.graph.n_edges
    if table.event_weight:
        n_events = table.total / table.event_weight / (2 if table.undirected else 1)
        n_edges = math.ceil(max(n_edges, n_events))
    n_to_extrapolate = min(_MAX_SHUFFLED_EDGES // n_edges, _N_SHUFFLES_TO_EXTRAPOLATE)
    # A tiny graph, where the spread says least, gets enough shuffles to pass the exact test.
    n_shuffles = max(n_to_extrapolate, CHEAP_EDGES // n_edges)
    if n_shuffles < 2:  # Too few to have a standard deviation.
        return 1.0
    weights = table.csr.data.astype(np.float64)
    if table.event_weight:
        weights = np.round(weights / table.event_weight)
    kind, unit = observations.graph.kind, observations.unit
    edges = EdgeList.of(table.csr.with_data(weights), kind, unit).merge_reciprocated_arcs()
    batch_size = math.ceil(_EDGES_PER_BATCH / n_edges)

    def shuffle_batch(batch: tuple[int, np.random.Generator]) -> Array:
        count, rng = batch
        return _extremes(edges.shuffled(rng, count, observations.keeps_diagonal), rng)

    # A tie, as in a graph that no swap can change, is not evidence. So the graph's values are
    # lowered a little.
    (observed,) = _extremes(edges, rng) * (1 - 1e-4)
    # Both ends of an undirected graph's spectrum are tested, and share the significance level.
    correction = len(observed) / SHUFFLE_TEST_SHARE
    level = SIGNIFICANCE_LEVEL / correction
    values = np.empty((0, len(observed)))
    while True:
        goal = n_to_extrapolate if len(values) < n_to_extrapolate else n_shuffles
        n_more = min(2 * len(values) + 2, goal - len(values))
        sizes = [stop - start for start, stop in spans(n_more, batch_size)]
        batches = list(zip(sizes, rng.spawn(len(sizes)), strict=True))
        values = np.vstack([values, *run(shuffle_batch, batches)])
        n_matches = np.sum(values >= observed, axis=0)
        fewest = int(n_matches.min())
        p_value = (fewest + 1) / (len(values) + 1)
        if len(values) == n_to_extrapolate:
            unmatched = np.flatnonzero(n_matches == 0)
            p_value = min(
                [p_value, *(_extrapolated_p_value(observed[i], values[:, i]) for i in unmatched)]
            )
            if p_value <= level:
                break
        # Stop once no further shuffles can pass the test, or matches come far too often for that.
        cannot_pass = (fewest + 1) / (n_shuffles + 1) > level
        if len(values) == n_shuffles or fewest > 1 + 2 * level * len(values):
            break
        if cannot_pass and (fewest or len(values) >= n_to_extrapolate):
            break
    return p_value * correction


def _extrapolated_p_value(observed: float, shuffled: Array) -> float:
    """Estimate the chance that one more shuffle reaches ``observed``, from a t distribution."""
    from scipy.special import stdtr

    spread = max(float(shuffled.std(ddof=1)), 1e-4 * observed) * math.sqrt(1 + 1 / len(shuffled))
    return _TAIL_INFLATION * float(stdtr(len(shuffled) - 1, (shuffled.mean() - observed) / spread))


def _extremes(edges: EdgeList, rng: np.random.Generator) -> Array:
    """Return the extreme eigenvalues of each graph in ``edges``, with one row for each graph.

    The matrix is that of the spectral test: the weights minus the null model, scaled on both sides
    by (degree + mean degree)^−½. An undirected graph's row has the largest eigenvalue and minus the
    smallest. Any other graph's row has only the largest singular value.
    """
    undirected = edges.kind == "undirected"
    entries = (edges.first, edges.second, edges.weights) if undirected else edges.entries()
    rows, columns, weights = map(np.atleast_2d, entries)
    n_graphs = len(rows)
    if not undirected:
        # The singular values of A are eigenvalues of the symmetric matrix [[0, A], [Aᵀ, 0]].
        columns = columns + edges.shape[0]

    # Drop the isolated vertices, which only slow the iteration. All graphs have the same ones.
    new_positions = np.cumsum(np.bincount(np.append(rows[0], columns[0])) > 0, dtype=np.uint32) - 1
    rows, columns = new_positions[rows], new_positions[columns]
    size = int(new_positions[-1]) + 1
    weights = weights / weights[0].mean()

    # Out-degrees and in-degrees, as a (2, n_graphs · size) array.
    offsets = size * np.arange(n_graphs)[:, None]
    ends = (offsets + rows).ravel(), (offsets + columns).ravel()
    degrees = np.stack([np.bincount(end, weights.ravel(), n_graphs * size) for end in ends])
    if undirected:  # Each edge is listed once, so a degree is the sum of the two.
        degrees[:] = degrees.sum(axis=0)
    mean_degrees = degrees.sum(axis=1) / np.count_nonzero(degrees, axis=1)
    scales = (degrees + mean_degrees[:, None]) ** -0.5

    # If undirected, the matrix sums to twice the listed weight, and the kernel's S + Sᵀ counts the
    # null model twice. That makes the factor 4.
    null_factors = scales * degrees / math.sqrt(weights[0].sum() * (4 if undirected else 1))
    null_factors = np.ascontiguousarray(null_factors.reshape(2, -1, size).transpose(1, 0, 2))
    weights = weights * (scales[0].take(ends[0]) * scales[1].take(ends[1])).reshape(weights.shape)

    # An extreme eigenvalue needs O(log size) steps, and a singular value twice as many.
    n_steps = round(4 * math.log(size) * (1 if undirected else 2))
    tridiagonal, vectors = np.empty((2, n_steps)), rng.standard_normal((3, size), np.float32)
    out = np.empty((n_graphs, 2))
    lanczos.extreme_eigenvalues(
        rows, columns, weights.astype(np.float32), null_factors, vectors, tridiagonal, out
    )
    return out if undirected else out[:, :1]
