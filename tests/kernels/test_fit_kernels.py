"""Merging, disjoint groups and k-means, beside the same formulas in dense NumPy."""

import numpy as np
import pytest
from scipy.special import softmax

from fastfmod._graphs import tall
from fastfmod._holdout.observations import Observations
from fastfmod._holdout.split import hold_out
from fastfmod._lowrank import kmeans, merging
from fastfmod._lowrank.block_model import BlockModel
from fastfmod._lowrank.disjoint_model import DisjointModel
from fastfmod._lowrank.starts import Start
from fastfmod._read.dispatch import data_of
from fastfmod._runtime.progress import silent

KINDS = ["undirected", "directed", "bipartite"]


def observations(kind):
    rng = np.random.default_rng(0)
    cells = rng.random((60, 60)) < np.where(
        np.arange(60)[:, None] % 3 == np.arange(60) % 3, 0.2, 0.02
    )
    cells = np.triu(cells, 1) | np.triu(cells, 1).T if kind == "undirected" else cells
    np.fill_diagonal(cells, False)
    cells[np.arange(60), np.arange(60) ^ 1] = True  # No vertex is isolated.
    return Observations.of(data_of(cells.astype(float), kind=kind), "pairs")


def labels_of(kind, size, rank):
    rows, columns = np.random.default_rng(1).integers(rank, size=(2, size), dtype=np.uint32)
    return rows, columns if kind == "bipartite" else rows


@pytest.mark.parametrize("family", [BlockModel, DisjointModel])
@pytest.mark.parametrize("kind", KINDS)
def test_the_curve_is_the_likelihood_of_the_merged_products(kind, family):
    split = hold_out(observations(kind), np.random.default_rng(0), silent)
    train, edges = split.raw.train, split.raw.validation_sample
    model = family.of(train, Start(labels_of(kind, train.csr.shape[0], 7), 7, symmetric=False))
    found = model.communities(edges, keeps_diagonal=True)
    merges = merging.plan_merges(found.moments, found.sizes)
    curve = merging.trace_curve(found, merges, edges, np.full(len(edges.rows), 0.9, np.float32))

    folds = edges.rows // 60
    expected = []
    for rank in range(1, 8):
        joins = np.eye(rank)[merging.merged_labels(merges, rank)][folds]
        theta, phi, sizes = (
            np.einsum("ek,ekr->er", x[:, :7], joins)
            for x in (
                found.product.left[found.rows],
                found.product.right[found.columns],
                found.sizes[folds],
            )
        )
        expected.append(edges.log_likelihood(0.1 + 0.9 * np.sum(theta * phi / sizes, axis=1)))
    np.testing.assert_allclose(curve.log_likelihoods, expected, atol=1e-5)


def test_copies_merge_first_however_large():
    theta = np.array([[0.5, 0, 0.5, 0], [0, 1, 0, 0], [0, 0, 0, 1]])
    shares = np.array([0.98, 0.01, 0.01])
    gram = theta.T * shares @ theta
    merges = merging.plan_merges(np.array([[gram, gram, 0 * gram]]), (shares @ theta)[None])
    assert merges.pairs[0].tolist() == [[0, 2], [1, 3], [0, 1]]


@pytest.mark.parametrize("rank", [3, 20])
@pytest.mark.parametrize("kind", KINDS)
def test_the_posteriors_of_disjoint_groups(kind, rank):
    table = observations(kind).scaled
    model = DisjointModel(table, labels_of(kind, 60, rank), rank)
    matrix, (rows, columns) = table.csr.to_scipy().toarray(), model.labels

    def log_likelihoods(matrix, counts, other_labels):
        chances = (counts + 0.5) / (counts + 0.5).sum(axis=1, keepdims=True)
        return matrix @ np.log(chances.T)[other_labels]

    assert model.counts.sum() == pytest.approx(matrix.sum(), rel=0.1)
    scores = log_likelihoods(matrix, model.counts[0], columns)
    if kind == "directed":
        scores += log_likelihoods(matrix.T, model.counts[0].T, rows)
    scores += np.log(np.bincount(rows, minlength=rank) + 1e-300)
    np.testing.assert_allclose(model.posteriors()[0][:, :rank], softmax(scores, axis=1), atol=1e-4)
    chosen = scores[np.arange(60), model.updated().labels[0]]
    np.testing.assert_allclose(chosen, scores.max(axis=1), atol=1e-4)


@pytest.mark.parametrize(("n_points", "n_clusters"), [(300, 5), (6000, 40)])
def test_k_means_separates_distinct_directions(n_points, n_clusters):
    rng = np.random.default_rng(0)
    truth = np.arange(2 * n_points) % n_clusters
    points = rng.normal(size=(n_clusters, 16))[truth] + 0.05 * rng.normal(size=(len(truth), 16))
    ones = np.ones((2, n_points), np.float32)
    block = tall.padded(points, np.float32)
    labels = kmeans.cluster(block, np.ones((2, 16), np.float32), 0 * ones, ones, n_clusters, rng)
    for fold in labels.reshape(2, -1):
        assert len(set(zip(fold, truth, strict=False))) == len(set(fold)) == n_clusters
