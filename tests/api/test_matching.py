"""One rule matches the vertices of two things: by name, or by position if one has no names."""

import itertools
import pickle
import warnings

import anndata
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import fastfmod as fm
from fastfmod._read.files.label_columns import read_label_columns

RING = nx.ring_of_cliques(4, 8)
BEST_Q = nx.community.modularity(RING, [range(k, k + 8) for k in range(0, 32, 8)])
FORMS = ["matrix", "networkx", "igraph", "anndata", "frame", "file"]
NAMINGS = {"text": "v{}".format, "from 0": int, "from 1": lambda number: number + 1}


def shuffled(seed, name=int):
    """The ring with its vertices and edges in a random order. Each vertex knows its clique."""
    rng, graph = np.random.default_rng(seed), nx.Graph()
    graph.add_nodes_from((name(v), {"clique": v // 8}) for v in rng.permutation(32).tolist())
    graph.add_edges_from((name(u), name(v)) for u, v in rng.permutation(RING.edges).tolist())
    return graph


def cells(graph):
    data = anndata.AnnData(obs=pd.DataFrame(index=[str(name) for name in graph]))
    data.obsp["connectivities"] = sp.csr_matrix(nx.to_scipy_sparse_array(graph))
    return data


def in_form(form, graph, folder):
    if form == "file":
        nx.write_edgelist(graph, path := folder / f"{len(list(folder.iterdir()))}.txt", data=False)
        return path
    makers = {"matrix": nx.to_scipy_sparse_array, "networkx": nx.Graph, "anndata": cells}
    makers |= {"igraph": igraph.Graph.from_networkx, "frame": nx.to_pandas_edgelist}
    return makers[form](graph)


def written(target):
    if isinstance(target, nx.Graph):
        return dict(target.nodes(data="community"))
    if isinstance(target, igraph.Graph):
        return dict(zip(target.vs["_nx_name"], target.vs["community"], strict=True))
    return target.obs["community"].to_dict()


@pytest.mark.filterwarnings("ignore:one side has no names")
@pytest.mark.parametrize("naming", NAMINGS)
@pytest.mark.parametrize(("first", "second"), list(itertools.product(FORMS, repeat=2)))
@pytest.mark.slow
def test_the_order_of_the_vertices_changes_no_answer(first, second, naming, tmp_path):
    graphs = [shuffled(seed, NAMINGS[naming]) for seed in (0, 1)]
    one, other = (in_form(*each, tmp_path) for each in zip((first, second), graphs, strict=True))
    if first == "matrix":  # it has only positions, so it takes those of its partner
        one = fm.as_graph(other).matrix
    elif second == "matrix":
        other = fm.as_graph(one).matrix
    found, own = fm.communities(one), fm.communities(other)

    assert fm.modularity(other, found) == pytest.approx(BEST_Q)
    assert fm.partition_score(other, found) == pytest.approx(fm.partition_score(other, own))
    assert fm.quotient(other, found).matrix.diagonal().tolist() == [56] * 4
    kept = fm.communities(other, initial=found, fixed=own.row_names, keep_numbers=True)
    assert kept.modularity == pytest.approx(BEST_Q)
    assert fm.mutual_information(found, own, normalized=True) == pytest.approx(1)
    change, history = fm.compare(one, other), fm.track([one, other])
    assert (change.distance, history.changes[0].distance) == (0, 0)
    assert len(change.table()["name"]) == 32
    np.testing.assert_array_equal(*(history.changes[0].table()[x] for x in ("first", "second")))
    if second in ("networkx", "igraph", "anndata"):
        found.annotate(other)
        assert fm.modularity(graphs[1], written(other)) == pytest.approx(BEST_Q)


def test_numbers_in_another_order_warn_and_go_by_position():
    graph = shuffled(0)
    matrix = nx.to_scipy_sparse_array(graph)
    found = fm.communities(matrix)
    for call in (
        lambda: found.annotate(graph),
        lambda: fm.modularity(graph, found),
        lambda: fm.modularity(graph, found.labels),
        lambda: fm.modularity(matrix, fm.communities(graph)),
        lambda: fm.communities(graph, initial=found),
        lambda: fm.compare(graph, matrix),
        lambda: fm.track([matrix, graph]),
    ):
        with pytest.warns(fm.FModularityWarning, match="by position .* to match by name"):
            call()
    assert [label for _, label in graph.nodes(data="community")] == found.labels.tolist()


@pytest.mark.parametrize("naming", ["text", "from 1"])
def test_names_that_cannot_be_positions_do_not_warn(naming):
    graph = shuffled(0, NAMINGS[naming])
    matrix = nx.to_scipy_sparse_array(graph)
    assert fm.modularity(graph, fm.multiscale(matrix).best) == pytest.approx(BEST_Q)
    assert fm.compare(matrix, graph).to_dict() == fm.compare(graph, graph).to_dict()


def test_a_result_remembers_whether_it_has_names():
    graph = shuffled(0)
    by_name, by_position = (
        pickle.loads(pickle.dumps(fm.communities(x)))
        for x in (nx.Graph(sorted(RING.edges)), nx.to_scipy_sparse_array(graph))
    )
    assert fm.modularity(graph, by_name) == pytest.approx(BEST_Q)
    with pytest.warns(fm.FModularityWarning, match="by position"):
        assert fm.modularity(graph, by_position) == pytest.approx(BEST_Q)


def test_positions_need_equal_sizes_unless_they_are_the_names():
    found = fm.communities(nx.to_scipy_sparse_array(RING))
    with pytest.raises(ValueError, match="needs equally many"):
        found.annotate(RING.subgraph(range(5, 20)).copy())
    grown = fm.communities(nx.ring_of_cliques(5, 8), initial=found, keep_numbers=True)
    assert grown.labels.tolist() == [*found.labels, *[4] * 8]


def test_a_slice_of_anndata_with_default_names():
    data = cells(nx.Graph(sorted(RING.edges)))[8:].copy()
    (found := fm.communities(data.obsp["connectivities"])).annotate(data)
    np.testing.assert_array_equal(data.obs["community"].cat.codes, found.labels)


def test_names_that_repeat_go_by_position():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # AnnData's own, of the names
        data = anndata.concat([cells(shuffled(0)), cells(shuffled(1))], pairwise=True)
    (found := fm.communities(data)).annotate(data)
    np.testing.assert_array_equal(data.obs["community"].cat.codes, found.labels)
    assert fm.modularity(data, data.obs["community"]) == pytest.approx(found.modularity)


def test_the_column_that_annotate_wrote_is_read():
    graph = shuffled(0, str)
    graph.add_node("alone")
    data = cells(graph)
    (found := fm.communities(data, min_size=2)).annotate(data)
    column = data.obs["community"].sample(frac=1, random_state=0)
    assert column.isna().sum() == 1
    assert fm.modularity(data, column) == pytest.approx(found.modularity)
    again = fm.communities(data, initial=column, keep_numbers=True, min_size=2)
    np.testing.assert_array_equal(again.labels, found.labels)


def test_a_mask_in_a_series_goes_by_name():
    graph = shuffled(0, "v{}".format)
    mask = pd.Series({f"v{k}": k in (0, 8) for k in range(32)})
    found = fm.communities(graph, initial=dict.fromkeys(graph, 0), fixed=mask)
    labels = dict(zip(*found.table().values(), strict=True))
    assert labels["v0"] == labels["v8"] and found.n_communities > 1


def test_igraphs_two_sides_keep_their_places():
    types = (np.arange(40) % 2).astype(bool)
    edges = [(u, v) for u in range(0, 40, 2) for v in range(1, 40, 2) if u // 10 == v // 10]
    graph = igraph.Graph.Bipartite(types.tolist(), edges)
    two_sided = fm.as_graph(graph, "bipartite")
    fm.communities(two_sided).annotate(graph)
    assert graph.vs["community"] == (np.arange(40) // 10).tolist()
    assert fm.modularity(two_sided, graph.connected_components()) == pytest.approx(3 / 4)


def test_mutual_information_matches_series_by_their_index():
    labels = pd.Series(np.random.default_rng(0).integers(4, size=400))
    entropy = fm.mutual_information(labels, labels)
    named = labels.rename("cell{}".format)
    for x, y in (
        (labels, labels.sample(frac=1, random_state=0)),
        (labels[::-1], labels),
        (named, named.sort_index()),
        (named.to_dict(), named.sort_index()),
        (labels, labels[::-1].to_dict()),
        (named.to_dict(), named.sort_index().to_dict()),
    ):
        assert fm.mutual_information(x, y) == entropy > 1
    with pytest.warns(fm.FModularityWarning, match="matched by position"):
        assert fm.mutual_information(labels[1:], labels[:-1]) == 0  # a lag
    with pytest.raises(ValueError, match="unknown vertex 'b'"):
        fm.mutual_information({"a": 0, "b": 1}, {"a": 0, "other": 1})


def test_ratio_warns_where_its_positions_are_the_names_of_others():
    found = fm.multiscale(shuffled(0))
    with pytest.warns(fm.FModularityWarning, match="took these numbers for positions"):
        ratios = found.ratio([13], [22])
    assert ratios == fm.multiscale(nx.to_scipy_sparse_array(shuffled(0))).ratio([13], [22])


def test_infomaps_clu_file(tmp_path):
    lines = ["# v2.8.0", "# codelength 3.2 bits", "# module level 1", "# node_id module flow"]
    (tmp_path / "a.clu").write_text("\n".join([*lines, "7 1 0.25", "3 2 0.5", "4 1 0.25", ""]))
    graph = fm.as_graph(nx.path_graph(8))
    ((_, labels),), _ = read_label_columns(tmp_path / "a.clu", graph._data.vertices, partial=True)
    assert (labels.vertices.names.tolist(), labels.values.tolist()) == (["7", "3", "4"], [1, 2, 1])
