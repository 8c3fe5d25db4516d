"""Random and planted graphs of every kind of weights, direction, density and loops."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import fastfmod as fm

WEIGHTS: dict[str, Callable[[np.random.Generator, int], Any]] = {
    "0/1": lambda rng, size: np.ones(size),
    "counts": lambda rng, size: 1.0 + rng.poisson(rng.choice([0.5, 3, 100]), size),
    "ratings": lambda rng, size: rng.integers(1, 6, size).astype(float),
    "uniform": lambda rng, size: rng.random(size),
    "lognormal": lambda rng, size: rng.lognormal(0, rng.choice([1, 2, 3]), size),
    "Pareto": lambda rng, size: 1 + rng.pareto(rng.choice([1, 1.5]), size),
}
SHAPES = ("undirected", "directed", "returned", "bipartite")
_RETURNED = 0.8  # the chance that each direction of a pair is kept


class Kind(NamedTuple):
    """A family of graphs. The shape "returned" is directed, with most arcs reciprocated.

    A bipartite graph has no loops, and its diagonal is not filled.
    """

    weights: str
    shape: str
    dense: bool
    loops: bool

    def noise(self, n: int, rng: np.random.Generator) -> fm.Graph:
        if self.dense:
            pattern = sp.csr_array(rng.random((n, n)) < rng.choice([0.15, 0.3, 0.6, 0.9, 1]))
        else:
            propensity = np.minimum(1 + rng.pareto(rng.choice([2, 1e9]), n), n**0.5)
            ends = rng.choice(
                n, (2, n * rng.integers(3, 6 if n < 100 else 21)), p=propensity / propensity.sum()
            )
            pattern = sp.csr_array((np.ones(ends.shape[1], bool), ends), (n, n))
        return self._with_weights(pattern, rng)

    def planted(self, n: int, k: int, rng: np.random.Generator) -> fm.Graph:
        """Return a planted graph of degree 20, in which a fifth of the edges are random."""
        if self.shape in ("undirected", "returned"):
            return self._with_weights(fm.datasets.planted(n, k, 20, 0.2, random_state=rng), rng)
        pairs = sp.triu(fm.datasets.planted(n, k, 40, 0.2, random_state=rng), format="coo")
        ends = rng.permuted([pairs.row, pairs.col], axis=0)
        return self._with_weights(sp.csr_array((pairs.data, ends), (n, n)), rng)

    def _with_weights(self, pattern: Any, rng: np.random.Generator) -> fm.Graph:
        draw_weights, n = WEIGHTS[self.weights], pattern.shape[0]
        if self.shape in ("undirected", "returned"):
            pattern = sp.triu(pattern, 1)
        elif self.shape == "directed":
            pattern = sp.triu(pattern, 1) + sp.tril(pattern, -1)
        matrix = sp.csr_array(pattern, dtype=np.float64)
        drawn = draw_weights(rng, matrix.nnz + n)
        matrix.data = drawn[n:]
        if self.shape in ("undirected", "returned"):
            matrix = (matrix + matrix.T).tocsr()
        if self.shape == "returned":
            matrix.data *= rng.random(matrix.nnz) < _RETURNED
        if self.shape == "bipartite":
            return fm.as_graph(matrix[:, : 3 * n // 4], "bipartite")
        if self.loops:
            matrix = matrix + sp.diags_array(drawn[:n])
        return fm.as_graph(matrix, "undirected" if self.shape == "undirected" else "directed")


KINDS = [
    Kind(*kind)
    for kind in itertools.product(WEIGHTS, SHAPES, (False, True), (False, True))
    if not (kind[1] == "bipartite" and kind[3])
]
