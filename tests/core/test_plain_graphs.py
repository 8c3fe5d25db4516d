"""Graphs whose answer is plain. ``python -m benchmarks sweep`` draws many more."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import fastfmod as fm
from benchmarks.accuracy import models, plain


def planted(k, size, p, q):
    matrix = nx.to_scipy_sparse_array(
        nx.planted_partition_graph(k, size, p, q, seed=1), range(k * size)
    )
    return fm.as_graph(matrix), np.arange(k * size) // size


@pytest.mark.parametrize(
    "model", [(18, 100, 0.2, 0.04), (20, 50, 0.5, 0.1), (40, 30, 0.5, 0.03), (10, 40, 0.8, 0.3)]
)
def test_faint_groups_are_counted_and_labelled(model):
    graph, truth = planted(*model)
    score, level = fm.f_modularity(graph), fm.multiscale(graph).best
    assert (score.rank, score.rank_capped, level.n_communities) == (model[0], False, model[0])
    assert min(plain.accuracy(truth, x.labels) for x in (score, level)) > 0.98
    assert score.value > 0.95 * fm.partition_score(graph, truth)
    assert score.memberships.max(axis=1).mean() > 0.95


def test_groups_that_link_only_to_the_others():
    graph, truth = planted(4, 300, 0, 0.03)
    score = fm.f_modularity(graph, "kl")
    assert (score.rank, plain.accuracy(truth, score.labels)) == (4, 1)
    assert score.held_out == pytest.approx(np.log(4 / 3), abs=0.02)


@pytest.mark.parametrize("kind", ["undirected", "bipartite"])
def test_the_parts_of_a_complete_multipartite_graph(kind):
    matrix, truth = (
        nx.to_numpy_array(nx.complete_multipartite_graph(20, 20, 20)),
        np.arange(60) // 20,
    )
    score = fm.f_modularity(fm.as_graph(matrix, kind=kind))
    for labels in (score.labels, score.col_labels, fm.FModularity().fit_predict(matrix)):
        assert plain.accuracy(truth, labels) == 1


def test_a_bipartite_community_has_one_number_on_both_sides():
    score = fm.f_modularity(fm.as_graph(planted(5, 60, 0.3, 0.02)[0].matrix, kind="bipartite"))
    assert np.mean(score.labels == score.col_labels) > 0.99


@pytest.mark.parametrize(
    ("graph", "rank"),
    [(nx.caveman_graph(2, 5), 2), (nx.caveman_graph(3, 4), 3), (nx.barbell_graph(5, 0), 2)],
)
def test_tiny_cliques_on_most_seeds(graph, rank):
    assert sum(fm.f_modularity(graph, random_state=seed).rank == rank for seed in range(40)) >= 38


@pytest.mark.parametrize("seed", [27, 311, 380, 399, 492])
def test_a_held_out_bridge_does_not_join_two_cliques(seed):
    case = plain.tiny(seed)
    assert fm.f_modularity(case.graph, "kl").rank == case.rank


def test_a_dense_graph_seldom_gets_a_group_too_many():
    groups = np.arange(400) % 4
    chances = np.where(groups[:, None] == groups, 0.25, 0.6) * (1 - np.eye(400))
    draws = (np.random.default_rng(seed).random((400, 400)) < chances for seed in range(60))
    assert sum(fm.f_modularity(matrix).rank == 4 for matrix in draws) >= 54


def test_dense_communities_that_overlap_are_not_taken_for_cliques():
    novel = fm.as_graph(nx.les_miserables_graph())
    values = [fm.f_modularity(novel, "kl", random_state=seed).value for seed in range(12)]
    assert np.median(values) > 0.9  # Disjoint groups reach 0.6 to 0.9.


@pytest.mark.parametrize("sizes", [(100, 30, 10, 5), (9, 9), (6,) * 10])
def test_separate_cliques_are_neither_joined_nor_split(sizes):
    graph = nx.disjoint_union_all(map(nx.complete_graph, sizes))
    assert {fm.f_modularity(graph, random_state=seed).rank for seed in range(5)} == {len(sizes)}


@pytest.mark.parametrize("k", [2, 3, 15])
def test_vertices_in_two_communities_are_no_further_group(k):
    assert fm.f_modularity(models.overlapping(3000, k, 30, 0.1, 0.4)[0]).rank == k


@pytest.mark.parametrize("seed", range(3))
def test_two_levels_of_many_groups(seed):
    result = fm.multiscale(models.nested(21_600, 6, 216, 22, (0.2, 0.3, 0.5), seed))
    assert [level.n_communities for level in result.levels] == [6, 216]


@pytest.mark.parametrize(("name", "spread"), [("polblogs.gml", 1.5), ("email-Eu-core.txt", 2)])
def test_the_rank_of_a_real_graph_is_steady_and_below_the_cap(real_graphs, name, spread):
    matrix = fm.read_graph(real_graphs / name).matrix
    scores = [fm.f_modularity((matrix + matrix.T) > 0, random_state=seed) for seed in range(4)]
    ranks = [score.rank for score in scores]
    assert max(ranks) <= spread * min(ranks) and not any(score.rank_capped for score in scores)


def test_the_factors_predict_outside_edges_as_held_out_says():
    edges = sp.triu(models.overlapping(20_000, 200, 10, 0.1, 0.3)[0], format="coo")
    is_outside = np.random.default_rng(0).random(edges.nnz) < 0.1
    half = sp.csr_array((~is_outside * 1.0, edges.coords), edges.shape)
    score = fm.f_modularity(half + half.T, "kl")
    rows, columns = score.row_factors[edges.row], score.col_factors[edges.col]
    assert np.log(np.sum(rows * columns, axis=1))[is_outside].mean() > 0.97 * score.held_out


@pytest.mark.parametrize("family", plain.FAMILIES)
def test_a_draw_of_each_family_of_the_sweep(family):
    assert plain.check(plain.FAMILIES[family](2))["all"]
