"""The default estimator: quick, seeded forms of ``python -m benchmarks score``."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given, settings, strategies as st
from sklearn.metrics import adjusted_mutual_info_score

import fastfmod as fm
from benchmarks.accuracy.score import independent_table, random_graph
from fastfmod import datasets, reference

from ..inputs import FS, TABLE, matrices


@pytest.fixture(scope="module")
def planted():
    return fm.as_graph(datasets.planted(3000, 6, 16, 0.2))


@pytest.mark.slow
def test_noise_scores_zero():
    rng = np.random.default_rng(1)
    graphs = [
        random_graph(shape, weights, n, rng)
        for shape in ("uniform", "regular", "heavy-tailed")
        for weights in ("no", "whole", "real")
        for n in (30, 100, 4000, 10_000)
    ] + [independent_table(rng) for _ in range(14)]
    scores = [fm.f_modularity(graph) for graph in graphs]
    zero = [s for s in scores if (s.rank, s.value, s.estimate, s.held_out) == (1, 0, 0, 0)]
    assert len(zero) >= 49
    assert all(s.p_value > 0.01 and not s.labels.any() and not s.rank_capped for s in zero)


def test_a_shuffle_loses_the_structure(planted):
    assert fm.f_modularity(planted).p_value < 1e-6
    assert fm.f_modularity(datasets.shuffle(planted)).value == 0


@pytest.mark.parametrize("f", ["js", "kl"])
@pytest.mark.parametrize("alpha", [0.1, 0.3, 0.5])
@pytest.mark.parametrize("groups", datasets.PAPER_STAGES)
@pytest.mark.slow
def test_the_papers_graphs(f, alpha, groups):
    table = datasets.contract(datasets.block_model(alpha), groups)
    samples = (datasets.sample(table, random_state=seed) for seed in range(5))
    scores = [fm.f_modularity(fm.as_graph(counts, kind="bipartite"), f) for counts in samples]
    assert sum(score.rank == len(groups) for score in scores) >= 4
    mean = np.mean([score.estimate for score in scores])
    assert mean == pytest.approx(datasets.true_information(table, f), abs=0.01)


@pytest.mark.parametrize(("k", "degree", "mixing"), [(16, 20, 0.3), (8, 10, 0.5)])
def test_sparse_planted_graphs(k, degree, mixing):
    score = fm.f_modularity(datasets.planted(20_000, k, degree, mixing), "kl")
    assert (score.rank, score.rank_capped, score.holdout) == (k, False, "pairs")
    assert score.estimate == pytest.approx(datasets.planted_information(k, mixing), rel=0.06)
    assert score.held_out - 3 * score.stderr < score.estimate < score.value + score.stderr
    if k == 16:
        assert adjusted_mutual_info_score(np.arange(20_000) % k, score.labels) >= 0.95


def test_the_search_widens_and_reports_its_cap():
    graph = fm.as_graph(datasets.planted(6000, 24, 24, 0.1))
    assert [
        (score.rank, score.rank_capped)
        for score in (fm.f_modularity(graph, max_rank=cap) for cap in (64, 24, 16, 5, 1))
    ] == [(24, False), (24, False), (16, True), (5, True), (1, True)]


@pytest.mark.parametrize("seed", range(3))
def test_small_social_graphs(seed):
    women = nx.davis_southern_women_graph()
    attendance = nx.bipartite.biadjacency_matrix(women, women.graph["top"], women.graph["bottom"])
    karate = nx.karate_club_graph()
    for graph in (karate, fm.as_graph(karate, weight=None), attendance):
        score = fm.f_modularity(graph, random_state=seed)
        assert (score.rank, score.p_value) == (2, pytest.approx(0.005, abs=0.005))
        assert 0 < score.estimate < score.value


@pytest.mark.parametrize(
    ("name", "least"),
    [("facebook_combined.txt", 2.5), ("ca-GrQc.txt", 2.4), ("email-Enron.txt.gz", 1.85)],
)
def test_real_graphs_are_predicted(real_graphs, name, least):
    score = fm.f_modularity(real_graphs / name, "kl")
    assert score.held_out >= least
    assert score.rank_capped


def test_a_lower_rank_wins_where_it_predicts_better(real_graphs):
    graph = fm.read_graph(real_graphs / "wiki-Vote.txt")
    assert fm.f_modularity(graph, "kl").held_out > fm.f_modularity(graph, "kl", rank=62).held_out


@pytest.mark.parametrize("f", FS)
@settings(max_examples=10)
@given(matrices(), st.sampled_from([None, 1, 2, 3]))
def test_the_value_is_the_dual_sum_of_the_factors(f, matrix, rank):
    score = fm.f_modularity(matrix, f, rank=rank)
    factors = score.row_factors, score.col_factors
    assert [factor.shape for factor in factors] == [(n, score.rank) for n in matrix.shape]
    assert score.rank == (rank or score.rank)
    assert score.value >= 0
    assert score.value == pytest.approx(fm.dual_sum(matrix, *factors, f), abs=1e-6)
    if f != "tvd":  # whose sign can differ by rounding where D is 1
        assert score.value == pytest.approx(reference.dual_sum(matrix, *factors, f), abs=1e-4)
    json.dumps(score.to_dict(), allow_nan=False)


@pytest.mark.parametrize("kind", ["directed", "bipartite"])
def test_one_way_graphs(planted, kind):
    arcs = sp.triu(datasets.planted(3000, 6, 30, 0.2)).tocsr()
    rng = np.random.default_rng(0)
    flip = sp.csr_array((rng.random(arcs.nnz) < 0.5, arcs.indices, arcs.indptr), arcs.shape)
    arcs = arcs.multiply(flip).T + (arcs - arcs.multiply(flip))
    score = fm.f_modularity(fm.as_graph(arcs, kind=kind))
    assert (score.rank, score.kind) == (6, kind)
    for labels in (score.labels, score.col_labels):
        assert adjusted_mutual_info_score(np.arange(3000) % 6, labels) > 0.9


def test_a_vertex_that_sends_nothing_is_labelled_by_what_it_receives(planted):
    arcs = sp.diags_array(np.arange(3000) >= 60, dtype=float) @ planted.matrix
    labels = fm.f_modularity(arcs).labels
    assert adjusted_mutual_info_score(np.arange(60) % 6, labels[:60]) > 0.9


def test_unlike_with_unlike_structure_is_found(planted):
    both = sp.block_array([[None, planted.matrix], [planted.matrix, None]])
    score, forced = fm.f_modularity(both, "kl"), fm.f_modularity(both, "kl", symmetric=True)
    assert score.rank == 12
    truth = datasets.planted_information(6, 0.2) + np.log(2)
    assert score.estimate == pytest.approx(truth, rel=0.06)
    np.testing.assert_array_equal(forced.row_factors, forced.col_factors)
    assert 0 < forced.value < score.value


def test_the_holdout_unit_matters_and_can_be_set():
    noise = 2 * random_graph("uniform", "no", 2000, np.random.default_rng(0))
    as_strengths, as_counts = fm.f_modularity(noise), fm.f_modularity(noise, holdout="edges")
    assert (as_strengths.holdout, as_strengths.rank) == ("pairs", 1)
    assert as_counts.holdout == "edges"
    assert as_counts.rank > 1


@pytest.mark.parametrize("holdout", ["edges", "pairs"])
@pytest.mark.parametrize("total", [2000, 40_000, 10**12])
def test_undirected_counts(total, holdout):
    table = datasets.block_model(0.1, size=20, n_communities=2)
    counts = datasets.sample(table, total)
    score = fm.f_modularity(counts + counts.T, "kl", holdout=holdout)
    assert (score.rank, score.holdout, score.kind) == (2, holdout, "undirected")
    np.fill_diagonal(table, 0)  # only the value counts loops
    truth = datasets.true_information(table.reshape(2, 10, 2, 10).sum(axis=(1, 3)) / table.sum())
    assert score.estimate == pytest.approx(truth, abs=0.04)


@pytest.mark.parametrize("scale", [1e-100, 1e-12, 0.37])
def test_real_weights_have_no_scale(planted, scale):
    scaled = fm.f_modularity(planted.matrix.astype(float) * scale)
    assert scaled.value == pytest.approx(fm.f_modularity(planted).value, abs=1e-5)


@pytest.mark.slow
def test_the_standard_error_matches_the_spread_over_splits(planted):
    scores = [fm.f_modularity(planted, random_state=seed) for seed in range(120)]
    spread = np.std([score.held_out for score in scores], ddof=1)
    assert spread == pytest.approx(np.mean([score.stderr for score in scores]), rel=0.4)


def test_memberships_are_a_named_table():
    score = fm.f_modularity(nx.relabel_nodes(nx.karate_club_graph(), "v{}".format))
    table = pd.DataFrame(score.membership_table()).set_index("name")
    assert list(table.columns) == ["community_0", "community_1"]
    np.testing.assert_allclose(table.sum(axis=1), 1)
    assert table.loc["v0"].idxmax() != table.loc["v33"].idxmax()
    np.testing.assert_array_equal(table.to_numpy().argmax(axis=1), score.labels)
    assert float(score) == score.value == score.to_dict()["value"]


def test_the_smallest_graphs():
    path = nx.path_graph(4)
    path.add_node("alone")
    assert fm.f_modularity(path).value == fm.f_modularity(np.eye(2)).value == 0
    given_rank = fm.f_modularity(path, rank=2)
    assert given_rank.held_out is None
    assert np.isfinite(given_rank.memberships).all()
    assert fm.f_modularity(np.ones((1, 9000))).rank == fm.f_modularity(np.ones((90, 90))).rank == 1


def test_the_callers_arrays_are_unchanged():
    matrix = sp.csr_array((np.tile([3.0, 0, 1], 3), [2, 1, 2, 1, 0, 0, 0, 2, 1], [0, 3, 6, 9]))
    before = [array.copy() for array in (matrix.data, matrix.indices, matrix.indptr)]
    fm.f_modularity(matrix, rank=2)
    fm.f_modularity(matrix, "pearson", solver="svd", rank=2)
    for array, copy in zip((matrix.data, matrix.indices, matrix.indptr), before, strict=True):
        np.testing.assert_array_equal(array, copy)


def test_progress_goes_to_stderr_or_a_function(planted, capsys):
    messages = []
    fm.f_modularity(planted, progress=messages.append)
    assert capsys.readouterr() == ("", "")
    fm.f_modularity(planted, progress=True)
    assert capsys.readouterr() == ("", "".join(f"{message}\n" for message in messages))
    assert "fitting 6 communities" in messages


@pytest.mark.parametrize(
    "matrix", [np.zeros((0, 0)), np.zeros((3, 3)), [[0, 5], [5, 0]], [[0.5, 0], [0, 1e-30]]]
)
def test_too_few_edges(matrix):
    with pytest.raises(ValueError, match=r"too few edges.*at least 2"):
        fm.f_modularity(matrix)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"f": "chi"}, "unknown f 'chi'"),
        ({"solver": "als"}, "unknown solver"),
        ({"holdout": "rows"}, "unknown holdout"),
        ({"rank": 4}, "above the size of the 3×3 matrix"),
        ({"rank": 1.5}, "rank must be a whole number"),
        ({"max_rank": 0}, "max_rank must be a whole number"),
        ({"rank": 3, "max_rank": 2}, "contradicts max_rank"),
        ({"rank": 2, "theta": 0.5}, "theta contradicts rank"),
        ({"theta": 0.5, "solver": "kl"}, "theta contradicts solver"),
        ({"theta": 0}, "theta must be above 0"),
        ({"theta": 90}, "theta must be between"),
        ({"theta": 0.5, "holdout": "pairs"}, "contradicts Algorithm 1"),
        ({"solver": "nmf", "symmetric": True}, "contradicts Algorithm 1"),
        ({"solver": "svd"}, "contradicts f='js'"),
        ({"solver": "direct", "f": "tvd"}, "no slope"),
        ({"symmetric": True}, "needs an undirected graph"),
        ({"holdout": "edges"}, "whole numbers"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"random_state": "a"}, "random_state"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        fm.f_modularity(np.triu(TABLE) / 7, **options)
