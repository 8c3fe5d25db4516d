"""``compare``: quick, seeded forms of ``python -m benchmarks change``."""

import json
import math
import pickle

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import fastfmod as fm
from benchmarks.accuracy import change as cases
from fastfmod import datasets
from fastfmod._change import contrast


@pytest.fixture(scope="module")
def merge():
    first, second, _ = cases.changed("two merged", 10_000, 0)
    return first, second, fm.compare(first, second)


def unusual(change):
    return [row for row in zip(*change.events().values(), strict=True) if row[2] != "kept"]


@pytest.mark.parametrize("number", range(9))
@pytest.mark.slow
def test_one_structure_is_no_difference(number):
    kind, weights, case = (
        cases.KINDS[number % 3],
        cases.WEIGHTS[number // 3],
        cases.SAME[number % 4],
    )
    change = fm.compare(*cases.alike(case, kind, weights, 12_000, number))
    assert change.p_value > 0.01
    assert (change.distance, change.stderr, unusual(change)) == (0, 0, [])
    assert not change.table()["moved"].any()


@pytest.mark.parametrize("kind", cases.KINDS)
@pytest.mark.parametrize("weights", ["counts", "strengths"])
@pytest.mark.slow
def test_a_merge_is_found_in_every_kind(kind, weights):
    rng, groups = np.random.default_rng(0), np.arange(10_000) % 8
    graphs = (cases.drawn(x, np.ones(10_000), 24, kind, weights, rng) for x in (groups, groups % 7))
    change = fm.compare(*graphs)
    assert change.p_value < 1e-6
    assert [row[2] for row in unusual(change)] == ["merged"] * 2


def test_a_merge_is_named_and_a_swap_reverses_it(merge):
    first, second, change = merge
    back, table = fm.compare(second, first), change.table()
    assert 0 < 3 * change.stderr < change.distance < math.log(2)
    assert unusual(change) == sorted(
        (table["first"][x], table["second"][0], "merged") for x in (0, 15)
    )
    assert (back.p_value, back.distance) == (change.p_value, change.distance)
    assert unusual(back) == [(new, old, "split") for old, new, _ in unusual(change)]
    assert back.scores == change.scores[::-1]
    np.testing.assert_array_equal(back.table()["first"], table["second"])


def test_the_moved_vertices_are_named():
    first, second, truth = cases.changed("1% moved", 10_000, 1)
    change = fm.compare(first, second)
    moved = change.table()["moved"]
    assert (change.p_value <= 0.01, unusual(change)) == (True, [])
    assert np.sum(moved & truth) >= 0.9 * max(moved.sum(), truth.sum())


@pytest.mark.parametrize("holdout", ["auto", "edges"])
def test_copies_in_any_order_and_at_any_scale_are_alike(holdout):
    graph = nx.les_miserables_graph()
    copy = nx.Graph()
    copy.add_weighted_edges_from(
        (u, v, 3 * w) for u, v, w in list(graph.edges(data="weight"))[::-1]
    )
    assert fm.compare(graph, graph, holdout=holdout).p_value >= 0.5
    assert fm.compare(graph, copy, holdout=holdout).distance == 0


@pytest.mark.parametrize("other", [(0.5, 1), (0.25, 0.75), (0, 1)])
def test_parts_of_a_real_graph_are_alike_and_score_alike(real_graphs, other):
    graph = fm.read_graph(real_graphs / "ca-GrQc.txt")
    change = fm.compare(cases.part(graph, 0, 0.5, 0), cases.part(graph, *other, 0))
    assert change.distance == 0
    assert abs(np.subtract(*change.scores)) < 2.5 * math.hypot(*change.score_errors)


def test_unlike_with_unlike_is_seen_without_any_level():
    def across(sides, seed):
        matrix = datasets.planted(1000, 1, 60, 1, random_state=seed).tocoo()
        matrix.data *= sides[matrix.row] != sides[matrix.col]
        return sp.csr_array(matrix)

    change = fm.compare(across(np.arange(1000) % 2, 0), across(np.arange(1000) // 500, 1))
    assert change.distance > 0.2


def test_vertices_are_matched_by_name_and_the_rest_are_counted():
    graph = nx.from_scipy_sparse_array(datasets.planted(600, 3, 20, 0.1))
    later = nx.relabel_nodes(graph.subgraph(range(1, 600)), str)
    later.add_edges_from(nx.complete_graph(f"new{k}" for k in range(30)).edges)
    change = fm.compare(graph, later)
    assert change.table()["name"].tolist() == list(range(1, 600))
    assert [note[:15] for note in change.notes] == ["1 vertex is in ", "30 vertices are"]
    assert change.distance == 0


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (nx.path_graph(10), "too few edges to compare: the second graph has 9"),
        (nx.les_miserables_graph(), "too few shared vertices to compare: 0"),
        (nx.path_graph(100).subgraph(range(20, 100)), "among the vertices that both have"),
        (
            nx.path_graph(50, nx.DiGraph),
            "first graph is undirected, and the second graph is directed",
        ),
    ],
)
def test_graphs_that_cannot_be_compared(second, message):
    with pytest.raises(ValueError, match=message):
        fm.compare(nx.karate_club_graph(), second)


def test_pickles_json_and_threads(merge):
    first, second, change = merge
    record = json.loads(json.dumps(change.to_dict(), allow_nan=False))
    assert record["events"] == {"kept": 14, "merged": 2}
    assert b"fastfmod._" not in (stored := pickle.dumps(change))
    assert pickle.loads(stored).to_dict() == fm.compare(first, second, n_jobs=3).to_dict() == record


@pytest.mark.nojit
def test_the_vertex_effects_are_the_dense_ones():
    rng = np.random.default_rng(0)
    ends = tuple(rng.integers(12, size=(2, 300), dtype=np.uint32))
    (a, b), design = rng.poisson([[2], [1]], (2, 300)).astype("f"), np.eye(12)[list(ends)].sum(0)
    effects = contrast._fit_vertex_effects(ends, a, b, 12)
    gradients = (a - (a + b) / (1 + np.exp(-design @ effects))) @ design
    penalty = contrast._RIDGE * (effects - np.log(a.sum() / b.sum()) / 2)
    np.testing.assert_allclose(gradients, penalty, atol=0.02)
    values, roots = rng.random((300, 2), np.float32), np.sqrt(a + 1)[:, None]
    fitted = design @ np.linalg.lstsq(roots * design, roots * values, rcond=None)[0]
    residuals = contrast._regress_out_effects(ends, a + 1, values, 12)
    np.testing.assert_allclose(residuals, values - fitted, atol=2e-3)
