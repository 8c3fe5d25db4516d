"""``communities`` with ``min_size``, ``max_size`` and ``keep_numbers``."""

import math
import pickle

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

import fastfmod as fm
from benchmarks import folders
from benchmarks.accuracy.acting import changed
from benchmarks.accuracy.checks import agreement
from benchmarks.accuracy.models import clique_ring
from benchmarks.suite.inputs import social
from fastfmod import datasets
from fastfmod._partition import balancing
from fastfmod._partition.network import Network

from ..inputs import matrices

RING = clique_ring(4, 5)
CLIQUES = np.arange(20) // 5


def assert_within(graph, found, least, most):
    labels, cells = found._all_labels(), folders.square(graph).tocoo()
    sizes = np.unique(labels[labels >= 0], return_counts=True)[1]
    assert len(sizes) == found.n_communities
    assert ((least <= sizes) & (sizes <= most)).all()
    inside = labels[cells.row] == labels[cells.col]
    cut = sp.csr_array((cells.data[inside], (cells.row[inside], cells.col[inside])), cells.shape)
    assert len(set(connected_components(cut, directed=False)[1][labels >= 0])) == len(sizes)
    assert fm.modularity(graph, found) == pytest.approx(found.modularity, abs=1e-12)


@pytest.mark.filterwarnings("ignore:no connected community")
@settings(max_examples=60)
@given(matrices(), st.integers(1, 4), st.integers(0, 6), st.sampled_from(["", "auto", "warm"]))
def test_sizes_hold_and_communities_are_connected(matrix, least, room, how):
    graph = fm.as_graph(matrix)
    options = {"auto": {"resolution": "auto"}, "": {}}.get(how)
    if options is None:
        options = {"initial": fm.communities(graph), "keep_numbers": True}
    found = fm.communities(graph, min_size=least, max_size=least + room, **options)
    if how == "auto":  # whose one community in noise need not be connected
        assert np.bincount(found._all_labels() + 1)[1:].max(initial=0) <= least + room
    else:
        assert_within(graph, found, least, least + room)


@pytest.mark.parametrize("limit", [1, 7, 300])
def test_a_graph_that_moves_in_batches_keeps_the_limit(limit):
    graph = fm.as_graph(social(400_000))
    assert_within(graph, fm.communities(graph, max_size=limit), 1, limit)


def test_max_size_cures_the_resolution_limit():
    assert fm.communities(clique_ring(300, 5), max_size=9).n_communities == 300


def test_a_count_within_max_size():
    found = fm.communities(clique_ring(12, 5), n_communities=4, max_size=20)
    assert (found.n_communities, np.bincount(found.labels).max() <= 20) == (4, True)


@pytest.fixture(scope="module")
def dusty():
    dust = [sp.kron(sp.eye_array(count), 1 - np.eye(k)) for count, k in ((150, 2), (50, 3))]
    return fm.as_graph(sp.block_diag([datasets.planted(1000, 4, 16, 0.1), *dust]))


@pytest.mark.parametrize("count", [None, 4])
def test_small_pieces_are_left_out(dusty, count):
    found = fm.communities(dusty, n_communities=count, min_size=5)
    assert found.n_communities == 4
    assert agreement(found.labels[:1000], np.arange(1000) % 4) == 1
    assert (found.labels[1000:] == -1).all()


def test_every_function_takes_what_is_left_out(dusty):
    found = fm.communities(dusty, min_size=5)
    network = nx.from_scipy_sparse_array(dusty.matrix)
    small = fm.quotient(dusty, found)
    qs = fm.modularity(dusty, found.labels), nx.community.modularity(network, found.sets())
    alone = np.where(found.labels < 0, 4 + np.arange(1450), found.labels)
    assert [*qs, fm.modularity(dusty, alone)] == pytest.approx([found.modularity] * 3)
    assert small.row_names.tolist() == [-1, 0, 1, 2, 3]
    assert fm.partition_score(dusty, found) > 0
    assert fm.plot.matrix(dusty, found).images
    again = fm.communities(dusty, initial=found, n_communities=4, min_size=5, keep_numbers=True)
    np.testing.assert_array_equal(again.labels, found.labels)


def test_the_label_minus_one_is_a_group_among_other_labels():
    signs = np.where(CLIQUES < 2, -1, 1)
    assert fm.modularity(RING, signs) == pytest.approx(5 / 11)


def test_the_karate_club_in_equal_halves():
    club = fm.as_graph(nx.karate_club_graph(), weight=None)
    found = fm.communities(club, n_communities=2, max_size=17)
    assert_within(club, found, 17, 17)
    assert found.modularity == pytest.approx(0.371795, abs=1e-6)  # the best of any two
    again = fm.communities(club, n_communities=2, max_size=17, initial=np.arange(34) % 2, effort=3)
    assert np.bincount(again.labels).tolist() == [17, 17]


@pytest.mark.parametrize("count", [2, 5, 8])
@pytest.mark.parametrize("make", [nx.les_miserables_graph, lambda: nx.grid_2d_graph(20, 30)])
def test_a_count_with_a_tenth_of_slack(make, count):
    graph = fm.as_graph(make())
    most = math.ceil(1.1 * len(graph.row_names) / count)
    found = fm.communities(graph, n_communities=count, max_size=most)
    assert found.n_communities == count
    assert_within(graph, found, 1, most)


@pytest.mark.parametrize(("least", "most"), [(12, 13), (25, 25), (37, 45)])
def test_borders_move_until_every_vertex_is_placed(least, most):
    graph = fm.as_graph(datasets.planted(300, 10, 14, 0.2))
    found = fm.communities(graph, min_size=least, max_size=most)
    assert found.labels.min() == 0
    assert_within(graph, found, least, most)


