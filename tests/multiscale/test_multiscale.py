"""Tests of ``multiscale``: quick, seeded versions of ``python -m benchmarks multiscale``."""

import json
import math
import pickle
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given, settings, strategies as st

import fastfmod as fm
from benchmarks.accuracy import models
from benchmarks.accuracy.checks import agreement
from benchmarks.accuracy.kinds import Kind
from benchmarks.accuracy.multiscale import outside
from fastfmod import datasets, reference
from fastfmod._holdout.observations import Observations
from fastfmod._holdout.score import HeldOutScorer
from fastfmod._holdout.split import hold_out
from fastfmod._measure.divergences import KL, divergence_of
from fastfmod._multiscale import terms
from fastfmod._multiscale.fit import CandidateTerms
from fastfmod._multiscale.mixture import Mixture
from fastfmod._read.dispatch import data_of
from fastfmod._runtime.progress import silent
from fastfmod._tree.grow import grow_tree

from ..inputs import FS, matrices

SHAPES = ["undirected", "directed", "bipartite"]


@pytest.fixture(scope="module")
def nested():
    return fm.multiscale(models.nested(8000, 4, 64))


def counts(result):
    return [level.n_communities for level in result.levels]


def first_fold(shape, weights):
    """Return a split with one fold, and the labels of its tree's levels."""
    rng = np.random.default_rng(0)
    graph = Kind(weights, shape, False, False).planted(800, 10, rng)
    split = hold_out(Observations.of(data_of(graph), "auto"), rng, silent, max_folds=1)
    return split, [level.labels for level in grow_tree(split, rng, silent).levels]


def held_out_score(model, split, f):
    return HeldOutScorer(split.test, split.observations.unordered_pairs).scores(model, [f])[0]


def dense(table):
    return table.csr.to_scipy().toarray()


@pytest.mark.parametrize("weights", ["0/1", "uniform"])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_mixture_matches_the_dense_reference(shape, weights):
    split, levels = first_fold(shape, weights)
    builder = CandidateTerms(split)
    builder.add(levels, terms.hard_term, terms.soft_term)
    expected, _ = reference.multiscale(
        dense(split.tempered.train),
        dense(split.test),
        [split.split_sides(labels) for labels in levels],
        choose=dense(split.tempered.validation),
        tied=shape != "bipartite",
    )
    assert held_out_score(builder.mixture(KL), split, KL).value == pytest.approx(
        expected, abs=0.005
    )


@pytest.mark.parametrize("f", FS)
@pytest.mark.parametrize("shape", SHAPES)
def test_a_sampled_sum_matches_the_dense_one_within_its_error(shape, f):
    split, levels = first_fold(shape, "0/1")
    train, held = split.tempered.train, dense(split.test).astype(float)
    made = [
        make(split, labels, train)
        for labels in levels
        for make in (terms.hard_term, terms.soft_term)
    ]
    mixture = Mixture(made, np.full(len(made) + 1, 1 / (len(made) + 1)))
    D = mixture.at(*np.indices(held.shape, np.uint32).reshape(2, -1)).reshape(held.shape)
    J = reference._held_out_null(held, shape != "bipartite")
    expected = reference._dual(held / held.sum(), J, D, f)
    ours = held_out_score(mixture, split, divergence_of(f))
    assert ours.value == pytest.approx(expected, abs=1e-4 if f == "kl" else ours.stderr / 2)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.slow
def test_edges_hidden_from_the_call_confirm_the_score(shape):
    graph = Kind("ratings", shape, False, False).planted(10_000, 200, np.random.default_rng(0))
    result, value, error = outside(graph)
    assert value > 2
    assert result.held_out == pytest.approx(value, abs=3 * math.hypot(result.stderr, error))


@pytest.mark.parametrize("k", [2, 3, 16, 50, 200])
def test_a_flat_graph_has_one_level(k):
    result = fm.multiscale(datasets.planted(20_000, k, 20, 0.3))
    assert counts(result) == [k]
    assert agreement(np.arange(20_000) % k, result.best.labels) > 0.97
    truth = datasets.planted_information(k, 0.3)
    assert 0.9 * truth < result.held_out < truth + 2 * result.stderr


@pytest.mark.parametrize("f", ["js", "pearson", "hellinger", "tvd"])
def test_every_f(f):
    result, truth = fm.multiscale(datasets.planted(5000, 20, 24, 0.2), f), (20, 0.2, f)
    assert (result.f, counts(result)) == (f, [20])
    assert result.held_out == pytest.approx(datasets.planted_information(*truth), rel=0.06)


@pytest.mark.parametrize("shape", ["directed", "bipartite"])
def test_directed_and_bipartite_graphs(shape):
    result = fm.multiscale(
        Kind("0/1", shape, False, False).planted(4000, 20, np.random.default_rng(0))
    )
    assert (result.kind, counts(result)) == (shape, [20])
    for labels in (result.best.labels, result.best.col_labels):
        assert agreement(np.arange(len(labels)) % 20, labels) > 0.98


