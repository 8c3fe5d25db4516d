"""Graphs whose answer is obvious get it, whatever the seed."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.metrics import adjusted_mutual_info_score

import fastfmod as fm
from benchmarks.suite.inputs import social


@pytest.mark.parametrize(("cliques", "size"), [(4, 6), (3, 5), (6, 6)])
def test_a_ring_of_cliques_gets_a_community_for_each(cliques, size):
    graph = fm.as_graph(nx.ring_of_cliques(cliques, size))
    ranks = [fm.f_modularity(graph, "kl", random_state=seed).rank for seed in range(10)]
    assert ranks.count(cliques) >= 9


@pytest.mark.parametrize("call", [fm.f_modularity, fm.multiscale])
@pytest.mark.parametrize("kind", ["undirected", "directed"])
@pytest.mark.parametrize("loop", [1, 50])
def test_loops_do_not_change_the_held_out_score(call, kind, loop):
    matrix = social(10_000)
    looped = matrix + loop * sp.eye_array(matrix.shape[0], dtype=matrix.dtype)
    plain, with_loops = (call(fm.as_graph(x, kind=kind), "kl") for x in (matrix, looped))
    assert plain.held_out > 1
    assert with_loops.held_out == pytest.approx(plain.held_out, abs=1e-6)
    assert "self-loops were left out" in " ".join(with_loops.notes)


def test_the_value_counts_the_loops():
    matrix = fm.datasets.planted(400, 4, 10, 0.1)
    looped = sp.csr_array(matrix + sp.eye_array(400, dtype=matrix.dtype))
    score = fm.f_modularity(looped, "kl")
    factors = score.row_factors, score.col_factors
    assert score.value == pytest.approx(fm.dual_sum(looped, *factors, "kl"), abs=1e-4)
    assert score.value > fm.f_modularity(matrix, "kl").value


def test_the_rank_of_a_real_graph_is_steady(real_graphs):
    graph = fm.read_graph(real_graphs / "email-Eu-core.txt")
    ranks = [fm.f_modularity(graph, "kl", random_state=seed).rank for seed in range(12)]
    assert max(ranks) <= 1.35 * min(ranks)


def test_zipf_weights_do_not_hide_the_communities():
    def agreement(seed):
        half = sp.triu(fm.datasets.planted(6000, 6, 22, 0.2, random_state=seed), format="csr")
        half.data = np.random.default_rng(seed).zipf(1.9, half.nnz).astype(np.float64)
        labels = fm.f_modularity(half + half.T, "kl", random_state=seed).labels
        return adjusted_mutual_info_score(np.arange(6000) % 6, labels)

    assert sum(agreement(seed) > 0.85 for seed in range(5)) >= 4


@pytest.mark.parametrize("seed", range(2))
def test_many_faint_communities_get_their_rank(seed):
    assert fm.f_modularity(fm.datasets.planted(8000, 40, 12, 0.5, random_state=seed)).rank == 40
