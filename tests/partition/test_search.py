import dataclasses
import pickle
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, strategies as st
from scipy.sparse.csgraph import connected_components

import fastfmod as fm
from fastfmod._partition.network import Network
from fastfmod._partition.optimiser import Optimiser
from fastfmod._read.dispatch import data_of

KINDS = ["undirected", "directed", "bipartite"]
KARATE = nx.to_scipy_sparse_array(nx.karate_club_graph(), weight=None)


def random_graph(seed, kind, size, density):
    rng = np.random.default_rng(seed)
    shape = (size // 2, size - size // 2) if kind == "bipartite" else (size, size)
    matrix = rng.random(shape) * (rng.random(shape) < density)
    matrix[:2, :2] = 1
    return fm.as_graph(matrix + matrix.T if kind == "undirected" else matrix, kind)


def all_labels(graph, result):
    return np.r_[result.labels, result.col_labels] if graph.kind == "bipartite" else result.labels


def count_components(graph, labels):
    """Count the connected components that remain without the edges between communities."""
    entries = graph.matrix.tocoo()
    rows, columns = entries.row, entries.col + len(labels) - entries.shape[1]
    inside = labels[rows] == labels[columns]
    kept = sp.csr_array((entries.data[inside], (rows[inside], columns[inside])), (len(labels),) * 2)
    return connected_components(kept, directed=False)[0]


def every_partition(size):
    """Return a row of labels for each partition of ``size`` vertices."""
    partitions = [[0]]
    for _ in range(size - 1):
        partitions = [[*start, label] for start in partitions for label in range(max(start) + 2)]
    return np.array(partitions)


@pytest.fixture(scope="module")
def planted():
    """A graph that is large enough for its vertices to move in parallel batches."""
    return fm.datasets.planted(30_000, 8, 20, 0.3)


@given(st.integers(0, 999), st.sampled_from(KINDS), st.integers(4, 80), st.floats(0, 3))
def test_communities_are_connected_sorted_by_size_and_scored_correctly(
    seed, kind, size, resolution
):
    graph = random_graph(seed, kind, size, 3 / size)
    result = fm.communities(graph, resolution=resolution, random_state=seed)
    labels = all_labels(graph, result)
    sizes = np.bincount(labels).tolist()
    assert count_components(graph, labels) == result.n_communities == len(sizes)
    assert sizes == sorted(sizes, reverse=True)
    assert result.modularity == fm.modularity(graph, result, resolution=resolution)


@given(st.integers(0, 999), st.sampled_from(KINDS), st.integers(1, 30), st.floats(0.02, 0.3))
def test_exact_number(seed, kind, count, density):
    graph = random_graph(seed, kind, 30, density)
    result = fm.communities(graph, n_communities=count)
    labels = all_labels(graph, result)
    assert result.n_communities == len(set(labels)) == count
    if count_components(graph, np.zeros(30)) == 1:
        assert count_components(graph, labels) == count


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("resolution", [0.7, 1, 1.5])
def test_finds_the_optimum_of_a_tiny_graph(kind, resolution):
    graph, options = random_graph(3, kind, 8, 0.4), every_partition(8)
    shares = graph.matrix.toarray() / graph.matrix.sum()
    gains = shares - resolution * np.outer(shares.sum(axis=1), shares.sum(axis=0))
    together = options[:, : len(shares), None] == options[:, None, -len(shares) :]
    best = (together * gains).sum(axis=(1, 2)).max()
    assert fm.communities(graph, resolution=resolution).modularity == pytest.approx(best)


@pytest.mark.parametrize(("count", "expected"), [(None, 29 / 44), (4, 29 / 44), (2, 5 / 11)])
def test_ring_of_cliques(count, expected):
    result = fm.communities(nx.ring_of_cliques(4, 5), n_communities=count)
    assert (result.n_communities, result.modularity) == (count or 4, pytest.approx(expected))


@pytest.mark.parametrize("seed", range(3))
def test_karate(seed):
    assert round(fm.communities(KARATE, random_state=seed).modularity, 6) == 0.419790
    halves = fm.communities(KARATE, n_communities=2, random_state=seed)
    assert round(halves.modularity, 6) == 0.371795


def test_isolated_vertices_use_up_no_community():
    graph = sp.block_diag([KARATE, sp.csr_array((5, 5))])
    assert round(fm.communities(graph, n_communities=2).modularity, 6) == 0.371795


def test_many_components_are_divided_evenly():
    pairs = sp.block_diag([sp.coo_array(1 - np.eye(2))] * 300)
    assert fm.communities(pairs, n_communities=2).modularity == pytest.approx(0.5)


def test_weighted_path_and_an_isolated_vertex():
    result = fm.communities(np.diag([3, 1, 3, 0], 1) + np.diag([3, 1, 3, 0], -1))
    assert result.labels.tolist() == [0, 0, 1, 1, 2]
    assert result.modularity == pytest.approx(5 / 14)


@pytest.mark.parametrize(
    "weight", [np.float32(0.1), np.float32(1e-13), np.float32(1e11), 1e-300, 1e300]
)
def test_any_scale(weight):
    ring = nx.to_numpy_array(nx.cycle_graph(6), dtype=type(weight)) * weight
    assert fm.communities(ring).modularity == pytest.approx(1 / 6)


def test_weights_beyond_the_range_of_float32():
    weights = [1e200, 1e-200, 1e200]
    assert fm.communities(np.diag(weights, 1) + np.diag(weights, -1)).modularity == 0.5


@pytest.mark.parametrize(
    ("matrix", "expected"), [(np.zeros((0, 0)), 0), (np.zeros((3, 3)), 0), (1 - np.eye(2), -0.5)]
)
def test_too_few_edges_give_singletons(matrix, expected):
    result = fm.communities(matrix)
    assert result.labels.tolist() == list(range(len(matrix)))
    assert (result.n_communities, result.modularity) == (len(matrix), expected)


def test_exact_number_without_edges():
    assert set(fm.communities(np.zeros((5, 5)), n_communities=2).labels) == {0, 1}


@pytest.mark.parametrize("kind", KINDS)
def test_large_graphs_give_one_answer_at_any_thread_count(planted, kind):
    graph = fm.as_graph(sp.triu(planted) if kind == "directed" else planted, kind)
    one, three = (fm.communities(graph, n_jobs=jobs) for jobs in (1, 3))
    labels, truth = all_labels(graph, one), np.arange(30_000) % 8
    assert np.array_equal(labels, all_labels(graph, three))
    assert one.modularity == three.modularity
    assert one.modularity >= fm.modularity(graph, (truth, truth) if kind == "bipartite" else truth)
    assert count_components(graph, labels) == one.n_communities


def test_final_moves_gain_little_on_a_clear_partition(planted):
    optimiser = Optimiser(np.random.default_rng(0))
    optimiser.first_partition(Network.of(data_of(planted), 1))
    assert optimiser.gain < 1e-4


def test_callers_in_four_threads_get_the_serial_answers():
    graph = random_graph(0, "undirected", 300, 0.01)

    def search(seed):
        return fm.communities(graph, random_state=seed).labels.tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(search, range(4))) == [search(seed) for seed in range(4)]


