"""No verdict hangs on the unit of the weights, or on vertices that have no edges."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import fastfmod as fm
from benchmarks.accuracy.kinds import SHAPES, Kind
from fastfmod._holdout.weights import common_divisor

pytestmark = pytest.mark.slow

CASES = [(weights, shape) for weights in ("0/1", "counts", "lognormal") for shape in SHAPES]


def scaled(factor):
    return lambda graph: fm.as_graph(graph.matrix.astype(np.float64) * factor, graph.kind)


def with_isolated(graph):
    return fm.as_graph(sp.block_diag([graph.matrix, sp.csr_array((900, 900))]), graph.kind)


each_change = pytest.mark.parametrize(
    "changed", [scaled(1 / 3), scaled(60), scaled(1e-9), with_isolated], ids=range(4)
)


def verdicts(graph):
    score, found = fm.f_modularity(graph), fm.multiscale(graph)
    significant = [int(np.sum(level.summary()["p_value"] <= 0.01)) for level in found.levels]
    auto = fm.communities(graph, resolution="auto", min_size=2).n_communities if significant else 0
    return [score.rank, *significant, auto], pytest.approx([score.p_value, found.p_value], rel=0.01)


@each_change
@pytest.mark.parametrize(("weights", "shape"), CASES)
def test_one_graph(weights, shape, changed):
    kind, rng = Kind(weights, shape, False, False), np.random.default_rng(0)
    for graph in (kind.planted(400, 4, rng), kind.noise(200, rng)):
        (counts, p_values), (after, p_after) = verdicts(graph), verdicts(changed(graph))
        assert (after, p_after.expected) == (counts, p_values)


@each_change
@pytest.mark.parametrize("table", [[[40, 3, 2], [5, 31, 1], [2, 6, 50]], [[2, 1], [1, 2]]])
@pytest.mark.parametrize("kind", ["directed", "bipartite"])
def test_a_tiny_table_of_counts(table, kind, changed):
    graph = fm.as_graph(table, kind)
    (counts, p_values), (after, p_after) = verdicts(graph), verdicts(changed(graph))
    assert (after, p_after.expected) == (counts, p_values)
    assert (counts[0] > 1) == (len(table) == 3)


def contacts(groups, share, seed):
    """Counts from one structure. Pairs in one group meet so often that most of them show."""
    rates = np.where(groups[:, None] == groups, 12, 0.3) * share
    half = np.triu(np.random.default_rng(seed).poisson(rates), 1)
    return fm.as_graph(half + half.T)


@each_change
@pytest.mark.parametrize("count", [6, 3])
def test_two_graphs(count, changed):
    graphs = contacts(np.arange(180) % 6, 0.1, 0), contacts(np.arange(180) % count, 0.9, 1)
    before, after = fm.compare(*graphs), fm.compare(*map(changed, graphs))
    assert after.p_value == pytest.approx(before.p_value, rel=0.05)
    assert (after.to_dict()["events"], after.distance > 0) == (
        before.to_dict()["events"],
        count == 3,
    )
    assert (fm.track(list(map(changed, graphs))).table()["distance"][1] > 0) == (count == 3)


def test_saturated_graphs_point_to_their_counts():
    counts = [contacts(np.arange(180) % 6, share, seed) for seed, share in enumerate((0.1, 0.9))]
    plain = [fm.as_graph(graph, weight=None) for graph in counts]
    for result in fm.compare(*plain), fm.track(plain):
        assert "saturated" in result.notes[-1] and "counts" in result.notes[-1]
    assert fm.compare(*counts).notes == ()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("unit", [1, 20, 1 / 3, np.pi, 1e-12])
def test_the_unit_of_counts(unit, dtype):
    assert common_divisor((np.array([6, 10, 15, 900]) * unit).astype(dtype)) == pytest.approx(unit)
    assert common_divisor(np.random.default_rng(0).lognormal(size=9).astype(dtype)) is None


def test_isolated_vertices_are_alone_sure_and_untested():
    club = nx.to_scipy_sparse_array(nx.ring_of_cliques(6, 8))
    matrix = sp.block_diag([sp.csr_array((2, 2)), club, sp.csr_array((1, 1))], "csr")
    found, own, alone = fm.multiscale(matrix), fm.multiscale(club), [0, 1, 50]
    level = found.best
    assert (level.n_communities, level.n_isolated, level.labels[alone].tolist()) == (
        9,
        3,
        [6, 7, 8],
    )
    assert level.confidence[alone].tolist() == level.summary()["p_value"][6:].tolist() == [1] * 3
    expected = np.zeros((51, 9))
    expected[2:50, :6], expected[alone, [6, 7, 8]] = own.best.memberships.toarray(), 1
    np.testing.assert_array_equal(level.memberships.toarray(), expected)
    assert found.ratio([0, 2, 2], [2, 50, 9]).tolist() == [1, 1, own.ratio(0, 7)]
    np.testing.assert_allclose(fm.f_modularity(matrix).memberships[alone], 1 / 6, atol=0.02)
