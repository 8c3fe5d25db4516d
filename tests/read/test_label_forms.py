"""Labels give one result in every form, through every call that takes them."""

import sys
from types import ModuleType

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.io

import fastfmod as fm

RING = nx.ring_of_cliques(4, 8)
NAMED = nx.relabel_nodes(RING, "v{}".format)
GROUPS = np.arange(32) // 8
Q = nx.community.modularity(RING, [range(k, k + 8) for k in range(0, 32, 8)])
ORDER = np.random.default_rng(0).permutation(32)


def in_form(form, names, path):
    table = {"who": [names[i] for i in ORDER], "group": GROUPS[ORDER]}
    rows = list(zip(*table.values(), strict=True))
    sets = [{name for name, group in rows if group == k} for k in range(4)]
    tree = [
        [f"{group + 1}:{i}", "0.03", f'"{name}"', f"{i + 50}"]
        for i, (name, group) in enumerate(rows)
    ]
    files = {
        "csv": pd.DataFrame(table).to_csv(index=False, header=["node", "group"]),
        "cmty.txt": "\n".join("\t".join(map(str, members)) for members in sets),
        "lines": "\n".join(" ".join(map(str, members)) for members in sets),
        "tree": "\n".join(["# v2.8.0", "# path flow name node_id", *map(" ".join, tree)]),
        "tree.csv": "\n".join(["path,flow,name,node_id", *map(",".join, tree)]),
    }
    if form in files:
        (path / f"labels.{form}").write_text(files[form])
        return path / f"labels.{form}"
    return {
        "pandas": pd.DataFrame(table),
        "sorted": pd.DataFrame(table).sort_values("group"),
        "polars": pl.DataFrame(table),
        "arrow": pa.table(table),
        "table": {"name": np.array(table["who"]), "community": table["group"]},
        "sets": sets,
        "lists": list(map(list, sets)),
        "frozensets": list(map(frozenset, sets)),
    }[form]


OBJECTS = ["pandas", "sorted", "polars", "arrow", "table", "sets", "lists", "frozensets"]


@pytest.mark.parametrize("graph", [RING, NAMED], ids=["numbers", "text"])
@pytest.mark.parametrize("form", [*OBJECTS, "csv", "cmty.txt", "lines", "tree", "tree.csv"])
def test_every_form_gives_one_result(graph, form, tmp_path):
    labels = in_form(form, list(graph), tmp_path)
    assert fm.modularity(graph, labels) == pytest.approx(Q)
    expected = fm.evaluate(graph, GROUPS).table()["held_out"]
    assert fm.evaluate(graph, labels).table()["held_out"] == pytest.approx(expected)
    kept = fm.communities(graph, initial=labels, fixed=list(graph), resolution=50)
    assert kept.n_communities == 4
    if form != "lines":  # Only a graph tells that each line is a community.
        truth = dict(zip(graph, GROUPS.tolist(), strict=True))
        expected = fm.mutual_information(GROUPS, GROUPS)
        assert fm.mutual_information(labels, truth) == pytest.approx(expected)


def test_a_cdlib_clustering(monkeypatch):
    cdlib = ModuleType("cdlib")
    sets = [list(NAMED)[k : k + 8] for k in range(0, 32, 8)]
    cdlib.NodeClustering = type("NodeClustering", (), {"communities": sets})
    monkeypatch.setitem(sys.modules, "cdlib", cdlib)
    assert fm.evaluate(NAMED, {"found": cdlib.NodeClustering()}).best == "found"
    assert fm.modularity(NAMED, cdlib.NodeClustering()) == pytest.approx(Q)


@pytest.mark.parametrize("graph", [RING, NAMED], ids=["numbers", "text"])
def test_infomaps_result(graph):
    model = pytest.importorskip("infomap").Infomap(silent=True)
    model.add_networkx_graph(graph)
    assert fm.modularity(graph, model.run() or model) == pytest.approx(Q)


