"""An input that can be read in several ways gives the intended graph, or else a warning."""

import io
import subprocess
import sys
from collections import Counter

import igraph as ig
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp

import fastfmod as fm

from .test_text import edges

PAIRS = [(0, 1), (1, 2), (0, 2), (2, 3)]
ONES = dict.fromkeys(PAIRS, 1)
TRIPS = pd.DataFrame({"source": list("aabc"), "target": list("bbcd"), "weight": [1, 2, 4, 5]})
SUMS = {("a", "b"): 3, ("b", "c"): 4, ("c", "d"): 5}
COUNTS = {("a", "b"): 2, ("b", "c"): 1, ("c", "d"): 1}
ENDS = ["source", "target"]
PATH = [[0, 3, 0], [3, 0, 1], [0, 1, 0]]


def warns(message):
    return pytest.warns(fm.FModularityWarning, match=message)


def as_parquet(frame):
    return io.BytesIO(frame.to_parquet())


@pytest.mark.parametrize(
    ("anything", "expected"),
    [
        (PAIRS, ONES),
        (tuple(PAIRS), ONES),
        (set(PAIRS), ONES),
        (iter(PAIRS), ONES),
        (list(map(tuple, np.array(PAIRS))), ONES),
        (Counter(PAIRS), ONES),
        (nx.Graph(PAIRS).edges, ONES),
        (nx.MultiGraph(PAIRS).edges, ONES),
        (nx.MultiGraph(PAIRS).edges(keys=True, data=True), ONES),
        (nx.Graph(PAIRS).edges(data="weight"), ONES),
        (nx.DiGraph([(1, 0, {"weight": 2})]).edges(data=True), {(1, 0): 2}),
        ([(0, 1), (1, 2)], {(0, 1): 1, (1, 2): 1}),
        ([(0, 1, 3), (1, 2, 1), (2, 3, 3)], {(0, 1): 3, (1, 2): 1, (2, 3): 3}),
        ([tuple(row) for row in PATH], {(0, 1): 3, (1, 2): 1}),
        ([("a", "b"), ("b", "c")], {("a", "b"): 1, ("b", "c"): 1}),
        (TRIPS.to_numpy(), SUMS),
        (TRIPS.to_numpy().tolist(), SUMS),
        (TRIPS.itertuples(), SUMS),
        (TRIPS.to_records(), SUMS),
        (TRIPS.groupby(ENDS).sum(), SUMS),
        (TRIPS.groupby(ENDS[::-1]).sum(), SUMS),
        (TRIPS.groupby(ENDS).weight.sum(), SUMS),
        (TRIPS.groupby(ENDS).agg(["sum"]), SUMS),
        (TRIPS.set_axis(["who", "whom", "km"], axis=1).groupby(["who", "whom"]).sum(), SUMS),
        (TRIPS.groupby(ENDS).size(), COUNTS),
        (TRIPS.groupby(ENDS).size().reset_index(), COUNTS),
        (TRIPS.groupby(ENDS, as_index=False).size(), COUNTS),
        (TRIPS.value_counts(ENDS), COUNTS),
        (pl.from_pandas(TRIPS).group_by(ENDS).len(), COUNTS),
        (TRIPS.set_index("source"), SUMS),
        (TRIPS.set_index(ENDS).drop(columns="weight"), COUNTS),
        (TRIPS.rename_axis("id"), SUMS),
        (as_parquet(TRIPS.groupby(ENDS).sum()), SUMS),
        (as_parquet(TRIPS.set_axis(["who", "whom", "weight"], axis=1).set_index("who")), SUMS),
        (
            as_parquet(pd.DataFrame({"target": [1, 2], "weight": [3, 1]}).rename_axis("source")),
            {(0, 1): 3, (1, 2): 1},
        ),
        (pl.from_pandas(TRIPS).cast(dict.fromkeys(ENDS, pl.Categorical)).to_arrow(), SUMS),
        (pd.DataFrame({"a": ["Zoë", "Al"], "b": ["Al", "Zoe\u0308"]}), {("Al", "Zoë"): 1}),
    ],
    ids=lambda value: type(value).__name__,
)
def test_edges_in_any_container(anything, expected):
    assert edges(fm.as_graph(anything)) == expected


@pytest.mark.skipif(not hasattr(pl, "Int128"), reason="this Polars has no Int128")
def test_128_bit_integers():
    frame = pl.DataFrame(TRIPS.assign(source=[0, 0, 1, 2], target=[1, 1, 2, 3])).cast(pl.Int128)
    assert edges(fm.as_graph(frame)) == {(0, 1): 3, (1, 2): 4, (2, 3): 5}
    assert fm.modularity(frame, pl.Series([5] * 4, dtype=pl.Int128)) == 0


