"""``sets``, ``table``, ``annotate`` and ``quotient``, of a search's result and of a level."""

import io
import json

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given, strategies as st

import fastfmod as fm
from fastfmod import datasets

from ..inputs import matrices

MATRIX = datasets.planted(300, 3, 16, 0.1)
each_result = pytest.mark.parametrize("find", [fm.communities, lambda x: fm.multiscale(x).best])


def named(kind=nx.Graph):
    return nx.relabel_nodes(nx.from_scipy_sparse_array(MATRIX, create_using=kind), "v{}".format)


@each_result
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_networkx_takes_the_sets(find, kind):
    graph = named(kind)
    found = find(graph)
    assert nx.community.modularity(graph, found.sets()) == pytest.approx(
        fm.modularity(graph, found)
    )
    table = pd.DataFrame(found.table())
    assert list(table) == ["name", "community"]
    assert table.groupby("community")["name"].agg(set).tolist() == found.sets()


@each_result
def test_the_sets_of_two_sides(find):
    matrix = MATRIX[:, :240]
    found = find(matrix)
    assert nx.community.is_partition(nx.bipartite.from_biadjacency_matrix(matrix), found.sets())
    by_side = found.sets("row"), found.sets("col")
    assert fm.modularity(matrix, by_side) == pytest.approx(fm.modularity(matrix, found))
    names = np.arange(300).astype(str)
    sharing = find(fm.Graph(matrix, "bipartite", names, names[:240]))
    assert {("row", "0"), ("col", "0")} <= sharing.sets()[sharing.labels[0]]


@each_result
def test_an_annotated_graph_can_be_saved(find):
    found, graph = find(named()), nx.Graph(reversed(list(named().edges)))
    found.annotate(graph)
    assert dict(graph.nodes(data="community")) == dict(zip(*found.table().values(), strict=True))
    nx.write_gml(graph, io.BytesIO())
    nx.write_graphml(graph, io.BytesIO())
    assert '"community"' in json.dumps(nx.node_link_data(graph, edges="edges"))


@each_result
def test_igraph_by_name_and_by_position(find):
    graph = igraph.Graph.TupleList(reversed(list(named().edges)))
    (found := find(named())).annotate(graph, key="group")
    assert graph.vs.find("v7")["group"] == found.labels[7]
    bare = igraph.Graph(300, np.transpose(sp.triu(MATRIX).nonzero()))
    find(bare).annotate(bare)
    assert {type(label) for label in bare.vs["community"]} == {int}


@pytest.mark.parametrize("from_matrix", [False, True])
def test_anndata_gets_a_categorical_column(from_matrix):
    anndata = pytest.importorskip("anndata")
    cells = anndata.AnnData(obs=pd.DataFrame(index=[f"cell{i}" for i in range(301)]))
    cells.obsp["connectivities"] = matrix = sp.csr_matrix(sp.block_diag([MATRIX, [[0]]]))
    found = fm.communities(matrix if from_matrix else cells, min_size=2)
    found.annotate(cells)
    assert cells.obs["community"].cat.categories.tolist() == ["0", "1", "2"]
    np.testing.assert_array_equal(cells.obs["community"].cat.codes, found.labels)


def test_a_wrong_target():
    found, graph = fm.communities(named()), named()
    with pytest.raises(TypeError, match="use table"):
        found.annotate({})
    with pytest.raises(ValueError, match="are not this result's"):
        found.annotate(nx.path_graph("abc"))
    graph.add_node("new")
    with pytest.warns(fm.FModularityWarning, match="'new' is not in this result"):
        found.annotate(graph)
    assert graph.nodes["new"]["community"] == -1


@given(matrices(), st.integers(2, 5))
def test_the_quotients_singletons_have_the_labels_q(matrix, count):
    graph, rng = fm.as_graph(matrix), np.random.default_rng(count)
    sides = (lambda pair: pair) if graph.kind == "bipartite" else (lambda pair: pair[0])
    labels = sides(tuple(10 * rng.integers(count, size=size) for size in matrix.shape))
    small = fm.quotient(graph, labels)
    assert (small.kind, set(small.row_names)) == (graph.kind, set(np.hstack(labels)))
    q = fm.modularity(small, sides((small.row_names, small.col_names)))
    assert q == pytest.approx(fm.modularity(graph, labels), abs=1e-9)


def test_the_quotient_is_named_by_the_labels():
    small = fm.quotient(nx.path_graph("abcd"), {"a": "x", "b": "x", "c": "y", "d": "y"})
    assert (small.row_names.tolist(), small.matrix.toarray().tolist()) == (
        ["x", "y"],
        [[2, 1], [1, 2]],
    )
