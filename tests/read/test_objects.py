"""Conversion of the graphs and the tables of other libraries."""

import igraph as ig
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fastfmod as fm

TABLES = [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table, pa.record_batch]
PATH = [[0, 3, 0], [3, 0, 1], [0, 1, 0]]


def dense(graph):
    return graph.matrix.toarray().tolist()


@pytest.mark.parametrize("convert", [lambda network: network, ig.Graph.from_networkx])
@pytest.mark.parametrize(
    ("graph_class", "kind", "matrix"),
    [
        (nx.MultiGraph, "undirected", [[4, 4, 0], [4, 0, 0], [0, 0, 0]]),
        (nx.MultiDiGraph, "directed", [[2, 3, 0], [1, 0, 0], [0, 0, 0]]),
    ],
)
def test_loops_repeats_missing_weights_and_isolated_vertices(convert, graph_class, kind, matrix):
    network = graph_class([(0, 0, {"weight": 2}), (0, 1, {"weight": 3}), (1, 0, {})])
    network.add_node(2)
    graph = fm.as_graph(convert(network))
    assert (graph.kind, dense(graph)) == (kind, matrix)


def test_names_keep_their_order_and_type():
    assert fm.as_graph(nx.Graph([(1, 2), (0, 1)])).row_names.tolist() == [1, 2, 0]
    assert fm.as_graph(nx.Graph([(7, "7")])).row_names.tolist() == [7, "7"]
    assert fm.as_graph(nx.grid_2d_graph(1, 2)).row_names.tolist() == [(0, 0), (0, 1)]
    assert fm.as_graph(ig.Graph.Formula("b-a")).row_names.tolist() == ["b", "a"]


def test_the_weight_attribute():
    network = nx.Graph([(0, 1, {"weight": 9, "km": 3}), (1, 2, {"km": 1})])
    for given in network, ig.Graph.from_networkx(network):
        assert dense(fm.as_graph(given, weight="km")) == PATH
        assert fm.as_graph(given, weight=None).matrix.sum() == 4
        with pytest.raises(ValueError, match="no edge has the attribute 'miles'"):
            fm.as_graph(given, weight="miles")


@pytest.mark.parametrize("weight", [-1, np.nan, np.inf, "heavy", None])
def test_a_bad_weight_names_its_edge(weight):
    network = nx.MultiGraph([("a", "b", {"weight": 5}), ("a", "b", {"weight": weight})])
    with pytest.raises(ValueError, match=r"edge \('a', 'b'\)"):
        fm.as_graph(network)


def test_kind_overrides_the_kind_of_a_graph_object():
    assert dense(fm.as_graph(nx.Graph([(0, 1)]), "directed")) == [[0, 1], [1, 0]]
    for arcs in [(0, 1)], [(0, 1), (1, 0)]:
        assert fm.as_graph(nx.DiGraph(arcs)).kind == "directed"
        assert dense(fm.as_graph(nx.DiGraph(arcs), "undirected")) == [[0, 1], [1, 0]]


def test_bipartite_sides():
    women = nx.davis_southern_women_graph()
    assert fm.as_graph(women).kind == "undirected"
    graph = fm.as_graph(women, "bipartite")
    assert (graph.row_names.tolist(), graph.n_edges) == (women.graph["top"], 89)
    assert dense(fm.as_graph(ig.Graph.Bipartite([1, 0, 1], [(0, 1)]), "bipartite")) == [[1, 0]]
    assert dense(fm.as_graph(nx.path_graph(4), "bipartite")) == [[1, 0], [1, 1]]
    with pytest.raises(ValueError, match="not bipartite"):
        fm.as_graph(nx.cycle_graph(3), "bipartite")
    with pytest.raises(ValueError, match="ambiguous"):
        fm.as_graph(nx.Graph([(0, 1), (1, 2), (3, 4)]), "bipartite")


@pytest.mark.parametrize("empty", [nx.Graph(), nx.empty_graph(2), ig.Graph(), ig.Graph(2)])
def test_graphs_without_edges(empty):
    assert fm.as_graph(empty).n_edges == 0


@pytest.mark.parametrize("table", TABLES)
def test_edge_tables(table):
    graph = fm.as_graph(table({"Weight": [3, 1], "Target": ["b", "c"], "Source": ["a", "b"]}))
    assert (graph.row_names.tolist(), dense(graph)) == (["a", "b", "c"], PATH)
    graph = fm.as_graph(table({"u": [9 * 10**12, 5], "v": [5, -1], "km": [1, 3]}), weight="km")
    assert (graph.row_names.tolist(), dense(graph)) == ([-1, 5, 9 * 10**12], PATH)
    graph = fm.as_graph(table({"user": [2, 1, 2], "item": ["y", "x", "x"]}), "bipartite")
    assert (graph.col_names.tolist(), dense(graph)) == (["y", "x"], [[0, 1], [1, 1]])


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("names", [["a", None], [1, None]])
def test_a_missing_vertex_is_an_error(table, names):
    with pytest.raises(ValueError, match=r"row 1 .* 'target'"):
        fm.as_graph(table({"source": names[:1] * 2, "target": names}))


def test_categories_and_nullable_integers():
    frame = pd.DataFrame({"from": [0, 1], "to": [1, 2], "weight": [3, 1]}, dtype="Int64")
    assert dense(fm.as_graph(frame)) == PATH
    frame = frame.astype({"from": str, "to": str}).astype({"from": "category", "to": "category"})
    assert dense(fm.as_graph(frame)) == dense(fm.as_graph(pa.table(frame))) == PATH
    frame.loc[1, "weight"] = None
    with pytest.raises(ValueError, match="row 1"):
        fm.as_graph(frame)


def test_labelled_pandas_matrices():
    graph = fm.as_graph(pd.crosstab(pd.Series([1, 1, 2]), pd.Series([5, 6, 6])))
    assert (graph.kind, graph.col_names.tolist()) == ("bipartite", [5, 6])
    assert dense(graph) == [[1, 1], [0, 1]]
    graph = fm.as_graph(pd.DataFrame(PATH, list("abc"), list("abc"))[["c", "a", "b"]])
    assert (graph.kind, dense(graph)) == ("undirected", PATH)
    assert dense(fm.as_graph(pd.DataFrame(PATH))) == PATH


@pytest.mark.parametrize(
    "rows", [[(0, 1, 3), (1, 2, 1), (2, 3, 3)], np.ones((9, 5)), np.ones((9, 12))]
)
def test_a_frame_that_may_be_a_matrix_or_edges_is_an_error(rows):
    with pytest.raises(ValueError, match="an array"):
        fm.as_graph(pd.DataFrame(rows))
