"""Notes say what a result cannot mean, and their advice runs."""

import re

import anndata
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.neighbors import kneighbors_graph

import fastfmod as fm
from fastfmod._core import notes
from fastfmod._measure.dual import DualSum

CLOUD = np.random.default_rng(0).normal(size=(1500, 10))
NEAR = kneighbors_graph(CLOUD, 15)
NEAR_THREE = kneighbors_graph(CLOUD[:60, :3], 3)


def has_note(result, word):
    return any(word in note for note in result.notes)


@pytest.mark.parametrize("call", [fm.f_modularity, fm.multiscale])
def test_a_graph_of_nearest_neighbours_says_so(call):
    cells = anndata.AnnData(np.zeros((600, 1)))
    cells.obsp["connectivities"] = sp.csr_matrix(fm.datasets.planted(600, 3, 16, 0.1))
    distances = kneighbors_graph(CLOUD, 15, mode="distance")
    for graph in (NEAR, distances, NEAR.maximum(NEAR.T), NEAR + NEAR.T, cells, fm.as_graph(cells)):
        assert has_note(call(graph), "neighbour")


@pytest.mark.slow
def test_other_graphs_do_not():
    for graph in (
        fm.datasets.planted(1500, 3, 16, 0.1),
        nx.ring_of_cliques(30, 6),
        nx.ring_of_cliques(30, 6).to_directed(),
        nx.les_miserables_graph(),
        nx.watts_strogatz_graph(500, 8, 0.1, seed=0),
        nx.disjoint_union_all(nx.barabasi_albert_graph(500, 6, seed) for seed in range(2)),
        NEAR_THREE.maximum(NEAR_THREE.T),  # as the atoms of a protein are joined
    ):
        assert not has_note(fm.multiscale(graph), "neighbour")


@pytest.mark.parametrize("whole", [False, True])
def test_the_advice_on_uneven_weights_and_loops_runs(whole):
    half = sp.triu(fm.datasets.planted(1000, 4, 16, 0.1), format="csr").astype(np.float64)
    half.data = np.random.default_rng(0).lognormal(0, 2, half.nnz)
    half.data = np.ceil(half.data) if whole else half.data
    graph = half + half.T + sp.eye_array(1000)
    text = " ".join(fm.f_modularity(graph).notes)
    calls = re.findall(r"as_graph\(.*?\)", text)
    assert len(calls) == 2 and ("holdout='edges'" in text) == whole
    for call in calls:
        assert fm.f_modularity(eval(call, {"as_graph": fm.as_graph, "graph": graph})).rank == 4


def test_structure_with_a_score_of_zero_is_explained(real_graphs):
    log = real_graphs / "changing/bitcoin-otc.txt.xz"
    history = fm.track(log, time=3, window="6M", weight=None)
    table = history.table()
    faint = table["window"][(table["p_value"] <= 0.01) & (table["held_out"] < 0.001)]
    assert len(faint) and all(str(window) in history.notes[-1] for window in faint)
    assert notes.WEAK_STRUCTURE_NOTE in history.notes[-1]


def test_what_counts_as_a_faint_score():
    assert notes.is_weak(DualSum(-1e-5, stderr=1e-5)) and not notes.is_weak(
        DualSum(0.2, stderr=0.2)
    )
