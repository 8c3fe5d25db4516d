"""Noise scores 0 and structure is found, whatever the weights, loops and density."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import fastfmod as fm
from benchmarks.accuracy.kinds import KINDS
from fastfmod import datasets

pytestmark = pytest.mark.slow


def random_graph(n, degree, seed=0):
    return datasets.planted(n, 1, degree, 1, random_state=seed)


def with_random_weights(matrix, law):
    half = sp.triu(matrix, 1, format="csr").astype(np.float64)
    half.data = law(half.nnz)
    return half + half.T


def is_noise(graph):
    score, found = fm.f_modularity(graph), fm.multiscale(graph)
    assert (score.rank > 1) == (found.p_value <= 0.01)
    return (score.rank, score.value, found.held_out, found.levels) == (1, 0, 0, [])


def notes(result):
    return " ".join(result.notes)


def test_noise_of_every_kind_scores_zero():
    rng = np.random.default_rng(0)
    graphs = (kind.noise(150 if kind.dense else 2500, rng) for kind in KINDS)
    assert sum(fm.f_modularity(graph).rank > 1 for graph in graphs) <= 2


def test_a_planted_graph_of_every_sparse_kind_gets_its_rank():
    rng = np.random.default_rng(0)
    graphs = (kind.planted(2000, 5, rng) for kind in KINDS if not kind.dense)
    assert sum(fm.f_modularity(graph).rank != 5 for graph in graphs) <= 1


@pytest.mark.parametrize("n", [300, 10_000])
def test_self_loops_are_not_communities(n):
    graph = random_graph(n, 10) + sp.eye_array(n)
    assert is_noise(graph)
    for result in (fm.f_modularity(graph), fm.multiscale(graph)):
        assert f"{n:,} self-loops were left out" in notes(result)
    assert "loops" not in notes(fm.f_modularity(fm.as_graph(graph, "bipartite")))


def test_integer_strengths_are_not_taken_for_counts():
    rng = np.random.default_rng(0)
    half = np.triu(rng.integers(150, 1000, (60, 60)) * (rng.random((60, 60)) < 0.3), 1)
    ratings = rng.integers(1, 6, (200, 80)) * (rng.random((200, 80)) < 0.15)
    for table in (half + half.T, ratings):
        assert is_noise(table)
        assert "holdout='edges'" in notes(fm.f_modularity(table))
        assert fm.f_modularity(table, holdout="edges").rank > 1


def test_a_table_too_small_to_hold_cells_out_is_counts():
    score = fm.f_modularity(fm.as_graph([[90, 10, 5], [12, 70, 80]], "bipartite"))
    assert (score.rank, score.holdout) == (2, "edges")
    assert "holdout='pairs'" in notes(score)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("k", [1, 2, 5])
def test_many_counts_without_a_diagonal(k, directed):
    counts = datasets.sample(
        np.kron(np.eye(k) + 0.1, np.ones((10, 10))) / (100 * k + 10 * k * k), 10**7
    )
    np.fill_diagonal(counts := counts.toarray(), 0)
    assert fm.f_modularity(counts if directed else counts + counts.T, holdout="edges").rank == k


def test_correlations():
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((400, 300))
    assert is_noise(abs(np.corrcoef(noise)))
    assert fm.FModularity().fit(abs(np.corrcoef(noise))).result_.kind == "undirected"
    modules = (1 + np.corrcoef(noise + rng.standard_normal((5, 300))[np.arange(400) % 5])) / 2
    assert fm.f_modularity(modules).rank == fm.multiscale(modules).best.n_communities == 5


@pytest.mark.parametrize("n", [200, 5000])
def test_reciprocated_arcs_are_not_communities(n):
    arcs = random_graph(n, 10)
    arcs.data *= np.random.default_rng(0).random(arcs.nnz) < 0.8
    assert is_noise(arcs)


@pytest.mark.parametrize(
    "law", [("lognormal", 0, 2), ("lognormal", 0, 3), ("pareto", 1)], ids=lambda law: str(law)
)
def test_heavy_tailed_weights_do_not_hide_communities(law):
    draw = getattr(np.random.default_rng(0), law[0])
    graph = with_random_weights(
        datasets.planted(20_000, 8, 20, 0.2), lambda size: draw(*law[1:], size)
    )
    score = fm.f_modularity(graph)
    assert score.rank == fm.multiscale(graph).best.n_communities == 8
    assert "tempered" in notes(score)
    assert score.value == pytest.approx(
        fm.dual_sum(graph, score.row_factors, score.col_factors), abs=0.005
    )


@pytest.mark.parametrize(("n", "k", "weight"), [(60, 3, 50), (20_000, 8, 100_000)])
@pytest.mark.parametrize("seed", range(3))
def test_one_heavy_edge(n, k, weight, seed):
    graph = datasets.planted(n, k, 12, 0.1, random_state=seed).tolil()
    graph[0, 1] = graph[1, 0] = weight
    score = fm.f_modularity(graph, random_state=seed)
    assert (score.rank, score.held_out > 0, score.value > 0) == (k, True, True)
    assert f"of weight {weight:g}, outweighs the rest" in notes(score)


def test_separate_triangles_meet_the_cap():
    triangles = sp.kron(sp.eye_array(3000), 1 - np.eye(3))
    score = fm.f_modularity(triangles)
    assert (score.rank, score.rank_capped, score.value > 0) == (64, True, True)
    assert "multiscale" in notes(score)
    assert fm.multiscale(triangles).best.n_communities == 3000


def test_a_plain_graph_has_no_notes():
    assert fm.f_modularity(datasets.planted(2000, 4, 16, 0.2)).notes == ()


def test_weights_keep_the_rank_of_les_miserables():
    graph = nx.les_miserables_graph()
    weighted, plain = (
        np.median([fm.f_modularity(x, random_state=seed).rank for seed in range(9)])
        for x in (graph, fm.as_graph(graph, weight=None))
    )
    assert 3 * weighted >= 2 * plain


@pytest.mark.parametrize(
    "name", ["out.sociopatterns-infectious", "usairport-2010.txt.xz", "got-network.graphml"]
)
def test_weights_keep_the_rank_of_real_graphs(real_graphs, name):
    graph = fm.read_graph(real_graphs / name)
    pattern = fm.as_graph(graph.matrix.astype(bool), graph.kind)
    assert 3 * fm.f_modularity(graph).rank >= 2 * fm.f_modularity(pattern).rank > 2


@pytest.mark.parametrize(("k", "degree", "mixing"), [(16, 20, 0.3), (8, 10, 0.5)])
def test_the_js_estimate_of_a_sparse_graph(k, degree, mixing):
    estimate = fm.f_modularity(datasets.planted(20_000, k, degree, mixing)).estimate
    assert estimate == pytest.approx(datasets.planted_information(k, mixing, "js"), rel=0.05)


def test_algorithm_1_warns_when_it_falls_far_below_zero():
    with pytest.warns(fm.FModularityWarning, match="far below.*default solver"):
        assert (
            fm.f_modularity(datasets.planted(2000, 4, 8, 0.1), "kl", solver="nmf", rank=16).value
            < 0
        )
