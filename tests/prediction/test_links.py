"""``links`` on graphs whose missing and false links are known."""

import itertools
import json
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp

import fastfmod as fm
from benchmarks.accuracy import links as benchmark
from fastfmod._prediction import search


def pairs_of(table):
    return list(zip(table["source"].tolist(), table["target"].tolist(), strict=True))


def flawed_cliques(count, size, directed=False):
    """Return cliques that lack the edge (0, 1), and have a false one from 3 to the second."""
    graph = nx.caveman_graph(count, size)
    graph = graph.to_directed() if directed else graph
    graph.remove_edge(0, 1)
    graph.add_edge(3, size + 1)
    return graph


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("count", "size"), [(2, 6), (4, 8), (30, 4), (100, 10)])
def test_the_flaws_in_cliques_come_first(count, size, directed):
    links = fm.links(flawed_cliques(count, size, directed))
    assert pairs_of(links.missing(1)) == [(0, 1)]
    assert pairs_of(links.suspect(1)) == [(3, size + 1)]
    assert links.auc > 0.95


def test_the_flaws_in_a_bipartite_graph_come_first():
    matrix = np.kron(np.eye(3), np.ones((8, 6)))
    matrix[0, 2], matrix[1, 10] = 0, 1
    links = fm.links(matrix)
    assert (pairs_of(links.missing(1)), pairs_of(links.suspect(1))) == ([(0, 2)], [(1, 10)])


def test_groups_that_join_only_each_other():
    matrix = np.kron([[0, 1], [1, 0]], np.ones((10, 10)))
    matrix[[0, 10], [10, 0]], matrix[[1, 2], [2, 1]] = 0, 1
    links = fm.links(matrix)
    assert (pairs_of(links.missing(1)), pairs_of(links.suspect(1))) == ([(0, 10)], [(1, 2)])


@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
def test_weights_loops_and_isolated_vertices_do_not_hide_the_flaws(unit):
    graph = flawed_cliques(4, 8)
    graph.add_edge(5, 5)
    graph.add_nodes_from("ab")
    nx.set_edge_attributes(graph, unit, "weight")
    graph.edges[3, 9]["weight"] *= 20
    links = fm.links(graph)
    assert (pairs_of(links.missing(1)), pairs_of(links.suspect(1))) == ([(0, 1)], [(3, 9)])
    assert "1 self-loop was left out" in links.notes[0]


def small_graphs():
    matrix = fm.datasets.planted(150, 3, 8, 0.15)
    kept = np.random.default_rng(0).random(matrix.shape) < 0.7
    return {"undirected": matrix, "directed": matrix.toarray() * kept, "bipartite": matrix[:90]}


@pytest.mark.parametrize("kind", small_graphs())
def test_the_lists_are_the_extremes_of_all_pairs(kind):
    graph = fm.as_graph(small_graphs()[kind], kind)
    links, pairs = fm.links(graph), np.indices(graph.matrix.shape).reshape(2, -1).T
    if kind != "bipartite":
        pairs = pairs[(np.less if kind == "undirected" else np.not_equal)(*pairs.T)]
    scores, is_edge = links.score(pairs), graph.matrix[tuple(pairs.T)] > 0
    missing, suspect = links.missing(50), links.suspect(10**6)
    np.testing.assert_array_equal(missing["score"], np.sort(scores[~is_edge])[::-1][:50])
    np.testing.assert_array_equal(suspect["score"], np.sort(scores[is_edge]))
    np.testing.assert_array_equal(links.score(missing), missing["score"])
    assert len(set(pairs_of(links.missing(10**6)))) == np.sum(~is_edge)


def test_cutting_the_paths_through_hubs_keeps_most_of_the_top_pairs(monkeypatch):
    links = fm.links(nx.powerlaw_cluster_graph(2000, 5, 0.5, seed=0))
    exact = set(pairs_of(links.missing(100)))
    monkeypatch.setattr(search, "_FREE_PATHS", 0)
    assert len(exact & set(pairs_of(links.missing(100)))) >= 95


def test_no_likely_reverse_of_an_arc_is_missed(monkeypatch):
    monkeypatch.setattr(search, "_MIN_SHORTLIST", 1)
    monkeypatch.setattr(search, "_SHORTLIST_FACTOR", 1)
    ties = nx.to_scipy_sparse_array(nx.powerlaw_cluster_graph(2000, 5, 0.5, seed=0))
    ties.data = ties.data * (np.random.default_rng(0).random(ties.nnz) < 0.8)
    ties.eliminate_zeros()
    links = fm.links(ties)
    reverses = np.sort(links.score(np.column_stack((ties < ties.T).nonzero())))[::-1]
    assert (links.missing(200)["score"] >= reverses[:200]).all()


def test_a_star_is_searched_without_trying_all_pairs():
    hub, leaves = np.zeros(200_000, int), np.arange(1, 200_001)
    assert len(fm.links(fm.from_edges(hub, leaves)).missing(10)["score"]) == 10


