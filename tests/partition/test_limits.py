"""``communities`` with ``min_size``, ``max_size`` and ``keep_numbers``."""

import math
import pickle

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings, strategies as st
from scipy.sparse.csgraph import connected_components

import fastfmod as fm
from benchmarks import folders
from benchmarks.accuracy.acting import changed
from benchmarks.accuracy.checks import agreement
from benchmarks.accuracy.models import clique_ring
from benchmarks.suite.inputs import social
from fastfmod import datasets
from fastfmod._partition import balancing, moving
from fastfmod._partition.network import Network
from fastfmod._read.dispatch import data_of

from ..inputs import matrices

RING = clique_ring(4, 5)
CLIQUES = np.arange(20) // 5


def assert_within(graph, result, min_size, max_size):
    """Check the sizes of the communities, that each is connected, and the reported Q."""
    labels, cells = result._all_labels(), folders.square(graph).tocoo()
    sizes = np.unique(labels[labels >= 0], return_counts=True)[1]
    assert len(sizes) == result.n_communities
    assert ((min_size <= sizes) & (sizes <= max_size)).all()
    inside = labels[cells.row] == labels[cells.col]
    cut = sp.csr_array((cells.data[inside], (cells.row[inside], cells.col[inside])), cells.shape)
    assert len(set(connected_components(cut, directed=False)[1][labels >= 0])) == len(sizes)
    assert fm.modularity(graph, result) == pytest.approx(result.modularity, abs=1e-12)


@pytest.mark.filterwarnings("ignore:no connected community")
@settings(max_examples=60)
@given(matrices(), st.integers(1, 4), st.integers(0, 6), st.sampled_from(["", "auto", "warm"]))
@pytest.mark.slow
def test_sizes_hold_and_communities_are_connected(matrix, min_size, slack, mode):
    graph = fm.as_graph(matrix)
    options = {"auto": {"resolution": "auto"}, "": {}}.get(mode)
    if options is None:
        options = {"initial": fm.communities(graph), "keep_numbers": True}
    result = fm.communities(graph, min_size=min_size, max_size=min_size + slack, **options)
    if mode == "auto":  # On noise it gives one community, which need not be connected.
        assert np.bincount(result._all_labels() + 1)[1:].max(initial=0) <= min_size + slack
    else:
        assert_within(graph, result, min_size, min_size + slack)


@pytest.mark.parametrize("limit", [1, 7, 300])
def test_a_graph_that_moves_in_batches_keeps_the_limit(limit, monkeypatch):
    monkeypatch.setattr(moving, "_MAX_ENTRIES_PER_CALL", 1 << 19)
    graph = fm.as_graph(social(400_000))
    assert_within(graph, fm.communities(graph, max_size=limit), 1, limit)


def test_leaves_and_short_paths_stay_with_the_vertex_that_they_hang_from():
    graph = nx.ring_of_cliques(30, 5)
    for anchor in range(0, 150, 5):
        nx.add_path(graph, [("leaf", anchor), anchor, ("near", anchor), ("far", anchor)])
    result = fm.communities(graph, min_size=3, max_size=8)
    assert sorted(map(len, result.sets())) == [8] * 30
    assert_within(fm.as_graph(graph), result, 3, 8)


def test_max_size_cures_the_resolution_limit():
    assert fm.communities(clique_ring(300, 5), max_size=9).n_communities == 300


def test_a_count_within_max_size():
    result = fm.communities(clique_ring(12, 5), n_communities=4, max_size=20)
    assert (result.n_communities, np.bincount(result.labels).max() <= 20) == (4, True)


@pytest.fixture(scope="module")
def fragmented():
    """A graph of four communities, with 200 further components of two or three vertices."""
    fragments = [sp.kron(sp.eye_array(count), 1 - np.eye(k)) for count, k in ((150, 2), (50, 3))]
    return fm.as_graph(sp.block_diag([datasets.planted(1000, 4, 16, 0.1), *fragments]))


@pytest.mark.parametrize("count", [None, 4])
def test_small_components_are_left_out(fragmented, count):
    result = fm.communities(fragmented, n_communities=count, min_size=5)
    assert result.n_communities == 4
    assert agreement(result.labels[:1000], np.arange(1000) % 4) == 1
    assert (result.labels[1000:] == -1).all()


def test_every_function_takes_what_is_left_out(fragmented):
    result = fm.communities(fragmented, min_size=5)
    network = nx.from_scipy_sparse_array(fragmented.matrix)
    small = fm.quotient(fragmented, result)
    qs = fm.modularity(fragmented, result.labels), nx.community.modularity(network, result.sets())
    alone = np.where(result.labels < 0, 4 + np.arange(1450), result.labels)
    assert [*qs, fm.modularity(fragmented, alone)] == pytest.approx([result.modularity] * 3)
    assert small.row_names.tolist() == [-1, 0, 1, 2, 3]
    assert fm.partition_score(fragmented, result) > 0
    assert fm.plot.matrix(fragmented, result).images
    again = fm.communities(
        fragmented, initial=result, n_communities=4, min_size=5, keep_numbers=True
    )
    np.testing.assert_array_equal(again.labels, result.labels)


def test_the_label_minus_one_is_a_group_among_other_labels():
    signs = np.where(CLIQUES < 2, -1, 1)
    assert fm.modularity(RING, signs) == pytest.approx(5 / 11)