@pytest.mark.parametrize(
    ("name", "least", "most", "q"), [("football.gml", 25, 30, 0.477), ("power.graph", 40, 50, 0.88)]
)
def test_real_graphs_are_placed_within_narrow_limits(real_graphs, name, least, most, q):
    graph = fm.read_graph(real_graphs / name)
    found = fm.communities(graph, min_size=least, max_size=most)
    assert (found.labels.min(), found.modularity > q) == (0, True)
    assert_within(graph, found, least, most)


def test_a_star_cannot_be_divided_and_says_so():
    star = fm.as_graph(nx.star_graph(19))
    with pytest.warns(fm.FModularityWarning, match="for 10 of the vertices"):
        assert_within(star, fm.communities(star, min_size=5, max_size=10), 5, 10)
    with pytest.warns(fm.FModularityWarning, match="some are in pieces"):
        found = fm.communities(star, n_communities=2, max_size=10)
    assert np.bincount(found.labels).tolist() == [10, 10]


def test_a_sweep_of_the_borders_reports_its_change_of_q():
    graph, rng = fm.as_graph(datasets.planted(200, 4, 6, 0.3)[:, :150]), np.random.default_rng(0)
    network = Network.of(graph, 1)
    labels = network.pieces(rng.integers(3, size=350).astype(np.uint32))
    before, sweep = (
        network.quality(labels),
        balancing._Sweep(network, balancing.Limits(20, 40), rng),
    )
    totals, sizes = network.totals(labels, labels.max() + 1)
    gain = sweep(labels, totals, sizes, np.full(len(sizes), 0.5), everywhere=True) / network.unit
    assert network.quality(labels) - before == pytest.approx(gain) != 0
    np.testing.assert_array_equal(sizes, np.bincount(labels, minlength=len(sizes)))
    assert network.pieces(labels).max() + 1 == np.count_nonzero(sizes)


def test_small_communities_join_their_neighbours():
    found = fm.communities(RING, min_size=6)
    assert np.bincount(found.labels).min() >= 10
    assert (
        np.bincount(fm.communities(clique_ring(9, 5), n_communities=4, min_size=10).labels).min()
        >= 10
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_size": 5, "max_size": 4}, "min_size=5 is above max_size=4"),
        ({"min_size": 0}, "min_size must be"),
        ({"n_communities": 2, "max_size": 9}, "cannot hold the graph's 20"),
        ({"n_communities": 3, "min_size": 7}, "need more than the graph's 20"),
        ({"initial": CLIQUES, "fixed": range(5), "max_size": 4}, "5 fixed vertices.*max_size=4"),
        ({"initial": CLIQUES, "fixed": range(20), "min_size": 6}, "cannot reach min_size=6"),
        ({"keep_numbers": True}, "keep_numbers needs initial"),
        ({"keep_numbers": True, "initial": ["a"] * 20}, "whole numbers"),
        ({"initial": {"nobody": 1}}, "shares no vertex"),
    ],
)
def test_limits_that_cannot_be_met(options, message):
    with pytest.raises(ValueError, match=message):
        fm.communities(RING, **options)


def test_fixed_groups_hold_within_max_size():
    labels = fm.communities(RING, initial=np.zeros(20, int), fixed=[0, 10], max_size=6).labels
    assert labels[0] == labels[10]
    assert np.bincount(labels).max() <= 6


def cliques(*groups):
    graph = nx.compose_all(
        nx.complete_graph([f"{x}{i}" for x in g for i in range(6)]) for g in groups
    )
    nx.add_path(graph, [f"{group[0]}0" for group in groups])
    return graph


def numbers(found):
    return {name[0]: label for name, label in zip(*found.table().values(), strict=True)}


def test_numbers_are_kept_by_name_and_never_reused():
    first = fm.communities(cliques(*"abc"))
    highest = max(numbers(first), key=numbers(first).get)
    rest = sorted(set("abc") - {highest}, reverse=True)
    second = fm.communities(cliques(*rest), initial=first, keep_numbers=True)
    stored = pickle.loads(pickle.dumps(second))
    third = fm.communities(cliques("d", *rest), initial=stored, keep_numbers=True)
    assert numbers(third) == {"d": 3} | {x: numbers(first)[x] for x in rest}
    assert third.n_communities == 3


def test_a_community_that_has_come_apart_is_split():
    old = {f"{x}{i}": 7 if x in "ab" else 9 for x in "abc" for i in range(6)}
    found = numbers(fm.communities(cliques(*"abc"), initial=old, keep_numbers=True))
    assert (sorted([found["a"], found["b"]]), found["c"]) == ([7, 10], 9)


def test_a_bipartite_graph_keeps_its_numbers():
    graph = fm.as_graph(datasets.planted(600, 3, 20, 0.1)[:, :450], "bipartite")
    old = tuple({i: 10 + i % 3 for i in range(size)} for size in (700, 300))
    found = fm.communities(graph, initial=old, keep_numbers=True)
    np.testing.assert_array_equal(found.col_labels, 10 + np.arange(450) % 3)


def test_a_small_change_keeps_the_numbers_and_the_q():
    matrix = social(100_000)
    old, new = fm.communities(matrix), changed(matrix, 0.01)
    found = fm.communities(new, initial=old, keep_numbers=True)
    assert np.mean(found.labels == old.labels) > 0.95
    assert found.modularity > fm.communities(new).modularity - 0.005
