"""The held-out score is what it claims to be, and so is its standard error."""

import math

import numpy as np
import pytest
import scipy.sparse as sp

import fastfmod as fm
from benchmarks.accuracy import models
from benchmarks.accuracy.kinds import SHAPES, Kind
from benchmarks.suite.inputs import simple, social
from fastfmod import datasets


def cliques(count, size):
    return fm.as_graph(sp.kron(sp.eye_array(count), 1 - np.eye(size)))


def first_edges(matrix, count, seed=0):
    cells = sp.triu(matrix, format="coo")
    kept = np.random.default_rng(seed).permutation(cells.nnz)[:count]
    return simple(matrix.shape[0], cells.row[kept], cells.col[kept])


def mean_ratio(graph):
    graph = fm.as_graph(graph)
    a, b = (graph.matrix.sum(axis=axis) / graph.matrix.sum() for axis in (1, 0))
    return a @ fm.multiscale(graph).ratio(*np.indices(graph.matrix.shape)) @ b


@pytest.mark.parametrize("weights", ["0/1", "counts", "lognormal"])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_ratio_has_a_mean_of_one(shape, weights):
    graph = Kind(weights, shape, False, False).planted(1000, 20, np.random.default_rng(0))
    assert mean_ratio(graph) == pytest.approx(1, abs=0.01)


def test_the_ratio_has_a_mean_of_one_in_tiny_communities():
    assert mean_ratio(cliques(600, 3)) == pytest.approx(1, abs=0.01)
    assert mean_ratio(social(10_000)) == pytest.approx(1, abs=0.01)


def test_many_separate_cliques_meet_the_cap():
    score = fm.f_modularity(cliques(10_000, 4), "kl")
    assert (score.rank, score.rank_capped) == (64, True)
    assert score.held_out > 3


@pytest.mark.parametrize("seed", range(4))
def test_a_rank_above_one_goes_with_a_small_p_value(seed):
    faint = (datasets.planted(500, 3, 8, x, random_state=seed) for x in (0.55, 0.62, 0.7, 1))
    for graph in (cliques(2000, 4), *faint):
        score = fm.f_modularity(graph, random_state=seed)
        assert (score.rank > 1) == (score.p_value <= 0.01)


@pytest.mark.parametrize("k", [4, 500])
def test_the_same_draws_score_alike_as_directed_and_as_undirected(k):
    rng, n = np.random.default_rng(0), 20 * max(k, 200)
    first = rng.integers(n, size=6 * n)
    groups = rng.choice([1, k], len(first), p=[0.1, 0.9])
    undirected = simple(n, first, first % groups + groups * rng.integers(n // groups))
    both_ways, plain = (
        [fm.multiscale(graph, random_state=seed) for seed in range(4)]
        for graph in (fm.as_graph(undirected, "directed"), undirected)
    )
    gaps = [x.held_out - y.held_out for x, y in zip(both_ways, plain, strict=True)]
    assert abs(np.mean(gaps)) < plain[0].stderr / 2


def test_the_score_of_cliques_is_their_information():
    found = fm.multiscale(cliques(1000, 8))
    assert found.held_out == pytest.approx(math.log(1000), abs=3 * found.stderr)


@pytest.mark.parametrize("call", [fm.multiscale, fm.f_modularity])
@pytest.mark.slow
def test_the_standard_error_is_the_spread_over_fresh_draws(call):
    draws = (datasets.planted(800, 4, 10, 0.3, random_state=seed) for seed in range(30))
    found = [call(graph, "kl") for graph in draws]
    spread = np.std([each.held_out for each in found], ddof=1)
    assert 0.7 <= spread / np.mean([each.stderr for each in found]) <= 1.4


@pytest.mark.slow
def test_the_standard_error_of_cliques_is_their_spread_over_seeds():
    graph = cliques(1000, 8)
    found = [fm.multiscale(graph, random_state=seed) for seed in range(20)]
    spread = np.std([each.held_out for each in found], ddof=1)
    assert 0.7 <= spread / np.mean([each.stderr for each in found]) <= 1.4


@pytest.mark.slow
def test_one_more_edge_does_not_hide_a_faint_structure():
    def n_detected(count):
        draws = (datasets.planted(1000, 4, 11, 0.66, random_state=seed) for seed in range(8))
        return sum(fm.f_modularity(first_edges(graph, count)).rank > 1 for graph in draws)

    assert n_detected(5000) >= max(n_detected(4999) - 1, 5)


def test_a_hub_does_not_change_the_method():
    graph = models.neighbours(np.random.default_rng(0).random((10_000, 8)), 10).tocoo()

    def with_hub(degree):
        ends = np.append(graph.row, [0] * degree), np.append(graph.col, np.arange(degree))
        return fm.f_modularity(simple(10_000, *ends), "kl")

    lower, higher = with_hub(700), with_hub(750)
    assert higher.held_out == pytest.approx(lower.held_out, abs=2 * lower.stderr)