def test_the_karate_club_in_equal_halves():
    club = fm.as_graph(nx.karate_club_graph(), weight=None)
    result = fm.communities(club, n_communities=2, max_size=17)
    assert_within(club, result, 17, 17)
    assert result.modularity == pytest.approx(0.371795, abs=1e-6)  # The best Q of two communities.
    again = fm.communities(club, n_communities=2, max_size=17, initial=np.arange(34) % 2, effort=3)
    assert np.bincount(again.labels).tolist() == [17, 17]


@pytest.mark.parametrize("count", [2, 5, 8])
@pytest.mark.parametrize("make", [nx.les_miserables_graph, lambda: nx.grid_2d_graph(20, 30)])
def test_a_count_with_a_tenth_of_slack(make, count):
    graph = fm.as_graph(make())
    max_size = math.ceil(1.1 * len(graph.row_names) / count)
    result = fm.communities(graph, n_communities=count, max_size=max_size)
    assert result.n_communities == count
    assert_within(graph, result, 1, max_size)


@pytest.mark.parametrize(("min_size", "max_size"), [(12, 13), (25, 25), (37, 45)])
def test_borders_move_until_every_vertex_is_placed(min_size, max_size):
    graph = fm.as_graph(datasets.planted(300, 10, 14, 0.2))
    result = fm.communities(graph, min_size=min_size, max_size=max_size)
    assert result.labels.min() == 0
    assert_within(graph, result, min_size, max_size)


@pytest.mark.parametrize(
    ("name", "min_size", "max_size", "q"),
    [("football.gml", 25, 30, 0.477), ("power.graph", 40, 50, 0.88)],
)
def test_real_graphs_are_placed_within_narrow_limits(real_graphs, name, min_size, max_size, q):
    graph = fm.read_graph(real_graphs / name)
    result = fm.communities(graph, min_size=min_size, max_size=max_size)
    assert (result.labels.min(), result.modularity > q) == (0, True)
    assert_within(graph, result, min_size, max_size)


def test_a_star_cannot_be_divided_and_says_so():
    star = fm.as_graph(nx.star_graph(19))
    with pytest.warns(fm.FModularityWarning, match="for 10 of the vertices"):
        assert_within(star, fm.communities(star, min_size=5, max_size=10), 5, 10)
    with pytest.warns(fm.FModularityWarning, match="some are in pieces"):
        result = fm.communities(star, n_communities=2, max_size=10)
    assert np.bincount(result.labels).tolist() == [10, 10]


def test_a_penalised_sweep_reports_its_change_of_q():
    graph, rng = fm.as_graph(datasets.planted(200, 4, 6, 0.3)[:, :150]), np.random.default_rng(0)
    network = Network.of(data_of(graph), 1)
    labels = network.components(rng.integers(3, size=350).astype(np.uint32))
    before = network.quality(labels)
    sweep = balancing._PenalisedSweep(network, balancing.SizeLimits(20, 40), rng)
    degree_sums, sizes = network.community_sums(labels, labels.max() + 1)
    penalties = np.full(len(sizes), 0.5)
    gain = sweep(labels, degree_sums, sizes, penalties, visit_all=True) / network.total_weight
    assert network.quality(labels) - before == pytest.approx(gain) != 0
    np.testing.assert_array_equal(sizes, np.bincount(labels, minlength=len(sizes)))
    assert network.components(labels).max() + 1 == np.count_nonzero(sizes)


def test_small_communities_join_their_neighbours():
    result = fm.communities(RING, min_size=6)
    assert np.bincount(result.labels).min() >= 10
    result = fm.communities(clique_ring(9, 5), n_communities=4, min_size=10)
    assert np.bincount(result.labels).min() >= 10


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


@pytest.mark.parametrize("seed", range(10))
def test_fixed_groups_hold_between_both_limits(seed):
    graph = nx.connected_watts_strogatz_graph(60, 6, 0.3, seed=seed)
    initial, fixed = np.arange(60) // 6, [0, 1, 30]
    labels = fm.communities(graph, initial=initial, fixed=fixed, min_size=5, max_size=7).labels
    assert labels[fixed].tolist() == [0, 0, 5]
    assert set(np.bincount(labels)) - {0} <= {5, 6, 7}


def cliques(*groups):
    """Return a chain of cliques, in which the letter "a" stands for the vertices a0 to a5."""
    graph = nx.compose_all(
        nx.complete_graph([f"{x}{i}" for x in g for i in range(6)]) for g in groups
    )
    nx.add_path(graph, [f"{group[0]}0" for group in groups])
    return graph


def numbers(result):
    """Map each letter of ``cliques`` to the number of its community."""
    return {name[0]: label for name, label in zip(*result.table().values(), strict=True)}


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
    result = numbers(fm.communities(cliques(*"abc"), initial=old, keep_numbers=True))
    assert (sorted([result["a"], result["b"]]), result["c"]) == ([7, 10], 9)


def test_a_bipartite_graph_keeps_its_numbers():
    graph = fm.as_graph(datasets.planted(600, 3, 20, 0.1)[:, :450], "bipartite")
    old = tuple({i: 10 + i % 3 for i in range(size)} for size in (700, 300))
    result = fm.communities(graph, initial=old, keep_numbers=True)
    np.testing.assert_array_equal(result.col_labels, 10 + np.arange(450) % 3)


def test_a_small_change_keeps_the_numbers_and_the_q():
    matrix = social(100_000)
    old, new = fm.communities(matrix), changed(matrix, 0.01)
    result = fm.communities(new, initial=old, keep_numbers=True)
    assert np.mean(result.labels == old.labels) > 0.95
    assert result.modularity > fm.communities(new).modularity - 0.005
