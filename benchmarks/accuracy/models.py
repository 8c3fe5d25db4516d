"""Graphs with communities at known scales."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from ..suite.inputs import simple


def nested(
    n: int,
    coarse: int,
    fine: int,
    degree: int = 20,
    shares: tuple[float, float, float] = (0.1, 0.3, 0.6),
    seed: int = 0,
) -> Any:
    """Vertex i is in the groups i mod ``coarse`` and i mod ``fine``. An edge's second end is
    anywhere, in the first's coarse group or in its fine group, with the three shares."""
    rng = np.random.default_rng(seed)
    first = rng.integers(n, size=n * degree // 2)
    groups = rng.choice([1, coarse, fine], len(first), p=shares)
    return simple(n, first, first % groups + groups * rng.integers(n // groups))


def blocks(groups: Any, pull: Any, n_edges: int, mixing: float, rng: Any) -> tuple[Any, Any]:
    """The ends of edges whose rate is the product of their ``pull``, times a factor that depends on
    their groups alone: ``mixing``, plus the rest over a group's share of the vertices inside it."""
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    limits = np.append(0, np.cumsum(pull[order] / pull.sum()))
    bounds = limits[np.append(0, np.cumsum(sizes))]
    rates = np.append(
        (1 - mixing) * np.diff(bounds) ** 2 / np.maximum(sizes, 1) * len(groups), mixing
    )
    chosen = rng.choice(len(rates), n_edges, p=rates / rates.sum())
    points = rng.uniform(
        np.append(bounds[:-1], 0)[chosen], np.append(bounds[1:], 1)[chosen], (2, n_edges)
    )
    return tuple(order[np.searchsorted(limits, points, "right").clip(1, len(groups)) - 1])


def clique_ring(count: int, size: int) -> Any:
    """Cliques of consecutive vertices, each joined to the next by one edge."""
    cliques = sp.coo_array(sp.kron(sp.eye_array(count), np.ones((size, size))))
    starts = size * np.arange(count)
    ends = np.append(cliques.row, starts), np.append(cliques.col, np.roll(starts, 1) + 1)
    return simple(count * size, *ends)


def clique_in_noise(size: int, n: int, edges: int, seed: int = 0) -> Any:
    """The first ``size`` vertices are a clique, in a graph of random edges."""
    noise = np.random.default_rng(seed).integers(n, size=(2, edges))
    return simple(n, *np.hstack([noise, np.triu_indices(size, 1)]))


def block_in_noise(size: int, density: float, n: int, hubs: bool, seed: int = 0) -> Any:
    """The first ``size`` vertices have further edges among them, in a random graph of degree 10."""
    rng = np.random.default_rng(seed)
    pull = np.minimum(1 + hubs * rng.pareto(2, n), n**0.5)
    block = np.triu(rng.random((size, size)) < density, 1).nonzero()
    return simple(n, *np.hstack([rng.choice(n, (2, 5 * n), p=pull / pull.sum()), block]))


def neighbours(points: Any, count: int) -> Any:
    """Each point is joined to its ``count`` nearest ones, both ways."""
    nearest = KDTree(points).query(points, count + 1, workers=-1)[1][:, 1:]
    return simple(len(points), np.repeat(np.arange(len(points)), count), nearest.ravel())


def lfr(mixing: float, n: int = 50_000, seed: int = 0) -> tuple[Any, Any]:
    """NetworKit's LFR graph and its communities, which have 20 to 100 vertices."""
    import networkit

    networkit.setSeed(seed, False)
    generator = networkit.generators.LFRGenerator(n)
    generator.generatePowerlawDegreeSequence(20, 50, -2)
    generator.generatePowerlawCommunitySizeSequence(20, 100, -1)
    generator.setMu(mixing)
    ends = np.array(list(generator.generate().iterEdges())).T
    return simple(n, *ends), np.array(generator.getPartition().getVector())
