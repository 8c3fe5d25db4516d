"""The scores of ``evaluate``, on graphs whose answer is known."""

import math
from functools import partial

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.datasets import make_blobs

import fastfmod as fm
from benchmarks.accuracy.evaluate import unlike_only
from benchmarks.accuracy.models import neighbours
from benchmarks.suite.inputs import hubs
from fastfmod._evaluation.block_rates import BlockRates
from fastfmod._holdout.observations import Observations
from fastfmod._holdout.split import hold_out
from fastfmod._measure.divergences import BUILT_IN_DIVERGENCES
from fastfmod._read.dispatch import data_of
from fastfmod._runtime.progress import silent

from ..inputs import FS

N = 20_000
VERTICES = np.arange(N)
GRAPH = fm.datasets.planted(N, 8, 20, 0.3)


def scores(*args, **options):
    table = fm.evaluate(*args, **options).table()
    return dict(zip(table["name"].tolist(), table["held_out"], strict=True))


@pytest.mark.parametrize("f", ["kl", "js", "hellinger", "pearson"])
def test_the_truth_scores_its_information_and_useless_labels_score_0(f):
    random = np.random.default_rng(0).integers(8, size=N)
    candidates = {"truth": VERTICES % 8, "random": random, "alone": VERTICES, "one": 0 * VERTICES}
    found = scores(GRAPH, candidates, f)
    information = fm.datasets.planted_information(8, 0.3, f)
    assert found.pop("truth") == pytest.approx(information, rel=0.04)
    assert list(found.values()) == pytest.approx([0, 0, 0], abs=0.005)


def test_groups_that_join_only_unlike_groups_are_seen():
    found = scores(unlike_only(N, 8, 20, seed=0), VERTICES % 8)
    assert found["labels"] == pytest.approx(math.log(8), rel=0.01)


def test_a_directed_cycle_of_groups():
    sources, targets = np.random.default_rng(0).integers(3000, size=(2, 30_000))
    targets += (sources + 1) % 3 - targets % 3
    arcs = sp.csr_array((np.ones(len(sources)), (sources, targets)), (3000, 3000))
    assert scores(arcs, np.arange(3000) % 3)["labels"] == pytest.approx(math.log(3), rel=0.01)


def test_a_bipartite_graph_with_isolated_vertices():
    blocks = np.kron(np.eye(4), np.ones((100, 60))) * np.random.default_rng(0).random((400, 240))
    blocks[::7] = 0
    labels = np.arange(400) // 100, np.arange(240) // 60
    assert scores(blocks > 0.8, labels)["labels"] == pytest.approx(math.log(4), rel=0.02)


@pytest.mark.parametrize("unit", [1e-20, 1, 1e20])
def test_structure_that_is_only_in_the_weights(unit):
    labels, matrix = np.arange(2000) % 2, fm.datasets.planted(2000, 1, 30, 1).tocoo()
    matrix.data = np.where(labels[matrix.row] == labels[matrix.col], 4.5, 0.5) * unit
    information = 0.9 * math.log(1.8) + 0.1 * math.log(0.2)
    assert scores(matrix, labels)["labels"] == pytest.approx(information, rel=0.04)


