"""A level's summary and confidence: quick, seeded forms of ``python -m benchmarks acting``."""

import pickle

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import fastfmod as fm
from benchmarks.accuracy import acting, models
from benchmarks.accuracy.kinds import SHAPES, Kind
from fastfmod import datasets
from fastfmod._graphs.csr import Csr
from fastfmod._tree import confidence

from ..promises.test_pickles import opened


@pytest.mark.parametrize(("weights", "f"), [("0/1", "kl"), ("lognormal", "kl"), ("counts", "js")])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_summary_of_every_kind_of_graph(shape, weights, f):
    graph = Kind(weights, shape, False, False).planted(1200, 4, np.random.default_rng(0))
    level = fm.multiscale(graph, f).best
    table, cells = level.summary(), graph.matrix.tocoo()
    assert list(table) == ["community", "size", "parent", "inside", "held_out", "p_value"]
    assert table["size"].sum() == sum(graph.matrix.shape[: 1 + (shape == "bipartite")])
    assert table["held_out"].sum() == pytest.approx(level.held_out)
    assert (table["p_value"][:4] < 1e-6).all()
    ends = level.labels[cells.row] == 0, level.col_labels[cells.col] == 0
    inside = 2 * cells.data[ends[0] & ends[1]].sum() / sum(cells.data[x].sum() for x in ends)
    assert table["inside"][0] == pytest.approx(inside)
    assert (len(level.confidence), len(level.col_confidence)) == graph.matrix.shape
    assert min(level.confidence.mean(), level.col_confidence.mean()) > 0.95


def test_a_flat_graphs_level_has_its_information_in_equal_parts():
    level = fm.multiscale(datasets.planted(20_000, 8, 20, 0.2)).best
    expected = datasets.planted_information(8, 0.2) / 8
    np.testing.assert_allclose(level.summary()["held_out"], expected, rtol=0.12)


def test_children_name_their_parents_and_have_no_more_confidence():
    coarse, fine = fm.multiscale(models.nested(4000, 4, 32, 12)).levels
    assert (coarse.summary()["parent"] == -1).all()
    np.testing.assert_array_equal(fine.summary()["parent"][fine.labels], coarse.labels)
    assert (fine.confidence <= coarse.confidence + 1e-6).all()


@pytest.mark.parametrize("seed", range(3))
def test_only_the_real_community_is_significant(seed):
    clique = models.clique_in_noise(25, 1000, 4000, seed)
    for size, graph in ((25, clique), (40, models.block_in_noise(40, 0.6, 2000, True, seed))):
        assert acting.significant(fm.multiscale(graph, random_state=seed).best, size) == (1, 0)


@pytest.mark.parametrize("model", [(4000, 4, 10, 0.55), (10_000, 16, 8, 0.5)])
def test_confidence_is_calibrated(model):
    level = fm.multiscale(datasets.planted(*model)).best
    right = acting.is_right(level.labels, np.arange(model[0]) % model[1])
    assert 0.7 < right.mean() < 0.9
    assert level.confidence.mean() == pytest.approx(right.mean(), abs=0.04)
    assert roc_auc_score(right, level.confidence) > 0.85


@pytest.mark.nojit
def test_confidence_matches_the_dense_posterior():
    matrix, fine = datasets.planted(24, 2, 6, 0.5).astype(np.float32), np.arange(24) % 6
    links, volumes, odds = matrix.toarray(), matrix.sum(axis=1, dtype=float), [0.7, 1.5]

    def chances(labels, above, odds, trust):
        members = labels[:, None] == np.unique(labels)
        strengths = odds * volumes.sum() / (volumes @ members)
        weights = members.sum(axis=0) * np.exp(
            links @ np.log1p(trust[:, None] * members * strengths)
        )
        weights *= above[:, None] == above[members.argmax(axis=0)]
        return weights[members] / weights.sum(axis=1)

    levels, expected = [(fine % 2).astype(np.uint32), fine.astype(np.uint32)], []
    for level in zip(levels, (0 * fine, fine % 2), odds, strict=True):
        first = chances(*level, np.ones(24))
        expected.append(chances(*level, np.minimum(first / np.average(first, weights=volumes), 1)))
    found = confidence.confidences(Csr.of(matrix), volumes, 1.0, levels, odds)
    np.testing.assert_allclose(found, np.cumprod(expected, axis=0).T, rtol=1e-5)


@pytest.mark.parametrize("name", ["labelled/world-airports.txt.xz", "ca-GrQc.txt", "wiki-Vote.txt"])
def test_real_labels_agree_with_their_confidence(real_graphs, name):
    found = fm.multiscale(real_graphs / name)
    assert max(np.mean(level.confidence < 0.05) for level in found.levels) < 0.01


def test_summary_and_confidence_survive_a_pickle_before_and_after_first_use():
    found = fm.multiscale(datasets.planted(1000, 4, 10, 0.4))
    before, expected = pickle.dumps(found.best), found.best.confidence
    for level in (pickle.loads(before), pickle.loads(pickle.dumps(found)).best):
        np.testing.assert_array_equal(level.confidence, expected)
        np.testing.assert_equal(level.summary(), found.best.summary())
        assert level.sets() == found.best.sets()


def test_a_result_of_0_2_0_says_what_it_lacks():
    old = opened("0.2.0")
    level = old["multiscale"].best
    assert "v0" in level.sets()[level.labels[0]]
    assert len(old["communities"].sets()) == old["communities"].n_communities
    for ask in (level.summary, lambda: level.confidence, lambda: fm.plot.tree(old["multiscale"])):
        with pytest.raises(ValueError, match=r"stored by fastfmod 0\.2\.0.*run multiscale again"):
            ask()
