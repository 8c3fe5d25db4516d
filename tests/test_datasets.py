import numpy as np
import pytest
import scipy.sparse as sp

import fastfmod as fm
from fastfmod import datasets

TRUTH = {
    (0.1, "js"): [0.2803, 0.2318, 0.1833, 0.1153, 0],
    (0.1, "kl"): [0.6151, 0.4930, 0.3709, 0.2191, 0],
    (0.3, "js"): [0.0750, 0.0597, 0.0443, 0.0256, 0],
    (0.6, "kl"): [0.0251, 0.0191, 0.0132, 0.0069, 0],
}


@pytest.mark.parametrize(("alpha", "f"), TRUTH)
def test_true_information_of_the_papers_stages(alpha, f):
    table = datasets.block_model(alpha)
    stages = [datasets.contract(table, groups) for groups in datasets.PAPER_STAGES]
    found = [datasets.true_information(stage, f) for stage in stages]
    assert found == pytest.approx(TRUTH[alpha, f], abs=6e-5)
    assert [np.linalg.matrix_rank(stage) for stage in stages] == [5, 4, 3, 2, 1]


def test_sample_draws_the_number_of_edges_asked_for():
    counts = datasets.sample(datasets.block_model(0), 1000)
    assert counts.sum() == 1000
    assert counts[:40, 40:].nnz == 0


def test_planted_gives_a_simple_graph_with_the_requested_mixing():
    matrix = datasets.planted(20_000, 8, 20, 0.4)
    assert fm.as_graph(matrix).kind == "undirected"
    assert not matrix.diagonal().any()
    assert set(matrix.data) == {1}
    assert matrix.nnz == pytest.approx(400_000, rel=0.03)
    rows, columns = matrix.nonzero()
    assert np.mean(rows % 8 == columns % 8) == pytest.approx(0.6 + 0.4 / 8, abs=0.01)
    assert datasets.planted_information(16, 0.3) == pytest.approx(1.417, abs=1e-3)
    assert datasets.planted_information(8, 0.5, "js") == pytest.approx(0.225, abs=1e-3)


@pytest.mark.parametrize("kind", ["undirected", "directed", "bipartite"])
def test_swaps_keep_degrees_weights_and_loops(kind):
    rng = np.random.default_rng(0)
    dense = rng.random((60, 60)) * (rng.random((60, 60)) < 0.1)
    graph = fm.as_graph(dense + dense.T if kind == "undirected" else dense, kind=kind)
    before, after = graph.matrix, datasets.shuffle(graph).matrix
    for axis in (0, 1):
        np.testing.assert_array_equal((before > 0).sum(axis), (after > 0).sum(axis))
    np.testing.assert_array_equal(np.sort(before.data), np.sort(after.data))
    assert before.multiply(after).nnz < 0.35 * before.nnz
    if kind != "bipartite":
        np.testing.assert_array_equal(before.diagonal(), after.diagonal())


@pytest.mark.parametrize("symmetric", [False, True])
def test_stub_matching_keeps_strengths(symmetric):
    counts = datasets.sample(datasets.block_model(0.1, size=20), 2000)
    counts = counts + counts.T if symmetric else counts
    after = datasets.shuffle(counts).matrix
    for axis in (0, 1):
        np.testing.assert_array_equal(counts.sum(axis), after.sum(axis))
    assert after[:4, :4].sum() < 0.5 * counts[:4, :4].sum()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: datasets.block_model(-1), "alpha"),
        (lambda: datasets.contract(np.ones((4, 4)), [(0, 2)]), "each community"),
        (lambda: datasets.sample([[1, -1]]), "not negative"),
        (lambda: datasets.planted(10, 2, 3, 1.5), "mixing"),
        (lambda: datasets.shuffle(sp.eye_array(3) / 2, holdout="edges"), "whole numbers"),
    ],
)
def test_bad_arguments_are_rejected(call, message):
    with pytest.raises(ValueError, match=message):
        call()