def test_an_edge_scores_as_it_does_when_it_is_absent():
    matrix = fm.datasets.planted(1000, 5, 16, 0.2)
    edges = np.column_stack(sp.triu(matrix).nonzero())[::40]
    without = matrix.tolil()
    without[tuple(edges.T)] = without[tuple(edges.T[::-1])] = 0
    present, absent = (fm.links(graph).score(edges) for graph in (matrix, without.tocsr()))
    assert np.corrcoef(present, absent)[0, 1] > 0.9
    assert abs(np.mean(present - absent)) < 0.25


def test_it_beats_the_peers_on_a_real_graph():
    matrix = nx.to_scipy_sparse_array(nx.les_miserables_graph(), weight=None)
    figures = np.mean([benchmark.measure(matrix, seed) for seed in range(5)], axis=0)
    for ours, *peers in figures[[0, 2]]:
        assert ours > max(peers) - 0.005


def test_the_benchmarks_peers_are_those_of_networkx():
    graph = nx.convert_node_labels_to_integers(nx.les_miserables_graph())
    pairs = list(nx.non_edges(graph))
    _, *peers = benchmark.methods(nx.to_scipy_sparse_array(graph, weight=None), seed=0)
    for peer, index in zip(
        peers, (nx.adamic_adar_index, nx.resource_allocation_index), strict=True
    ):
        expected = np.array([score for *_, score in index(graph, pairs)])
        np.testing.assert_allclose(peer.score(np.array(pairs)), expected)
        top = np.array(pairs_of(peer.missing(20)))
        np.testing.assert_allclose(peer.score(top), np.sort(expected)[::-1][:20])


def test_a_random_graph_has_an_auc_of_a_half_and_a_note():
    links = fm.links(nx.gnm_random_graph(1000, 8000, seed=0))
    assert links.auc == pytest.approx(0.5, abs=0.03)
    assert "do not rely" in links.notes[0]


def test_a_complete_graph_and_a_tiny_one_have_no_auc():
    complete, path = fm.links(nx.complete_graph(10)), fm.links(nx.path_graph(3))
    assert (pairs_of(complete.missing()), pairs_of(path.missing())) == ([], [(0, 2)])
    assert json.loads(json.dumps(complete.to_dict()))["auc"] is path.auc is None
    with pytest.raises(ValueError, match="too few edges"):
        fm.links(nx.path_graph(2))


@pytest.fixture(scope="module")
def novel():
    return fm.links(nx.les_miserables_graph())


def test_every_form_of_pairs_gives_the_same_scores(novel):
    pairs = [("Marius", "Cosette"), ("Napoleon", "Javert"), ("Marius", "Javert")]
    columns = {"target": [v for _, v in pairs], "score": [0] * 3, "source": [u for u, _ in pairs]}
    forms = iter(pairs), np.array(pairs), columns, pd.DataFrame(pairs), pl.DataFrame(columns)
    for form in (*forms, [pair[::-1] for pair in pairs]):
        np.testing.assert_array_equal(novel.score(form), novel.score(pairs))
    assert len(novel.score(nx.les_miserables_graph().edges)) == 254
    assert novel.score([]).shape == (0,)


def test_tuples_can_be_names():
    links = fm.links(nx.grid_2d_graph(6, 6))
    missing = links.missing(3)
    np.testing.assert_array_equal(links.score(pairs_of(missing)), missing["score"])


def test_bad_pairs_and_counts_are_named(novel):
    with pytest.raises(ValueError, match="unknown vertex 'Quasimodo'"):
        novel.score([("Marius", "Quasimodo")])
    with pytest.raises(ValueError, match="'Marius' is not a pair"):
        novel.score(("Marius", "Cosette"))
    with pytest.raises(ValueError, match="n must be"):
        novel.missing(-1)
    with pytest.raises(ValueError, match="a pair starts with a row"):
        fm.links(fm.as_graph(nx.davis_southern_women_graph(), "bipartite")).score(
            [("E1", "Flora Price")]
        )


def test_threads_and_pickling_change_no_bit():
    matrix = fm.datasets.planted(12_000, 6, 20, 0.3)
    one, two = (fm.links(matrix, n_jobs=n_jobs) for n_jobs in (1, 2))
    for other, method in itertools.product(
        [two, pickle.loads(pickle.dumps(one))], ["missing", "suspect"]
    ):
        assert other.auc == one.auc
        np.testing.assert_equal(getattr(other, method)(200), getattr(one, method)(200))


@pytest.mark.parametrize("degree", [1, 4, 10, 40])
def test_a_random_regular_graph_has_an_auc_of_a_half(degree):
    assert fm.links(nx.random_regular_graph(degree, 500, seed=0)).auc == pytest.approx(
        0.5, abs=0.05
    )


def test_isolated_vertices_do_not_lead_the_missing_links():
    graph = nx.connected_watts_strogatz_graph(200, 10, 0.1, seed=0)
    graph.add_nodes_from(range(200, 220))
    assert np.max(pairs_of(fm.links(graph).missing(100))) < 200


def test_editing_the_matrix_afterwards_changes_no_list():
    matrix = sp.csr_array(nx.to_numpy_array(nx.les_miserables_graph()))
    links = fm.links(matrix)
    before = links.suspect(5)
    matrix.data[:40] = 0
    matrix.eliminate_zeros()
    np.testing.assert_equal(links.suspect(5), before)
