import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import fastfmod as fm
from fastfmod import datasets, reference
from fastfmod._graphs import tall
from fastfmod._graphs.table import Table
from fastfmod._lowrank import direct
from fastfmod._lowrank.direct import objective
from fastfmod._measure.divergences import BUILT_IN_DIVERGENCES
from fastfmod._measure.pair_sums import Precision
from fastfmod._read.dispatch import data_of

SMOOTH = ["kl", "pearson", "js", "hellinger"]
OWN_JS = fm.Divergence(
    BUILT_IN_DIVERGENCES["js"].f, BUILT_IN_DIVERGENCES["js"].gain, BUILT_IN_DIVERGENCES["js"].cost
)
COUNTS = datasets.sample(datasets.block_model(0.2, size=48, n_communities=3)[:, :40], 6000)
PLANTED = datasets.planted(150, 3, 12, 0.2)
WEIGHTED = PLANTED.multiply(np.random.default_rng(0).lognormal(size=(150, 150))).tocsr()
GRAPHS = {"bipartite": COUNTS, "undirected": PLANTED, "directed": WEIGHTED}


def alternating_least_squares(matrix, rank):
    """The maximum of Σ 2 D F − D² J − 1, one row of factors at a time."""
    F, J = matrix.toarray() / matrix.sum(), reference.null_model(matrix)
    Q = np.random.default_rng(0).random((F.shape[1], rank))
    for _ in range(300):
        P = np.linalg.solve((J[:, None] * Q.T) @ Q, (F @ Q)[..., None])[..., 0]
        Q = np.linalg.solve((J.T[:, None] * P.T) @ P, (F.T @ P)[..., None])[..., 0]
    return reference.dual_sum(matrix, P, Q, "pearson")


@pytest.mark.parametrize("kind", GRAPHS)
@pytest.mark.parametrize("f", SMOOTH)
def test_it_gains_on_the_default_and_reports_its_own_factors(kind, f):
    graph = GRAPHS[kind]
    default, score = (fm.f_modularity(graph, f, rank=3, solver=s) for s in ("kl", "direct"))
    factors = score.row_factors, score.col_factors
    assert score.value > default.value > 0
    assert score.value == pytest.approx(fm.dual_sum(graph, *factors, f), rel=1e-12)
    assert score.value == pytest.approx(reference.dual_sum(graph, *factors, f), rel=1e-6)
    assert (score.held_out, score.stderr, score.estimate) == (None, None, None)
    assert (score.rank, score.p_value) == (3, default.p_value)
    assert (score.labels is None) == (f == "pearson")
    assert f == "pearson" or min(side.min() for side in factors) >= 0


@pytest.mark.parametrize(
    ("graph", "rank"),
    [
        (COUNTS, 1),
        (COUNTS, 3),
        (COUNTS, 5),
        (PLANTED, 3),
        (nx.to_scipy_sparse_array(nx.karate_club_graph()), 4),
        (nx.to_scipy_sparse_array(nx.davis_southern_women_graph()), 3),
    ],
)
def test_pearson_matches_alternating_least_squares_and_beats_the_svd(graph, rank):
    value, svd = (
        fm.f_modularity(graph, "pearson", rank=rank, solver=s).value for s in ("direct", "svd")
    )
    assert value == pytest.approx(alternating_least_squares(graph, rank), rel=1e-5, abs=1e-7)
    assert value > svd


@pytest.mark.parametrize("rank", [3, 4, 5])
def test_the_ascent_leaves_the_symmetric_saddle_from_every_seed(rank):
    graph = nx.to_scipy_sparse_array(nx.karate_club_graph())
    options = {"f": "pearson", "rank": rank, "solver": "direct"}
    values = [fm.f_modularity(graph, random_state=seed, **options).value for seed in range(10)]
    assert values == pytest.approx([alternating_least_squares(graph, rank)] * 10, rel=1e-4)


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("f", [*(BUILT_IN_DIVERGENCES[name] for name in SMOOTH), OWN_JS])
def test_the_gradient_is_that_of_the_dense_dual_sum(f, symmetric):
    matrix, rng = PLANTED if symmetric else WEIGHTED, np.random.default_rng(0)
    function = objective.Objective(Table.of(data_of(matrix)), f, 3, symmetric)
    function.choose_pairs(rng)
    point, move = rng.uniform(0.1, 1, (2, 150 if symmetric else 300, 3))

    def dense(rows):
        return reference.dual_sum(matrix, rows[:150], rows[-150:], "js" if f is OWN_JS else f.name)

    value, slope = function(*(tall.padded(x, np.float64) for x in (point[:150], point[-150:])))
    expected = (dense(point + 1e-5 * move) - dense(point - 1e-5 * move)) / 2e-5
    assert value == pytest.approx(dense(point), abs=1e-9)
    assert np.vdot(slope, move) == pytest.approx(expected, rel=1e-6)


def test_a_divergence_of_ones_own_climbs_as_high():
    own, built_in = (fm.f_modularity(COUNTS, f, solver="direct").value for f in (OWN_JS, "js"))
    assert own == pytest.approx(built_in, rel=1e-4)


@pytest.mark.parametrize("f", SMOOTH)
def test_symmetric_keeps_both_sides_equal(f):
    default, score = (
        fm.f_modularity(PLANTED, f, symmetric=True, solver=s) for s in ("kl", "direct")
    )
    assert np.array_equal(score.row_factors, score.col_factors)
    assert score.value > default.value


def test_noise_stays_at_zero():
    score = fm.f_modularity(datasets.planted(300, 1, 8, 1), solver="direct")
    assert (score.rank, score.value) == (1, 0)


def test_sampled_pairs_climb_nearly_as_high_at_any_thread_count(monkeypatch):
    graph = fm.as_graph(datasets.planted(1200, 4, 12, 0.2))
    exact = fm.f_modularity(graph, solver="direct").value
    monkeypatch.setattr(objective, "FIT_PRECISION", Precision(exact_pairs=0))
    one, three = (fm.f_modularity(graph, solver="direct", n_jobs=jobs) for jobs in (1, 3))
    assert one.value != exact
    assert one.value == pytest.approx(exact, rel=0.01)
    assert np.array_equal(one.row_factors, three.row_factors)


@pytest.mark.parametrize("f", SMOOTH)
def test_a_lone_edge_warns_and_the_factors_stay_finite(f):
    graph = sp.block_diag([PLANTED, [[0, 1], [1, 0]], [[0]]], "csr")
    with pytest.warns(fm.FModularityWarning, match="J is 0 at 2 entries"):
        score = fm.f_modularity(graph, f, rank=4, solver="direct")
    assert fm.f_modularity(graph, f, rank=4).value <= score.value < 10
    assert np.isfinite(score.row_factors).all()


def test_meeting_the_step_limit_warns(monkeypatch):
    monkeypatch.setattr(direct, "_MAX_STEPS", 2)
    with pytest.warns(fm.ConvergenceWarning, match="after 2 steps"):
        score = fm.f_modularity(COUNTS, solver="direct")
    assert score.value >= fm.f_modularity(COUNTS).value
