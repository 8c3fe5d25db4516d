"""``fastfmod links``."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

from .tools import cli_fixture, rows_of, write_edges  # noqa: F401


@pytest.fixture
def graph(cli):
    """Write four cliques that lack the edge (=SUM(A1), v1), and have the false edge (v3, v9)."""
    matrix = np.kron(np.eye(4), np.ones((8, 8))) - np.eye(32)
    matrix[0, 1], matrix[3, 9] = 0, 1
    return write_edges("graph.csv", matrix, ["=SUM(A1)", *(f"v{i}" for i in range(1, 32))])


def test_the_missing_links_go_to_stdout_and_names_stay_text(cli, graph):
    result = cli("links", graph)
    rows = rows_of(result.out)
    assert len(rows) == 100 and "AUC:" in result.err
    assert {rows[0]["source"], rows[0]["target"]} == {"'=SUM(A1)", "v1"}


def test_the_suspect_edges_go_to_a_file(cli, graph):
    assert "AUC:" in cli("links", graph, "--suspect", 2, "-o", "out.csv").out
    first, _ = rows_of(Path("out.csv").read_text())
    assert (list(first), first["source"], first["target"]) == (
        ["source", "target", "score"],
        "v3",
        "v9",
    )


def test_json_has_the_list(cli, graph):
    record = json.loads(cli("links", graph, "--missing", 3, "--json").out)
    assert len(record["missing"]) == 3 and record["auc"] > 0.95


def test_bad_flags(cli, graph):
    assert "not allowed with" in cli("links", graph, "--missing", 1, "--suspect", 1).err
    assert "it is the input" in cli("links", graph, "-o", graph).err


def test_each_vertex_gets_its_top_partners(cli, graph):
    result = cli("links", graph, "--recommend", 3)
    rows = rows_of(result.out)
    assert len(rows) == 3 * 32 and "Recall:" in result.err
    assert next(row["target"] for row in rows if row["source"] == "v1") == "'=SUM(A1)"


@pytest.mark.parametrize(
    "text",
    [
        "v2,v30\n=SUM(A1),v1\nv2,v30\n",
        "Pairs to check\n\nsource,target\nv2,v30\n=SUM(A1),v1\nv2,v30\n",
        "a\tb\r\nv2\tv30\r\n'=SUM(A1)\tv1\r\nv2\tv30\r\n",
        "\ufeffid;target;source\n1;v30;v2\n2;v1;=SUM(A1)\n3;v30;v2\n",
    ],
)
def test_a_file_of_pairs_is_scored_line_by_line(cli, graph, text):
    Path("pairs.csv").write_text(text, "utf-8", newline="")
    far, near, again = rows_of(cli("links", graph, "--pairs", "pairs.csv").out)
    assert far == again and (near["source"], near["target"]) == ("'=SUM(A1)", "v1")
    assert float(near["score"]) > float(far["score"])


def test_an_unknown_name_in_the_pairs(cli, graph):
    Path("pairs.csv").write_text("v1,v20\nv1,nobody\n")
    assert "unknown vertex 'nobody'" in cli("links", graph, "--pairs", "pairs.csv").err
    assert (
        len(rows_of(cli("links", graph, "--pairs", "pairs.csv", "--unknown", "isolated").out)) == 2
    )


@pytest.mark.parametrize("header", ["", "source,target\n"])
def test_a_first_pair_of_unknown_names_is_not_dropped_in_silence(cli, graph, header):
    Path("pairs.csv").write_text(f"nobody,stranger\n{header}v1,v20\n")
    assert "line 1 of the pairs names no vertex" in cli("links", graph, "--pairs", "pairs.csv").err


@pytest.mark.parametrize("name", ["signed.txt", "signed.mtx", "signed.csv"])
@pytest.mark.parametrize("flag", ["--missing", "--recommend"])
def test_a_pair_that_is_rated_negative_is_not_missing(cli, name, flag):
    matrix = np.kron(np.eye(4), np.ones((8, 8))) - np.eye(32)
    matrix[[0, 1], [1, 0]], matrix[[2, 3], [3, 2]] = -1, 0
    cells = sp.coo_array(matrix)
    np.savetxt("signed.txt", np.column_stack([cells.row, cells.col, cells.data]), "%d")
    scipy.io.mmwrite("signed.mtx", cells)
    pd.DataFrame(matrix).rename(index="v{}".format, columns="v{}".format).to_csv("signed.csv")
    rows = rows_of(cli("links", name, "--positive", flag, 2).out.replace("v", ""))
    pairs = [{row["source"], row["target"]} for row in rows]
    assert {"2", "3"} in pairs and {"0", "1"} not in pairs