def test_a_table_of_counts():
    rates = np.kron([[9, 1], [1, 9]], np.ones((4, 3)))
    counts = np.random.default_rng(0).poisson(100 * rates)
    result = fm.evaluate(counts, (np.arange(8) // 4, np.arange(6) // 3), holdout="edges")
    assert result.holdout == "edges"
    assert result.table()["held_out"][0] == pytest.approx(0.368, abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_the_truth_beats_a_finer_and_a_coarser_partition(seed):
    result = fm.evaluate(GRAPH, {k: VERTICES % k for k in (16, 8, 4)}, random_state=seed)
    table = result.table()
    assert result.best == 8
    assert table["n_communities"].tolist() == [16, 8, 4]
    np.testing.assert_allclose(table["behind"], table["held_out"][1] - table["held_out"])
    assert table["behind"][2] > 10 * table["behind_stderr"][2]
    assert table["behind"][0] > 10 * table["behind_stderr"][0] > table["behind_stderr"][1] == 0


def test_similar_candidates_are_compared_more_precisely_than_they_are_scored():
    table = fm.evaluate(GRAPH, {0: VERTICES % 8, 1: VERTICES % 8 * (VERTICES > 100)}).table()
    assert 0 < table["behind_stderr"][1] < table["stderr"][1] / 5


def test_the_cliques_of_a_tiny_graph_are_best():
    candidates = {size: np.arange(24) // size for size in (3, 6, 12)}
    assert fm.evaluate(nx.ring_of_cliques(4, 6), candidates).best == 6


def test_louvain_finds_nothing_in_noise_unless_it_has_seen_the_held_out_edges():
    louvain = partial(nx.community.louvain_communities, seed=0)
    for seed in range(4):
        graph = nx.gnm_random_graph(200, 1000, seed)
        p_values = fm.evaluate(graph, {"fair": louvain, "leaky": louvain(graph)}).table()["p_value"]
        assert p_values[1] < 0.01 < p_values[0]


def test_the_standard_errors_match_the_spread_over_fresh_graphs():
    candidates = {"truth": np.arange(400) % 4, "coarser": np.arange(400) % 2}
    graphs = (fm.datasets.planted(400, 4, 16, 0.3, random_state=seed) for seed in range(80))
    tables = [fm.evaluate(graph, candidates).table() for graph in graphs]
    for value, error, row in ("held_out", "stderr", 0), ("behind", "behind_stderr", 1):
        spread = np.std([table[value][row] for table in tables])
        assert 0.7 < np.mean([table[error][row] for table in tables]) / spread < 1.4


def test_a_score_depends_on_neither_the_other_candidates_nor_the_threads():
    alone = scores(GRAPH, {"a": VERTICES % 8}, n_jobs=1)
    assert scores(GRAPH, {"b": VERTICES % 3, "a": VERTICES % 8}, n_jobs=2)["a"] == alone["a"]


@pytest.mark.parametrize("f", FS)
def test_the_mean_cost_is_the_sum_over_all_pairs(f):
    graph, divergence = fm.as_graph(fm.datasets.planted(120, 4, 8, 0.2)), BUILT_IN_DIVERGENCES[f]
    split = hold_out(Observations.of(data_of(graph), "auto"), np.random.default_rng(0), silent, 1)
    size = split.test.csr.shape[0]
    model, _ = BlockRates.estimate(split, (np.arange(size) % 20).astype(np.uint32))
    ratios = model.at(*np.indices((size, size), np.uint32).reshape(2, -1)).reshape(size, size)
    a, b = split.test.margins
    costs, error = model.mean_costs(divergence, a, b, 0)
    assert (costs[0], error) == (pytest.approx(a @ divergence.cost(ratios) @ b, abs=1e-5), 0)
    assert split.margins[0] @ ratios @ split.margins[1] == pytest.approx(1, abs=1e-5)


def test_separate_clusters_beat_their_pieces_unless_all_links_count():
    points, blobs = make_blobs([200, 400, 600, 800], 10, center_box=(-30, 30), random_state=0)
    candidates = {r: partial(fm.communities, resolution=r) for r in (0.25, 4, 16)}
    result = fm.evaluate(neighbours(points, 15), {"blobs": blobs, **candidates})
    assert result.best in ("blobs", 0.25)
    assert result.table()["with_links"].argmax() == 3


@pytest.mark.parametrize(
    "rates", [[[1, 4], [4, 1]], [[9, 3], [3, 1]], [[1, 6, 2], [6, 1, 4], [2, 4, 0]]]
)
def test_links_that_exceed_an_inside_rate_get_full_credit(rates):
    labels = np.arange(3000) % len(rates)
    draws = np.triu(
        np.random.default_rng(0).random((3000, 3000)) < 0.005 * np.array(rates)[labels][:, labels],
        1,
    )
    table = fm.evaluate(sp.csr_array(draws + draws.T), labels).table()
    assert table["held_out"] == pytest.approx(table["with_links"], abs=0.001)


def test_labels_that_follow_the_degrees_of_hubs_are_no_better_than_chance():
    graph = hubs(30_000)
    degrees = graph.sum(axis=1)
    candidates = {"top": degrees > np.quantile(degrees, 0.95), "bins": np.log2(degrees + 1) // 1}
    for seed in range(3):
        shuffled = fm.datasets.shuffle(graph, random_state=seed)
        assert (fm.evaluate(shuffled, candidates).table()["p_value"] > 0.01).all()
    assert fm.evaluate(graph, fm.communities).table()["p_value"] < 1e-6


@pytest.mark.parametrize("f", ["js", "hellinger"])
@pytest.mark.parametrize(("count", "size"), [(4, 6), (8, 10), (20, 20)])
def test_a_rare_edge_between_communities_does_not_swamp_the_score(count, size, f):
    graph, vertices = nx.ring_of_cliques(count, size), np.arange(count * size)
    candidates = {"cliques": vertices // size, "halves": 2 * vertices // len(vertices)}
    for seed in range(3):
        for name, score in scores(graph, candidates, f, random_state=seed).items():
            assert score > 0.5 * fm.partition_score(graph, candidates[name], f)