def test_a_frame_with_other_vertices():
    frame = pd.DataFrame({"id": [*NAMED, "gone"], "group": [*GROUPS, 9]})
    with pytest.warns(UserWarning, match="Skipped 1 row "):
        assert fm.modularity(NAMED, frame) == pytest.approx(Q)
    with pytest.raises(ValueError, match="'v0' has no row"):
        fm.modularity(NAMED, frame[1:32])
    with pytest.raises(ValueError, match="'id' does not name"):
        fm.evaluate(NAMED, frame[:32].assign(id=range(32)))
    untitled = frame[:32].rename(columns={"id": "who"})
    with pytest.raises(ValueError, match="'who' does not name"):
        fm.evaluate(NAMED, untitled.assign(who=untitled.who.str.upper()))
    with pytest.raises(ValueError, match="row 1 labels 'v1' again"):
        fm.evaluate(NAMED, untitled.replace("v0", "v1"))


def test_only_columns_of_probabilities_are_passed_over():
    frame = pd.DataFrame({"name": list(NAMED), "flow": GROUPS.astype(str), "confidence": 0.5})
    assert fm.evaluate(NAMED, frame).table()["name"].tolist() == ["flow"]


def test_a_candidate_may_be_called_name():
    for labels in GROUPS, [list(NAMED)[:8], list(NAMED)[8:]]:
        result = fm.evaluate(NAMED, {"name": labels, "halves": GROUPS // 2})
        assert result.table()["name"].tolist() == ["name", "halves"]


def test_a_frame_without_names_goes_by_position():
    frame = pd.DataFrame({"alone": range(32), "true": GROUPS})
    assert fm.evaluate(RING, frame).table()["name"].tolist() == ["alone", "true"]
    assert fm.modularity(RING, frame) == pytest.approx(Q)


@pytest.mark.parametrize("shared_names", [False, True])
def test_a_frame_of_both_sides(shared_names):
    columns = ["a", "b"] if shared_names else ["x", "y"]
    graph = fm.from_edges(["a", "b"], columns, kind="bipartite")
    frame = pd.DataFrame({"name": ["a", "b", *columns], "community": [0, 1, 0, 1]})
    if shared_names:
        frame["side"] = ["row", "row", "col", "col"]
    assert fm.modularity(graph, frame[::-1]) == pytest.approx(0.5)


def test_minus_one_means_the_same_wherever_the_rest_start():
    results = [fm.evaluate(RING, np.where(GROUPS == 3, -1, GROUPS + k)) for k in (0, 1)]
    assert results[0].table()["held_out"] == pytest.approx(results[1].table()["held_out"])
    assert all("-1 marks a vertex" in " ".join(result.notes) for result in results)
    assert fm.modularity(RING, np.where(GROUPS < 2, -1, 1)) == fm.modularity(RING, GROUPS < 2)


def test_labels_from_one_are_refused_for_a_matrix(tmp_path):
    scipy.io.mmwrite(tmp_path / "a.mtx", nx.to_scipy_sparse_array(RING))
    graph = fm.read_graph(tmp_path / "a.mtx")
    assert "count from 0" in " ".join(graph.notes)
    frame = pd.DataFrame({"v": range(1, 33), "group": GROUPS})
    frame.to_csv(tmp_path / "a.csv", index=False)
    for labels in frame, tmp_path / "a.csv", dict(enumerate(GROUPS, 1)):
        with pytest.raises(ValueError, match="count the vertices from 1"):
            fm.communities(graph, initial=labels)


def test_a_no_break_space_is_named(tmp_path):
    (tmp_path / "a.csv").write_text("name,group\nAnn\xa0Lee,1\nBob,2\n", "utf-8")
    with pytest.raises(ValueError, match="no-break space"):
        fm.modularity([("Ann Lee", "Bob"), ("Bob", "Bob")], tmp_path / "a.csv")


def test_a_file_of_sets_may_name_a_vertex_that_the_graph_lacks(tmp_path):
    lines = (" ".join(f"v{i}" for i in range(k, k + 8)) + " gone\n" for k in range(0, 32, 8))
    (tmp_path / "groups.cmty.txt").write_text("".join(lines))
    with pytest.warns(fm.FModularityWarning, match="Skipped 1 name that the graph lacks.*'gone'"):
        assert fm.modularity(NAMED, tmp_path / "groups.cmty.txt") == pytest.approx(Q)