def test_levels_nest(nested):
    coarse, fine = nested.levels
    assert (counts(nested), nested.best, coarse.parents) == ([4, 64], fine, None)
    assert coarse.held_out < fine.held_out < nested.held_out == float(nested)
    assert coarse.resolution < fine.resolution
    assert np.mean(fine.parents[fine.labels] == coarse.labels) > 0.99
    assert fine.memberships.shape == (8000, 64)
    np.testing.assert_allclose(fine.memberships.sum(axis=1), 1, rtol=1e-5)
    assert np.mean(np.ravel(fine.memberships.argmax(axis=1)) == fine.labels) > 0.99


def test_the_ratio(nested):
    inside, nearby, apart = nested.ratio(
        np.arange(100)[:, None], np.arange(100)[:, None] + [64, 4, 1]
    ).T
    assert np.median(inside) > 10 > np.median(nearby) > 0.5 > np.median(apart) > 0
    assert nested.ratio(3, 67) == pytest.approx(nested.ratio(67, 3))
    assert nested.ratio([], []).shape == (0,)
    with pytest.raises(ValueError, match="position 8000: use 0 to 7,999"):
        nested.ratio([0], [8000])
    with pytest.raises(TypeError, match="whole positions"):
        nested.ratio(["a"], [0])


def test_tables_json_and_pickles(nested):
    assert list(pd.DataFrame(nested.table())) == ["name", "level_0", "level_1"]
    record = json.loads(json.dumps(nested.to_dict(), allow_nan=False))
    assert record["levels"][record["best"]]["n_communities"] == 64
    copy = pickle.loads(stored := pickle.dumps(nested))
    assert (copy.to_dict(), copy.ratio(0, 64)) == (record, nested.ratio(0, 64))
    assert b"fastfmod._" not in stored


@pytest.mark.parametrize("degree", [3, 10, 50])
@pytest.mark.parametrize("n", [200, 5000])
def test_noise_has_no_levels(n, degree):
    result = fm.multiscale(datasets.planted(n, 1, degree, 1))
    assert (result.held_out, result.levels, result.best, result.ratio(0, 1)) == (0, [], None, 1)
    assert list(result.table()) == ["name"]


def test_disassortative_structure_is_measured():
    side = datasets.planted(1000, 1, 20, 1)
    result = fm.multiscale(fm.as_graph(sp.block_array([[None, side], [side, None]]), "undirected"))
    assert result.held_out > 0.95 * math.log(2)


@settings(max_examples=25)
@given(matrices(), st.sampled_from(FS))
def test_any_matrix_gets_the_verdict_of_f_modularity(matrix, f):
    result = fm.multiscale(matrix, f)
    json.dumps(result.to_dict(), allow_nan=False)
    assert (result.p_value <= 0.01) == (fm.f_modularity(matrix).rank > 1)
    assert result.ratio(*np.indices(matrix.shape)).min() > 0


def test_the_smallest_graphs():
    assert fm.multiscale(nx.path_graph(4)).levels == []
    assert counts(fm.multiscale(nx.karate_club_graph()))[0] in (2, 3, 4)
    with pytest.raises(ValueError, match="too few edges"):
        fm.multiscale(np.zeros((3, 3)))
    with pytest.raises(ValueError, match="unknown holdout"):
        fm.multiscale(nx.path_graph(4), holdout="rows")


@pytest.mark.parametrize(
    ("name", "least"),
    [("ca-GrQc.txt", 3.1), ("PGPgiantcompo.graph", 2.55), ("out.opsahl-collaboration", 3.2)],
)
def test_real_graphs_are_predicted(real_graphs, name, least):
    assert fm.multiscale(real_graphs / name).held_out >= least


@pytest.mark.parametrize("count", [8, 200])
def test_dense_factors_are_fitted_only_where_they_could_add(count):
    stages = []
    result = fm.multiscale(datasets.planted(10_000, count, 20, 0.3), progress=stages.append)
    assert counts(result) == [count]
    assert any("fitting" in stage for stage in stages) == (count == 8)


@pytest.mark.parametrize("f", ["kl", "js"])
@pytest.mark.parametrize("count", [8, 200])
def test_pruning_terms_loses_nothing(f, count, monkeypatch):
    graph = fm.as_graph(datasets.planted(10_000, count, 20, 0.3))
    pruned = fm.multiscale(graph, f)
    monkeypatch.setattr(CandidateTerms, "prune", lambda self: None)
    whole = fm.multiscale(graph, f)
    assert -whole.stderr / 4 < pruned.held_out - whole.held_out < whole.stderr
    assert counts(pruned) == counts(whole) == [count]


def test_the_standard_error_grows_where_the_folds_disagree():
    graph = fm.as_graph(datasets.planted(300, 3, 10, 0.2))
    split = hold_out(Observations.of(data_of(graph), "auto"), np.random.default_rng(0), silent)
    # A constant D scores log D + 1 - D on any edges, so no fold has an error of its own.
    constants = np.array([1, 8] * (split.n_folds // 2), float)
    values = np.log(constants) + 1 - constants

    def constant(by_fold):
        return SimpleNamespace(
            at=lambda rows, _: by_fold[rows // 300], mean_costs=lambda *_: (by_fold, 0)
        )

    agreeing = held_out_score(constant(np.full(split.n_folds, 8.0)), split, KL)
    differing = held_out_score(constant(constants), split, KL)
    assert agreeing.stderr < 1e-6
    assert 0.5 < differing.stderr / (values.std() / math.sqrt(len(values))) < 1
