"""The levels nest, are connected, and lie where the structure does."""

import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

import fastfmod as fm
from benchmarks import folders
from benchmarks.accuracy import models
from benchmarks.accuracy.checks import agreement
from benchmarks.accuracy.kinds import SHAPES, Kind
from benchmarks.suite.inputs import road, simple, social
from fastfmod import datasets


def counts(result):
    return [level.n_communities for level in result.levels]


def assert_is_a_tree(graph):
    graph = fm.as_graph(graph)
    result, cells, above = fm.multiscale(graph), folders.square(graph).tocoo(), None
    assert result.levels
    for level in result.levels:
        labels = level.labels
        if graph.kind == "bipartite":
            labels = np.append(labels, level.col_labels)
        inside = labels[cells.row] == labels[cells.col]
        cut = sp.csr_array(
            (cells.data[inside], (cells.row[inside], cells.col[inside])), cells.shape
        )
        assert connected_components(cut, directed=False)[0] == level.n_communities
        if above is not None:
            np.testing.assert_array_equal(level.parents[labels], above)
            assert agreement(labels, above) < 0.95
        above = labels


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("weights", ["0/1", "lognormal"])
@pytest.mark.parametrize("shape", SHAPES)
def test_levels_of_every_kind_of_graph_nest_and_are_connected(shape, weights, seed):
    pattern = models.nested(3000, 3, 30, 12, seed=seed)
    assert_is_a_tree(
        Kind(weights, shape, False, False)._with_weights(pattern, np.random.default_rng(0))
    )


@pytest.mark.parametrize("make", [road, social])
def test_levels_of_graphs_like_real_ones_nest_and_are_connected(make):
    assert_is_a_tree(make(30_000))


@pytest.mark.parametrize(
    "name", ["email-Enron.txt.gz", "labelled/cora-networking.txt.xz", "power.gml"]
)
@pytest.mark.slow
def test_levels_of_real_graphs_nest_and_are_connected(real_graphs, name):
    assert_is_a_tree(next(real_graphs.glob(name.split(".")[0] + ".*")))


def test_vertices_without_edges_are_alone():
    graph = sp.block_diag([models.clique_ring(6, 8), sp.csr_array((20, 20))])
    level = fm.multiscale(graph).best
    assert np.bincount(level.labels).tolist() == [8] * 6 + [1] * 20
    assert level.n_communities == fm.communities(graph).n_communities == 26


def test_similarity_weights_give_the_known_groups(real_graphs):
    result = fm.multiscale(real_graphs / "labelled/news-2cl-1.txt.xz")
    groups = dict(np.loadtxt(real_graphs / "labelled/news-2cl-1-labels.txt.xz", dtype=str))
    truth = [groups[str(name)] for name in result.row_names]
    assert agreement(truth, result.levels[0].labels) > 0.75


@pytest.mark.parametrize("seed", range(3))
def test_far_apart_clouds_are_the_top_level(seed):
    clouds = np.arange(2000) % 4
    points = np.random.default_rng(seed).standard_normal((2000, 3)) + 20 * clouds[:, None]
    top = fm.multiscale(models.neighbours(points, 15), random_state=seed).levels[0]
    assert agreement(clouds, top.labels) == 1


@pytest.mark.parametrize("seed", range(5))
def test_cliques_in_pairs_have_both_levels(seed):
    cliques = np.array(sp.kron(sp.eye_array(4), np.ones((8, 8))).nonzero()).T.tolist()
    each = itertools.product((0, 16), range(8), (0, 1))
    pairs = [(start + i, start + 8 + (i + step) % 8) for start, i, step in each]
    graph = simple(32, *np.transpose([*cliques, *pairs, (0, 16)]))
    assert counts(fm.multiscale(graph, random_state=seed)) == [2, 4]


@pytest.mark.parametrize("seed", range(5))
def test_a_sparse_hierarchy_has_just_its_two_levels(seed):
    graph = models.nested(2048, 4, 32, 10, (0.2, 0.3, 0.5), seed)
    linked = np.flatnonzero(graph.sum(axis=1))  # a vertex without edges is a community of its own
    assert counts(fm.multiscale(graph[linked][:, linked], random_state=seed)) == [4, 32]


def test_the_best_level_does_not_swing_with_the_seed(real_graphs):
    graph = fm.read_graph(real_graphs / "email-Eu-core.txt")
    result = [fm.communities(graph, resolution="auto", random_state=seed) for seed in range(10)]
    sizes = [np.sum(np.bincount(each.labels) > 1) for each in result]
    assert max(sizes) <= 2 * min(sizes)


def test_two_random_sides_read_as_undirected_have_no_level():
    for seed in range(20):
        side = sp.random_array((300, 300), density=0.03, random_state=seed).astype(bool)
        graph = fm.as_graph(sp.block_array([[None, side], [side.T, None]]), "undirected")
        assert fm.multiscale(graph, random_state=seed).levels == []


def test_a_levels_score_is_below_its_entropy(real_graphs):
    graph = fm.read_graph(next(real_graphs.glob("power.*")))
    for level in fm.multiscale(graph).levels:
        shares = np.bincount(level.labels, graph.matrix.sum(axis=1)) / graph.matrix.sum()
        assert level.held_out < -shares @ np.log(shares)


@pytest.mark.parametrize("seed", range(5))
def test_a_clique_stands_out_of_noise(seed):
    graph = models.clique_in_noise(25, 1000, 4000, seed)
    labels = fm.multiscale(graph, random_state=seed).best.labels
    assert len(set(labels[:25])) == 1
    assert np.sum(labels == labels[0]) <= 40


def test_a_flat_graph_costs_few_levels():
    stages = []
    fm.multiscale(datasets.planted(20_000, 16, 20, 0.3), progress=stages.append)
    assert sum("growing" in stage for stage in stages) == 2


@pytest.mark.parametrize("seed", [1, 5, 6, 15])
def test_a_fine_level_is_judged_beside_its_parents(seed):
    """Alone, the level that fuses a few pairs of the 128 groups would predict best."""
    result = fm.multiscale(models.nested(40_000, 8, 128, seed=seed), random_state=seed)
    assert counts(result) == [8, 128]
