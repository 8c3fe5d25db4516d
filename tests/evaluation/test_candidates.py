"""The forms of a candidate, what a function is given, and the errors and notes."""

import json

import anndata
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp
from sklearn.cluster import SpectralClustering

import fastfmod as fm

MATRIX = fm.datasets.planted(300, 3, 12, 0.1)
TRUTH = np.arange(300) % 3
NAMES = [f"v{i}" for i in range(300)]


def named_graph(kind=nx.Graph):
    graph = kind()
    graph.add_nodes_from((name, {"group": i % 3}) for i, name in enumerate(NAMES))
    rows, columns = sp.triu(MATRIX).nonzero()
    graph.add_edges_from(
        ((NAMES[u], NAMES[v]) for u, v in zip(rows, columns, strict=True)), tie="x"
    )
    return graph


def training_graphs(graph, labels=TRUTH, **options):
    """Return what a function is given in each fold."""
    seen = []
    fm.evaluate(graph, lambda train: seen.append(train) or labels, **options)
    return seen


def test_every_form_of_labels_gives_the_same_score():
    graph, by_name = named_graph(), dict(zip(NAMES, TRUTH, strict=True))
    sets = [set(NAMES[group::3]) for group in range(3)]
    forms = {
        "array": TRUTH,
        "mapping": dict(reversed(by_name.items())),
        "series": pd.Series(by_name).sample(frac=1, random_state=0),
        "sets": sets,
        "result": fm.communities(graph),
        "function": lambda train: dict(train.nodes(data="group")),
        "generator": lambda _: iter(sets),
    }
    held_out = fm.evaluate(graph, forms).table()["held_out"]
    np.testing.assert_allclose(held_out, held_out[0], rtol=1e-5)
    for name, form in forms.items():
        assert fm.evaluate(graph, form).table()["held_out"] == pytest.approx([held_out[0]]), name


def test_candidates_take_their_names_from_frames_series_and_functions():
    frame = pd.DataFrame({"odd": np.arange(300) % 2, "truth": TRUTH})
    assert fm.evaluate(MATRIX, frame).table()["name"].tolist() == ["odd", "truth"]
    assert fm.evaluate(MATRIX, frame["truth"]).best == "truth"
    assert fm.evaluate(MATRIX, fm.communities).best == "communities"
    assert fm.evaluate(MATRIX, dict(enumerate(TRUTH))).best == "labels"
    result = fm.evaluate(MATRIX, {(1, 2): TRUTH, np.float64(0.5): frame["odd"]})
    assert result.best == (1, 2)
    names = [row["name"] for row in json.loads(json.dumps(result.to_dict()))["candidates"]]
    assert names == ["(1, 2)", 0.5]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
def test_a_function_gets_networkx_with_every_vertex_and_attribute(kind):
    graph = named_graph(kind)
    graph.add_node("isolated", group=0)
    graph.add_edge("v0", "v0", tie="x")
    edges = set(graph.edges)
    trains = training_graphs(graph, [*TRUTH, 0])
    for train in trains:
        assert type(train) is kind and train.has_edge("v0", "v0")
        assert list(train.nodes(data=True)) == list(graph.nodes(data=True))
        assert all(data == {"tie": "x"} for *_, data in train.edges(data=True))
    # The ten folds hold out each edge once, and the caller's graph is untouched.
    held_out = [edge for train in trains for edge in edges - set(train.edges)]
    assert len(held_out) == len(set(held_out)) == len(edges) - 1
    assert set(graph.edges) == edges


def test_every_type_holds_out_the_same_edges():
    expected = training_graphs(MATRIX)[0]
    assert type(expected) is type(MATRIX) and 0.85 < expected.nnz / MATRIX.nnz < 0.95
    data = anndata.AnnData(np.zeros((300, 1)), obs=pd.DataFrame({"group": TRUTH}, NAMES))
    data.obsp["connectivities"], data.obsp["distances"] = sp.csr_matrix(MATRIX), 2 * MATRIX
    inputs = {
        nx.Graph: named_graph(),
        igraph.Graph: igraph.Graph.from_networkx(named_graph()),
        anndata.AnnData: data,
        sp.coo_matrix: sp.coo_matrix(MATRIX),
        fm.Graph: MATRIX.toarray(),
    }
    trains = {kind: training_graphs(graph)[0] for kind, graph in inputs.items()}
    for kind, train in trains.items():
        assert type(train) is kind
        assert (fm.as_graph(train).matrix != expected).nnz == 0, kind
    assert trains[igraph.Graph].vs["group"] == TRUTH.tolist()
    assert trains[anndata.AnnData].obs.equals(data.obs)
    assert trains[anndata.AnnData].obsp["distances"].nnz == expected.nnz
    assert data.obsp["distances"].nnz == MATRIX.nnz