def test_more_effort_never_finds_less():
    graph = random_graph(0, "undirected", 300, 0.01)
    low, middle, high = (fm.communities(graph, effort=effort).modularity for effort in (1, 2, 6))
    assert low <= middle <= high
    assert low < high


@pytest.mark.parametrize(
    ("name", "best"),
    [
        ("football.gml", 0.6045695),
        ("polbooks.gml", 0.5272365),
        ("power.graph", 0.94085),
        ("PGPgiantcompo.graph", 0.88665),
    ],
)
def test_real_graphs_reach_the_best_known(real_graphs, name, best):
    graph = fm.read_graph(real_graphs / name)
    assert fm.communities(graph).modularity > best - 0.002
    assert fm.communities(graph, effort=10).modularity >= best


def test_result_has_names_and_is_frozen_and_picklable():
    result = pickle.loads(pickle.dumps(fm.communities(nx.path_graph("abcd"))))
    assert dict(zip(result.row_names, result.labels, strict=True)) == {
        "a": 0,
        "b": 0,
        "c": 1,
        "d": 1,
    }
    assert result.col_labels is result.labels
    assert repr(result) == "<Communities: 2, modularity 0.166667>"
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.modularity = 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n_communities": 35}, "more than the graph's 34 vertices"),
        ({"n_communities": 0}, "n_communities must be a whole number"),
        ({"effort": 0.5}, "effort must be a whole number"),
        ({"resolution": np.nan}, "resolution must be a finite number"),
        ({"random_state": -1}, "random_state must be"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        fm.communities(KARATE, **arguments)
