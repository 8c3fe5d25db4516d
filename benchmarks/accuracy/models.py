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
    """Return a graph in which vertex i is in the groups i mod ``coarse`` and i mod ``fine``.

    ``shares`` are the chances that an edge's second end is anywhere, in the first end's coarse
    group, and in its fine group.
    """
    rng = np.random.default_rng(seed)
    first = rng.integers(n, size=n * degree // 2)
    groups = rng.choice([1, coarse, fine], len(first), p=shares)
    return simple(n, first, first % groups + groups * rng.integers(n // groups))


def blocks(groups: Any, propensity: Any, n_edges: int, mixing: float, rng: Any) -> tuple[Any, Any]:
    """Draw the ends of the edges of a degree-corrected block model.

    A pair's rate is the product of its propensities, times ``mixing`` between groups, and times
    mixing + (1 − mixing) / (the group's share of the vertices) inside a group.
    """
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    limits = np.append(0, np.cumsum(propensity[order] / propensity.sum()))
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
    """Return cliques of consecutive vertices, each joined to the next by one edge."""
    cliques = sp.coo_array(sp.kron(sp.eye_array(count), np.ones((size, size))))
    starts = size * np.arange(count)
    ends = np.append(cliques.row, starts), np.append(cliques.col, np.roll(starts, 1) + 1)
    return simple(count * size, *ends)


def clique_in_noise(size: int, n: int, edges: int, seed: int = 0) -> Any:
    """Return a random graph whose first ``size`` vertices form a clique."""
    noise = np.random.default_rng(seed).integers(n, size=(2, edges))
    return simple(n, *np.hstack([noise, np.triu_indices(size, 1)]))


def block_in_noise(size: int, density: float, n: int, hubs: bool, seed: int = 0) -> Any:
    """Return a random graph of degree 10, with further edges among the first ``size`` vertices."""
    rng = np.random.default_rng(seed)
    propensity = np.minimum(1 + hubs * rng.pareto(2, n), n**0.5)
    block = np.triu(rng.random((size, size)) < density, 1).nonzero()
    return simple(
        n, *np.hstack([rng.choice(n, (2, 5 * n), p=propensity / propensity.sum()), block])
    )


def neighbours(points: Any, count: int) -> Any:
    """Return the undirected graph that joins each point to its ``count`` nearest neighbours."""
    nearest = KDTree(points).query(points, count + 1, workers=-1)[1][:, 1:]
    return simple(len(points), np.repeat(np.arange(len(points)), count), nearest.ravel())


def lfr(mixing: float, n: int = 50_000, seed: int = 0) -> tuple[Any, Any]:
    """Return NetworKit's LFR graph and its communities, which have 20 to 100 vertices."""
    import networkit

    networkit.setSeed(seed, False)
    generator = networkit.generators.LFRGenerator(n)
    generator.generatePowerlawDegreeSequence(20, 50, -2)
    generator.generatePowerlawCommunitySizeSequence(20, 100, -1)
    generator.setMu(mixing)
    ends = np.array(list(generator.generate().iterEdges())).T
    return simple(n, *ends), np.array(generator.getPartition().getVector())


def overlapping(
    n: int, k: int, degree: int, mixing: float, several: float, seed: int = 0
) -> tuple[Any, Any]:
    """Return a graph of overlapping communities, and its (n, k) sparse 0/1 matrix of memberships.

    A share ``several`` of the vertices are in two or three communities, and the rest in one. An
    edge joins a random membership to another of the same community or, with chance ``mixing``, to
    any other.
    """
    rng = np.random.default_rng(seed)
    counts = np.where(rng.random(n) < several, rng.integers(2, 4, n), 1)
    vertices = np.repeat(np.arange(n), counts)
    members = sp.csc_array(
        (np.ones(len(vertices)), (vertices, rng.integers(k, size=len(vertices))))
    )
    members.data[:] = 1
    sizes = np.diff(members.indptr)
    first = rng.integers(members.nnz, size=n * degree // 2)
    communities = np.repeat(np.arange(len(sizes)), sizes)[first]
    inside = members.indptr[communities] + rng.integers(sizes[communities])
    anywhere = rng.integers(members.nnz, size=len(first))
    second = np.where(rng.random(len(first)) < mixing, anywhere, inside)
    return simple(n, members.indices[first], members.indices[second]), members.tocsr()
