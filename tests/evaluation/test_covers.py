"""Overlapping communities as candidates of ``evaluate``."""

import math

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import fastfmod as fm
from benchmarks.accuracy.evaluate import unlike_only
from benchmarks.accuracy.models import overlapping
from benchmarks.accuracy.overlaps import as_sets

MATRIX, TRUTH = overlapping(1500, 12, 20, 0.1, 0.4)


def held_out(graph, candidates, *args):
    return fm.evaluate(graph, candidates, *args).table()["held_out"]


@pytest.mark.parametrize("f", ["kl", "js", "pearson"])
def test_the_true_cover_is_best_and_a_random_one_scores_0(f):
    random = TRUTH[np.random.default_rng(0).permutation(1500)]
    result = fm.evaluate(
        MATRIX, {"one": TRUTH.toarray().argmax(axis=1), "true": TRUTH, "random": random}, f
    )
    table = result.table()
    assert result.best == "true" and table["behind"][0] > 5 * table["behind_stderr"][0]
    assert abs(table["held_out"][2]) < 0.01 < table["p_value"][2]
    assert table["n_communities"].tolist() == [12] * 3


def test_the_score_is_that_of_the_dense_formula():
    shares = TRUTH.toarray() / TRUTH.sum(axis=1)[:, None]
    margin = MATRIX.sum(axis=1) / MATRIX.sum()
    term = ((shares / (margin @ shares)) @ shares.T)[MATRIX.nonzero()]
    expected = max(np.log(1 - w + w * term).mean() for w in np.linspace(0.8, 0.99, 20))
    assert held_out(MATRIX, TRUTH) == pytest.approx([expected], rel=0.02)


def test_every_form_of_a_cover_gives_the_same_score():
    sets = as_sets(TRUTH)
    forms = {
        "sparse": TRUTH,
        "rows of any scale": TRUTH.toarray() * np.arange(1, 1501)[:, None],
        "mask": TRUTH.toarray() > 0,
        "sets": sets,
        "lists": [sorted(members) for members in sets],
        "igraph": igraph.VertexCover(igraph.Graph(1500), sets),
        "function": lambda _: iter(sets),
    }
    scores = held_out(MATRIX, forms)
    np.testing.assert_allclose(scores, scores[0], rtol=1e-5)


def test_a_score_is_judged_by_its_memberships_or_by_its_labels():
    assert held_out(MATRIX, fm.f_modularity)[0] > 0.85 * held_out(MATRIX, TRUTH)[0]
    unlike = unlike_only(2000, 4, 20, seed=0)
    assert held_out(unlike, fm.f_modularity(unlike)) == pytest.approx([math.log(4)], rel=0.02)


def test_both_sides_of_a_bipartite_graph():
    graph = fm.as_graph(MATRIX[:900, 900:])
    by_pair, by_sets = held_out(graph, {0: (TRUTH[:900], TRUTH[900:]), 1: as_sets(TRUTH)})
    assert by_pair == pytest.approx(by_sets)
    assert by_pair == pytest.approx(held_out(MATRIX, TRUTH)[0], rel=0.05)
    assert held_out(graph, fm.f_modularity(graph))[0] > 0.9 * by_pair


def test_a_vertex_in_no_set_is_alone_and_an_unknown_one_is_refused():
    graph = nx.ring_of_cliques(4, 10)
    result = fm.evaluate(graph, {"circles": [set(range(11)), set(range(10, 20))]})
    assert result.table()["n_communities"] == [2] and "in no community" in result.notes[1]
    with pytest.raises(ValueError, match="unknown vertex 'x'"):
        fm.evaluate(graph, [{0, 1}, {1, "x"}])


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (sp.csr_array(TRUTH.T), "have 12 rows"),
        (-TRUTH, "not negative"),
        (np.arange(3000).reshape(1500, 2) % 5, "columns of labels"),
    ],
)
def test_bad_memberships(matrix, message):
    with pytest.raises(ValueError, match=message):
        fm.evaluate(MATRIX, matrix)
