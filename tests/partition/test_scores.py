import math

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, strategies as st

import fastfmod as fm

SPLIT = [0, 0, 1, 1]
DIVERGENCES = ["tvd", "kl", "pearson", "js", "hellinger"]
seeds = st.integers(0, 2**32 - 1)


def path(weights=(1, 1, 1), dtype=float):
    return (np.diag(weights, 1) + np.diag(weights, -1)).astype(dtype)


def random_case(seed, kind, whole):
    """Return a dense matrix with an empty row, its graph, and labels for both sides."""
    rng = np.random.default_rng(seed)
    shape = (14, 9) if kind == "bipartite" else (14, 14)
    weights = rng.integers(1, 5, shape) if whole else rng.random(shape)
    matrix = weights * (rng.random(shape) < 0.5)
    matrix = matrix + matrix.T if kind == "undirected" else matrix
    matrix[0] = matrix[:, 0] = 0
    rows = rng.integers(rng.integers(1, 7), size=14)
    columns = rng.integers(4, size=9) if kind == "bipartite" else rows
    labels = (rows, columns) if kind == "bipartite" else rows
    return matrix, fm.as_graph(matrix, kind), labels, rows, columns


@pytest.mark.parametrize(
    ("graph", "labels", "expected"),
    [
        (path(), SPLIT, 1 / 6),
        (nx.Graph([(0, 0), (0, 1), (1, 2)]), [{0}, {1, 2}], 1 / 6),
        (path((3, 1, 3)), SPLIT, 5 / 14),
        (nx.MultiGraph([(0, 1)] * 3 + [(1, 2)] + [(2, 3)] * 3), SPLIT, 5 / 14),
        (nx.DiGraph([(0, 1), (2, 3), (0, 2), (1, 3)]), SPLIT, 1 / 8),
        (fm.as_graph([[1, 1], [0, 1]], "bipartite"), ([0, 1], [0, 1]), 2 / 9),
        (np.pad(path(), (0, 1)), [*SPLIT, 2], 1 / 6),
        (path((100, 100, 100), np.int8), SPLIT, 1 / 6),
        (path() * 1e300, SPLIT, 1 / 6),
        (path() * 1e-300, SPLIT, 1 / 6),
        (nx.Graph([(1, 2), (0, 1), (2, 3)]), dict(enumerate(SPLIT)), 1 / 6),
    ],
)
def test_known_modularity(graph, labels, expected):
    assert fm.modularity(graph, labels) == pytest.approx(expected, abs=1e-15)


@pytest.mark.parametrize("resolution", [0, 0.5, 3])
def test_resolution(resolution):
    value = fm.modularity(path(), SPLIT, resolution=resolution)
    assert value == pytest.approx(2 / 3 - resolution / 2)


@given(seeds, st.booleans(), st.floats(0, 4))
def test_modularity_equals_networkx_and_igraph(seed, directed, resolution):
    rng = np.random.default_rng(seed)
    edges, weights = rng.integers(12, size=(60, 2)).tolist(), rng.random(60).tolist()
    labels = rng.integers(4, size=12).tolist()
    graph = nx.empty_graph(12, nx.MultiDiGraph if directed else nx.MultiGraph)
    graph.add_weighted_edges_from((*edge, w) for edge, w in zip(edges, weights, strict=True))
    sets = nx.utils.groups(dict(enumerate(labels))).values()
    peers = [
        nx.community.modularity(graph, sets, resolution=resolution),
        igraph.Graph(12, edges, directed).modularity(labels, weights, resolution),
    ]
    ours = fm.modularity(graph, labels, resolution=resolution)
    assert peers == pytest.approx([ours, ours], abs=1e-12)


@given(seeds, st.sampled_from(["undirected", "directed", "bipartite"]))
def test_modularity_is_the_tvd_dual_sum(seed, kind):
    matrix, graph, labels, rows, columns = random_case(seed, kind, whole=True)
    distinguisher, edges = np.where(rows[:, None] == columns, 2, 0.5), matrix.sum()
    dual = fm.reference.dual_sum(matrix, distinguisher, np.eye(len(columns)), "tvd")
    assert dual == pytest.approx(2 * fm.modularity(graph, labels) * edges / (edges - 1), abs=1e-12)
    assert fm.partition_score(graph, labels, "tvd") >= dual - 1e-12