@pytest.mark.parametrize("column", [list, np.array, pd.Series, pl.Series, pa.array, iter])
def test_from_edges(column):
    assert edges(fm.from_edges(*(column(TRIPS[name].tolist()) for name in TRIPS))) == SUMS
    graph = fm.from_edges(column([5, 7]), column([5.0, 5.0]), kind="bipartite")
    assert (graph.matrix.shape, edges(graph)) == ((2, 1), {(5, 5): 1, (7, 5): 1})


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (([0, 1], [1]), ValueError, r"sources \(2,\), targets \(1,\)"),
        ((np.eye(2), np.eye(2)), ValueError, "one value for every edge"),
        (([0, None], [1, 2]), ValueError, "row 1 has no vertex in 'sources'"),
        (([0, 1], [1, pd.NA]), ValueError, "row 1 has no vertex in 'targets'"),
        (([0, 1], [1, 2], [1, -1]), ValueError, r"edge \(1, 2\) has a negative"),
        (("ab", "cd"), TypeError, "not str"),
        (([[0]], [[1]]), TypeError, "hashable"),
    ],
)
def test_from_edges_names_what_is_wrong(arguments, error, message):
    with pytest.raises(error, match=message):
        fm.from_edges(*arguments)


@pytest.mark.parametrize(
    "array", [np.array(PAIRS), np.array(PAIRS, float).T, [[*pair, 1] for pair in PAIRS]]
)
def test_an_array_of_ends_stays_a_matrix(array):
    with warns("from_edges"):
        assert fm.as_graph(array).matrix.shape == np.shape(array)
    assert fm.as_graph(array, "bipartite").matrix.shape == np.shape(array)


@pytest.mark.parametrize(
    ("anything", "message"),
    [
        (list(nx.MultiGraph(PAIRS).edges), "multigraph's keys"),
        (pd.DataFrame(np.ones((4, 3)), columns=[*"xyz"]).rename_axis("plot"), "without its index"),
        ([(1, 1), (0, 1)], "rows of a matrix"),
        ([("Ann", "Bob"), ("Bob", "ann")], "'Ann' and 'ann'"),
        ([("Ann", "Bob"), ("Bob ", "Cy")], "'Bob' and 'Bob '"),
        (pd.DataFrame({"from": [1, 2], "to": ["2", "3"]}), "'2' and 2"),
        (pd.DataFrame({"user": [1, 2], "movie": [2, 3]}), "set kind to bipartite"),
        (pd.DataFrame(PATH, [1, 2, 3], ["X1", "X2", "X3"]).rename(str), "nearly the same names"),
        (pd.DataFrame({"site": ["p", "q"], "x": [1, 2], "y": [5, 0]}), "make 'site' its index"),
    ],
)
def test_an_ambiguous_input_gives_a_warning(anything, message):
    with warns(message):
        fm.as_graph(anything)


def test_a_vertex_may_have_the_name_of_a_column():
    for names in ["A", "B", "N"], ["from", "to", "weight"]:
        assert fm.as_graph(pd.DataFrame(PATH, names, names)).matrix.toarray().tolist() == PATH
    table = pd.DataFrame({"site": ["p", "q"], "count": [1, 2], "x": [0, 3], "y": [4, 0]})
    for given in table, table.set_index("site"), pl.from_pandas(table), as_parquet(table):
        graph = fm.as_graph(given)
        assert graph.col_names.tolist() == ["count", "x", "y"]
        assert graph.matrix.toarray().tolist() == [[1, 0, 4], [2, 3, 0]]
    with pytest.raises(ValueError, match="an end is missing"):
        fm.as_graph(TRIPS.drop(columns="target"))


def test_an_index_of_dates_or_words_names_rows():
    for index in pd.date_range("2020", periods=4), pd.Index(list("pqrs"), name="site"):
        graph = fm.as_graph(pd.DataFrame(np.ones((4, 2)), index, ["x", "count"]))
        assert (graph.row_names.tolist(), graph.n_edges) == (index.tolist(), 8)