def test_a_bipartite_graph_keeps_its_kind_and_names():
    graph = fm.as_graph(nx.davis_southern_women_graph(), "bipartite")
    trains = training_graphs(graph, ([0] * 18, [0] * 14))
    for train in trains:
        assert train.kind == "bipartite" and 0.7 < train.n_edges / graph.n_edges < 1
        assert train.row_names.tolist() == graph.row_names.tolist()
        assert train.col_names.tolist() == graph.col_names.tolist()
    assert fm.evaluate(graph, fm.communities).table()["n_communities"][0] > 1


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_counts_are_held_out_event_by_event(kind):
    graph = named_graph(kind)
    nx.set_edge_attributes(graph, 5, "weight")
    graph.add_edge("v0", "v3", weight=2)
    trains = training_graphs(graph, holdout="edges")
    total = graph.size("weight")
    assert sum(total - train.size("weight") for train in trains) == total
    assert trains[0].size() > 0.99 * graph.size()


@pytest.mark.parametrize(
    ("candidate", "message"),
    [
        (lambda _: 1 / 0, "'bad' raised ZeroDivisionError"),
        (lambda _: TRUTH[:-1], "'bad': labels has length 299"),
        (lambda _: None, "'bad' returned None"),
        (TRUTH[1:], "'bad': labels has length 299"),
        ({0: 1}, "'bad': vertex 1 is missing"),
    ],
)
def test_an_error_names_the_candidate(candidate, message):
    with pytest.raises(ValueError, match=message):
        fm.evaluate(MATRIX, {"good": TRUTH, "bad": candidate})


def test_other_bad_input():
    with pytest.raises(ValueError, match="candidates is empty"):
        fm.evaluate(MATRIX, {})
    with pytest.raises(TypeError, match="need names"):
        fm.evaluate(MATRIX, [fm.communities, fm.multiscale])
    with pytest.raises(ValueError, match="too few edges"):
        fm.evaluate(nx.path_graph(3), [0, 0, 1])


def test_only_fixed_labels_get_the_note_that_they_may_score_too_high():
    (note,) = fm.evaluate(MATRIX, TRUTH).notes
    assert "score too high" in note and "pass the clustering function" in note
    assert fm.evaluate(MATRIX, fm.communities).notes == ()


def test_a_note_says_when_even_the_best_is_no_better_than_chance():
    result = fm.evaluate(MATRIX, {k: np.arange(300) % k for k in (2, 5)})
    assert any("No candidate" in note for note in result.notes)


def test_node_data_tuples_and_any_frame_serve_as_labels():
    graph = named_graph()
    expected = fm.evaluate(graph, TRUTH).table()["held_out"]
    tuples = {name: ("group", group) for name, group in zip(NAMES, TRUTH, strict=True)}
    for form in (
        graph.nodes(data="group"),
        tuples,
        pl.DataFrame({"a": TRUTH}),
        pa.table({"a": TRUTH}),
    ):
        assert fm.evaluate(graph, form).table()["held_out"] == pytest.approx(expected)


def test_likely_mistakes_are_told_their_cure():
    with pytest.raises(TypeError, match="need names"):
        fm.evaluate(MATRIX, [TRUTH, TRUTH // 2])
    with pytest.raises(TypeError, match="candidate 3 is an estimator: pass its method fit_predict"):
        fm.evaluate(MATRIX, {3: SpectralClustering(3)})
    with pytest.raises(ValueError, match=r"a fastfmod Graph.*pass such a graph to evaluate"):
        fm.evaluate(fm.as_graph(MATRIX), nx.community.louvain_communities)
    by_vertex = list(enumerate(TRUTH))
    with pytest.raises(ValueError, match="kind='bipartite'"):
        fm.evaluate(MATRIX, (dict(by_vertex[:100]), dict(by_vertex[100:])))


def test_a_dense_neighbour_graph_loses_its_held_out_edges_too():
    data = anndata.AnnData(np.zeros((300, 1)))
    data.obsp.update(connectivities=MATRIX, distances=MATRIX.toarray(), full=np.ones((300, 300)))
    with pytest.warns(fm.FModularityWarning, match="obsp also has 'full'"):
        train = training_graphs(data)[0].obsp
    assert np.count_nonzero(train["distances"]) == train["connectivities"].nnz < MATRIX.nnz
    assert train["full"].all()


def test_a_function_gets_the_callers_index_type():
    spectral = SpectralClustering(3, affinity="precomputed", random_state=0)
    assert fm.evaluate(MATRIX, spectral.fit_predict).table()["p_value"] < 1e-9
    for form in sp.csr_matrix, sp.csc_array, sp.coo_array:
        assert training_graphs(form(MATRIX))[0].tocsr().indices.dtype == MATRIX.indices.dtype


@pytest.mark.parametrize(
    "cluster",
    [
        lambda graph: {vertex: vertex % 3 for vertex in graph},
        lambda graph: pd.DataFrame({"name": list(graph), "x": [vertex % 3 for vertex in graph]}),
        lambda graph: nx.community.louvain_communities(graph, seed=0),
        fm.communities,
    ],
)
def test_a_function_may_lose_the_vertices_that_the_split_isolated(cluster):
    graph = nx.Graph(MATRIX)
    graph.add_edges_from((vertex, 300 + vertex) for vertex in range(30))
    result = fm.evaluate(graph, lambda train: cluster(nx.Graph(train.edges)))
    assert result.table()["p_value"] < 1e-9 and not result.notes
    with pytest.raises(ValueError, match="vertex 7 is missing"):
        fm.evaluate(graph, lambda train: {vertex: 0 for vertex in train if vertex != 7})
