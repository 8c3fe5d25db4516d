"""``Links.recommend``, the held-out recall, and the options on pairs."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import fastfmod as fm
from benchmarks.accuracy import recommend as benchmark
from benchmarks.accuracy.models import overlapping

from .test_links import flawed_cliques, pairs_of, small_graphs


@pytest.mark.parametrize("kind", small_graphs())
def test_the_lists_are_nearly_the_best_of_all_pairs(kind):
    graph = fm.as_graph(small_graphs()[kind], kind)
    links, shape = fm.links(graph), graph.matrix.shape
    scores = links.score(np.indices(shape).reshape(2, -1).T).reshape(shape)
    scores[graph.matrix.nonzero()] = -np.inf
    if kind != "bipartite":
        np.fill_diagonal(scores, -np.inf)
    table = links.recommend(5)
    assert table["source"].tolist() == np.repeat(np.arange(shape[0]), 5).tolist()
    np.testing.assert_array_equal(table["score"], scores[table["source"], table["target"]])
    found = table["score"].reshape(-1, 5)
    assert (np.diff(found) <= 0).all() and len(set(pairs_of(table))) == found.size
    assert np.mean(found >= np.sort(scores)[:, [-5]]) > 0.9
    assert len(links.recommend(10**9)["score"]) == np.isfinite(scores).sum()


@pytest.mark.nojit
def test_a_vertex_with_nothing_nearby_gets_the_busiest_ones():
    graph = nx.les_miserables_graph()
    graph.add_node("Nobody")
    graph.add_edge("Ann", "Bob")
    table = fm.links(graph).recommend(4, vertices=["Nobody", "Ann", "Nobody"])
    assert table["source"].tolist() == ["Nobody"] * 4 + ["Ann"] * 4 + ["Nobody"] * 4
    assert min(graph.degree[name] for name in table["target"]) >= 7


@pytest.mark.parametrize("directed", [False, True])
def test_excluded_pairs_are_replaced_by_the_next_best(directed):
    links = fm.links(flawed_cliques(4, 8, directed))
    pairs = [(0, 1) if directed else (1, 0), (0, "unknown")]
    assert pairs_of(links.missing(5, exclude=pairs)) == pairs_of(links.missing(6))[1:]
    listed = links.recommend(4, vertices=[0])
    assert pairs_of(links.recommend(3, vertices=[0], exclude=pairs)) == pairs_of(listed)[1:]
    assert not set(pairs_of(links.recommend(4, exclude=listed))) & set(pairs_of(listed))
    assert pairs_of(links.missing(1, exclude=[])) == [(0, 1)]


@pytest.mark.parametrize("kind", small_graphs())
def test_a_new_name_scores_as_an_isolated_vertex(kind):
    links = fm.links(fm.as_graph(sp.block_diag([small_graphs()[kind], [[0]]]), kind))
    row, column = (90 if kind == "bipartite" else 150), 150
    new = links.score([("new", 7), (7, "new"), (3, 7)], unknown="isolated")
    np.testing.assert_allclose(new, links.score([(row, 7), (7, column), (3, 7)]), atol=1e-3)


def test_bad_arguments():
    links = fm.links(nx.les_miserables_graph())
    with pytest.raises(TypeError, match="list of names"):
        links.recommend(vertices="Cosette")
    with pytest.raises(ValueError, match="unknown vertex 'Ann' in vertices"):
        links.recommend(vertices=["Cosette", "Ann"])
    with pytest.raises(ValueError, match="no pair names"):
        links.missing(exclude=[(0, 1)])
    with pytest.raises(ValueError, match="use one of"):
        links.score([], unknown="skip")
    assert not len(links.recommend(0)["score"]) and not len(links.recommend(vertices=[])["score"])


@pytest.mark.parametrize("kind", ["undirected", "bipartite"])
def test_the_recall_is_that_of_outside_edges_and_matches_the_walks(kind):
    matrix = overlapping(4000, 100, 24, 0.2, 0.3)[0]
    graph = fm.as_graph(matrix if kind == "undirected" else matrix[:2000, 2000:], kind)
    rest, hidden, rows = benchmark.split(graph, seed=0)
    ours, walks = (
        benchmark.recall(method(rest, rows), hidden, rows)
        for method in (benchmark.ours, benchmark.three_steps)
    )
    assert ours > walks - 0.01
    assert fm.links(rest).recall == pytest.approx(ours, rel=0.2)


def test_threads_change_no_list():
    one, two = (fm.links(fm.datasets.planted(3000, 6, 20, 0.3), n_jobs=n) for n in (1, 2))
    assert one.recall == two.recall
    np.testing.assert_equal(one.recommend(5), two.recommend(5))


def test_a_longer_list_does_not_change_a_later_short_one():
    links = fm.links(nx.disjoint_union(nx.cycle_graph(300), nx.empty_graph(1)))
    before = links.recommend(3, vertices=[300])
    links.recommend(30)
    np.testing.assert_equal(links.recommend(3, vertices=[300]), before)


def test_a_graph_that_is_stored_both_ways_is_undirected():
    graph = nx.les_miserables_graph()
    plain, both = fm.links(graph), fm.links(graph.to_directed())
    assert (both.auc, both.recall) == (plain.auc, plain.recall)
    np.testing.assert_equal(both.missing(20), plain.missing(20))


def test_a_few_one_way_arcs_do_not_give_the_rest_away():
    graph = nx.gnm_random_graph(1000, 8000, seed=0).to_directed()
    graph.remove_edges_from(list(graph.edges)[::2000])
    assert fm.links(graph).auc == pytest.approx(0.5, abs=0.03)


def test_two_marked_sides_get_a_warning():
    graph = nx.bipartite.random_graph(400, 30, 0.1, seed=0)
    with pytest.warns(fm.FModularityWarning, match="two sides"):
        fm.links(graph)
    assert fm.links(fm.as_graph(graph, "bipartite")).auc == pytest.approx(0.5, abs=0.05)