@pytest.mark.parametrize("f", DIVERGENCES)
@given(seeds, st.sampled_from(["undirected", "directed", "bipartite"]), st.booleans())
def test_partition_score_is_the_dual_sum_at_the_block_ratios(f, seed, kind, whole):
    matrix, graph, labels, rows, columns = random_case(seed, kind, whole)
    left, right = np.eye(7)[rows], np.eye(7)[columns]
    observed, null = (left.T @ x @ right for x in (matrix, fm.reference.null_model(matrix)))
    ratios = observed / matrix.sum() / np.maximum(null, 1e-300)
    expected = fm.reference.dual_sum(matrix, left @ ratios, right, f)
    # The reference puts a floor on D before it takes the square root.
    tolerance = 2e-6 if f == "hellinger" else 1e-9
    assert fm.partition_score(graph, labels, f) == pytest.approx(expected, abs=tolerance)


def test_an_empty_block_takes_its_limit():
    graph = np.diag([5, 5])  # J is 2/9 on the diagonal and 5/18 off it
    assert fm.partition_score(graph, [0, 1], "kl") == pytest.approx(math.log(9 / 4), abs=1e-14)
    assert fm.partition_score(graph, [0, 1], "hellinger") == pytest.approx(2 / 3, abs=1e-14)


def test_a_lone_edge_is_scored_against_its_degree_product():
    graph, labels = fm.as_graph(np.eye(4), "bipartite"), (range(4), range(4))
    assert fm.partition_score(graph, labels, "tvd") == pytest.approx(2)
    assert fm.partition_score(graph, labels, "kl") == pytest.approx(math.log(4) + 1)


def test_own_divergence():
    own = fm.Divergence(lambda t: t * np.log(t), lambda d: np.log(d) + 1, lambda d: d)
    _, graph, labels, *_ = random_case(0, "directed", whole=False)
    assert fm.partition_score(graph, labels, own) == pytest.approx(
        fm.partition_score(graph, labels, "kl")
    )


@pytest.mark.parametrize("scale", [1e-300, 1e-12, 1e12])
def test_real_weights_have_no_scale(scale):
    matrix, _, labels, *_ = random_case(1, "undirected", whole=False)
    expected = fm.partition_score(matrix, labels)
    assert fm.partition_score(matrix * scale, labels) == pytest.approx(expected, rel=1e-9)


def test_a_million_singletons():
    n = 1_000_000
    ring = sp.diags_array([1.0] * 4, offsets=[1, -1, n - 1, 1 - n], shape=(n, n), format="csr")
    graph, labels = fm.as_graph(ring), np.arange(n)
    expected = math.log((2 * n - 1) / 3)  # on every edge F = 1/N and J = 3/(N² − N)
    values = [fm.partition_score(graph, labels, "kl", n_jobs=jobs) for jobs in (1, 3)]
    assert values[0] == values[1] == pytest.approx(expected, rel=1e-9)
    assert fm.modularity(graph, labels) == pytest.approx(-1 / n)


def test_untidy_csr_is_scored_as_the_clean_matrix_and_left_alone():
    data = np.array([0.5, 0.5, 0, 1, 1, 1, 1, 1])
    arrays = data, np.array([1, 1, 3, 2, 0, 3, 1, 2]), np.array([0, 3, 5, 7, 8])
    matrix = sp.csr_array(arrays, shape=(4, 4))
    for array in (matrix.data, matrix.indices, matrix.indptr):
        array.flags.writeable = False
    assert fm.modularity(matrix, SPLIT) == pytest.approx(1 / 6)
    assert fm.partition_score(matrix, SPLIT) == fm.partition_score(path(), SPLIT)
    assert fm.communities(matrix).labels.tolist() == SPLIT
    assert matrix.indices.tolist() == [1, 1, 3, 2, 0, 3, 1, 2]


@pytest.mark.parametrize("score", [fm.modularity, fm.partition_score])
@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.zeros((4, 4)), "at least 2 edges"),
        (np.zeros((0, 0)), "at least 2 edges"),
        (path((1, 0, 0)), "at least 2 edges"),
        (path((1, -1, 1)), r"edge \(1, 2\) has a negative"),
        (path((1, np.nan, 1)), r"edge \(1, 2\) has a NaN"),
    ],
)
def test_bad_graphs(score, matrix, message):
    with pytest.raises(ValueError, match=message):
        score(matrix, SPLIT[: len(matrix)])


def test_bad_arguments():
    with pytest.raises(ValueError, match="resolution must be at least 0"):
        fm.modularity(path(), SPLIT, resolution=-1)
    with pytest.raises(ValueError, match="unknown f 'chi'"):
        fm.partition_score(path(), SPLIT, "chi")
    with pytest.raises(ValueError, match="one edge holds all the weight"):
        fm.partition_score(np.diag([1e30, 0.5]), [0, 1])
