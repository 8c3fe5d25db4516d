"""``sets(overlap=True)`` of levels and of scores."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.stats import binom

import fastfmod as fm
from benchmarks.accuracy.models import overlapping
from benchmarks.accuracy.overlaps import best_match_f1


def best_level(graph):
    return fm.multiscale(graph).best


def test_a_level_follows_the_binomial_rule():
    matrix = sp.block_diag([sp.csr_array((2, 2)), overlapping(600, 10, 16, 0.2, 0.3)[0]], "csr")
    level = best_level(matrix)
    own = np.eye(level.n_communities)[level.labels]
    counts, degrees = matrix @ own, matrix.sum(axis=1)[:, None]
    volumes = (degrees * own).sum(axis=0)
    outside = degrees - (counts * own).sum(axis=1, keepdims=True)
    tails = binom.sf(counts - 1, outside, volumes / (degrees.sum() - volumes[level.labels, None]))
    joins = (counts >= 2) & (counts >= degrees / 10) & (tails * (level.n_communities - 2) < 0.1)
    assert level.sets(overlap=True) == [set(np.flatnonzero(x)) for x in (joins | (own > 0)).T]


@pytest.mark.parametrize(
    ("call", "shape", "f1"),
    [
        (best_level, (5000, 100, 20, 0.2, 0.3), 0.95),
        (fm.f_modularity, (3000, 15, 30, 0.1, 0.4), 0.97),
    ],
)
def test_planted_overlaps_are_found(call, shape, f1):
    matrix, truth = overlapping(*shape)
    result = call(matrix)
    assert best_match_f1(truth, result.sets(overlap=True)) > f1
    assert all(map(set.issubset, result.sets(), result.sets(overlap=True)))


@pytest.mark.parametrize("call", [best_level, fm.f_modularity])
@pytest.mark.parametrize("shape", [(2000, 2, 6, 0.3), (5000, 16, 8, 0.3), (3000, 4, 40, 0.5)])
def test_disjoint_groups_get_few_overlaps(call, shape):
    assert sum(map(len, call(fm.datasets.planted(*shape)).sets(overlap=True))) < 1.05 * shape[0]


def test_a_vertex_without_neighbours_is_in_one_set_of_a_score():
    matrix = sp.block_diag([overlapping(1000, 4, 30, 0.1, 0.4)[0], np.diag([0, 1])])
    sets = fm.f_modularity(matrix).sets(overlap=True)
    assert sum(map(len, sets)) > 1200
    assert [sum(vertex in members for members in sets) for vertex in (1000, 1001)] == [1, 1]


@pytest.mark.parametrize("call", [best_level, fm.f_modularity])
def test_the_sides_of_a_bipartite_graph(call):
    result = call(overlapping(1500, 8, 40, 0.1, 0.4)[0][:900, 900:])
    rows, columns, both = (result.sets(side, overlap=True) for side in ("row", "col", None))
    assert both == [x | {900 + v for v in y} for x, y in zip(rows, columns, strict=True)]
    assert sum(map(len, both)) > 1700


def test_a_score_annotates_and_serves_as_labels():
    graph = nx.relabel_nodes(nx.barbell_graph(10, 0), lambda vertex: f"v{vertex}")
    score = fm.f_modularity(graph)
    score.annotate(graph, "side")
    assert [side for _, side in graph.nodes(data="side")] == score.labels.tolist()
    assert fm.modularity(graph, score) == pytest.approx(
        nx.community.modularity(graph, score.sets())
    )


def test_results_without_overlaps_say_so():
    graph = nx.barbell_graph(10, 0)
    with pytest.raises(ValueError, match="a partition has no overlaps"):
        fm.communities(graph).sets(overlap=True)
    with pytest.raises(ValueError, match="may be negative"):
        fm.f_modularity(graph, "pearson", solver="svd", rank=2).sets()


def test_the_sets_of_communities_with_huge_numbers():
    graph, initial = nx.barbell_graph(5, 0), [10**12] * 5 + [7] * 5
    result = fm.communities(graph, initial=initial, keep_numbers=True)
    assert result.sets() == [set(range(5, 10)), set(range(5))]
