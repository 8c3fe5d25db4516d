"""What scripts rely on: JSON output, CSV tables, and ``--positive`` for signed graphs."""

import json
from pathlib import Path

import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

import fastfmod as fm

from .tools import cli_fixture, write_edges  # noqa: F401

MATRIX = fm.datasets.planted(300, 3, 16, 0.1)


@pytest.mark.parametrize(
    "command",
    [
        "score missing.csv",
        "multiscale missing.csv",
        "communities missing.csv",
        "compare missing.csv missing.csv",
        "track missing.csv --time t",
        "experiment --alpha 7",
        "score missing.csv --no-such-flag",
    ],
)
def test_errors_are_printed_as_json_too(cli, command):
    status, out, err = cli(*command.split(), "--json")
    assert status == 2 and json.loads(out)["error"] in err


def test_communities_as_json(cli):
    path = write_edges("a.csv", MATRIX)
    found, record = fm.communities(path), json.loads(cli("communities", path, "--json").out)
    assert (record["n_communities"], record["modularity"]) == (3, found.modularity)
    assert [row["community"] for row in record["vertices"]] == found.labels.tolist()
    beside_a_file = json.loads(cli("communities", path, "--json", "-o", "out.csv").out)
    assert beside_a_file | {"vertices": record["vertices"]} == record
    assert len(pd.read_csv("out.csv")) == 300


@pytest.mark.slow
def test_the_experiment_as_json(cli):
    out = cli("experiment", "--f", "kl", "--alpha", 0.1, "--graphs", 1, "--json").out
    assert all(map(Path.exists, map(Path, json.loads(out)["files"])))


@pytest.mark.parametrize("command", ["score", "multiscale"])
def test_the_table_for_many_files(cli, command):
    clear = write_edges("=a.csv", fm.datasets.planted(20_000, 4, 20, 0.05))
    status, out, _ = cli(command, clear, "missing.csv", "--table", "all.csv")
    titles, cells = (line.split() for line in out.splitlines()[:2])
    shown, table = dict(zip(titles, cells, strict=True)), pd.read_csv("all.csv")
    assert (status, shown["n_vertices"], shown["p_value"]) == (2, "20000", "<1e-300")
    assert table["file"].tolist() == ["'=a.csv", "missing.csv"]
    assert (table["n_vertices"][0], table["p_value"][0] > 0) == (20_000, True)
    assert table["error"].notna().tolist() == [False, True]


@pytest.mark.parametrize("name", ["a.csv", "a.parquet", "a.mtx", "a.npz"])
def test_one_flag_keeps_the_positive_weights(cli, name):
    signed = sp.coo_array(MATRIX - fm.datasets.planted(300, 1, 4, 1) * 3)
    edges = pd.DataFrame({"source": signed.row, "target": signed.col, "weight": signed.data})
    edges.to_csv("a.csv", index=False), edges.to_parquet("a.parquet")
    scipy.io.mmwrite("a.mtx", signed), sp.save_npz("a.npz", signed)
    assert "--positive" in cli("score", name).err
    assert "negative weights to 0" in cli("score", name, "--positive").out
    assert (fm.read_graph(name, positive=True).matrix != signed.tocsr().maximum(0)).nnz == 0
    assert "needs the weights" in cli("score", name, "--positive", "--no-weight").err


def test_a_page_has_the_files_name_for_its_title(cli):
    Path("private").mkdir()
    assert cli("multiscale", write_edges("private/a.csv", MATRIX), "--plot", "p.html").status == 0
    assert "<title>a.csv</title>" in Path("p.html").read_text("utf-8")


def test_isolated_vertices_are_counted_separately(cli):
    sp.save_npz("a.npz", sp.block_diag([MATRIX, sp.csr_array((7, 7))]))
    assert "3 communities and 7 isolated vertices" in cli("multiscale", "a.npz").out
    assert "Communities: 3," in cli("communities", "a.npz", "-o", "out.csv").out