def test_matrices_that_pandas_read():
    text = pd.DataFrame(PATH, [7, 8, 9], [7, 8, 9]).to_csv()
    graph = fm.as_graph(pd.read_csv(io.StringIO(text), index_col=0))
    assert edges(graph) == {(7, 8): 3, (8, 9): 1}
    assert edges(fm.as_graph(pd.DataFrame(PATH, columns=list("abc")))) == {
        ("a", "b"): 3,
        ("b", "c"): 1,
    }


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_rounding_errors_do_not_make_a_matrix_directed(dtype):
    series = np.random.default_rng(0).normal(size=(40, 100)).astype(dtype)
    matrix = np.abs(np.corrcoef(series, dtype=dtype))
    assert (matrix != matrix.T).any()
    sparse = sp.csr_array(matrix)
    for given in matrix, sparse, pd.DataFrame(matrix), pd.DataFrame(matrix).stack():
        assert fm.as_graph(given).kind == fm.as_graph(given, "undirected").kind == "undirected"
    np.testing.assert_array_equal(sparse.toarray(), matrix)
    np.testing.assert_allclose(fm.as_graph(matrix).matrix.toarray(), matrix, 1e-6)
    matrix[3, 5] *= 1.01
    assert fm.as_graph(matrix).kind == "directed"
    with pytest.raises(ValueError, match="needs a symmetric matrix"):
        fm.as_graph(matrix, "undirected")
    assert fm.as_graph(np.array([[0, 10**7], [10**7 + 1, 0]], dtype)).kind == "directed"


@pytest.mark.parametrize("half", [np.tril, np.triu])
def test_half_of_an_undirected_graph(half):
    whole = nx.to_numpy_array(nx.karate_club_graph()) + np.eye(34)
    with warns("half of an undirected graph"):
        directed = fm.as_graph(half(whole))
    assert directed.kind == fm.as_graph(half(whole), "directed").kind == "directed"
    for given in half(whole), directed:
        np.testing.assert_array_equal(fm.as_graph(given, "undirected").matrix.toarray(), whole)
    rows, cols = half(whole - np.eye(34)).nonzero()
    ends = np.r_[rows, cols[9]], np.r_[cols, rows[9]]
    for names in ends, [np.char.add("n", side.astype(str)) for side in ends]:
        with warns("half of an undirected graph"):
            assert fm.from_edges(*names).kind == "directed"
        assert fm.from_edges(*names, kind="undirected").n_edges == 78


def test_igraph_weights_that_are_not_set():
    network = ig.Graph([(0, 1), (1, 2)], edge_attrs={"weight": [3, np.nan]})
    assert fm.as_graph(network).matrix.toarray().tolist() == PATH


def test_igraph_clusterings():
    network = ig.Graph.Famous("Zachary")
    network.vs["name"] = np.random.default_rng(0).permutation(34).tolist()
    tree = network.community_fastgreedy()
    clustering = tree.as_clustering()
    edge_list = [tuple(network.vs[edge.tuple]["name"]) for edge in network.es]
    for labels in clustering, tree, clustering.as_cover():
        for graph in network, edge_list:
            assert fm.modularity(graph, labels) == pytest.approx(clustering.modularity)
        with warns("by position"):
            q = fm.modularity(network.get_adjacency_sparse(), labels)
        assert q == pytest.approx(clustering.modularity)


def test_a_series_whose_index_names_the_vertices_in_another_order():
    path, labels = nx.Graph([(1, 2), (0, 1), (2, 3)]), pd.Series(list("aabb"))
    with warns("to_dict"):
        fm.modularity(path, labels)
    with warns("to_dict"):
        fm.modularity(nx.to_numpy_array(nx.path_graph(4)), labels[[1, 2, 0, 3]])
    assert fm.modularity(path, labels.to_dict()) == pytest.approx(1 / 6)
    assert fm.modularity(nx.path_graph(4), labels) == pytest.approx(1 / 6)


def test_networkit():
    nk = pytest.importorskip("networkit")
    network = nk.Graph(4, weighted=True)
    network.addEdge(0, 2, 3)
    network.addEdge(2, 3, 1)
    network.removeNode(1)
    assert edges(fm.as_graph(network)) == {(0, 2): 3, (2, 3): 1}
    assert fm.as_graph(nk.Graph(2, directed=True)).kind == "directed"
    labels = nk.Partition(4, [0] * 4)
    assert fm.modularity(network, labels) == 0


def test_anndata():
    data = pytest.importorskip("anndata").AnnData(obs=pd.DataFrame(index=list("abc")))
    with pytest.raises(ValueError, match="no neighbour graph"):
        fm.as_graph(data)
    data.obsp["connectivities"], data.obsp["other"] = sp.csr_matrix(PATH), np.eye(3)
    assert edges(fm.as_graph(data)) == {("a", "b"): 3, ("b", "c"): 1}
    assert fm.as_graph(data, weight="other").matrix.sum() == 3


def test_no_library_is_imported_for_the_caller():
    script = """
import sys, fastfmod as fm
fm.as_graph([(0, 1), (1, 2)]), fm.from_edges([0], [1])
print({*sys.modules} & {*"pandas polars pyarrow networkx igraph networkit anndata".split()})
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
