"""The kernels of the fit and of the test, beside the same formulas in dense NumPy."""

import numpy as np
import pytest
import scipy.sparse as sp

import fastfmod as fm
from fastfmod._evidence import shuffles
from fastfmod._evidence.edge_list import EdgeList
from fastfmod._graphs.csr import Csr
from fastfmod._holdout.observations import Observations
from fastfmod._lowrank.block_model import BlockModel
from fastfmod._lowrank.starts import Start
from fastfmod._measure.mixing import likeliest_weights
from fastfmod._read.dispatch import data_of


def dense_update(model, over_relax):
    """One update of the rows' memberships, by the formula of ``memberships.update``."""
    weights = model.table.csr.to_scipy().toarray()[:, :, None]
    theta, phi = (block[:, : model.rank].astype(np.float64) for block in model.blocks)
    sizes, prior = model.sizes[0, : model.rank], model.prior
    degrees = weights.sum(axis=1)
    a, b = 1 / (degrees + prior), 1 / (weights.sum(axis=0) + prior)
    votes = theta[:, None] * phi / sizes
    votes /= votes.sum(axis=2, keepdims=True)
    first = np.maximum(theta[:, None] - a[:, None] * weights * votes, a[:, None] * prior * sizes)
    votes = first * np.maximum(phi - b * weights * votes, b * prior * sizes) / sizes
    votes /= votes.sum(axis=2, keepdims=True)
    new = a * (prior * sizes + (weights * votes).sum(axis=1))
    if over_relax:
        new *= 1 + (np.minimum(new / theta, 2) - 1) * degrees / (degrees + 5 * prior)
        new = np.maximum(new, a * prior * sizes)
    return new / new.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("rank", [3, 16, 40])
@pytest.mark.parametrize("weighted", [False, True])
def test_the_updates_of_the_memberships(rank, weighted):
    rng = np.random.default_rng(rank)
    half = np.triu(rng.random((90, 90)) < 0.5, 1) * (rng.uniform(1, 2, (90, 90)) if weighted else 1)
    table = Observations.of(data_of(half + half.T), "pairs").scaled
    labels = (np.arange(90) % rank).astype(np.uint32)
    model = BlockModel.of(table, Start((labels, labels), rank, symmetric=True))
    relaxed, plain = dense_update(model, True), dense_update(model, False)
    assert np.allclose(model.updated().blocks[0][:, :rank], relaxed, atol=1e-5)
    model.refit_in_place()
    assert np.allclose(model.blocks[0][:, :rank], plain, atol=2e-4)


@pytest.mark.parametrize("components", [2, 5, 12])
def test_the_mixing_weights_are_those_of_a_long_em(components):
    rng = np.random.default_rng(components)
    values = rng.gamma(0.7, 1, (components, 1001)) * rng.uniform(0.7, 1.3, (components, 1))
    counts, weights = rng.integers(1, 4, 1001), np.full(components, 1 / components)
    for _ in range(5000):
        weights *= values @ (counts / (weights @ values)) / counts.sum()
    found = likeliest_weights(list(values), counts, 1e-8)
    assert found.sum() == pytest.approx(1)
    assert np.allclose(found, weights, atol=2e-3)


@pytest.mark.parametrize("kind", ["undirected", "directed", "bipartite"])
def test_the_extreme_eigenvalues(kind):
    matrix = fm.datasets.planted(60, 2, 8, 0.1).toarray().astype(np.float64)
    matrix = {"undirected": matrix, "directed": np.triu(matrix), "bipartite": matrix[:40]}[kind]
    rows, columns = matrix.sum(axis=1), matrix.sum(axis=0)
    down, across = ((x + x[x > 0].mean()) ** -0.5 for x in (rows, columns))
    scaled = down[:, None] * (matrix - np.outer(rows, columns) / matrix.sum()) * across
    expected = np.linalg.svd(scaled)[1][:1]
    if kind == "undirected":
        expected = np.linalg.eigvalsh(scaled)[[-1, 0]] * [1, -1]
    edges = EdgeList.of(Csr.of(sp.csr_array(matrix)), kind, "pairs")
    assert np.allclose(shuffles._extremes(edges, np.random.default_rng(0))[0], expected, rtol=0.01)
