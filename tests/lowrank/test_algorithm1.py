import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import assume, given, strategies as st

import fastfmod as fm
from fastfmod import datasets, reference

from ..inputs import TABLE, matrices

PAPER = fm.as_graph(datasets.sample(datasets.block_model(0.1)), kind="bipartite")


@pytest.mark.parametrize(("rank", "value"), [(1, -0.020622933), (2, 0.769072916), (3, 0.996637001)])
def test_known_values(rank, value):
    score = fm.f_modularity(TABLE, "pearson", solver="svd", rank=rank)
    assert score.value == pytest.approx(value, abs=1e-9)
    assert reference.f_modularity(TABLE, "pearson", rank=rank) == pytest.approx(value, abs=1e-9)
    assert score.held_out is score.estimate is score.p_value is score.labels is None


def test_the_threshold_rule():
    shares = reference.residual_shares(reference.optimal_distinguisher(TABLE))
    np.testing.assert_allclose(shares, [0.448752, 0.111930, 0], atol=1e-6)
    scores = [fm.f_modularity(TABLE, "pearson", theta=theta) for theta in (0.448, 0.112, 0.111)]
    assert [(score.rank, score.solver) for score in scores] == [(2, "svd"), (2, "svd"), (3, "svd")]


@given(matrices(), st.floats(0.3, 0.9))
def test_pearson_matches_the_reference(matrix, theta):
    optimum = reference.optimal_distinguisher(matrix)
    assume(reference.null_model(matrix)[optimum > 0].min() > 0)
    values = np.append(np.linalg.svd(optimum, compute_uv=False), 0)
    rank = 1 + np.sum(reference.residual_shares(optimum) >= theta)
    assume(values[rank] < 0.999 * values[rank - 1])  # else the truncation is not unique
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the rule at theta|Algorithm 1 scores")
        score = fm.f_modularity(matrix, "pearson", theta=theta, max_rank=200)
    assert score.rank == rank
    expected = reference.f_modularity(matrix, "pearson", theta=theta)
    assert score.value == pytest.approx(expected, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("f", ["tvd", "kl", "js", "hellinger"])
def test_nmf_matches_the_reference(f):
    score = fm.f_modularity(PAPER, f, solver="nmf", rank=5)
    assert score.value == pytest.approx(reference.f_modularity(PAPER.matrix, f, rank=5), abs=1e-9)
    assert len(set(score.labels[:40])) == 1
    if f == "js":
        assert score.value == pytest.approx(0.289, abs=0.01)


def test_the_papers_theta_picks_rank_one_and_warns():
    with pytest.warns(fm.FModularityWarning, match="picks rank 1") as caught:
        score = fm.f_modularity(PAPER, theta=0.9)
    assert (score.rank, score.solver) == (1, "nmf")
    assert abs(score.value) < 0.01
    assert caught[0].filename == __file__


def test_meeting_the_cap_warns():
    with pytest.warns(fm.FModularityWarning, match="meets max_rank=20"):
        score = fm.f_modularity(PAPER, "pearson", theta=0.1, max_rank=20)
    assert (score.rank, score.rank_capped) == (20, True)


def test_an_isolated_edge_warns():
    matrix = sp.block_diag([sp.coo_array(TABLE), [[1]]])
    with pytest.warns(fm.FModularityWarning, match="J is 0 at 1 entries"):
        assert np.isfinite(fm.f_modularity(matrix, solver="nmf", rank=2).value)


def test_a_rank_above_that_of_the_matrix_converges():
    table = np.kron(np.eye(2), np.ones((3, 4)))
    exact, spare = (fm.f_modularity(table, "pearson", solver="svd", rank=rank) for rank in (2, 5))
    assert spare.value == pytest.approx(exact.value, abs=1e-9)


def test_nmf_matches_the_reference_on_a_sparse_undirected_graph():
    matrix = datasets.planted(400, 8, 12, 0.3)
    expected = reference.f_modularity(matrix, rank=12)
    assert fm.f_modularity(matrix, solver="nmf", rank=12).value == pytest.approx(expected, abs=1e-9)
